"""Numbers as programs print them and people type them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from reports._read._records import TableError

DecimalMark = Literal["point", "comma"]

_LONGEST = 80


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    """A decimal number. Its exponent may be as in `1.2e-3`, `1.2×10^-3`, `1.2-003` or `1.2(-3)`."""
    return re.compile(
        rf"""(?:<\ ?)?(?P<sign>[-+]?)\ ?
        (?P<whole>[1-9]\d{{0,2}}(?:[{thousands}\ '_]\d{{3}})+|\d*) (?:[{mark}](?P<fraction>\d*))?
        (?: \ ?[edfq]\ ?(?P<e>[-+]?\d+)
          | \ ?[×x*·⋅]\ ?10\ ?(?:\^|\*\*)\ ?\(?(?P<ten>[-+]?\d+)\)?
          | (?P<fortran>[-+]\d{{3}})
          | \ ?\((?P<bracket>-\d+|\+\d+)\)
        )? (?P<percent>\ ?%)?""",
        re.X | re.I | re.A,
    )


_DECIMAL = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
WIDE_NUMBER = (
    r"[-+]?\d+(?:\.\d+ ?)?\([-+]\d+\)"
    r"|[-+]?\d+(?:[.,]\d+)? ?[×x*·⋅] ?10 ?(?:\^|\*\*) ?(?:[-+]?\d+|\([-+]?\d+\))"
)
"""A number such as `1.2(-3)` or `1.2 x 10^-3`, whose exponent is lost if a bracket or a space ends it."""
_POWER = re.compile(r"(\d+) ?(?:\^|\*\*) ?\(?([-+]?\d+)\)?")
_NOT_FINITE = re.compile(
    r"[-+]?(?:(nan(?:\(\w*\)|[qs]|16|32)?|1\.#(?:[qs]nan|ind)\d*)|inf(?:inity|16|32)?|∞|1\.#inf\d*)", re.I
)
_BLANK = re.compile(r"[-–—_./?]*|\*|\(\s*[-–—]*\s*\)|n/?a|n\.a\.|<na>|none|null|missing", re.I)
_FAILURE = re.compile(
    r"\*{2,}|#{2,}|#[a-z/0]+[!?]|#n/a|div(\.|erge[ds]?)|fail(ed|ure)?|crash(ed)?|dn[cf]|oom|n\.c\."
    r"|time ?out|unstable|blow.?up|overflow|(did )?not? conv\w*\.?",
    re.I,
)
_SETTING = re.compile(r"([^=,(]+)= ?([^=]+?)\)?$")
_MESH = re.compile(r"[1-9]\d{0,8}(?: ?[x×] ?[1-9]\d{0,8}){1,2}", re.I)


def parse(cell: str, mark: DecimalMark = "point") -> float | None:
    """The cell's value, or None if it is not a number."""
    if len(cell) > _LONGEST:
        return None
    match = _DECIMAL[mark].fullmatch(cell)
    if match:
        if not (match["whole"] or match["fraction"]) or (match["fortran"] and not match["fraction"]):
            return None
        digits = re.sub(r"\D", "", match["whole"])
        value = float(f"{match['sign']}0{digits}.{match['fraction'] or 0}e{_exponent(match)}")
        return value / 100 if match["percent"] else value
    match = _NOT_FINITE.fullmatch(cell)
    if match:
        infinity = -math.inf if cell.startswith("-") else math.inf
        return math.nan if match[1] else infinity
    match = _POWER.fullmatch(cell)
    if match:
        try:
            return float(match[1]) ** float(match[2])
        except ArithmeticError:
            return math.inf
    if cell.count("/") == 1:
        top, bottom = (parse(part.strip(), mark) for part in cell.split("/"))
        return top / bottom if top is not None and bottom else None
    return None


def _exponent(match: re.Match[str]) -> int:
    return int(match["e"] or match["ten"] or match["fortran"] or match["bracket"] or 0)


@lru_cache(maxsize=2**16)
def rounding(cell: str) -> float:
    """Half a unit in the last printed digit; 0 for a whole number or a fraction."""
    match = _DECIMAL["point"].fullmatch(cell) or _DECIMAL["comma"].fullmatch(cell)
    if not match or not (match["fraction"] or _exponent(match)):
        return 0.0
    return float(f"0.5e{_exponent(match) - len(match['fraction'] or '')}")


def mesh_sides(cell: str) -> tuple[int, ...] | None:
    """The factors of a mesh written as 16x32."""
    return tuple(map(int, re.findall(r"\d+", cell))) if _MESH.fullmatch(cell) else None


@lru_cache(maxsize=2**16)
def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark, or a mesh such as 16x16."""
    return parse(cell) is not None or parse(cell, "comma") is not None or mesh_sides(cell) is not None


def has_number(cells: Iterable[str]) -> bool:
    """Whether some cell is a number, with or without a remark in brackets, as in `4e-3 (2.00)`."""
    return any(is_number(cell.partition(" (")[0]) for cell in cells)


def setting(cell: str) -> tuple[str, str]:
    """The name and the number in a cell such as `h = 1/8` or `error (N=16)`, or else no name and the cell."""
    match = _SETTING.search(cell[-_LONGEST:])
    return (match[1].strip(), match[2]) if match and is_number(match[2]) else ("", cell)


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell))


def is_placeholder(cell: str) -> bool:
    """Whether the cell is what programs print where the first row has no rate or difference."""
    return is_blank(cell) or cell.lower() == "nan"


def is_failure(cell: str) -> bool:
    """Whether the cell says that there is no result, as `diverged`, `#DIV/0!` and Fortran's stars do."""
    return bool(_FAILURE.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not (is_blank(cell) or is_number(cell) or is_failure(cell))


def decimal_marks(cells: Iterable[tuple[int, str]]) -> tuple[DecimalMark, ...]:
    """The marks that the numbered cells show to be in use. Refuses a `1,024` that they leave open."""
    marks: set[DecimalMark] = set()
    doubtful = []
    for line, cell in cells:
        if "," not in cell and "." not in cell:
            continue
        point, comma = parse(cell, "point"), parse(cell, "comma")
        if (point is None) != (comma is None):
            marks.add("point" if comma is None else "comma")
        elif point is not None and math.isfinite(point):
            if re.search(r"[.,]\d{3}[^\d.,]", cell):
                # Nobody groups the thousands of a mantissa.
                marks.add("comma" if "," in cell else "point")
            else:
                doubtful.append((line, cell))
    for line, cell in doubtful:
        if len(marks) > 1 or (not marks and "," in cell):
            likely = "comma" if cell.count(",") == 1 and not marks else "point"
            doubt = f"line {line}: {cell!r} may hold a decimal mark or a thousands separator"
            raise TableError(f"{doubt}; give --decimal point or --decimal comma", decimal=likely)
    return tuple(sorted(marks, reverse=True)) or ("point",)
