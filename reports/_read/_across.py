"""Tables whose levels run across the page, and lists such as `h = [0.1, 0.05]`."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from reports._read._decode import plain
from reports._read._headings import SIZES, Meaning, is_degree, is_difference, is_summary, meaning
from reports._read._numbers import has_number, is_blank, is_number, is_word, mesh_sides, parse, setting
from reports._read._printed import Comparison
from reports._read._records import Column, Row, TableError, require_at_most

_LIST = re.compile(
    r"(?:^|(?<=[{,]))(?P<key>[^:=,{\n]{1,80})[:=] *"
    r"(?:(?:[\w.]{0,20}\(?)\[(?P<closed>[^][]{1,9999})\]|(?P<open>[^:=\n\[]+)$)",
    re.M,
)
_SCALAR = re.compile(r"np\.\w+\(|\)")


def transposed(rows: Sequence[Row], size: str | None) -> list[Row] | None:
    """The rows turned into columns, if the sizes or the rates show that the levels run along them."""

    def names_size(cell: str) -> bool:
        return cell == size or meaning(cell) in SIZES

    written, rows = set(rows), list(_named_rows(rows, names_size))
    data = [row for row in rows if any(map(is_number, row.cells[1:]))]
    text = [row for row in rows if not has_number(row.cells)]
    has_size_heading = any(any(map(names_size, row.cells[1:])) for row in text)
    if not data or has_size_heading or not all(is_word(row.cells[0]) for row in data):
        return None
    sizes = [row for row in data if names_size(row.cells[0])]
    # A written row that goes on with other words than `rate` or `limit` is a line of headings instead.
    sizes = [r for r in sizes if r not in written or all(map(is_summary, filter(is_word, r.cells[1:])))]
    if not sizes:
        return _between_rates(data, text)
    # Each time that the sizes come again, they start another table.
    first = rows.index(data[0])
    opening = data[0].cells[0] if data[0] in sizes else None
    starts = [i for i, row in enumerate(rows) if row.cell(0) == opening and has_number(row.cells)]
    turned = [row for row in rows[:first] if len(set(row.cells)) == 1]
    for start, end in pairwise([first, *starts[1:], len(rows)]):
        part = [row for row in rows[start:end] if has_number(row.cells) or len(set(row.cells)) > 1]
        require_at_most(len(part), "columns")
        levels = next((row for row in part if names_size(row.cells[0])), sizes[0])
        places = [i for i in range(max(len(row.cells) for row in part)) if not is_summary(levels.cell(i))]
        turned += [Row(part[0].line, tuple(row.cell(i) for row in part)) for i in places]
        turned += [row for row in rows[start:end] if row not in part]
    return turned if len(data) > 1 else None


def _named_rows(rows: Sequence[Row], names_size: Callable[[str], bool]) -> Iterator[Row]:
    """Headings such as `p, N=8, N=16` as the row `N, 8, 16`, and the labels below them as one name a row."""
    labels: tuple[str, ...] | None = None
    for row in map(_with_name_of_size, rows):
        keys = [key if names_size(key) else "" for key, _ in map(setting, row.cells)]
        key = max(keys, default="")
        if key and keys.count(key) > 1 and not any(map(names_size, row.cells[: keys.index(key)])):
            labels = row.cells[: keys.index(key)]
            yield Row(row.line, (key, *(setting(cell)[1] for cell in row.cells[len(labels) :])))
        elif labels is not None and len(set(row.cells)) > 1:
            parts = (f"{a}={b}" if a and is_number(b) else b for a, b in zip(labels, row.cells, strict=False))
            name = " ".join(filter(None, parts))
            yield Row(row.line, (name if is_word(name) else f"line {row.line}", *row.cells[len(labels) :]))
        else:
            yield row


def _with_name_of_size(row: Row) -> Row:
    """`variable, 8, 16, 32` as `variable, N=8, N=16, N=32`, and so for meshes and for 1/8, 1/16, 1/32."""
    cells = [cell for cell in row.cells[1:] if cell and meaning(cell) is not Meaning.RATE]
    named = re.fullmatch("variable|field|quantity|norm|errors?|method|scheme|", row.cell(0), re.I)
    if len(cells) < 3 or not (named or is_degree(row.cells[0])):
        return row
    whole = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    doubling = len(whole) == len(cells) and whole[0] > 2 and all(b == 2 * a for a, b in pairwise(whole))
    key = "h" if all(cell.startswith("1/") for cell in cells) else "N"
    if key == "h" or (named and doubling) or all(map(mesh_sides, cells)):
        return Row(row.line, tuple(f"{key}={cell}" if is_number(cell) else cell for cell in row.cells))
    return row


def _between_rates(data: list[Row], text: list[Row]) -> list[Row] | None:
    """Rows of `error, rate, error, …` or `error, error, rate, …`, whose rates are those of halving h."""
    width = max(i + 1 for row in data for i, cell in enumerate(row.cells) if cell)
    if width % 2 or width < 4:
        return None
    error_first = range(1, width, 2), range(2, width, 2)
    two_errors_first = (1, *range(2, width, 2)), range(3, width, 2)
    headings = [row for row in text if row.line < data[0].line and len(row.cells) >= width]
    what = "difference" if headings and is_difference(headings[-1].cell(1)) else "error"
    for error_places, rate_places in (error_first, two_errors_first):
        steps = [(a, b, b) for a, b in pairwise(range(len(error_places)))]
        columns = []
        agree: list[bool] = []
        for row in data:
            errors = tuple(map(row.cell, error_places))
            rates = ("", *map(row.cell, rate_places))
            columns += [(f"{row.cells[0]} {what}", *errors), (f"{row.cells[0]} rate", *rates)]
            if any(map(parse, errors)) and not all(map(is_blank, rates)) and len(agree) < 50:
                shown, source = (Column(0, "", cells, tuple(map(parse, cells))) for cells in (rates, errors))
                agree.append(Comparison(shown, source, steps).are_rates(2))
        if 2 * sum(agree) > len(agree):
            require_at_most(len(columns), "columns")
            return [Row(data[0].line, level) for level in zip(*columns, strict=True)]
    return None


def list_rows(lines: Sequence[str]) -> list[Row]:
    """A row for each name, or nothing unless a size and some results are listed, each once."""
    text, rows, line, position = "\n".join(lines), [], 1, 0
    for match in _LIST.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        listed = _SCALAR.sub("", match["closed"] or match["open"])
        cells = [cell.strip("\"'") for cell in re.split(r"\s*[,;]\s*|\s+", listed.strip(" ,;\n"))]
        name, words = plain(match["key"]).strip(" \"'#"), sum(map(is_word, cells))
        # A damaged list of errors is kept, to be refused.
        if len(cells) > 1 and words < len(cells) * (1 if meaning(name) is Meaning.ERROR else 0.5):
            rows.append(Row(line, (name, *cells)))
    sizes = [row for row in rows if meaning(row.cells[0]) in SIZES]
    names = [row.cells[0] for row in rows if meaning(row.cells[0]) is not Meaning.RATE]
    if not sizes or len(sizes) >= len(names) or len(set(names)) < len(names):
        return []
    # A log may open with lists of its settings.
    alone = sum(map(str.isdigit, text)) <= 1.2 * sum(c.isdigit() for row in rows for c in "".join(row.cells))
    if not (alone or Meaning.ERROR in map(meaning, names)):
        return []
    levels, padded = len(sizes[0].cells) - 1, []
    for line, (name, *cells) in rows:
        # The coarsest level has no rate. Of any other short list, nobody can tell which level is missing.
        if len(cells) == levels - 1 and meaning(name) is Meaning.RATE:
            cells.insert(0, "-")
        if len(cells) != levels:
            raise TableError(f"line {line}: {name!r} has {len(cells)} values, but there are {levels} sizes")
        padded.append(Row(line, (name, *cells)))
    return padded
