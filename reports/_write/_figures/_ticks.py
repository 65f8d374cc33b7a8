"""Ticks for an axis that holds decimal logarithms.

Matplotlib's own logarithmic axes build an artist for each minor tick, which takes
longer than all the rest of a figure.
"""

import math
from collections.abc import Sequence
from itertools import pairwise


def major_ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Positions and labels: decades if the axis holds two, or else round numbers."""
    decades = range(math.ceil(low), math.floor(high) + 1)
    if len(decades) >= 2:
        stride = math.ceil(len(decades) / most)
        return {power: _label(1, power) for power in decades if power % stride == 0}
    for factors in ((1, 3), (1, 2, 5), (1, 2, 3, 4, 6, 8)):
        ticks = _multiples(factors, low, high)
        if len(ticks) >= 2:
            break
    return ticks


def data_ticks(positions: Sequence[float], low: float, high: float) -> dict[float, str]:
    """A tick at each of the sorted positions; none if their labels would touch."""
    ticks = {x: f"{10**x:.3g}" for x in positions}
    # An axis is about 46 characters wide.
    room = (high - low) * (max(map(len, ticks.values())) + 1) / 46
    return ticks if all(right - left > room for left, right in pairwise(positions)) else {}


def minor_ticks(low: float, high: float) -> list[float]:
    if high - low > 9:
        return []
    return list(_multiples(range(2, 10), low, high))


def _multiples(factors: Sequence[int], low: float, high: float) -> dict[float, str]:
    """A position and a label for each of these factors times a power of ten."""
    ticks = {}
    for power in range(math.floor(low), math.floor(high) + 1):
        for factor in factors:
            position = power + math.log10(factor)
            if low <= position <= high:
                ticks[position] = _label(factor, power)
    return ticks


def value_labels(values: Sequence[float]) -> list[str]:
    """Labels for evenly spaced ticks on a linear axis, with the digits that tell them apart."""
    step = abs(values[-1] - values[0]) / max(1, len(values) - 1)
    if not step:
        return [f"{value:g}" for value in values]
    # The power of ten of the last digit to show. A step such as 2.5 needs one digit more.
    last = math.floor(math.log10(step) + 1e-6)
    if not math.isclose(step / 10**last, round(step / 10**last), rel_tol=1e-3):
        last -= 1
    largest = max(map(abs, values))
    if 1e-3 <= largest < 1e6:
        spec = f"z.{max(0, -last)}f"
    else:
        spec = f"z.{max(0, math.floor(math.log10(largest)) - last)}e"
    return [format(value, spec).replace("-", "−") for value in values]


def _label(factor: int, power: int) -> str:
    return f"$10^{{{power}}}$" if factor == 1 else rf"${factor}{{\times}}10^{{{power}}}$"
