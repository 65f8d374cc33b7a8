"""What kind of size a column holds, by its heading, its cells and its neighbours."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import geometric_mean
from typing import Literal

from reports._read._headings import SIZES, Meaning, is_degree
from reports._read._numbers import mesh_sides
from reports._read._records import Column, Frame

SizeKind = Literal["h", "per-side", "nodes", "count", "level", "degree"]

_PAIR = re.compile(r"(\d{1,9}) ?(?:[-–/→]|->|vs\.?|to) ?(\d{1,9})")
COUNTS = (Meaning.CELLS, Meaning.UNKNOWNS)
_KINDS: dict[Meaning, SizeKind] = {
    Meaning.SPACING: "h",
    Meaning.PER_SIDE: "per-side",
    Meaning.CELLS: "count",
    Meaning.UNKNOWNS: "count",
    Meaning.LEVEL: "level",
}


def sides(column: Column) -> list[float | None] | None:
    """Cells per side of meshes written as 16x16, 16^2 or 8-16. An unrefined direction does not count."""
    powers = [re.fullmatch(r"(\d{1,9})\^([23])", cell) for cell in column.cells]
    if all(powers) and len({m[2] for m in powers if m}) == 1:
        return [float(m[1]) for m in powers if m]
    # Self-convergence compares each mesh with the next, as in 32-64, 64-128.
    pairs = [m.groups() for cell in column.cells if (m := _PAIR.fullmatch(cell))]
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
    """Nodal codes refine the cells, often called K, for each of a few degrees N."""
    degrees = [c for c in frame.columns if c.heading == "N" and _holds_degrees(c) and max(c.present) <= 16]
    cells = [c for c in frame.columns if c.counts and (c.heading == "K" or c.meaning is Meaning.CELLS)]
    if not (degrees and cells):
        return frame
    meshes_of_first_degree = {
        k for n, k in zip(degrees[0].cells, cells[0].cells, strict=True) if n == degrees[0].cells[0]
    }
    if len(meshes_of_first_degree) < 3 or max(cells[0].present) <= max(degrees[0].present):
        return frame
    roles = {degrees[0]: Meaning.LABEL, cells[0]: Meaning.N if cells[0].heading == "K" else Meaning.CELLS}
    return replace(frame, columns=tuple(replace(c, role=roles.get(c)) for c in frame.columns))


def counts_nodes(per_side: Sequence[float]) -> bool:
    """Whether the numbers are each one more than a round number of cells, as 11, 21 and 41 are."""
    nodes = sorted({round(n) for n in per_side})
    if len(nodes) < 2 or nodes[0] < 3 or any(abs(n - round(n)) > 1e-6 for n in per_side):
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
    return geometric_mean([b / a for own in sizes.values() for a, b in pairwise(sorted(own))] or [2])


def slopes(a: Column, b: Column) -> list[float]:
    """d log b / d log a between neighbouring rows."""
    points = [(x, y) for x, y in zip(a.numbers, b.numbers, strict=True) if x and y]
    logs = [(math.log(x), math.log(y)) for x, y in points if 0 < x < math.inf and 0 < y < math.inf]
    return [
        (y1 - y0) / (x1 - x0) if x1 != x0 else 0.0
        for (x0, y0), (x1, y1) in pairwise(logs)
        if (x0, y0) != (x1, y1)
    ]
