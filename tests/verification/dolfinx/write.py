"""Write the files in this folder: `mpiexec -n 2 python write.py`, with DOLFINx 0.11.

Each field is a constant times (1 + t)(1 + x + 10 y).
"""

import numpy as np
from basix.ufl import element
from dolfinx import fem, io, mesh
from mpi4py import MPI

CONSTANTS = {
    "p": 1,
    "u": [1, 2],
    "X": [1, 2, 3, 4],
    "full": [[1, 2], [3, 4]],
    "diagonal": [[1, 0], [0, 4]],
    "symmetric": [[1, 2], [2, 4]],
    "J": [[1, 2], [3, 4], [5, 6]],
    "k": 2,
}
DEGREES = {"u": 2, "k": 0}


def function(domain, name, time):
    constant, degree = np.array(CONSTANTS[name]), DEGREES.get(name, 1)
    kind = element(
        "P" if degree else "DG",
        domain.basix_cell(),
        degree,
        shape=constant.shape or None,
        symmetry=True if name == "symmetric" else None,
    )
    field = fem.Function(fem.functionspace(domain, kind), name=name)
    field.interpolate(lambda x: np.outer(constant, (1 + time) * (1 + x[0] + 10 * x[1])))
    return field


square = mesh.create_unit_square(MPI.COMM_WORLD, 2, 2)
with io.VTKFile(square.comm, "parallel.pvd", "w") as file:
    file.write_function(function(square, "u", 0), 0)
    file.write_function([function(square, name, 0) for name in CONSTANTS if name != "u"], 0)

if MPI.COMM_WORLD.rank == 0:
    square = mesh.create_unit_square(MPI.COMM_SELF, 1, 1)
    with io.VTKFile(square.comm, "series.pvd", "w") as file:
        file.write_mesh(square)
        for time in (1, 2):
            file.write_function(function(square, "p", time), time)
    with io.XDMFFile(square.comm, "square.xdmf", "w") as file:
        file.write_mesh(square)
        for name in [name for name in CONSTANTS if name != "u"]:
            file.write_function(function(square, name, 0), 0)
    line = mesh.create_unit_interval(MPI.COMM_SELF, 3)
    with io.XDMFFile(line.comm, "line.xdmf", "w", encoding=io.XDMFFile.Encoding.ASCII) as file:
        file.write_mesh(line)
        for name in ("X", "k"):
            file.write_function(function(line, name, 0), 0)
