"""The parts of a residual that stay, and that fall like h or like dt."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.linalg import norm

from verification._arrays import Array, Mask
from verification._gate._limits import SIGNIFICANT, limits_and_doubts
from verification._gate._placing._site_bench import SiteBench
from verification._gate._richardson import Resolutions
from verification._gate._sizes import mesh_sizes
from verification._solvers._patches._records import SiteFits
from verification._sweep._record import Record

Falling = Literal["stays", "h", "dt"]
"""What a residual does under refinement: it stays, or falls like h or like dt."""
_SUSPECT = 3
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
        return norm(self.moments, axis=-1)

    @property
    def known(self) -> Mask:
        """Where the meshes support a fit."""
        return np.isfinite(self.doubts)

    @property
    def significant(self) -> Mask:
        return self.lengths > SIGNIFICANT * self.doubts

    @property
    def suspect(self) -> Mask:
        """Where it counts if a candidate accounts for it."""
        return self.lengths > _SUSPECT * self.doubts

    @property
    def ratio(self) -> float:
        return float((self.lengths / self.doubts).max())

    def with_floor(self, floor: Array | float) -> "Lead":
        return replace(self, doubts=self.doubts + np.nan_to_num(floor, nan=np.inf) + np.finfo(float).tiny)


class Residuals:
    """One residual in every solve of a record."""

    def __init__(self, record: Record, bench: SiteBench, residual: Callable[[SiteFits], Array]) -> None:
        """`residual` gives the values for one solve, with the axes (degree, event, row)."""
        values = [residual(outcome.site_fits) for outcome in record.grid.values() if outcome.site_fits]
        moments = bench.moments(np.array(values))
        self._moments = moments.reshape(len(record.sizes), len(record.steps), *moments.shape[1:])
        self._h = np.array(mesh_sizes(record.meshes))
        self._dt = 1 / np.maximum(record.steps, 1)
        self._orders = [
            min((order.order or 2 for order in orders.values()), default=None)
            for orders in (record.expected.orders, record.expected.time_orders)
        ]
        self._pointwise = _POINTWISE * bench.size(np.diff(values[-1], axis=0))

    def lead(self, falling: Falling, first_order: bool = False) -> Lead:
        """`first_order` says that a part of the error is known to fall only like h or dt."""
        moments = self._moments
        h = self._h
        dt = self._dt
        once = Resolutions(np.ones(1), None)
        if falling == "stays":
            in_space, in_time = (1, 1) if first_order else self._orders
            if len(h) == 1:
                return self._limit(falling, moments.swapaxes(0, 1), Resolutions(dt, in_time), once)
            return self._limit(falling, moments, Resolutions(h, in_space), Resolutions(dt, in_time))
        along, sizes = (moments[:, -1:], h) if falling == "h" else (moments[-1][:, None], dt)
        shares = (sizes / sizes[-1]).reshape(-1, 1, 1, 1, 1, 1)
        # A quotient is the better known. In a difference, whatever does not fall with these sizes cancels.
        quotient = self._limit(falling, along / shares, Resolutions(sizes, 1), once)
        slopes = np.diff(along, axis=0) / np.diff(shares, axis=0)
        difference = self._limit(falling, slopes, Resolutions(sizes[1:] + sizes[:-1], 1), once)
        better = quotient.doubts < difference.doubts
        limits = np.where(better[..., None], quotient.moments, difference.moments)
        return Lead(falling, limits, np.minimum(quotient.doubts, difference.doubts))

    def _limit(self, falling: Falling, moments: Array, axis: Resolutions, other: Resolutions) -> Lead:
        """The limit on each site, by the degree that leaves the least doubt."""
        counts = np.cumprod(np.isfinite(moments[::-1]).all(axis=(1, -1)), axis=0).sum(axis=0)
        limits, doubts = np.full(moments.shape[2:], np.nan), np.full(counts.shape, np.inf)
        for count in set(counts.flat) - {0, 1}:
            chosen = counts == count
            finest = replace(axis, sizes=axis.sizes[-count:])
            limits[chosen], doubts[chosen] = limits_and_doubts(moments[-count:, :, chosen], finest, other)
        changes = norm(np.diff(moments[-1, -1], axis=0), axis=-1) + self._pointwise
        unknown = np.full_like(changes[:1], np.nan)
        to_next, from_last = np.concatenate([changes, unknown]), np.concatenate([unknown, changes])
        doubts = np.nan_to_num(
            doubts + np.where(np.isnan(to_next), from_last, to_next), nan=np.inf, posinf=np.inf
        )
        best = doubts.argmin(axis=0)[None]
        limit = np.take_along_axis(limits, best[..., None], axis=0)[0]
        return Lead(falling, np.nan_to_num(limit), doubts.min(axis=0))
