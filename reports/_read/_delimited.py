"""Cells between separators: CSV and its relatives, and tables drawn with bars."""

import csv
import re
from collections.abc import Sequence

from reports._read._markup import plain
from reports._read._numbers import is_failure, is_number
from reports._read._records import LIMITS, Row, TableError

BARS = "|│┃║┆"
_BAR = re.compile(rf"(?<!\\)[{BARS}]")
_TYPE = re.compile(
    r"(U?Int|Float|[iuf])(8|16|32|64)\??|String\d*\??|Symbol|Bool|Any|str|<(dbl|int|chr|fct|num)>"
)
_RULE = re.compile(r"[-=+:|~_*#\s\u2500-\u257f]+")


def is_rule(line: str) -> bool:
    """Whether the line is only drawn, fences a code block, or gives the types of a data frame's columns."""
    words = _BAR.sub(" ", line).split(maxsplit=LIMITS["columns"])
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
