"""Columns that hold the logarithms of errors or sizes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from reports._read._headings import LOGARITHM, SIZES, Meaning, meaning
from reports._read._printed import has_value
from reports._read._records import Column, Frame

LogBase = Literal["10", "2", "e", "none"]

_BASES = {"10": 10.0, "2": 2.0, "e": math.e}


def without_logarithms(frame: Frame, base: LogBase | None, names: Sequence[str], notes: list[str]) -> Frame:
    """The frame with each logarithm undone, unless it adds nothing. `names` are those of `--column`."""
    named = [frame.find(name, "--column") for name in names]
    headed = [column for column in frame.columns if column.meaning is Meaning.LOGARITHM]
    if base in _BASES and not (headed or named):
        raise frame.refusal("no heading names a logarithm; say with --column which columns --log-base is for")
    columns = list(frame.columns)
    for column in named if base in _BASES and not headed else headed:
        match = LOGARITHM.search(column.heading)
        heading = LOGARITHM.sub("", column.heading).strip(" _") or "error"
        heading = heading[1:-1] if heading.startswith("(") and heading.endswith(")") else heading
        is_size = meaning(heading) in SIZES
        unwanted = (named and not is_size) or meaning(heading) is Meaning.COST
        if column not in named and (unwanted or _adds_nothing(column, frame, is_size)):
            continue
        place = frame.columns.index(column)
        if base == "none":
            columns[place] = replace(column, role=Meaning.ERROR)
            continue
        own_base = base or (match and ("e" if match["ln"] else match["base"]))
        if not own_base:
            raise frame.refusal(f"{column.name!r} is a logarithm; give --log-base 10, 2 or e, or --skip it")
        sign = -1 if match and column.heading.startswith("-") else 1
        numbers = [None if x is None else _BASES[own_base] ** min(sign * x, 300) for x in column.numbers]
        if is_size and meaning(heading) is not Meaning.SPACING:
            numbers = [x and round(x, 0) for x in numbers]
        cells = [cell if x is None else f"{x:.6e}" for cell, x in zip(column.cells, numbers, strict=True)]
        columns[place] = Column(column.position, heading, tuple(cells), tuple(numbers), (column.heading,))
        notes.append(f"{column.name!r} was read as the logarithm of {heading!r} to the base {own_base}")
    return replace(frame, columns=tuple(columns))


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
