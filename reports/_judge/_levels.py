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

SPACINGS = (1.4, 1.15)
"""The least ratio of h between the levels of a trend: the first if it leaves four, or else the second."""


class MeasuredLevel(NamedTuple):
    """The size of a level, and the error on it."""

    h: float
    error: float


def _sizes(series: Series) -> Sequence[float]:
    """What the rates are taken against: h, or exp(−degree), so that they are exponential rates."""
    return series.h if series.degrees is None else [math.exp(-degree) for degree in series.degrees]


def levels_of(series: Series) -> list[MeasuredLevel]:
    return [MeasuredLevel(h, error) for h, error in zip(_sizes(series), series.errors, strict=True)]


def level_name(series: Series, h: float) -> str:
    """What a message calls the one of `levels_of(series)` that has this h."""
    if series.degrees is None:
        return f"{WORDING[series.refined].symbol} = {h:.4g}"
    return f"degree {-math.log(h):zg}"


def coarse_to_fine(series: Series) -> Series:
    """The same series with falling h, and plain floats in place of any other kind of number."""
    h = _sizes(series)
    rows = sorted(range(len(h)), key=lambda row: (math.isnan(h[row]), -float(h[row])))
    columns: dict[str, Any] = {}
    for key in PER_MESH:
        values = getattr(series, key)
        if values is not None:
            columns[key] = tuple(None if values[row] is None else float(values[row]) for row in rows)
    return replace(series, **columns)


def rates(levels: Sequence[MeasuredLevel]) -> tuple[float, ...]:
    """The rate between each level and the next."""
    return tuple(rate_between(coarse, fine) for coarse, fine in pairwise(levels))


def rate_between(coarse: MeasuredLevel, fine: MeasuredLevel) -> float:
    """log(e_coarse / e_fine) / log(h_coarse / h_fine), or NaN where that is undefined."""
    if not all(0 < value < math.inf for value in (*coarse, *fine)):
        return math.nan
    step = math.log(coarse.h) - math.log(fine.h)
    return (math.log(coarse.error) - math.log(fine.error)) / step if step else math.nan


def slope(levels: Sequence[MeasuredLevel]) -> float:
    """The least-squares slope of log error against log h."""
    log_h = [math.log(level.h) for level in levels]
    log_error = [math.log(level.error) for level in levels]
    return linear_regression(log_h, log_error).slope


def spaced(levels: Sequence[MeasuredLevel]) -> list[MeasuredLevel]:
    """The levels that are far enough apart to show a trend, counted from the finest."""
    for ratio in SPACINGS:
        kept = [levels[-1]]
        for level in reversed(levels[:-1]):
            if level.h >= ratio * kept[-1].h:
                kept.append(level)
        if len(kept) >= 4:
            break
    return kept[::-1]


def down_to(floor: float, levels: Sequence[MeasuredLevel]) -> list[MeasuredLevel]:
    """The levels without the finest ones whose errors are at or below `floor`."""
    above = list(levels)
    while above and above[-1].error <= floor:
        above.pop()
    return above


def has_one_ratio(levels: Sequence[MeasuredLevel]) -> bool:
    """Whether every refinement is by the same ratio."""
    ratios = [coarse.h / fine.h for coarse, fine in pairwise(levels)]
    return math.isclose(min(ratios), max(ratios))


def rounding(levels: Sequence[MeasuredLevel]) -> float:
    """How far the rounding of printed values may have moved the finest pairwise rate."""
    h, errors = zip(*levels, strict=True)
    # Sizes such as 0.5, 0.25, 0.125 are short because they are exact.
    in_h = 0.0 if has_one_ratio(levels) else _relative_rounding(h)
    last_rate = rate_between(levels[-2], levels[-1])
    return (_relative_rounding(errors) + abs(last_rate) * in_h) / math.log(h[-2] / h[-1])


def _relative_rounding(column: Sequence[float]) -> float:
    """The relative rounding errors of the last two values, summed. At least three digits are assumed."""
    decimals = [Decimal(f"{value:.14g}").normalize() for value in column]
    digits = max(3, *(len(value.as_tuple().digits) for value in decimals))
    mantissas = [float(value.scaleb(-value.adjusted())) for value in decimals[-2:]]
    return sum(0.5 * 10.0 ** (1 - digits) / mantissa for mantissa in mantissas)
