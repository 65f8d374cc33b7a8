"""Logs, in which lines such as `N = 16` and `L2 error: 4e-3` come once for each mesh."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from itertools import chain, pairwise

from reports._read._delimited import is_rule
from reports._read._headings import SIZES, Meaning, meaning
from reports._read._numbers import is_number
from reports._read._pairs import pairs
from reports._read._records import Row, TableError, require_at_most

# `error[0] =`, `L2 error (h=0.1) =` or `Error at level 2:`
_INDEXED_KEY = re.compile(
    r"(?<![^\s,;])(?P<key>[^\s,;:=][^,;:=]{0,60}?)(?: (?:at|for|on|with))?[ _(\[]{1,4}"
    r"(?:(?P<name>[^\W\d]\w*(?= ?=)|(?i:level|mesh|grid|n|h|dt)(?= )) ?=? ?)?"
    r"(?P<index>\d[\d./]*(?:e-\d+)?)[)\]]? *[:=]"
)
# The ` at t = 1` in `L2 error at t = 1: 4e-3`
_AT_TIME = re.compile(r"(?<=\w)[ ,(]+(?:at )?(?:[tT]|time) ?= ?\d[\d.]*(?:e-?\d+)?\)?(?= ?[:=] *[-+.\d])")
# The number that `pairs` puts after the key for each entry of a list
_ENTRY_NUMBER = re.compile(r"(?<=\w) \d+$")
# The `l-2 ` in `l-2 0.04`
_BARE_NORM = re.compile(r"\b([lh][-_]?(?:\d|inf\w*)|error) +(?=\d+\.\d|\de-\d|nan\b|inf\b)", re.I)
# The ` mm` in `h = 4 mm`, but not the ` m` in `h = 4 m = 2`
_UNIT = r" ([mcμunk]?[ms]|[kM]?Pa)\b(?!\s*[:=])"
_COMMENT = re.compile(r"\s*(#+\s|%|//)")


class _Log:
    """The lines of a log, and the pairs on each."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = lines
        self.pairs = _pairs_by_line(lines)
        self.counts = Counter(chain.from_iterable(self.pairs))
        # These may become columns: the keys that come more than once, and all errors.
        self.keys = [key for key, count in self.counts.items() if count > 1 or _meaning(key) is Meaning.ERROR]
        self.errors = set(self.keys_of(Meaning.ERROR))

    def keys_of(self, *meanings: Meaning) -> list[str]:
        return [key for key in self.keys if _meaning(key) in meanings]


def log_rows(lines: Sequence[str]) -> list[Row]:
    """A heading row and a row for each mesh, or nothing if neither a size nor a result is given twice."""
    signs = sum(line.count(":") + line.count("=") for line in lines if not is_rule(line))
    require_at_most(signs, "cells")
    unindexed = _without_indices(lines)
    log = _Log(unindexed or [_AT_TIME.sub("", line) for line in lines])
    # A line with several sizes, as in `h = 1/2  h = 1/4`, heads a table. `pairs` calls the second one `h h`.
    if any(f"{key} {key}" in log.counts for key in log.counts if _meaning(key) in SIZES):
        return []
    sizes = log.keys_of(*SIZES) or log.keys_of(Meaning.INDEX)
    for key in log.keys_of(*SIZES, Meaning.ERROR):
        _require_one_unit(log, key)
    if unindexed or not sizes:
        return _rows_by_count(log)
    size = max(sizes, key=lambda key: log.counts[key])
    rows = _rows_by_size(log, size)
    return _row_per_field(rows, size) if _ENTRY_NUMBER.search(size) else rows


def _require_one_unit(log: _Log, key: str) -> None:
    """Refuse a key whose unit changes, as from `1 mm` to `500 um`. Its values are read without their unit."""
    units = []
    for line, found in zip(log.lines, log.pairs, strict=True):
        if key in found:
            units += re.findall(rf"[:=]\s*{re.escape(found[key])}{_UNIT}", line)[:1]
    if len(set(units)) > 1:
        raise TableError(f"{key!r} is given in {' and '.join(dict.fromkeys(units))}; print it in one unit")


