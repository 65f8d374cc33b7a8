"""Tell a file's format from its content, and split it into cells. HTML, LaTeX and Excel mark their own."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from functools import partial
from typing import Literal, NamedTuple

from reports._read._across import list_rows
from reports._read._aligned import aligned_rows
from reports._read._decode import decode, plain, tidy
from reports._read._delimited import BARS, barred_rows, delimited_rows, is_tecplot, tecplot_rows
from reports._read._headings import Meaning, meaning
from reports._read._log import log_rows
from reports._read._numbers import is_number
from reports._read._patterns import pattern_rows
from reports._read._records import MAXIMA, Grid, Row, TableError, require_at_most

Format = Literal["markdown", "tsv", "semicolons", "csv", "text", "log", "lists", "tecplot", "latex", "html"]
_Kept = Container[int] | None  # The numbers of the lines to read, or None for all.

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
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_BEGIN = re.compile(r"\\begin\{(?:tabular[x*y]?|longtable|array|tblr|tabu|NiceTabular)\}")
_END = re.compile(r"\\end\{(?:tabular[x*y]?|longtable|array|tblr|tabu|NiceTabular)\}")
_ARGUMENTS = re.compile(rf"(?:\s*\[[^][]*\]|[ \t]*{_GROUP})*")
_ROW_END = re.compile(r"\\\\\*?(?:\[[-\d. ]+[a-z]{2}\])?|\\tabularnewline|\\cr\b")
_RULES = re.compile(
    r"\\(?:hline|hdashline|(?:top|mid|bottom)rule|addlinespace|end(?:first)?head|end(?:last)?foot)(?:\[[^][]*\])?"
    rf"|\\(?:cline|cmidrule|hhline|noalign|rowcolor|caption|label)(?:\([lr]*\)|\[[^][]*\])*{_GROUP}"
)
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{?(\d{{1,9}})\}}?\s*{_GROUP}")
_MULTIROW = re.compile(rf"\\multirow(?:\[\w\])?\s*\{{-?\d+\}}\s*(?:{_GROUP}|\*)")


class _Cell(NamedTuple):
    text: str
    across: int = 1
    down: int = 1


def read_grids(
    data: bytes, form: Format | None, encoding: str | None, kept: _Kept, patterns: list[str], notes: list[str]
) -> list[Grid]:
    """The cells of each table or sheet."""
    if data.startswith(b"PK\x03\x04"):
        notes.append("read an Excel workbook")
        return _workbook_grids(data, kept)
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
        return _html_grids(text)
    shortened_by_pandas = " ... " in text and re.search(r"\d rows x \d", text)
    if shortened_by_pandas or re.search(r"\d (rows?|columns?) omitted", text):
        how = "use show(df, allrows=true, allcols=true) in Julia or df.to_string() in pandas"
        raise TableError(f"the data frame is printed with rows or columns left out; {how}")
    lines = text.rstrip().split("\n")
    require_at_most(len(lines), "rows")
    require_at_most(max(map(len, lines)), "characters in a line")
    require_at_most(len(re.findall(r"[^\s,;|&]+", text)), "cells")
    if patterns:
        notes.append("read the lines that fit --pattern")
        return [Grid(pattern_rows(lines, patterns))]
    is_latex = _BEGIN.search(text) or sum("&" in line and "\\\\" in line for line in lines) > 1
    if form == "latex" or (form is None and is_latex):
        notes.append("read a LaTeX table")
        return _latex_grids(text)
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


def _spread(rows: Iterable[tuple[int, list[_Cell]]]) -> Iterator[Row]:
    """Rows in which each merged cell fills every place that it covers."""
    hanging: dict[int, tuple[str, int]] = {}
    total = 0
    for count, (line, cells) in enumerate(rows, 1):
        placed = {index: text for index, (text, last) in hanging.items() if last >= count}
        index = 0
        for cell in cells:
            for _ in range(cell.across):
                while index in placed:
                    index += 1
                require_at_most(index + 1, "columns")
                placed[index] = cell.text
                hanging[index] = (cell.text, count + cell.down - 1)
        total += len(placed)
        require_at_most(count, "rows")
        require_at_most(total, "cells")
        yield Row(line, tuple(placed.get(i, "") for i in range(max(placed, default=-1) + 1)))


def _html_grids(text: str) -> list[Grid]:
    from lxml import etree, html

    try:
        document = html.document_fromstring(text.encode(), html.HTMLParser(encoding="utf-8"))
    except etree.LxmlError as error:
        raise TableError(f"the HTML cannot be read: {error}") from None
    for element in document.iter("sup", "br"):
        element.text = ("^" if element.tag == "sup" else " ") + (element.text or "")

    def cell(element: html.HtmlElement) -> _Cell:
        spans = (element.get(name, "").strip() for name in ("colspan", "rowspan"))
        across, down = (max(1, int(span[:9])) if span.isdecimal() else 1 for span in spans)
        return _Cell(plain(tidy(element.text_content()[: MAXIMA["characters in a line"]])), across, down)

    grids = []
    for table in document.xpath("//table[not(.//table)]") or [document]:
        rows = ((row.sourceline, list(map(cell, row.xpath("td|th")))) for row in table.iter("tr"))
        grids.append(Grid(list(_spread(rows)), plain("".join(table.xpath("caption//text()")))))
    return grids


def _latex_grids(text: str) -> list[Grid]:
    text = re.sub(r"(?m)(?<!\\)%.*", "", text)
    first, *rest = _BEGIN.split(text)
    grids = []
    line = 1 + first.count("\n")
    for piece in rest:
        body = _ARGUMENTS.sub(lambda match: "\n" * match[0].count("\n"), _END.split(piece)[0], count=1)
        grids.append(Grid(list(_spread(_latex_rows(body, line)))))
        line += piece.count("\n")
    return grids or [Grid(list(_spread(_latex_rows(text, 1))))]


def _latex_rows(body: str, line: int) -> Iterator[tuple[int, list[_Cell]]]:
    for source in _ROW_END.split(body):
        line += source.count("\n")
        cells = []
        for cell in re.split(r"(?<!\\)&", _MULTIROW.sub("", _RULES.sub("", source))):
            span = _MULTICOLUMN.search(cell)
            cells.append(_Cell(plain(_MULTICOLUMN.sub("", cell)), int(span[1]) if span else 1))
        yield line, cells


def _workbook_grids(data: bytes, kept: _Kept) -> list[Grid]:
    import openpyxl

    try:
        unzipped = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        require_at_most(unzipped, "bytes in an unzipped workbook")
        with warnings.catch_warnings(action="ignore"):
            grids = []
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                # Some writers record a wrong extent, which would hide the last rows.
                sheet.reset_dimensions()
                rows = _spread(enumerate(map(_stored_cells, sheet.values), 1))
                grids.append(Grid([row for row in rows if kept is None or row.line in kept], sheet.title))
            return grids
    except TableError:
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file.
        raise TableError(f"the file is zipped, but is not a readable .xlsx workbook: {error}") from None


def _stored_cells(values: Iterable[object]) -> list[_Cell]:
    texts = []
    for value in values:
        text = "" if value is None else plain(tidy(str(value)))
        # A fourth decimal keeps a stored 1.024 from looking like grouped thousands.
        texts.append(re.sub(r"\.\d{3}$", r"\g<0>0", text) if isinstance(value, float) else text)
    while texts and not texts[-1]:
        texts.pop()
    return [_Cell(text) for text in texts]
