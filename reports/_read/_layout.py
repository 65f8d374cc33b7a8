"""Find the tables among rows of cells: their headings, data rows, titles and footers."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from reports._read._across import transposed
from reports._read._headings import SIZES, Meaning, is_summary, meaning
from reports._read._numbers import has_number, is_blank, is_failure, is_number, is_word, parse
from reports._read._records import Grid, Row, TableError, require_at_most

_NO_RESULTS = {*SIZES, Meaning.INDEX, Meaning.RATE, Meaning.COST}
_UNIT = re.compile(r"\(.*\)|\[.*\]|[mcμnk]?[ms]|kg|k?Pa|%|units?", re.I)


@dataclass
class Block:
    """One table, as it is gathered."""

    name: str
    above: list[Row]  # Text before the data: titles, then headings.
    rows: list[Row] = field(default_factory=list)
    breaks: dict[int, str] = field(default_factory=dict)  # The title, if any, in the gap before a row.
    skipped: list[Row] = field(default_factory=list)
    headings: list[tuple[str, ...]] = field(default_factory=list)  # Each in parts, from top to bottom.
    titles: list[str] = field(default_factory=list)
    transposed: bool = False

    def keep(self, indices: list[int]) -> None:
        """Keep only these rows. A title whose row goes moves down to the next row that stays."""
        self.breaks = {bisect_left(indices, index): title for index, title in sorted(self.breaks.items())}
        self.rows = [self.rows[index] for index in indices]

    def __str__(self) -> str:
        headings = ", ".join(parts[-1] for parts in self.headings if parts)
        return f"{self.name or f'line {self.rows[0].line}'}: {headings}"

    @property
    def meanings(self) -> set[Meaning]:
        return {meaning(" ".join(parts)) for parts in self.headings}


def choose_block(grids: Sequence[Grid], choice: str | None, size: str | None, *, limits: bool) -> Block:
    """The only table, or the one that `choice` numbers or names. Tables with the same headings are one.

    With `limits`, a row may hold the values that are extrapolated to h = 0, and is left out.
    """
    blocks = [block for grid in grids for block in _blocks(grid, size, limits=limits)]
    if not blocks:
        raise TableError("found no table: it needs rows with a size and an error, both numbers")
    # A lone row with no size among its headings is a remark, such as the date of an export.
    tables = [b for b in blocks if len(b.rows) > 1 or b.meanings & set(SIZES)] or blocks
    catalogue = "; ".join(f"{count} ({block})" for count, block in enumerate(tables[:20], 1))
    if choice is not None:
        found = [b for b in tables if b.name.casefold() == choice.casefold()]
        found = found or [b for count, b in enumerate(tables, 1) if str(count) == choice]
        if not found:
            raise TableError(f"--table {choice!r} names no table; there are {catalogue}")
        tables = found
    else:
        # Programs print their rates or their timings in a table of their own.
        likely = [b for b in tables if b.meanings - _NO_RESULTS] or tables
        kinds = {tuple(b.headings) for b in likely}
        if len(kinds) > 1:
            best = tables.index(max(likely, key=lambda b: (Meaning.ERROR in b.meanings, len(b.rows)))) + 1
            raise TableError(f"found several tables; choose one with --table: {catalogue}", table=str(best))
        tables = [b for b in blocks if tuple(b.headings) in kinds]
        tables[0].skipped += [row for b in blocks if tuple(b.headings) not in kinds for row in b.rows]
    _name_parts(tables)
    whole, *rest = tables
    for block in rest:
        whole.breaks |= {len(whole.rows) + index: title for index, title in block.breaks.items()}
        whole.rows += block.rows
        whole.skipped += block.skipped
    require_at_most(len(whole.rows), "rows")
    return whole


def _name_parts(blocks: Sequence[Block]) -> None:
    """Title each part by what sets it apart. One word over all their headings names the variable."""
    common = set.intersection(*(set(block.titles) for block in blocks)) if len(blocks) > 1 else set()
    for block in blocks:
        own = [title for title in block.titles if title not in common]
        if own:
            short = [title for title in own if not title.endswith((".", "…"))]
            block.breaks[0] = (short or own)[-1]
            if block.titles[-1] in common and block.titles[-1].isidentifier():
                block.headings = [(block.titles[-1], *p) if p == ("error",) else p for p in block.headings]


def _blocks(grid: Grid, size: str | None, *, limits: bool) -> Iterator[Block]:
    require_at_most(max((len(row.cells) for row in grid.rows), default=0), "columns")
    rows = [row if any(row.cells) else Row(row.line, ()) for row in grid.rows]
    turned = transposed(rows, size)
    for block in _split(turned or rows, grid.name):
        block.transposed = turned is not None
        columns = zip_longest(*(row.cells for row in block.rows), fillvalue="")
        counts = [sum(has_number([cell]) for cell in cells) for cells in columns]
        numeric = [i for i, count in enumerate(counts) if 2 * count >= len(block.rows)]
        if len(numeric) > 1 or (numeric and len(block.rows) > 1 and any(map(_is_heading, block.above))):
            _take_headings(block, numeric)
            _drop_summaries(block, numeric, size, limits=limits)
            if block.rows:
                yield block


def _is_heading(row: Row) -> bool:
    return len({cell for cell in row.cells if is_word(cell)}) > 1


def _split(rows: Sequence[Row], name: str) -> list[Block]:
    """Start a block at the first data row, and at each one that follows new headings."""
    blocks: list[Block] = []
    text: list[Row] = []
    for row in rows:
        failed = bool(blocks) and not _is_heading(row) and any(map(is_failure, row.cells[1:]))
        if not (has_number(row.cells) or failed):
            text.append(row)
            continue
        if not blocks or _starts_table(text, blocks[-1]):
            blocks.append(Block(name, text))
        elif text:
            titles = [t for t in text if t.cells]
            blocks[-1].breaks[len(blocks[-1].rows)] = str(titles[-1]) if titles else ""
            blocks[-1].skipped += titles
        blocks[-1].rows.append(row)
        text = []
    if blocks:
        blocks[-1].skipped += [t for t in text if t.cells]
    return blocks


def _starts_table(text: list[Row], current: Block) -> bool:
    """Whether the text holds headings, and is not just a remark between two data rows."""
    headings = [row for row in text if _is_heading(row)]
    after_gap = not all(row.cells for row in text)
    named = any(meaning(cell) in (*SIZES, Meaning.ERROR) for row in headings for cell in row.cells)
    return bool(headings) and (after_gap or named or not any(map(_is_heading, current.above)))


def _take_headings(block: Block, numeric: list[int]) -> None:
    key = numeric[0]
    # Headings may be numbers, such as polynomial degrees, in all but the first column.
    while len(block.rows) > 1 and not is_number(block.rows[0].cell(key)):
        first, over = block.rows[0], block.above[-1] if block.above else Row(0, ())
        cell, numbers = first.cell(key), filter(is_number, first.cells)
        is_headed = _is_heading(over) and over.cell(key) not in ("", cell) and any(over.cells[numeric[-1] :])
        is_damaged = re.search(r"\d[.,/]\d", cell) or not (is_word(cell) or all(map(str.isdigit, numbers)))
        if is_headed or is_damaged:
            break
        block.above.append(block.rows.pop(0))
        block.breaks = {index - 1: title for index, title in block.breaks.items() if index > 1}
    text = [row for row in block.above if row.cells]
    # Titles may stand between the headings and the first data row.
    wide = [i for i, row in enumerate(text) if len(set(row.cells)) > 1 and any(row.cells[1:])]
    has_subtitles = wide and text[wide[-1]].cells[0] and meaning(text[-1].cells[0]) not in SIZES
    end = wide[-1] + 1 if has_subtitles else len(text)
    text, titles = text[:end], text[end:]
    under_headings = len(text) > 1 and _is_heading(text[-2])
    if under_headings and all(is_blank(cell) or _UNIT.fullmatch(cell) for cell in text[-1].cells):
        block.skipped.append(text.pop())
    heads: list[Row] = []
    while text and len(heads) < 3 and _heads_columns(text[-1], text[-2:-1], heads, numeric):
        heads.insert(0, text.pop())
    text += titles
    block.skipped += text
    block.titles = list(map(str, text))
    block.breaks[0] = str(text[-1]) if text else block.name
    width = max(len(row.cells) for row in (*heads, *block.rows))
    block.headings = _heading_parts(heads, width)
    if heads:
        _check_width(block, max(len(row.cells) for row in heads))


def _heads_columns(row: Row, before: list[Row], below: list[Row], numeric: list[int]) -> bool:
    is_sentence = below and row.cells[0] and row.cells[-1].endswith((":", ".")) and " " in row.cells[-1]
    if len(set(row.cells)) == 1 or is_sentence:
        return False
    if any(row.cells[min(numeric[0] + 1, numeric[-1]) :]):
        return not below or len(row.cells) > numeric[-1] or not row.cells[0]
    # pandas puts the name of the index on a row of its own, under the other headings.
    return not below and any(any(other.cells[1:]) for other in before)


def _heading_parts(heads: list[Row], width: int) -> list[tuple[str, ...]]:
    """Each column's lowest heading, with those above it where that alone would not tell the columns apart."""
    stacks: list[list[str]] = [[] for _ in range(width)]
    for row in heads:
        carried = ""
        for i, stack in enumerate(stacks):
            # A group's name stands over its first column only, in a sheet or a CSV file.
            carried = row.cell(i) or (carried if row is not heads[-1] and heads[-1].cell(i) else "")
            if carried and carried not in stack:
                stack.append(carried)
    lowest = [stack[-1] for stack in stacks if stack]
    telling = [p for p in lowest if meaning(p) in SIZES or (lowest.count(p) == 1 and not is_number(p))]
    return [tuple(stack[-1:] if stack and stack[-1] in telling else stack) for stack in stacks]


