"""Logs that are read by the user's patterns, such as `N={N} ... L2 {L2}`."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from reports._read._decode import tidy
from reports._read._headings import Meaning, meaning
from reports._read._numbers import WIDE_NUMBER, is_number, is_word
from reports._read._records import Row, TableError

_PLACEHOLDER = re.compile(r"\{ *([^{}]*?) *\}")
# What may stand for a placeholder, as `0.5`, `0,5` and `diverged` do. A full stop after it is left out.
_FILLED_IN = rf"""\s*({WIDE_NUMBER}|(?:[^\s,.;|(){{}}\[\]"']|,(?=\d)|\.(?=\S))+)\.??"""


def pattern_rows(lines: Sequence[str], patterns: Sequence[str]) -> list[Row]:
    """A row of names, then a row for each mesh. A name that comes again starts the next mesh."""
    by_line: dict[int, dict[str, str]] = defaultdict(dict)
    for pattern in patterns:
        found = _values_by_line(lines, tidy(pattern).strip())
        if not any(found.values()):
            raise TableError(f"--pattern {pattern!r} finds no value; write a line as in 'N={{N}} L2={{L2}}'")
        for number, values in found.items():
            by_line[number] |= values

    labels: dict[str, str] = {}
    meshes: dict[int, dict[str, str]] = {}
    mesh: dict[str, str] = {}
    for number, values in sorted(by_line.items()):
        named_as_labels = all(meaning(name) is Meaning.LABEL for name in values)
        if named_as_labels and all(is_word(value) or value.isdigit() for value in values.values()):
            # A line such as `degree 2` holds for all the meshes below it.
            labels |= values
        elif mesh and mesh.keys().isdisjoint(values):
            mesh |= values
        else:
            mesh = labels | values
            meshes[number] = mesh
    names = tuple(dict.fromkeys(chain.from_iterable(by_line.values())))
    return [Row(1, names), *(Row.from_mapping(number, mesh, names) for number, mesh in meshes.items())]


def _values_by_line(lines: Sequence[str], pattern: str) -> dict[int, dict[str, str]]:
    """The number of each line that fits the pattern, with its values by name."""
    # A pattern is texts and names in turn: `N={N} L2={L2}` is "N=", "N", " L2=", "L2" and "".
    pieces = _PLACEHOLDER.split(pattern)
    texts = [_as_expression(text) for text in pieces[::2]]
    names = pieces[1::2]
    boundary = r"\b" if pattern[:1].isalnum() else ""
    is_expression = "(?P<" in pattern
    try:
        expression = re.compile(pattern if is_expression else boundary + _FILLED_IN.join(texts))
    except re.error as error:
        raise TableError(f"--pattern {pattern!r} is no regular expression: {error}") from None

    found = {}
    first_values = {}
    for number, line in enumerate(lines, 1):
        match = expression.search(line)
        if match and expression.groups:
            named = match.groupdict() or dict(zip(names, match.groups(), strict=True))
            found[number] = {name: text.strip() for name, text in named.items() if name and text is not None}
            first_values[number] = match[1]
    if found and texts[0] and not is_expression:
        _require_finished(lines, pattern, boundary + texts[0] + _FILLED_IN, first_values)
    return found


def _as_expression(text: str) -> str:
    """A regular expression for the text, in which a space fits any spaces and `...` fits any text."""
    escaped = re.escape(re.sub(r"\s+", " ", text))
    return escaped.replace(r"\ ", r"\s+").replace(r"\.\.\.", ".*?")


def _require_finished(lines: Sequence[str], pattern: str, opening: str, first_values: dict[int, str]) -> None:
    """Refuse a line such as `N=16 crashed`, which fits only the `opening` of the pattern, with a new number.

    A solve that failed often leaves its line unfinished, and must not drop out of the verdict.
    `first_values` has the first value of each line that fits the whole pattern.
    """
    fitting = list(first_values)
    for number, line in enumerate(lines, 1):
        begun = re.search(opening, line)
        if begun and number not in first_values and is_number(begun[1]):
            after = bisect(fitting, number)
            neighbours = fitting[max(after - 1, 0) : after + 1]
            if all(begun[1] != first_values[neighbour] for neighbour in neighbours):
                raise TableError(f"line {number} starts like --pattern {pattern!r}, but goes on otherwise")
