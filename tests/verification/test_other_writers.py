"""Files that VTK did not write: Exodus through netCDF directly, and DOLFINx's own output."""

from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import netcdf_file

import mms
import verification
from verification._solvers._fields import ExactFields
from verification._solvers._interface import MisfitError
from verification._solvers._output._files import read_files
from verification._solvers._wanted import Wanted

DOLFINX = Path(__file__).with_name("dolfinx")
CONSTANTS = {
    "p": 1,
    "u": [1, 2],
    "X": [1, 2, 3, 4],
    "full": [[1, 2], [3, 4]],
    "diagonal": [[1, 0], [0, 4]],
    "J": [[1, 2], [3, 4], [5, 6]],
    "k": 2,
}
"""As in dolfinx/write.py."""
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
CUBE = np.array([[*corner, z] for z in (0, 1) for corner in SQUARE])


def read(path, shapes, dimension=2, **options):
    return read_files([path], Wanted(shapes, dimension, "cartesian", complete=True, **options), "cells")


def write_exodus(path, points, blocks, nodal=None, elemental=None):
    """Each block is a kind of element and its cells. An elemental variable has a list for each block."""
    with netcdf_file(path, "w", version=2) as file:

        def variable(name, values, **axes):
            values = np.asarray(values)
            for axis, size in axes.items():
                if axis not in file.dimensions:
                    file.createDimension(axis, size)
            made = file.createVariable(name, {"f": "d", "i": "i", "S": "c"}[values.dtype.kind], list(axes))
            made[:] = values
            return made

        def names(kind, variables):
            letters = np.array(list(variables), "S33").view("S1").reshape(-1, 33)
            variable(f"name_{kind}_var", letters, **{f"num_{kind}_var": len(variables)}, len_name=33)

        file.api_version = file.version = np.float32(5.22)
        file.floating_point_word_size, file.file_size, file.title = 8, 1, "test"
        variable("time_whole", [0.0], time_step=None)
        file.createDimension("num_dim", points.shape[1])
        file.createDimension("num_elem", sum(len(cells) for _, cells in blocks))
        variable("eb_prop1", range(1, len(blocks) + 1), num_el_blk=len(blocks)).name = "ID"
        variable("eb_status", 1, num_el_blk=len(blocks))
        for axis, column in zip("xyz", points.T, strict=False):
            variable(f"coord{axis}", column, num_nodes=len(points))
        for b, (kind, cells) in enumerate(blocks, 1):
            axes = {f"num_el_in_blk{b}": len(cells), f"num_nod_per_el{b}": len(cells[0])}
            variable(f"connect{b}", np.add(cells, 1), **axes).elem_type = kind
        if nodal:
            names("nod", nodal)
            for k, values in enumerate(nodal.values(), 1):
                variable(f"vals_nod_var{k}", np.ones((1, len(points))) * values, time_step=None, num_nodes=0)
        if elemental:
            names("elem", elemental)
            for k, by_block in enumerate(elemental.values(), 1):
                for b, values in enumerate(by_block, 1):
                    variable(f"vals_elem_var{k}eb{b}", [values], time_step=None, **{f"num_el_in_blk{b}": 0})
    return path


def test_a_solver_of_order_four_passes_through_exodus(tmp_path):
    outputs = []
    for cells in (24, 48, 96, 192):
        x = np.linspace(0, 1, cells + 1)
        block = ("BAR2", [(k, k + 1) for k in range(cells)])
        values = np.sin(3 * x) + np.cos(x) / cells**4
        outputs.append(str(write_exodus(tmp_path / f"{cells}.e", x[:, None], [block], {"T": values})))
    solution = {"kind": "pde", "dimension": 1, "fields": {"T": "sin(3*x)"}, "equations": {"f": "T"}}
    study = {"solution": solution, "solver": {"outputs": outputs}, "gate": {"expect": {"T": 4}}}
    result = verification.run(study, tmp_path / "out", jobs=1)
    assert result.passed, result


def test_each_block_of_an_exodus_file_has_only_its_own_nodes_in_double_precision(tmp_path):
    points = np.array([(x, y) for x in (0, 1 / 3, 1) for y in (0, 1)])
    blocks = [("QUAD4", [(0, 2, 3, 1)]), ("TRI3", [(2, 4, 5), (2, 5, 3)]), ("BAR2", [(0, 1)])]
    nodal = {"u_x": points[:, 0], "u_y": points[:, 1]}
    elemental = {"q_x": [[1.0], [2.0, 3.0], [9.0]], "q_y": [[4.0], [5.0, 6.0], [9.0]]}
    fields = read(write_exodus(tmp_path / "a.e", points, blocks, nodal, elemental), {"u": (2,), "q_y": ()})
    u, q_y = fields["u"], fields["q_y"]
    assert np.array_equal(u.values, u.points) and len(u.points) == 8 and u.cells == 3
    assert u.weights.sum() == pytest.approx(1) and q_y.values.tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    "order",
    ["xx yy zz xy xz yz", "xx yy zz xy yz zx", "xx xy xz yy yz zz", "XX YY ZZ XY XZ YZ", "yz xz xy zz yy xx"],
)
@pytest.mark.parametrize("separator", ["_", ""])
def test_the_entries_of_a_symmetric_tensor_in_exodus_go_by_their_names(tmp_path, order, separator):
    tensor = np.array([[1, 2, 3], [2, 4, 5], [3, 5, 6]])
    nodal = {f"s{separator}{ij}": tensor[tuple(map("xyz".index, ij.lower()))] for ij in order.split()}
    path = write_exodus(tmp_path / "a.e", CUBE, [("HEX8", [range(8)])], nodal)
    fields = read(path, {"s": (3, 3)} | dict.fromkeys(nodal, ()), 3)
    assert fields["s"].values[0].tolist() == tensor.tolist()
    assert {name: fields[name].values[0] for name in nodal} == nodal


