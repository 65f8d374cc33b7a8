"""Logs that are read with the user's patterns: example lines with placeholders, or regular expressions."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from reports._read._decode import tidy
from reports._read._headings import Meaning, meaning
from reports._read._numbers import is_number, is_word
from reports._read._records import Row, TableError

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_VALUE = r"""\s*((?:[^\s,;|(){}\[\]"']|,(?=\d))+)"""


def pattern_rows(lines: Sequence[str], patterns: Sequence[str]) -> list[Row]:
    """A row of names, then a row for each mesh. A name that comes again starts the next mesh."""
    by_line: dict[int, dict[str, str]] = defaultdict(dict)
    for pattern in patterns:
        matches = dict(_matches(lines, tidy(pattern).strip()))
        if not any(matches.values()):
            raise TableError(
                f"--pattern {pattern!r} finds no value; mark each as in 'N = {{N}}, L2 = {{L2}}'"
            )
        for number, values in matches.items():
            by_line[number] |= values
    labels: dict[str, str] = {}
    records: list[tuple[int, dict[str, str], dict[str, str]]] = []
    for number, values in sorted(by_line.items()):
        named_as_labels = all(meaning(name) is Meaning.LABEL for name in values)
        if named_as_labels and all(is_word(value) or value.isdigit() for value in values.values()):
            # A line such as `degree 2` holds for all the meshes below it.
            labels = labels | values
        elif records and records[-1][2].keys().isdisjoint(values):
            records[-1][2].update(values)
        else:
            records.append((number, labels, dict(values)))
    names = tuple(dict.fromkeys(name for values in by_line.values() for name in values))
    rows = [Row(at, tuple((shared | own).get(name, "") for name in names)) for at, shared, own in records]
    return [Row(1, names), *rows]


def _matches(lines: Sequence[str], pattern: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The number of each line that fits the pattern, with its values by name."""
    if "(?P<" in pattern:
        try:
            expression = re.compile(pattern)
        except re.error as error:
            raise TableError(f"--pattern {pattern!r} is no regular expression: {error}") from None
        for number, line in enumerate(lines, 1):
            if match := expression.search(line):
                yield (
                    number,
                    {name: text.strip() for name, text in match.groupdict().items() if text is not None},
                )
        return
    pieces = _PLACEHOLDER.split(pattern)
    texts = [
        r"\s+".join(map(re.escape, re.split(r"\s+", text))).replace(r"\.\.\.", ".*?") for text in pieces[::2]
    ]
    start = r"\b" if pattern[:1].isalnum() else ""
    whole = re.compile(start + _VALUE.join(texts))
    opening = re.compile(start + texts[0] + _VALUE)
    found = {number: whole.search(line) for number, line in enumerate(lines, 1)}
    first_values = {match[1] for match in found.values() if match and match.groups()}
    for number, match in found.items():
        if match:
            named = zip(pieces[1::2], match.groups(), strict=True)
            yield number, {name.strip(): value.removesuffix(".") for name, value in named if name.strip()}
            continue
        # A solve that failed often leaves its line unfinished, and must not drop out of the verdict.
        begun = opening.search(lines[number - 1]) if texts[0] and first_values else None
        if begun and is_number(begun[1]) and begun[1] not in first_values:
            raise TableError(f"line {number} starts like --pattern {pattern!r}, but does not go on like it")
