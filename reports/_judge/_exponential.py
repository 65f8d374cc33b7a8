"""Whether an error falls faster than any power of h, as that of a spectral method does.

If the error is like exp(−c/h), its rate grows linearly with 1/h. The rate of a fixed order levels off.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from reports._judge._judgement import Behaviour, Judgement
from reports._judge._levels import MeasuredLevel, down_to, level_name, levels_of, rates, spaced
from reports._judge._models import highest_order
from reports._judge._rulings import Ruling, from_rulings, gated_orders
from reports._judge._screen import BLOW_UP, scale_of
from reports._judge._trend import Trend
from reports._judge._wording import FIND_STALL, WORDING
from reports._records import EXPONENTIAL_RATE, Series

_LEAST_GROWTH = 0.6
"""The rate must grow like this power of 1/h. That of a fixed order does so only while it is low."""
_LEAST_SLOPE = 0.8
"""A power beside the exponential adds a constant to the rate. Its slope in 1/h must then keep this share."""
_LEAST_RISE = 1.08
"""A rate that grows by a smaller factor could be noise."""
_PLUNGE = 17
"""The widest stencils in use have order 16, so a fall to round-off at this rate need show no rise."""
_HIGHEST_FLOOR = 1e-9
"""The share of the field's size that round-off may reach, with a spectral matrix's condition number."""
_FIND_POWER = (
    "Look for a part of fixed order: a boundary condition, a quadrature rule, an interpolation or a time "
    "step, or a solution that is not smooth."
)


def exponential_fall(levels: Sequence[MeasuredLevel], series: Series) -> list[MeasuredLevel] | None:
    """The levels on which the error falls exponentially, up to the first at its floor, or else None."""
    if len(levels) < 3 or not all(math.isfinite(rate) for rate in rates(levels)):
        return None
    scale = series.scale or min(scale_of(series), 1)
    # Any error that is small enough may be the first at the floor.
    small = sorted(level.error for level in levels if level.error <= _HIGHEST_FLOOR * scale)
    for floor in (0, *small):
        falling = _fall_to(max(2 * series.floor, floor), levels, series)
        if falling:
            return falling
    return None


def judge_exponential_fall(series: Series, falling: list[MeasuredLevel]) -> Judgement:
    """The judgement on errors that fall faster than any power, and so meet every order."""
    listed = ", ".join(f"{rate:.1f}" for rate in rates(falling[-4:]))
    found = f"the error falls faster than any power (rates {listed})"
    if falling[-1] != levels_of(series)[-1]:
        found += f", until it reaches its floor at {level_name(series, falling[-1].h)}"
    rulings = dict.fromkeys(gated_orders(series.expectation), Ruling("pass", found))
    return from_rulings(
        series, rulings, description=found, behaviour=Behaviour.EXPONENTIAL, rate=max(rates(falling))
    )


def _fall_to(floor: float, levels: Sequence[MeasuredLevel], series: Series) -> list[MeasuredLevel] | None:
    above = down_to(floor, levels)
    count_at_floor = len(levels) - len(above)
    falling = spaced(levels[: len(above) + 1])
    # A coarse mesh that blew up gives high rates too.
    while falling and falling[0].error > BLOW_UP * (series.scale or 1):
        falling.pop(0)
    if _rises_high(falling):
        return falling
    # The floor may have cut the last rate short.
    if count_at_floor and _rises_high(falling[:-1]):
        return falling
    if count_at_floor > 1 and len(falling) in (2, 3) and max(rates(falling)) >= _PLUNGE:
        return falling
    return None


def rule_on_a_power(trend: Trend, series: Series) -> Ruling:
    """The verdict on errors that are expected to fall exponentially, and that `exponential_fall` refuses."""
    found = trend.describe()
    if trend.behaviour is Behaviour.STALLED:
        return Ruling("fail", found, FIND_STALL)
    levelled = trend.behaviour is Behaviour.CONVERGED or highest_order(trend) < EXPONENTIAL_RATE
    if levelled and not _rises(trend.levels[-3:]):
        return Ruling("fail", f"{found}, so the error falls like a power, not exponentially", _FIND_POWER)
    reason = f"{found}; an exponential fall shows once a rising rate has passed {EXPONENTIAL_RATE}"
    return Ruling("inconclusive", reason, f"{WORDING[series.refined].refine}.")


def _rises_high(levels: Sequence[MeasuredLevel]) -> bool:
    """Whether the rates grow as those of an exponential fall do, and have passed that of any fixed order."""
    if len(levels) < 3:
        return False
    before, last = rates(levels[-3:])
    # One high rate alone could be an error that changes its sign.
    return last >= EXPONENTIAL_RATE and before >= EXPONENTIAL_RATE / 3 and _rises(levels[-4:])


def _rises(levels: Sequence[MeasuredLevel]) -> bool:
    """Whether the rates grow as those of an exponential fall do, with or without a power beside it."""
    import numpy as np

    found = np.array(rates(levels))
    # Each rate belongs to the geometric mean of 1/h on its two levels.
    cells = np.array([(coarse.h * fine.h) ** -0.5 for coarse, fine in pairwise(levels)])
    if (found <= 0).any() or (found[1:] < _LEAST_RISE * found[:-1]).any():
        return False
    growth = found[1:] / found[:-1]
    slopes = np.diff(found) / np.diff(cells)
    is_linear = len(slopes) > 1 and slopes[-1] >= _LEAST_SLOPE * slopes[-2]
    least_growth = (cells[1:] / cells[:-1]) ** _LEAST_GROWTH
    return bool(is_linear or (growth >= least_growth).all())
