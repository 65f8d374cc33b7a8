"""Heat flow through two plates of different conductivity, with quadratic elements in DOLFINx."""

import basix.ufl
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI


def solve(cells, solution):
    square = mesh.create_unit_square(MPI.COMM_SELF, cells, cells)
    space = fem.functionspace(square, ("Lagrange", 2))
    x = ufl.SpatialCoordinate(square)
    k = ufl.conditional(x[1] < 0.5, solution.parameters["k1"], solution.parameters["k2"])

    # The source jumps between the plates, so it is sampled inside the cells.
    gauss_points = basix.ufl.quadrature_element("triangle", degree=6)
    samples = fem.functionspace(square, gauss_points)
    points = samples.tabulate_dof_coordinates()[:, :2]
    source = fem.Function(samples)
    source.x.array[:] = solution.source("heat", points)

    wall = fem.Function(space)
    wall.interpolate(lambda x: solution.value("T", x[:2].T))
    square.topology.create_connectivity(1, 2)
    on_wall = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))

    trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
    dx = ufl.dx(degree=6)
    problem = LinearProblem(
        k * ufl.inner(ufl.grad(trial), ufl.grad(test)) * dx,
        source * test * dx,
        bcs=[fem.dirichletbc(wall, on_wall)],
        petsc_options={"ksp_type": "preonly", "pc_type": "lu"},
        petsc_options_prefix="plates",
    )
    temperature = fem.Function(samples)
    temperature.interpolate(fem.Expression(problem.solve(), samples.element.interpolation_points))
    weights = fem.assemble_vector(fem.form(ufl.TestFunction(samples) * dx))
    return {"points": points, "weights": weights.array, "T": temperature.x.array}
