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

_WITH_REMARK = re.compile(
    r"(.*\d|nan|inf) ?[(\[] ?(?:([-+]?\d+[.,]\d+|[-–—*]*|nan|n/a)|\D{0,3}\d[\d.,]* ?[%x×]) ?[)\]]", re.I
)
"""A number with its rate, or with its change as a factor or a percentage."""
_WITH_UNIT = re.compile(r"(.*\d) ?((?<= )[^\W\d][^\s=]*|[mcμunk]?[ms]|sec|[kM]?Pa|K|[kMG]i?B|π|°[CF]?)")
_SKIPPED_SHOWN = 8
LogBase = Literal["10", "2", "e", "none"]
_BASES = {"10": 10.0, "2": 2.0, "e": math.e}


def to_frame(block: Block, decimal: DecimalMark | None, notes: list[str]) -> Frame:
    lines = tuple(row.line for row in block.rows)
    width = max(len(row.cells) for row in block.rows)
    headings = block.headings + [()] * (width - len(block.headings))
    printed = ([row.cell(i) for row in block.rows] for i in range(len(headings)))
    texts, rates, units = map(list, zip(*map(_taken_apart, printed), strict=True))
    # Each line may repeat its own headings, as in `N 16 error 1.2e-3` or `N=16, 1.2e-3`.
    words: list[str] = []
    for i, cells in enumerate(texts):
        names, values = zip(*map(setting, cells), strict=True)
        if len(set(names)) == 1 and names[0] and (not headings[i] or meaning(names[0]) in SIZES):
            headings[i], texts[i], words = (names[0],), values, []
        elif not headings[i] and len(set(cells)) == 1 and is_word(cells[0]):
            words.append(cells[0].rstrip(":="))
            texts[i] = ()
        elif not headings[i] and any(words):
            name = " ".join(words).strip()
            # The number in `error 0 = 1.2e-3` counts the lines.
            counts = meaning(name) is Meaning.ERROR and i + 1 < len(texts) and all(map(str.isdigit, cells))
            headings[i], words = (("index",), words) if counts else ((name,), [])
        else:
            words = []
    numbered = (pair for cells in texts for pair in zip(lines, cells, strict=False))
    marks = (decimal,) if decimal else decimal_marks(numbered)
    if "comma" in marks:
        notes.append("a comma is the decimal mark")
    if block.transposed:
        notes.append("the meshes run along the rows, so each row was read as a column")
    notes += [f"line {row.line} is not data: {str(row)!r}" for row in sorted(block.skipped)[-_SKIPPED_SHOWN:]]
    if len(block.skipped) > _SKIPPED_SHOWN:
        notes.append(f"{len(block.skipped) - _SKIPPED_SHOWN} earlier lines are not data either")
    columns = []
    for i, (parts, cells) in enumerate(zip(headings, texts, strict=True)):
        if cells and (parts or not all(map(is_blank, cells))):
            beside = Column(0, "rate", rates[i], _numbers(rates[i], marks)) if any(rates[i]) else None
            numbers = _numbers(cells, marks)
            columns.append(Column(i + 1, " ".join(parts), cells, numbers, parts, beside, units[i]))
    return Frame(tuple(columns), lines, block.breaks)


def _numbers(cells: tuple[str, ...], marks: tuple[DecimalMark, ...]) -> tuple[float | None, ...]:
    first, last = marks[0], marks[-1]
    return tuple(parse(cell, last if parse(cell, first) is None else first) for cell in cells)


def _taken_apart(cells: list[str]) -> tuple[tuple[str, ...], tuple[str, ...], str]:
    """The bare cells, the rates that stand in brackets after them, and a unit that they all share."""
    matches = zip(cells, map(_WITH_REMARK.fullmatch, cells), strict=True)
    bare, rates = zip(*(match.groups("") if match else (cell, "") for cell, match in matches), strict=True)
    filled = [_WITH_UNIT.fullmatch(cell) for cell in bare if not is_blank(cell)]
    units = {m[2] if m and is_number(m[1]) and is_word(m[0]) and is_word(m[2]) else "" for m in filled}
    unit = units.pop() if len(units) == 1 else ""
    return tuple(cell.removesuffix(unit).strip() for cell in bare), rates, unit


def without_logarithms(frame: Frame, base: LogBase | None, names: Sequence[str], notes: list[str]) -> Frame:
    """The frame with each logarithm undone, unless it adds nothing. `names` are those of `--column`."""
    named = [frame.find(name, "--column") for name in names]
    headed = [column for column in frame.columns if column.meaning is Meaning.LOGARITHM]
    if base in _BASES and not (headed or named):
        raise frame.refusal("no heading names a logarithm; say with --column which columns --log-base is for")
    columns = {column: column for column in frame.columns}
    for column in named if base in _BASES and not headed else headed:
        match = LOGARITHM.search(column.heading)
        heading = re.sub(r"^\((.*)\)$", r"\1", LOGARITHM.sub("", column.heading).strip(" _")) or "error"
        is_size = meaning(heading) in SIZES
        unwanted = (named and not is_size) or meaning(heading) is Meaning.COST
        if column not in named and (unwanted or _adds_nothing(column, frame, is_size)):
            continue
        if base == "none":
            columns[column] = replace(column, role=Meaning.ERROR)
            continue
        own_base = base or (match and ("e" if match["ln"] else match["base"]))
        if not own_base:
            raise frame.refusal(f"{column.name!r} is a logarithm; give --log-base 10, 2 or e, or --skip it")
        sign = -1 if match and column.heading.startswith("-") else 1
        numbers = [None if x is None else _BASES[own_base] ** min(sign * x, 300) for x in column.numbers]
        if is_size and meaning(heading) is not Meaning.SPACING:
            numbers = [x and round(x, 0) for x in numbers]
        cells = [cell if x is None else f"{x:.6e}" for cell, x in zip(column.cells, numbers, strict=True)]
        columns[column] = Column(column.position, heading, tuple(cells), tuple(numbers), (column.heading,))
        notes.append(f"{column.name!r} was read as the logarithm of {heading!r} to the base {own_base}")
    return replace(frame, columns=tuple(columns.values()))


def _adds_nothing(column: Column, frame: Frame, is_size: bool) -> bool:
    """Whether it is a rate such as `log(e1/e2)`, a second size, or the logarithm of another column."""
    if "/" in column.heading and not is_size and not has_value(column, 0):
        return True
    for other in frame.columns:
        pairs = [(x, y) for x, y in zip(column.numbers, other.numbers, strict=True) if x is not None and y]
        for base in _BASES.values() if pairs and other is not column else ():
            if all(abs(abs(x) - abs(math.log(abs(y), base))) < 0.06 for x, y in pairs):
                return True
    return is_size and any(other.meaning in SIZES for other in frame.columns)
