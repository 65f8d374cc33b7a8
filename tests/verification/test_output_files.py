"""Fields from the files that a command writes. VTK's and meshio's own writers make them."""

import json
import math
import shutil

import meshio
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.io import netcdf_file
from vtkmodules import vtkCommonDataModel as model, vtkIOXML as xml
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkConvertToPolyhedra
from vtkmodules.vtkFiltersSources import vtkCellTypeSource
from vtkmodules.vtkIOExodus import vtkExodusIIWriter
from vtkmodules.vtkIOHDF import vtkHDFWriter
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOParallelXML import vtkXMLPUnstructuredGridWriter

import mms
from verification._solvers._fields import ExactFields
from verification._solvers._interface import MisfitError, SolveFailedError
from verification._solvers._output._files import read_files

CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1.0]])


def comparison(dimension=2, fields=None, **keys):
    names = {"axisymmetric": "rz", "spherical": "r"}.get(keys.get("coordinates"), "xyz"[:dimension])
    fields = fields or {"p": " + ".join(f"{name}^2" for name in names), "u": list(names)}
    return ExactFields(mms.pde_solution(fields=fields, equations={"f": "p"}, dimension=dimension, **keys), 0)


COMPARISONS = {d: comparison(d) for d in (1, 2, 3)}


def read(path, dimension=2, data="cells"):
    return read_files([path], COMPARISONS[dimension], data)


def add(arrays, **named):
    for name, values in named.items():
        array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
        array.SetName(name)
        arrays.AddArray(array)


def with_points(grid, points):
    grid.SetPoints(held := vtkPoints())
    held.SetData(numpy_to_vtk(np.ascontiguousarray(points, dtype=float), deep=True))
    return grid


def with_fields(grid):
    """The grid with u = (x, y, 0) at its points, and p = x + 10 y at the middles of its cells."""
    points = np.array([grid.GetPoint(k) for k in range(grid.GetNumberOfPoints())])
    boxes = np.array([grid.GetCell(k).GetBounds() for k in range(grid.GetNumberOfCells())])
    add(grid.GetPointData(), u=points * [1, 1, 0])
    add(grid.GetCellData(), p=boxes[:, :2].mean(axis=1) + 10 * boxes[:, 2:4].mean(axis=1))
    return grid


def image(columns=range(5), layers=0):
    grid = model.vtkImageData(spacing=(0.25, 0.5, 0.1))
    grid.SetExtent(columns[0], columns[-1], 0, 2, 0, layers)
    return with_fields(grid)


def rectilinear():
    grid = model.vtkRectilinearGrid()
    grid.SetDimensions(3, 2, 1)
    for axis, values in zip("XYZ", ([0, 0.3, 1], [0, 1.0], [0.0]), strict=True):
        getattr(grid, f"Set{axis}Coordinates")(numpy_to_vtk(np.array(values), deep=True))
    return with_fields(grid)


def structured():
    grid = model.vtkStructuredGrid()
    grid.SetDimensions(3, 2, 1)
    return with_fields(with_points(grid, [(x, y, 0) for y in (0, 1) for x in (0, 0.3, 1)]))


def unstructured():
    converter = vtkAppendFilter()
    converter.SetInputData(structured())
    converter.Update()
    return converter.GetOutput()


def blocks(*grids):
    whole = model.vtkMultiBlockDataSet()
    for k, grid in enumerate(grids):
        whole.SetBlock(k, grid)
    return whole


def write(path, grid, writer=None):
    writer = writer or xml.vtkXMLDataSetWriter()
    writer.SetFileName(str(path))
    writer.SetInputDataObject(grid)
    writer.Write()
    return path


def assert_unit_square(fields):
    u, p = fields["u"], fields["p"]
    assert [u.weights.sum(), p.weights.sum()] == pytest.approx([1, 1])
    assert u.values == pytest.approx(u.points) and p.values == pytest.approx(p.points @ [1, 10])


