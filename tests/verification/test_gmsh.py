import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import sosm
from sosm import Triangulation
from sosm._si._simplices import diameters, measures, unshared_faces
from verification._exceptions import InputError, MachineError
from verification._meshes import _gmsh
from verification._meshes._gmsh import generate, read_gmsh

RECTANGLE = """
Point(1) = {0, 0, 0, 0.5}; Point(2) = {2, 0, 0, 0.5}; Point(3) = {2, 1, 0, 0.5}; Point(4) = {0, 1, 0, 0.5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Periodic Curve {2} = {-4};
"""
# A reversed curve, curves in two groups, a group with no name, and one name in two dimensions.
GROUPS = """
Physical Surface("fluid", 1) = {1}; Physical Surface("ends", 2) = {1};
Physical Curve("entrée nord", 1) = {4}; Physical Curve("ends", 2) = {2, 4};
Physical Curve("walls", 3) = {1, -3}; Physical Curve(9) = {1};
"""
LENGTHS = {"entrée nord": 1, "ends": 2, "walls": 4, "9": 2}
FORMS = ["2.2", "4.1", "4.1-all", "4.1-binary", "2.2-binary"]
FORMS += ["4.1-parts", "2.2-parts", "4.1-binary-parts-ghosts", "4.1-parametric", "2.2-parametric"]
FORMS += ["2.2-binary-shifted", "4.1-shifted"]
UNSUITABLE = ["triangle6", "quad"]
SAVE = f"""
import gmsh
gmsh.initialize(readConfigFiles=False)
for name in {FORMS + UNSUITABLE}:
    gmsh.clear()
    gmsh.option.setNumber("Mesh.SaveParametric", "parametric" in name)
    gmsh.option.setNumber("Mesh.FirstNodeTag", 1000 if "shifted" in name else 1)
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", "ghosts" in name)
    gmsh.open("a.geo")
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2 if "2.2" in name else 4.1)
    gmsh.option.setNumber("Mesh.SaveAll", "all" in name)
    gmsh.option.setNumber("Mesh.Binary", "binary" in name)
    gmsh.option.setNumber("Mesh.RecombineAll", name == "quad")
    gmsh.option.setNumber("Mesh.ElementOrder", 2 if name == "triangle6" else 1)
    gmsh.model.mesh.generate(2)
    if "parts" in name:
        gmsh.model.mesh.partition(3)
    gmsh.write(name + ".msh")
"""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """One mesh, as Gmsh itself saves it in each form."""
    folder = tmp_path_factory.mktemp("gmsh")
    (folder / "a.geo").write_text(RECTANGLE + GROUPS, encoding="utf-8")
    subprocess.run([sys.executable, "-c", SAVE], cwd=folder, check=True, capture_output=True)
    return folder


def sizes(mesh):
    return {name: measures(mesh.points[facets]).sum() for name, facets in mesh.boundaries.items()}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_domain_and_boundaries(saved, form):
    mesh = read_gmsh(saved / f"{form}.msh")
    assert measures(mesh.points[mesh.cells]).sum() == pytest.approx(2)
    assert sizes(mesh) == pytest.approx(LENGTHS)


@pytest.mark.parametrize("form", ["2.2", "4.1"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_again_on_windows_reads_the_same(saved, tmp_path, form, encoding):
    text = (saved / f"{form}.msh").read_text(encoding="utf-8")
    (tmp_path / "a.msh").write_bytes(text.replace("\n", " \r\n\r\n").encode(encoding))
    assert sizes(read_gmsh(tmp_path / "a.msh")) == pytest.approx(LENGTHS)


@pytest.mark.parametrize("cell", UNSUITABLE)
def test_unsuitable_cells_are_named(saved, cell):
    with pytest.raises(InputError, match=f"cells of type {cell}"):
        read_gmsh(saved / f"{cell}.msh")


@pytest.mark.parametrize("form", FORMS[:5])
@settings(derandomize=True, deadline=None, max_examples=15)
@given(share=st.floats(0, 1, allow_subnormal=False))
def test_a_truncated_file_is_refused(saved, form, share):
    raw = (saved / f"{form}.msh").read_bytes()
    (saved / "cut.msh").write_bytes(raw[: int(share * raw.index(b"$EndElements"))])
    with pytest.raises(InputError, match=r"cut\.msh"):
        read_gmsh(saved / "cut.msh")


def written(folder, points, cells):
    nodes = "".join(f"{k} {' '.join(map(str, point))}\n" for k, point in enumerate(points, 1))
    elements = "".join(f"{k} 2 2 1 1 {' '.join(map(str, cell))}\n" for k, cell in enumerate(cells, 1))
    path = Path(folder, "a.msh")
    path.write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n{nodes}$EndNodes\n"
        f"$Elements\n{len(cells)}\n{elements}$EndElements\n"
    )
    return path


CORNER = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        ([(0, 0, 0), (1, 0, 0), (2, 0, 0)], [(1, 2, 3)], "zero size"),
        ([(0, 0, 0), (1, 0, 0), (0, 1, 1)], [(1, 2, 3)], "constant z"),
        ([(0, 0, 0), (1, 0, 0), (0, "nan", 0)], [(1, 2, 3)], "not finite"),
        ([*CORNER, (1, 1, 0), (1, 0, 0), (0, 1, 0)], [(1, 2, 3), (4, 5, 6)], "2 unconnected pieces"),
        ([*CORNER, (-1, 0, 0), (0, -1, 0)], [(1, 2, 3), (1, 4, 5)], "2 unconnected pieces"),
        (CORNER, [(1, 2, 7)], "could not be read"),
        (CORNER, [], "no triangles"),
    ],
)
def test_an_unusable_mesh_is_refused_with_the_cause(tmp_path, points, cells, cause):
    with pytest.raises(InputError, match=cause):
        read_gmsh(written(tmp_path, points, cells))


