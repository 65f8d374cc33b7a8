"""Tell a file's format from its content, and split it into cells."""

import re
from collections.abc import Callable, Container, Sequence
from functools import partial
from typing import Literal

from reports._read._aligned import aligned_rows
from reports._read._decode import decode
from reports._read._delimited import BARS, barred_rows, delimited_rows
from reports._read._headings import Meaning, meaning
from reports._read._lists import list_rows
from reports._read._log import log_rows
from reports._read._marked_up import html_grids, is_latex, latex_grids, workbook_grids
from reports._read._markup import plain
from reports._read._numbers import is_number
from reports._read._patterns import pattern_rows
from reports._read._records import Grid, Row, TableError, require_within_limit
from reports._read._tecplot import is_tecplot, tecplot_rows

Format = Literal["markdown", "tsv", "semicolons", "csv", "text", "log", "lists", "tecplot", "latex", "html"]

# Each format's description, separator and parser. Among separators that do equally well, the first wins.
_PARSERS: dict[Format, tuple[str, str, Callable[[Sequence[str]], list[Row]]]] = {
    "markdown": ("cells between bars", f"[{BARS}]", barred_rows),
    "tsv": ("cells between tabs", "\t", partial(delimited_rows, separator="\t")),
    "semicolons": ("cells between semicolons", ";", partial(delimited_rows, separator=";")),
    "csv": ("cells between commas", ",", partial(delimited_rows, separator=",")),
    "text": ("cells between spaces", r"\s+", aligned_rows),
    "log": ("log lines", "", log_rows),
    "lists": ("a list for each name", "", list_rows),
    "tecplot": ("Tecplot zones", "", tecplot_rows),
}
_SEPARATORS = {form: separator for form, (_, separator, _) in _PARSERS.items() if separator}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"\x89PNG": "an image",
    b"\x89HDF": "an HDF5 file",
}


def read_grids(
    data: bytes,
    form: Format | None,
    encoding: str | None,
    kept: Container[int] | None,
    patterns: Sequence[str],
    notes: list[str],
) -> list[Grid]:
    """The cells of each table or sheet. `kept` holds the numbers of the lines to read."""
    if data.startswith(b"PK\x03\x04"):
        notes.append("read an Excel workbook")
        return workbook_grids(data, kept)
    for signature, what in _FOREIGN.items():
        if data.startswith(signature):
            raise TableError(f"the file is {what}; save the table as text, CSV or .xlsx")
    text = decode(data, encoding, notes)
    if kept is not None:
        text = "\n".join(line if number in kept else "" for number, line in enumerate(text.split("\n"), 1))
    if not text.strip():
        raise TableError("the file is empty" if kept is None else "there is no text on the lines of --lines")
    if form == "html" or (form is None and not patterns and re.search(r"<t[dh][\s>]", text, re.I)):
        notes.append("read an HTML table")
        return html_grids(text)
    shortened_by_pandas = " ... " in text and re.search(r"\d rows x \d", text)
    if shortened_by_pandas or re.search(r"\d (rows?|columns?) omitted", text):
        raise TableError(
            "the data frame is printed with rows or columns left out; print all of it, with "
            "show(df, allrows=true, allcols=true) in Julia or df.to_string() in pandas"
        )
    lines = text.rstrip().split("\n")
    require_within_limit(len(lines), "rows")
    require_within_limit(max(map(len, lines)), "characters in a line")
    require_within_limit(len(re.findall(r"[^\s,;|&]+", text)), "cells")
    if patterns:
        notes.append("read the lines that fit --pattern")
        return [Grid(pattern_rows(lines, patterns))]
    if form == "latex" or (form is None and is_latex(text)):
        notes.append("read a LaTeX table")
        return latex_grids(text)
    form = form or _detected(lines)
    description, _, parser = _PARSERS[form]
    notes.append(f"read {description}")
    return [Grid(parser(lines), source=lines if form in ("text", "log", "markdown") else ())]


def _detected(lines: Sequence[str]) -> Format:
    if is_tecplot(lines):
        return "tecplot"
    if list_rows(lines):
        return "lists"
    sample = [line for line in lines if re.search(r"\d", line)]
    sample = sample[:: 1 + len(sample) // 500]
    scores = {form: sum(_digits(line, by) for line in sample) for form, by in _SEPARATORS.items()}
    best = max(scores, key=scores.__getitem__)
    log = log_rows(lines)
    if log:
        logged = sum(len(re.findall(r"\d", " ".join(row.cells))) for row in log[1:] if len(row.cells) > 1)
        share = 0.5 if Meaning.ERROR in map(meaning, log[0].cells) else 1
        # A log that names no size gives way to any row that may start with one.
        yields = log[0].cell(0) == "index" and any(re.match(r"\W*\d[\d./e-]*[\s,;|]", s) for s in sample)
        if len(log[0].cells) > 1 and logged >= share * scores[best] and not yields:
            return "log"
    if not scores[best]:
        return next((f for f, by in _SEPARATORS.items() if all(re.search(by, s) for s in sample)), "text")
    # Spaces also split numbers off a title, or off the rate in brackets beside an error.
    rival = max(list(scores)[:-1], key=scores.__getitem__)
    share = 0.5 if rival == "markdown" else 0.8
    if best == "text" and rival != "csv" and scores[rival] >= share * scores[best]:
        best = rival
    return "text" if best == "tsv" and _tabs_only_align(lines) else best


def _digits(line: str, separator: str) -> int:
    """How many digits the separator leaves in numbers, with or without a unit, if it finds two or more."""
    line = re.sub(r'"[^"]*"', _unquoted, re.sub(r"\([^()]{0,20}\)", "", line))
    cells = [re.sub(r"(?<=\d) [^\W\d][^\s=:]*$", "", plain(cell)) for cell in re.split(separator, line)]
    numbers = list(filter(is_number, cells))
    return len(re.findall(r"\d", "".join(numbers))) if len(numbers) > 1 else 0


def _unquoted(match: re.Match[str]) -> str:
    inside = match[0].strip('" ')
    return re.sub(r"\D", "", inside) if is_number(inside) else "text"


def _tabs_only_align(lines: Sequence[str]) -> bool:
    """Whether tabs pad the cells, so that counting them would put cells under the wrong headings."""
    rows = [list(map(str.strip, line.split("\t"))) for line in lines if line.strip()]
    tabbed = [row for row in rows if len(row) > 1]
    if len(tabbed) < len(rows) and all(any(map(is_number, row)) for row in tabbed):
        return all(is_number(row[0]) for row in tabbed)
    return len(set(map(len, tabbed))) > 1 and any("" in row[1:-1] for row in tabbed[-1:] + tabbed[:1])
