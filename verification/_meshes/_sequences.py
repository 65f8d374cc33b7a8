"""The meshes of a convergence study."""

from pathlib import Path
from typing import Any

import numpy as np

import sosm
from verification._meshes._gmsh import generate, read_gmsh
from verification._meshes._triangulation import Triangulation, diameters
from verification._study._schema import Mesh

_TILE = 4
_OUTLINES: dict[str, list[tuple[float, float]]] = {
    "square": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "l-shape": [(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)],
}


def build_mesh(settings: Mesh, size: int, dimension: int) -> Any:
    """One Firedrake mesh of a sequence. `size` is the cells per side, or the refinements of a file."""
    fd = sosm.load_firedrake()
    if settings.file is not None:
        coarse = read_gmsh(Path(settings.file)).to_firedrake()
        return fd.MeshHierarchy(coarse, size)[-1] if size else coarse
    if settings.kind == "unstructured":
        return generate(_geometry(settings.domain, size, dimension), dimension).to_firedrake()

    def lattice(comm: Any) -> Any:
        if dimension == 3:
            return fd.UnitCubeMesh(size, size, size, comm=comm)
        return fd.UnitSquareMesh(
            size, size, diagonal="crossed" if settings.kind == "crossed" else "left", comm=comm
        )

    if settings.domain == "l-shape":
        square = lattice(fd.COMM_SELF).coordinates
        points, cells = square.dat.data_ro, square.function_space().cell_node_list.astype(np.int64)
        mesh = (
            Triangulation(points, cells[points[cells].mean(axis=1).min(axis=1) < 0.5])
            .compacted()
            .to_firedrake()
        )
    else:
        mesh = lattice(fd.COMM_WORLD)
    if settings.kind == "perturbed":
        _perturb(mesh.coordinates.dat.data, settings, size)
    return mesh


def mesh_size(mesh: Any) -> float:
    """h: the mean diameter of the cells. The largest would add the noise of one cell to every rate."""
    coordinates = mesh.coordinates
    cells = coordinates.function_space().cell_node_list[: mesh.cell_set.size]
    sizes = diameters(coordinates.dat.data_ro_with_halos[cells])
    return float(mesh.comm.allreduce(sizes.sum()) / mesh.comm.allreduce(len(sizes)))


def _perturb(points: Any, settings: Mesh, size: int) -> None:
    """Move each vertex by a draw that depends on its place in the lattice, and so not on the MPI rank.

    The draws repeat every `_TILE` cells, so every mesh of a sequence has the same cell shapes in the same
    shares. Fresh draws would change the error's constant from mesh to mesh, and rates by up to 0.1.
    Vertices on a tile's edge or on the boundary slide along it. The reach turns no cell over.
    """
    dimension = points.shape[1]
    reach = {2: 0.2, 3: 0.12}[dimension] / size
    draws = np.random.RandomState(settings.seed).uniform(-reach, reach, (_TILE,) * dimension + (dimension,))
    place = np.rint(points * size).astype(int)
    free = (place % _TILE > 0) & (place < size)
    if settings.domain == "l-shape":
        free &= ~((2 * place == size) & (2 * place[:, ::-1] >= size))
    points += free * draws[tuple(place.T % _TILE)]


def _geometry(domain: str, size: int, dimension: int) -> str:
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
