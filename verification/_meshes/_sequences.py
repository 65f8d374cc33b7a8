"""The meshes of a convergence study."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import sosm
from verification._meshes._gmsh import generate, read_gmsh
from verification._meshes._schema import MeshTable

_TILE = 4
"""The cells per side after which the moves of a perturbed mesh repeat."""
_OUTLINES: dict[str, list[tuple[float, float]]] = {
    "square": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "l-shape": [(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)],
}


def build_mesh(sequence: MeshTable, size: int, dimension: int) -> Any:
    """One Firedrake mesh of a sequence. `size` is the cells per side, or the refinements of a file."""
    fd = sosm.load_firedrake()
    if sequence.file is not None:
        coarse = read_gmsh(Path(sequence.file)).to_firedrake()
        return fd.MeshHierarchy(coarse, size)[-1] if size else coarse
    if sequence.kind == "unstructured" or sequence.domain == "l-shape":
        return triangulate(sequence, size, dimension).to_firedrake()
    return _lattice(sequence, size, dimension, fd.COMM_WORLD)


def triangulate(sequence: MeshTable, size: int, dimension: int) -> sosm.Triangulation:
    """The whole mesh as arrays. Its boundaries are named by the way they face: -x, +x and so on."""
    if sequence.file is not None:
        mesh = read_gmsh(Path(sequence.file))
        for _ in range(size):
            mesh = mesh.refined()
    elif sequence.kind == "unstructured":
        mesh = generate(_geometry(sequence.domain, size, dimension), dimension)
        mesh = replace(mesh, points=sequence.side * mesh.points)
    else:
        mesh = _arrays(_lattice(sequence, size, dimension, sosm.load_firedrake().COMM_SELF))
        if sequence.domain == "l-shape":
            centres = mesh.points[mesh.cells].mean(axis=1)
            kept = centres.min(axis=1) < sequence.side / 2
            mesh = replace(mesh, cells=mesh.cells[kept]).compacted()
    surface = mesh.surface()
    facing = np.hstack([-surface.normals, surface.normals]).argmax(axis=1)
    names = [sign + axis for sign in "-+" for axis in "xyz"[:dimension]]
    return replace(mesh, boundaries={names[k]: surface.facets[facing == k] for k in np.unique(facing)})


def measure(mesh: Any) -> tuple[float, float]:
    """The volume, and h: the cells' mean diameter. The largest would add one cell's noise to every rate."""
    own = _arrays(mesh)
    total = mesh.comm.allreduce
    volume = total(own.volumes.sum())
    h = total(own.diameters.sum()) / total(len(own.cells))
    return float(volume), float(h)


def _arrays(mesh: Any) -> sosm.Triangulation:
    """This rank's cells."""
    cells = mesh.coordinates.function_space().cell_node_list[: mesh.cell_set.size]
    return sosm.Triangulation(mesh.coordinates.dat.data_ro_with_halos.copy(), cells.astype(np.int64))


def _lattice(sequence: MeshTable, size: int, dimension: int, comm: Any) -> Any:
    fd = sosm.load_firedrake()
    if dimension == 3:
        mesh = fd.UnitCubeMesh(size, size, size, comm=comm)
    else:
        diagonal = "crossed" if sequence.kind == "crossed" else "left"
        mesh = fd.UnitSquareMesh(size, size, diagonal=diagonal, comm=comm)
    if sequence.kind == "perturbed":
        _perturb(mesh.coordinates.dat.data, sequence, size)
    mesh.coordinates.dat.data[:] *= sequence.side
    return mesh


def _perturb(points: Any, sequence: MeshTable, size: int) -> None:
    """Move each vertex by a draw that depends on its place in the lattice, and so not on the MPI rank.

    The draws repeat every `_TILE` cells, so every mesh of a sequence has the same cell shapes in the same
    shares. Fresh draws would change the error's constant from mesh to mesh, and rates by up to 0.1.
    Vertices on a tile's edge or on the boundary slide along it. The reach turns no cell over.
    """
    dimension = points.shape[1]
    reach = {2: 0.2, 3: 0.12}[dimension] / size
    draws = np.random.RandomState(sequence.seed).uniform(-reach, reach, (_TILE,) * dimension + (dimension,))
    place = np.rint(points * size).astype(int)
    free = (place % _TILE > 0) & (place < size)
    if sequence.domain == "l-shape":
        across_inner_wall = (2 * place == size) & (2 * place[:, ::-1] >= size)
        free &= ~across_inner_wall
    points += free * draws[tuple(place.T % _TILE)]


def _geometry(domain: str, size: int, dimension: int) -> str:
    """The text of a .geo file for the unit domain, with a spacing of 1/size."""
    outline = _OUTLINES[domain]
    count = len(outline)
    lines = [
        *(f"Point({k}) = {{{x}, {y}, 0, {1 / size!r}}};" for k, (x, y) in enumerate(outline, 1)),
        *(f"Line({k}) = {{{k}, {k % count + 1}}};" for k in range(1, count + 1)),
        f"Curve Loop(1) = {{1:{count}}};",
        "Plane Surface(1) = {1};",
        # Delaunay. The default frontal method fills the interior with a regular pattern.
        "Mesh.Algorithm = 5;",
    ]
    if dimension == 3:
        lines.append("Extrude {0, 0, 1} { Surface{1}; }")
    return "\n".join(lines) + "\n"
