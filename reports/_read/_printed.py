"""The rates that a table prints beside its errors, as evidence for how its mesh was refined."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from reports._read._headings import SIZES, Meaning, words
from reports._read._numbers import rounding
from reports._read._records import Column, Frame

_LEAST_RATE = 0.3
_STEPS_COMPARED = 12
_COLUMNS_COMPARED = 40
_RATE_COLUMNS_COMPARED = 12
_NO_ERRORS = (*SIZES, Meaning.INDEX, Meaning.COST, Meaning.LOGARITHM)
Step = tuple[int, int, int]  # Two neighbouring rows, and the row on which their rate stands.


class _PrintedRate(NamedTuple):
    """The rate or ratio that is printed for one step, and what the errors give."""

    rows: tuple[int, int]
    shown: float
    shown_rounding: float
    change: float  # |ln(e₁/e₂)|
    change_rounding: float


class Comparison:
    """A column that may hold rates or ratios, beside the errors that it may be made from."""

    def __init__(self, rates: Column, errors: Column, steps: Sequence[Step]) -> None:
        self.rates = rates
        self.errors = errors
        steps = steps[:_STEPS_COMPARED]
        printed = []
        for first, second, row in steps:
            a = errors.numbers[first]
            b = errors.numbers[second]
            shown = rates.numbers[row]
            if a and b and shown is not None and math.isfinite(a + b + shown):
                change = abs(math.log(abs(a)) - math.log(abs(b)))
                relative = rounding(errors.cells[first]) / abs(a) + rounding(errors.cells[second]) / abs(b)
                change_rounding = min(relative, 0.1) + 0.01
                shown_rounding = rounding(rates.cells[row])
                printed.append(
                    _PrintedRate((first, second), abs(shown), shown_rounding, change, change_rounding)
                )
        has_most_steps = 2 * len(printed) > len(steps)
        errors_move = any(rate.change >= 2 * rate.change_rounding for rate in printed)
        self._printed = printed if has_most_steps and errors_move else []

    def are_ratios(self) -> bool:
        """Whether they are e₁/e₂, or its inverse."""
        for rate in self._printed:
            if not rate.shown:
                return False
            misfit = abs(abs(math.log(rate.shown)) - rate.change)
            if misfit > rate.change_rounding + rate.shown_rounding / rate.shown:
                return False
        return bool(self._printed)

    def are_rates(self, h: Sequence[float | None] | float, power: float = 1) -> bool:
        """Whether they are the rates against h^power. A single `h` is the ratio of every refinement."""
        for rate in self._printed:
            first, second = rate.rows
            a, b = (h[first] or 0, h[second] or 0) if isinstance(h, Sequence) else (h, 1)
            if not (0 < a < math.inf and 0 < b < math.inf and abs(a - b) > 0.05 * a):
                return False
            log_ratio = power * abs(math.log(a) - math.log(b))
            misfit = abs(rate.shown * log_ratio - rate.change)
            if misfit > rate.change_rounding + rate.shown_rounding * log_ratio:
                return False
        # Small numbers of any kind agree with the rates of a column that hardly moves.
        return any(rate.shown >= _LEAST_RATE for rate in self._printed)


def steps_along(rows: Iterable[int], on_second_row: bool) -> list[Step]:
    """A step between each row and the next, whose rate stands on the second of the two or on the first."""
    return [(first, second, second if on_second_row else first) for first, second in pairwise(rows)]


def comparisons(column: Column, frame: Frame, steps: Sequence[Step]) -> Iterator[Comparison]:
    """The column against each that could be its errors: those that share a word, then the nearest."""
    nearby = sorted(frame.columns, key=lambda c: abs(c.position - column.position))[:_COLUMNS_COMPARED]
    for source in sorted(nearby, key=lambda c: words(c.heading).isdisjoint(words(column.heading))):
        if source is not column and source.meaning not in _NO_ERRORS:
            yield Comparison(column, source, steps)


def printed_rates(frame: Frame) -> list[Comparison]:
    """Every pairing of a column of rates with errors. A ratio of errors says nothing about the mesh."""
    found = [Comparison(c.bracketed, c, _steps(c.bracketed)) for c in frame.columns if c.bracketed]
    for column in list(filter(_may_be_rates, frame.columns))[:_RATE_COLUMNS_COMPARED]:
        pairings = [
            pair for pair in comparisons(column, frame, _steps(column)) if not pair.errors.holds_counts
        ]
        nearest = next((pair for pair in pairings if pair.are_ratios() or pair.are_rates(2)), None)
        if nearest is None or nearest.are_rates(2):
            found += pairings
    return found


def _steps(rates: Column) -> list[Step]:
    """The steps for which the column has a rate."""
    on_second_row = not has_value(rates, 0) or has_value(rates, -1)
    steps = steps_along(range(len(rates.cells)), on_second_row)
    return [(first, second, row) for first, second, row in steps if has_value(rates, row)]


def _may_be_rates(column: Column) -> bool:
    """Under any heading but a rate's, it takes a gap on the first row and two decimal numbers."""
    if column.meaning is Meaning.RATE:
        return bool(column.present)
    if column.meaning in _NO_ERRORS or has_value(column, 0):
        return False
    return sum(rounding(cell) > 0 for cell in column.cells[1:]) > 1


def has_value(rates: Column, row: int) -> bool:
    """Programs fill the place of the first rate with a dash, NaN, infinity or zero."""
    value = rates.numbers[row]
    return bool(value and math.isfinite(value))
