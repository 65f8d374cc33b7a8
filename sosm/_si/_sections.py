"""A plane through the domain, and what flows across it."""

from dataclasses import dataclass

import numpy as np

from sosm._exceptions import InputError
from sosm._model._mixture import Array
from sosm._model._problem import Problem
from sosm._si._fluxes import Prescribed, prescribed
from sosm._si._simplices import Indices
from sosm._si._triangulation import Triangulation

# How a plane cuts a simplex whose vertices are sorted by height. The key is the number of vertices, and how
# many lie behind the plane. The cut is one or two simplices, whose corners are on the edges that are listed.
_CUTS = {
    (3, 1): [[(0, 1), (0, 2)]],
    (3, 2): [[(0, 2), (1, 2)]],
    (4, 1): [[(0, 1), (0, 2), (0, 3)]],
    (4, 2): [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 2), (1, 3)]],
    (4, 3): [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True)
class Plane:
    """A section through a domain. Its unit normal points from behind it to ahead of it."""

    point: Array
    """A point of the plane, of shape (d,), in metres."""
    normal: Array
    """Of shape (d,), and of any length but 0."""

    def __post_init__(self) -> None:
        normal = np.asarray(self.normal, dtype=float)
        if np.shape(self.point) != normal.shape or not normal.any():
            raise InputError("a plane needs a point and a non-zero normal with as many components")
        object.__setattr__(self, "point", np.asarray(self.point, dtype=float))
        object.__setattr__(self, "normal", normal / np.linalg.norm(normal))

    @classmethod
    def before_outlet(cls, problem: Problem) -> "Plane":
        """Parallel to the main outlet and a quarter of the way upstream, or else across the longest side."""
        mesh = problem.mesh
        outlet = min(prescribed(problem).values(), key=lambda part: part.entering.clip(max=0).sum()).surface
        normal = np.average(outlet.normals, axis=0, weights=outlet.areas)
        if np.linalg.norm(normal) > 0.1:
            normal /= np.linalg.norm(normal)
            centre = np.average(outlet.corners.mean(axis=1), axis=0, weights=outlet.areas)
            plane = cls(centre + normal * ((mesh.points - centre) @ normal).min() / 4, normal)
            if plane.cuts(mesh):
                return plane
        extent = np.ptp(mesh.points, axis=0)
        return cls(mesh.points.min(axis=0) + 0.75 * extent, np.eye(mesh.dimension)[extent.argmax()])

    def cuts(self, mesh: Triangulation) -> bool:
        """Whether the mesh lies on both sides."""
        heights = self._heights(mesh.points)
        return bool(min(-heights.min(), heights.max()) > 1e-6 * np.ptp(heights))

    def _cross_section(self, mesh: Triangulation) -> tuple[Indices, Array]:
        """The simplices in which the plane meets the cells: the cell of each, and its corners."""
        corners, behind = self._sorted(mesh.points[mesh.cells])
        cells, pieces = [], []
        for count in range(1, mesh.dimension + 1):
            chosen = np.flatnonzero(behind == count)
            for edges in _CUTS[mesh.dimension + 1, count]:
                cells.append(chosen)
                pieces.append(np.stack([self._crossing(corners[chosen], *edge) for edge in edges], axis=1))
        return np.concatenate(cells), np.concatenate(pieces)

    def _entering_behind(self, opening: Prescribed) -> Array:
        """Each species' prescribed rate into the domain, through the part of a boundary behind the plane."""
        corners, behind = self._sorted(opening.surface.corners)
        width = corners.shape[1]
        # A cut facet is either a tip that lies behind the plane, or the whole less a tip that lies ahead.
        total = opening.entering[behind > 1].sum(axis=0)
        tip_behind = behind == 1
        tip_ahead = (behind > 1) & (behind < width)
        for tip, sign, cut in ((0, 1, tip_behind), (width - 1, -1, tip_ahead)):
            cut_corners = corners[cut]
            crossings = [self._crossing(cut_corners, tip, k) for k in range(width) if k != tip]
            tips = np.stack([cut_corners[:, tip], *crossings], axis=1)
            total += sign * opening.entering_through(np.flatnonzero(cut), tips).sum(axis=0)
        return total

    def _heights(self, points: Array) -> Array:
        return (points - self.point) @ self.normal

    def _sorted(self, corners: Array) -> tuple[Array, Indices]:
        """The corners of each simplex from back to front, and how many lie behind the plane."""
        heights = self._heights(corners)
        return np.take_along_axis(corners, heights.argsort()[..., None], axis=1), (heights <= 0).sum(axis=1)

    def _crossing(self, corners: Array, first: int, second: int) -> Array:
        """Where the plane crosses the edge between two corners of each simplex."""
        a, b = corners[:, first], corners[:, second]
        return a + (b - a) * (self._heights(a) / (self._heights(a) - self._heights(b)))[:, None]
