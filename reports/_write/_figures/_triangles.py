"""Place slope triangles near their curves and clear of all data, in logarithmic coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from reports._write._figures._plot import Curve, Point

MAX_TRIANGLES = 3
WIDTH = 0.17
"""Of a triangle, as a fraction of the data's width."""
CLEARANCE = 0.05
"""Around a triangle, as a fraction of the data's width and height."""


@dataclass(frozen=True)
class Triangle:
    slope: float
    start: Point
    """The lower left end of the hypotenuse."""
    width: float
    below: bool
    """Whether the right angle is below the hypotenuse."""

    @property
    def corners(self) -> tuple[Point, Point, Point]:
        """The two ends of the hypotenuse, then the right angle."""
        x, y = self.start
        end = (x + self.width, y + self.slope * self.width)
        right_angle = (end[0], y) if self.below else (x, end[1])
        return self.start, end, right_angle

    def covers(self, points: NDArray[np.float64], margin: Point) -> bool:
        """Whether any point lies within the margin, which is wider on the two sides that carry labels."""
        x, y = (points - self.start).T
        height = self.slope * self.width
        if not self.below:
            x = self.width - x
            y = height - y
        dx, dy = margin
        in_box = (-dx / 2 < x) & (x < self.width + 1.6 * dx) & (-1.8 * dy < y) & (y < height + dy / 2)
        return bool(np.any(in_box & (y < self.slope * x + 0.8 * dy)))

    def outline(self, margin: Point) -> NDArray[np.float64]:
        """Points along the edges and on the labels."""
        corners = np.array(self.corners)
        outward = np.array([margin[0], -1.4 * margin[1]]) * (1 if self.below else -1)
        return _trace(np.array([*corners, corners[0], corners[2] + outward, corners[1]]))


def place_triangles(curves: Sequence[Curve]) -> list[Triangle]:
    """A triangle for each of the most common slopes."""
    lines = [np.array(curve.points).reshape(-1, 2) for curve in curves]
    lines = [line[np.isfinite(line).all(axis=1)] for line in lines]
    taken = np.concatenate([_trace(line) for line in lines])
    left, bottom = taken.min(axis=0)
    right, top = taken.max(axis=0)
    if right == left:
        return []
    width = WIDTH * (right - left)
    lines_by_slope: dict[float, list[NDArray[np.float64]]] = {}
    for curve, line in zip(curves, lines, strict=True):
        if curve.slope and len(line) > 1:
            # From left to right, as `np.interp` needs it.
            lines_by_slope.setdefault(curve.slope, []).append(line[::-1])
    commonest = sorted(lines_by_slope, key=lambda slope: -len(lines_by_slope[slope]))

    triangles = []
    for slope in commonest[:MAX_TRIANGLES]:
        height = max(top - bottom, slope * width)
        margin = (CLEARANCE * (right - left), CLEARANCE * height)
        # The nearest free place wins; among equally near ones, that on the finest meshes.
        places = product(range(1, 60), (0.1, 0.24, 0.42, 0.6, 0.74), lines_by_slope[slope], (True, False))
        for gap, along, line, below in places:
            x = left + along * (right - left)
            middle = np.interp(x + width / 2, *line.T) + (-1 if below else 1) * gap * 0.6 * margin[1]
            triangle = Triangle(slope, (x, middle - slope * width / 2), width, below)
            if not triangle.covers(taken, margin):
                triangles.append(triangle)
                taken = np.concatenate([taken, triangle.outline(margin)])
                break
    return triangles


def _trace(line: NDArray[np.float64]) -> NDArray[np.float64]:
    """Closely spaced points along a polyline."""
    return np.concatenate([line, np.linspace(line[:-1], line[1:], 24).reshape(-1, 2)])
