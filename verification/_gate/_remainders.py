"""What refinement leaves of the residual on each patch, and how well that is known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.linalg import norm

from verification._arrays import Array, Mask, nan_as_infinite
from verification._gate._differences import balances_in, local_sizes, observed_order, spacings, typical_sizes
from verification._gate._limits import TOLERABLE, limits_and_doubts
from verification._gate._richardson import Resolutions
from verification._sweep._record import Record

ITERATION = 5e-3
"""A residual under this share of the terms may be an iteration's, unless a term explains it."""
LEAST_MISTAKE = 3e-4
"""A smaller relative mistake in a term may be an iteration's too, as its residual can have a term's shape."""
_SUSPECT = 3
"""A residual of this many doubts is no pass. It fails at once if a term explains it."""
_JUDGED = 0.01
"""A patch is judged where its doubt is under this share of the terms."""
_FITTED = 0.05
"""Where the fit's own doubt is above this share of the terms, no residual means anything."""
_ROUGH = 0.1
"""A kink in a field leaves a residual whose fit is in doubt by more than this share of it."""
_VANISHING = 1e-3
"""Terms that fall with h count as zero once they are under this share of the fields' magnitudes."""
_LIKE_THE_REST = 0.03
"""A patch whose spacings are within this share of the whole mesh's takes those, which are steadier."""
LEAST_REFINEMENT = 1.05


@dataclass(frozen=True)
class Remainders:
    """Each array has the axes (patch, row), where a row is one component of an equation."""

    moments: Array
    """The limits, with a last axis for the test polynomials."""
    doubts: Array
    """Infinite where the meshes are too coarse, or are not refined."""
    sizes: Array
    """That of the terms."""
    fit_doubts: Array
    """The part of the doubt that is the fit's, and not the extrapolation's."""
    fit_stalls: Mask
    """Where that part does not fall with h, as it would if it came from the mesh."""
    established: Mask
    """Where the third finest mesh has most of the limit already. An iteration's residual grows instead."""
    vanishing: Mask
    """Where the terms are only discretization error, as in a uniform flow, so that the equation is 0 = 0."""

    @property
    def ratios(self) -> Array:
        """Each limit over its doubt."""
        return norm(self.moments, axis=-1) / self.doubts

    @property
    def fitted(self) -> Mask:
        return self.fit_doubts < _FITTED * self.sizes

    @property
    def significant(self) -> Mask:
        return (self.ratios > _SUSPECT) & self.fitted

    @property
    def judged(self) -> Mask:
        return self.significant | self.vanishing | (self.doubts <= _JUDGED * self.sizes)

    def largest_share(self, rows: slice) -> float:
        """The largest significant residual in these rows, as a share of the terms."""
        significant = self.significant[:, rows]
        lengths = norm(self.moments[:, rows][significant], axis=-1)
        return float((lengths / self.sizes[:, rows][significant]).max())

    def rough(self, rows: slice) -> Mask:
        """The significant residuals in these rows that may come from a kink in a field."""
        kinked = self.fit_stalls & (self.fit_doubts > _ROUGH * norm(self.moments, axis=-1))
        rough = np.zeros_like(kinked)
        rough[:, rows] = (self.significant & kinked)[:, rows]
        return rough

    def unjudged(self, where: Mask) -> "Remainders":
        return replace(self, doubts=np.where(where, np.inf, self.doubts), vanishing=self.vanishing & ~where)


def remainders_of(record: Record) -> Remainders:
    """The limit on each patch, by the degree of fit that leaves the least doubt."""
    *_, coarser, finest = balances_in(list(record.meshes.values()))
    by_level = [balances.residuals for balances in balances_in(list(record.grid.values()))]
    residuals = np.reshape(by_level, (len(record.sizes), len(record.steps), *finest.residuals.shape))
    limits, doubts = _limits_by_degree(record, residuals)
    doubts = nan_as_infinite(doubts + finest.fit_doubts)
    best = doubts.argmin(axis=1)[:, None]

    def at_best(by_degree: Array) -> Array:
        chosen = best.reshape(best.shape + (1,) * (by_degree.ndim - 3))
        return np.take_along_axis(by_degree, chosen, axis=1)[:, 0]

    sizes = typical_sizes(finest)
    floor = TOLERABLE * sizes + nan_as_infinite(finest.round_off) + np.finfo(float).tiny
    *_, coarser_h, finest_h = spacings(record)
    least_fall = np.sqrt(coarser_h / finest_h)
    terms_fall = least_fall * finest.sizes < coarser.sizes
    moments = np.nan_to_num(at_best(limits))
    third_finest = at_best(residuals[-3, -1])
    return Remainders(
        established=np.sum(moments * third_finest, axis=-1) > 0.5 * np.sum(moments**2, axis=-1),
        fit_stalls=least_fall * at_best(finest.fit_doubts) > at_best(coarser.fit_doubts),
        vanishing=terms_fall & (finest.sizes < _VANISHING * finest.magnitudes) & np.isfinite(at_best(doubts)),
        moments=moments,
        doubts=at_best(doubts) + floor,
        sizes=sizes,
        fit_doubts=nan_as_infinite(at_best(finest.fit_doubts)),
    )


def _limits_by_degree(record: Record, residuals: Array) -> tuple[Array, Array]:
    """The limits and doubts of residuals with the axes (mesh, time step, patch, degree, row, test)."""
    whole = spacings(record)
    order = observed_order(record)
    time = Resolutions(1 / np.maximum(record.steps, 1), None)
    limits = np.zeros(residuals.shape[2:])
    doubts = np.full(residuals.shape[2:-1], np.inf)
    for patch, own in enumerate(local_sizes(balances_in(list(record.meshes.values()))).T):
        sizes = whole if np.allclose(own, whole / whole[-1], rtol=_LIKE_THE_REST) else own
        counts = _usable_meshes(residuals[:, :, patch], sizes)
        for count in set(counts.flat) - {0, 1}:
            # Two meshes cannot show an order, so the lowest is assumed.
            space = Resolutions(sizes[-count:], order if count > 2 else 1)
            chosen = counts == count
            found = limits_and_doubts(residuals[-count:, :, patch][:, :, chosen], space, time)
            limits[patch, chosen], doubts[patch, chosen] = found
    return limits, doubts


def _usable_meshes(residuals: Array, sizes: Array) -> Any:
    """For each degree and row of one patch, how many of the finest meshes support it and are refined."""
    refined = np.append(sizes[:-1] > LEAST_REFINEMENT * sizes[1:], True) & np.isfinite(sizes)
    usable = np.isfinite(residuals).all(axis=(1, 4)) & refined[:, None, None]
    return np.cumprod(usable[::-1], axis=0).sum(axis=0)
