"""Cells between separators: CSV and its relatives, tables drawn with bars, and Tecplot's zones."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reports._read._decode import plain
from reports._read._numbers import is_failure, is_number, is_word
from reports._read._records import MAXIMA, Row, TableError

BARS = "|│┃║┆"
_BAR = re.compile(rf"(?<!\\)[{BARS}]")
# The type that Julia, Polars or R prints under a heading
_TYPE = re.compile(
    r"(U?Int|Float|[iuf])(8|16|32|64)\??|String\d*\??|Symbol|Bool|Any|str|<(dbl|int|chr|fct|num)>"
)
_RULE = re.compile(r"[-=+:|~_*#\s\u2500-\u257f]+")
_VARIABLES = re.compile(r"\s*variables\s*=", re.I)
_NAME = r""""([^"]*)"|'([^']*)'|([^\s,"']+)"""


def is_rule(line: str) -> bool:
    """Whether the line is only drawn, fences a code block, or gives the types of a data frame's columns."""
    words = _BAR.sub(" ", line).split(maxsplit=MAXIMA["columns"])
    if len(words) > 1 and all(map(_TYPE.fullmatch, words)):
        return True
    return bool(_RULE.fullmatch(line) and line.strip()) or line.lstrip().startswith(("```", "~~~"))


def is_comment(line: str) -> bool:
    first = re.split(r"[\s,;]", line.strip(), maxsplit=1)[0]
    return first.startswith(("#", "%", "//")) and not is_failure(first)


def delimited_rows(lines: Sequence[str], separator: str) -> list[Row]:
    # An open quote in a comment must not swallow the rows below it.
    closed = [line.replace('"', "") if is_comment(line) and line.count('"') % 2 else line for line in lines]
    reader = csv.reader((line + "\n" for line in closed), delimiter=separator, skipinitialspace=True)
    rows = []
    start = 1
    try:
        for fields in reader:
            # A quoted cell may hold a line break, but not the numbers of further rows.
            if reader.line_num > start and any(map(is_number, " ".join(fields).split(separator)[1:])):
                raise TableError(f"line {start}: a quotation mark is not closed")
            line = lines[start - 1]
            cells = tuple(map(plain, fields))
            if is_comment(line):
                # `# h,error` holds headings, but `# 0.5,0.4` is no data.
                first = cells[0].lstrip("#%/ ")
                cells = (line.strip(),) if is_number(first) else (first, *cells[1:])
            if not is_rule(line) and not re.fullmatch(r'"?sep=."?\s*', line, re.I):
                rows.append(Row(start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise TableError(f"line {start}: {error}") from None
    return rows


def barred_rows(lines: Sequence[str]) -> list[Row]:
    """The rows of a table from Markdown, org-mode, PrettyTable, Rich or MOOSE."""
    rows = []
    for number, line in enumerate(lines, 1):
        if is_rule(line):
            continue
        # The bars in `$|e|$` and `||e||` draw a norm, and part no cells.
        line = re.sub(r"\$[^$ ][^$]*\$", lambda formula: re.sub(r"\\?\|", r"\\|", formula[0]), line)
        line = re.sub(r"\|\|(\S[^|]*\S|\w)\|\|", r"‖\1‖", line.strip())
        cells = _BAR.split(line)
        if _BAR.match(line):
            del cells[0]
        rows.append(Row(number, tuple(map(plain, cells))))
    return rows


def is_tecplot(lines: Sequence[str]) -> bool:
    return any(map(_VARIABLES.match, lines[:200]))


class _Zone(NamedTuple):
    header: list[str]  # Lines such as `ZONE T="fine", I=3`.
    data: list[Row]


def tecplot_rows(lines: Sequence[str]) -> list[Row]:
    """The variables as headings, after a column that names each row's zone."""
    names, zones = _variables_and_zones(lines)
    rows = [Row(1, ("zone", *names))]
    seen: Counter[str] = Counter()
    for count, zone in enumerate(zones, 1):
        header = " ".join(zone.header)
        titled = re.search(rf"\bt\s*=\s*(?:{_NAME})", header, re.I)
        title = plain("".join(titled.groups(""))) if titled else ""
        if not is_word(title):
            title = f"zone {title or count}"
        seen[title] += 1
        label = title if seen[title] == 1 else f"{title} {seen[title]}"
        in_block = bool(re.search(r"\b(f|datapacking)\s*=\s*block", header, re.I))
        rows += [Row(line, (label, *cells)) for line, cells in _points(zone.data, len(names), in_block)]
    return rows


def _variables_and_zones(lines: Sequence[str]) -> tuple[list[str], list[_Zone]]:
    names: list[str] = []
    zones: list[_Zone] = []
    for number, line in enumerate(lines, 1):
        values = tuple(re.findall(r"[^\s,]+", line))
        if not values or line.lstrip().startswith("#"):
            continue
        if _VARIABLES.match(line):
            listed = _names(line.partition("=")[2])
            if zones and listed != names:
                raise TableError(f"line {number} lists other variables; keep one list in a file")
            names = listed
        elif re.match(r"\s*zone\b", line, re.I):
            zones.append(_Zone([line], []))
        elif not zones and line.lstrip().startswith('"'):
            names += _names(line)
        elif names and "=" not in line:
            if not zones:
                zones.append(_Zone([], []))
            zones[-1].data.append(Row(number, values))
        elif zones and not zones[-1].data:
            zones[-1].header.append(line)
    return names, zones


def _points(data: list[Row], width: int, in_block: bool) -> Iterator[Row]:
    """A row of `width` values for each point. In a block, all values of a variable precede the next one's."""
    cells: list[str] = []
    for row in data:
        cells += row.cells
        # A point's values may run over several lines, but no line holds more than one point.
        if row is data[-1] or (len(cells) >= width and not in_block):
            count = len(cells) // width if in_block else 1
            if len(cells) != count * width:
                raise TableError(f"the values up to line {row.line} do not fit {width} variables")
            for point in range(count):
                yield Row(row.line, tuple(cells[point::count]))
            cells = []


def _names(text: str) -> list[str]:
    return [plain("".join(parts)) for parts in re.findall(_NAME, text)]
