"""Columns set apart by spaces, where headings have spaces too and empty cells leave no mark."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, pairwise, product
from statistics import median_low, mode
from typing import NamedTuple

from reports._read._decode import plain
from reports._read._delimited import BARS, is_comment, is_rule
from reports._read._headings import SIZES, Meaning, is_difference, meaning
from reports._read._numbers import WIDE_NUMBER, is_number, is_placeholder, is_word, parse, setting
from reports._read._records import Row, TableError, require_at_most

# Spaces end a token, but not in `"L2 error"`, `$a + b$`, `(rate 2)`, `16 x 16` or `0.3 s`.
_TOKEN = re.compile(
    rf"(?:{WIDE_NUMBER})(?!\S)|"
    r'"[^"]*"|\$[^$]+\$\S*|\([^()]{0,20}\)(?!\S)|\d[\d.,]{0,30}(?:(?: [x×/] \d\S*)+| (?:m?s|sec)(?!\S))|\S+'
)
# Words that belong to the heading before them, as in `L2 error`, or after them, as in `rel. L2`.
_SUFFIX = re.compile(r"err(ors?)?|(semi-?)?norm|size|step|level|\(.*\)|\[.*\]", re.I)
_PREFIX = re.compile(r"#|no\.|num\.?|number|of|Δ|rel\.?|abs\.?|conv\.?|cpu|wall", re.I)
_Spans = list[tuple[int, int]]  # Where each column starts and ends on a line.


class _Token(NamedTuple):
    text: str
    start: int
    end: int


class _Line(NamedTuple):
    number: int
    tokens: list[_Token]
    is_comment: bool
    word_count: int
    number_count: int

    @property
    def text(self) -> str:
        """The whole line as one cell. A number in a comment keeps its mark, so that it is no data."""
        text = " ".join(token.text for token in self.tokens)
        return "# " + text if self.is_comment and is_number(text) else text

    @property
    def word_pattern(self) -> list[bool]:
        return [is_word(token.text) for token in self.tokens]


def aligned_rows(texts: Sequence[str]) -> list[Row]:
    """A row for each line. Headings and data are split into columns, and any other line is one cell."""
    lines = []
    for number, (text, below) in enumerate(pairwise([*texts, ""]), 1):
        if not is_rule(text):
            line = _tokenize(number, text)
            lines.append(_split_by_rule(line, below) if is_rule(below) else line)
    data = _data_lines([line for line in lines if line.tokens])
    rows: list[Row] = []
    table: list[_Line] = []
    for is_data, group in groupby(lines, lambda line: line.number in data):
        run = list(group)
        # Text that holds new headings starts another table.
        if table and not is_data and any(_names_columns(line.tokens) for line in run):
            rows += _table_rows(table, data)
            table = []
        table += run
    return rows + _table_rows(table, data)


def _tokenize(number: int, line: str) -> _Line:
    comment = is_comment(line)
    if comment:
        line = re.sub(r"^\s*[#%/]+", lambda match: " " * len(match[0]), line)
    # A stray bar, as in `h = 1/2 | 4e-1 8e-2`, counts as a space.
    line = re.sub(rf"(?<!\S)[{BARS}](?!\S)|(?<=[\d./-]\d)[{BARS}]", " ", line)
    tokens = [_Token(plain(m[0].strip('"')), *m.span()) for m in _TOKEN.finditer(line.expandtabs())]
    # A name that comes again on its line, as in `h = 1/2  h = 1/4`, is part of each column's heading.
    names = Counter(a.text for a, b in pairwise(tokens) if b.text == "=" and is_word(a.text))
    repeated = len(names) == 1 and names.total() > 1
    if repeated and not any(map(is_number, re.sub(r"= \S+", "", line).split())):
        tokens = _joined(tokens, lambda *pair: "=" in pair)
    word_count = sum(is_word(token.text) for token in tokens)
    number_count = 0 if comment else sum(is_number(token.text) for token in tokens)
    return _Line(number, tokens, comment, word_count, number_count)


def _split_by_rule(line: _Line, rule: str) -> _Line:
    """A rule such as reStructuredText's `===== ========` shows which words above it make one heading."""
    stretches = [match.span() for match in re.finditer("==+|--+", rule)]
    fits = all(len(_overlapped(token, stretches)) == 1 for token in line.tokens)
    mostly_words = 2 * line.word_count > len(line.tokens)
    if len(stretches) < 2 or not fits or not mostly_words:
        return line
    headings = []
    for start, end in stretches:
        text = " ".join(token.text for token in line.tokens if _overlapped(token, [(start, end)]))
        if text:
            # Ending early, a heading stands two spaces from the next, and so is never joined to it.
            headings.append(_Token(text, start, end - 1))
    return line._replace(tokens=headings, number_count=0)


