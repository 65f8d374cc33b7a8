"""Read the numbers that a program prints by name, as `name = value` lines or as a JSON object."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

from reports._read._numbers import parse
from reports._read._pairs import pairs
from reports._read._records import TableError

_CONVERGED = "converged"
_TRUTH = re.compile(r"(?:np\.|\.)?(?:(t|true|y|yes)|f|false|n|no)[._]?", re.I)
_OBJECT = re.compile(r"^ ?(?=\{)", re.M)


def read_values(text: str, required: Collection[str] = (), optional: Collection[str] = ()) -> dict[str, Any]:
    """The last value of each name in `text`, a program's output. A JSON object replaces earlier ones.

    The `required` names, and `converged` in any letter case, are found among other pairs on a line too.
    A line that bears one of these or of the `optional` names must give a number, or `TableError` is raised.
    `converged` may also be true or false, as C, C++, Fortran, Julia and Python print them.

    >>> read_values("L2: 1.5D-03\\nstep = 4, Converged = .FALSE.", ["L2"])
    {'L2': 0.0015, 'converged': False}
    """
    values: dict[str, Any] = {}
    after_object = False
    for piece in _pieces(text):
        if isinstance(piece, dict):
            values = {name: value for name, value in values.items() if name == _CONVERGED}
            values |= {_spelled(name): value for name, value in piece.items()}
            after_object = True
            continue
        for name, given in _assignments(piece, (_CONVERGED, *required)):
            value = _value(name, given)
            needed = name == _CONVERGED or name in required
            if value is None and (needed or name in optional):
                kind = "true or false" if name == _CONVERGED else "a real number"
                raise TableError(f"{name} is not {kind} in the line {piece.strip()[:200]!r}")
            if value is not None and (needed or not after_object):
                values[name] = value
    return values


def _pieces(text: str) -> Iterator[dict[str, Any] | str]:
    """Each JSON object that starts a line, and each line outside them."""
    position = 0
    for start in _OBJECT.finditer(text):
        if start.start() >= position:
            with suppress(ValueError, RecursionError):
                content, end = json.JSONDecoder().raw_decode(text, start.end())
                yield from text[position : start.start()].splitlines()
                yield content
                position = end
    yield from text[position:].splitlines()


def _assignments(line: str, wanted: Collection[str]) -> Iterator[tuple[str, str]]:
    """The names on a line, with the text of their values."""
    name, *values = (part.strip() for part in re.split("[:=]", line))
    if name and len(values) == 1:
        yield _spelled(name), values[0]
        if _spelled(name) in wanted:
            return
    if _CONVERGED in line.lower() or any(key in line for key in wanted):
        for key, value in pairs(line, strict=lambda key: _spelled(key) in wanted):
            if _spelled(key) in wanted:
                yield _spelled(key), value


def _spelled(name: str) -> str:
    return _CONVERGED if name.lower() == _CONVERGED else name


def _value(name: str, text: str) -> float | bool | None:
    truth = _TRUTH.fullmatch(text)
    if truth and name == _CONVERGED:
        return bool(truth[1])
    with suppress(ValueError):
        return float(text)
    # A bound is no value, and a comma could be a decimal mark unless it only groups a whole number.
    doubtful = "<" in text or ("," in text and not text.replace(",", "").isdigit())
    return None if doubtful else parse(text)
