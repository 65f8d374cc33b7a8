"""Which columns hold errors, and why each of the others is left out."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from reports._read._groups import Groups
from reports._read._headings import SIZES, Meaning, fold, is_difference, is_error, words
from reports._read._numbers import is_blank, is_failure, is_word, rounding
from reports._read._printed import comparisons, has_value, printed_rates, steps_along
from reports._read._records import Column, Frame
from reports._read._size_kinds import size_meaning, slopes
from reports._read._spacings import Size

_RATE = "a rate or ratio"
_ZERO = "all zero"
_CONSTANT = "a constant with a unit"
_DIAGNOSTIC = "a residual, a quotient or a value"
_UNKNOWN = "not known to be an error"
DOUBTFUL = (_ZERO, _CONSTANT, _DIAGNOSTIC, _UNKNOWN)
_SIZE = "another measure of size"
_REASONS = {
    Meaning.INDEX: "an index",
    Meaning.COST: "a cost or a diagnostic",
    Meaning.LOGARITHM: "a logarithm",
}
_REASONS |= dict.fromkeys(SIZES, _SIZE)
# `h^2`, `O(h^2)` or `1/sqrt(N)`
_POWER_OF_SIZE = re.compile(r"(O ?\(|1 ?/ ?\(?|sqrt ?\(|\(1/)*(h|N|d[xt]|Δ[xt])\b.*[\^*/=)].*")
# The results of an earlier grid study, such as `r21`, `p` and `phi_ext`
_ANALYSIS = re.compile(r"[rp]\d*|.*(ext|extrap.*|richardson|asymptotic|ratio|order)\d*|ea\d*|eps\w*")
# A symbol or a name of a field, which often heads that field's errors
_FIELD = re.compile(
    r"\b([^\W\d]{1,3}\d*|max|rho|theta|sigma|omega|vel\w*|pres\w*|dens\w*|temp\w*|energy|mom\w*|mass|flux"
    r"|stress|strain|disp\w*|vort\w*|grad\w*|div\w*|curl|conc\w*|potential|solution|entropy|height|depth)\b"
)


def reasons_to_ignore(
    columns: Sequence[Column], frame: Frame, size: Size, groups: Groups, *, errors: bool
) -> dict[Column, str]:
    """Why each column that is left out holds no errors (or, without `errors`, no computed values)."""
    reasons = {}
    for column in columns:
        reason = _own_reason(column, frame, size, groups, errors=errors)
        if reason:
            reasons[column] = reason
    kept = [column for column in columns if column not in reasons]
    if errors:
        return reasons | _reasons_beside_errors(kept, frame, size, groups)
    analysis = list(filter(_is_result_of_analysis, kept))
    if analysis != kept:
        reasons |= dict.fromkeys(analysis, "the result of an analysis")
    return reasons


def _is_result_of_analysis(column: Column) -> bool:
    """An earlier analysis leaves gaps, or repeats its one result. A constant `p` may be a pressure."""
    name = fold(column.heading)
    if not (_ANALYSIS.fullmatch(name) or is_difference(column.heading)):
        return False
    return None in column.numbers or (not column.varies and name != "p")


def _reasons_beside_errors(
    columns: list[Column], frame: Frame, size: Size, groups: Groups
) -> dict[Column, str]:
    """What speaks against some of the columns, given that others surely hold errors."""
    with_rates = {pair.errors for pair in printed_rates(frame) if pair.are_rates(size.h)}
    nonzero = [column for column in columns if any(column.present)]
    sure = [c for c in nonzero if c in with_rates or is_error(c.heading) or c.role is Meaning.ERROR]
    measures = [c for c in columns if c in sure or fold(c.heading) in ("epsilon", "eps", "ε")]
    reasons = {}
    for column in columns:
        if column in sure:
            continue
        is_computed_value = any(_is_measured_by(column, measure, groups) for measure in measures)
        if nonzero and set(column.numbers) == {0}:
            reasons[column] = _ZERO
        elif is_computed_value or (sure and column.meaning is Meaning.DIAGNOSTIC):
            reasons[column] = _DIAGNOSTIC
        elif sure and _is_unlike_errors(column, sure, groups):
            reasons[column] = _UNKNOWN
    return reasons


def _is_unlike_errors(column: Column, errors: list[Column], groups: Groups) -> bool:
    """Whether it is large and steady, and is neither named nor written as the sure `errors` are."""
    if _may_head_errors(column) or _written_alike(column, errors[0]) or None in column.numbers:
        return False
    largest_error = max(abs(x) for other in errors for x in other.present if x)
    if not all(max(1, 100 * largest_error) < abs(x) < math.inf for x in column.present if x):
        return False
    sequences = _sequences(column, groups)
    return all(abs(values[0]) / 2 <= abs(values[-1]) <= 10 * abs(values[0]) for values in sequences)


def _may_head_errors(column: Column) -> bool:
    """Whether the heading is missing, has a known meaning, or names a field, as `u` and `velocity` do."""
    named = words(column.heading)
    return not named or column.meaning is not Meaning.UNKNOWN or any(map(_FIELD.match, named))


def _written_alike(a: Column, b: Column) -> bool:
    """Whether all their cells have an exponent, or all have the same number of decimals."""
    cells = a.cells + b.cells
    has_exponent = ["e" in cell.casefold() for cell in cells]
    if any(has_exponent):
        return all(has_exponent)
    return len({len(re.split("[.,]", cell)[-1]) for cell in cells}) == 1


class _Printed(NamedTuple):
    """A column's numbers on some rows, with 0 for each that is missing."""

    numbers: list[float]
    last_digit: float  # One unit in the last printed digit, where that is coarsest.


