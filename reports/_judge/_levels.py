"""Arithmetic on the levels of a refinement study, coarse to fine."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from statistics import linear_regression
from typing import Any, NamedTuple

from reports._judge._wording import WORDING
from reports._records import PER_MESH, Series


class Level(NamedTuple):
    h: float
    error: float


def sizes(series: Series) -> Sequence[float]:
    """What the rates are taken against: h, or exp(−degree), so that they are exponential rates."""
    return series.h if series.degrees is None else [math.exp(-degree) for degree in series.degrees]


def place(series: Series, size: float) -> str:
    """The name of a level for a message, from its entry in `sizes`."""
    symbol = WORDING[series.refined].size
    return f"{symbol} = {size:.4g}" if series.degrees is None else f"degree {-math.log(size):zg}"


def coarse_to_fine(series: Series) -> Series:
    """The same series with falling h, and plain floats in place of any other kind of number."""
    h = sizes(series)
    order = sorted(range(len(h)), key=lambda k: (math.isnan(h[k]), -float(h[k])))
    columns: dict[str, Any] = {
        key: tuple(None if values[k] is None else float(values[k]) for k in order)
        for key in PER_MESH
        if (values := getattr(series, key)) is not None
    }
    return replace(series, **columns)


def rates(levels: Sequence[Level]) -> tuple[float, ...]:
    """log(e_k / e_k+1) / log(h_k / h_k+1) for each pair of neighbours; NaN where that is undefined."""
    return tuple(_rate(coarse, fine) for coarse, fine in pairwise(levels))


def _rate(coarse: Level, fine: Level) -> float:
    if not all(0 < value < math.inf for value in (*coarse, *fine)):
        return math.nan
    step = math.log(coarse.h) - math.log(fine.h)
    return (math.log(coarse.error) - math.log(fine.error)) / step if step else math.nan


def slope(levels: Sequence[Level]) -> float:
    """The least-squares slope of log error against log h."""
    return linear_regression([math.log(h) for h, _ in levels], [math.log(e) for _, e in levels]).slope


def spaced(levels: Sequence[Level]) -> list[Level]:
    """The levels that are far enough apart to show a trend, counted from the finest."""
    for ratio in (1.4, 1.15):
        kept = [levels[-1]]
        for level in reversed(levels[:-1]):
            if level.h >= ratio * kept[-1].h:
                kept.append(level)
        if len(kept) >= 4:
            break
    return kept[::-1]


def is_even(levels: Sequence[Level]) -> bool:
    """Whether every refinement is by the same ratio."""
    ratios = [coarse.h / fine.h for coarse, fine in pairwise(levels)]
    return math.isclose(min(ratios), max(ratios))


def rounding(levels: Sequence[Level]) -> float:
    """How far the rounding of printed values may have moved the finest pairwise rate."""
    h, errors = zip(*levels, strict=True)
    # Sizes such as 0.5, 0.25, 0.125 are short because they are exact.
    in_h = 0.0 if is_even(levels) else _relative_rounding(h)
    return (_relative_rounding(errors) + abs(rates(levels[-2:])[0]) * in_h) / math.log(h[-2] / h[-1])


def _relative_rounding(column: Sequence[float]) -> float:
    """Half a unit in the last place of the last two values, summed. At least three digits are assumed."""
    decimals = [Decimal(f"{value:.14g}").normalize() for value in column]
    digits = max(3, *(len(value.as_tuple().digits) for value in decimals))
    return sum(0.5 * 10.0 ** (1 - digits) / float(value.scaleb(-value.adjusted())) for value in decimals[-2:])