def _meaning(key: str) -> Meaning:
    return meaning(_ENTRY_NUMBER.sub("", key))


def _pairs_by_line(lines: Sequence[str]) -> list[dict[str, str]]:
    uncommented = ["" if _COMMENT.match(line) else line for line in lines]
    by_line = [dict(pairs(line)) for line in uncommented]
    meanings = Counter(map(meaning, chain.from_iterable(by_line)))
    if any(meanings[size] > 1 for size in SIZES) and not meanings[Meaning.ERROR]:
        # Where only the sizes are given as pairs, a norm needs no sign before its value.
        return [dict(pairs(_BARE_NORM.sub(r"\1=", line))) for line in uncommented]
    return by_line


def _without_indices(lines: Sequence[str]) -> list[str]:
    """The lines with `error[0] =` as `index=0; error =`, and `error for N=16:` as `N=16; error =`.

    The result is empty unless all such keys run through the same indices, and one of them is an error.
    """
    indices: dict[str, list[str]] = {}
    for line in lines:
        if ":" in line or "=" in line:
            for match in _INDEXED_KEY.finditer(line):
                indices.setdefault(match["key"], []).append(match["index"])
    if Meaning.ERROR not in map(meaning, indices):
        return []
    leading_key = max(indices, key=lambda key: len(indices[key]))
    sequence = indices[leading_key]
    distinct = len(sequence) > 1 and len(set(sequence)) == len(sequence)
    if not distinct or any(seen != sequence[: len(seen)] for seen in indices.values()):
        return []

    def rewritten(match: re.Match[str]) -> str:
        if match["key"] != leading_key:
            return f"{match['key']} ="
        return f"{match['name'] or 'index'}={match['index']}; {leading_key} ="

    return [_INDEXED_KEY.sub(rewritten, line) for line in lines]


def _rows_by_size(log: _Log, size: str) -> list[Row]:
    """A row for each line that gives the `size`, with the results of that mesh. Other text is kept too."""
    require_at_most(len(log.keys), "columns")
    size_lines = [i for i, found in enumerate(log.pairs) if size in found]
    beside_size = {key for i in size_lines for key in log.pairs[i]}
    labels = set(log.keys_of(Meaning.LABEL)) - beside_size
    # Any other key that comes much less often than the size, or more often, is no result of each mesh.
    per_mesh = {key for key in log.keys if 0.5 < log.counts[key] / len(size_lines) <= 1}
    wanted = log.errors | beside_size | labels | per_mesh
    heading = tuple(key for key in log.keys if key in wanted)

    meshes = [_values_of_mesh(log, lines, size) for lines in _lines_of_meshes(log, size_lines)]
    for label in labels:
        _carry_label(log, label, size_lines, meshes)
    rows = [Row.from_mapping(i + 1, mesh, heading) for i, mesh in zip(size_lines, meshes, strict=True)]
    for i in range(size_lines[0], size_lines[-1]):
        if not log.pairs[i]:
            rows.append(Row(i + 1, (log.lines[i].strip(),)))
    return [Row(size_lines[0] + 1, heading), *sorted(rows)]


def _carry_label(log: _Log, label: str, size_lines: list[int], meshes: list[dict[str, str]]) -> None:
    """Give each mesh the value of a line such as `degree = 2`, which holds until the next such line."""
    label_lines = [i for i, found in enumerate(log.pairs) if label in found]
    # If the label first comes after the size of the first mesh, it comes after the size of the others too.
    follows_size = size_lines[0] < label_lines[0] < size_lines[1]
    ends = [*size_lines[1:], len(log.lines)] if follows_size else size_lines
    for mesh, end in zip(meshes, ends, strict=True):
        given = bisect(label_lines, end)
        if given:
            value = log.pairs[label_lines[given - 1]][label]
            # A decimal number under a label's name, as in `p = 4e-3`, is a result of its own mesh only.
            if value.isdigit() or not is_number(value):
                mesh[label] = value


