"""What kind of size a column holds, by its heading, its cells and its neighbours."""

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

_PAIR = re.compile(r"(\d{1,9}) ?(?:[-–/→]|->|vs\.?|to) ?(\d{1,9})")
COUNTS = (Meaning.CELLS, Meaning.UNKNOWNS)
_KINDS: dict[Meaning, SizeKind] = {Meaning.SPACING: "h", Meaning.PER_SIDE: "per-side", Meaning.LEVEL: "level"}
_KINDS |= dict.fromkeys(COUNTS, "count")


def sides(column: Column) -> list[float | None] | None:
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
    if found is not Meaning.ERROR and sides(column):
        return Meaning.PER_SIDE
    if found in (Meaning.N, *COUNTS) and column.is_index and min(column.present) < 3:
        return Meaning.INDEX
    if found in SIZES and found not in (Meaning.SPACING, Meaning.PER_SIDE) and not column.whole:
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
        named = fold(degree.heading) == "n" and (fold(cells.heading) == "k" or cells.meaning is Meaning.CELLS)
        if named and degree.whole and cells.whole and max(degree.present) < min(13, max(cells.present)):
            meshes = {k for n, k in zip(degree.cells, cells.cells, strict=True) if n == degree.cells[0]}
            roles = {degree: Meaning.LABEL, cells: Meaning.N if fold(cells.heading) == "k" else None}
            if len(meshes) > 2:
                return replace(frame, columns=tuple(replace(c, role=roles.get(c)) for c in frame.columns))
    return frame


def counts_nodes(column: Column, h: Sequence[float]) -> bool:
    """Whether the values of 1/h are each one more than a round number of cells, as 11, 21 and 41 are."""
    nodes = sorted({round(1 / x) for x in h})
    named = re.search(r"^(n_?[xyz]?|grid|mesh)?$|node|point|pts|vert", column.heading, re.I)
    if not named or len(nodes) < 2 or nodes[0] < 3 or any(abs(1 / x - round(1 / x)) > 1e-6 for x in h):
        return False
    doubling = len(nodes) > 2 and all(b - 1 == 2 * (a - 1) for a, b in pairwise(nodes))
    return doubling or math.gcd(*(n - 1 for n in nodes)) > max(3, math.gcd(*nodes))


def degree_column(frame: Frame) -> Column | None:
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


def likely_kind(column: Column, frame: Frame, dim: int | None, *, errors: bool) -> SizeKind:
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
    factor, largest = growth(column, frame), max(column.present)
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
    raise frame.refusal(
        f"the whole numbers in {column.name!r} could be several kinds of size; say which with --size-kind "
        "h, per-side, nodes, level, degree, or count (with --dim)",
        size_kind=guess,
    )


def only_doubles(count: Column) -> bool:
    """Whether each count is twice the last, give or take a node, as along one side of a mesh."""
    counts = sorted(set(count.present))
    return len(counts) > 1 and all(abs(fine - 2 * coarse) <= 1 for coarse, fine in pairwise(counts))


def growth(column: Column, frame: Frame) -> float:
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
