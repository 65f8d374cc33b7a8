"""Which column is the size, and what mesh spacing it stands for.

The user's options come first, then what a heading leaves no doubt about, then the table's own rates.
"""

import math
import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from reports._read import _kinds
from reports._read._headings import SIZES, Meaning, is_time_step
from reports._read._kinds import COUNTS, SizeKind, only_doubles, sides, size_meaning, slopes
from reports._read._printed import Comparison, has_value, printed_rates
from reports._read._records import Column, Frame, TableError, listing

_HIGHEST = {"level": 40, "degree": 600}
_USUAL_RATIOS = (2.0, 1.5, 3.0, 4.0)
_COLUMNS_TRIED = 8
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


class Given(NamedTuple):
    """What the user said about the size."""

    name: str | None
    kind: SizeKind | None
    dim: int | None
    ratio: float


def find_size(frame: Frame, given: Given, notes: list[str], *, errors: bool) -> Size:
    printed = printed_rates(frame) if errors else []
    try:
        size, certain = _from_headings(frame, given, printed, errors)
    except TableError:
        shown = _from_rates(frame, given, printed, more_than=0)
        if shown is None:
            raise
        size, certain = shown, True
    if not certain:
        size = _from_rates(frame, given, printed, more_than=len(_explained(size, printed))) or size
    if not _explained(size, printed) and size.kind != "degree":
        other = _from_rates(frame, Given(None, None, None, 2), printed, more_than=0)
        where = f", where {other.column.name!r} is {other.description}" if other else ""
        if other or any(p.rates.meaning is Meaning.RATE and not has_value(p.rates, 0) for p in printed):
            notes.append(f"the rates here differ from the table's{where}")
    notes.append(f"the size is {size.column.name!r}: {size.description}")
    if size.kind == "count" and given.kind is None and (given.dim or 1) > 1 and only_doubles(size.column):
        # Bisection only doubles the total, but more often such a column counts one side.
        doubt = f"if {size.column.name!r} counts one side, every rate is {given.dim} times too high"
        return size._replace(doubt=doubt)
    return size


def _explained(size: Size, printed: list[Comparison]) -> set[Column]:
    """The columns of rates that follow from this size."""
    return {pair.rates for pair in printed if pair.are_rates(size.h)}


def _from_rates(frame: Frame, given: Given, printed: list[Comparison], more_than: int) -> Size | None:
    """The reading that explains the most columns of rates, unless another pairs them with other errors."""
    readings = list(_readings(frame, given, printed)) if printed else []
    most = max((len(_explained(size, printed)) for size in readings), default=0)
    best = [size for size in readings if len(_explained(size, printed)) == most]
    pairings = [pair for pair in printed if best and pair.are_rates(best[0].h)]
    if most <= more_than or not all(_explained(size, pairings) for size in best):
        return None
    return best[0]._replace(description=f"{best[0].description}, as the table's own rates show")


def _from_headings(frame: Frame, given: Given, printed: list[Comparison], errors: bool) -> tuple[Size, bool]:
    """The size, and whether it is beyond doubt."""
    if given.name == "row" and not any(c.name == "row" for c in frame.columns):
        return _sized(_row_numbers(frame, printed), frame, "level", None, given.ratio), True
    degrees = _kinds.degree_column(frame) if given.kind in (None, "degree") else None
    column = frame.find(given.name, "--size") if given.name else degrees or _size_column(frame, given)
    _numbers(column, frame, given.kind)
    sure = given.kind or ("degree" if column is degrees else _kinds.headed_kind(column))
    kind = sure or _kinds.likely_kind(column, frame, given.dim, errors=errors)
    # A count gives its lowest rates along one side and as nodes, so these two guesses flatter no table.
    open_count = kind == "count" and given.kind is None and given.dim is None
    if open_count and errors and only_doubles(column) and len(column.cells) > 2:
        kind, sure = "per-side", None
    size = _sized(column, frame, kind, given.dim, given.ratio)
    if given.kind is None and kind in ("per-side", "count") and _kinds.counts_nodes(column, size.h):
        side = "N" if kind == "per-side" or given.dim == 1 else f"N^(1/{given.dim})"
        h = tuple(1 / (round(1 / h) - 1) for h in size.h)
        return Size(column, "nodes", h, f"a count of nodes, so h = 1/({side} − 1)"), False
    return size, sure is not None and (sure != "level" or given.ratio != 2)


