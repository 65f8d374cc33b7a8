"""Whether an error falls faster than any power of h, as that of a spectral method does.

If the error is like exp(−c/h), its rate grows linearly with 1/h. The rate of a fixed order levels off.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from reports._judge._judgement import Behaviour
from reports._judge._levels import Level, rates, spaced
from reports._judge._models import highest_order
from reports._judge._rules import FIND_STALL, Ruling, describe
from reports._judge._screen import BLOW_UP, scale_of
from reports._judge._trend import Trend
from reports._judge._wording import WORDING
from reports._records import EXPONENTIAL_RATE, Series

_LEAST_GROWTH = 0.6
"""The power of 1/h like which the rate must grow. That of a fixed order grows so only while it is low."""
_LEAST_SLOPE = 0.8
"""A power beside the exponential adds a constant to the rate. Its slope in 1/h must then keep this share."""
_LEAST_RISE = 1.08
"""A rate that grows by a smaller factor could be noise."""
_PLUNGE = 17
"""The widest stencils in use have order 16, so a fall to round-off at this rate need show no rise."""
_FLOORS = (1e-13, 1e-9)
"""Shares of the field: round-off itself, and what it leaves with the condition of a spectral matrix."""
_FIND_POWER = (
    "Look for a part of fixed order: a boundary condition, a quadrature rule, an interpolation or a time "
    "step, or a solution that is not smooth."
)


def exponential_fall(levels: Sequence[Level], series: Series) -> list[Level] | None:
    """The levels on which the error falls exponentially, up to the first at its floor, or else None."""
    if len(levels) < 3 or not all(math.isfinite(rate) for rate in rates(levels)):
        return None
    size = series.scale or min(scale_of(series), 1)
    falls = (_fall_to(max(2 * series.floor, share * size), levels, series) for share in _FLOORS)
    return next(filter(None, falls), None)


def _fall_to(floor: float, levels: Sequence[Level], series: Series) -> list[Level] | None:
    above = list(levels)
    while above and above[-1].error <= floor:
        above.pop()
    at_floor = len(levels) - len(above)
    falling = spaced(levels[: len(above) + 1])
    # A coarse mesh that blew up gives high rates too.
    while falling and falling[0].error > BLOW_UP * (series.scale or 1):
        falling.pop(0)
    found = rates(falling)
    # The floor may have cut the last rate short.
    candidates = [falling, falling[:-1]] if at_floor else [falling]
    if any(_rises_high(candidate) for candidate in candidates):
        return falling
    return falling if at_floor > 1 and 0 < len(found) <= 2 and max(found) >= _PLUNGE else None


def rule_on_a_power(trend: Trend, series: Series) -> Ruling:
    """The verdict on errors that are expected to fall exponentially, and that `exponential_fall` refuses."""
    found = describe(trend)
    if trend.behaviour is Behaviour.STALLED:
        return Ruling("fail", found, FIND_STALL)
    levelled = trend.behaviour is Behaviour.CONVERGED or highest_order(trend) < EXPONENTIAL_RATE
    if levelled and not _rises(trend.levels[-3:]):
        return Ruling("fail", f"{found}, so the error falls like a power, not exponentially", _FIND_POWER)
    reason = f"{found}; an exponential fall shows once a rising rate has passed {EXPONENTIAL_RATE}"
    return Ruling("inconclusive", reason, f"{WORDING[series.refined].refine}.")


def _rises_high(levels: Sequence[Level]) -> bool:
    if len(levels) < 3:
        return False
    before, last = rates(levels[-3:])
    # One high rate alone could be an error that changes its sign.
    return last >= EXPONENTIAL_RATE and before >= EXPONENTIAL_RATE / 3 and _rises(levels[-4:])


def _rises(levels: Sequence[Level]) -> bool:
    """Whether the rates grow as those of an exponential fall do, with or without a power beside it."""
    import numpy as np

    found = np.array(rates(levels))
    cells = np.array([(coarse.h * fine.h) ** -0.5 for coarse, fine in pairwise(levels)])
    if (found <= 0).any() or (found[1:] < _LEAST_RISE * found[:-1]).any():
        return False
    growth = found[1:] / found[:-1]
    slopes = np.diff(found) / np.diff(cells)
    is_linear = len(slopes) > 1 and slopes[-1] >= _LEAST_SLOPE * slopes[-2]
    return bool(is_linear or (growth >= (cells[1:] / cells[:-1]) ** _LEAST_GROWTH).all())
