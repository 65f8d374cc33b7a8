"""Which column is the size, and what mesh spacing it stands for.

The user's options come first, then what a heading leaves no doubt about, then the table's own rates.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, permutations, product
from statistics import geometric_mean
from typing import Literal, NamedTuple

from reports._read._headings import SIZES, Meaning, fold, is_degree, is_time_step
from reports._read._numbers import mesh_sides
from reports._read._printed import Comparison, has_value, printed_rates
from reports._read._records import Column, Frame, TableError, listing

SizeKind = Literal["h", "per-side", "nodes", "count", "level", "degree"]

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
_PAIR = re.compile(r"(\d{1,9}) ?(?:[-–/→]|->|vs\.?|to) ?(\d{1,9})")
COUNTS = (Meaning.CELLS, Meaning.UNKNOWNS)
_KINDS: dict[Meaning, SizeKind] = {Meaning.SPACING: "h", Meaning.PER_SIDE: "per-side", Meaning.LEVEL: "level"}
_KINDS |= dict.fromkeys(COUNTS, "count")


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
    if size.kind == "count" and given.kind is None and (given.dim or 1) > 1 and _only_doubles(size.column):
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
    degrees = _degree_column(frame) if given.kind in (None, "degree") else None
    column = frame.find(given.name, "--size") if given.name else degrees or _size_column(frame, given)
    _numbers(column, frame, given.kind)
    sure = given.kind or ("degree" if column is degrees else _headed_kind(column))
    kind = sure or _likely_kind(column, frame, given.dim, errors=errors)
    # A count gives its lowest rates along one side and as nodes, so these two guesses flatter no table.
    open_count = kind == "count" and given.kind is None and given.dim is None
    if open_count and errors and _only_doubles(column) and len(column.cells) > 2:
        kind, sure = "per-side", None
    size = _sized(column, frame, kind, given.dim, given.ratio)
    if given.kind is None and kind in ("per-side", "count") and _counts_nodes(column, size.h):
        side = "N" if kind == "per-side" or given.dim == 1 else f"N^(1/{given.dim})"
        h = tuple(1 / (round(1 / h) - 1) for h in size.h)
        return Size(column, "nodes", h, f"a count of nodes, so h = 1/({side} − 1)"), False
    return size, sure is not None and (sure != "level" or given.ratio != 2)


def _readings(frame: Frame, given: Given, printed: list[Comparison]) -> Iterator[Size]:
    """Every size that the options and the headings allow, the most telling column first."""
    columns = [frame.find(given.name, "--size")] if given.name else _candidates(frame)
    ratios = _USUAL_RATIOS if given.ratio == 2 else (given.ratio,)
    for column in columns:
        known = given.kind or _headed_kind(column)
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
    complete = [c for c in varying if None not in (_sides(c) or c.numbers)]
    return sorted(complete, key=lambda c: rank.index(size_meaning(c)))[:_COLUMNS_TRIED]


def _numbers(column: Column, frame: Frame, kind: SizeKind | None) -> list[float]:
    values = (_sides(column) if kind in (None, "per-side") else None) or column.numbers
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
        likely = 1 if _only_doubles(column) else 3 if _growth(column, frame) > 5.3 else 2
        how = "give the mesh's dimension with --dim, or --size-kind per-side if it counts them along one side"
        raise TableError(f"{column.name!r} counts cells or unknowns: {how}", dim=likely)
    h = tuple(n ** (-1 / dim) for n in column.present)
    # A count per side, read as a total, would multiply every rate by the dimension.
    for other in frame.columns:
        is_spacing = other.meaning is Meaning.SPACING and not is_time_step(other.heading)
        is_count = dim > 1 and size_meaning(other) in COUNTS
        own = Column(0, "", column.cells, h) if is_spacing else column
        if (is_spacing or is_count) and min(slopes(own, other), default=0) > 1.4:
            how = "check --dim, give --size-kind per-side, or leave one of them out with --skip"
            raise TableError(f"{column.name!r} disagrees with {other.name!r}; {how}", size_kind="per-side")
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

    counts, levels = having(*COUNTS), having(Meaning.LEVEL)
    direct = having(Meaning.SPACING) or having(Meaning.PER_SIDE)
    if direct:
        if all(is_time_step(c.heading) for c in direct):
            # The mesh may be refined together with the time step, but not in proportion to it.
            direct += [c for c in having(Meaning.PER_SIDE, Meaning.N) if c not in direct]
        if any(abs(abs(slope) - 1) >= 0.05 for other in direct[1:] for slope in slopes(direct[0], other)):
            # The column that changes fastest gives the lowest rates.
            safest = frame.reference(max(direct, key=lambda c: _growth(c, frame)))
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
    message = "no heading names a size that varies; give --size COLUMN, or --size row if each row halves h"
    raise frame.refusal(message, size=frame.reference(likely[0]) if likely else "row")


def _refined_uniformly(count: Column, ratio: float, dims: tuple[int, ...]) -> bool:
    sizes = sorted({x for x in count.present if x > 0})
    complete = None not in count.numbers and len(sizes) > 1
    return complete and any(0.8 < sizes[-1] / sizes[-2] / ratio**dim < 1.1 for dim in dims)


def _sides(column: Column) -> list[float | None] | None:
    """Cells per side of meshes written as 16x16, 16^2 or 8-16. An unrefined direction does not count."""
    powers = [re.fullmatch(r"(\d{1,9})\^([23])", cell) for cell in column.cells]
    if all(powers) and len({m[2] for m in powers if m}) == 1:
        return [float(m[1]) for m in powers if m]
    # Self-convergence compares each mesh with the next, as in 32-64, 64-128.
    pairs = [match.groups() for match in map(_PAIR.fullmatch, column.cells) if match]
    if len(pairs) == len(column.cells) > 1 and all(a[1] == b[0] or a[0] == b[1] for a, b in pairwise(pairs)):
        return [float(max(map(int, pair))) for pair in pairs]
    meshes = [mesh_sides(cell) for cell in column.cells]
    known = [mesh for mesh in meshes if mesh]
    if len(set(map(len, known))) != 1:
        return None
    refined = [i for i, side in enumerate(zip(*known, strict=True)) if len(set(side)) > 1] or [0]
    return [math.prod(mesh[i] for i in refined) ** (1 / len(refined)) if mesh else None for mesh in meshes]


def size_meaning(column: Column) -> Meaning:
    """What the heading says, unless the cells say otherwise."""
    found = column.meaning
    if found is not Meaning.ERROR and _sides(column):
        return Meaning.PER_SIDE
    if found in (Meaning.N, *COUNTS) and column.is_index and min(column.present) < 3:
        return Meaning.INDEX
    if found in SIZES and found not in (Meaning.SPACING, Meaning.PER_SIDE) and not column.whole:
        fractional = sum(math.isfinite(x) and not x.is_integer() for x in column.present)
        if 2 * fractional > len(column.present) or not column.present:
            return Meaning.UNKNOWN
    return found


def _headed_kind(column: Column) -> SizeKind | None:
    """The kind, if the heading leaves no doubt. A "mesh size" of 20, 40, 80 does."""
    found = size_meaning(column)
    vague = found is Meaning.SPACING and "size" in column.heading.lower()
    if vague and column.whole and min(column.present) > 1:
        return None
    return "degree" if _holds_degrees(column) and is_degree(column.heading) else _KINDS.get(found)


def with_cells_called_k(frame: Frame) -> Frame:
    """Nodal codes call the degree N, and refine the cells, often called K, for each of a few degrees."""
    for degree, cells in permutations(frame.columns, 2):
        named = fold(degree.heading) == "n" and (fold(cells.heading) == "k" or cells.meaning is Meaning.CELLS)
        if named and degree.whole and cells.whole and max(degree.present) < min(13, max(cells.present)):
            meshes = {k for n, k in zip(degree.cells, cells.cells, strict=True) if n == degree.cells[0]}
            roles = {degree: Meaning.LABEL, cells: Meaning.N if fold(cells.heading) == "k" else None}
            if len(meshes) > 1:
                return replace(frame, columns=tuple(replace(c, role=roles.get(c)) for c in frame.columns))
    return frame


def _counts_nodes(column: Column, h: Sequence[float]) -> bool:
    """Whether the values of 1/h are each one more than a round number of cells, as 11, 21 and 41 are."""
    nodes = sorted({round(1 / x) for x in h})
    named = re.search(r"^(n_?[xyz]?|grid|mesh)?$|node|point|pts|vert", column.heading, re.I)
    if not named or len(nodes) < 2 or nodes[0] < 3 or any(abs(1 / x - round(1 / x)) > 1e-6 for x in h):
        return False
    doubling = len(nodes) > 2 and all(b - 1 == 2 * (a - 1) for a, b in pairwise(nodes))
    return doubling or math.gcd(*(n - 1 for n in nodes)) > max(3, math.gcd(*nodes))


def _degree_column(frame: Frame) -> Column | None:
    """The polynomial degree, if it is all that changes from row to row but for the unknowns."""
    unknowns = [c for c in frame.columns if size_meaning(c) is Meaning.UNKNOWNS]
    meshes = [c for c in frame.columns if size_meaning(c) in SIZES and c not in unknowns]
    for column in filter(_holds_degrees, frame.columns):
        others = [c for c in meshes if c is not column]
        # Spectral element codes call the degree N.
        spectral = column.heading == "N" and ((others and unknowns) or _is_spectral(column, frame))
        in_step = column.varies and all(len(set(c.cells)) == len(set(column.cells)) for c in unknowns)
        if (spectral or is_degree(column.heading)) and in_step and not any(c.varies for c in others):
            return column
    return None


def _is_spectral(column: Column, frame: Frame) -> bool:
    """Whether it grows in even steps, while the rate of every error climbs past that of any fixed order."""
    errors = [slopes(column, c) for c in frame.columns if c.meaning is Meaning.ERROR]
    even = len({b - a for a, b in pairwise(column.present)}) == 1
    climbing = (len(s) > 2 and min(s) < -10 and s[0] - 1 > s[1] > s[2] + 1 for s in errors)
    return even and bool(errors) and all(climbing)


def _holds_degrees(column: Column) -> bool:
    return column.role is None and all(cell.isdecimal() and len(cell) < 3 for cell in column.cells)


def _likely_kind(column: Column, frame: Frame, dim: int | None, *, errors: bool) -> SizeKind:
    """The kind that the numbers suggest. Raises `TableError` if they leave it open."""
    found = size_meaning(column)
    if not column.whole:
        return "h"
    if found is Meaning.INDEX and column.is_index and min(column.present) == 0:
        return "level"
    # Spacings relative to the finest, such as 1.0, 2.0, 4.0.
    if found is not Meaning.N and min(column.present) == 1 and all("." in cell for cell in column.cells):
        return "h"
    for count in frame.columns:
        against = slopes(column, count) if size_meaning(count) in COUNTS else []
        if against and (min(against) > 1.4 or max(against) < -0.7):
            return "per-side" if against[0] > 0 else "h"
    factor, largest = _growth(column, frame), max(column.present)
    # Errors are listed from coarse to fine, so whole numbers that rise beside them count something.
    rising = errors and len(column.present) > 2 and 1 < column.present[0] < column.present[1]
    counts = found is Meaning.N or (rising and not column.is_index and found is not Meaning.SPACING)
    doubles = factor < 2.5 and (largest < 4000 or abs(factor - 2) < 0.01)
    if counts and (dim == 1 or (dim is None and doubles)):
        return "per-side"
    if counts and dim and (factor > 0.75 * 2**dim or largest > 1e9 ** (1 / dim) / 2):
        return "count"
    guess = "level" if column.is_index or min(column.present) <= 0 else "per-side" if doubles else "count"
    if found is not Meaning.N and errors and column.present[0] > column.present[-1]:
        guess = "h"
    how = "say which with --size-kind h, per-side, nodes, level, degree, or count (with --dim)"
    raise frame.refusal(f"{column.name!r} could be several kinds of size; {how}", size_kind=guess)


def _only_doubles(count: Column) -> bool:
    """Whether each count is twice the last, give or take a node, as along one side of a mesh."""
    counts = sorted(set(count.present))
    return len(counts) > 1 and all(abs(fine - 2 * coarse) <= 1 for coarse, fine in pairwise(counts))


def _growth(column: Column, frame: Frame) -> float:
    """The usual factor between one size and the next with the same labels."""
    labels = [c for c in frame.columns if c is not column and c.meaning is Meaning.LABEL]
    labels = [c for c in labels if min(Counter(c.cells).values()) > 1]
    sizes = defaultdict(set)
    for row, x in enumerate(column.numbers):
        if x and 1e-100 < x < 1e100:
            sizes[tuple(c.cells[row] for c in labels)].add(x)
    factors = [fine / coarse for own in sizes.values() for coarse, fine in pairwise(sorted(own))]
    return geometric_mean(factors or [2])


def slopes(a: Column, b: Column) -> list[float]:
    """d log b / d log a between neighbouring rows."""
    points = [(x, y) for x, y in zip(a.numbers, b.numbers, strict=True) if x and y]
    logs = [(math.log(x), math.log(y)) for x, y in points if 0 < x < math.inf and 0 < y < math.inf]
    steps = [(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(logs)]
    return [dy / dx if dx else 0.0 for dx, dy in steps if dx or dy]
