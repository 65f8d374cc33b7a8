"""Which columns hold errors, and whether that guess makes sense. A doubt refuses a table, and alters none."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from reports._read._delimited import is_comment
from reports._read._groups import Groups
from reports._read._headings import SIZES, Meaning, fold, is_difference, is_error, meaning, words
from reports._read._numbers import is_blank, is_failure, is_word, rounding
from reports._read._printed import comparisons, has_value, printed_rates
from reports._read._records import Column, Frame
from reports._read._sizes import Size, size_meaning, slopes
from reports._records import Series

_RATE = "a rate or ratio"
_ZERO = "all zero"
_CONSTANT = "a constant with a unit"
_DIAGNOSTIC = "a residual, a quotient or a value"
_UNKNOWN = "not known to be an error"
DOUBTFUL = (_ZERO, _CONSTANT, _DIAGNOSTIC, _UNKNOWN)
_REASONS = {Meaning.INDEX: "an index", Meaning.COST: "a cost or a diagnostic"}
_REASONS[Meaning.LOGARITHM] = "a logarithm"
_REASONS |= dict.fromkeys(SIZES, "another measure of size")
_POWER_OF_SIZE = re.compile(r"(O ?\(|1 ?/ ?\(?|sqrt ?\(|\(1/)*(h|N|d[xt]|Δ[xt])\b.*[\^*/=)].*")
_ANALYSIS = re.compile(r"[rp]\d*|.*(ext|extrap.*|richardson|asymptotic|ratio|order)\d*|ea\d*|eps\w*")
_FIELD = re.compile(
    r"\b([^\W\d]{1,3}\d*|max|rho|theta|sigma|omega|vel\w*|pres\w*|dens\w*|temp\w*|energy|mom\w*|mass|flux"
    r"|stress|strain|disp\w*|vort\w*|grad\w*|div\w*|curl|conc\w*|potential|solution|entropy|height|depth)\b"
)
_SLOWEST_FALL = 0.2  # The lowest rate that counts as a fall. Run times and printed rates wander by less.
_DECIMAL = re.compile(r"(?<![\w.^])(\d+(?:\.\d+)?[eE][-+]?\d+|\d+\.\d+)(?![\w.]\w|/)")


def reasons_to_ignore(
    columns: Sequence[Column], frame: Frame, size: Size, groups: Groups, *, errors: bool
) -> dict[Column, str]:
    """Why each column that is left out holds no errors (or, without `errors`, no computed values)."""
    reasons = {c: _by_itself(c, frame, size, groups, errors=errors) for c in columns}
    reasons = {c: reason for c, reason in reasons.items() if reason}
    kept = [c for c in columns if c not in reasons]
    if not errors:
        # An earlier analysis leaves gaps, or repeats its one result.
        results = [c for c in kept if _ANALYSIS.fullmatch(fold(c.heading)) or is_difference(c.heading)]
        results = [c for c in results if None in c.numbers or (not c.varies and fold(c.heading) != "p")]
        return reasons | dict.fromkeys(results if results != kept else (), "the result of an analysis")
    rated = {pair.errors for pair in printed_rates(frame) if pair.are_rates(size.h)}
    named = {c for c in kept if is_error(c.heading) or c.role is Meaning.ERROR}
    plain = [c for c in kept if any(c.present) and c in rated | named]
    measures = [c for c in kept if c in plain or fold(c.heading) in ("epsilon", "eps", "ε")]
    in_file_order = list(map(sorted, groups.values()))
    for column in kept:
        measured = (all(_is_measured(column, other, rows) for rows in in_file_order) for other in measures)
        if set(column.numbers) == {0} and any(any(c.present) for c in kept):
            reasons[column] = _ZERO
        elif column in plain:
            continue
        elif (plain and column.meaning is Meaning.DIAGNOSTIC) or any(measured):
            reasons[column] = _DIAGNOSTIC
        elif plain and _is_unlike_errors(column, plain, groups):
            reasons[column] = _UNKNOWN
    return reasons


def _is_unlike_errors(column: Column, plain: list[Column], groups: Groups) -> bool:
    """Whether it is large and steady, and is neither named nor written as the plain errors are."""
    if _is_field(column) or _written_alike(column, plain[0]) or None in column.numbers:
        return False
    largest_error = max(abs(x) for c in plain for x in c.present if x)
    is_large = all(max(1, 100 * largest_error) < abs(x) < math.inf for x in column.present if x)
    return is_large and all(abs(v[0]) / 2 <= abs(v[-1]) <= 10 * abs(v[0]) for v in _sequences(column, groups))


def _is_field(column: Column) -> bool:
    named = words(column.heading)
    return not named or column.meaning is not Meaning.UNKNOWN or any(map(_FIELD.match, named))


def _written_alike(a: Column, b: Column) -> bool:
    """Whether all their cells have an exponent, or all have the same number of decimals."""
    cells = a.cells + b.cells
    return len({None if "e" in cell.casefold() else len(re.split("[.,]", cell)[-1]) for cell in cells}) == 1


def _is_measured(values: Column, measure: Column, rows: list[int]) -> bool:
    """Whether the other column holds the change of these values, or their distance from one limit.

    That values tend to a limit proves nothing, as an error that stalls does so too.
    """
    v, e = ([c.numbers[row] or 0.0 for row in rows] for c in (values, measure))
    blur, error_blur = (2 * max(rounding(c.cells[row]) for row in rows) for c in (values, measure))
    if len(rows) < 2 or not all(x and math.isfinite(x) for x in v):
        return False
    if is_difference(measure.heading):
        steps = zip(pairwise(v), e[1:], strict=True)
        return all(d and abs(abs(a - b) - abs(d)) <= blur + 0.01 * abs(d) for (a, b), d in steps)
    if len(rows) < 3 or (_is_field(values) and _written_alike(values, measure)):
        return False
    error, finest = min(zip(map(abs, e), v, strict=True))
    spread = max(v) - min(v)
    # The distance is absolute, relative or in percent. Rounding alone must not bring about a match.
    for share, sign in product((0, 1, 0.01), (1, -1)):
        limit = finest / (1 + sign * share * error or math.nan) if share else finest - sign * error
        unit = share * abs(limit) or 1
        slack = min(blur + unit * error_blur + 1e-9 * spread, spread / 100, abs(limit) - spread)
        if all(abs(abs(x - limit) - unit * abs(d)) < slack for x, d in zip(v, e, strict=True)):
            return True
    return False


def _by_itself(column: Column, frame: Frame, size: Size, groups: Groups, *, errors: bool) -> str:
    """What the column's own heading and numbers say against it, if anything."""
    found, sequences = size_meaning(column), _sequences(column, groups)
    if found in _REASONS:
        return _REASONS[found]
    powers = slopes(Column(0, "", (), size.h), column) if _POWER_OF_SIZE.fullmatch(column.heading) else []
    if powers and max(powers) - min(powers) < 0.02 * abs(powers[0]):
        return _REASONS[Meaning.SPACING]
    if found is not Meaning.ERROR and {"quantity", "error"} <= {fold(c.heading) for c in frame.columns}:
        return "a parameter"
    # Under a heading such as `strain rate`, a computed value has no gap, and an error is small or falls fast.
    computed = not errors and all(x and math.isfinite(x) for x in column.numbers)
    decays = (0 < v[0] < 0.1 or 0 < v[-1] < v[0] / 8 < 0.1 for v in sequences)
    if found is Meaning.RATE and not computed and (None in column.numbers or not all(decays)):
        return _RATE
    named = [c for c in frame.columns if c.meaning is Meaning.ERROR]
    has_own_heading = next(c for c in frame.columns if c.heading == column.heading) is column
    if all(map(is_blank, column.cells)):
        expected = column in named or (not named and found is Meaning.UNKNOWN)
        return "" if expected and has_own_heading else "empty"
    if not column.present:
        # A cell that starts as an error does is refused later, so that the column is not lost as text.
        start = r"[-+<~]?\d" if found is Meaning.ERROR else r"[-+<~]?\d+([.,]|[eE][-+]?)\d"
        return "" if all(is_failure(c) or is_blank(c) or re.match(start, c) for c in column.cells) else "text"
    if found is Meaning.ERROR and has_own_heading:
        # The name of a norm also heads its rates, as in `p(L2)`.
        gap = "err" not in column.heading.casefold() and not has_value(column, 0) and len(column.cells) > 2
        return _RATE if gap and _is_derived(column, frame, size, groups, errors=False) else ""
    unitless = not errors or any(c.present and not c.unit for c in named)
    if column.unit and unitless and not column.varies and found is not Meaning.ERROR:
        return _CONSTANT
    if found is Meaning.LABEL and (_is_setting(column) or any(map(is_word, column.cells))):
        return "a label"
    if column.is_index and (not column.heading or (errors and column.counts)):
        return "an index"
    if _is_derived(column, frame, size, groups, errors=errors):
        return _RATE
    falls = any(len(v) > 1 and v[0] > v[-1] for v in sequences)
    return "whole numbers that do not fall" if errors and column.counts and not falls else ""


