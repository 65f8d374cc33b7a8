"""A table's rows as columns of numbers."""

import re

from reports._read._headings import SIZES, Meaning, meaning
from reports._read._layout import Block
from reports._read._numbers import DecimalMark, decimal_marks, is_blank, is_number, is_word, parse, setting
from reports._read._records import Column, Frame

_WITH_REMARK = re.compile(
    r"(.*\d|nan|inf) ?[(\[] ?(?:([-+]?\d+[.,]\d+|[-–—*]*|nan|n/a)|\D{0,3}\d[\d.,]* ?[%x×]) ?[)\]]", re.I
)
"""A number with its rate, or with its change as a factor or a percentage."""
_WITH_UNIT = re.compile(r"(.*\d) ?((?<= )[^\W\d][^\s=]*|[mcμunk]?[ms]|sec|[kM]?Pa|K|[kMG]i?B|π|°[CF]?)")
_SKIPPED_SHOWN = 8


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
        elif not headings[i] and (name := " ".join(words).strip()):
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
    skipped = sorted(block.skipped, key=lambda row: -row.line)
    notes += [f"line {row.line} is not data: {str(row)!r}" for row in reversed(skipped[:_SKIPPED_SHOWN])]
    if len(skipped) > _SKIPPED_SHOWN:
        notes.append(f"{len(skipped) - _SKIPPED_SHOWN} earlier lines are not data either")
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