def _readings(frame: Frame, given: Given, printed: list[Comparison]) -> Iterator[Size]:
    """Every size that the options and the headings allow, the most telling column first."""
    columns = [frame.find(given.name, "--size")] if given.name else _candidates(frame)
    ratios = _USUAL_RATIOS if given.ratio == 2 else (given.ratio,)
    for column in columns:
        known = given.kind or _kinds.headed_kind(column)
        kinds: tuple[SizeKind, ...] = (known,) if known else ("per-side", "count", "level")
        for kind in kinds if known or column.whole else ("h",):
            dims = (given.dim,) if given.dim or kind != "count" else (1, 2, 3)
            for dim, ratio in product(dims, ratios if kind == "level" else ratios[:1]):
                try:
                    yield _sized(column, frame, kind, dim, ratio)
                except TableError:
                    break
    # A column that plainly is the size must not be overruled, even where it has a flaw.
    named = [c for c in frame.columns if size_meaning(c) in SIZES and c.varies]
    for ratio in () if given.name or given.kind else ratios:
        if all(size_meaning(c) in COUNTS and _refined_uniformly(c, ratio, (1, 2, 3)) for c in named):
            yield _sized(_row_numbers(frame, printed), frame, "level", None, ratio)


def _candidates(frame: Frame) -> list[Column]:
    """The columns that could be a size: first those whose heading says so."""
    rank = [Meaning.SPACING, Meaning.PER_SIDE, Meaning.N, *COUNTS, Meaning.LEVEL]
    rank += [Meaning.UNKNOWN, Meaning.INDEX, Meaning.LABEL]
    varying = [c for c in frame.columns if c.varies and size_meaning(c) in rank]
    complete = [c for c in varying if None not in (sides(c) or c.numbers)]
    return sorted(complete, key=lambda c: rank.index(size_meaning(c)))[:_COLUMNS_TRIED]


def _numbers(column: Column, frame: Frame, kind: SizeKind | None) -> list[float]:
    values = (sides(column) if kind in (None, "per-side") else None) or column.numbers
    for line, cell, value in zip(frame.lines, column.cells, values, strict=True):
        if value is None or not math.isfinite(value):
            raise frame.refusal(f"line {line}: the size {column.name!r} is {cell!r}, not a finite number")
    return [value for value in values if value is not None]


def _sized(column: Column, frame: Frame, kind: SizeKind, dim: int | None, ratio: float) -> Size:
    numbers = _numbers(column, frame, kind)
    for line, n in zip(frame.lines, numbers, strict=True):
        fits = abs(n) <= _HIGHEST[kind] if kind in _HIGHEST else 1e-100 < n < 1e100
        if not fits or (kind == "degree" and n < 0) or (kind == "nodes" and n <= 1):
            raise frame.refusal(f"line {line}: {n:g} in {column.name!r} is out of range for a size ({kind})")
    if kind != "count":
        spacing, description = _CONVERSIONS[kind]
        return Size(column, kind, tuple(spacing(n, ratio) for n in numbers), description.format(ratio))
    if dim is None:
        raise TableError(
            f"{column.name!r} counts cells or unknowns: give the mesh's dimension with --dim, "
            "or --size-kind per-side if it counts them along one side",
            dim=1 if only_doubles(column) else 3 if _kinds.growth(column, frame) > 5.3 else 2,
        )
    h = tuple(n ** (-1 / dim) for n in column.present)
    # A count per side, read as a total, would multiply every rate by the dimension.
    for other in frame.columns:
        is_spacing = other.meaning is Meaning.SPACING and not is_time_step(other.heading)
        is_count = dim > 1 and size_meaning(other) in COUNTS
        own = Column(0, "", column.cells, h) if is_spacing else column
        if (is_spacing or is_count) and min(slopes(own, other), default=0) > 1.4:
            raise TableError(
                f"with this --dim, {column.name!r} disagrees with {other.name!r}; "
                "check --dim, give --size-kind per-side, or leave one of them out with --skip",
                size_kind="per-side",
            )
    return Size(column, "count", h, f"a count in {dim}D, so h = N^(-1/{dim})")


