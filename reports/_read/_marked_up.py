"""Formats that mark their own cells: HTML, LaTeX and Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from reports._read._decode import tidy
from reports._read._markup import plain
from reports._read._records import LIMITS, Grid, Row, TableError, require_within_limit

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
                require_within_limit(index + 1, "columns")
                placed[index] = cell.text
                hanging[index] = (cell.text, count + cell.down - 1)
        total += len(placed)
        require_within_limit(count, "rows")
        require_within_limit(total, "cells")
        yield Row(line, tuple(placed.get(i, "") for i in range(max(placed, default=-1) + 1)))


def html_grids(text: str) -> list[Grid]:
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
        return _Cell(plain(tidy(element.text_content()[: LIMITS["characters in a line"]])), across, down)

    grids = []
    for table in document.xpath("//table[not(.//table)]") or [document]:
        rows = ((row.sourceline, list(map(cell, row.xpath("td|th")))) for row in table.iter("tr"))
        grids.append(Grid(list(_spread(rows)), plain("".join(table.xpath("caption//text()")))))
    return grids


def is_latex(text: str) -> bool:
    return bool(_BEGIN.search(text)) or sum("&" in s and "\\\\" in s for s in text.split("\n")) > 1


def latex_grids(text: str) -> list[Grid]:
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


def workbook_grids(data: bytes, kept: Container[int] | None) -> list[Grid]:
    import openpyxl

    try:
        unzipped = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        require_within_limit(unzipped, "bytes in an unzipped workbook")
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