WRITTEN = {
    "a.vtu": (unstructured, None),
    "raw.vtu": (unstructured, lambda: xml.vtkXMLUnstructuredGridWriter(encode_appended_data=False)),
    "lz4.VTU": (unstructured, lambda: xml.vtkXMLUnstructuredGridWriter(compressor_type=2)),
    "a.pvtu": (unstructured, vtkXMLPUnstructuredGridWriter),
    "a.vti": (image, None),
    "thick.vti": (lambda: image(layers=1), None),
    "a.vtr": (rectilinear, None),
    "a.vts": (structured, None),
    "a.vtm": (
        lambda: blocks(image(range(2)), blocks(image(range(1, 5)), image([0]))),
        xml.vtkXMLMultiBlockDataWriter,
    ),
    "a.vtk": (unstructured, vtkDataSetWriter),
    "binary.vtk": (rectilinear, lambda: vtkDataSetWriter(file_type=2)),
    "a.vtkhdf": (unstructured, vtkHDFWriter),
    "a.e": (unstructured, lambda: vtkExodusIIWriter(store_doubles=1)),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_each_format_gives_the_same_fields(tmp_path, name):
    grid, writer = WRITTEN[name]
    assert_unit_square(read(write(tmp_path / name, grid(), writer and writer())))


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.vtu", {"binary": False}), ("a.vtu", {"compression": "lzma"}), ("a.xdmf", {"data_format": "XML"})],
)
def test_files_of_another_writer(tmp_path, name, options):
    cells, p = [("triangle", [[0, 1, 2], [0, 2, 3]])], [[2 / 3 + 10 / 3, 1 / 3 + 20 / 3]]
    meshio.Mesh(CUBE[:4], cells, {"u": CUBE[:4]}, {"p": p}).write(tmp_path / name, **options)
    assert_unit_square(read(tmp_path / name))


def test_points_may_have_two_coordinates(tmp_path):
    def array(name, values, kind="Float64", width=1):
        return f'<DataArray Name="{name}" type="{kind}" NumberOfComponents="{width}">{values}</DataArray>'

    corners = "0 0 1 0 1 1 0 1"
    cells = (
        array("connectivity", "0 1 2 3", "Int32") + array("offsets", 4, "Int32") + array("types", 9, "UInt8")
    )
    (tmp_path / "a.vtu").write_text(
        f"""<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="4" NumberOfCells="1">
        <Points>{array("x", corners, width=2)}</Points><Cells>{cells}</Cells>
        <PointData>{array("u", corners, width=2)}</PointData><CellData>{array("p", 5.5)}</CellData>
        </Piece></UnstructuredGrid></VTKFile>"""
    )
    assert_unit_square(read(tmp_path / "a.vtu"))


def test_xdmf_with_a_series_for_each_field_on_one_included_mesh(tmp_path):
    def item(values):
        numbers = " ".join(map(str, np.ravel(values)))
        return f'<DataItem Dimensions="{len(values)} {len(values[0])}">{numbers}</DataItem>'

    def series(name, kind, place, values):
        grids = (
            f"""<Grid><xi:include xpointer="xpointer(/Xdmf/Domain/Grid[1]/*)"/><Time Value="{time}"/>
            <Attribute Name="{name}" AttributeType="{kind}" Center="{place}">{item(time * values)}</Attribute>
            </Grid>"""
            for time in (0, 1)
        )
        return f'<Grid Name="{name}" GridType="Collection" CollectionType="Temporal">{"".join(grids)}</Grid>'

    (tmp_path / "a.xdmf").write_text(
        f"""<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain><Grid Name="mesh">
        <Topology TopologyType="Quadrilateral" NumberOfElements="1">{item([[0, 1, 2, 3]])}</Topology>
        <Geometry GeometryType="XY">{item(CUBE[:4, :2])}</Geometry></Grid>
        {series("u", "Vector", "Node", CUBE[:4])}{series("p", "Scalar", "Cell", np.array([[5.5 + 1e-9]]))}
        </Domain></Xdmf>"""
    )
    assert_unit_square(fields := read(tmp_path / "a.xdmf"))
    assert fields["p"].values.tolist() == [5.5 + 1e-9]