def test_groups_stay_apart_where_all_elements_share_one_entity(tmp_path):
    path = written(tmp_path, CORNER, [(1, 2, 3)])
    lines = "$Elements\n4\n7 1 2 5 1 1 2\n8 1 2 6 1 2 3\n9 1 2 0 1 3 1\n"
    path.write_text(path.read_text().replace("$Elements\n1\n", lines))
    assert sizes(read_gmsh(path)) == pytest.approx({"5": 1, "6": 2**0.5})


def test_a_domain_outside_every_group_is_kept(tmp_path):
    script = 'Physical Curve("top") = {3}; Mesh 2; Mesh.SaveAll = 1; Save "a.msh";\n'
    (text,) = _gmsh._run(RECTANGLE + script, ["-parse_and_exit"], ["a.msh"])
    (tmp_path / "a.msh").write_text(text)
    mesh = read_gmsh(tmp_path / "a.msh")
    assert (mesh.volumes.sum(), sizes(mesh)) == (pytest.approx(2), pytest.approx({"top": 2}))


def test_a_gmsh_that_does_not_start_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(_gmsh, "_RUN_GMSH", "raise OSError('libGLU.so.1 is missing')")
    with pytest.raises(MachineError, match=r"(?s)sosm setup.*libGLU"):
        read_gmsh(written(tmp_path, [(0, 0, 0), (3, 0, 0), (0, 1, 0)], [(1, 2, 3)]))


def test_a_missing_or_oversized_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot read"):
        read_gmsh(tmp_path / "absent.msh")
    monkeypatch.setattr(_gmsh, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the maximum"):
        read_gmsh(written(tmp_path, CORNER, [(1, 2, 3)]))


def test_gmsh_meshes_a_solid_and_reports_a_bad_geometry():
    mesh = generate(RECTANGLE + "Extrude {0, 0, 0.5} { Surface{1}; }\n", 3)
    assert measures(mesh.points[mesh.cells]).sum() == pytest.approx(1)
    with pytest.raises(MachineError, match="Gmsh failed"):
        generate("Line(1) = {;\n", 2)


@pytest.mark.parametrize("d", [2, 3])
@settings(derandomize=True, deadline=None, max_examples=10)
@given(seed=st.integers(0, 2**32 - 1))
def test_refinement_is_conforming_and_keeps_sizes_and_names(d, seed):
    points = np.eye(d + 1, d) + np.random.default_rng(seed).uniform(-0.15, 0.15, (d + 1, d))
    coarse = Triangulation(points, np.arange(d + 1)[None], {"face": np.arange(d)[None]})
    fine = coarse.refined().refined()
    assert measures(fine.points[fine.cells]) == pytest.approx(measures(points[None])[0] / 4**d)
    assert len(unshared_faces(fine.cells)[0]) == (d + 1) * 4 ** (d - 1)
    assert sizes(fine) == pytest.approx(sizes(coarse))
    assert diameters(fine.points[fine.cells]).max() < 0.45 * diameters(points[None])[0]


def test_firedrake_gets_markers_that_overlap(saved):
    fd = sosm.load_firedrake()
    mesh = read_gmsh(saved / "4.1.msh").to_firedrake({"entrée nord": 1, "ends": 2})
    assert [fd.assemble(1 * fd.ds(marker, domain=mesh)) for marker in (1, 2)] == pytest.approx([1, 2])