def _data_lines(lines: list[_Line]) -> set[int]:
    """The numbers of the lines that hold data rather than headings or prose."""
    usual_words = mode([line.word_count for line in lines if line.number_count] or [0])
    data = set()
    for has_numbers, group in groupby(lines, lambda line: line.number_count > 0):
        run = list(group)
        if not has_numbers or _is_prose(run, usual_words):
            continue
        typical = _typical_line(run)
        after_data = False
        for line in run:
            if _is_like(line, typical, after_data):
                data.add(line.number)
                after_data = True
    return data


def _is_prose(run: list[_Line], usual_words: int) -> bool:
    """Whether neighbouring lines with numbers are text, such as `Degree 2` or `We ran 3 grids in 0.4 s`."""
    if all(line.number_count == 1 and line.word_count > 0 for line in run):
        return True
    wordy = all(is_word(line.tokens[0].text) and line.word_count > usual_words + 3 for line in run)
    lengths_differ = len({len(line.tokens) for line in run}) == len(run)
    return wordy and lengths_differ


def _typical_line(run: list[_Line]) -> _Line:
    """The first line with the median count of words, among those with several numbers if there are any."""
    lines = [line for line in run if line.number_count > 1] or run
    median = median_low(line.word_count for line in lines)
    return next(line for line in lines if line.word_count == median)


def _is_like(line: _Line, typical: _Line, after_data: bool) -> bool:
    """Whether the line is a row of the same table as the typical one."""
    extra_words = line.word_count - typical.word_count
    if not is_word(line.tokens[0].text):
        return after_data or extra_words <= 1
    if is_word(typical.tokens[0].text):
        # The rows start with a label, as `P1 0.5 0.4` does. One that lost its result may be just `P1 0.125`.
        cut_short = after_data and line.word_pattern == typical.word_pattern[: len(line.tokens)]
        value_count = len(line.tokens) - line.word_count
        return cut_short or (value_count > 1 and extra_words <= 2)
    # This takes a row whose first cell is damaged, as in `~0.1 0.3`, but not a title such as `Degree 2`.
    has_decimal = any(_is_decimal(token.text) for token in line.tokens)
    return extra_words == 1 and len(line.tokens) >= len(typical.tokens) and has_decimal


def _is_decimal(text: str) -> bool:
    return is_number(text) and not text.isdigit()


def _names_columns(tokens: list[_Token]) -> bool:
    """Whether the line plainly holds headings: it starts with a size, or most of its words are known."""
    headings = [token.text for token in _joined(tokens, _same_heading)]
    meanings = [meaning(setting(heading)[0] or heading) for heading in headings]
    if len(meanings) < 2 or _has_values(tokens):
        return False
    return meanings[0] in SIZES or 2 * meanings.count(Meaning.UNKNOWN) < len(meanings)


def _has_values(tokens: list[_Token]) -> bool:
    return any(token.text.endswith((":", "=")) or _is_decimal(token.text) for token in tokens)


def _table_rows(lines: list[_Line], data: set[int]) -> list[Row]:
    """The rows of one table, with the text around it. `data` has the numbers of its data lines."""
    body = {line.number: line.tokens for line in lines if line.number in data}
    cells: dict[int, tuple[str, ...]] = {}
    if body:
        body = _evened(body)
        width = max(map(len, body.values()))
        require_at_most(width, "columns")
        full_rows = [tokens for tokens in body.values() if len(tokens) == width]
        spans = []
        for column in zip(*full_rows, strict=True):
            spans.append((min(token.start for token in column), max(token.end for token in column)))
        cells = {number: _data_cells(tokens, full_rows[-1], spans) for number, tokens in body.items()}
        first = min(body)
        # A rate has no value on the first row, and often shares the heading of the error on its left.
        headed = [i for i, cell in enumerate(cells[first]) if i == 0 or not is_placeholder(cell)]
        above = [line for line in lines if line.number < first and line.tokens]
        cells |= _headings(above[-4:], spans, headed)
    return [Row(line.number, cells.get(line.number, (line.text,))) for line in lines]


