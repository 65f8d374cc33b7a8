"""A list of numbers for each name, as a script prints its arrays: `h = [0.1, 0.05]` or `error: 4e-3 1e-3`."""

import re
from collections.abc import Sequence

from reports._read._headings import SIZES, Meaning, meaning
from reports._read._markup import plain
from reports._read._numbers import is_word
from reports._read._records import Row, TableError

_LIST = re.compile(
    r"(?:^|(?<=[{,]))(?P<key>[^:=,{\n]{1,80})[:=] *"
    r"(?:(?:[\w.]{0,20}\(?)\[(?P<closed>[^][]{1,9999})\]|(?P<open>[^:=\n\[]+)$)",
    re.M,
)
_SCALAR = re.compile(r"np\.\w+\(|\)")


def list_rows(lines: Sequence[str]) -> list[Row]:
    """A row for each name, or nothing unless a size and some results are listed, each once."""
    text, rows, line, position = "\n".join(lines), [], 1, 0
    for match in _LIST.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        listed = _SCALAR.sub("", match["closed"] or match["open"])
        cells = [cell.strip("\"'") for cell in re.split(r"[,;]?\s+|[,;]", listed.strip(" ,;\n"))]
        name, words = plain(match["key"]).strip(" \"'#"), sum(map(is_word, cells))
        # A damaged list of errors is kept, to be refused.
        if len(cells) > 1 and words < len(cells) * (1 if meaning(name) is Meaning.ERROR else 0.5):
            rows.append(Row(line, (name, *cells)))
    sizes = [row for row in rows if meaning(row.cells[0]) in SIZES]
    names = [row.cells[0] for row in rows if meaning(row.cells[0]) is not Meaning.RATE]
    if not 0 < len(sizes) < len(set(names)) == len(names):
        return []
    # A log may open with lists of its settings.
    alone = sum(map(str.isdigit, text)) <= 1.2 * sum(c.isdigit() for row in rows for c in "".join(row.cells))
    if not (alone or Meaning.ERROR in map(meaning, names)):
        return []
    return [_aligned(row, len(sizes[0].cells) - 1) for row in rows]


def _aligned(row: Row, levels: int) -> Row:
    """The coarsest level has no rate. Of any other short list, nobody can tell which level is missing."""
    name, *cells = row.cells
    if len(cells) == levels - 1 and meaning(name) is Meaning.RATE:
        return Row(row.line, (name, "-", *cells))
    if len(cells) != levels:
        raise TableError(f"line {row.line}: {name!r} has {len(cells)} values, but there are {levels} sizes")
    return row
