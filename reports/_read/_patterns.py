"""Logs that are read with the user's patterns: example lines with placeholders, or regular expressions."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from reports._read._decode import tidy
from reports._read._headings import Meaning, meaning
from reports._read._numbers import is_number, is_word
from reports._read._records import Row, TableError

_PLACEHOLDER = re.compile(r"\{ *([^{}]*?) *\}")
_VALUE = r"""\s*((?:[^\s,.;|(){}\[\]"']|,(?=\d)|\.(?=\S))+)\.??"""


def pattern_rows(lines: Sequence[str], patterns: Sequence[str]) -> list[Row]:
    """A row of names, then a row for each mesh. A name that comes again starts the next mesh."""
    by_line: dict[int, dict[str, str]] = defaultdict(dict)
    for pattern in patterns:
        matches = dict(_matches(lines, tidy(pattern).strip()))
        if not any(matches.values()):
            raise TableError(f"--pattern {pattern!r} finds no value; write a line as in 'N={{N}} L2={{L2}}'")
        for number, values in matches.items():
            by_line[number] |= values
    labels: dict[str, str] = {}
    records: dict[int, dict[str, str]] = {}
    record: dict[str, str] = {}
    for number, values in sorted(by_line.items()):
        named_as_labels = all(meaning(name) is Meaning.LABEL for name in values)
        if named_as_labels and all(is_word(value) or value.isdigit() for value in values.values()):
            # A line such as `degree 2` holds for all the meshes below it.
            labels |= values
        elif record and record.keys().isdisjoint(values):
            record |= values
        else:
            record = records[number] = labels | values
    names = tuple(dict.fromkeys(chain.from_iterable(by_line.values())))
    rows = [Row(number, tuple(record.get(name, "") for name in names)) for number, record in records.items()]
    return [Row(1, names), *rows]


def _matches(lines: Sequence[str], pattern: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The number of each line that fits the pattern, with its values by name."""
    pieces = _PLACEHOLDER.split(pattern)
    texts = [re.escape(re.sub(r"\s+", " ", text)) for text in pieces[::2]]
    texts = [text.replace(r"\ ", r"\s+").replace(r"\.\.\.", ".*?") for text in texts]
    start = r"\b" if pattern[:1].isalnum() else ""
    is_expression = "(?P<" in pattern
    try:
        whole = re.compile(pattern if is_expression else start + _VALUE.join(texts))
    except re.error as error:
        raise TableError(f"--pattern {pattern!r} is no regular expression: {error}") from None
    matches = [whole.search(line) for line in lines]
    first_values = {match[1] for match in matches if match and whole.groups}
    for number, (line, match) in enumerate(zip(lines, matches, strict=True), 1):
        if match:
            named = match.groupdict() or dict(zip(pieces[1::2], match.groups(), strict=True))
            yield number, {name: text.strip() for name, text in named.items() if name and text is not None}
        elif first_values and texts[0] and not is_expression:
            # A solve that failed often leaves its line unfinished, and must not drop out of the verdict.
            begun = re.search(start + texts[0] + _VALUE, line)
            if begun and is_number(begun[1]) and begun[1] not in first_values:
                raise TableError(f"line {number} starts like --pattern {pattern!r}, but goes on otherwise")
