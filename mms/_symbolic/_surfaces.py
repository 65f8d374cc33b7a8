"""Points on the surface where a value is zero."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mms._symbolic._kernel import Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._program import Program
from mms._validation import Array

Function = Callable[[Array], Array]

_SAMPLES = 400
_NEWTON_STEPS = 30
_STEP = 1e-6
"""The step of a finite difference, as a share of the box."""


def function_of(program: Program, value: Any, count: int | None = None) -> Function:
    """A value as a function of rows of the variables, or of only the first `count` of them."""
    kernel = Kernel(make_listing(program, {"value": value}), program.variables[:count])
    return lambda points: kernel.unchecked(points)["value"]


def seeded_points(box: Array) -> Array:
    return np.random.default_rng(0).uniform(box[:, 0], box[:, 1], (_SAMPLES, len(box)))


def zeros_of(level: Function, box: Array) -> Array:
    """Seeded points of a box at which the level is zero. There are none if its surface misses the box."""
    sides = _sides(box)
    points = seeded_points(box)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            slope = _slopes(level, points, box)
            move = slope * (level(points) / (slope**2).sum(axis=1))[:, None]
            points = points - move
    settled = np.abs(move) < 1e-9 * sides
    inside = np.abs(points - box.mean(axis=1)) <= 0.5001 * sides
    return points[(settled & inside).all(axis=1)]


def normals_of(level: Function, points: Array, box: Array) -> Array:
    """The unit vectors along which the level rises."""
    slopes = _slopes(level, points, box)
    return slopes / np.linalg.norm(slopes, axis=1, keepdims=True)


def either_side(points: Array, normals: Array, box: Array) -> tuple[Array, Array]:
    """The points a hair's breadth behind their surface, and as far in front of it."""
    step = normals / np.linalg.norm(normals / _sides(box), axis=1, keepdims=True)
    return points - 1e-10 * step, points + 1e-10 * step


def _slopes(level: Function, points: Array, box: Array) -> Array:
    steps = _STEP * _sides(box)
    changes = [level(points + step) - level(points - step) for step in np.diag(steps)]
    return np.column_stack(changes) / (2 * steps)


def _sides(box: Array) -> Array:
    sides = np.ptp(box, axis=1)
    return np.where(sides > 0, sides, 1.0)