def _printed(column: Column, rows: list[int]) -> _Printed:
    numbers = [column.numbers[row] or 0.0 for row in rows]
    return _Printed(numbers, 2 * max(rounding(column.cells[row]) for row in rows))


def _is_measured_by(column: Column, measure: Column, groups: Groups) -> bool:
    """Whether the column holds computed values, and `measure` their changes or their errors.

    That values tend to a limit proves nothing, as an error that stalls does so too.
    """
    for rows in map(sorted, groups.values()):
        values = _printed(column, rows)
        if len(rows) < 2 or not all(x and math.isfinite(x) for x in values.numbers):
            return False
        if is_difference(measure.heading):
            fits = _are_changes(_printed(measure, rows), values)
        else:
            like_errors = _may_head_errors(column) and _written_alike(column, measure)
            fits = len(rows) > 2 and not like_errors and _are_distances(_printed(measure, rows), values)
        if not fits:
            return False
    return True


def _are_changes(changes: _Printed, values: _Printed) -> bool:
    """Whether each is the change from the row above, as `-, 0.12, 0.03` are for `1.16, 1.04, 1.01`."""
    for (before, value), change in zip(pairwise(values.numbers), changes.numbers[1:], strict=True):
        misfit = abs(abs(value - before) - abs(change))
        if not (change and misfit <= values.last_digit + 0.01 * abs(change)):
            return False
    return True


def _are_distances(errors: _Printed, values: _Printed) -> bool:
    """Whether they are the distances from one limit, as `0.16, 0.04, 0.01` are for `7.16, 7.04, 7.01`."""
    pairs = list(zip(map(abs, errors.numbers), values.numbers, strict=True))
    least_error, best_value = min(pairs)
    # Each way to read the least error gives a limit, and the distance that an error of 1 stands for.
    readings = []
    for sign in (1, -1):
        readings.append((best_value - sign * least_error, 1.0))
        # The error may be relative, or in percent.
        for share in (1, 0.01):
            value_over_limit = 1 + sign * share * least_error
            if value_over_limit:
                limit = best_value / value_over_limit
                readings.append((limit, share * abs(limit)))

    spread = max(values.numbers) - min(values.numbers)
    for limit, unit in readings:
        by_rounding = values.last_digit + unit * errors.last_digit + 1e-9 * spread
        # Rounding alone must not bring about a match, and values that tend to about zero are errors.
        tolerance = min(by_rounding, spread / 100, abs(limit) - spread)
        if all(abs(abs(value - limit) - unit * error) < tolerance for error, value in pairs):
            return True
    return False


