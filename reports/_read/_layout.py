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
    tables = [block for block in blocks if len(block.rows) > 1 or block.meanings & set(SIZES)] or blocks
    candidates = tables
    if choice is not None:
        # A sheet that is chosen by its name may hold several tables too.
        blocks = candidates = _chosen(tables, choice)
    headings = _only_headings(candidates, tables)
    parts = [block for block in blocks if block.headings == headings]
    for block in blocks:
        if block.headings != headings:
            parts[0].skipped += block.rows
    return _join(parts)


def _chosen(tables: list[Block], choice: str) -> list[Block]:
    named = [table for table in tables if table.name.casefold() == choice.casefold()]
    numbered = [table for number, table in enumerate(tables, 1) if str(number) == choice]
    if not (named or numbered):
        raise TableError(f"--table {choice!r} names no table; there are {_catalogue(tables)}")
    return named or numbered


def _only_headings(candidates: list[Block], tables: list[Block]) -> list[tuple[str, ...]]:
    """The headings that all candidates with results share. If they differ, a refusal lists the `tables`."""
    # Programs print their rates or their timings in a table of their own.
    likely = [table for table in candidates if table.meanings - _NO_RESULTS] or candidates
    if any(table.headings != likely[0].headings for table in likely):
        best = max(likely, key=lambda table: (Meaning.ERROR in table.meanings, len(table.rows)))
        message = f"found several tables; choose one with --table: {_catalogue(tables)}"
        raise TableError(message, table=str(tables.index(best) + 1))
    return likely[0].headings


def _catalogue(tables: list[Block]) -> str:
    return "; ".join(f"{number} ({table})" for number, table in enumerate(tables[:20], 1))


def _join(parts: list[Block]) -> Block:
    _name_parts(parts)
    whole, *rest = parts
    for part in rest:
        whole.breaks |= {len(whole.rows) + index: title for index, title in part.breaks.items()}
        whole.rows += part.rows
        whole.skipped += part.skipped
    require_at_most(len(whole.rows), "rows")
    return whole


def _name_parts(parts: Sequence[Block]) -> None:
    """Title each part by what sets it apart from the others."""
    common = set.intersection(*(set(part.titles) for part in parts)) if len(parts) > 1 else set()
    for part in parts:
        own = [title for title in part.titles if title not in common]
        if not own:
            continue
        not_sentences = [title for title in own if not title.endswith((".", "…"))]
        part.breaks[0] = (not_sentences or own)[-1]
        # One word over the headings of every part, such as `heat`, says what the `error` is of.
        last = part.titles[-1]
        if last in common and last.isidentifier():
            part.headings = [(last, "error") if old == ("error",) else old for old in part.headings]


def _blocks(grid: Grid, size: str | None, *, limits: bool) -> Iterator[Block]:
    """The tables in a grid. Each has two columns of numbers, or one that is headed and has two rows."""
    require_at_most(max((len(row.cells) for row in grid.rows), default=0), "columns")
    rows = [row if any(row.cells) else Row(row.line, ()) for row in grid.rows]
    turned = transposed(rows, size)
    for block in _split(turned or rows, grid.name):
        block.transposed = turned is not None
        numeric = _numeric_columns(block.rows)
        if len(numeric) > 1 or (numeric and len(block.rows) > 1 and any(map(_is_heading, block.above))):
            _lift_numeric_headings(block, numeric)
            _take_headings(block, numeric)
            _drop_summaries(block, numeric, size, limits=limits)
            if block.rows:
                yield block


def _numeric_columns(rows: list[Row]) -> list[int]:
    """The columns in which at least half of the cells are numbers."""
    numeric = []
    for i, cells in enumerate(zip_longest(*(row.cells for row in rows), fillvalue="")):
        if 2 * sum(has_number([cell]) for cell in cells) >= len(rows):
            numeric.append(i)
    return numeric


def _is_heading(row: Row) -> bool:
    return len({cell for cell in row.cells if is_word(cell)}) > 1


def _split(rows: Sequence[Row], name: str) -> list[Block]:
    """Start a block at the first data row, and at each one that follows new headings."""
    blocks: list[Block] = []
    text: list[Row] = []
    for row in rows:
        # A row such as `fine, diverged` is data without a number.
        failed = bool(blocks) and not _is_heading(row) and any(map(is_failure, row.cells[1:]))
        if not (has_number(row.cells) or failed):
            text.append(row)
            continue
        if not blocks or _starts_table(text, blocks[-1]):
            blocks.append(Block(name, text))
        elif text:
            titles = [line for line in text if line.cells]
            blocks[-1].breaks[len(blocks[-1].rows)] = str(titles[-1]) if titles else ""
            blocks[-1].skipped += titles
        blocks[-1].rows.append(row)
        text = []
    if blocks:
        blocks[-1].skipped += [line for line in text if line.cells]
    return blocks


def _starts_table(text: list[Row], current: Block) -> bool:
    """Whether the text holds headings, and is not just a remark between two data rows."""
    headings = [row for row in text if _is_heading(row)]
    after_gap = not all(row.cells for row in text)
    named = any(meaning(cell) in (*SIZES, Meaning.ERROR) for row in headings for cell in row.cells)
    return bool(headings) and (after_gap or named or not any(map(_is_heading, current.above)))


