"""Which column is the size, and what mesh spacing it stands for.

The user's options come first, then what a heading leaves no doubt about, then the table's own rates.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, permutations, product
from statistics import geometric_mean
from typing import Literal, NamedTuple

from reports._read._headings import SIZES, Meaning, fold, is_degree, is_time_step
from reports._read._numbers import mesh_sides
from reports._read._printed import Comparison, has_value, printed_rates
from reports._read._records import Column, Frame, TableError, listing

SizeKind = Literal["h", "per-side", "nodes", "count", "level", "degree"]

_USUAL_RATIOS = (2.0, 1.5, 3.0, 4.0)
_COLUMNS_TRIED = 8
_CONVERSIONS = {
    "h": (lambda n, ratio: n, "the spacing or time step"),
    "per-side": (lambda n, ratio: 1 / n, "cells or steps per side, so h = 1/N"),
    "nodes": (lambda n, ratio: 1 / (n - 1), "nodes per side, so h = 1/(N − 1)"),
    "level": (lambda n, ratio: ratio**-n, "a level, each dividing h by {:g}"),
    "degree": (lambda n, ratio: 1 / (n + 1), "the polynomial degree, so a rate is ln(e₁/e₂) per degree"),
}
# Two meshes that are compared, such as `32-64` or `32 vs 64`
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
    if size.kind == "count" and given.kind is None and (given.dim or 1) > 1 and _only_doubles(size.column):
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
        return _rows_as_levels(frame, printed, given.ratio), True
    degrees = _degree_column(frame) if given.kind in (None, "degree") else None
    column = frame.find(given.name, "--size") if given.name else degrees or _size_column(frame, given)
    # A size that is no number is refused before its kind is guessed.
    _finite_numbers(column, frame, given.kind)

    stated_kind = given.kind or ("degree" if column is degrees else _headed_kind(column))
    kind = stated_kind or _likely_kind(column, frame, given.dim, errors=errors)
    # The heading of a level does not say that each one halves h.
    certain = stated_kind is not None and (kind != "level" or given.ratio != 2)
    # A count gives its lowest rates along one side and as nodes, so these two guesses flatter no table.
    is_open_count = kind == "count" and given.kind is None and given.dim is None
    if is_open_count and errors and _only_doubles(column) and len(column.cells) > 2:
        kind = "per-side"
        certain = False
    size = _read_as(kind, column, frame, given.dim, given.ratio)
    if given.kind is None and kind in ("per-side", "count") and _counts_nodes(column, size.h):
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
                    yield _read_as(kind, column, frame, dim, ratio)
    if given.name or given.kind:
        return
    # A column that plainly is the size must not be overruled, even where it has a flaw.
    named = [column for column in frame.columns if size_meaning(column) in SIZES and column.varies]
    for ratio in ratios:
        if all(size_meaning(c) in COUNTS and _refined_uniformly(c, ratio, (1, 2, 3)) for c in named):
            yield _rows_as_levels(frame, printed, ratio)


def _possible_kinds(column: Column, given: Given) -> tuple[SizeKind, ...]:
    known = given.kind or _headed_kind(column)
    if known:
        return (known,)
    return ("per-side", "count", "level") if column.whole else ("h",)


def _candidates(frame: Frame) -> list[Column]:
    """The columns that could be a size: first those whose heading says so."""
    rank = [Meaning.SPACING, Meaning.PER_SIDE, Meaning.N, *COUNTS, Meaning.LEVEL]
    rank += [Meaning.UNKNOWN, Meaning.INDEX, Meaning.LABEL]
    varying = [c for c in frame.columns if c.varies and size_meaning(c) in rank]
    complete = [c for c in varying if None not in (_sides(c) or c.numbers)]
    return sorted(complete, key=lambda c: rank.index(size_meaning(c)))[:_COLUMNS_TRIED]


def _finite_numbers(column: Column, frame: Frame, kind: SizeKind | None) -> list[float]:
    sides = _sides(column) if kind in (None, "per-side") else None
    numbers = []
    for line, cell, number in zip(frame.lines, column.cells, sides or column.numbers, strict=True):
        if number is None or not math.isfinite(number):
            raise frame.refusal(f"line {line}: the size {column.name!r} is {cell!r}, not a finite number")
        numbers.append(number)
    return numbers


def _read_as(kind: SizeKind, column: Column, frame: Frame, dim: int | None, ratio: float) -> Size:
    """The column as this kind of size. Raises `TableError` if it cannot be one."""
    numbers = _finite_numbers(column, frame, kind)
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
        likely = 3 if _growth(column, frame) > 5.3 else 2
        how = "give the mesh's dimension with --dim, or --size-kind per-side if it counts them along one side"
        message = f"{column.name!r} counts cells or unknowns: {how}"
        raise TableError(message, dim=1 if _only_doubles(column) else likely)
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


def _rows_as_levels(frame: Frame, printed: list[Comparison], ratio: float) -> Size:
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
    return _read_as("level", column, frame, None, ratio)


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
            safest = frame.reference(max(direct, key=lambda column: _growth(column, frame)))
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


def _sides(column: Column) -> list[float | None] | None:
    """Cells per side of meshes written as 16x16, 16^2 or 8-16. An unrefined direction does not count."""
    for power in "23":
        if all(re.fullmatch(rf"\d{{1,9}}\^{power}", cell) for cell in column.cells):
            return [float(cell.partition("^")[0]) for cell in column.cells]

    # Self-convergence compares each mesh with the next, as in 32-64, 64-128.
    pairs = [match.groups() for match in map(_PAIR.fullmatch, column.cells) if match]
    linked = all(above[1] == below[0] or above[0] == below[1] for above, below in pairwise(pairs))
    if linked and len(pairs) > 1 and len(pairs) == len(column.cells):
        return [float(max(map(int, pair))) for pair in pairs]

    meshes = [mesh_sides(cell) for cell in column.cells]
    known = [mesh for mesh in meshes if mesh]
    if len(set(map(len, known))) != 1:
        return None
    refined = [i for i, side in enumerate(zip(*known, strict=True)) if len(set(side)) > 1] or [0]

    def geometric_mean(mesh: Sequence[float]) -> float:
        return math.prod(mesh[i] for i in refined) ** (1 / len(refined))

    return [geometric_mean(mesh) if mesh else None for mesh in meshes]


def size_meaning(column: Column) -> Meaning:
    """What the heading says, unless the cells say otherwise."""
    found = column.meaning
    if found is not Meaning.ERROR and _sides(column):
        return Meaning.PER_SIDE
    if found in (Meaning.N, *COUNTS) and column.is_index and min(column.present) < 3:
        return Meaning.INDEX
    if found in (Meaning.N, *COUNTS, Meaning.LEVEL):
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
        is_called_k = fold(cells.heading) == "k"
        if fold(degree.heading) != "n" or not (is_called_k or cells.meaning is Meaning.CELLS):
            continue
        if not (degree.whole and cells.whole and max(degree.present) < min(13, max(cells.present))):
            continue
        meshes = {k for n, k in zip(degree.cells, cells.cells, strict=True) if n == degree.cells[0]}
        if len(meshes) > 1:
            roles = {degree: Meaning.LABEL, cells: Meaning.N if is_called_k else None}
            return replace(frame, columns=tuple(replace(c, role=roles.get(c)) for c in frame.columns))
    return frame


def _counts_nodes(column: Column, h: Sequence[float]) -> bool:
    """Whether the values of 1/h are each one more than a round number of cells, as 11, 21 and 41 are."""
    if not re.search(r"^(n_?[xyz]?|grid|mesh)?$|node|point|pts|vert", column.heading, re.I):
        return False
    nodes = sorted({round(1 / x) for x in h})
    if len(nodes) < 2 or nodes[0] < 3 or any(abs(1 / x - round(1 / x)) > 1e-6 for x in h):
        return False
    cells = [n - 1 for n in nodes]
    doubling = len(cells) > 2 and all(fine == 2 * coarse for coarse, fine in pairwise(cells))
    return doubling or math.gcd(*cells) > max(3, math.gcd(*nodes))


def _degree_column(frame: Frame) -> Column | None:
    """The polynomial degree, if it is all that changes from row to row but for the unknowns."""
    unknowns = [column for column in frame.columns if size_meaning(column) is Meaning.UNKNOWNS]
    sizes = [column for column in frame.columns if size_meaning(column) in SIZES and column not in unknowns]
    for column in filter(_holds_degrees, frame.columns):
        mesh = [other for other in sizes if other is not column]
        in_step = all(len(set(other.cells)) == len(set(column.cells)) for other in unknowns)
        if not column.varies or not in_step or any(other.varies for other in mesh):
            continue
        # Spectral element codes call the degree N.
        is_spectral = column.heading == "N" and ((mesh and unknowns) or _is_spectral(column, frame))
        if is_spectral or is_degree(column.heading):
            return column
    return None


def _is_spectral(column: Column, frame: Frame) -> bool:
    """Whether it grows in even steps, while the rate of every error climbs past that of any fixed order."""
    errors = [other for other in frame.columns if other.meaning is Meaning.ERROR]
    for error in errors:
        rates = [-slope for slope in slopes(column.numbers, error.numbers)]
        climbs = len(rates) > 2 and rates[0] + 1 < rates[1] < rates[2] - 1
        if not climbs or max(rates) <= 10:
            return False
    steps = {b - a for a, b in pairwise(column.present)}
    return bool(errors) and len(steps) == 1


def _holds_degrees(column: Column) -> bool:
    return column.role is None and all(cell.isdecimal() and len(cell) < 3 for cell in column.cells)


def _likely_kind(column: Column, frame: Frame, dim: int | None, *, errors: bool) -> SizeKind:
    """The kind that the numbers suggest. Raises `TableError` if they leave it open."""
    found = size_meaning(column)
    numbers = column.present
    if not column.whole:
        return "h"
    if found is Meaning.INDEX and column.is_index and min(numbers) == 0:
        return "level"
    # Spacings relative to the finest, such as 1.0, 2.0, 4.0.
    if found is not Meaning.N and min(numbers) == 1 and all("." in cell for cell in column.cells):
        return "h"
    # A total grows like a higher power of a count per side, and falls with a spacing.
    for total in frame.columns:
        powers = slopes(column.numbers, total.numbers) if size_meaning(total) in COUNTS else []
        if powers and min(powers) > 1.4:
            return "per-side"
        if powers and max(powers) < -0.7:
            return "h"

    # Errors are listed from coarse to fine, so whole numbers that rise beside them count something.
    rises = errors and len(numbers) > 2 and 1 < numbers[0] < numbers[1]
    is_count = found is Meaning.N or (rises and not column.is_index and found is not Meaning.SPACING)
    growth = _growth(column, frame)
    doubles = growth < 2.5 and (max(numbers) < 4000 or abs(growth - 2) < 0.01)
    if is_count and (dim == 1 or (dim is None and doubles)):
        return "per-side"
    if is_count and dim:
        too_many_per_side = max(numbers) > 1e9 ** (1 / dim) / 2
        if too_many_per_side or growth > 0.75 * 2**dim:
            return "count"

    if found is not Meaning.N and errors and numbers[0] > numbers[-1]:
        guess = "h"
    elif column.is_index or min(numbers) <= 0:
        guess = "level"
    else:
        guess = "per-side" if doubles else "count"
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
    factors = [fine / coarse for group in sizes.values() for coarse, fine in pairwise(sorted(group))]
    return geometric_mean(factors or [2])


def slopes(xs: Sequence[float | None], ys: Sequence[float | None]) -> list[float]:
    """d log y / d log x between neighbouring rows, of those on which both are positive."""
    logs = []
    for x, y in zip(xs, ys, strict=True):
        if x and y and 0 < x < math.inf and 0 < y < math.inf:
            logs.append((math.log(x), math.log(y)))
    steps = [(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(logs)]
    return [dy / dx if dx else 0.0 for dx, dy in steps if dx or dy]
