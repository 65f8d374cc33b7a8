"""Which orders a trend allows. Each model of the error that fits the finest levels gives an order.

A model yields the orders that it supports, tolerance included, and nothing if it does not fit.

A rate that has not settled counts only near a *natural order*: a whole number, or the expected order. Nothing
else depends on the expectation, so what passes a whole order passes every lower one.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reports._judge._levels import MeasuredLevel, slope
from reports._judge._trend import FAINT, JITTER, LEAP, SCATTER, SLOWING, Trend, find_trend, remaining

FALLING_TOLERANCE = 0.05
"""The tolerance on a falling rate, however high the order."""
NEAR = 0.3
"""How far from a natural order a rate is still taken to belong to it."""
GENTLE_FALL = 0.2
"""The largest fall from which three levels extrapolate to an order that is not natural."""


def tolerance(order: float) -> float:
    """How far below the order a steady rate may lie."""
    return min(0.1 * order, max(0.05, 0.025 * order))


def shown_order(trend: Trend, expected: float) -> float:
    """The highest order that some model supports, tolerance included. Zero if no model fits."""
    two_powers = _higher_power_added if trend.change < 0 else _higher_power_subtracted
    without_noise = max([0.0, *_one_power(trend), *two_powers(trend, expected)])
    if (trend.change_before or 0) > NEAR:
        without_noise = max(_after_leap(trend, without_noise, expected), default=0.0)
    return max([without_noise, *_scattered(trend, expected), *_jittered(trend, expected)])


def highest_order(trend: Trend) -> float:
    """The most that the rate could come to, tolerance included: a fall may be noise, and a rise may go on."""
    slack = tolerance(max(trend.last, 1.0))
    if trend.change > 0:
        gain = 2.5 * remaining(trend.change, max(trend.shrink, 0.5))
    else:
        gain = min(-trend.change, 2 * slack)
    earlier_noise = min(abs(trend.change_before or 0) / 4, slack)
    return trend.last + gain + earlier_noise + trend.rounding + slack


def _one_power(trend: Trend) -> Iterator[float]:
    """a·h^p: the rate does not move."""
    if abs(trend.change) <= FAINT + trend.rounding:
        yield _after_fall(trend) + tolerance(trend.last)


def _higher_power_added(trend: Trend, expected: float) -> Iterator[float]:
    """a·h^p + b·h^q with q > p: the rate falls. Four levels give both powers."""
    if trend.change_before is not None:
        # Orthogonal terms add in squares. Until the fall slows, that looks the same as a much lower power.
        exponent = 2 if trend.change > trend.change_before else 1
        yield _with_falling_tolerance(_lower_power(trend.levels[-4:], exponent))
    elif trend.change >= -GENTLE_FALL:
        yield _with_falling_tolerance(_after_fall(trend))
    elif trend.change >= -LEAP:
        yield from _natural_orders(_with_falling_tolerance(_after_fall(trend)), trend.last, expected)


def _higher_power_subtracted(trend: Trend, expected: float) -> Iterator[float]:
    """a·h^p − b·h^q with q > p: the rate rises, and either slows down or arrives at a natural order.

    A rise that does neither may come from a lower power of opposite sign, on its way to cancelling the error.
    """
    before = trend.change_before
    slack = tolerance(trend.last)
    if before is None:
        to_come = min(trend.change / 2, slack)
        largest_slow_rise = 2 * JITTER
        longest_arrival = LEAP
    else:
        credible = min(trend.change, 0.6 * before)
        to_come = min(remaining(credible, credible / before), 2 * slack) if credible > 0 else 0.0
        largest_slow_rise = SLOWING * before
        longest_arrival = max(largest_slow_rise, 0) + 3 * slack
    order = trend.last + to_come + slack
    if trend.change <= largest_slow_rise:
        yield order

    previous = trend.rates[-2]
    for natural in _natural_orders(order, trend.last, expected):
        was_near = previous >= natural - longest_arrival
        # The mean of the last two rates is no more than jitter above the order.
        stays_below = previous <= 2 * (natural + JITTER) - trend.last
        if was_near and stays_below:
            yield natural


def _after_leap(trend: Trend, order: float, expected: float) -> Iterator[float]:
    """An error that changes sign makes the rate leap too, and stay high for a level or two.

    So the rate must have landed on a natural order, or be rising to one ever more slowly.
    """
    before_leap = trend.changes[-3] if len(trend.changes) > 2 else LEAP
    slowing = trend.changes[-2] <= before_leap
    for natural in _natural_orders(order, trend.last, expected):
        landed = all(abs(rate - natural) <= tolerance(natural) for rate in trend.rates[-2:])
        if landed or (slowing and trend.last <= natural + JITTER):
            yield natural


def _scattered(trend: Trend, expected: float) -> Iterator[float]:
    """a·h^p with noise: the rate zigzags about a natural order, and a fitted slope stands in for it."""
    for count in range(3, min(len(trend.rates), 5) + 1):
        changes = trend.changes[1 - count :]
        fitted = slope(trend.levels[-count - 1 :])
        zigzags = min(changes) < 0 and max(changes) > 0
        if zigzags and all(abs(rate - fitted) <= SCATTER for rate in trend.rates[-count:]):
            finest = slope(trend.levels[-3:])
            if trend.change < 0:
                finest -= FAINT
            lowest = min(fitted + FAINT, finest)
            yield from _natural_orders(lowest + tolerance(lowest), max(fitted, trend.last), expected)


def _jittered(trend: Trend, expected: float) -> Iterator[float]:
    """The coarser levels showed an order already, and the finest keeps near it.

    This is the most lenient model. It cannot decide a series that was undecided, so adding meshes until there
    is a verdict gives it no further chances.
    """
    if trend.change_before is None:
        return
    # What is not jitter may be the start of a drift.
    order = _with_falling_tolerance(_after_fall(trend) + min(0, trend.change + FALLING_TOLERANCE))
    candidates = [order] if trend.change >= -JITTER else _natural_orders(order, trend.last, expected)
    if not candidates:
        return
    on_coarser = shown_order(find_trend(trend.levels[-7:-1]), expected)
    if trend.change <= JITTER + trend.rounding or trend.last <= on_coarser:
        yield min(max(candidates), on_coarser)


def _natural_orders(order: float, rate: float, expected: float) -> list[float]:
    """The natural orders that `order` reaches, and that `rate` is not well above."""
    return [natural for natural in (math.floor(order), expected) if rate - NEAR <= natural <= order]


def _with_falling_tolerance(rate: float) -> float:
    return rate + min(0.1 * rate, FALLING_TOLERANCE)


def _after_fall(trend: Trend) -> float:
    """The last rate, less what is still to come of a fall.

    That is a third of the fall where its cause is two orders higher, and more where the fall is large.
    """
    return trend.last + min(0.0, 0.38 * trend.change, 0.5 * trend.change + FAINT / 2)


def _lower_power(levels: Sequence[MeasuredLevel], m: int) -> float:
    """The smaller order in error^m = (a·h^p)^m + (b·h^q)^m, by Prony's method on four levels."""
    x = [-math.log(level.h) for level in levels]
    y = [math.log(level.error) for level in levels]
    # The method needs even ratios of h.
    step = (x[3] - x[0]) / 3
    even = [_interpolate(x, y, x[0] + k * step) for k in range(4)]

    # The three ratios of error^m from level to level. Over the middle one, they cannot overflow.
    log_ratios = [m * (fine - coarse) for coarse, fine in pairwise(even)]
    log_first = log_ratios[0] - log_ratios[1]
    log_last = log_ratios[2] - log_ratios[1]
    if not (-50 < log_first < -1e-9 and 0 < log_last < 50):
        return -math.inf

    # The ratios of the two powers are the roots of z² − total·z + product. The lower power has the larger.
    first = math.exp(log_first)
    last = math.exp(log_last)
    product = (last - 1) / (1 / first - 1)
    total = 1 + product / first
    root = (total + math.sqrt(max(0.0, total**2 - 4 * product))) / 2
    return -(math.log(root) + log_ratios[1]) / (step * m)


def _interpolate(x: Sequence[float], y: Sequence[float], at: float) -> float:
    """Lagrange's polynomial through the points. SciPy has one, but takes longer to load than a judgement."""
    summands = []
    for i in range(len(x)):
        basis = math.prod((at - x[j]) / (x[i] - x[j]) for j in range(len(x)) if j != i)
        summands.append(y[i] * basis)
    return sum(summands)
