"""Tecplot's ASCII data files: a list of variables, then zones."""

import re
from collections import Counter
from collections.abc import Sequence

from reports._read._markup import plain
from reports._read._numbers import is_word
from reports._read._records import Row, TableError

_VARIABLES = re.compile(r"\s*variables\s*=", re.I)
_NAME = r""""([^"]*)"|'([^']*)'|([^\s,"']+)"""


def is_tecplot(lines: Sequence[str]) -> bool:
    return any(map(_VARIABLES.match, lines[:200]))


def tecplot_rows(lines: Sequence[str]) -> list[Row]:
    """The variables as headings, after a column that names each row's zone."""
    names: list[str] = []
    zones: list[tuple[list[str], list[Row]]] = []
    for number, line in enumerate(lines, 1):
        cells = tuple(re.findall(r"[^\s,]+", line))
        if not cells or line.lstrip().startswith("#"):
            continue
        if _VARIABLES.match(line):
            listed = _names(line.partition("=")[2])
            if zones and listed != names:
                raise TableError(f"line {number} lists other variables; keep one list in a file")
            names = listed
        elif re.match(r"\s*zone\b", line, re.I):
            zones.append(([line], []))
        elif not zones and line.lstrip().startswith('"'):
            names += _names(line)
        elif names and "=" not in line:
            zones = zones or [([], [])]
            zones[-1][1].append(Row(number, cells))
        elif zones and not zones[-1][1]:
            zones[-1][0].append(line)
    rows = [Row(1, ("zone", *names))]
    seen: Counter[str] = Counter()
    for count, (header, data) in enumerate(zones, 1):
        settings = " ".join(header)
        titled = re.search(rf"\bt\s*=\s*(?:{_NAME})", settings, re.I)
        title = plain("".join(titled.groups(""))) if titled else ""
        title = title if is_word(title) else f"zone {title or count}"
        seen[title] += 1
        label = title if seen[title] == 1 else f"{title} {seen[title]}"
        # In a block, all values of a variable come before those of the next.
        in_block = re.search(r"\b(f|datapacking)\s*=\s*block", settings, re.I)
        cells: list[str] = []
        for row in data:
            cells += row.cells
            # A point's values may run over several lines, but no line holds more than one point.
            if (len(cells) > len(names) and not in_block) or (row is data[-1] and len(cells) % len(names)):
                raise TableError(f"the values up to line {row.line} do not fit {len(names)} variables")
            if row is data[-1] or (len(cells) == len(names) and not in_block):
                points = len(cells) // len(names)
                rows += [Row(row.line, (label, *cells[point::points])) for point in range(points)]
                cells = []
    return rows


def _names(text: str) -> list[str]:
    return [plain("".join(parts)) for parts in re.findall(_NAME, text)]
