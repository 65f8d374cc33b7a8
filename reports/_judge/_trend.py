"""Describe how the pairwise rates move on the finest meshes. Nothing here knows the expected order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from reports._judge._judgement import Behaviour
from reports._judge._levels import MeasuredLevel, has_one_ratio, rates, rounding, slope, spaced

# Changes of rate per halving of h.
FAINT = 0.025
"""A smaller change is no trend."""
LEVELLING = 0.04
"""A rise that has slowed to this has levelled off."""
JITTER = 0.06
"""A change that irregular meshes cause, and that is no trend unless it accelerates."""
SCATTER = 0.25
"""The largest change that is still noise if it undoes the one before."""
LEAP = 0.5
"""After a larger change, the last rate says little about the next."""

ACCELERATION = 1.5
"""A competing lower power makes each change at least this many times the one before."""
SLOWING = 0.85
"""A rate is on its way to an order if each change is at most this fraction of the one before."""
SAFETY = 1.25
"""The factor on an extrapolated change, as in the grid convergence index."""
STALL = 0.1
"""The rate below which the error has stopped falling."""


@dataclass(frozen=True, kw_only=True)
class Trend:
    """The rates of a series, and how they move."""

    levels: Sequence[MeasuredLevel]
    """Those that are far enough apart to show a trend."""
    rates: tuple[float, ...]
    changes: tuple[float, ...]
    """From each rate to the next, per halving of h."""
    shrink: float
    """The factor by which the changes are taken to shrink at each further halving."""
    rounding: float
    """How far the rounding of printed values may have moved the last rate."""
    behaviour: Behaviour
    rate: float
    """The least-squares slope over the steady levels, or else the last rate."""
    uncertainty: float
    asymptotic_range: tuple[float, float] | None

    @property
    def last(self) -> float:
        """The rate between the two finest levels."""
        return self.rates[-1]

    @property
    def change(self) -> float:
        """The last change of rate, which is negative for a fall."""
        return self.changes[-1]

    @property
    def change_before(self) -> float | None:
        """The change before the last; None on three levels."""
        return self.changes[-2] if len(self.changes) > 1 else None

    def describe(self) -> str:
        """The trend in words and numbers."""
        if self.behaviour is Behaviour.CONVERGED:
            return f"the rate is steady at {self.rate:.2f}"
        recent = ", ".join(f"{rate:z.2f}" for rate in self.rates[-3:])
        if self.behaviour is Behaviour.STALLED:
            verb = "grows" if self.last < -STALL else "has stopped falling"
            return f"the error {verb} (rates {recent})"
        verbs = {
            Behaviour.RISING: "is still rising",
            Behaviour.SETTLING: "is sinking",
            Behaviour.DRIFTING: "is drifting down",
            Behaviour.ERRATIC: "jumps about",
        }
        return f"the rate {verbs[self.behaviour]} ({recent})"


def find_trend(levels: Sequence[MeasuredLevel]) -> Trend:
    """The trend of positive errors on three or more well-spaced levels."""
    levels = spaced(levels)
    rounded_by = rounding(levels)
    all_rates = rates(levels)
    last = all_rates[-1]
    changes = _changes(levels)
    change = changes[-1]
    before = changes[-2] if len(changes) > 1 else None
    # A measured h is noisy itself, which moves a rate in proportion to its size.
    noisiness = 1.0 if has_one_ratio(levels) else max(1.0, last / 2)

    if last < STALL:
        behaviour = Behaviour.STALLED
    elif before is None:
        behaviour = _from_one_change(change / noisiness)
    else:
        behaviour = _from_two_changes(before / noisiness, change / noisiness, rounded_by)
    shrink = SLOWING if behaviour is Behaviour.DRIFTING else _shrink(before, change)

    if behaviour is Behaviour.CONVERGED:
        steady = _count_steady(all_rates, JITTER * noisiness)
        to_come = max(abs(change), abs(before or 0) / 4)
    else:
        steady = 1
        to_come = abs(remaining(change, max(shrink, 0.5)))
    fitted = levels[-steady - 1 :]
    rate = slope(fitted)
    spread = max(abs(other - rate) for other in all_rates[-steady:])
    return Trend(
        levels=levels,
        rates=all_rates,
        changes=changes,
        shrink=shrink,
        rounding=rounded_by,
        behaviour=behaviour,
        rate=rate,
        uncertainty=max(spread, abs(last - rate) + SAFETY * to_come) + rounded_by,
        asymptotic_range=(fitted[0].h, fitted[-1].h) if steady > 1 else None,
    )


def _count_steady(all_rates: Sequence[float], jitter: float) -> int:
    """How many of the finest rates are steady: the last two, and each before them that is near the last."""
    count = 2
    while count < len(all_rates) and abs(all_rates[-count - 1] - all_rates[-1]) <= jitter:
        count += 1
    return count


def _reverses(before: float, change: float) -> bool:
    return before * change < 0 and abs(before) > FAINT / 2


def _shrink(before: float | None, change: float) -> float:
    # With no second change to go by, the rate is taken to approach its order in proportion to h.
    if before is None or _reverses(before, change):
        return 0.5
    return SLOWING if abs(change) >= SLOWING * abs(before) else abs(change / before)


def remaining(change: float, shrink: float) -> float:
    """The sum of all further changes: Aitken's extrapolation."""
    return change * shrink / (1 - shrink)


def _changes(levels: Sequence[MeasuredLevel]) -> tuple[float, ...]:
    """The changes of rate per halving of h. Each rate belongs to the middle of its pair, in log h."""
    middles = [(math.log2(coarse.h) + math.log2(fine.h)) / 2 for coarse, fine in pairwise(levels)]
    # A change over more than one halving counts in full: it may all have come in the last of them.
    return tuple(
        (fine - coarse) / min(1.0, start - end)
        for (coarse, fine), (start, end) in zip(pairwise(rates(levels)), pairwise(middles), strict=True)
    )


def _from_one_change(change: float) -> Behaviour:
    if abs(change) <= JITTER:
        return Behaviour.CONVERGED
    if change > 0:
        return Behaviour.RISING
    return Behaviour.SETTLING if change >= -SCATTER else Behaviour.DRIFTING


def _from_two_changes(before: float, change: float, rounded_by: float) -> Behaviour:
    size = abs(change)
    accelerating = size >= ACCELERATION * abs(before)
    if size <= FAINT + rounded_by:
        return Behaviour.CONVERGED
    if _reverses(before, change):
        zigzag = size <= SCATTER and not accelerating and abs(before) <= LEAP
        if size <= JITTER + rounded_by or zigzag:
            return Behaviour.CONVERGED
        if change < 0:
            return Behaviour.DRIFTING
        return Behaviour.ERRATIC if accelerating and size > SCATTER else Behaviour.RISING
    if change > 0:
        return Behaviour.CONVERGED if size <= min(LEVELLING, SLOWING * before) else Behaviour.RISING
    if accelerating:
        return Behaviour.DRIFTING
    if size <= JITTER:
        return Behaviour.CONVERGED
    return Behaviour.SETTLING if size <= SLOWING * abs(before) else Behaviour.DRIFTING
