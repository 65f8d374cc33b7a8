"""Tables whose levels run across the page, and lists such as `h = [0.1, 0.05]`."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from reports._read._decode import plain
from reports._read._headings import SIZES, Meaning, is_degree, is_difference, is_summary, meaning
from reports._read._numbers import has_number, is_blank, is_number, is_word, mesh_sides, parse, setting
from reports._read._printed import Comparison, steps_along
from reports._read._records import Column, Row, TableError, require_at_most

# `h = [0.1, 0.05]`, `h = array([0.1 0.05])` or `Nx : 10 20 40`
_LIST = re.compile(
    r"(?:^|(?<=[{,]))(?P<key>[^:=,{\n]{1,80})[:=] *"
    r"(?:(?:[\w.]{0,20}\(?)\[(?P<closed>[^][]{1,9999})\]|(?P<open>[^:=\n\[]+)$)",
    re.M,
)
# What NumPy prints around a number, as in `np.float64(0.1)`
_SCALAR = re.compile(r"np\.\w+\(|\)")


def transposed(written: Sequence[Row], size: str | None) -> list[Row] | None:
    """The rows turned into columns, if the sizes or the rates show that the levels run along them."""

    def names_size(cell: str) -> bool:
        return cell == size or meaning(cell) in SIZES

    rows = list(_named_rows(written, names_size))
    data = [row for row in rows if any(map(is_number, row.cells[1:]))]
    text = [row for row in rows if not has_number(row.cells)]
    has_size_heading = any(names_size(cell) for row in text for cell in row.cells[1:])
    if not data or has_size_heading or not all(is_word(row.cells[0]) for row in data):
        return None
    size_rows = []
    unchanged = set(written)
    for row in data:
        # A line such as `N 8 16 error`, with other words than `rate` or `limit`, holds headings instead.
        holds_headings = row in unchanged and not all(map(is_summary, filter(is_word, row.cells[1:])))
        if names_size(row.cells[0]) and not holds_headings:
            size_rows.append(row)
    if not size_rows:
        return _between_rates(data, text)

    first = rows.index(data[0])
    starts = [first]
    if data[0] in size_rows:
        # Each time that the sizes come again, they start another table.
        starts = [i for i, row in enumerate(rows) if row.cell(0) == data[0].cell(0) and has_number(row.cells)]
        starts[0] = first
    turned = [row for row in rows[:first] if len(set(row.cells)) == 1]
    for start, end in pairwise([*starts, len(rows)]):
        table = [row for row in rows[start:end] if has_number(row.cells) or len(set(row.cells)) > 1]
        require_at_most(len(table), "columns")
        sizes = next((row for row in table if names_size(row.cells[0])), size_rows[0])
        for i in range(max(len(row.cells) for row in table)):
            if not is_summary(sizes.cell(i)):
                turned.append(Row(table[0].line, tuple(row.cell(i) for row in table)))
        # What is left may be the title of the next table.
        turned += [row for row in rows[start:end] if row not in table]
    return turned if len(data) > 1 else None


def _named_rows(rows: Sequence[Row], names_size: Callable[[str], bool]) -> Iterator[Row]:
    """The rows with one name each, where the headings hold the sizes.

    The headings `norm, p, N=8, N=16` become `N, 8, 16`, and the row `L2, 1, 0.4, 0.1` becomes
    `L2 p=1, 0.4, 0.1`. Any other row stays as it is.
    """
    label_headings: tuple[str, ...] | None = None
    for row in map(_with_name_of_size, rows):
        names = [setting(cell)[0] for cell in row.cells]
        size = max(filter(names_size, names), default="")
        if size and names.count(size) > 1 and not any(map(names_size, row.cells[: names.index(size)])):
            label_headings = row.cells[: names.index(size)]
            sizes = [setting(cell)[1] for cell in row.cells[len(label_headings) :]]
            yield Row(row.line, (size, *sizes))
        elif label_headings is not None and len(set(row.cells)) > 1:
            labels = []
            for heading, cell in zip(label_headings, row.cells, strict=False):
                labels.append(f"{heading}={cell}" if heading and is_number(cell) else cell)
            name = " ".join(filter(None, labels))
            values = row.cells[len(label_headings) :]
            yield Row(row.line, (name if is_word(name) else f"line {row.line}", *values))
        else:
            yield row


def _with_name_of_size(row: Row) -> Row:
    """Write `variable, 8, 16, 32` as `variable, N=8, N=16, N=32`, and so for `8x8` and for `1/8`."""
    cells = [cell for cell in row.cells[1:] if cell and meaning(cell) is not Meaning.RATE]
    heads_names = re.fullmatch("variable|field|quantity|norm|errors?|method|scheme|", row.cell(0), re.I)
    if len(cells) < 3 or not (heads_names or is_degree(row.cells[0])):
        return row
    counts = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    doubling = len(counts) == len(cells) and counts[0] > 2 and all(b == 2 * a for a, b in pairwise(counts))
    if all(cell.startswith("1/") for cell in cells):
        size = "h"
    elif (heads_names and doubling) or all(map(mesh_sides, cells)):
        size = "N"
    else:
        return row
    return Row(row.line, tuple(f"{size}={cell}" if is_number(cell) else cell for cell in row.cells))


def _between_rates(data: list[Row], text: list[Row]) -> list[Row] | None:
    """The rows turned into columns, if they hold errors in turn with the rates of halving h.

    A row is `u, error, rate, error, rate, error` or `u, error, error, rate, error, rate`.
    """
    width = max(i + 1 for row in data for i, cell in enumerate(row.cells) if cell)
    if width % 2 or width < 4:
        return None
    rate_before_error = range(1, width, 2), range(2, width, 2)
    rate_after_error = (1, *range(2, width, 2)), range(3, width, 2)
    headings = [row for row in text if row.line < data[0].line and len(row.cells) >= width]
    what = "difference" if headings and is_difference(headings[-1].cell(1)) else "error"
    for error_places, rate_places in (rate_before_error, rate_after_error):
        columns = []
        agreements: list[bool] = []
        for row in data:
            errors = tuple(map(row.cell, error_places))
            rates = ("", *map(row.cell, rate_places))
            columns += [(f"{row.cells[0]} {what}", *errors), (f"{row.cells[0]} rate", *rates)]
            if any(map(parse, errors)) and not all(map(is_blank, rates)) and len(agreements) < 50:
                agreements.append(_are_rates_of_halving(rates, errors))
        if 2 * sum(agreements) > len(agreements):
            require_at_most(len(columns), "columns")
            return [Row(data[0].line, level) for level in zip(*columns, strict=True)]
    return None


def _are_rates_of_halving(rates: tuple[str, ...], errors: tuple[str, ...]) -> bool:
    rate_column = Column(0, "", rates, tuple(map(parse, rates)))
    error_column = Column(0, "", errors, tuple(map(parse, errors)))
    steps = steps_along(range(len(errors)), on_second_row=True)
    return Comparison(rate_column, error_column, steps).are_rates(2)


def list_rows(lines: Sequence[str]) -> list[Row]:
    """A row for each name, or nothing unless a size and some results are listed, each once."""
    text = "\n".join(lines)
    rows = list(_lists(text))
    sizes = [row for row in rows if meaning(row.cells[0]) in SIZES]
    names = [row.cells[0] for row in rows if meaning(row.cells[0]) is not Meaning.RATE]
    if not sizes or len(sizes) >= len(names) or len(set(names)) < len(names):
        return []
    # A log may open with lists of its settings. Those name no error, and most of its digits are elsewhere.
    listed = "".join(cell for row in rows for cell in row.cells)
    has_other_numbers = sum(map(str.isdigit, text)) > 1.2 * sum(map(str.isdigit, listed))
    if has_other_numbers and Meaning.ERROR not in map(meaning, names):
        return []
    levels = len(sizes[0].cells) - 1
    padded = []
    for line, (name, *cells) in rows:
        # The coarsest level has no rate. Of any other short list, nobody can tell which level is missing.
        if len(cells) == levels - 1 and meaning(name) is Meaning.RATE:
            cells.insert(0, "-")
        if len(cells) != levels:
            raise TableError(f"line {line}: {name!r} has {len(cells)} values, but there are {levels} sizes")
        padded.append(Row(line, (name, *cells)))
    return padded


def _lists(text: str) -> Iterator[Row]:
    """Each list of numbers in the text, after its name."""
    line = 1
    position = 0
    for match in _LIST.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        name = plain(match["key"]).strip(" \"'#")
        listed = _SCALAR.sub("", match["closed"] or match["open"]).strip(" ,;\n")
        cells = [cell.strip("\"'") for cell in re.split(r"\s*[,;]\s*|\s+", listed)]
        share_of_words = sum(map(is_word, cells)) / len(cells)
        # A damaged list of errors is kept, to be refused.
        if len(cells) > 1 and share_of_words < (1 if meaning(name) is Meaning.ERROR else 0.5):
            yield Row(line, (name, *cells))
