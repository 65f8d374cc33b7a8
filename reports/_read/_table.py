"""A table's series, and the orders that are expected of them."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from reports._read._groups import Groups, filled
from reports._read._headings import fold, is_difference
from reports._read._numbers import is_blank, is_failure, is_placeholder, parse
from reports._read._orders import order_of
from reports._read._records import Column, Frame, TableError
from reports._read._sizes import Size
from reports._records import Expectation, Series

_QUANTITY_HEADINGS = ("quantity", "variable", "field", "norm")
_SETTING = re.compile(r"([^\W\d_]+)[ =:_]*(\d{1,3})(?![\d.])")


@dataclass(frozen=True, kw_only=True)
class Table:
    """The series in a table, each from coarse to fine, and an account of how they were read."""

    series: tuple[Series, ...]
    size_label: str
    """For `Report.size_label`: "h", "Δt" or "degree", by what the table refines."""
    notes: tuple[str, ...]
    """How the table was read."""
    caveat: str = ""
    """For `Report.caveat`: any doubt about the size, and the columns left out that might hold errors."""
    _aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    _settings: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)

    def expecting(
        self, order: float | str | None = None, *, named: Mapping[str, float | str] | None = None
    ) -> tuple[Series, ...]:
        """The series, with `order` expected of all but those that `named` gives an order of their own.

        A key is a series' name, a column's heading, or a group's label. Where two keys fit, the later wins.
        An order may be a text that `--expect` takes, such as "k+1".
        """
        orders: dict[str, Any] = {s.name: order for s in self.series}
        for key, value in (named or {}).items():
            orders.update((name, value) for name in self._matching(key))
        for s in self.series:
            if isinstance(text := orders[s.name], str):
                orders[s.name] = order_of(s, text, self._settings.get(s.name, {}))
        return tuple(replace(s, expectation=Expectation(stated=orders[s.name])) for s in self.series)

    def _matching(self, key: str) -> list[str]:
        for form in (str, fold, _without_error):
            wanted = form(key)
            names = [
                s.name
                for s in self.series
                if wanted and wanted in map(form, (s.name, *self._aliases.get(s.name, ())))
            ]
            if names:
                return names
        known = ", ".join(repr(s.name) for s in self.series[:30])
        raise TableError(f"--expect {key!r} names no column of errors; the series are {known}")


def _without_error(name: str) -> str:
    return re.sub(r"err(ors?)?|norm|difference", "", fold(name))


def to_table(
    frame: Frame,
    size: Size,
    keys: list[Column],
    groups: Groups,
    chosen: list[Column],
    notes: list[str],
    *,
    errors: bool,
) -> Table:
    values = {column: _values(column, frame, notes, errors=errors) for column in chosen}
    differences = [column for column in chosen if errors and is_difference(column.heading)]
    shared = Counter(column.name for column in chosen)
    constants = [filled(c) for c in frame.columns if c.heading and c not in chosen]
    series, lost = [], []
    aliases: dict[str, tuple[str, ...]] = {}
    settings: dict[str, dict[str, float]] = {}
    for cells, ordered in groups.items():
        labels = {key.name: cell for key, cell in zip(keys, cells, strict=True)}
        tags = [*cells, *(f"{key}={cell}" for key, cell in labels.items())]
        quantity = next((labels.pop(key) for key in list(labels) if fold(key) in _QUANTITY_HEADINGS), "")
        group = ", ".join(cell if key == "section" else f"{key}={cell}" for key, cell in labels.items())
        fixed = _fixed(constants, ordered)
        for column, numbers in values.items():
            heading = column.name if shared[column.name] == 1 else f"{column.name} {column.position}"
            base = quantity if quantity and len(values) == 1 else f"{quantity} {heading}".strip()
            name = f"{base} ({group})" if group else base
            rows = _differenced(column, size, ordered) if column in differences else ordered
            lost += [(column.name, frame.lines[row]) for row in rows if column.numbers[row] is None]
            bounds = [numbers[row] for row in rows if errors and column.cells[row][:1] == "<"]
            degrees = tuple(size.column.present[row] for row in rows) if size.kind == "degree" else None
            series.append(
                Series(
                    name,
                    tuple(size.h[row] for row in rows),
                    tuple(numbers[row] for row in rows),
                    quantity=base,
                    group=group,
                    labels=labels,
                    floor=max(bounds, default=0.0),
                    degrees=degrees,
                    doubt=size.doubt,
                    refined="time" if size.label == "Δt" else "space",
                )
            )
            aliases[name] = (base, column.name, *column.parts, group, *tags)
            titles = (frame.breaks.get(0, "") if len(groups) == 1 else "", *cells, column.heading)
            settings[name] = {fold(k): float(v) for text in titles for k, v in _SETTING.findall(text)} | fixed
    for name in dict.fromkeys(name for name, _ in lost):
        lines = [str(line) for other, line in lost if other == name]
        notes.append(f"{name!r} has no value on line {', '.join(lines[:10])}, which counts as NaN")
    if differences:
        notes.append("differences between levels show the order, but not that the limit is the right one")
    return Table(
        series=tuple(series), size_label=size.label, notes=tuple(notes), _aliases=aliases, _settings=settings
    )


def _fixed(columns: list[Column], rows: list[int]) -> dict[str, float]:
    """The numbers that are the same on all these rows, by folded heading."""
    same = (c for c in columns if all(c.cells[row] == c.cells[rows[0]] for row in rows))
    return {fold(c.heading): value for c in same if (value := parse(c.cells[rows[0]])) is not None}


def _differenced(column: Column, size: Size, rows: list[int]) -> list[int]:
    """The rows but for the one that has no neighbour to differ from."""
    steps = [math.log(size.h[a] / size.h[b]) for a, b in pairwise(rows)]
    if steps and max(steps) > 1.05 * min(steps) and size.kind != "degree":
        raise TableError(
            f"{column.name!r} holds differences between levels, which show the order only if every "
            "refinement is by the same ratio; give the values themselves to `sosm gci`"
        )
    # A missing finest difference is a lost result, unless the heading looks ahead to h/2.
    spare = rows[-1] if re.search(r"h ?/ ?\d|2 ?n|\+ ?1", column.heading, re.I) else rows[0]
    return [row for row in rows if row != spare or not is_placeholder(column.cells[row])]


def _values(column: Column, frame: Frame, notes: list[str], *, errors: bool) -> list[float]:
    """The column's numbers, with NaN for each that is missing, so that no row drops out of the verdict."""
    for line, cell, number in zip(frame.lines, column.cells, column.numbers, strict=True):
        if number is None and not (is_blank(cell) or is_failure(cell)):
            raise TableError(
                f"line {line}: {cell[:60]!r} in {column.name!r} is not a number; "
                "correct it, or leave the column out with --skip"
            )
    values = [math.nan if number is None else number for number in column.numbers]
    if errors and any(value < 0 for value in values):
        notes.append(
            f"{column.name!r} has negative values, which count by magnitude unless you give --log-base"
        )
        return [abs(value) for value in values]
    return values
