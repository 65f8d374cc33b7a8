"""What passes between the steps of reading a table, and how large it may be."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from reports._read._headings import Meaning, fold, meaning

MAXIMA = {
    "bytes": 4 * 2**20,
    "bytes in an unzipped workbook": 20 * 2**20,
    "rows": 20_000,
    "columns": 200,
    "cells": 500_000,
    "characters in a line": 10_000,
    "series": 1_000,
}


class TableError(ValueError):
    """The table is unreadable or ambiguous. The message names the cause, and the option that settles it."""

    def __init__(self, *arguments: object, **options: Any) -> None:
        super().__init__(*arguments)
        self.options = {name: value for name, value in options.items() if value}
        """Further arguments with which `read_table` takes the likeliest reading; empty if it has none."""


def require_at_most(count: int, what: str) -> None:
    if count > MAXIMA[what]:
        raise TableError(f"the input is past the maximum of {MAXIMA[what]:,} {what}")


class Row(NamedTuple):
    """Cells of plain text. A merged cell repeats its text in every column that it spans."""

    line: int
    cells: tuple[str, ...]

    @classmethod
    def from_mapping(cls, line: int, texts: Mapping[Any, str], keys: Iterable[Any]) -> "Row":
        """A row with a cell for each of the `keys`, which is empty where `texts` has none."""
        return cls(line, tuple(texts.get(key, "") for key in keys))

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def __str__(self) -> str:
        text = " ".join(dict.fromkeys(filter(None, self.cells)))
        return text if len(text) <= 60 else text[:59] + "…"


class Grid(NamedTuple):
    """All rows of a file, a sheet or a marked-up table, titles and footers included."""

    rows: Sequence[Row]
    name: str = ""
    source: Sequence[str] = ()  # The file's lines, if it took a guess to split them into cells.


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the data rows."""

    position: int  # Counted from 1. It is 0 for a column that is not in the file.
    heading: str
    cells: tuple[str, ...]
    numbers: tuple[float | None, ...]  # None where the cell holds no number.
    parts: tuple[str, ...] = ()  # The heading's pieces, one from each heading row.
    bracketed: "Column | None" = None  # The rates that stood in brackets beside the numbers.
    unit: str = ""  # The unit that stood after every number.
    role: Meaning | None = None  # What the column holds, where that is not what its heading says.

    @property
    def name(self) -> str:
        return self.heading or f"column {self.position}"

    @property
    def meaning(self) -> Meaning:
        return self.role or meaning(self.heading)

    @cached_property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    @cached_property
    def is_index(self) -> bool:
        """Whether it counts the rows, up or down."""
        steps = {b - a for a, b in pairwise(self.present)}
        return self.whole and None not in self.numbers and steps in ({1}, {-1})

    @cached_property
    def present(self) -> list[float]:
        return [x for x in self.numbers if x is not None]

    @cached_property
    def whole(self) -> bool:
        return bool(self.present) and all(x.is_integer() for x in self.present)

    @cached_property
    def holds_counts(self) -> bool:
        """Whether it is written as counts are. Large errors are whole numbers too, but have an exponent."""
        return any(self.present) and all(cell.isdigit() for cell in self.cells)


@dataclass(frozen=True)
class Frame:
    """One table's data rows, as columns."""

    columns: tuple[Column, ...]
    lines: tuple[int, ...]
    breaks: Mapping[int, str]  # Rows that follow a gap, each with the title that stood in the gap, if any.

    def reference(self, column: Column) -> str:
        """What to type for the column: its heading, or its position if that is safer."""
        alone = sum(c.name == column.name for c in self.columns) == 1
        safe = alone and column.heading and column.heading.isprintable()
        return column.heading if safe else str(column.position)

    def find(self, name: str, option: str) -> Column:
        """The column that the user means by a heading or a position."""
        for found in (
            [c for c in self.columns if c.name == name],
            [c for c in self.columns if fold(name) and fold(name) in map(fold, (c.name, *c.parts))],
            [c for c in self.columns if str(c.position) == name],
        ):
            if len(found) == 1:
                return found[0]
            if found:
                positions = " or ".join(str(c.position) for c in found)
                raise TableError(f"{option} {name!r} fits several columns; give its position: {positions}")
        raise self.refusal(f"{option} {name!r} names no column")

    def refusal(self, message: str, roles: Mapping[Column, str] | None = None, **options: Any) -> TableError:
        """An error that shows the numbered columns, with their first cells and what they were taken for."""
        lines = [message, "The columns, by number:"]
        for column in self.columns:
            role = f" ({roles[column]})" if roles and column in roles else ""
            cells = "  ".join(cell[:24] or "-" for cell in column.cells[:4])
            lines.append(f"{column.position:>4}  {column.heading[:60] or '(no heading)'}{role}: {cells}")
        return TableError("\n".join(lines), **options)


def listing(columns: Sequence[Column]) -> str:
    return ", ".join(repr(c.name) for c in columns)
