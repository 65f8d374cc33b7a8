"""A simplicial mesh as arrays, which can be checked without Firedrake."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from sosm._exceptions import InputError
from sosm._model._mixture import Array
from sosm._runtime import load_firedrake
from sosm._si import _simplices as simplices
from sosm._si._simplices import Indices

_GMSH_TYPES = {2: 1, 3: 2, 4: 4}
"""Gmsh's element type, by number of vertices."""
# The children of a simplex, as indices into its vertices followed by the midpoints of its edges.
# Bey's order for the tetrahedron keeps the shapes from degenerating under repeated refinement.
_CHILDREN = {
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    4: [
        [0, 4, 5, 6],
        [4, 1, 7, 8],
        [5, 7, 2, 9],
        [6, 8, 9, 3],
        [4, 5, 6, 8],
        [4, 5, 7, 8],
        [5, 6, 8, 9],
        [5, 7, 8, 9],
    ],
}


@dataclass(frozen=True)
class Surface:
    """Facets on the boundary of a mesh, each with its vertices, its cell and its outward unit normal."""

    facets: Indices
    corners: Array
    cells: Indices
    _simplices: Array
    """The corners of each facet's cell."""
    _opposite: Indices
    """Which of those corners the facet lacks."""

    @cached_property
    def normals(self) -> Array:
        inward = simplices.gradients(self._simplices)[np.arange(len(self.cells)), self._opposite]
        return -inward / np.linalg.norm(inward, axis=1)[:, None]

    @property
    def areas(self) -> Array:
        return simplices.measures(self.corners)


@dataclass(frozen=True)
class Triangulation:
    """Triangles or tetrahedra, with named boundaries."""

    points: Array
    """The coordinates of the vertices, of shape (vertices, d)."""
    cells: Indices
    """The vertices of each cell, as row numbers in `points`, of shape (cells, d + 1)."""
    boundaries: Mapping[str, Indices] = field(default_factory=dict)
    """The vertices of each facet, by physical name."""

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def volumes(self) -> Array:
        """The volume of each cell, or in 2D its area."""
        return simplices.measures(self.points[self.cells])

    @property
    def diameters(self) -> Array:
        """The longest edge of each cell."""
        return simplices.diameters(self.points[self.cells])

    def surface(self, name: str | None = None) -> Surface:
        """The whole boundary, or the part with this name."""
        whole = self._surface
        if name is None:
            return whole
        if name not in self.boundaries:
            raise InputError(f"the mesh has no boundary {name!r}, only {list(self.boundaries)}")
        numbers = {tuple(facet): k for k, facet in enumerate(whole.facets.tolist())}
        named = np.sort(self.boundaries[name]).tolist()
        found = np.unique([numbers.get(tuple(facet), -1) for facet in named])
        if len(found) == 0 or found[0] < 0:
            raise InputError(f"{name!r} does not lie on the boundary of the domain, or not all of it does")
        return Surface(
            whole.facets[found],
            whole.corners[found],
            whole.cells[found],
            whole._simplices[found],
            whole._opposite[found],
        )

    @cached_property
    def _surface(self) -> Surface:
        facets, cells, opposite = simplices.unshared_faces(self.cells)
        return Surface(facets, self.points[facets], cells, self.points[self.cells[cells]], opposite)

    def at_vertices(self, values: Array) -> Array:
        """The mean over the cells around each vertex, of values at the corners of the cells."""
        total = np.zeros((len(self.points), *values.shape[2:]))
        np.add.at(total, self.cells, values)
        return (total.T / np.bincount(self.cells.ravel())).T

    def compacted(self) -> "Triangulation":
        """The same mesh without the points that no cell uses."""
        used = np.unique(self.cells)
        numbers = np.full(len(self.points), -1)
        numbers[used] = np.arange(len(used))
        boundaries = {name: numbers[facets] for name, facets in self.boundaries.items()}
        return Triangulation(self.points[used], numbers[self.cells], boundaries)

    def refined(self) -> "Triangulation":
        """Every edge halved. The children of cell k are the cells from k·2^d on.

        A named facet that is no facet of a cell is dropped.
        """
        count = len(self.points)

        def edges(parents: Indices) -> Indices:
            """The edges of each simplex, each coded as one number."""
            ends = np.sort(parents[:, list(combinations(range(parents.shape[1]), 2))], axis=2)
            return ends[..., 0] * count + ends[..., 1]

        known = np.unique(edges(self.cells))

        def split(parents: Indices) -> Indices:
            parents = parents[np.isin(edges(parents), known).all(axis=1)]
            nodes = np.hstack([parents, count + np.searchsorted(known, edges(parents))])
            return nodes[:, _CHILDREN[parents.shape[1]]].reshape(-1, parents.shape[1])

        midpoints = (self.points[known // count] + self.points[known % count]) / 2
        boundaries = {name: split(facets) for name, facets in self.boundaries.items()}
        return Triangulation(np.vstack([self.points, midpoints]), split(self.cells), boundaries)

    def to_firedrake(self, markers: Mapping[str, int] | None = None) -> Any:
        """The Firedrake mesh, with these markers on the named boundaries."""
        fd = load_firedrake()
        groups = [(marker, self.boundaries[name]) for name, marker in (markers or {}).items()]
        groups.append((1, self.cells))
        points = np.pad(self.points, ((0, 0), (0, 3 - self.dimension))).tolist()
        nodes = [f"{k} {x!r} {y!r} {z!r}" for k, (x, y, z) in enumerate(points, 1)]
        elements: list[str] = []
        for marker, rows in groups:
            for row in (rows + 1).tolist():
                vertices = " ".join(map(str, row))
                elements.append(f"{len(elements) + 1} {_GMSH_TYPES[len(row)]} 2 {marker} {marker} {vertices}")
        lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
        lines += ["$Nodes", str(len(nodes)), *nodes, "$EndNodes"]
        lines += ["$Elements", str(len(elements)), *elements, "$EndElements\n"]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "mesh.msh")
            path.write_text("\n".join(lines))
            return fd.Mesh(str(path))