def _lift_numeric_headings(block: Block, numeric: list[int]) -> None:
    """Move a first row such as `h, 1, 2`, whose numbers are polynomial degrees, up to the headings."""
    column = numeric[0]
    while len(block.rows) > 1 and not is_number(block.rows[0].cell(column)):
        row = block.rows[0]
        cell = row.cell(column)
        above = block.above[-1] if block.above else Row(0, ())
        is_under_heading = _is_heading(above) and above.cell(column) not in ("", cell)
        if is_under_heading and any(above.cells[numeric[-1] :]):
            return
        # A row such as `~0.5, 0.4` or `-, 0.4` is data with a damaged size.
        all_whole = all(map(str.isdigit, filter(is_number, row.cells)))
        if re.search(r"\d[.,/]\d", cell) or not (is_word(cell) or all_whole):
            return
        block.above.append(block.rows.pop(0))
        block.breaks = {index - 1: title for index, title in block.breaks.items() if index > 1}


def _take_headings(block: Block, numeric: list[int]) -> None:
    """Sort the text above the data. From the top, it holds titles, headings, units and subtitles."""
    text = [row for row in block.above if row.cells]
    subtitles: list[Row] = []
    wide = [i for i, row in enumerate(text) if len(set(row.cells)) > 1 and any(row.cells[1:])]
    if wide and text[wide[-1]].cells[0] and meaning(text[-1].cells[0]) not in SIZES:
        text, subtitles = text[: wide[-1] + 1], text[wide[-1] + 1 :]
    under_headings = len(text) > 1 and _is_heading(text[-2])
    if under_headings and all(is_blank(cell) or _UNIT.fullmatch(cell) for cell in text[-1].cells):
        block.skipped.append(text.pop())
    heading_rows: list[Row] = []
    while text and len(heading_rows) < 3 and _ends_with_headings(text, numeric, lowest=not heading_rows):
        heading_rows.insert(0, text.pop())

    titles = text + subtitles
    block.skipped += titles
    block.titles = list(map(str, titles))
    block.breaks[0] = block.titles[-1] if titles else block.name
    width = max(len(row.cells) for row in heading_rows + block.rows)
    block.headings = _heading_parts(heading_rows, width)
    if heading_rows:
        _fit_to_headings(block, max(len(row.cells) for row in heading_rows))


def _ends_with_headings(text: list[Row], numeric: list[int], *, lowest: bool) -> bool:
    """Whether the last row of the text holds headings. Unless it is the `lowest`, others stand below it."""
    cells = text[-1].cells
    if len(set(cells)) == 1:
        return False
    reaches_results = any(cells[min(numeric[0] + 1, numeric[-1]) :])
    if lowest:
        # pandas puts the name of the index on a row of its own, under the other headings.
        return reaches_results or (len(text) > 1 and any(text[-2].cells[1:]))
    if not cells[0]:
        return reaches_results
    is_sentence = cells[-1].endswith((":", ".")) and " " in cells[-1]
    return reaches_results and len(cells) > numeric[-1] and not is_sentence


def _heading_parts(rows: list[Row], width: int) -> list[tuple[str, ...]]:
    """Each column's lowest heading, with those above it where that alone would not tell the columns apart."""
    stacks: list[list[str]] = [[] for _ in range(width)]
    for row in rows:
        part = ""
        for i, stack in enumerate(stacks):
            # In a sheet or a CSV file, a group's name stands over its first column only: `,L2,,H1,`.
            continues_group = not row.cell(i) and row is not rows[-1] and rows[-1].cell(i)
            if not continues_group:
                part = row.cell(i)
            if part and part not in stack:
                stack.append(part)
    lowest = [stack[-1] for stack in stacks if stack]
    for stack in filter(None, stacks):
        heading = stack[-1]
        if meaning(heading) in SIZES or (lowest.count(heading) == 1 and not is_number(heading)):
            del stack[:-1]
    return list(map(tuple, stacks))


def _fit_to_headings(block: Block, width: int) -> None:
    """Refuse rows with numbers beyond the `width` of the headings, unless their first cells count them."""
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
    size_columns = [i for i in numeric if meaning(names[i]) in SIZES or size in (names[i], str(i + 1))]
    if not size_columns:
        # The size is a guess, which is good enough to find a limit only in a table without headings.
        limits = limits and not size and not names[numeric[0]]
        size_columns = [next((i for i in numeric if meaning(names[i]) is not Meaning.ERROR), numeric[0])]
    limit_of = {}
    for i in size_columns:
        limit_of[i] = _limit_of_size(names[i], [row.cell(i) for row in block.rows])
    # A spreadsheet's total sums the sizes too.
    *others, last = (row.cells[0].casefold().rstrip(":") for row in block.rows)
    has_total = last in ("total", "sum", "mean", "average") and last not in others
    kept = []
    for index, row in enumerate(block.rows):
        sized = [i for i in size_columns if is_number(row.cell(i))]
        if sized:
            is_no_mesh = limits and all(parse(row.cell(i).replace(",", ".")) == limit_of[i] for i in sized)
        else:
            is_no_mesh = any(is_word(cell) and is_summary(cell) for cell in row.cells)
        if is_no_mesh or (has_total and row is block.rows[-1]):
            block.skipped.append(row)
        else:
            kept.append(index)
    block.keep(kept)


def _limit_of_size(heading: str, cells: list[str]) -> float:
    """What the size tends to under refinement. Zero is the limit of a spacing, but is the first level."""
    written = " ".join(cells)
    is_spacing = meaning(heading) is Meaning.SPACING or re.search("[.,/]", written)
    return 0 if is_spacing and re.search("[1-9]", written) else math.inf
