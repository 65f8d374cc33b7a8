"""The rates that a table prints beside its errors, as evidence for how its mesh was refined."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reports._read._headings import SIZES, Meaning, words
from reports._read._numbers import rounding
from reports._read._records import Column, Frame

_LEAST_RATE = 0.3
_STEPS_COMPARED = 12
_COLUMNS_COMPARED = 40
_RATE_COLUMNS_COMPARED = 12
_NO_ERRORS = (*SIZES, Meaning.INDEX, Meaning.COST, Meaning.LOGARITHM)
Step = tuple[int, int, int]  # Two neighbouring rows, and the row on which their rate stands.


class Comparison:
    """A column that may hold rates or ratios, beside the errors that it may be made from."""

    def __init__(self, rates: Column, errors: Column, steps: Sequence[Step]) -> None:
        self.rates, self.errors = rates, errors
        # For each step: its rows, the number shown, |ln(e₁/e₂)|, and how far rounding could move the two.
        self._points = []
        for first, second, row in steps[:_STEPS_COMPARED]:
            a, b, shown = errors.numbers[first], errors.numbers[second], rates.numbers[row]
            if a and b and shown is not None and math.isfinite(a + b + shown):
                change = abs(math.log(abs(a)) - math.log(abs(b)))
                blur = rounding(errors.cells[first]) / abs(a) + rounding(errors.cells[second]) / abs(b)
                blur = min(blur, 0.1) + 0.01
                self._points.append((first, second, abs(shown), change, rounding(rates.cells[row]), blur))
        too_few = 2 * len(self._points) <= min(len(steps), _STEPS_COMPARED)
        if too_few or all(change < 2 * blur for *_, change, _, blur in self._points):
            self._points = []

    def are_ratios(self) -> bool:
        return bool(self._points) and all(
            shown and abs(abs(math.log(shown)) - change) <= blur + last_digit / shown
            for _, _, shown, change, last_digit, blur in self._points
        )

    def are_rates(self, h: Sequence[float | None] | float, power: float = 1) -> bool:
        """Whether they are the rates against h^power. A single `h` is the ratio of every refinement."""
        for first, second, shown, change, last_digit, blur in self._points:
            a, b = (h[first] or 0, h[second] or 0) if isinstance(h, Sequence) else (h, 1)
            if not (0 < a < math.inf and 0 < b < math.inf and abs(a - b) > 0.05 * a):
                return False
            scale = power * abs(math.log(a) - math.log(b))
            if abs(shown * scale - change) > blur + last_digit * scale:
                return False
        # Small numbers of any kind agree with the rates of a column that hardly moves.
        return any(shown >= _LEAST_RATE for _, _, shown, *_ in self._points)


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
        pairings = [pair for pair in comparisons(column, frame, _steps(column)) if not pair.errors.counts]
        nearest = next((pair for pair in pairings if pair.are_ratios() or pair.are_rates(2)), None)
        if nearest is None or nearest.are_rates(2):
            found += pairings
    return found


def _steps(rates: Column) -> list[Step]:
    on_second_row = not has_value(rates, 0) or has_value(rates, -1)
    steps = [(a, b, b if on_second_row else a) for a, b in pairwise(range(len(rates.cells)))]
    return [(a, b, row) for a, b, row in steps if has_value(rates, row)]


def _may_be_rates(column: Column) -> bool:
    """Under any heading but a rate's, it takes a gap on the first row and two decimal numbers."""
    if column.meaning in (Meaning.RATE, *_NO_ERRORS):
        return column.meaning is Meaning.RATE and bool(column.present)
    return not has_value(column, 0) and sum(rounding(cell) > 0 for cell in column.cells[1:]) > 1


def has_value(rates: Column, row: int) -> bool:
    """Programs fill the place of the first rate with a dash, NaN, infinity or zero."""
    value = rates.numbers[row]
    return bool(value and math.isfinite(value))
