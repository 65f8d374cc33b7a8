"""Which orders a trend allows. Each model of the error that fits the finest levels gives an order.

Unsettled rates count only near a natural order: a whole number, or the expected one. Nothing else depends on
the expectation, so what passes a whole order passes every lower one.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reports._judge._levels import Level, slope
from reports._judge._trend import FAINT, JITTER, LEAP, SCATTER, SLOWING, Trend, find_trend, remaining

SAG = 0.05
"""The tolerance on a falling rate, however high the order."""
NEAR = 0.3
"""How far from a natural order a rate is still taken to belong to it."""
GENTLE = 0.2
"""The largest fall from which three levels extrapolate to an order that is not natural."""


def tolerance(order: float) -> float:
    """How far below the order a steady rate may lie."""
    return min(0.1 * order, max(0.05, 0.025 * order))


def shown_order(trend: Trend, expected: float) -> float:
    """The highest order that some model supports, tolerance included. Zero if no model fits."""
    two_powers = _higher_power_added if trend.change < 0 else _higher_power_subtracted
    smooth = max([0.0, *_one_power(trend), *two_powers(trend, expected)])
    if (trend.before or 0) > NEAR:
        smooth = max(_after_leap(trend, smooth, expected), default=0.0)
    return max([smooth, *_scattered(trend, expected), *_jittered(trend, expected)])


def highest_order(trend: Trend) -> float:
    """The most that the rate could come to, tolerance included: a fall may be noise, and a rise may go on."""
    slack = tolerance(max(trend.last, 1.0))
    rise = 2.5 * remaining(trend.change, max(trend.shrink, 0.5))
    unrest = min(abs(trend.before or 0) / 4, slack)
    return (
        trend.last
        + (rise if trend.change > 0 else min(-trend.change, 2 * slack))
        + unrest
        + trend.blur
        + slack
    )


def _one_power(trend: Trend) -> Iterator[float]:
    """a·h^p: the rate does not move."""
    if abs(trend.change) <= FAINT + trend.blur:
        yield _after_fall(trend) + tolerance(trend.last)


def _higher_power_added(trend: Trend, expected: float) -> Iterator[float]:
    """a·h^p + b·h^q with q > p: the rate falls. Four levels give both powers."""
    if trend.before is not None:
        # Orthogonal terms add in squares. Until the fall slows, that looks the same as a much lower power.
        yield _falling(_lower_power(trend.levels[-4:], 2 if trend.change > trend.before else 1))
    elif trend.change >= -GENTLE:
        yield _falling(_after_fall(trend))
    elif trend.change >= -LEAP:
        yield from _natural(_falling(_after_fall(trend)), trend.last, expected)


def _higher_power_subtracted(trend: Trend, expected: float) -> Iterator[float]:
    """a·h^p − b·h^q with q > p: the rate rises, and either slows down or arrives at a natural order.

    A rise that does neither may come from a lower power of opposite sign, on its way to cancelling the error.
    """
    change, before, slack = trend.change, trend.before, tolerance(trend.last)
    if before is None:
        to_come, smooth, reach = min(change / 2, slack), 2 * JITTER, LEAP
    else:
        credible = min(change, 0.6 * before)
        to_come = min(remaining(credible, credible / before), 2 * slack) if credible > 0 else 0.0
        smooth = SLOWING * before
        reach = max(smooth, 0) + 3 * slack
    order, previous = trend.last + to_come + slack, trend.rates[-2]
    if change <= smooth:
        yield order
    for natural in _natural(order, trend.last, expected):
        if natural - reach <= previous <= 2 * (natural + JITTER) - trend.last:
            yield natural


def _after_leap(trend: Trend, order: float, expected: float) -> Iterator[float]:
    """An error that changes sign makes the rate leap too, and stay high for a level or two.

    So the rate must have landed on a natural order, or be rising to one ever more slowly.
    """
    slowing = trend.changes[-2] <= (trend.changes[-3] if len(trend.changes) > 2 else LEAP)
    for natural in _natural(order, trend.last, expected):
        landed = all(abs(rate - natural) <= tolerance(natural) for rate in trend.rates[-2:])
        if landed or (slowing and trend.last <= natural + JITTER):
            yield natural


def _scattered(trend: Trend, expected: float) -> Iterator[float]:
    """a·h^p with noise: the rate zigzags about a natural order, and a fitted slope stands in for it."""
    for count in range(3, min(len(trend.rates), 5) + 1):
        changes, fitted = trend.changes[1 - count :], slope(trend.levels[-count - 1 :])
        if min(changes) < 0 < max(changes) and all(abs(r - fitted) <= SCATTER for r in trend.rates[-count:]):
            lowest = min(fitted + FAINT, slope(trend.levels[-3:]) - FAINT * (trend.change < 0))
            yield from _natural(lowest + tolerance(lowest), max(fitted, trend.last), expected)


def _jittered(trend: Trend, expected: float) -> Iterator[float]:
    """The coarser levels showed an order already, and the finest keeps near it.

    This is the most lenient model. It cannot decide a series that was undecided, so adding meshes until there
    is a verdict gives it no further chances.
    """
    if trend.before is None:
        return
    # What is not jitter may be the start of a drift.
    order = _falling(_after_fall(trend) + min(0, trend.change + SAG))
    for kept in [order] if trend.change >= -JITTER else _natural(order, trend.last, expected):
        coarser = shown_order(find_trend(trend.levels[-7:-1]), expected)
        if trend.change <= JITTER + trend.blur or trend.last <= coarser:
            yield min(kept, coarser)


def _natural(order: float, rate: float, expected: float) -> list[float]:
    """The natural orders that `order` reaches, and that `rate` is not well above."""
    return [natural for natural in (math.floor(order), expected) if rate - NEAR <= natural <= order]


def _falling(rate: float) -> float:
    return rate + min(0.1 * rate, SAG)


def _after_fall(trend: Trend) -> float:
    """The last rate, less what is still to come of a fall.

    That is a third of the fall where its cause is two orders higher, and more where the fall is large.
    """
    return trend.last + min(0.0, 0.38 * trend.change, 0.5 * trend.change + FAINT / 2)


def _lower_power(levels: Sequence[Level], power: int) -> float:
    """The smaller order in error^power = (a·h^p)^power + (b·h^q)^power, by Prony's method on four levels."""
    x = [-math.log(level.h) for level in levels]
    y = [math.log(level.error) for level in levels]
    step = (x[3] - x[0]) / 3

    def cubic(at: float) -> float:
        return sum(
            y[i] * math.prod((at - x[j]) / (x[i] - x[j]) for j in range(4) if j != i) for i in range(4)
        )

    # The method needs even ratios. Scaled by the middle one, the ratios of the errors cannot overflow.
    drops = [power * (fine - coarse) for coarse, fine in pairwise(cubic(x[0] + k * step) for k in range(4))]
    if not -50 < drops[0] - drops[1] < -1e-9 < 0 < drops[2] - drops[1] < 50:
        return -math.inf
    first, last = math.exp(drops[0] - drops[1]), math.exp(drops[2] - drops[1])
    product = (last - 1) / (1 / first - 1)
    total = 1 + product / first
    root = (total + math.sqrt(max(0.0, total**2 - 4 * product))) / 2
    return -(math.log(root) + drops[1]) / (step * power)
