"""Checks that a field keeps to a condition on the whole domain."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from mms._symbolic import _intervals
from mms._symbolic._inverse import MAX_CONDITION
from mms._symbolic._program import Program
from mms._validation import Array, InputError

_CELLS = 16
# Halving a cell this often leaves a box of width 1e-14, on which the bounds are as tight as round-off.
_HALVINGS = 43
_MAX_BOXES = 1024
_MANY_STEPS = 300
"""A value of more steps, as a large matrix is, starts from a coarser grid and follows fewer boxes."""


class Condition(Enum):
    FINITE = "finite"
    POSITIVE = "positive and finite"
    NONZERO = "non-zero and finite"
    NOT_NEGATIVE = "zero or positive, and finite"
    OFF_KINK = "non-zero"
    INSIDE_UNIT = "strictly between -1 and 1"
    WELL_CONDITIONED = f"below {MAX_CONDITION:g}"

    def margin(self, low: Any, high: Any) -> Any:
        """Positive where every value from low to high is allowed, and lowest where they are furthest off."""
        margins = {
            Condition.FINITE: np.ones_like(low),
            Condition.POSITIVE: low,
            Condition.NONZERO: np.maximum(low, -high),
            Condition.NOT_NEGATIVE: np.where(low == 0, 1.0, low),
            Condition.OFF_KINK: np.maximum(low, -high),
            Condition.INSIDE_UNIT: np.minimum(1 + low, 1 - high),
            Condition.WELL_CONDITIONED: MAX_CONDITION - high,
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


def describe(point: Array, variables: Sequence[sp.Symbol]) -> str:
    names = ", ".join(q.name for q in variables[: len(point)])
    return f"({names}) = ({', '.join(f'{q:.6g}' for q in point)})"


class Enclosure:
    """Bounds on the boxes with these lowest corners; at those points, if the width is zero.

    It keeps the bounds of each named value, for the next expression that needs them.
    """

    def __init__(self, program: Program, corners: Array, width: Any = 0.0) -> None:
        self._program = program
        self._count = len(corners)
        ends = zip(corners.T, (corners + width).T, strict=True)
        self._known = dict(zip(program.variables, ends, strict=False))

    def bounds(self, values: Any) -> tuple[Array, Array]:
        """`values` is an expression or an array of them, whose axes follow that of the boxes."""
        array = np.array(values, dtype=object)
        known = self._known
        low, high = np.empty((2, self._count, *array.shape))
        with np.errstate(all="ignore"):
            for step in self._program.needed_for(array.flat, known):
                known[step.symbol] = _intervals.bounds(step.value, known)
            for at, value in np.ndenumerate(array):
                low[:, *at], high[:, *at] = _intervals.bounds(value, known)
        return low, high

    def meets(self, requirement: Requirement) -> Any:
        """For each box, whether its bounds prove that the requirement holds in it."""
        return requirement.condition.holds(*self.bounds(requirement.value))


def check_points(program: Program, requirement: Requirement, points: Array, width: Any = 0.0) -> None:
    """Refuse the worst of the points that do not meet the requirement."""
    low, high = Enclosure(program, points, width).bounds(requirement.value)
    margin = requirement.condition.margin(low, high)
    worst = margin.argmin()
    if margin[worst] > 0:
        return
    least, most = float(low[worst]), float(high[worst])
    found = "0" if np.isfinite(most - least) and least <= 0 <= most else f"{(least + most) / 2:.6g}"
    raise InputError(
        f"{requirement.subject} must be {requirement.condition.value}, "
        f"but is {found} at {describe(points[worst], program.variables)}"
    )


def check_box(program: Program, requirement: Requirement, box: Array) -> None:
    """Check a grid, then search each cell that interval bounds cannot clear, by halving it again and again.

    Unlike a descent from grid points, this finds a dip that is too narrow for any of them to feel.
    `box` has the least and the greatest value of each variable, which may be equal.
    """
    extent = box[:, 1] - box[:, 0]
    axes = np.eye(len(box))[extent > 0]
    if not len(axes):
        return check_points(program, requirement, box[:, :1].T)
    cells = _CELLS // 2 if len(axes) > 3 else _CELLS
    max_boxes = _MAX_BOXES
    if len(program.needed_for([requirement.value])) > _MANY_STEPS:
        cells //= 2
        max_boxes //= 32
    unit = grid(len(axes), cells) @ axes
    vertices = box[:, 0] + unit * extent
    check_points(program, requirement, vertices)
    corners = vertices[(unit < 1).all(axis=1)]
    width = extent / cells
    children = np.array(list(product((0, 1), repeat=len(axes)))) @ axes
    for _ in range(_HALVINGS):
        low, high = Enclosure(program, corners, width).bounds(requirement.value)
        margin = requirement.condition.margin(low, high)
        count = min(np.count_nonzero(margin <= 0), max_boxes)
        doubtful = np.argsort(margin, kind="stable")[:count]
        if not len(doubtful):
            return
        width /= 2
        check_points(program, requirement, corners[doubtful] + width)
        corners = (corners[doubtful, None] + width * children).reshape(-1, len(box))
    check_points(program, requirement, corners, width)