def _is_setting(column: Column) -> bool:
    # `p` and `k` also head the errors of pressure and kinetic energy, which may stall.
    if len(column.heading) == 1 and column.heading.isascii():
        return all(cell.isdigit() for cell in column.cells if cell) and 0 < max(column.present) < 30
    return not column.varies or column.whole


def _sequences(column: Column, groups: Groups) -> list[list[float]]:
    """The column's numbers in each group, from coarse to fine."""
    in_groups = ([column.numbers[row] for row in rows] for rows in groups.values())
    return [[x for x in numbers if x is not None] for numbers in in_groups]


def _is_derived(column: Column, frame: Frame, size: Size, groups: Groups, *, errors: bool) -> bool:
    """Whether the column equals the ratios or the log-ratios of another, between neighbouring rows."""
    sequences = [rows for rows in groups.values() if len(rows) > 1]
    # Everything that a log-ratio is commonly taken against.
    sizes = [c.numbers for c in frame.columns if c.meaning in SIZES or c.cells[-1].isdigit()]
    scales: list[tuple[Sequence[float | None] | float, float]] = [(2, 1), (10, 1)]
    scales += [(h, 1 / dim) for h in (size.h, *sizes[:5]) for dim in (1, 2, 3)]
    # An error that stalls near the order has a name of its own, and does not move.
    like_rates = min(column.present) > 0.5 and (len(column.heading) < 3 or column.varies)
    for ordering, spare in product((list(map(sorted, sequences)), sequences), (0, -1)):
        steps = [(a, b, b if spare == 0 else a) for rows in ordering for a, b in pairwise(rows)]
        # One row of each sequence has no neighbour. Without a gap there, more evidence is needed.
        gap = not any(has_value(column, rows[spare]) for rows in ordering)
        if not gap and not (errors and spare == 0 and len(steps) > 1 and like_rates):
            continue
        for pair in comparisons(column, frame, steps):
            fits = (gap and pair.are_ratios()) or any(pair.are_rates(*scale) for scale in scales)
            if fits and pair.errors is not size.column:
                return True
    return False


