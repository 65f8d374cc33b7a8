"""Foretell how fine a level would decide a rate that is on its way to the expected order."""

from reports._judge._levels import Level
from reports._judge._models import shown_order
from reports._judge._trend import SLOWING, Trend, find_trend

_MOST_HALVINGS = 6


def deciding_size(trend: Trend, order: float) -> float | None:
    """The h at which the order would pass, if the rate goes on towards it as it last did."""
    before, distance = trend.rates[-2] - order, trend.last - order
    if not before or not 0 < distance / before < SLOWING:
        return None
    # The next power of h is seldom more than two above the order.
    shrink = max(distance / before, 1 / 4)
    levels = list(trend.levels)
    for _ in range(_MOST_HALVINGS):
        distance *= shrink
        levels.append(Level(levels[-1].h / 2, levels[-1].error / 2 ** (order + distance)))
        if levels[-1].error > 0 and shown_order(find_trend(levels), order) >= order:
            return levels[-1].h
    return None