def test_an_exodus_file_from_which_vtk_would_read_garbage_is_refused(tmp_path):
    with netcdf_file(tmp_path / "a.e", "w") as file:
        file.createDimension("num_nodes", 1)
        file.createVariable("vals_nod_var1", "d", ["num_nodes"])[:] = 1
    with pytest.raises(MisfitError, match="lacks the attribute file_size"):
        read(tmp_path / "a.e")


def test_of_a_series_the_last_time_counts(tmp_path):
    early = image()
    add(early.GetCellData(), p=np.zeros(8))
    names = {"0.5": "s_10.vti", "0.25": "s_9.vti", "1e-3": "s_2.vti"}
    paths = [write(tmp_path / name, image() if time == "0.5" else early) for time, name in names.items()]
    assert_unit_square(read_files(paths, COMPARISONS[2], "cells"))
    assert_unit_square(
        read_files(
            [shutil.copy(tmp_path / name, tmp_path / f"{time}.vti") for time, name in names.items()],
            COMPARISONS[2],
            "cells",
        )
    )
    (tmp_path / "a.series").write_text(
        json.dumps({"files": [{"time": t, "name": n} for t, n in names.items()]})
    )
    assert_unit_square(read(tmp_path / "a.series"))
    halves = [write(tmp_path / f"{k}.vti", image(range(2 * k, 2 * k + 3))) for k in (0, 1)]
    listed = [(0.5, "0.vti"), (0.5, "1.vti"), (0.25, "s_9.vti")]
    sets = "".join(f'<DataSet timestep="{time}" file="{name}"/>' for time, name in listed)
    (tmp_path / "a.pvd").write_text(f"<VTKFile><Collection>{sets}</Collection></VTKFile>")
    assert_unit_square(read(tmp_path / "a.pvd"))
    with pytest.raises(MisfitError, match="cover different regions"):
        read_files(halves, COMPARISONS[2], "cells")
    halves[1].unlink()
    with pytest.raises(SolveFailedError, match="no such file"):
        read(tmp_path / "a.pvd")


@pytest.mark.parametrize(("name", "part"), [("a.pvtu", "a_0.vtu"), ("a.vtm", "a/a_0.vti")])
def test_a_missing_part_of_the_mesh_fails_the_solve(tmp_path, name, part):
    grid, writer = WRITTEN[name]
    write(tmp_path / name, grid(), writer())
    (tmp_path / part).unlink()
    with pytest.raises(SolveFailedError, match=f"cannot read {name}"):
        read(tmp_path / name)


def test_cells_win_over_points_unless_the_study_says_otherwise(tmp_path):
    add((grid := image()).GetPointData(), p=np.ones(15))
    assert_unit_square(read(path := write(tmp_path / "a.vti", grid)))
    assert read(path, data="points")["p"].values.tolist() == [1] * 15


@pytest.mark.parametrize("make", [image, unstructured])
def test_ghost_cells_are_left_out(tmp_path, make):
    grid = make()
    outside = vtk_to_numpy(grid.GetCellData().GetArray("p")) % 2.5 > 0.5
    add(grid.GetCellData(), vtkGhostType=outside.astype(np.uint8))
    fields = read(write(tmp_path / f"a.vt{'i' if make is image else 'u'}", grid))
    width = 0.5 if make is image else 0.3
    assert [field.weights.sum() for field in fields.values()] == pytest.approx([width] * 2)
    assert fields["u"].points[:, 0].max() == pytest.approx(width)


