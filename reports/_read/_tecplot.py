"""Tecplot's ASCII data files: a list of variables, then zones."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from reports._read._markup import plain
from reports._read._numbers import is_word
from reports._read._records import Row, TableError

_VARIABLES = re.compile(r"\s*variables\s*=", re.I)
_ZONE = re.compile(r"\s*zone\b", re.I)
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
        if listed := _VARIABLES.match(line):
            again = _names(line[listed.end() :])
            if zones and again != names:
                raise TableError(f"line {number} lists other variables; keep one list in a file")
            names = again
        elif _ZONE.match(line):
            zones.append(([line], []))
        elif not zones and line.lstrip().startswith('"'):
            names += _names(line)
        elif "=" in line or not names:
            if zones and not zones[-1][1]:
                zones[-1][0].append(line)
        else:
            zones = zones or [([], [])]
            zones[-1][1].append(Row(number, cells))
    rows = [Row(1, ("zone", *names))]
    seen: Counter[str] = Counter()
    for count, (header, data) in enumerate(zones, 1):
        settings = " ".join(header)
        titled = re.search(rf"\bt\s*=\s*(?:{_NAME})", settings, re.I)
        title = plain("".join(titled.groups(""))) if titled else ""
        title = title if is_word(title) else f"zone {title or count}"
        seen[title] += 1
        label = title if seen[title] == 1 else f"{title} {seen[title]}"
        blocks = bool(re.search(r"\b(f|datapacking)\s*=\s*block", settings, re.I))
        rows += [Row(line, (label, *point)) for line, point in _points(data, len(names), blocks=blocks)]
    return rows


def _names(text: str) -> list[str]:
    return [plain("".join(parts)) for parts in re.findall(_NAME, text)]


def _points(data: list[Row], width: int, *, blocks: bool) -> Iterator[tuple[int, list[str]]]:
    """Each point's line and values. With `blocks`, all values of a variable come before those of the next."""
    cells: list[str] = []
    for row in data:
        cells += row.cells
        # A point's values may run over several lines, but no line holds more than one point.
        if (len(cells) > width and not blocks) or (row is data[-1] and len(cells) % width):
            raise TableError(f"the {len(cells)} values up to line {row.line} do not fit {width} variables")
        if row is data[-1] or (len(cells) == width and not blocks):
            count = len(cells) // width
            yield from ((row.line, cells[point::count]) for point in range(count))
            cells = []
