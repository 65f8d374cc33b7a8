"""The tables of rates and errors, as plain text."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from reports._judge._judgement import Judgement
from reports._records import ErrorGrid
from reports._write._text import BLANK, number, short_name

_UNSETTLED = 1
"""With this uncertainty, a fitted rate could belong to any order, and is not shown."""
_HEADINGS = {"proved": "proved", "observed": "observed", "stated": "expected", "published": "paper"}
"""The heading for each order of an `Expectation`."""


@dataclass(frozen=True)
class TextTable:
    """A table whose first column names the rows."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    def without(self, heading: str) -> "TextTable":
        kept = [column for column, name in enumerate(self.header) if name != heading]

        def cut(row: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(row[column] for column in kept)

        return TextTable(cut(self.header), tuple(map(cut, self.rows)))


def rate_table(judgements: Sequence[Judgement], *, pairs: int | None = None) -> TextTable:
    """A row per series: its last `pairs` pairwise rates, the fit, the expectations and the verdict."""
    all_series = [judgement.series for judgement in judgements]
    columns = {
        "quantity": [short_name(series) for series in all_series],
        "pairwise rates": [_pairwise(judgement.pairwise, pairs) for judgement in judgements],
        "fitted rate": [_fitted(judgement) for judgement in judgements],
    }
    for kind, heading in _HEADINGS.items():
        cells = [
            number(getattr(series.expectation, kind), ".2f" if series.degrees else "g")
            for series in all_series
        ]
        if any(cell != BLANK for cell in cells):
            columns[heading] = cells
    for row, series in enumerate(all_series):
        if series.expectation.exponential:
            expected = columns.setdefault("expected", [BLANK] * len(judgements))
            expected[row] = "exponential"
    columns["behaviour"] = [str(judgement.behaviour) for judgement in judgements]
    if any(judgement.verdict for judgement in judgements):
        columns["verdict"] = [judgement.verdict or BLANK for judgement in judgements]
    return TextTable(tuple(columns), tuple(zip(*columns.values(), strict=True)))


def _pairwise(rates: Sequence[float], pairs: int | None) -> str:
    shown = rates[-pairs:] if pairs else rates
    return " ".join(number(rate, ".2f") for rate in shown) or BLANK


def _fitted(judgement: Judgement) -> str:
    """The rate and its uncertainty, which is rounded up."""
    if judgement.uncertainty is None:
        return number(judgement.rate, ".2f")
    if judgement.uncertainty >= _UNSETTLED:
        return "unsettled"
    hundredths = max(1, math.ceil(100 * judgement.uncertainty))
    return f"{number(judgement.rate, '.2f')} ± {hundredths / 100:.2f}"


def size_name(judgements: Sequence[Judgement], default: str) -> str:
    """What to call h: the first label that a series has of its own, or else the report's."""
    for judgement in judgements:
        if judgement.series.size_label:
            return judgement.series.size_label
    return default


def error_table(judgements: Sequence[Judgement], size_label: str) -> TextTable:
    """A row per level, and for each series a column of errors and one of rates."""
    by_degree = all(judgement.series.degrees for judgement in judgements)
    header = ["degree" if by_degree else size_name(judgements, size_label)]
    columns = []
    levels: dict[tuple[str, int], None] = {}
    for judgement in judgements:
        header += [short_name(judgement.series), "rate"]
        cells = _cells_by_level(judgement)
        columns.append(cells)
        levels |= dict.fromkeys(cells)

    rows = []
    for size, repeat in sorted(levels, key=lambda level: float(level[0]), reverse=not by_degree):
        row = [f"{float(size):.4g}"]
        for cells in columns:
            row += cells.get((size, repeat), (BLANK, BLANK))
        rows.append(tuple(row))
    return TextTable(tuple(header), tuple(rows))


def _cells_by_level(judgement: Judgement) -> dict[tuple[str, int], tuple[str, str]]:
    """The error and the rate of each level.

    The key is its size as text, so that NaN equals NaN, and a count, so that a repeated size keeps its rows.
    """
    series = judgement.series
    sizes = map(repr, series.degrees or series.h)
    seen: Counter[str] = Counter()
    cells = {}
    for size, error, rate in zip(sizes, series.errors, (None, *judgement.pairwise), strict=False):
        seen[size] += 1
        cells[size, seen[size]] = (f"{error:.3e}", number(rate, ".2f"))
    return cells


def solves_table(grid: ErrorGrid) -> TextTable:
    """A row per mesh, and a column per time step."""
    rows = []
    for h, errors in zip(grid.h, grid.errors, strict=True):
        cells = [f"{error:.3e}" for error in errors]
        rows.append((f"{h:.4g}", *cells))
    steps = [f"dt = {dt:.4g}" for dt in grid.dt]
    return TextTable(("h", *steps), tuple(rows))