def test_pieces_that_differ_only_in_their_ghosts_both_count(tmp_path):
    pieces = unstructured(), unstructured()
    for piece, ghosts in zip(pieces, np.eye(2, dtype=np.uint8), strict=True):
        add(piece.GetCellData(), vtkGhostType=ghosts)
    assert_unit_square(read(write(tmp_path / "a.vtm", blocks(*pieces), xml.vtkXMLMultiBlockDataWriter())))


KINDS = [3, 5, 9, 10, 12, 13, 14, 21, 22, 23, 24, 25, 26, 27, 29, 68, 69, 70, 71, 72, 73, 42]


@settings(derandomize=True, deadline=None, max_examples=3)
@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 2**32))
def test_the_cells_of_a_warped_mesh_have_the_size_and_centroid_of_its_domain(tmp_path_factory, kind, seed):
    source = vtkCellTypeSource(
        cell_type=12 if kind == 42 else kind, blocks_dimensions=(2, 2, 2), cell_order=3, output_precision=1
    )
    source.Update()
    grid, d, generator = source.GetOutput(), source.GetCellDimension(), np.random.default_rng(seed)
    points = vtk_to_numpy(grid.GetPoints().GetData()) / 2
    # The boundary stays where it is, and so do the volume and the centroid.
    points += (
        np.sin(np.pi * points[:, :d]).prod(axis=1)[:, None]
        * generator.uniform(-0.1, 0.1, 3)
        * (np.arange(3) < d)
    )
    with_points(grid, (scale := 10.0 ** generator.integers(-6, 6)) * points)
    if kind == 42:
        grid = vtkConvertToPolyhedra(output_all_cells=True)(grid)
    add(grid.GetCellData(), p=np.zeros(grid.GetNumberOfCells()))
    p = read(write(tmp_path_factory.mktemp("warped") / "a.vtu", grid), d)["p"]
    assert p.weights.sum() / scale**d == pytest.approx(1, abs=1e-8) and p.cells == grid.GetNumberOfCells()
    assert p.weights @ p.points / scale ** (d + 1) == pytest.approx([0.5] * d, abs=1e-8)


def test_the_centroid_of_a_warped_hexahedron(tmp_path):
    # The top is z = 1 + xy.
    meshio.Mesh(
        CUBE + np.outer(np.eye(8)[6], [0, 0, 1]), [("hexahedron", [range(8)])], {}, {"p": [[0.0]]}
    ).write(tmp_path / "a.vtu")
    p = read(tmp_path / "a.vtu", 3)["p"]
    assert [*p.weights, *p.points[0]] == pytest.approx([5 / 4, 8 / 15, 8 / 15, 29 / 45])


def test_polygons_and_polyhedra_need_not_be_convex_nor_have_their_faces_in_order(tmp_path):
    def measured(corners, flipped=None):
        n, grid, stream = len(corners), model.vtkUnstructuredGrid(), vtkIdList()
        with_points(grid, [(*corner, z) for z in (0, flipped is not None) for corner in corners])
        faces = [
            range(n)[::-1],
            range(n, 2 * n),
            *((k, (k + 1) % n, (k + 1) % n + n, k + n) for k in range(n)),
        ]
        faces = [face[::-1] if k in (flipped or ()) else face for k, face in enumerate(faces)]
        polyhedron = [len(faces), *(entry for face in faces for entry in (len(face), *face))]
        for entry in range(n) if flipped is None else polyhedron:
            stream.InsertNextId(entry)
        grid.InsertNextCell(model.VTK_POLYGON if flipped is None else model.VTK_POLYHEDRON, stream)
        add(grid.GetCellData(), p=np.zeros(1))
        p = read(write(tmp_path / "a.vtu", grid))["p"]
        return [*p.weights, *p.points[0]]

    corner = [(3, 0), (3, 1), (1, 1), (1, 3), (0, 3), (0, 0)]
    assert [*measured(corner), *measured(corner, ())] == pytest.approx([5, 1.1, 1.1] * 2)
    assert measured([(0, 0), (1, 0), (3, 0), (0, 3)], (1, 3)) == pytest.approx([4.5, 1, 1])


