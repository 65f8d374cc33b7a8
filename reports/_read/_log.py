"""Logs, read by their `key: value` and `key = value` pairs, or by the user's patterns."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from reports._read._decode import plain, tidy
from reports._read._delimited import is_rule
from reports._read._headings import SIZES, Meaning, meaning
from reports._read._numbers import is_number, is_word
from reports._read._records import Row, TableError, require_at_most

_VALUE = r"(?:< )?(?:[^\s,;:=|()\[\]]|,(?=\d+(?:[eE][-+]?\d+)?(?![\d.=])))+(?: [x×] \d+)*"
_PAIR = re.compile(rf"[:=]\s*(?:\[(?P<list>[^][]{{1,500}})\]|(?P<one>{_VALUE}))?")
_UP_TO_NEXT_KEY = re.compile(r"[=>]?\s*(\S.*?|)[\s}]*(?:$|[;|]|,\s|[\s,][^\W\d][\w ]*[:=])")
_FURTHER = re.compile(r"\s+([-+]?\d\.\d+[eEdD][-+]?\d+)")
_COUNTER = re.compile(r"\b([A-Za-z]{1,12}) (\d+(?:x\d+)*)\s?[:,]")
_STAMP = re.compile(r"^\s*(?:\[[^][]*\]|\d{4}-\d\d-\d\d|T?\d\d:\d\d:\d\d[.,\d]*|INFO|DEBUG|DEAL|[-:\s])+")

_INDEXED = re.compile(
    r"(?<![^\s,;])(?P<key>[^\s,;:=][^,;:=]{0,60}?)(?: (?:at|for|on|with))?[ _(\[]{1,4}"
    r"(?:(?P<name>[^\W\d]\w*(?= ?=)|(?i:level|mesh|grid|n|h|dt)(?= )) ?=? ?)?"
    r"(?P<index>\d[\d./]*(?:e-\d+)?)[)\]]? *[:=]"
)
_AT_TIME = re.compile(r"(?<=\w)[ ,(]+(?:at )?(?:[tT]|time) ?= ?\d[\d.]*(?:e-?\d+)?\)?(?= ?[:=] *[-+.\d])")
_LISTED = re.compile(r"(?<=\w) \d+$")
_BARE_NORM = re.compile(r"\b([lh][-_]?(?:\d|inf\w*)|error) +(?=\d+\.\d|\de-\d|nan\b|inf\b)", re.I)
_COMMENT = re.compile(r"\s*(#+\s|%|//)")
_PLACEHOLDER = re.compile(r"\{ *([^{}]*?) *\}")
_FILLED_IN = r"""\s*((?:[^\s,.;|(){}\[\]"']|,(?=\d)|\.(?=\S))+)\.??"""


def log_rows(lines: Sequence[str]) -> list[Row]:
    """A heading row and a row for each mesh, or nothing if neither a size nor a result is given twice."""
    signs = sum(line.count(":") + line.count("=") for line in lines if not is_rule(line))
    require_at_most(signs, "cells")
    unpacked = _without_indices(lines)
    lines = unpacked or [_AT_TIME.sub("", line) for line in lines]
    uncommented = ["" if _COMMENT.match(line) else line for line in lines]
    by_line = [dict(pairs(line)) for line in uncommented]
    named = Counter(map(meaning, chain.from_iterable(by_line)))
    if max(named[size] for size in SIZES) > 1 and not named[Meaning.ERROR]:
        # Where only the sizes are given as pairs, a norm needs no sign before its value.
        by_line = [dict(pairs(_BARE_NORM.sub(r"\1=", line))) for line in uncommented]
    counts = Counter(key for found in by_line for key in found)
    meanings = {key: meaning(_LISTED.sub("", key)) for key in counts}
    keys = [key for key, count in counts.items() if count > 1 or meanings[key] is Meaning.ERROR]
    sizes = [key for key in keys if meanings[key] in SIZES]
    sizes = sizes or [key for key in keys if meanings[key] is Meaning.INDEX]
    errors = {key for key in keys if meanings[key] is Meaning.ERROR}
    if any(f"{key} {key}" in counts for key in counts if meanings[key] in SIZES):
        # A line of several sizes heads a table.
        return []
    if unpacked or not sizes:
        # The results come about as often as the errors do. Labels that come less often are titles.
        most = max((counts[key] for key in errors or keys), default=0)
        results = [k for k in keys if k in errors or most / 2 < counts[k] < 2 * most]
        return _counted_rows(lines, results) if keys and all(counts[key] > 1 for key in errors) else []
    require_at_most(len(keys), "columns")
    anchor = max(sizes, key=counts.__getitem__)
    starts = [i for i, found in enumerate(by_line) if anchor in found]
    size_comes_last = any(counts[key] > 1 for found in by_line[: starts[0]] for key in errors & found.keys())
    edges = [0, *(i + 1 for i in starts[:-1]), len(lines)] if size_comes_last else [*starts, len(lines)]
    # What comes much less often than the size, or more often, is no result of each mesh.
    beside = {key for i in starts for key in by_line[i]}
    labels = {key for key in keys if meanings[key] is Meaning.LABEL and key not in beside}
    keys = [k for k in keys if k in errors | beside | labels or 0.5 < counts[k] / len(starts) <= 1]
    rows = [Row(starts[0] + 1, tuple(keys))]
    standing: dict[str, str] = {}
    for count, start in enumerate(starts):
        for i in range(starts[count - 1] + 1 if count else 0, start):
            standing |= {key: value for key, value in by_line[i].items() if key in labels}
            if count and not by_line[i]:
                rows.append(Row(i + 1, (lines[i].strip(),)))
        record: dict[str, str] = {}
        for i in range(edges[count], edges[count + 1]):
            twice = sorted(errors & record.keys() & by_line[i].keys())
            if twice:
                raise TableError(f"line {i + 1} gives {twice[0]!r} again, with no new {anchor!r}")
            record |= by_line[i]
        record |= {key: value for key, value in standing.items() if not is_number(value) or value.isdigit()}
        rows.append(Row(start + 1, tuple(record.get(key, "") for key in keys)))
    return _by_field(rows, anchor) if _LISTED.search(anchor) else rows


def _without_indices(lines: Sequence[str]) -> list[str]:
    """`error[0] =` as `index=0; error =`, and so `error for N=16:`, if all keys run through one sequence."""
    indices: dict[str, list[str]] = {}
    for line in lines:
        for match in _INDEXED.finditer(line) if ":" in line or "=" in line else ():
            indices.setdefault(match["key"], []).append(match["index"])
    first, run = max(indices.items(), key=lambda item: len(item[1]), default=("", []))
    distinct = len(run) > 1 and len(set(run)) == len(run)
    in_step = distinct and all(own == run[: len(own)] for own in indices.values())

    def unpacked(m: re.Match[str]) -> str:
        return (f"{m['name'] or 'index'}={m['index']}; " if m["key"] == first else "") + f"{m['key']} ="

    has_errors = Meaning.ERROR in map(meaning, indices)
    return [_INDEXED.sub(unpacked, line) for line in lines] if in_step and has_errors else []


def _counted_rows(lines: Sequence[str], keys: list[str]) -> list[Row]:
    """A row for each time that the keys come, whether or not their values can be read."""
    require_at_most(len(keys), "columns")
    seen: Counter[str] = Counter()
    records: dict[int, tuple[int, dict[str, str]]] = {}
    others = []
    for at, line in enumerate(lines, 1):
        given = {} if _COMMENT.match(line) else dict(pairs(line, keys.__contains__)) | dict(pairs(line))
        found = given.keys() & keys
        if not found:
            others.append(Row(at, (line.strip(),)))
        for key in found:
            _, record = records.setdefault(seen[key], (at, {"index": str(seen[key])}))
            record[key] = given[key]
            seen[key] += 1
    # A line that comes with every mesh is no title.
    shapes = Counter(re.sub(r"\d", "", row.cells[0]) for row in others)
    rows = [row for row in others if shapes[re.sub(r"\d", "", row.cells[0])] < max(len(records) - 1, 2)]
    heading = tuple(dict.fromkeys(["index", *keys]))
    rows += [Row(at, tuple(record.get(key, "") for key in heading)) for at, record in records.values()]
    return [Row(1, heading), *sorted(rows)]


def _by_field(rows: list[Row], anchor: str) -> list[Row]:
    """A row for each entry of the lists, where each field has its own size, as in PETSc's estimate."""
    heading, *data = rows
    keys = list(dict.fromkeys(_LISTED.sub("", key) for key in heading.cells))
    count = sum(_LISTED.sub("", key) == _LISTED.sub("", anchor) for key in heading.cells)
    errors = [key for key in keys if meaning(key) is Meaning.ERROR]
    name = errors[0] if len(errors) == 1 else "field"
    fields = [Row(heading.line, ("field", *keys))]
    for row in data:
        if len(row.cells) == 1:
            fields.append(row)
            continue
        record = dict(zip(heading.cells, row.cells, strict=True))
        for k in range(1, count + 1):
            cells = (record.get(f"{key} {k}", record.get(key, "")) for key in keys)
            fields.append(Row(row.line, (f"{name} {k}", *cells)))
    return fields


def pairs(line: str, strict: Callable[[str], bool] = lambda key: False) -> Iterator[tuple[str, str]]:
    """Each key on a line that has a number or a label. A `strict` key gives whatever stands after it."""
    line = _COUNTER.sub(_as_pair, _STAMP.sub("", line))
    seen: list[str] = []
    position = 0
    for match in _PAIR.finditer(line):
        preceding = line[max(position, match.start() - 120) : match.start()].rstrip()
        before = re.split(r"[:=;]|, |\s\|\s|\s{3}", preceding)[-1]
        if before.count("(") > before.count(")"):
            before = before.rpartition("(")[2]
        key = plain(before).strip(" ,.'\"{").lstrip("(-*>) ")
        if strict(key) and (whole := _UP_TO_NEXT_KEY.match(line, match.start() + 1)):
            position = whole.end(1)
            yield key, whole[1].strip("'\"" if "(" in whole[1] else "'\")")
            continue
        if not (match["list"] or match["one"]):
            continue
        values = [v.strip(" '\"}") for v in (match["list"].split(",") if match["list"] else [match["one"]])]
        values = [v.removesuffix(".") for v in values]
        # A label's value is a word. A size's is kept too, so that it is refused and not passed over.
        is_next_key = line[match.end() :].lstrip().startswith((":", "="))
        takes_words = meaning(key) in (Meaning.LABEL, *SIZES) and not is_next_key
        if not key or (any(map(is_word, values)) and not takes_words):
            continue
        position = match.end()
        while further := _FURTHER.match(line, position):
            values.append(further[1])
            position = further.end()
        if seen and (key in seen or (meaning(key) is Meaning.RATE and len(seen) > 1)):
            key = f"{seen[-1]} {key}"
        seen.append(key)
        for count, value in enumerate(values, 1):
            yield (key if len(values) == 1 else f"{key} {count}"), value


def _as_pair(match: re.Match[str]) -> str:
    """`Level 3:` as `Level=3`."""
    counts = meaning(match[1]) in (*SIZES, Meaning.INDEX, Meaning.LABEL)
    return f"{match[1]}={match[2]}; " if counts else match[0]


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
        whole = re.compile(pattern if is_expression else start + _FILLED_IN.join(texts))
    except re.error as error:
        raise TableError(f"--pattern {pattern!r} is no regular expression: {error}") from None
    matches = [whole.search(line) for line in lines]
    fitting = [(number, match[1]) for number, match in enumerate(matches, 1) if match and whole.groups]
    for number, (line, match) in enumerate(zip(lines, matches, strict=True), 1):
        if match:
            named = match.groupdict() or dict(zip(pieces[1::2], match.groups(), strict=True))
            yield number, {name: text.strip() for name, text in named.items() if name and text is not None}
        elif fitting and texts[0] and not is_expression:
            # A solve that failed often leaves its line unfinished, and must not drop out of the verdict.
            begun = re.search(start + texts[0] + _FILLED_IN, line)
            after = bisect(fitting, (number,))
            neighbours = [value for _, value in fitting[max(after - 1, 0) : after + 1]]
            if begun and is_number(begun[1]) and begun[1] not in neighbours:
                raise TableError(f"line {number} starts like --pattern {pattern!r}, but goes on otherwise")