def _joined(tokens: list[_Token], belong: Callable[[str, str], object]) -> list[_Token]:
    """Join neighbours that stand one space apart and belong together."""
    joined = tokens[:1]
    for left, right in pairwise(tokens):
        if right.start - left.end == 1 and belong(left.text, right.text):
            joined[-1] = _Token(f"{joined[-1].text} {right.text}", joined[-1].start, right.end)
        else:
            joined.append(right)
    return joined


def _phrases(tokens: list[_Token]) -> list[_Token]:
    """Join all neighbours that stand one space apart."""
    return _joined(tokens, lambda left, right: True)


def _same_heading(left: str, right: str) -> bool:
    """Whether two words make one heading, as `rel. L2`, `h [m]`, `degree 2` and `mesh size` do."""
    if _PREFIX.fullmatch(left) or right.startswith("[") or (left, right) in (("n", "cells"), ("n", "dofs")):
        return True
    if right.isdigit():
        return is_word(left) and meaning(left) not in SIZES
    if right.lower() in ("size", "step", "level"):
        return meaning(f"{left} {right}") in SIZES
    if not _SUFFIX.fullmatch(right):
        return False
    # `h (m)` and `L2 error` are one heading each, but `h error` and `rate error` are two.
    return right.startswith("(") or meaning(left) not in (*SIZES, Meaning.RATE)


def _same_label(left: str, right: str) -> bool:
    """Whether two words may make one label, as `Forward Euler` does."""
    return is_word(left) and is_word(right) and not right.startswith("(")


def _same_number(left: str, right: str) -> bool:
    """Whether two numbers may be one with a space between its thousands, as `4 096` is."""
    return bool(re.fullmatch(r"\d{1,3} \d{3}", f"{left} {right}"))


def _evened(body: dict[int, list[_Token]]) -> dict[int, list[_Token]]:
    """Join labels of several words and spaced thousands, where they make some rows longer than the rest."""
    widths = Counter(map(len, body.values()))
    for belong in (_same_label, _same_number):
        joined = {number: _joined(tokens, belong) for number, tokens in body.items()}
        joined_widths = Counter(map(len, joined.values()))
        if len(joined_widths) < len(widths):
            body = joined
            widths = joined_widths
    usual = max(widths, key=lambda width: (widths[width], width))
    for number, tokens in body.items():
        if len(tokens) > usual and widths[len(tokens)] == 1:
            raise TableError(f"line {number} has {len(tokens)} cells, where most rows have {usual}")
    return body


def _overlapped(token: _Token, spans: _Spans) -> list[int]:
    """The columns in which some part of the token stands."""
    return [i for i, (start, end) in enumerate(spans) if token.start < end and start < token.end]


def _cells(tokens: list[_Token], columns: Iterable[int], width: int) -> tuple[str, ...]:
    """A row that has each token in its column, and is otherwise empty."""
    cells = [""] * width
    for token, column in zip(tokens, columns, strict=True):
        cells[column] = token.text
    return tuple(cells)


def _data_cells(tokens: list[_Token], full_row: list[_Token], spans: _Spans) -> tuple[str, ...]:
    """A row's cells. A short row's go under the columns that they stand in, or else that they look like."""
    if len(tokens) == len(spans):
        return tuple(token.text for token in tokens)
    overlaps = [_overlapped(token, spans) for token in tokens]
    columns = [overlap[0] for overlap in overlaps if len(overlap) == 1]
    if len(set(columns)) < len(tokens) or len(_phrases(tokens)) == 1:
        columns = _columns_by_look(tokens, full_row)
    return _cells(tokens, columns, len(spans))


def _columns_by_look(tokens: list[_Token], full_row: list[_Token]) -> list[int]:
    """The column of each token of a short row, such as `0.25 2e-2 2e-1` over `0.125 5e-3 2.00 1e-1 1.00`."""
    missing = len(full_row) - len(tokens)
    columns: list[int] = []
    for count, token in enumerate(tokens):
        first = columns[-1] + 1 if columns else 0
        alike = [i for i in range(first, count + missing + 1) if _look(full_row[i].text) == _look(token.text)]
        # The first number is the size, however it looks.
        after_size = any(is_number(earlier.text) for earlier in tokens[:count])
        columns.append(alike[0] if alike and after_size else first)
    return columns


