"""What a column of sizes measures, as far as its heading and its numbers tell."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, permutations
from statistics import geometric_mean
from typing import Literal

from reports._read._headings import SIZES, Meaning, fold, is_degree
from reports._read._numbers import mesh_sides
from reports._read._records import Column, Frame

SizeKind = Literal["h", "per-side", "nodes", "count", "level", "degree"]
# Two meshes that are compared, such as `32-64` or `32 vs 64`
_PAIR = re.compile(r"(\d{1,9}) ?(?:[-–/→]|->|vs\.?|to) ?(\d{1,9})")
COUNTS = (Meaning.CELLS, Meaning.UNKNOWNS)
_KINDS: dict[Meaning, SizeKind] = {Meaning.SPACING: "h", Meaning.PER_SIDE: "per-side", Meaning.LEVEL: "level"}
_KINDS |= dict.fromkeys(COUNTS, "count")


def cells_per_side(column: Column) -> list[float | None] | None:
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

    def mean_side(mesh: Sequence[float]) -> float:
        return math.prod(mesh[i] for i in refined) ** (1 / len(refined))

    return [mean_side(mesh) if mesh else None for mesh in meshes]


def size_meaning(column: Column) -> Meaning:
    """What the heading says, unless the cells say otherwise."""
    found = column.meaning
    if found is not Meaning.ERROR and cells_per_side(column):
        return Meaning.PER_SIDE
    if found in (Meaning.N, *COUNTS) and column.is_index and min(column.present) < 3:
        return Meaning.INDEX
    if found in (Meaning.N, *COUNTS, Meaning.LEVEL):
        fractional = sum(math.isfinite(x) and not x.is_integer() for x in column.present)
        if 2 * fractional > len(column.present) or not column.present:
            return Meaning.UNKNOWN
    return found


def headed_kind(column: Column) -> SizeKind | None:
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


def counts_nodes(column: Column, h: Sequence[float]) -> bool:
    """Whether the values of 1/h are each one more than a round number of cells, as 11, 21 and 41 are."""
    if not re.search(r"^(n_?[xyz]?|grid|mesh)?$|node|point|pts|vert", column.heading, re.I):
        return False
    nodes = sorted({round(1 / x) for x in h})
    if len(nodes) < 2 or nodes[0] < 3 or any(abs(1 / x - round(1 / x)) > 1e-6 for x in h):
        return False
    cells = [n - 1 for n in nodes]
    doubling = len(cells) > 2 and all(fine == 2 * coarse for coarse, fine in pairwise(cells))
    return doubling or math.gcd(*cells) > max(3, math.gcd(*nodes))


def degree_column(frame: Frame) -> Column | None:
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


def likely_kind(column: Column, frame: Frame, dim: int | None, *, errors: bool) -> SizeKind:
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
    growth = usual_growth(column, frame)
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


def only_doubles(count: Column) -> bool:
    """Whether each count is twice the last, give or take a node, as along one side of a mesh."""
    counts = sorted(set(count.present))
    return len(counts) > 1 and all(abs(fine - 2 * coarse) <= 1 for coarse, fine in pairwise(counts))


def usual_growth(column: Column, frame: Frame) -> float:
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
