"""What a figure of a flow shows: a plane domain, or a slice through a solid one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import sosm
from verification._arrays import Array


@dataclass(frozen=True)
class View:
    """A plane domain or a slice, with the fields at its triangles' corners."""

    mesh: sosm.Triangulation
    nodes: Any
    streams: Any
    axes: Array
    """The directions in space of the picture's two axes."""
    where: str = ""

    @property
    def aspect(self) -> float:
        """The height of the picture over its width."""
        width, height = np.ptp(self.mesh.points, axis=0)
        return float(min(height / width, 1.5))


def sliced(flow: sosm.Flow, plane: sosm.Plane) -> View:
    """The view of a solid flow on a plane through it."""
    corners, nodes = flow.on_plane(plane)
    # The picture's axes are the coordinate axes that lie most nearly in the plane.
    kept = np.delete(np.eye(3), np.abs(plane.normal).argmax(), axis=0)
    axes, upper = np.linalg.qr((kept - np.outer(kept @ plane.normal, plane.normal)).T)
    axes = (axes * np.sign(np.diag(upper))).T
    flat = corners.reshape(-1, 3) @ axes.T
    # Corners that agree to nine digits are one vertex.
    _, first, numbers = np.unique(
        np.round(flat / np.ptp(flat) * 1e9), axis=0, return_index=True, return_inverse=True
    )
    cells = numbers.reshape(-1, 3)
    # A plane through a vertex leaves pieces without area.
    proper = (np.diff(np.sort(cells)) > 0).all(axis=1)
    nodes = replace(nodes, **{name: field[proper] for name, field in vars(nodes).items()})
    unit, metres = length_unit(flow.mesh.points)
    where = f", at {direction_name(plane.normal)} = {plane.point @ plane.normal / metres:.3g} {unit}"
    return View(sosm.Triangulation(flat[first], cells[proper]).compacted(), nodes, None, axes, where)


def middle_plane(mesh: sosm.Triangulation) -> sosm.Plane:
    """Across the shortest side of the bounding box."""
    low = mesh.points.min(axis=0)
    extent = np.ptp(mesh.points, axis=0)
    # Of equal sides, the last axis is taken.
    shortest = 2 - extent[::-1].argmin()
    return sosm.Plane(low + extent / 2, np.eye(3)[shortest])


def length_unit(points: Array) -> tuple[str, float]:
    """The name of a unit that suits these points, and its length in metres."""
    size = np.ptp(points, axis=0).max()
    if size > 1:
        return "m", 1.0
    if size > 1e-3:
        return "mm", 1e-3
    return "µm", 1e-6


def direction_name(vector: Array) -> str:
    """A direction as text, such as "y" or "0.71x-0.71z"."""
    text = ""
    for weight, axis in zip(vector, "xyz", strict=False):
        if abs(weight) > 1e-3:
            coefficient = f"{weight:+.2g}"
            text += {"+1": "+", "-1": "-"}.get(coefficient, coefficient) + axis
    return text.removeprefix("+")