def _own_reason(column: Column, frame: Frame, size: Size, groups: Groups, *, errors: bool) -> str:
    """What the column's own heading and numbers say against it, if anything."""
    found = size_meaning(column)
    if found in _REASONS:
        return _REASONS[found]
    if _is_power_of_size(column, size):
        return _SIZE
    # A long table, such as a study's `errors.csv`, has all its errors in one column.
    if found is not Meaning.ERROR and {"quantity", "error"} <= {fold(c.heading) for c in frame.columns}:
        return "a parameter"
    if found is Meaning.RATE and not _is_physical_rate(column, groups, errors=errors):
        return _RATE

    headed_errors = [other for other in frame.columns if other.meaning is Meaning.ERROR]
    # An error's heading may span its rates too. The first column under it is then the error.
    has_own_heading = next(other for other in frame.columns if other.heading == column.heading) is column
    if all(map(is_blank, column.cells)):
        is_lost_error = column in headed_errors or (not headed_errors and found is Meaning.UNKNOWN)
        return "" if is_lost_error and has_own_heading else "empty"
    if not column.present:
        # A cell that starts as an error does is refused later, so that the column is not lost as text.
        start = r"[-+<~]?\d" if found is Meaning.ERROR else r"[-+<~]?\d+([.,]|[eE][-+]?)\d"
        may_be_errors = all(
            is_failure(cell) or is_blank(cell) or re.match(start, cell) for cell in column.cells
        )
        return "" if may_be_errors else "text"
    if found is Meaning.ERROR and has_own_heading:
        # The name of a norm also heads its rates, as in `p(L2)`, which have no value on the first row.
        if "err" in column.heading.casefold() or has_value(column, 0) or len(column.cells) < 3:
            return ""
        return _RATE if _holds_rates(column, frame, size, groups, needs_gap=True) else ""

    results_have_no_unit = not errors or any(other.present and not other.unit for other in headed_errors)
    if column.unit and results_have_no_unit and not column.varies and found is not Meaning.ERROR:
        return _CONSTANT
    if found is Meaning.LABEL and (_is_setting(column) or any(map(is_word, column.cells))):
        return "a label"
    if column.is_index and (not column.heading or (errors and column.holds_counts)):
        return "an index"
    if _holds_rates(column, frame, size, groups, needs_gap=not errors):
        return _RATE
    falls = any(len(values) > 1 and values[0] > values[-1] for values in _sequences(column, groups))
    return "whole numbers that do not fall" if errors and column.holds_counts and not falls else ""


def _is_power_of_size(column: Column, size: Size) -> bool:
    if not _POWER_OF_SIZE.fullmatch(column.heading):
        return False
    powers = slopes(size.h, column.numbers)
    return bool(powers) and max(powers) - min(powers) < 0.02 * abs(powers[0])


def _is_physical_rate(column: Column, groups: Groups, *, errors: bool) -> bool:
    """Under a heading such as `strain rate`, a computed value has no gap, and an error is small or falls."""
    if not errors and all(x and math.isfinite(x) for x in column.numbers):
        return True
    if None in column.numbers:
        return False
    sequences = _sequences(column, groups)
    return all(0 < values[0] < 0.1 or 0 < values[-1] < values[0] / 8 < 0.1 for values in sequences)


def _is_setting(column: Column) -> bool:
    # `p` and `k` also head the errors of pressure and kinetic energy, which may stall.
    if len(column.heading) == 1 and column.heading.isascii():
        return all(cell.isdigit() for cell in column.cells if cell) and 0 < max(column.present) < 30
    return not column.varies or column.whole


def _sequences(column: Column, groups: Groups) -> list[list[float]]:
    """The column's numbers in each group, from coarse to fine."""
    sequences = []
    for rows in groups.values():
        numbers = [column.numbers[row] for row in rows]
        sequences.append([number for number in numbers if number is not None])
    return sequences


def _holds_rates(column: Column, frame: Frame, size: Size, groups: Groups, *, needs_gap: bool) -> bool:
    """Whether the column equals the ratios or the rates of another, between neighbouring rows.

    One row of each group has no neighbour. Without a gap there, ratios do not count, and nor do rates if
    `needs_gap` is set.
    """
    coarse_to_fine = [rows for rows in groups.values() if len(rows) > 1]
    in_file_order = list(map(sorted, coarse_to_fine))
    # Rates are commonly taken against a ratio of 2 or 10, or against some size in one to three dimensions.
    sizes = [other.numbers for other in frame.columns if other.meaning in SIZES or other.cells[-1].isdigit()]
    scales: list[tuple[Sequence[float | None] | float, float]] = [(2, 1), (10, 1)]
    scales += product((size.h, *sizes[:5]), (1, 1 / 2, 1 / 3))
    # An error that stalls near the order has a name of its own, and does not move.
    looks_like_rates = min(column.present) > 0.5 and (len(column.heading) < 3 or column.varies)
    for ordering, on_second_row in product((in_file_order, coarse_to_fine), (True, False)):
        steps = [step for rows in ordering for step in steps_along(rows, on_second_row)]
        has_gap = not any(has_value(column, rows[0 if on_second_row else -1]) for rows in ordering)
        gap_may_be_filled = not needs_gap and on_second_row and len(steps) > 1 and looks_like_rates
        if not (has_gap or gap_may_be_filled):
            continue
        for pair in comparisons(column, frame, steps):
            fits = (has_gap and pair.are_ratios()) or any(pair.are_rates(h, power) for h, power in scales)
            if fits and pair.errors is not size.column:
                return True
    return False