def _check_width(block: Block, width: int) -> None:
    long = [row for row in block.rows if any(map(is_number, row.cells[width:]))]
    first = [row.cells[0] for row in block.rows]
    numbered = first == [str(count) for count in range(1, len(first) + 1)]
    if numbered and all(len(row.cells) == width + 1 for row in block.rows):
        # R writes no heading over its row names.
        block.headings = [(), *block.headings[:-1]]
    elif long:
        how = "a number with a comma in it needs quotes, or semicolons between the cells"
        raise TableError(f"line {long[0].line} has more cells than the {width} headings; {how}")


def _drop_summaries(block: Block, numeric: list[int], size: str | None, *, limits: bool) -> None:
    """Leave out rows such as `order, 2.0, 1.0`, whose word stands where the data have a size."""
    names = {i: "".join(block.headings[i][-1:]) for i in numeric}
    keys = [i for i in numeric if meaning(names[i]) in SIZES or size in (names[i], str(i + 1))]
    limits = limits and bool(keys or not (size or names[numeric[0]]))
    keys = keys or [i for i in numeric if meaning(names[i]) is not Meaning.ERROR][:1] or numeric[:1]
    # Zero is the limit of a spacing, but the first of several levels.
    written = {i: " ".join(row.cell(i) for row in block.rows) for i in keys}
    spacings = [i for i in keys if re.search("[.,/]", written[i]) or meaning(names[i]) is Meaning.SPACING]
    spacings = [i for i in spacings if re.search("[1-9]", written[i])]
    # A spreadsheet's total sums the sizes too.
    *others, last = (row.cells[0].casefold().rstrip(":") for row in block.rows)
    has_total = last in ("total", "sum", "mean", "average") and last not in others
    kept = []
    for index, row in enumerate(block.rows):
        sizes = {i: parse(row.cell(i).replace(",", ".")) for i in keys if is_number(row.cell(i))}
        limit = limits and sizes and all(x == (0 if i in spacings else math.inf) for i, x in sizes.items())
        summary = not sizes and any(is_word(cell) and is_summary(cell) for cell in row.cells)
        if limit or summary or (has_total and row is block.rows[-1]):
            block.skipped.append(row)
        else:
            kept.append(index)
    block.keep(kept)
