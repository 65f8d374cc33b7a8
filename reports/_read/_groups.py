"""Split a long table into its sequences of meshes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from reports._read._headings import Meaning, is_error
from reports._read._records import Column, Frame, TableError, listing
from reports._read._size_kinds import COUNTS, size_meaning
from reports._read._spacings import Size

Groups = dict[tuple[str, ...], list[int]]  # The rows with each combination of labels, from coarse to fine.


def find_groups(
    frame: Frame, size: Size, names: Sequence[str], notes: list[str]
) -> tuple[list[Column], Groups]:
    """The label columns and the groups that they make, in none of which a size comes twice."""
    keys = [filled(frame.find(name, "--group")) for name in names] or _likely_labels(frame, size)
    groups: Groups = {}
    first_rows: dict[tuple[object, ...], int] = {}
    for row, h in enumerate(size.h):
        labels = tuple(key.cells[row] for key in keys)
        first = first_rows.setdefault((h, *labels), row)
        if first == row:
            groups.setdefault(labels, []).append(row)
        elif all(column.cells[row] == column.cells[first] for column in frame.columns):
            notes.append(f"line {frame.lines[row]} repeats line {frame.lines[first]}, and counts once")
        else:
            raise _same_size_twice(frame, size, keys, first, row)
    if keys:
        notes.append(f"the rows form {len(groups)} groups, by {listing(keys)}")
    for rows in groups.values():
        rows.sort(key=lambda row: -size.h[row])
    return keys, groups


def _likely_labels(frame: Frame, size: Size) -> list[Column]:
    """The columns that plainly are labels, and as many others as it takes to tell equal sizes apart."""

    def clashes(keys: list[Column]) -> int:
        """How many rows have the size and the labels of an earlier row."""
        return len(size.h) - len(set(zip(size.h, *(key.cells for key in keys), strict=True)))

    candidates = [filled(column) for column in frame.columns if column is not size.column]
    sizes_repeat = clashes([]) > 0
    keys = [column for column in candidates if _is_label(column, sizes_repeat=sizes_repeat)]
    spare = [column for column in candidates if column not in keys and _could_label(column)]
    sections = _sections(frame, size)
    while clashes(keys):
        best = min([*spare, sections], key=lambda column: (clashes([*keys, column]), len(set(column.cells))))
        if clashes([*keys, best]) == clashes(keys):
            break
        keys.append(best)
    return [sections] if sections.varies and not keys else keys


def _same_size_twice(frame: Frame, size: Size, keys: list[Column], first: int, second: int) -> TableError:
    """The refusal of two rows with one size. It suggests a possible label that tells them apart."""
    likely = []
    for column in frame.columns:
        repeats = len(set(column.cells)) < len(column.cells)
        differs = column.cells[first] != column.cells[second]
        if repeats and differs and column is not size.column and not is_error(column.heading):
            likely = [frame.reference(key) for key in (*keys, column) if key.position]
            break
    clash = f"lines {frame.lines[first]} and {frame.lines[second]} have the same {size.column.name!r}"
    how = "name the columns that tell them apart with --group, or another size with --size"
    return frame.refusal(f"{clash}; {how}", groups=likely)


def filled(column: Column) -> Column:
    """A label that is written once for its rows, carried down them."""
    cells = column.cells
    if not cells[0] or all(cells) or any(a and b for a, b in pairwise(cells)):
        return column
    return replace(column, cells=tuple(accumulate(cells, lambda above, cell: cell or above)))


def _is_label(column: Column, *, sizes_repeat: bool) -> bool:
    """Whether the column splits the table even if the other labels suffice."""
    is_text = not column.present
    if is_text and column.heading.casefold() == "quantity":
        return True
    if not column.varies or column.meaning is Meaning.COST:
        return False
    group_sizes = Counter(column.cells).values()
    if column.meaning is not Meaning.LABEL:
        return is_text and min(group_sizes) > 2 and all(column.cells) and not sizes_repeat
    return min(group_sizes) > 1 or (sizes_repeat and max(group_sizes) > 1 and (column.whole or is_text))


def _could_label(column: Column) -> bool:
    """Whether it is text that repeats, or numbers that all repeat and are not known to be something else."""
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
        turns_back = len(current) > 2 and (h - current[-1]) * (current[-1] - current[-2]) < 0
        repeats_after_gap = title is not None and h in current
        # Where the rows themselves are the levels, each stretch counts them from 0.
        is_level_zero = size.column.position == 0 and size.column.numbers[row] == 0
        if row == 0 or is_level_zero or repeats_after_gap or (title and turns_back):
            label = title if title and title not in used else f"{title or 'part'} {len(used) + 1}"
            used.add(label)
            current = []
        current.append(h)
        labels.append(label)
    return Column(0, "section", tuple(labels), (None,) * len(labels))