def _falls(series: Series) -> bool:
    """Whether the values fall as errors do from some level to the next. A single level may yet do so."""
    steps = pairwise(zip(series.h, series.errors, strict=True))
    return len(series.h) < 2 or any(e1 < e0 * (h1 / h0) ** _SLOWEST_FALL for (h0, e0), (h1, e1) in steps)


def is_worth_suggesting(series: Sequence[Series]) -> bool:
    """Whether some error falls, and so does everything else that was only taken for one."""
    return any(map(_falls, series)) and all(_falls(one) or is_error(one.quantity or "") for one in series)


def doubts_about(frame: Frame, chosen: Sequence[Column], series: Sequence[Series]) -> Iterator[str]:
    """Reasons to think that the chosen columns hold no errors. A heading that says "error" is believed."""
    nothing_falls = not any(map(_falls, series))
    for column in chosen:
        values = column.present
        if len(values) > 1 and values[-1] < min(-1, values[0]) and max(values) < 1:
            yield f"{column.name!r} is negative and falls, as the logarithm of an error does"
        rises = len(values) > 2 and values[-1] > values[0]
        if rises and column.counts:
            yield f"{column.name!r} holds rising whole numbers, so it may be a count and no error"
        in_seconds = column.unit in ("s", "ms", "sec") or re.search(r"[(\[]m?s[)\]]$", column.heading)
        if rises and in_seconds and not is_error(column.heading):
            yield f"{column.name!r} is in seconds and rises, so it is a run time or an error that grows"
    for column in frame.columns:
        names = set() if column.present else set(map(meaning, column.cells))
        if Meaning.ERROR in names and names & set(SIZES):
            yield f"{column.name!r} holds headings; a row of meshes must be its heading and then only numbers"
        if nothing_falls and column.meaning is Meaning.COST and _shrinks(column.present):
            yield f"no error falls but {column.name!r} does, so the headings may be over the wrong columns"
    if nothing_falls and not any(is_error(column.heading) for column in chosen):
        yield "no column that was taken for an error falls, so either they are no errors or nothing converges"


def unread_errors(frame: Frame, lines: Sequence[str]) -> Iterator[str]:
    """Messages about numbers that come once for each mesh and look like errors, but are in no column."""
    after_label: dict[str, dict[int, float]] = defaultdict(dict)
    for number, line in enumerate(lines, 1):
        pieces = [] if is_comment(line) else _DECIMAL.split(line)
        for label, value in zip(pieces[::2], pieces[1::2], strict=False):
            without_counts = re.sub(r"\b\d+\b", "", label).strip()
            after_label[without_counts][number] = float(value)
    sizes = [set(column.present) for column in frame.columns if column.meaning in SIZES]
    read = {abs(x) for column in frame.columns if column.meaning not in SIZES for x in column.present}
    for label, by_line in after_label.items():
        values = list(by_line.values())
        last_word = re.split(r"[\s(]", label.rstrip(" :="))[-1]
        is_setting = last_word in ("t", "T") or meaning(last_word) in (*SIZES, Meaning.COST)
        is_size = len(set(values)) > 1 and any(set(values) <= own for own in sizes)
        once_per_mesh = min(3, len(frame.lines)) <= len(values) <= len(frame.lines) + 1
        like_errors = is_error(label) or (meaning(label) is Meaning.UNKNOWN and _shrinks(values))
        # A table may repeat the errors of the log above it, with fewer digits.
        were_read = (math.isclose(values[-1], x, rel_tol=0.05) for x in read)
        if once_per_mesh and like_errors and not (is_setting or is_size or any(were_read)):
            yield f"line {min(by_line)} and others like it may hold errors that were not read"


def _shrinks(values: Sequence[float]) -> bool:
    return len(values) > 2 and all(0 < fine < coarse / 1.5 for coarse, fine in pairwise(values))