def _lines_of_meshes(log: _Log, size_lines: list[int]) -> list[range]:
    """The lines of each mesh. They start with its size, or end with it if errors precede the first size."""
    opening_keys = set(chain.from_iterable(log.pairs[: size_lines[0]]))
    size_comes_last = any(log.counts[key] > 1 for key in log.errors & opening_keys)
    starts = [0, *(i + 1 for i in size_lines[:-1])] if size_comes_last else size_lines
    return [range(start, end) for start, end in pairwise([*starts, len(log.lines)])]


def _values_of_mesh(log: _Log, lines: range, size: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for i in lines:
        repeated = log.errors & values.keys() & log.pairs[i].keys()
        if repeated:
            raise TableError(f"line {i + 1} gives {min(repeated)!r} again, with no new {size!r}")
        values |= log.pairs[i]
    return values


def _rows_by_count(log: _Log) -> list[Row]:
    """Rows in which the n-th value of each key belongs to the n-th mesh, whether or not it can be read."""
    if not log.keys or any(log.counts[key] == 1 for key in log.errors):
        return []
    # The results come about as often as the errors do. Labels that come less often are titles.
    most = max(log.counts[key] for key in log.errors or log.keys)
    results = [key for key in log.keys if key in log.errors or most / 2 < log.counts[key] < 2 * most]
    require_at_most(len(results), "columns")

    seen: Counter[str] = Counter()
    meshes: list[dict[str, str]] = []
    first_lines = []
    other_lines = []
    for number, line in enumerate(log.lines, 1):
        given = {}
        if not _COMMENT.match(line):
            given = dict(pairs(line, strict=lambda key: key in results)) | dict(pairs(line))
        found = given.keys() & results
        if not found:
            other_lines.append(Row(number, (line.strip(),)))
        for key in found:
            index = seen[key]
            if index == len(meshes):
                meshes.append({"index": str(index)})
                first_lines.append(number)
            meshes[index][key] = given[key]
            seen[key] += 1

    heading = tuple(dict.fromkeys(["index", *results]))
    rows = _titles(other_lines, len(meshes))
    for number, mesh in zip(first_lines, meshes, strict=True):
        rows.append(Row.from_mapping(number, mesh, heading))
    return [Row(1, heading), *sorted(rows)]


def _titles(rows: list[Row], mesh_count: int) -> list[Row]:
    """The lines of text that may be titles. One such as `Solving step 3`, which every mesh has, is none."""
    shapes = [re.sub(r"\d", "", row.cells[0]) for row in rows]
    counts = Counter(shapes)
    return [row for row, shape in zip(rows, shapes, strict=True) if counts[shape] < max(mesh_count - 1, 2)]


def _row_per_field(rows: list[Row], size: str) -> list[Row]:
    """A row for each entry of lists in which each field has its own size.

    PETSc's convergence estimate prints these, as in `N: [128, 16] L_2 Error: [0.008, 0.4]`.
    """
    heading, *data = rows
    unnumbered = Counter(_ENTRY_NUMBER.sub("", key) for key in heading.cells)
    field_count = unnumbered[_ENTRY_NUMBER.sub("", size)]
    errors = [key for key in unnumbered if meaning(key) is Meaning.ERROR]
    name = errors[0] if len(errors) == 1 else "field"
    by_field = [Row(heading.line, ("field", *unnumbered))]
    for row in data:
        if len(row.cells) == 1:
            by_field.append(row)
            continue
        mesh = dict(zip(heading.cells, row.cells, strict=True))
        for entry in range(1, field_count + 1):
            cells = [mesh.get(f"{key} {entry}", mesh.get(key, "")) for key in unnumbered]
            by_field.append(Row(row.line, (f"{name} {entry}", *cells)))
    return by_field
