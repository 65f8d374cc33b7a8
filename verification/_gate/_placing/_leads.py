"""The parts of a residual that stay, and that fall like h or like dt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.linalg import norm

from reports import Expectation
from verification._arrays import Array, Mask, nan_as_infinite, to_next_or_from_last
from verification._gate._limits import SIGNIFICANT, limits_and_doubts
from verification._gate._placing._site_bench import SiteBench
from verification._gate._richardson import Resolutions
from verification._gate._sizes import mesh_sizes
from verification._solvers._patches._records import SiteFits
from verification._sweep._record import Record

Falling = Literal["stays", "h", "dt"]
"""What a residual does under refinement: it stays, or falls like h or like dt."""
_ONE_LEVEL = Resolutions(np.ones(1), None)
_SUSPECT = 3
"""The doubts from which a residual counts, if a candidate accounts for it."""
_POINTWISE = 0.1
"""The share of a residual's change from point to point, from one degree to the next, that is in doubt."""


@dataclass(frozen=True)
class Lead:
    """The leading part of a residual that falls in one way, as large as it is in the finest solve.

    Its axes are (site, component, test polynomial).
    """

    falling: Falling
    moments: Array
    doubts: Array
    """Infinite where nothing is known."""

    @property
    def lengths(self) -> Array:
        """The size of the residual, by (site, component)."""
        return norm(self.moments, axis=-1)

    @property
    def known(self) -> Mask:
        """Where the meshes support a fit."""
        return np.isfinite(self.doubts)

    @property
    def significant(self) -> Mask:
        """Where it counts even if no candidate accounts for it."""
        return self.lengths > SIGNIFICANT * self.doubts

    @property
    def suspect(self) -> Mask:
        """Where it counts if a candidate accounts for it."""
        return self.lengths > _SUSPECT * self.doubts

    @property
    def ratio(self) -> float:
        """The largest residual, in doubts."""
        return float((self.lengths / self.doubts).max())

    def with_floor(self, floor: Array | float) -> "Lead":
        """The lead with this much more doubt."""
        return replace(self, doubts=self.doubts + nan_as_infinite(floor) + np.finfo(float).tiny)


class Residuals:
    """One residual in every solve of a record."""

    def __init__(self, record: Record, bench: SiteBench, residual: Callable[[SiteFits], Array]) -> None:
        """`residual` gives the values for one solve, with the axes (degree, event, row)."""
        values = [residual(outcome.site_fits) for outcome in record.grid.values() if outcome.site_fits]
        moments = bench.moments(np.array(values))
        self._moments = moments.reshape(len(record.sizes), len(record.steps), *moments.shape[1:])
        """By (mesh, time step, degree, site, component, test polynomial)."""
        self._h = np.array(mesh_sizes(record.meshes))
        self._dt = 1 / np.maximum(record.steps, 1)
        self._orders = _least_order(record.expected.orders), _least_order(record.expected.time_orders)
        self._pointwise = _POINTWISE * bench.size(np.diff(values[-1], axis=0))

    def lead(self, falling: Falling, first_order: bool = False) -> Lead:
        """`first_order` says that a part of the error is known to fall only like h or dt."""
        if falling == "h":
            return self._first_order_part(falling, self._moments[:, -1:], self._h)
        if falling == "dt":
            return self._first_order_part(falling, self._moments[-1][:, None], self._dt)
        in_space, in_time = (1, 1) if first_order else self._orders
        steps = Resolutions(self._dt, in_time)
        if len(self._h) == 1:
            return self._limit(falling, self._moments.swapaxes(0, 1), steps)
        return self._limit(falling, self._moments, Resolutions(self._h, in_space), steps)

    def _first_order_part(self, falling: Falling, moments: Array, sizes: Array) -> Lead:
        """The part in proportion to the sizes, as the limit of a quotient or of a difference quotient.

        A quotient is the better known. In a difference, whatever does not fall with these sizes cancels.
        """
        shares = (sizes / sizes[-1]).reshape(-1, 1, 1, 1, 1, 1)
        quotient = self._limit(falling, moments / shares, Resolutions(sizes, 1))
        slopes = np.diff(moments, axis=0) / np.diff(shares, axis=0)
        difference = self._limit(falling, slopes, Resolutions(sizes[1:] + sizes[:-1], 1))
        better = quotient.doubts < difference.doubts
        limits = np.where(better[..., None], quotient.moments, difference.moments)
        return Lead(falling, limits, np.minimum(quotient.doubts, difference.doubts))

    def _limit(
        self, falling: Falling, moments: Array, axis: Resolutions, other: Resolutions = _ONE_LEVEL
    ) -> Lead:
        """The limit on each site, by the degree that leaves the least doubt."""
        is_fitted = np.isfinite(moments).all(axis=(1, -1))
        # For each degree, site and component, the number of finest levels that all have a fit.
        counts = np.cumprod(np.flip(is_fitted, axis=0), axis=0).sum(axis=0)
        limits = np.full(moments.shape[2:], np.nan)
        doubts = np.full(counts.shape, np.inf)
        for count in set(counts.flat) - {0, 1}:
            chosen = counts == count
            finest = replace(axis, sizes=axis.sizes[-count:])
            limits[chosen], doubts[chosen] = limits_and_doubts(moments[-count:, :, chosen], finest, other)
        between_degrees = norm(np.diff(moments[-1, -1], axis=0), axis=-1) + self._pointwise
        doubts = nan_as_infinite(doubts + to_next_or_from_last(between_degrees))
        best = doubts.argmin(axis=0)[None]
        limit = np.take_along_axis(limits, best[..., None], axis=0)[0]
        return Lead(falling, np.nan_to_num(limit), doubts.min(axis=0))


def _least_order(expectations: Mapping[str, Expectation]) -> float | None:
    """The least of the expected orders. An exponential fall counts as order 2."""
    return min((expectation.order or 2 for expectation in expectations.values()), default=None)
