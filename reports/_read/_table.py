"""A table's series, and the orders that are expected of them."""

import ast
import math
import operator
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from reports._read._groups import Groups, filled
from reports._read._headings import fold, is_degree, is_difference, is_time_step
from reports._read._numbers import is_blank, is_failure, is_placeholder, parse
from reports._read._records import Column, Frame, TableError
from reports._read._spacings import Size
from reports._records import Expectation, Series

_QUANTITY_HEADINGS = ("quantity", "variable", "field", "norm")
_Values = Mapping[Column, list[float]]
# A number in a title, such as `P2`, `k=1` or `degree 3`
_SETTING = re.compile(r"([^\W\d_]+)[ =:_]*(\d{1,3})(?![\d.])")
_SLOWEST_FACTOR = 1.1  # The factor per degree that `exponential` asks for.
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_LONGEST_FORMULA = 100
_HOW = "give a positive order, as in --expect 2, --expect L2=2 or --expect k+1"


@dataclass(frozen=True, kw_only=True)
class Table:
    """The series in a table, each from coarse to fine, and an account of how they were read.

    >>> import io
    >>> from reports import read_table
    >>> table = read_table(io.BytesIO(b"h,L2,H1\\n0.2,0.4,0.8\\n0.1,0.1,0.4"))
    >>> [series.expectation.stated for series in table.expecting(2, named={"H1": 1})]
    [2, 1]
    """

    series: tuple[Series, ...]
    size_label: str
    """For `Report.size_label`: "h", "Δt" or "degree", by what the table refines."""
    notes: tuple[str, ...]
    """How the table was read."""
    caveat: str = ""
    """For `Report.caveat`: any doubt about the size, and the columns left out that might hold errors."""
    _aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    _settings: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)

    def expecting(
        self, order: float | str | None = None, *, named: Mapping[str, float | str] | None = None
    ) -> tuple[Series, ...]:
        """The series, with `order` expected of all but those that `named` gives an order of their own.

        A key is a series' name, a column's heading, or a group's label. Where two keys fit, the later wins.
        An order may be a text that `--expect` takes, such as "k+1".
        """
        own_orders: dict[str, float | str] = {}
        for key, value in (named or {}).items():
            own_orders |= dict.fromkeys(self._matching(key), value)
        expecting = []
        for series in self.series:
            stated = own_orders.get(series.name, order)
            if isinstance(stated, str):
                stated = _order_of(series, stated, self._settings.get(series.name, {}))
            expecting.append(replace(series, expectation=Expectation(stated=stated)))
        return tuple(expecting)

    def _matching(self, key: str) -> list[str]:
        """The names of the series that the key fits: exactly if any does, and otherwise ever more loosely."""
        aliases = {series.name: (series.name, *self._aliases.get(series.name, ())) for series in self.series}
        for simplify in (str, fold, _without_error):
            names = [name for name in aliases if simplify(key) in map(simplify, aliases[name])]
            if names and simplify(key):
                return names
        known = ", ".join(repr(series.name) for series in self.series[:30])
        raise TableError(f"--expect {key!r} names no column of errors; the series are {known}")


def _without_error(name: str) -> str:
    return re.sub(r"err(ors?)?|norm|difference", "", fold(name))


def to_table(
    frame: Frame, size: Size, keys: list[Column], groups: Groups, values: _Values, errors: bool
) -> Table:
    """A series for each column of `values` in each group. The caller adds the notes."""
    size_label = _size_label(size)
    name_counts = Counter(column.name for column in values)
    others = [filled(column) for column in frame.columns if column.heading and column not in values]
    title = frame.breaks.get(0, "") if len(groups) == 1 else ""
    all_series = []
    aliases = {}
    settings = {}
    for cells, group_rows in groups.items():
        labels = {key.name: cell for key, cell in zip(keys, cells, strict=True)}
        group_aliases = [*cells, *(f"{key}={cell}" for key, cell in labels.items())]
        # A label under a heading such as `quantity` names the series, and is no part of its group.
        quantity_keys = [key for key in labels if fold(key) in _QUANTITY_HEADINGS]
        prefix = labels.pop(quantity_keys[0]) if quantity_keys else ""
        group = ", ".join(cell if key == "section" else f"{key}={cell}" for key, cell in labels.items())
        constants = _constants(others, group_rows)
        for column, numbers in values.items():
            heading = column.name if name_counts[column.name] == 1 else f"{column.name} {column.position}"
            quantity = prefix if prefix and len(values) == 1 else f"{prefix} {heading}".strip()
            rows = _rows_with_values(column, size, group_rows) if errors else group_rows
            # An error that is written as `< 1e-12` is at a floor.
            bounds = [numbers[row] for row in rows if errors and column.cells[row].startswith("<")]
            series = Series(
                f"{quantity} ({group})" if group else quantity,
                tuple(size.h[row] for row in rows),
                tuple(numbers[row] for row in rows),
                quantity=quantity,
                group=group,
                labels=labels,
                floor=max(bounds, default=0.0),
                degrees=tuple(size.column.present[row] for row in rows) if size.kind == "degree" else None,
                doubt=size.doubt,
                refined="time" if size_label == "Δt" else "space",
            )
            all_series.append(series)
            aliases[series.name] = (quantity, column.name, *column.parts, group, *group_aliases)
            in_titles = _SETTING.findall("\n".join((title, *cells, column.heading)))
            settings[series.name] = {fold(name): float(number) for name, number in in_titles} | constants
    return Table(
        series=tuple(all_series), size_label=size_label, notes=(), _aliases=aliases, _settings=settings
    )


