"""Checks that a field keeps to a condition on the whole domain."""

from dataclasses import dataclass
from enum import Enum
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from mms._intervals import Interval, bounds
from mms._materials import Array
from mms._program import COORDINATES, Program
from mms._validation import InputError

_CELLS = 16
# Halving a cell this often leaves a box of width 1e-14, on which the bounds are as tight as round-off.
_HALVINGS = 43
_MAX_BOXES = 1024


class Condition(Enum):
    FINITE = "finite"
    POSITIVE = "positive and finite"
    NONZERO = "non-zero and finite"
    INSIDE_UNIT = "strictly between -1 and 1"

    def margin(self, low: Any, high: Any) -> Any:
        """Positive where every value from low to high is allowed, and lowest where they are furthest off."""
        margins = {
            Condition.FINITE: np.ones_like(low),
            Condition.POSITIVE: low,
            Condition.NONZERO: np.maximum(low, -high),
            Condition.INSIDE_UNIT: np.minimum(1 + low, 1 - high),
        }
        return np.where(np.isfinite(low) & np.isfinite(high), margins[self], -np.inf)

    def holds(self, low: Any, high: Any) -> Any:
        return self.margin(low, high) > 0


@dataclass(frozen=True)
class Requirement:
    value: sp.Expr
    condition: Condition
    subject: str
    """The start of the message that refuses it."""


def grid(dimension: int, cells: int) -> Array:
    """The vertices of a uniform mesh of the closed unit square or cube."""
    axes = np.meshgrid(*[np.linspace(0, 1, cells + 1)] * dimension, indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, dimension)


def describe(point: Array) -> str:
    names = ", ".join(q.name for q in COORDINATES[: len(point)])
    return f"({names}) = ({', '.join(f'{q:.6g}' for q in point)})"


def enclose(program: Program, value: sp.Expr, corners: Array, width: float = 0.0) -> Interval:
    """Bounds of a value on the boxes with these lowest corners; at those points, if the width is zero."""
    known = {q: (column, column + width) for q, column in zip(COORDINATES, corners.T, strict=False)}
    with np.errstate(all="ignore"):
        for step in program.needed_for([value]):
            known[step.symbol] = bounds(step.value, known)
        low, high = bounds(value, known)
    return np.broadcast_to(low, len(corners)), np.broadcast_to(high, len(corners))


def check_points(program: Program, requirement: Requirement, points: Array, width: float = 0.0) -> None:
    """Refuse the worst of the points that do not meet the requirement."""
    low, high = enclose(program, requirement.value, points, width)
    margin = requirement.condition.margin(low, high)
    if margin[worst := margin.argmin()] > 0:
        return
    low, high = float(low[worst]), float(high[worst])
    found = "0" if np.isfinite(high - low) and low <= 0 <= high else f"{(low + high) / 2:.6g}"
    raise InputError(
        f"{requirement.subject} must be {requirement.condition.value}, "
        f"but is {found} at {describe(points[worst])}"
    )


def check_unit_domain(program: Program, requirement: Requirement, dimension: int) -> None:
    """Check a grid, then search each cell that interval bounds cannot clear, by halving it again and again.

    Unlike a descent from grid points, this finds a dip that is too narrow for any of them to feel.
    """
    vertices = grid(dimension, _CELLS)
    check_points(program, requirement, vertices)
    corners, width = vertices[(vertices < 1).all(axis=1)], 1 / _CELLS
    children = np.array(list(product((0, 1), repeat=dimension)))
    for _ in range(_HALVINGS):
        margin = requirement.condition.margin(*enclose(program, requirement.value, corners, width))
        doubtful = np.argsort(margin, kind="stable")[: min(np.count_nonzero(margin <= 0), _MAX_BOXES)]
        if not len(doubtful):
            return
        width /= 2
        check_points(program, requirement, corners[doubtful] + width)
        corners = (corners[doubtful, None] + width * children).reshape(-1, dimension)
    check_points(program, requirement, corners, width)
