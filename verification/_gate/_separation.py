"""Tell the error in space from the error in time.

A study in both solves on every mesh with every time step. With parts A and B, an error's square is
A² + 2 A·B + B², whichever way they point. That is a power series in B's resolution, whose limit is A².
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, takewhile

import numpy as np

from verification._arrays import Array
from verification._gate._richardson import Resolutions, powers_from
from verification._solvers._interface import CompressedError

SETTLED = 0.03
"""The share of a limit that may be in doubt. It moves a rate by about 0.04 at most."""
UNEXPLAINED = 0.1
"""The share of the finest squared error that may belong to neither part."""
_VISIBLE = 3
"""A part shows reliably beside another that is this many times its size."""
_DEEPEST = 3
_LEAST_CHANGE = 0.01
"""If one more power changes a limit by less than this share of the change before, that may be chance."""


@dataclass(frozen=True)
class ErrorTable:
    """Finite errors, with a row for each level of the axis that is to be judged."""

    errors: Array
    own: Resolutions
    other: Resolutions

    def limits(self) -> list[float] | None:
        """Each row's error less the other part, up to the first that is in doubt.

        None if the other part cannot account for the rows beyond: the last clear one bounds both parts.
        """
        clear = self._settled(self._squares)
        finest = self.errors[:, -1]
        if clear and (finest[len(clear) :] > 1.1 * (2 * clear[-1] + finest[len(clear) - 1])).any():
            return None
        return clear

    def drops(self) -> list[float]:
        """The error of each row but the last, from how far its square falls to the next row, or nothing.

        B² cancels in that fall, so a far smaller A shows. But an error that no refinement removes cancels
        too, so the two parts must account for the error of the finest solve.
        """
        return _summed(self._falls, self.own, power=2) if abs(self.unexplained) <= UNEXPLAINED else []

    @cached_property
    def unexplained(self) -> float:
        """What is left of the finest squared error, relative to the two parts; NaN if either is in doubt."""
        falls = self._falls
        others = ErrorTable(self.errors.T, self.other, self.own)._falls
        if (len(falls) + 1, len(others) + 1) != self.errors.shape or min(self.errors.shape) < 3:
            return math.nan
        a, a_shrinks = _continued(falls, self.own)
        b, b_shrinks = _continued(others, self.other)
        corner = self.errors[-2:, -2:] ** 2
        mixed = corner[0, 0] - corner[0, 1] - corner[1, 0] + corner[1, 1]
        both = mixed / (1 / a_shrinks - 1) / (1 / b_shrinks - 1)
        return float((corner[1, 1] - both) / (a**2 + b**2) - 1)

    @property
    def leads(self) -> bool:
        """Whether the last refinement of this axis changes the finest error more than that of the other."""
        (_, own), (other, finest) = self.errors[-2:, -2:]
        return bool(abs(own - finest) > abs(other - finest))

    def shortfall(self) -> float:
        """About how much finer the other axis must be for every row to show."""
        known = _summed(self._falls, self.own, power=2)
        order = self.own.order
        if not known or not order or not known[-1] > 0:
            return 4.0
        finest = known[-1] * (self.own.sizes[-1] / self.own.sizes[len(known) - 1]) ** order
        with np.errstate(all="ignore"):
            factor = (self.errors[-1, -1] / (_VISIBLE * finest)) ** (1 / (self.other.order or 1))
        return float(np.clip(factor, 2, 2**20))

    @property
    def _unit(self) -> float:
        return float(self.errors.max()) or 1.0

    @property
    def _squares(self) -> Array:
        return (self.errors / self._unit) ** 2

    @cached_property
    def _falls(self) -> list[float]:
        return self._settled(-np.diff(self._squares, axis=0))

    def _settled(self, rows: Iterable[Array]) -> list[float]:
        found = takewhile(math.isfinite, (root_of_limit(row, self.other) for row in rows))
        return [self._unit * value for value in found]


def root_of_limit(squares: Array, axis: Resolutions) -> float:
    """The root of the limit as the axis is refined; NaN if that is in doubt.

    Each extrapolation is repeated without the finest level. That measures its own error, even where the
    order is not the expected one.
    """
    if not squares[-2:].any():
        return 0.0
    gain = axis.sizes[-2] / axis.sizes[-1] - 1
    found = []
    for powers in _expansions(axis.order or 2, min(_DEEPEST, len(squares) - 2)):
        before, last = (float(axis.weights(powers, spare) @ squares) for spare in (1, 0))
        doubt = abs(before / last - 1) / 2 / gain if last > 0 else math.inf
        if doubt <= SETTLED:
            found.append((doubt, math.sqrt(last)))
    values = [value for _, value in found]
    # One extrapolation can agree with itself by chance.
    return min(found)[1] if found and max(values) <= (1 + 2 * SETTLED) * min(values) else math.nan


def _expansions(order: float, depth: int) -> set[tuple[float, ...]]:
    return {powers_from(first, step, n) for first, step in _leading_powers(order) for n in range(depth + 1)}


def _leading_powers(order: float) -> set[tuple[float, float]]:
    """The first power and the step to the next, for this order, a symmetric scheme, and a lower order."""
    return {(order, 1), (order, order), (1, 1), (2, 2)}


def _continued(falls: list[float], axis: Resolutions) -> tuple[float, float]:
    """The part on the finest level, at the rate of the last two falls, and its ratio to the one before."""
    coarse, fine = _summed(falls, axis, power=2)[-2:]
    if not 0 < fine < coarse:
        return math.nan, math.nan
    before, last = np.diff(np.log(axis.sizes[-3:]))
    shrinks = (fine / coarse) ** (last / before)
    return falls[-1] * shrinks / math.sqrt(1 - shrinks**2), shrinks


def _summed(falls: Sequence[float], axis: Resolutions, power: int) -> list[float]:
    """Errors from the falls to the next level, were they to go on at the expected order.

    Where every refinement is by the same factor, that order only scales them, and changes no rate.
    """
    shares = 1 - (axis.sizes[1:] / axis.sizes[:-1]) ** (power * (axis.order or 1))
    return list(map(float, np.divide(falls, shares[: len(falls)] ** (1 / power))))


def time_differences(fields: Sequence[CompressedError | None], axis: Resolutions) -> list[float]:
    """The error of each time step but the last, from how far the field moves with the next.

    On one mesh the error in space cancels exactly, however large it is.
    """
    changes = [math.dist(coarse, fine) for coarse, fine in pairwise(_on_shared_points(fields))]
    return _summed(changes, axis, power=1)


def without_time_error(fields: Sequence[CompressedError | None], steps: Resolutions) -> tuple[float, float]:
    """The size of one mesh's error as dt goes to 0, and its doubt. Both are NaN if it cannot be told."""
    sums = np.array(_on_shared_points(fields))
    if len(sums) < 3:
        return math.nan, math.nan
    order = steps.order or 2
    found = []
    for first, step in _leading_powers(order):
        depths = range(min(_DEEPEST, len(sums) - 1) + 1)
        limits = [steps.weights(powers_from(first, step, depth)) @ sums for depth in depths]
        *_, before, last = (math.dist(*pair) for pair in pairwise(limits))
        found.append((max(last, _LEAST_CHANGE * before), math.hypot(*limits[-1])))
    doubt, size = min(found)
    return size, doubt


def _on_shared_points(fields: Sequence[CompressedError | None]) -> list[list[float]]:
    """The sums of each field, or nothing unless all of them are known, and at the same points."""
    known = [field for field in fields if field is not None]
    is_shared = len(known) == len(fields) and len({field.points for field in known}) == 1
    return [field.sums for field in known] if is_shared else []