def _size_label(size: Size) -> str:
    if size.kind == "degree":
        return "degree"
    return "Δt" if is_time_step(size.column.heading) else "h"


def _constants(columns: list[Column], rows: list[int]) -> dict[str, float]:
    """The number in each column that has the same one on all these rows, by its folded heading."""
    constants = {}
    for column in columns:
        cell = column.cells[rows[0]]
        number = parse(cell)
        if number is not None and all(column.cells[row] == cell for row in rows):
            constants[fold(column.heading)] = number
    return constants


def _rows_with_values(column: Column, size: Size, rows: list[int]) -> list[int]:
    """All rows, but for the one on which a difference between levels has no neighbour."""
    if not is_difference(column.heading):
        return rows
    steps = [math.log(size.h[a] / size.h[b]) for a, b in pairwise(rows)]
    if steps and max(steps) > 1.05 * min(steps) and size.kind != "degree":
        why = "show the order only if every refinement is by the same ratio"
        raise TableError(f"the differences in {column.name!r} {why}; give the values to `sosm gci`")
    # A missing finest difference is a lost result, unless the heading looks ahead to h/2.
    spare = rows[-1] if re.search(r"h ?/ ?\d|2 ?n|\+ ?1", column.heading, re.I) else rows[0]
    return [row for row in rows if row != spare or not is_placeholder(column.cells[row])]


def values_in(column: Column, frame: Frame, notes: list[str], *, errors: bool) -> list[float]:
    """The column's numbers, with NaN for each that is missing, so that no row drops out of the verdict."""
    lost = []
    for line, cell, number in zip(frame.lines, column.cells, column.numbers, strict=True):
        if number is None:
            if not (is_blank(cell) or is_failure(cell)):
                how = "correct it, or leave the column out with --skip"
                raise TableError(f"line {line}: {cell[:60]!r} in {column.name!r} is not a number; {how}")
            lost.append(str(line))
    values = [math.nan if number is None else number for number in column.numbers]
    if errors and is_difference(column.heading):
        notes.append(f"the differences in {column.name!r} show the order, but not that the limit is right")
    elif lost:
        notes.append(f"{column.name!r} has no value on line {', '.join(lost[:10])}, which counts as NaN")
    if errors and any(value < 0 for value in values):
        notes.append(f"{column.name!r} has negative values; their magnitudes are the errors")
    return list(map(abs, values)) if errors else values


def _order_of(series: Series, expected: str, settings: Mapping[str, float]) -> float:
    """The order in h, or the rate per degree. `settings` are the series' numbers, by folded name."""
    text = expected.strip()
    factor = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?[x×]|exponential", text, re.I)
    if series.degrees is not None:
        if factor is None or float(factor[1] or _SLOWEST_FACTOR) <= 1:
            how = "give the factor by which each degree divides the error: --expect 10x or exponential"
            raise TableError(f"--expect {text!r}: {series.name!r} is refined in the degree, not in h; {how}")
        return math.log(float(factor[1] or _SLOWEST_FACTOR))
    if factor:
        raise TableError(f"--expect {text!r} is for refinement in the degree; see --size-kind degree")
    try:
        # 2k is 2*k, but 2e-1 is a number.
        source = re.sub(r"(?<![\w.])([\d.]+) ?(?![eE][-+]?\d)(?=[^\W\d]|\()", r"\1*", text.replace("−", "-"))
        tree = ast.parse(source if len(text) <= _LONGEST_FORMULA else "", mode="eval")
        order = _value(tree.body, settings)
    except KeyError as error:
        known = f"its numeric labels are {', '.join(settings)}" if settings else "it has no numeric labels"
        raise TableError(f"--expect {text!r}: {series.name!r} has no label {error}; {known}") from None
    except (SyntaxError, ValueError, ArithmeticError):
        raise TableError(f"--expect {text!r}: {_HOW}") from None
    if not 0 < order < math.inf:
        raise TableError(f"--expect {text!r} is {order:g} for {series.name!r}; {_HOW}")
    return order


def _value(node: ast.expr, settings: Mapping[str, float]) -> float:
    """The value of a formula such as `min(k + 1, 3)`. A name that is no setting raises `KeyError`."""
    match node:
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _value(operand, settings) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return float(_OPERATORS[type(sign)](_value(left, settings), _value(right, settings)))
        case ast.Call(ast.Name("min" | "max" as name), arguments, []):
            return (min if name == "min" else max)(_value(argument, settings) for argument in arguments)
        case ast.Name(name):
            # k, p and degree are one thing, unless the table tells them apart.
            degrees = {value for key, value in settings.items() if is_degree(key)}
            alike = fold(name) not in settings and is_degree(name) and len(degrees) == 1
            return degrees.pop() if alike else settings[fold(name)]
    raise ValueError(node)