@pytest.mark.parametrize("suffix", [".e", ".vtu"])
@pytest.mark.parametrize(
    ("scalars", "name", "expected"),
    [
        ("vel_x vel_y vel_", "vel_y", 2),
        ("vel_x vel_y vel_", "vel_", 3),
        ("vel_x vel_y", "vel", [1, 2]),
        ("vel_x p vel_y", "vel", [1, 3]),
        ("vel_x vel_y", "vel", [1, 2, 0]),
        ("UR UZ", "U", [1, 2]),
        ("ux uy", "ux", 1),
        ("X_0 X_1 X_2 X_3", "X", [1, 2, 3, 4]),
        ("s_xx s_yy s_xy", "s", [[1, 3], [3, 2]]),
        ("g_xx g_xy g_yx g_yy", "g", [[1, 2], [3, 4]]),
    ],
)
def test_scalars_are_found_alone_and_as_components(tmp_path, suffix, scalars, name, expected):
    nodal = {scalar: np.full(4, float(k)) for k, scalar in enumerate(scalars.split(), 1)}
    path = tmp_path / f"a{suffix}"
    if suffix == ".e":
        write_exodus(path, SQUARE, [("QUAD4", [range(4)])], nodal)
    else:
        meshio.Mesh(CUBE[:4], [("quad", [range(4)])], nodal).write(path)
    assert read(path, {name: np.shape(expected)})[name].values[0].tolist() == expected


def test_a_missing_component_is_not_taken_for_zero(tmp_path):
    path = write_exodus(tmp_path / "a.e", CUBE, [("HEX8", [range(8)])], {"u_x": 1, "u_y": 2})
    with pytest.raises(MisfitError, match=r"lacks 'u'; its arrays are .*u_x, u_y"):
        read(path, {"u": (3,)}, 3)


def assert_written(field, constant, time=0):
    profile = (1 + time) * (1 + field.points @ [1, 10][: field.points.shape[1]])
    assert_allclose(field.values, np.multiply.outer(profile, constant), rtol=1e-9)
    assert field.weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("file", "dimension", "cells", "names"),
    [
        ("parallel.pvd", 2, 8, "p u X full diagonal J k"),
        ("square.xdmf", 2, 2, "p X full diagonal J k"),
        ("line.xdmf", 1, 3, "X k"),
    ],
)
def test_the_functions_of_dolfinx(file, dimension, cells, names):
    fields = read(DOLFINX / file, {name: np.shape(CONSTANTS[name]) for name in names.split()}, dimension)
    for name in names.split():
        assert_written(fields[name], CONSTANTS[name])
        assert fields[name].cells == cells


def test_a_series_of_dolfinx_may_begin_with_the_bare_mesh():
    series = read(DOLFINX / "series.pvd", {"p": ()}, history=5)
    assert series["times"] == [1, 2]
    assert_written(series["p"][1], 1, time=2)


@pytest.mark.parametrize("file", ["parallel.pvd", "square.xdmf"])
def test_a_tensor_that_fits_two_layouts_needs_an_exact_field(file):
    rows = [[f"{entry}*(1 + x + 10*y)" for entry in row] for row in ([1, 2], [2, 4])]
    solution = mms.pde_solution(fields={"symmetric": rows}, equations={"f": "symmetric"})
    assert_written(
        read_files([DOLFINX / file], ExactFields(solution, 0), "cells")["symmetric"], [[1, 2], [2, 4]]
    )
    with pytest.raises(MisfitError, match="fit several layouts"):
        read(DOLFINX / file, {"symmetric": (2, 2)})


def test_another_writers_tensor_keeps_the_layout_of_vtk(tmp_path):
    entries = np.tile([1.0, 0, 0, 4, 0, 0, 0, 0, 0], (4, 1))
    meshio.Mesh(CUBE[:4], [("quad", [range(4)])], {"g": entries}).write(tmp_path / "a.vtu")
    assert read(tmp_path / "a.vtu", {"g": (2, 2)})["g"].values[0].tolist() == [[1, 0], [4, 0]]


def test_a_field_on_a_part_of_the_mesh_is_refused(tmp_path):
    for k, name in enumerate("pq"):
        meshio.Mesh(np.add(CUBE[:4], [k, 0, 0]), [("quad", [range(4)])], {name: np.ones(4)}).write(
            tmp_path / f"{k}.vtu"
        )
    (tmp_path / "a.pvd").write_text('<VTKFile><DataSet file="0.vtu"/><DataSet file="1.vtu"/></VTKFile>')
    with pytest.raises(MisfitError, match="only 1 of the 2 blocks"):
        read(tmp_path / "a.pvd", {"p": ()})
