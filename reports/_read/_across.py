"""Tables whose levels run across the page, with a row for each variable."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from reports._read._headings import SIZES, Meaning, is_degree, is_difference, is_summary, meaning
from reports._read._numbers import has_number, is_blank, is_number, is_word, mesh_sides, parse, setting
from reports._read._printed import Comparison, Step
from reports._read._records import Column, Row, require_within_limit

_LEVELS_NAMED = "variable|field|quantity|norm|errors?|method|scheme|"


def transposed(rows: Sequence[Row], size: str | None) -> list[Row] | None:
    """The rows turned into columns, if the sizes or the rates show that the levels run along them."""

    def names_size(cell: str) -> bool:
        return cell == size or meaning(cell) in SIZES

    written, rows = set(rows), list(_named_rows(rows, names_size))
    data = [row for row in rows if any(map(is_number, row.cells[1:]))]
    if not data or not all(is_word(row.cells[0]) for row in data):
        return None
    text = [row for row in rows if not has_number(row.cells)]
    if any(names_size(cell) for row in text for cell in row.cells[1:]):
        return None
    sizes = [row for row in data if names_size(row.cells[0])]
    sizes = [r for r in sizes if r not in written or all(is_summary(c) for c in r.cells[1:] if is_word(c))]
    if not sizes:
        return _between_rates(data, text)
    # Each time that the sizes come again, they start another table.
    first, opening = rows.index(data[0]), data[0].cells[0] if data[0] in sizes else None
    starts = [i for i, row in enumerate(rows) if row.cell(0) == opening and has_number(row.cells)]
    turned = [row for row in rows[:first] if len(set(row.cells)) == 1]
    for start, end in pairwise([first, *starts[1:], len(rows)]):
        part = [row for row in rows[start:end] if has_number(row.cells) or len(set(row.cells)) > 1]
        require_within_limit(len(part), "columns")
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
    named = re.fullmatch(_LEVELS_NAMED, row.cell(0), re.I)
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
    for errors, rates in (
        (range(1, width, 2), range(2, width, 2)),
        ((1, *range(2, width, 2)), range(3, width, 2)),
    ):
        cells = [([row.cell(i) for i in errors], ["", *(row.cell(i) for i in rates)]) for row in data]
        rated = [pair for pair in cells if any(map(parse, pair[0])) and not all(map(is_blank, pair[1]))]
        if 2 * sum(_are_rates(*pair) for pair in rated[:50]) > len(rated[:50]):
            require_within_limit(2 * len(data), "columns")
            heads = [row for row in text if row.line < data[0].line and len(row.cells) >= width][-1:]
            what = "difference" if any(is_difference(row.cell(1)) for row in heads) else "error"
            names = [name for row in data for name in (f"{row.cells[0]} {what}", f"{row.cells[0]} rate")]
            levels = zip(*(column for pair in cells for column in pair), strict=True)
            return [Row(data[0].line, level) for level in (tuple(names), *levels)]
    return None


def _are_rates(errors: list[str], rates: list[str]) -> bool:
    first, second = (Column(0, "", tuple(cells), tuple(map(parse, cells))) for cells in (rates, errors))
    return Comparison(first, second, [Step(a, b, b) for a, b in pairwise(range(len(errors)))]).are_rates(2)
