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
_Kept = Container[int] | None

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
# An argument in LaTeX, with up to three levels of braces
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
    data: bytes,
    form: Format | None,
    encoding: str | None,
    kept: _Kept,
    patterns: Sequence[str],
    notes: list[str],
) -> list[Grid]:
    """The cells of each table or sheet. `kept` has the numbers of the lines to read, or is None for all."""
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
    _require_whole_data_frame(text)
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
    form = form or _detect_format(lines)
    description, _, parser = _PARSERS[form]
    notes.append(f"read {description}")
    return [Grid(parser(lines), source=lines if form in ("text", "log", "markdown") else ())]


def _require_whole_data_frame(text: str) -> None:
    shortened_by_pandas = " ... " in text and re.search(r"\d rows x \d", text)
    if shortened_by_pandas or re.search(r"\d (rows?|columns?) omitted", text):
        how = "use show(df, allrows=true, allcols=true) in Julia or df.to_string() in pandas"
        raise TableError(f"the data frame is printed with rows or columns left out; {how}")


def _detect_format(lines: Sequence[str]) -> Format:
    """The format that finds the most digits in cells that are numbers."""
    if is_tecplot(lines):
        return "tecplot"
    if list_rows(lines):
        return "lists"
    with_digits = [line for line in lines if re.search(r"\d", line)]
    sample = with_digits[:: 1 + len(with_digits) // 500]
    scores = {}
    for form, separator in _SEPARATORS.items():
        scores[form] = sum(_digits_in_numbers(line, separator) for line in sample)
    best = max(scores, key=lambda form: scores[form])
    if _is_log(lines, sample, score_to_beat=scores[best]):
        return "log"
    if not scores[best]:
        for form, separator in _SEPARATORS.items():
            if all(re.search(separator, line) for line in sample):
                return form
        return "text"
    if best == "text":
        # Spaces also split numbers off a title, or off the rate in brackets beside an error.
        rival = max((form for form in scores if form != "text"), key=lambda form: scores[form])
        share = 0.5 if rival == "markdown" else 0.8
        if rival != "csv" and scores[rival] >= share * scores["text"]:
            best = rival
    return "text" if best == "tsv" and _tabs_only_align(lines) else best


def _is_log(lines: Sequence[str], sample: Sequence[str], score_to_beat: int) -> bool:
    """Whether a log's pairs hold as many digits as a table's cells, or half as many if they name errors."""
    rows = log_rows(lines)
    if not rows or len(rows[0].cells) < 2:
        return False
    headings = rows[0].cells
    # A log that names no size gives way to any row that may start with one.
    if headings[0] == "index" and any(re.match(r"\W*\d[\d./e-]*[\s,;|]", line) for line in sample):
        return False
    score = sum(_digit_count(row.cells) for row in rows[1:] if len(row.cells) > 1)
    share = 0.5 if Meaning.ERROR in map(meaning, headings) else 1
    return score >= share * score_to_beat


def _digits_in_numbers(line: str, separator: str) -> int:
    """How many digits the separator leaves in numbers, with or without a unit, if it finds two or more."""
    without_brackets = re.sub(r"\([^()]{0,20}\)", "", line)
    without_quotes = re.sub(r'"[^"]*"', _unquoted, without_brackets)
    cells = [plain(cell) for cell in re.split(separator, without_quotes)]
    without_units = [re.sub(r"(?<=\d) [^\W\d][^\s=:]*$", "", cell) for cell in cells]
    numbers = list(filter(is_number, without_units))
    return _digit_count(numbers) if len(numbers) > 1 else 0


def _digit_count(cells: Iterable[str]) -> int:
    return len(re.findall(r"\d", "".join(cells)))


def _unquoted(match: re.Match[str]) -> str:
    """A stand-in for a quoted cell that no separator can split."""
    inside = match[0].strip('" ')
    return re.sub(r"\D", "", inside) if is_number(inside) else "text"


def _tabs_only_align(lines: Sequence[str]) -> bool:
    """Whether tabs pad the cells, so that counting them would put cells under the wrong headings."""
    rows = [list(map(str.strip, line.split("\t"))) for line in lines if line.strip()]
    tabbed = [row for row in rows if len(row) > 1]
    if len(tabbed) < len(rows) and all(any(map(is_number, row)) for row in tabbed):
        # Only the data have tabs, as under the comment `# h L2 H1`.
        return all(is_number(row[0]) for row in tabbed)
    widths_differ = len(set(map(len, tabbed))) > 1
    return widths_differ and any("" in row[1:-1] for row in (tabbed[0], tabbed[-1]))


def _spread(rows: Iterable[tuple[int, list[_Cell]]]) -> Iterator[Row]:
    """Rows in which each merged cell fills every place that it covers."""
    from_above: dict[int, tuple[str, int]] = {}  # For each column, a text and the last row that it covers.
    total = 0
    for count, (line, cells) in enumerate(rows, 1):
        placed = {column: text for column, (text, last) in from_above.items() if last >= count}
        column = 0
        for cell in cells:
            for _ in range(cell.across):
                while column in placed:
                    column += 1
                require_at_most(column + 1, "columns")
                placed[column] = cell.text
                from_above[column] = (cell.text, count + cell.down - 1)
        total += len(placed)
        require_at_most(count, "rows")
        require_at_most(total, "cells")
        yield Row.from_mapping(line, placed, range(max(placed, default=-1) + 1))


def _html_grids(text: str) -> list[Grid]:
    from lxml import etree, html

    try:
        document = html.document_fromstring(text.encode(), html.HTMLParser(encoding="utf-8"))
    except etree.LxmlError as error:
        raise TableError(f"the HTML cannot be read: {error}") from None
    for element in document.iter("sup", "br"):
        element.text = ("^" if element.tag == "sup" else " ") + (element.text or "")

    def span(element: html.HtmlElement, attribute: str) -> int:
        count = element.get(attribute, "").strip()
        return max(1, int(count[:9])) if count.isdecimal() else 1

    def cell(element: html.HtmlElement) -> _Cell:
        content = element.text_content()[: MAXIMA["characters in a line"]]
        return _Cell(plain(tidy(content)), span(element, "colspan"), span(element, "rowspan"))

    grids = []
    for table in document.xpath("//table[not(.//table)]") or [document]:
        rows = ((row.sourceline, list(map(cell, row.xpath("td|th")))) for row in table.iter("tr"))
        caption = "".join(table.xpath("caption//text()"))
        grids.append(Grid(list(_spread(rows)), plain(caption)))
    return grids


def _latex_grids(text: str) -> list[Grid]:
    """A grid for each tabular environment, or one for the whole text if it has none."""
    without_comments = re.sub(r"(?m)(?<!\\)%.*", "", text)
    before, *environments = _BEGIN.split(without_comments)
    grids = []
    line = 1 + before.count("\n")
    for environment in environments:
        body = _END.split(environment)[0]
        # The line breaks among the arguments stay, so that the rows keep their line numbers.
        body = _ARGUMENTS.sub(lambda match: "\n" * match[0].count("\n"), body, count=1)
        grids.append(_latex_grid(body, line))
        line += environment.count("\n")
    return grids or [_latex_grid(before, 1)]


def _latex_grid(body: str, line: int) -> Grid:
    rows = []
    for source in _ROW_END.split(body):
        line += source.count("\n")
        bare = _MULTIROW.sub("", _RULES.sub("", source))
        cells = []
        for cell in re.split(r"(?<!\\)&", bare):
            span = _MULTICOLUMN.search(cell)
            cells.append(_Cell(plain(_MULTICOLUMN.sub("", cell)), int(span[1]) if span else 1))
        rows.append((line, cells))
    return Grid(list(_spread(rows)))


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