def _look(cell: str) -> tuple[bool, bool]:
    """Whether the cell is a number, and whether it is written as errors are and rates are not."""
    value = parse(cell)
    return is_number(cell), value is not None and (abs(value) < 0.5 or "e" in cell.lower())


def _headings(above: list[_Line], spans: _Spans, headed: list[int]) -> dict[int, tuple[str, ...]]:
    """Cells for the heading line among the last lines of text, and for a line of groups over it.

    `headed` are the columns that surely have a heading of their own.
    """
    plainly_headings = [line for line in above if _names_columns(line.tokens)]
    if plainly_headings:
        line = plainly_headings[-1]
    elif above and not _has_values(above[-1].tokens):
        line = above[-1]
    else:
        return {}
    cells = _headings_by_count(line.tokens, spans, headed)
    if cells is None:
        columns_are_apart = all(end <= start for (_, end), (start, _) in pairwise(spans))
        aligned = columns_are_apart and line.tokens[-1].start < spans[-1][1]
        if not (plainly_headings and aligned) and not _is_spaced(line.tokens):
            return {}
        cells = _headings_by_position(line.tokens, spans, headed)
    found = {line.number: cells}
    for other in above:
        if abs(other.number - line.number) == 1 and _is_spaced(other.tokens):
            found[other.number] = _headings_by_position(_phrases(other.tokens), spans, headed)
        elif other.number == line.number + 1 and not cells[0]:
            # pandas puts the name of the index on a line of its own.
            found[other.number] = (other.text, "")
    return found


def _is_spaced(tokens: list[_Token]) -> bool:
    """Whether the line is indented or has wide gaps, as a sentence has not."""
    return tokens[0].start > 2 or any(right.start - left.end > 1 for left, right in pairwise(tokens))


def _headings_by_count(tokens: list[_Token], spans: _Spans, headed: list[int]) -> tuple[str, ...] | None:
    """Headings, if some way to join the words gives one for each column, or for each but the rates."""
    phrases = _phrases(tokens)
    terms = _joined(tokens, _same_heading)
    # All but the sizes: `N | max norm of u`
    beside_sizes = _joined(terms, lambda *pair: {*SIZES, Meaning.INDEX}.isdisjoint(map(meaning, pair)))
    # `N | L2 error | H1 rate`
    with_rates = _joined(terms, lambda a, b: meaning(a) is Meaning.ERROR and meaning(b) is Meaning.RATE)
    # `level | peak memory`
    with_costs = _joined(terms, lambda a, b: meaning(a) is Meaning.UNKNOWN and meaning(b) is Meaning.COST)
    # `Level | Drag force | rate`
    by_capitals = _joined(terms, lambda a, b: b[:1].islower() and meaning(b) is not Meaning.RATE)

    every = list(range(len(spans)))
    names_rates = any(meaning(token.text) is Meaning.RATE or is_difference(token.text) for token in tokens)
    targets = [every] if names_rates else [every, headed]
    trials = list(product((beside_sizes, phrases, terms, with_rates), targets))
    # Labels, such as the index of pandas, may stand to the left of all headings.
    label_count = sum(end <= tokens[0].start for _, end in spans)
    for first in range(1, label_count + 1):
        trials += [(phrases, every[first:]), (terms, every[first:])]
    trials += [(tokens, every), (tokens, headed), (with_costs, every), (by_capitals, every)]
    for headings, columns in trials:
        if len(headings) == len(columns):
            return _cells(headings, columns, len(spans))
    return None


def _headings_by_position(tokens: list[_Token], spans: _Spans, headed: list[int]) -> tuple[str, ...]:
    """Each word goes to the column under it, or else under the rest of its phrase."""
    words: list[list[str]] = [[] for _ in spans]
    phrases = _phrases(tokens)
    for token in _joined(tokens, _same_heading):
        phrase = next(phrase for phrase in phrases if phrase.start <= token.start < phrase.end)
        follows_phrase = not _overlapped(token, spans) and len(_overlapped(phrase, spans)) == 1
        guide = phrase if follows_phrase else token
        distances = [max(start - guide.end, guide.start - end) for start, end in spans]
        nearest = distances.index(min(distances))
        # A heading over a rate belongs to the error on its left, unless that has one already.
        owner = max(column for column in headed if column <= nearest)
        words[nearest if words[owner] else owner].append(token.text)
    return tuple(" ".join(cell) for cell in words)
