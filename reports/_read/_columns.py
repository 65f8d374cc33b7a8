"""A table's rows as columns of numbers, with any logarithms undone."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from reports._read._headings import LOGARITHM, SIZES, Meaning, meaning
from reports._read._layout import Block
from reports._read._numbers import DecimalMark, decimal_marks, is_blank, is_number, is_word, parse, setting
from reports._read._printed import has_value
from reports._read._records import Column, Frame

# A number with its rate or its change, such as `4e-3 (2.00)`, `4e-3 (4.0x)` or `4e-3 [-75%]`
_WITH_REMARK = re.compile(
    r"(.*\d|nan|inf) ?[(\[] ?(?:([-+]?\d+[.,]\d+|[-–—*]*|nan|n/a)|\D{0,3}\d[\d.,]* ?[%x×]) ?[)\]]", re.I
)
# `4e-3 m/s` or `0.3s`
_WITH_UNIT = re.compile(r"(.*\d) ?((?<= )[^\W\d][^\s=]*|[mcμunk]?[ms]|sec|[kM]?Pa|K|[kMG]i?B|π|°[CF]?)")
_SKIPPED_SHOWN = 8
LogBase = Literal["10", "2", "e", "none"]
_BASES = {"10": 10.0, "2": 2.0, "e": math.e}


def to_frame(block: Block, decimal: DecimalMark | None, notes: list[str]) -> Frame:
    lines = tuple(row.line for row in block.rows)
    # A block has a heading, which may be empty, for each of its columns.
    columns = []
    for i, parts in enumerate(block.headings):
        columns.append(_text_column(i + 1, parts, [row.cell(i) for row in block.rows]))
    columns = _with_inline_headings(columns)

    cells_by_line = [pair for column in columns for pair in zip(lines, column.cells, strict=True)]
    marks = (decimal,) if decimal else decimal_marks(cells_by_line)
    if "comma" in marks:
        notes.append("a comma is the decimal mark")
    if block.transposed:
        notes.append("the meshes run along the rows, so each row was read as a column")
    for row in sorted(block.skipped)[-_SKIPPED_SHOWN:]:
        notes.append(f"line {row.line} is not data: {str(row)!r}")
    if len(block.skipped) > _SKIPPED_SHOWN:
        notes.append(f"{len(block.skipped) - _SKIPPED_SHOWN} earlier lines are not data either")
    used = [column for column in columns if column.parts or not all(map(is_blank, column.cells))]
    return Frame(tuple(_with_numbers(column, marks) for column in used), lines, block.breaks)


def _text_column(position: int, parts: tuple[str, ...], printed: list[str]) -> Column:
    """A column without numbers as yet. A rate in brackets and a shared unit are taken off its cells."""
    bare = []
    rates = []
    for cell in printed:
        match = _WITH_REMARK.fullmatch(cell)
        number, rate = match.groups("") if match else (cell, "")
        bare.append(number)
        rates.append(rate)
    units = {_unit(cell) for cell in bare if not is_blank(cell)}
    unit = units.pop() if len(units) == 1 else ""
    cells = tuple(cell.removesuffix(unit).strip() for cell in bare)
    bracketed = Column(0, "rate", tuple(rates), ()) if any(rates) else None
    return Column(position, " ".join(parts), cells, (), parts, bracketed, unit)


def _unit(cell: str) -> str:
    match = _WITH_UNIT.fullmatch(cell)
    if match and is_word(cell) and is_number(match[1]) and is_word(match[2]):
        return match[2]
    return ""


def _with_inline_headings(columns: list[Column]) -> list[Column]:
    """Each line may repeat its own headings, as in `N 16 error 1.2e-3` or `N=16, 1.2e-3`."""

    def headed(column: Column, heading: str) -> Column:
        return replace(column, heading=heading, parts=(heading,))

    kept = []
    words: list[str] = []  # Those that stand on every line, just before this column.
    for column in columns:
        names, values = zip(*map(setting, column.cells), strict=True)
        name = names[0] if len(set(names)) == 1 else ""
        if name and (not column.parts or meaning(name) in SIZES):
            column = replace(headed(column, name), cells=values)
        elif not column.parts and not column.varies and is_word(column.cells[0]):
            words.append(column.cells[0].rstrip(":="))
            continue
        elif not column.parts and any(words):
            heading = " ".join(words).strip()
            could_count = column is not columns[-1] and all(map(str.isdigit, column.cells))
            if could_count and meaning(heading) is Meaning.ERROR:
                # The number in `error 0 = 1.2e-3` counts the lines, and the words head a later column.
                kept.append(headed(column, "index"))
                continue
            column = headed(column, heading)
        kept.append(column)
        words = []
    return kept


def _with_numbers(column: Column, marks: tuple[DecimalMark, ...]) -> Column:
    """The column with each cell read by the first of the one or two `marks` that makes a number of it."""
    numbers = []
    for cell in column.cells:
        number = parse(cell, marks[0])
        numbers.append(parse(cell, marks[-1]) if number is None else number)
    bracketed = _with_numbers(column.bracketed, marks) if column.bracketed else None
    return replace(column, numbers=tuple(numbers), bracketed=bracketed)


def without_logarithms(frame: Frame, base: LogBase | None, names: Sequence[str], notes: list[str]) -> Frame:
    """The frame with each logarithm undone, unless it adds nothing. `names` are those of `--column`."""
    named = [frame.find(name, "--column") for name in names]
    logarithms = [column for column in frame.columns if column.meaning is Meaning.LOGARITHM]
    if base in _BASES and not (logarithms or named):
        raise frame.refusal("no heading names a logarithm; say with --column which columns --log-base is for")
    if base in _BASES and not logarithms:
        logarithms = named

    undone = {}
    for column in logarithms:
        heading = re.sub(r"^\((.*)\)$", r"\1", LOGARITHM.sub("", column.heading).strip(" _")) or "error"
        is_size = meaning(heading) in SIZES
        unwanted = (named and not is_size) or meaning(heading) is Meaning.COST
        if column not in named and (unwanted or _adds_nothing(column, frame, is_size)):
            continue
        if base == "none":
            undone[column] = replace(column, role=Meaning.ERROR)
            continue
        own_base = base or _base_in(column.heading)
        if not own_base:
            raise frame.refusal(f"{column.name!r} is a logarithm; give --log-base 10, 2 or e, or --skip it")
        undone[column] = _exponentiated(column, heading, _BASES[own_base])
        notes.append(f"{column.name!r} was read as the logarithm of {heading!r} to the base {own_base}")
    return replace(frame, columns=tuple(undone.get(column, column) for column in frame.columns))


def _base_in(heading: str) -> str | None:
    match = LOGARITHM.search(heading)
    if not match:
        return None
    return "e" if match["ln"] else match["base"]


def _exponentiated(column: Column, heading: str, base: float) -> Column:
    """The column of which this one is the logarithm, or its negative, as under `-log2 e`."""
    sign = -1 if column.heading.startswith("-") and LOGARITHM.search(column.heading) else 1
    is_count = meaning(heading) in SIZES and meaning(heading) is not Meaning.SPACING
    cells = list(column.cells)
    numbers = list(column.numbers)
    for row, logarithm in enumerate(column.numbers):
        if logarithm is not None:
            power = base ** min(sign * logarithm, 300)
            numbers[row] = round(power, 0) if is_count else power
            cells[row] = f"{numbers[row]:.6e}"
    return Column(column.position, heading, tuple(cells), tuple(numbers), (column.heading,))


def _adds_nothing(column: Column, frame: Frame, is_size: bool) -> bool:
    """Whether it is a rate such as `log(e1/e2)`, a second size, or the logarithm of another column."""
    if is_size and any(other.meaning in SIZES for other in frame.columns):
        return True
    if not is_size and "/" in column.heading and not has_value(column, 0):
        return True
    return any(_is_logarithm_of(column, other) for other in frame.columns if other is not column)


def _is_logarithm_of(column: Column, other: Column) -> bool:
    pairs = [(x, y) for x, y in zip(column.numbers, other.numbers, strict=True) if x is not None and y]
    for base in _BASES.values():
        if pairs and all(abs(abs(x) - abs(math.log(abs(y), base))) < 0.06 for x, y in pairs):
            return True
    return False
