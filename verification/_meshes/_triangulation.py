"""A simplicial mesh as arrays, which can be checked without Firedrake."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sosm

Indices = NDArray[np.int64]
_GMSH_TYPES = {2: 1, 3: 2, 4: 4}
"""Gmsh's element type, by number of vertices."""
# The children of a simplex, as indices into its vertices followed by the midpoints of its edges.
# Bey's order for the tetrahedron keeps the shapes from degenerating under repeated refinement.
_CHILDREN = {
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    4: [
        *([0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]),
        *([4, 5, 6, 8], [4, 5, 7, 8], [5, 6, 8, 9], [5, 7, 8, 9]),
    ],
}


@dataclass(frozen=True)
class Triangulation:
    points: NDArray[np.float64]
    cells: Indices
    boundaries: Mapping[str, Indices] = field(default_factory=dict)
    """The vertices of each facet, by physical name."""

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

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

        def edges(simplices: Indices) -> Indices:
            ends = np.sort(simplices[:, list(combinations(range(simplices.shape[1]), 2))], axis=2)
            return ends[..., 0] * count + ends[..., 1]

        known = np.unique(edges(self.cells))

        def split(simplices: Indices) -> Indices:
            simplices = simplices[np.isin(edges(simplices), known).all(axis=1)]
            nodes = np.hstack([simplices, count + np.searchsorted(known, edges(simplices))])
            return nodes[:, _CHILDREN[simplices.shape[1]]].reshape(-1, simplices.shape[1])

        midpoints = (self.points[known // count] + self.points[known % count]) / 2
        boundaries = {name: split(facets) for name, facets in self.boundaries.items()}
        return Triangulation(np.vstack([self.points, midpoints]), split(self.cells), boundaries)

    def to_firedrake(self, markers: Mapping[str, int] | None = None) -> Any:
        """The Firedrake mesh, with these markers on the named boundaries."""
        fd = sosm.load_firedrake()
        blocks = [(marker, self.boundaries[name]) for name, marker in (markers or {}).items()]
        elements = [
            (marker, row) for marker, rows in (*blocks, (1, self.cells)) for row in (rows + 1).tolist()
        ]
        points = np.pad(self.points, ((0, 0), (0, 3 - self.dimension))).tolist()
        lines = [
            f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}",
            *(f"{k} {x!r} {y!r} {z!r}" for k, (x, y, z) in enumerate(points, 1)),
            f"$EndNodes\n$Elements\n{len(elements)}",
            *(
                f"{k} {_GMSH_TYPES[len(row)]} 2 {marker} {marker} {' '.join(map(str, row))}"
                for k, (marker, row) in enumerate(elements, 1)
            ),
            "$EndElements\n",
        ]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "mesh.msh")
            path.write_text("\n".join(lines))
            return fd.Mesh(str(path))


def diameters(corners: NDArray[np.float64]) -> NDArray[np.float64]:
    """The longest edge of each cell, from an array of shape (cells, vertices, dimension)."""
    pairs = combinations(range(corners.shape[1]), 2)
    return np.max([np.linalg.norm(corners[:, a] - corners[:, b], axis=1) for a, b in pairs], axis=0)