def test_rings_and_shells_are_weighted_by_their_volume(tmp_path):
    path = write(tmp_path / "a.vti", image())
    assert read_files([path], comparison(coordinates="axisymmetric"), "cells")[
        "p"
    ].weights.sum() == pytest.approx(math.pi)
    line = np.outer(np.linspace(0, 1, 21), [1, 0, 0])
    meshio.Mesh(line, [("line", [(k, k + 1) for k in range(20)])], {"p": line[:, 0]}).write(
        tmp_path / "a.vtu"
    )
    shells = read_files([tmp_path / "a.vtu"], comparison(1, coordinates="spherical"), "cells")["p"]
    assert shells.weights.sum() == pytest.approx(4 * math.pi / 3, rel=1e-3)


@pytest.mark.parametrize("order", [[0, 2, 1], [0, 1, 2]])
def test_a_swirl_may_be_the_last_component_or_the_second(tmp_path, order):
    swirling = comparison(fields={"u": ["r*z", "r", "z^2"], "p": "z"}, coordinates="axisymmetric")
    exact = swirling.exact("u", CUBE[:4, :2])
    meshio.Mesh(CUBE[:4], [("quad", [range(4)])], {"u": exact[:, order]}).write(tmp_path / "a.vtu")
    assert read_files([tmp_path / "a.vtu"], swirling, "cells")["u"].values == pytest.approx(exact)


def test_a_symmetric_tensor_has_six_components(tmp_path):
    add((grid := image()).GetCellData(), grad_u=np.tile([1.0, 2, 0, 3, 1e-20, 0], (8, 1)))
    assert read(write(tmp_path / "a.vti", grid))["grad_u"].values[0].tolist() == [[1, 3], [3, 2]]


def test_plain_arrays(tmp_path):
    np.savez(
        tmp_path / "a.npz", points=CUBE[:4, :2], weights=0.25, p=[0, 1, 2, 1.5], u=[[1, 1]], u_points=[[1, 0]]
    )
    found = COMPARISONS[2].outcome(COMPARISONS[2].handed_back(read(tmp_path / "a.npz")), ())
    assert (found.errors["p"], found.errors["u_max"]) == (0.25, 1)
    np.savez(tmp_path / "a.npz", p=np.array([print]))
    with pytest.raises(SolveFailedError, match=r"cannot read a\.npz"):
        read(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('Name="u"', 'Name="U"', "arrays are U, but the fields are .*u"),
        ("</VTKFile>", "", "cannot read a.vtu"),
        ('NumberOfCells="1"', 'NumberOfCells="2"', "cannot read a.vtu"),
        ("0\n1\n2\n", "0\n1\n9\n", "points that it lacks|cannot read"),
        ("0\n1\n2\n", "0\n1\n1\n", "a cell of size zero"),
        ("\n5\n", "\n6\n", "vtkTriangleStrip"),
        ("", "", "has 3 components, but needs 2"),
    ],
)
def test_a_bad_file_is_named(tmp_path, old, new, message):
    path = tmp_path / "a.vtu"
    meshio.Mesh(CUBE[:3], [("triangle", [range(3)])], {"u": [[1.0, 2, 7]] * 3}).write(path, binary=False)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(SolveFailedError, match=message):
        read(path)


def test_a_mesh_of_another_dimension_is_a_misfit(tmp_path):
    with pytest.raises(MisfitError, match="flat or one cell thick in z"):
        read(write(tmp_path / "a.vti", image(layers=2)))
    with pytest.raises(MisfitError, match="no cells of dimension 3"):
        read(write(tmp_path / "a.vti", image()), 3)
    with pytest.raises(MisfitError, match="cannot tell the format"):
        read(tmp_path / "a.dat")
