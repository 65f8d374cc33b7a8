"""Which columns hold errors, judged by their headings and their numbers."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reports._read._columns import is_index
from reports._read._groups import Groups
from reports._read._headings import SIZES, Meaning, fold, is_difference, meaning, words
from reports._read._kinds import size_meaning, slopes
from reports._read._numbers import is_blank, is_failure, is_word, rounding
from reports._read._printed import Step, comparisons, has_value, printed_rates
from reports._read._records import Column, Frame
from reports._read._sizes import Size

_ZERO, _DIAGNOSTIC, _UNKNOWN = DOUBTFUL = (
    "all zero",
    "a residual, a quotient or a value",
    "not known to be an error",
)
"""The reasons that rest on a likelihood."""

_REASONS = {
    Meaning.INDEX: "an index",
    Meaning.COST: "a cost or a diagnostic",
    Meaning.LOGARITHM: "a logarithm",
} | dict.fromkeys(SIZES, "another measure of size")
_POWER_OF_SIZE = re.compile(r"(O ?\(|1 ?/ ?\(?|sqrt ?\(|\(1/)*(h|N|d[xt]|Δ[xt])\b.*[\^*/=)].*")
_ANALYSIS = re.compile(r"[rp]\d*|.*(ext|extrap.*|richardson|asymptotic|ratio|order)\d*|ea\d*|eps\w*")
_FIELD = re.compile(
    r"\b([^\W\d]{1,3}\d*|max|rho|theta|sigma|omega|vel\w*|pres\w*|dens\w*|temp\w*|energy|mom\w*|mass|flux"
    r"|stress|strain|disp\w*|vort\w*|grad\w*|div\w*|curl|conc\w*|potential|solution|entropy|height|depth)\b"
)


def reasons_to_ignore(
    columns: Sequence[Column], frame: Frame, size: Size, groups: Groups, *, errors: bool
) -> dict[Column, str]:
    """Why each column that is left out holds no errors (or, without `errors`, no computed values)."""
    reasons = {c: reason for c in columns if (reason := _by_itself(c, frame, size, groups, errors=errors))}
    kept = [c for c in columns if c not in reasons]
    if not errors:
        # An earlier analysis leaves gaps, or repeats its one result.
        results = [c for c in kept if _ANALYSIS.fullmatch(fold(c.heading)) or is_difference(c.heading)]
        results = [
            c for c in results if None in c.numbers or (len(set(c.cells)) == 1 and fold(c.heading) != "p")
        ]
        return reasons | dict.fromkeys(results if results != kept else (), "the result of an analysis")
    rated = {each.errors for each in printed_rates(frame) if each.are_rates(size.h)}
    named = {c for c in kept if meaning(c.heading) is Meaning.ERROR or is_difference(c.heading)}
    plain = [c for c in kept if any(c.present) and c in rated | named]
    for column in kept:
        if set(column.numbers) == {0} and any(any(c.present) for c in kept):
            reasons[column] = _ZERO
        elif not plain or column in plain:
            continue
        elif meaning(column.heading) is Meaning.DIAGNOSTIC or any(
            is_difference(c.heading) and _is_differenced(column, c, groups) for c in plain
        ):
            reasons[column] = _DIAGNOSTIC
        elif not _may_be_error(column, plain, size, groups):
            reasons[column] = _UNKNOWN
    return reasons


def _may_be_error(column: Column, plain: list[Column], size: Size, groups: Groups) -> bool:
    """Whether it is named, written or sized like an error, or falls or blows up like one."""
    named = words(column.heading)
    if not named or meaning(column.heading) is not Meaning.UNKNOWN or any(map(_FIELD.match, named)):
        return True
    values = [abs(x) for x in column.present if x]
    errors = [abs(x) for c in plain for x in c.present if x]
    return (
        None in column.numbers
        or not all(map(math.isfinite, values))
        or len({_notation(cell) for c in (column, plain[0]) for cell in c.cells}) == 1
        or any(x <= max(1, 100 * max(errors, default=0)) for x in values)
        or not all(
            abs(v[0]) / 2 <= abs(v[-1]) <= 10 * abs(v[0]) for v in _coarse_to_fine(column, size, groups)
        )
    )


def _notation(cell: str) -> int | None:
    """The number of decimals, or None if there is an exponent."""
    return None if "e" in cell.casefold() else len(re.split("[.,]", cell)[-1])


def _is_differenced(column: Column, differences: Column, groups: Groups) -> bool:
    """Whether the other column holds the change of this one from row to row."""
    cells = [
        (column.numbers[a], column.numbers[b], differences.numbers[b], 2 * rounding(column.cells[b]))
        for rows in groups.values()
        for a, b in pairwise(rows)
    ]
    return bool(cells) and all(
        a and b and step and abs(abs(a - b) - abs(step)) <= blur + 0.01 * abs(step)
        for a, b, step, blur in cells
    )


def _by_itself(column: Column, frame: Frame, size: Size, groups: Groups, *, errors: bool) -> str | None:
    """What the column's own heading and numbers say against it."""
    found = size_meaning(column)
    if found in _REASONS:
        return _REASONS[found]
    if _POWER_OF_SIZE.fullmatch(column.heading) and _is_power(column, size):
        return _REASONS[Meaning.SPACING]
    if found is not Meaning.ERROR and {"quantity", "error"} <= {fold(c.heading) for c in frame.columns}:
        return "a parameter"
    # A computed value, such as a flow rate, has no gap on its first row.
    computed = not errors and all(x and math.isfinite(x) for x in column.numbers)
    if found is Meaning.RATE and not computed and not _decays(column, size, groups):
        return "a rate or ratio"
    if not column.present:
        if all(map(is_blank, column.cells)):
            named = [c for c in frame.columns if meaning(c.heading) is Meaning.ERROR]
            expected = column in named or (not named and found is Meaning.UNKNOWN)
            return None if expected and _has_own_heading(column, frame) else "empty"
        unreadable = all(
            is_failure(c) or is_blank(c) or re.match(r"[-+<~]?\d+[.,]\d", c) for c in column.cells
        )
        return None if unreadable else "text"
    if found is Meaning.ERROR and _has_own_heading(column, frame):
        # The name of a norm also heads its rates, as in `p(L2)`.
        gap = "err" not in column.heading.casefold() and not has_value(column, 0) and len(column.cells) > 2
        return "a rate or ratio" if gap and _is_derived(column, frame, size, groups, errors=False) else None
    if found is Meaning.LABEL and (_is_setting(column) or any(map(is_word, column.cells))):
        return "a label"
    if is_index(column) and (not column.heading or (errors and column.counts)):
        return "an index"
    if _is_derived(column, frame, size, groups, errors=errors):
        return "a rate or ratio"
    falls = any(len(v) > 1 and v[0] > v[-1] for v in _coarse_to_fine(column, size, groups))
    return "whole numbers that do not fall" if errors and column.counts and not falls else None


