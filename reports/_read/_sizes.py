"""Choose the column that is the size, and the kind of size that it is.

The user's options come first, then what a heading leaves no doubt about, then the table's own rates.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from reports._read._headings import SIZES, Meaning, is_time_step
from reports._read._printed import Comparison, has_value, printed_rates
from reports._read._records import Column, Frame, TableError, listing
from reports._read._size_kinds import (
    COUNTS,
    SizeKind,
    cells_per_side,
    counts_nodes,
    degree_column,
    headed_kind,
    likely_kind,
    only_doubles,
    size_meaning,
    slopes,
    usual_growth,
)
from reports._read._spacings import Size, finite_numbers, read_as, rows_as_levels

_USUAL_RATIOS = (2.0, 1.5, 3.0, 4.0)
_COLUMNS_TRIED = 8


class Given(NamedTuple):
    """What the user said about the size."""

    name: str | None = None
    kind: SizeKind | None = None
    dim: int | None = None
    ratio: float = 2


def find_size(frame: Frame, given: Given, notes: list[str], *, errors: bool) -> Size:
    printed = printed_rates(frame) if errors else []
    try:
        size, certain = _from_headings(frame, given, printed, errors)
    except TableError:
        shown = _from_rates(frame, given, printed)
        if shown is None:
            raise
        size = shown
        certain = True
    if not certain:
        size = _from_rates(frame, given, printed, more_than=len(_explained(size, printed))) or size

    if not _explained(size, printed) and size.kind != "degree":
        other = _from_rates(frame, Given(), printed)
        if other:
            where = f"{other.column.name!r} is {other.description}"
            notes.append(f"the rates here differ from the table's, where {where}")
        elif any(pair.rates.meaning is Meaning.RATE and not has_value(pair.rates, 0) for pair in printed):
            notes.append("the rates here differ from the table's")
    notes.append(f"the size is {size.column.name!r}: {size.description}")
    if size.kind == "count" and given.kind is None and (given.dim or 1) > 1 and only_doubles(size.column):
        # Bisection only doubles the total, but more often such a column counts one side.
        doubt = f"if {size.column.name!r} counts one side, every rate is {given.dim} times too high"
        return size._replace(doubt=doubt)
    return size


def _explained(size: Size, printed: list[Comparison]) -> set[Column]:
    """The columns of rates that follow from this size."""
    return {pair.rates for pair in printed if pair.are_rates(size.h)}


def _from_rates(frame: Frame, given: Given, printed: list[Comparison], more_than: int = 0) -> Size | None:
    """The reading that explains the most columns of rates, unless another pairs them with other errors."""
    if not printed:
        return None
    scores = [(size, len(_explained(size, printed))) for size in _readings(frame, given, printed)]
    most = max((score for _, score in scores), default=0)
    if most <= more_than:
        return None
    best, *rivals = (size for size, score in scores if score == most)
    pairings = [pair for pair in printed if pair.are_rates(best.h)]
    if not all(_explained(rival, pairings) for rival in rivals):
        return None
    return best._replace(description=f"{best.description}, as the table's own rates show")


def _from_headings(frame: Frame, given: Given, printed: list[Comparison], errors: bool) -> tuple[Size, bool]:
    """The size, and whether it is beyond doubt."""
    if given.name == "row" and not any(column.name == "row" for column in frame.columns):
        return rows_as_levels(frame, printed, given.ratio), True
    degrees = degree_column(frame) if given.kind in (None, "degree") else None
    column = frame.find(given.name, "--size") if given.name else degrees or _size_column(frame, given)
    # A size that is no number is refused before its kind is guessed.
    finite_numbers(column, frame, given.kind)

    stated_kind = given.kind or ("degree" if column is degrees else headed_kind(column))
    kind = stated_kind or likely_kind(column, frame, given.dim, errors=errors)
    # The heading of a level does not say that each one halves h.
    certain = stated_kind is not None and (kind != "level" or given.ratio != 2)
    # A count gives its lowest rates along one side and as nodes, so these two guesses flatter no table.
    is_open_count = kind == "count" and given.kind is None and given.dim is None
    if is_open_count and errors and only_doubles(column) and len(column.cells) > 2:
        kind = "per-side"
        certain = False
    size = read_as(kind, column, frame, given.dim, given.ratio)
    if given.kind is None and kind in ("per-side", "count") and counts_nodes(column, size.h):
        side = "N" if kind == "per-side" or given.dim == 1 else f"N^(1/{given.dim})"
        h = tuple(1 / (round(1 / spacing) - 1) for spacing in size.h)
        return Size(column, "nodes", h, f"a count of nodes, so h = 1/({side} − 1)"), False
    return size, certain


def _readings(frame: Frame, given: Given, printed: list[Comparison]) -> Iterator[Size]:
    """Every size that the options and the headings allow, the most telling column first."""
    columns = [frame.find(given.name, "--size")] if given.name else _candidates(frame)
    ratios = _USUAL_RATIOS if given.ratio == 2 else (given.ratio,)
    for column in columns:
        for kind in _possible_kinds(column, given):
            dims = (1, 2, 3) if kind == "count" and not given.dim else (given.dim,)
            with suppress(TableError):
                for dim, ratio in product(dims, ratios if kind == "level" else ratios[:1]):
                    yield read_as(kind, column, frame, dim, ratio)
    if given.name or given.kind:
        return
    # A column that plainly is the size must not be overruled, even where it has a flaw.
    named = [column for column in frame.columns if size_meaning(column) in SIZES and column.varies]
    for ratio in ratios:
        if all(size_meaning(c) in COUNTS and _refined_uniformly(c, ratio, (1, 2, 3)) for c in named):
            yield rows_as_levels(frame, printed, ratio)


def _possible_kinds(column: Column, given: Given) -> tuple[SizeKind, ...]:
    known = given.kind or headed_kind(column)
    if known:
        return (known,)
    return ("per-side", "count", "level") if column.whole else ("h",)


def _candidates(frame: Frame) -> list[Column]:
    """The columns that could be a size: first those whose heading says so."""
    rank = [Meaning.SPACING, Meaning.PER_SIDE, Meaning.N, *COUNTS, Meaning.LEVEL]
    rank += [Meaning.UNKNOWN, Meaning.INDEX, Meaning.LABEL]
    varying = [c for c in frame.columns if c.varies and size_meaning(c) in rank]
    complete = [c for c in varying if None not in (cells_per_side(c) or c.numbers)]
    return sorted(complete, key=lambda c: rank.index(size_meaning(c)))[:_COLUMNS_TRIED]


def _size_column(frame: Frame, given: Given) -> Column:
    """The column whose heading is most plainly that of a size."""
    varying = [column for column in frame.columns if column.varies or len(column.cells) == 1]

    def having(*meanings: Meaning) -> list[Column]:
        return [column for wanted in meanings for column in varying if size_meaning(column) is wanted]

    counts = having(*COUNTS)
    direct = having(Meaning.SPACING) or having(Meaning.PER_SIDE)
    if direct:
        if all(is_time_step(column.heading) for column in direct):
            # The mesh may be refined together with the time step, but not in proportion to it.
            direct += [column for column in having(Meaning.PER_SIDE, Meaning.N) if column not in direct]
        _require_one_refinement(direct, counts, frame)
        return direct[0]

    levels = having(Meaning.LEVEL)
    # A level needs no --dim, so it goes before a count that shows the mesh to be refined uniformly.
    uniform = counts and given.dim is None and _refined_uniformly(counts[0], given.ratio, (2, 3))
    named = having(Meaning.N) + (levels + counts if uniform else counts + levels)
    if named:
        return named[0]

    # A size comes before its errors, and after an index.
    numeric = [column for column in varying if column.present and not (column.is_index and len(varying) > 2)]
    if numeric and re.fullmatch("|τ|tau|k|size|mesh|grid", numeric[0].heading, re.I):
        return numeric[0]
    likely = frame.reference(numeric[0]) if numeric and _may_be_size(numeric[0], frame) else "row"
    message = "no heading names a size that varies; give --size COLUMN, or --size row if each row halves h"
    raise frame.refusal(message, size=likely)


def _require_one_refinement(direct: list[Column], counts: list[Column], frame: Frame) -> None:
    """Refuse spacings and counts per side that are out of proportion, and time steps beside a total."""
    for other in direct[1:]:
        if any(abs(abs(power) - 1) >= 0.05 for power in slopes(direct[0].numbers, other.numbers)):
            # The column that changes fastest gives the lowest rates.
            safest = frame.reference(max(direct, key=lambda column: usual_growth(column, frame)))
            raise TableError(f"{listing(direct)} vary out of proportion; choose one with --size", size=safest)
    if counts and all(is_time_step(column.heading) for column in direct):
        message = f"{listing(direct + counts)} all vary; choose one with --size"
        raise TableError(message, size=frame.reference(direct[0]))


def _may_be_size(column: Column, frame: Frame) -> bool:
    """Whether numbers that could be errors follow it, and it does more than count the rows up."""
    is_last = column is [other for other in frame.columns if other.present][-1]
    counts_rows = column.heading == "index" and column.is_index and column.present[0] < column.present[-1]
    return column in _candidates(frame) and not is_last and not counts_rows


def _refined_uniformly(count: Column, ratio: float, dims: tuple[int, ...]) -> bool:
    """Whether the last refinement multiplies the count by about ratio^dim, for one of the `dims`."""
    sizes = sorted({x for x in count.present if x > 0})
    complete = None not in count.numbers and len(sizes) > 1
    return complete and any(0.8 < sizes[-1] / sizes[-2] / ratio**dim < 1.1 for dim in dims)
