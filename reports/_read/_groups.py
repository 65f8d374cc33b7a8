"""Split a long table into its sequences of meshes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from reports._read._headings import Meaning, is_error
from reports._read._records import Column, Frame, listing
from reports._read._sizes import COUNTS, Size, size_meaning

Groups = dict[tuple[str, ...], list[int]]  # The rows with each combination of labels, from coarse to fine.


def find_groups(
    frame: Frame, size: Size, names: Sequence[str], notes: list[str]
) -> tuple[list[Column], Groups]:
    """The label columns and the groups that they make, in none of which a size comes twice."""
    rows = range(len(frame.lines))
    keys = [filled(frame.find(name, "--group")) for name in names]

    def clashes(columns: Sequence[Column]) -> int:
        return len(rows) - len({(size.h[row], *(c.cells[row] for c in columns)) for row in rows})

    if not names:
        candidates = [filled(c) for c in frame.columns if c is not size.column]
        keys = [c for c in candidates if _is_label(c, repeated=clashes([]) > 0)]
        spare = [c for c in candidates if c not in keys and _could_label(c)]
        sections = _sections(frame, size)
        while clashes(keys):
            best = min([*spare, sections], key=lambda c: (clashes([*keys, c]), len(set(c.cells))))
            if clashes([*keys, best]) == clashes(keys):
                break
            keys.append(best)
        if not keys and len(set(sections.cells)) > 1:
            keys = [sections]
    groups: Groups = {}
    seen: dict[tuple[object, ...], int] = {}
    for row in rows:
        labels = tuple(c.cells[row] for c in keys)
        earlier = seen.setdefault((size.h[row], *labels), row)
        if earlier == row:
            groups.setdefault(labels, []).append(row)
        elif all(c.cells[row] == c.cells[earlier] for c in frame.columns):
            notes.append(f"line {frame.lines[row]} repeats line {frame.lines[earlier]}, and counts once")
        else:
            repeating = [c for c in frame.columns if c is not size.column and len(set(c.cells)) < len(rows)]
            telling = [c for c in repeating if c.cells[row] != c.cells[earlier] and not is_error(c.heading)]
            clash = f"lines {frame.lines[earlier]} and {frame.lines[row]} have the same {size.column.name!r}"
            how = "name the columns that tell them apart with --group, or another size with --size"
            likely = [frame.reference(c) for c in (*keys, telling[0]) if c.position] if telling else []
            raise frame.refusal(f"{clash}; {how}", groups=likely)
    if keys:
        notes.append(f"the rows form {len(groups)} groups, by {listing(keys)}")
    return keys, {labels: sorted(own, key=lambda row: -size.h[row]) for labels, own in groups.items()}


def filled(column: Column) -> Column:
    """A label that is written once for its rows, carried down them."""
    cells = column.cells
    if not cells[0] or all(cells) or any(a and b for a, b in pairwise(cells)):
        return column
    return replace(column, cells=tuple(accumulate(cells, lambda above, cell: cell or above)))


def _is_label(column: Column, *, repeated: bool) -> bool:
    """Whether the column splits the table even if the other labels suffice."""
    counts = Counter(column.cells).values()
    if column.heading.casefold() == "quantity" and not column.present:
        return True
    if len(counts) < 2 or column.meaning is Meaning.COST:
        return False
    if column.meaning is Meaning.LABEL:
        return min(counts) > 1 or (repeated and max(counts) > 1 and (column.whole or not column.present))
    return not column.present and min(counts) > 2 and all(column.cells) and not repeated


def _could_label(column: Column) -> bool:
    if not column.present:
        return len(set(column.cells)) < len(column.cells)
    results = (Meaning.ERROR, Meaning.COST, Meaning.INDEX, Meaning.LEVEL, *COUNTS)
    return size_meaning(column) not in results and min(Counter(column.cells).values()) > 1


def _sections(frame: Frame, size: Size) -> Column:
    """A label for each stretch of rows that starts the sizes afresh after a gap or a title."""
    labels: list[str] = []
    used: set[str] = set()
    current: list[float] = []
    for row, h in enumerate(size.h):
        title = frame.breaks.get(row)
        turns = bool(title) and len(current) > 2 and (h - current[-1]) * (current[-1] - current[-2]) < 0
        restarts = size.column.position == 0 and size.column.numbers[row] == 0
        if row == 0 or restarts or (title is not None and (turns or h in current)):
            label = title if title and title not in used else f"{title or 'part'} {len(used) + 1}"
            used.add(label)
            current = []
        current.append(h)
        labels.append(label)
    return Column(0, "section", tuple(labels), (None,) * len(labels))
