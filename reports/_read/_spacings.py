"""The mesh spacings that a column of sizes stands for, once its kind is known."""

import math
from typing import NamedTuple

from reports._read._headings import Meaning, is_time_step
from reports._read._printed import Comparison, has_value
from reports._read._records import Column, Frame, TableError
from reports._read._size_kinds import (
    COUNTS,
    SizeKind,
    cells_per_side,
    only_doubles,
    size_meaning,
    slopes,
    usual_growth,
)

_CONVERSIONS = {
    "h": (lambda n, ratio: n, "the spacing or time step"),
    "per-side": (lambda n, ratio: 1 / n, "cells or steps per side, so h = 1/N"),
    "nodes": (lambda n, ratio: 1 / (n - 1), "nodes per side, so h = 1/(N − 1)"),
    "level": (lambda n, ratio: ratio**-n, "a level, each dividing h by {:g}"),
    "degree": (lambda n, ratio: 1 / (n + 1), "the polynomial degree, so a rate is ln(e₁/e₂) per degree"),
}


class Size(NamedTuple):
    column: Column
    kind: SizeKind
    h: tuple[float, ...]
    description: str
    doubt: str = ""


def finite_numbers(column: Column, frame: Frame, kind: SizeKind | None) -> list[float]:
    per_side = cells_per_side(column) if kind in (None, "per-side") else None
    numbers = []
    for line, cell, number in zip(frame.lines, column.cells, per_side or column.numbers, strict=True):
        if number is None or not math.isfinite(number):
            raise frame.refusal(f"line {line}: the size {column.name!r} is {cell!r}, not a finite number")
        numbers.append(number)
    return numbers


def read_as(kind: SizeKind, column: Column, frame: Frame, dim: int | None, ratio: float) -> Size:
    """The column as this kind of size. Raises `TableError` if it cannot be one."""
    numbers = finite_numbers(column, frame, kind)
    for line, n in zip(frame.lines, numbers, strict=True):
        if not _is_in_range(n, kind):
            raise frame.refusal(f"line {line}: {n:g} in {column.name!r} is out of range for a size ({kind})")
    if kind == "count":
        return _read_as_total(column, frame, dim)
    spacing, description = _CONVERSIONS[kind]
    return Size(column, kind, tuple(spacing(n, ratio) for n in numbers), description.format(ratio))


def _is_in_range(n: float, kind: SizeKind) -> bool:
    if kind == "level":
        return abs(n) <= 40
    if kind == "degree":
        return 0 <= n <= 600
    return (1 if kind == "nodes" else 1e-100) < n < 1e100


def _read_as_total(column: Column, frame: Frame, dim: int | None) -> Size:
    if dim is None:
        # Halving h multiplies a total by 4 in 2D, and by 8 in 3D.
        likely = 3 if usual_growth(column, frame) > 5.3 else 2
        how = "give the mesh's dimension with --dim, or --size-kind per-side if it counts them along one side"
        message = f"{column.name!r} counts cells or unknowns: {how}"
        raise TableError(message, dim=1 if only_doubles(column) else likely)
    h = tuple(n ** (-1 / dim) for n in column.present)
    # A count per side, read as a total, would multiply every rate by the dimension.
    for other in frame.columns:
        if other.meaning is Meaning.SPACING and not is_time_step(other.heading):
            powers = slopes(h, other.numbers)
        elif dim > 1 and size_meaning(other) in COUNTS:
            powers = slopes(column.numbers, other.numbers)
        else:
            continue
        if powers and min(powers) > 1.4:
            how = "check --dim, give --size-kind per-side, or leave one of them out with --skip"
            raise TableError(f"{column.name!r} disagrees with {other.name!r}; {how}", size_kind="per-side")
    return Size(column, "count", h, f"a count in {dim}D, so h = N^(-1/{dim})")


def rows_as_levels(frame: Frame, printed: list[Comparison], ratio: float) -> Size:
    """A level for each row. They start afresh under a title, and where the printed rates do."""
    rates = {pair.rates for pair in printed}

    def rates_restart(row: int) -> bool:
        """Whether all columns of rates have a dash here, as on their first row, and some go on below."""
        has_gap = all(column.numbers[row] is None and not has_value(column, 0) for column in rates)
        return has_gap and row + 1 < len(frame.lines) and any(has_value(column, row + 1) for column in rates)

    levels = [0.0]
    for row in range(1, len(frame.lines)):
        levels.append(0.0 if frame.breaks.get(row) or rates_restart(row) else levels[-1] + 1)
    column = Column(0, "row", tuple(f"{level:g}" for level in levels), tuple(levels))
    return read_as("level", column, frame, None, ratio)