def _has_own_heading(column: Column, frame: Frame) -> bool:
    return next(c for c in frame.columns if c.heading == column.heading) is column


def _is_setting(column: Column) -> bool:
    # `p` and `k` also head the errors of pressure and kinetic energy, which may stall.
    if len(column.heading) == 1 and column.heading.isascii():
        return all(cell.isdigit() for cell in column.cells if cell) and 0 < max(column.present) < 30
    return len(set(column.cells)) == 1 or column.whole


def _coarse_to_fine(column: Column, size: Size, groups: Groups) -> Iterator[list[float]]:
    for rows in groups.values():
        values = (column.numbers[row] for row in sorted(rows, key=lambda row: -size.h[row]))
        yield [x for x in values if x is not None]


def _decays(column: Column, size: Size, groups: Groups) -> bool:
    """Whether the values are as small as only errors are, as under a heading such as `strain rate`."""
    complete = None not in column.numbers
    return complete and all(
        0 < v[0] < 0.1 or 0 < v[-1] < v[0] / 8 < 0.1 for v in _coarse_to_fine(column, size, groups)
    )


def _is_power(column: Column, size: Size) -> bool:
    powers = slopes(Column(0, "", (), size.h), column)
    return bool(powers) and max(powers) - min(powers) < 0.02 * abs(powers[0])


def _is_derived(column: Column, frame: Frame, size: Size, groups: Groups, *, errors: bool) -> bool:
    """Whether the column equals the ratios or the log-ratios of another, between neighbouring rows."""
    sequences = [rows for rows in groups.values() if len(rows) > 1]
    # Everything that a log-ratio is commonly taken against.
    sizes = [c.numbers for c in frame.columns if meaning(c.heading) in SIZES or c.cells[-1].isdigit()]
    scales: list[tuple[Sequence[float | None] | float, float]] = [(2, 1), (10, 1)]
    scales += [(h, 1 / dim) for h in (size.h, *sizes[:5]) for dim in (1, 2, 3)]
    # An error that stalls near the order has a name of its own, and does not move.
    like_rates = min(column.present) > 0.5 and (len(column.heading) < 3 or len(set(column.cells)) > 1)
    for ordering in (sequences, [sorted(rows, key=lambda row: -size.h[row]) for rows in sequences]):
        for spare in (0, -1):
            steps = [Step(a, b, b if spare == 0 else a) for rows in ordering for a, b in pairwise(rows)]
            # One row of each sequence has no neighbour. Without a gap there, more evidence is needed.
            gap = not any(has_value(column, rows[spare]) for rows in ordering)
            if (gap or (errors and spare == 0 and len(steps) > 1 and like_rates)) and any(
                (gap and each.are_ratios) or any(each.are_rates(*scale) for scale in scales)
                for each in comparisons(column, frame, steps)
                if each.errors is not size.column
            ):
                return True
    return False
