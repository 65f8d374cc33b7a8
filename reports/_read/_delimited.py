"""Cells between separators: CSV and its relatives, tables drawn with bars, and Tecplot's zones."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from reports._read._decode import plain
from reports._read._numbers import is_failure, is_number, is_word
from reports._read._records import MAXIMA, Row, TableError

BARS = "|│┃║┆"
_BAR = re.compile(rf"(?<!\\)[{BARS}]")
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
    sources = (s.replace('"', "") if is_comment(s) and s.count('"') % 2 else s for s in lines)
    reader = csv.reader((s + "\n" for s in sources), delimiter=separator, skipinitialspace=True)
    rows = []
    start = 1
    try:
        for fields in reader:
            source = lines[start - 1]
            cells = tuple(map(plain, fields))
            if reader.line_num > start and any(map(is_number, " ".join(fields).split(separator)[1:])):
                raise TableError(f"line {start}: a quotation mark is not closed")
            if is_comment(source):
                cells = (cells[0].lstrip("#%/ "), *cells[1:])
                if is_number(cells[0]):
                    cells = (source.strip(),)
            if not is_rule(source) and not re.fullmatch(r'"?sep=."?\s*', source, re.I):
                rows.append(Row(start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise TableError(f"line {start}: {error}") from None
    return rows


def barred_rows(lines: Sequence[str]) -> list[Row]:
    """Markdown, org-mode, PrettyTable, Rich and MOOSE tables."""
    rows = []
    for number, line in enumerate(lines, 1):
        if not is_rule(line):
            # Bars within a formula draw a norm.
            guarded = re.sub(r"\$[^$ ][^$]*\$", lambda match: re.sub(r"\\?\|", r"\\|", match[0]), line)
            cells = _BAR.split(re.sub(r"\|\|(\S[^|]*\S|\w)\|\|", r"‖\1‖", guarded.strip()))
            framed = len(cells) > 1 and not cells[0]
            rows.append(Row(number, tuple(map(plain, cells[framed:]))))
    return rows


def is_tecplot(lines: Sequence[str]) -> bool:
    return any(map(_VARIABLES.match, lines[:200]))


def tecplot_rows(lines: Sequence[str]) -> list[Row]:
    """The variables as headings, after a column that names each row's zone."""
    names: list[str] = []
    zones: list[tuple[list[str], list[Row]]] = []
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
            zones.append(([line], []))
        elif not zones and line.lstrip().startswith('"'):
            names += _names(line)
        elif names and "=" not in line:
            zones = zones or [([], [])]
            zones[-1][1].append(Row(number, values))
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
