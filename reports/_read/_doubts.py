"""Whether the columns that were taken for errors make sense. A doubt refuses a table, and alters none."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reports._read._delimited import is_comment
from reports._read._headings import SIZES, Meaning, is_error, meaning
from reports._read._numbers import WIDE_NUMBER, parse
from reports._read._records import Column, Frame
from reports._records import Series

_SLOWEST_FALL = 0.2  # The lowest rate that counts as a fall. Run times and printed rates wander by less.
_DECIMAL = re.compile(rf"(?<![\w.^])({WIDE_NUMBER}|\d+(?:\.\d+)?[eE][-+]?\d+|\d+\.\d+)(?![\w.]\w|/)")


def _falls(series: Series) -> bool:
    """Whether the values fall as errors do from some level to the next. A single level may yet do so."""
    steps = pairwise(zip(series.h, series.errors, strict=True))
    return len(series.h) < 2 or any(e1 < e0 * (h1 / h0) ** _SLOWEST_FALL for (h0, e0), (h1, e1) in steps)


def is_worth_suggesting(series: Sequence[Series]) -> bool:
    """Whether some error falls, and so does everything else that was only taken for one."""
    others = [column for column in series if not _falls(column)]
    return len(others) < len(series) and all(is_error(column.quantity or "") for column in others)


def doubts_about(frame: Frame, chosen: Sequence[Column], series: Sequence[Series]) -> Iterator[str]:
    """Reasons to think that the chosen columns hold no errors. A heading that says "error" is believed."""
    nothing_falls = not any(map(_falls, series))
    for column in chosen:
        values = column.present
        if len(values) > 1 and -math.inf < values[-1] < min(-1, values[0]) and max(values) < 1:
            yield f"{column.name!r} is negative and falls, as the logarithm of an error does"
        rises = len(values) > 2 and values[-1] > values[0]
        if rises and column.holds_counts:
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
    sizes = [set(column.present) for column in frame.columns if column.meaning in SIZES]
    others = [column for column in frame.columns if column.meaning not in SIZES]
    read = {abs(x) for column in others for x in column.present}
    for label, by_line in _decimals_by_label(lines).items():
        values = list(by_line.values())
        once_per_mesh = min(3, len(frame.lines)) <= len(values) <= len(frame.lines) + 1
        like_errors = is_error(label) or (meaning(label) is Meaning.UNKNOWN and _shrinks(values))
        if not (once_per_mesh and like_errors):
            continue
        last_word = re.split(r"[\s(]", label.rstrip(" :="))[-1]
        is_setting = last_word in ("t", "T") or meaning(last_word) in (*SIZES, Meaning.COST)
        is_size = len(set(values)) > 1 and any(set(values) <= known for known in sizes)
        # A table may repeat the errors of the log above it, with fewer digits.
        were_read = any(math.isclose(values[-1], x, rel_tol=0.05) for x in read)
        if not (is_setting or is_size or were_read):
            yield f"line {min(by_line)} and others like it may hold errors that were not read"


def _decimals_by_label(lines: Sequence[str]) -> dict[str, dict[int, float]]:
    """For each text that precedes a decimal number, such as `the deviation is`, that number on each line."""
    found: dict[str, dict[int, float]] = defaultdict(dict)
    for number, line in enumerate(lines, 1):
        if not is_comment(line):
            pieces = _DECIMAL.split(line)
            for label, value in zip(pieces[::2], pieces[1::2], strict=False):
                without_counts = re.sub(r"\b\d+\b", "", label).strip()
                found[without_counts][number] = abs(parse(value) or 0.0)
    return found


def _shrinks(values: Sequence[float]) -> bool:
    return len(values) > 2 and all(0 < fine < coarse / 1.5 for coarse, fine in pairwise(values))
