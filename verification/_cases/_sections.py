"""A plane through the domain, and what flows across it."""

from dataclasses import dataclass

import numpy as np

from verification._cases._fluxes import Opening
from verification._cases._schema import Section
from verification._cases._simplices import Array, measures
from verification._exceptions import InputError
from verification._meshes._triangulation import Indices, Triangulation

# The cut through a simplex with sorted vertices, by their number and by how many lie behind the plane:
# one or two simplices, whose corners are on these edges.
_CUTS = {
    (3, 1): [[(0, 1), (0, 2)]],
    (3, 2): [[(0, 2), (1, 2)]],
    (4, 1): [[(0, 1), (0, 2), (0, 3)]],
    (4, 2): [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 2), (1, 3)]],
    (4, 3): [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True)
class Plane:
    point: Array
    normal: Array

    def cuts(self, mesh: Triangulation) -> bool:
        heights = self._heights(mesh.points)
        return bool(min(-heights.min(), heights.max()) > 1e-6 * np.ptp(heights))

    def cross_section(self, mesh: Triangulation) -> tuple[Indices, Array]:
        """The simplices in which the plane meets the cells: the cell of each, and its corners."""
        corners, behind = self._sorted(mesh.points[mesh.cells])
        cells, pieces = [], []
        for count in range(1, mesh.dimension + 1):
            chosen = np.flatnonzero(behind == count)
            for edges in _CUTS[mesh.dimension + 1, count]:
                cells.append(chosen)
                pieces.append(np.stack([self._crossing(corners[chosen], *edge) for edge in edges], axis=1))
        return np.concatenate(cells), np.concatenate(pieces)

    def entering_behind(self, opening: Opening) -> Array:
        """Each species' prescribed rate into the domain, through the part of a boundary behind the plane."""
        corners, behind = self._sorted(opening.surface.corners)
        width = corners.shape[1]
        # A cut facet is either a tip that lies behind the plane, or the whole less a tip that lies ahead.
        total = opening.entering[behind > 1].sum(axis=0)
        for tip, sign, cut in ((0, 1, behind == 1), (width - 1, -1, (behind > 1) & (behind < width))):
            own = corners[cut]
            piece = [own[:, tip], *(self._crossing(own, tip, k) for k in range(width) if k != tip)]
            total += sign * opening.entering_through(np.flatnonzero(cut), np.stack(piece, axis=1)).sum(axis=0)
        return total

    def _heights(self, points: Array) -> Array:
        return (points - self.point) @ self.normal

    def _sorted(self, corners: Array) -> tuple[Array, Indices]:
        heights = self._heights(corners)
        return np.take_along_axis(corners, heights.argsort()[..., None], axis=1), (heights <= 0).sum(axis=1)

    def _crossing(self, corners: Array, first: int, second: int) -> Array:
        a, b = corners[:, first], corners[:, second]
        return a + (b - a) * (self._heights(a) / (self._heights(a) - self._heights(b)))[:, None]


def plane_of(section: Section | None, openings: tuple[Opening, ...]) -> Plane:
    """The case's own plane, or one parallel to the main outlet and a quarter of the way upstream."""
    mesh = openings[0].surface.mesh
    if section is not None:
        if {len(section.point), len(section.normal)} != {mesh.dimension} or not any(section.normal):
            raise InputError(
                f"checks.section: needs a point and a non-zero normal of {mesh.dimension} components"
            )
        plane = Plane(np.array(section.point), np.array(section.normal) / np.linalg.norm(section.normal))
        if not plane.cuts(mesh):
            box = f"{mesh.points.min(axis=0).tolist()} to {mesh.points.max(axis=0).tolist()} m"
            raise InputError(f"checks.section: the plane does not cut the domain, which spans {box}")
        return plane
    outlet = min(openings, key=lambda opening: opening.entering.clip(max=0).sum()).surface
    sizes = measures(outlet.corners)
    normal = np.average(outlet.normals, axis=0, weights=sizes)
    if np.linalg.norm(normal) > 0.1:
        normal /= np.linalg.norm(normal)
        centre = np.average(outlet.corners.mean(axis=1), axis=0, weights=sizes)
        plane = Plane(centre + normal * ((mesh.points - centre) @ normal).min() / 4, normal)
        if plane.cuts(mesh):
            return plane
    extent = np.ptp(mesh.points, axis=0)
    return Plane(mesh.points.min(axis=0) + 0.75 * extent, np.eye(mesh.dimension)[extent.argmax()])
