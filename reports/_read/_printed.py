"""The rates that a table prints beside its errors, as evidence for how its mesh was refined."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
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


class Step(NamedTuple):
    """Two neighbouring rows, and the row on which their rate stands."""

    first: int
    second: int
    shown: int


class _Point(NamedTuple):
    step: Step
    shown: float
    last_digit: float
    change: float
    """|ln(e₁/e₂)|"""
    blur: float


@dataclass(frozen=True)
class Comparison:
    """A column that may hold rates or ratios, beside the errors that it may be made from."""

    rates: Column
    errors: Column
    steps: Sequence[Step]

    @cached_property
    def _points(self) -> list[_Point]:
        points = []
        for step in self.steps:
            a, b = (self.errors.numbers[row] for row in step[:2])
            shown = self.rates.numbers[step.shown]
            if a and b and shown is not None and math.isfinite(a + b + shown):
                blur = rounding(self.errors.cells[step.first]) / abs(a)
                blur += rounding(self.errors.cells[step.second]) / abs(b)
                change = abs(math.log(abs(a)) - math.log(abs(b)))
                last_digit = rounding(self.rates.cells[step.shown])
                points.append(_Point(step, abs(shown), last_digit, change, min(blur, 0.1) + 0.01))
        telling = 2 * len(points) > len(self.steps) and any(p.change >= 2 * p.blur for p in points)
        return points if telling else []

    @cached_property
    def are_ratios(self) -> bool:
        return bool(self._points) and all(
            p.shown and abs(abs(math.log(p.shown)) - p.change) <= p.blur + p.last_digit / p.shown
            for p in self._points
        )

    def are_rates(self, h: Sequence[float | None] | float, power: float = 1) -> bool:
        """Whether they are the rates against h^power. A single `h` is the ratio of every refinement."""

        def fits(point: _Point) -> bool:
            a, b = (h[row] or 0 for row in point.step[:2]) if isinstance(h, Sequence) else (h, 1)
            if not (0 < a < math.inf and 0 < b < math.inf and abs(a - b) > 0.05 * a):
                return False
            scale = power * abs(math.log(a) - math.log(b))
            return abs(point.shown * scale - point.change) <= point.blur + point.last_digit * scale

        # Small numbers of any kind agree with the rates of a column that hardly moves.
        return any(p.shown >= _LEAST_RATE for p in self._points) and all(map(fits, self._points))


def comparisons(column: Column, frame: Frame, steps: Sequence[Step]) -> Iterator[Comparison]:
    """The column against each that could be its errors: those that share a word, then the nearest."""
    nearby = sorted(frame.columns, key=lambda c: abs(c.position - column.position))[:_COLUMNS_COMPARED]
    for source in sorted(nearby, key=lambda c: words(c.heading).isdisjoint(words(column.heading))):
        if source is not column and source.meaning not in _NO_ERRORS:
            yield Comparison(column, source, steps[:_STEPS_COMPARED])


def printed_rates(frame: Frame) -> list[Comparison]:
    """Every pairing of a column of rates with errors. A ratio of errors says nothing about the mesh."""

    def steps(rates: Column) -> list[Step]:
        below = not has_value(rates, 0) or has_value(rates, -1)
        every = (Step(a, b, b if below else a) for a, b in pairwise(range(len(frame.lines))))
        return [step for step in every if has_value(rates, step.shown)][:_STEPS_COMPARED]

    found = [Comparison(c.bracketed, c, steps(c.bracketed)) for c in frame.columns if c.bracketed]
    for column in [c for c in frame.columns if _may_be_rates(c)][:_RATE_COLUMNS_COMPARED]:
        own = [each for each in comparisons(column, frame, steps(column)) if not each.errors.counts]
        nearest = next((each for each in own if each.are_ratios or each.are_rates(2)), None)
        if nearest is None or nearest.are_rates(2):
            found += own
    return found


def _may_be_rates(column: Column) -> bool:
    """Under any heading but a rate's, it takes a gap on the first row and two decimal numbers."""
    found = column.meaning
    if found is Meaning.RATE or found in _NO_ERRORS:
        return found is Meaning.RATE and bool(column.present)
    return not has_value(column, 0) and sum(rounding(cell) > 0 for cell in column.cells[1:]) > 1


def has_value(rates: Column, row: int) -> bool:
    """Programs fill the place of the first rate with a dash, NaN, infinity or zero."""
    value = rates.numbers[row]
    return bool(value and math.isfinite(value))
