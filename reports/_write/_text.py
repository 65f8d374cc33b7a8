"""Numbers and names as every output writes them. Each writer adds only its own markup and escaping."""

import math
import re
from collections.abc import Container

from reports._records import Series

BLANK = "-"


def printable(text: str) -> str:
    """`text` on one line, without the control characters that terminals obey and XML forbids."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+", " ", text)


def number(value: float | None, spec: str) -> str:
    return BLANK if value is None or math.isnan(value) else format(value, "z" + spec)


def percent(share: float | None) -> str:
    """A sensitivity, to two digits."""
    if share is None:
        return "not seen"
    rounded = float(f"{100 * share:.2g}")
    return f"{rounded:g}%"


def unused_name(name: str, separator: str, taken: Container[str | None]) -> str:
    """`name`, followed by a number from 2 on if it is taken."""
    unused = name
    copy = 1
    while unused in taken:
        copy += 1
        unused = f"{name}{separator}{copy}"
    return unused


def short_name(series: Series) -> str:
    """The name of a series within its group."""
    return series.quantity or series.name