def _row_numbers(frame: Frame, printed: list[Comparison]) -> Column:
    """Levels that start afresh under a title, and where a column of rates has a dash between two values."""
    rates = {pair.rates for pair in printed}
    levels: list[float] = []
    for row in range(len(frame.lines)):
        gap = rates and all(c.numbers[row] is None and not has_value(c, 0) for c in rates)
        restarts = gap and row + 1 < len(frame.lines) and any(has_value(c, row + 1) for c in rates)
        levels.append(0.0 if row == 0 or frame.breaks.get(row) or restarts else levels[-1] + 1)
    return Column(0, "row", tuple(f"{level:g}" for level in levels), tuple(levels))


def _size_column(frame: Frame, given: Given) -> Column:
    varying = [c for c in frame.columns if c.varies or len(c.cells) == 1]

    def having(*meanings: Meaning) -> list[Column]:
        return [c for wanted in meanings for c in varying if size_meaning(c) is wanted]

    spacings, counts, levels = having(Meaning.SPACING), having(*COUNTS), having(Meaning.LEVEL)
    if direct := spacings or having(Meaning.PER_SIDE):
        if all(is_time_step(c.heading) for c in direct):
            # The mesh may be refined together with the time step, but not in proportion to it.
            direct += [c for c in having(Meaning.PER_SIDE, Meaning.N) if c not in direct]
        if any(abs(abs(slope) - 1) >= 0.05 for other in direct[1:] for slope in slopes(direct[0], other)):
            # The column that changes fastest gives the lowest rates.
            safest = frame.reference(max(direct, key=lambda c: _kinds.growth(c, frame)))
            raise TableError(f"{listing(direct)} vary out of proportion; choose one with --size", size=safest)
        if counts and all(is_time_step(c.heading) for c in direct):
            message = f"{listing(direct + counts)} all vary; choose one with --size"
            raise TableError(message, size=frame.reference(direct[0]))
        return direct[0]
    uniform = counts and given.dim is None and _refined_uniformly(counts[0], given.ratio, (2, 3))
    named = having(Meaning.N) + (levels + counts if uniform else counts + levels)
    if named:
        return named[0]
    unnamed = [c for c in varying if c.present and not (c.is_index and len(varying) > 2)]
    if unnamed and re.fullmatch("|τ|tau|k|size|mesh|grid", unnamed[0].heading, re.I):
        return unnamed[0]
    # A size comes before its errors, and an index that only counts the rows up is none.
    last = [c for c in frame.columns if c.present][-1:]
    last += [c for c in varying if c.heading == "index" and c.is_index and c.present[0] < c.present[-1]]
    likely = [c for c in _candidates(frame) if c in unnamed[:1] and c not in last]
    raise frame.refusal(
        "no heading names a size that varies; choose the column with --size, "
        "or give --size row if each row halves h",
        size=frame.reference(likely[0]) if likely else "row",
    )


def _refined_uniformly(count: Column, ratio: float, dims: tuple[int, ...]) -> bool:
    sizes = sorted({x for x in count.present if x > 0})
    complete = None not in count.numbers and len(sizes) > 1
    return complete and any(0.8 < sizes[-1] / sizes[-2] / ratio**dim < 1.1 for dim in dims)
