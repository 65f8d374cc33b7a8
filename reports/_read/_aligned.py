"""Columns set apart by spaces, where headings have spaces too and empty cells leave no mark."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from statistics import median_low, mode
from typing import NamedTuple

from reports._read._decode import plain
from reports._read._delimited import BARS, is_comment, is_rule
from reports._read._headings import SIZES, Meaning, is_difference, meaning
from reports._read._numbers import is_number, is_placeholder, is_word, parse, setting
from reports._read._records import Row, TableError, require_at_most

_TOKEN = re.compile(
    r'"[^"]*"|\$[^$]+\$\S*|\([^()]{0,20}\)(?!\S)|\d[\d.,]{0,30}(?:(?: [x×/] \d\S*)+| (?:m?s|sec)(?!\S))|\S+'
)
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
    comment: bool
    words: int
    numbers: int

    @property
    def title(self) -> tuple[str]:
        text = " ".join(t.text for t in self.tokens)
        return ("# " + text if self.comment and is_number(text) else text,)


def aligned_rows(lines: Sequence[str]) -> list[Row]:
    parsed = [_tokenize(number, line) for number, line in enumerate(lines, 1) if not is_rule(line)]
    parsed = [_under_rule(line, "".join(lines[line.number : line.number + 1])) for line in parsed]
    data = _data_lines([line for line in parsed if line.tokens])
    rows: list[Row] = []
    table: list[_Line] = []
    for is_data, group in groupby(parsed, lambda line: line.number in data):
        run = list(group)
        # Text that holds new headings starts another table.
        if table and not is_data and any(_names_columns(line.tokens) for line in run):
            rows += _table_rows(table, data)
            table = []
        table += run
    return [*rows, *_table_rows(table, data)]


def _tokenize(number: int, line: str) -> _Line:
    comment = is_comment(line)
    if comment:
        line = re.sub(r"^\s*[#%/]+", lambda match: " " * len(match[0]), line)
    line = re.sub(rf"(?<!\S)[{BARS}](?!\S)|(?<=[\d./-]\d)[{BARS}]", " ", line)
    tokens = [_Token(plain(m[0].strip('"')), *m.span()) for m in _TOKEN.finditer(line.expandtabs())]
    # A name that comes again on its line, as in `h = 1/2  h = 1/4`, is part of each column's heading.
    names = Counter(a.text for a, b in pairwise(tokens) if b.text == "=" and is_word(a.text))
    repeated = len(names) == 1 and names.total() > 1
    if repeated and not any(map(is_number, re.sub(r"= \S+", "", line).split())):
        tokens = _joined(tokens, lambda *pair: "=" in pair)
    numbers = 0 if comment else sum(is_number(t.text) for t in tokens)
    return _Line(number, tokens, comment, sum(is_word(t.text) for t in tokens), numbers)


def _under_rule(line: _Line, rule: str) -> _Line:
    """A rule with a stretch for each column, as in reStructuredText, shows which words make one heading."""
    stretches = [match.span() for match in re.finditer("==+|--+", rule)] if is_rule(rule) else []
    fits = all(len(_overlapped(token, stretches)) == 1 for token in line.tokens)
    if len(stretches) < 2 or not fits or 2 * line.words <= len(line.tokens):
        return line
    texts = [" ".join(t.text for t in line.tokens if _overlapped(t, [stretch])) for stretch in stretches]
    # Ending early, a heading stands two spaces from the next, and so is never joined to it.
    tokens = [_Token(text, start, end - 1) for text, (start, end) in zip(texts, stretches, strict=True)]
    return line._replace(tokens=[token for token in tokens if token.text], numbers=0)


def _data_lines(lines: list[_Line]) -> set[int]:
    """The numbers of the lines that hold data rather than headings or prose."""
    data = set()
    commonest = mode([line.words for line in lines if line.numbers] or [0])
    for numeric, group in groupby(lines, lambda line: line.numbers > 0):
        run = list(group)
        full = [line for line in run if line.numbers > 1]
        wordy = all(is_word(line.tokens[0].text) and line.words > commonest + 3 for line in run)
        is_prose = wordy and len({len(line.tokens) for line in run}) == len(run)
        if is_prose or not numeric or not (full or any(line.words == 0 for line in run)):
            continue
        usual = median_low(line.words for line in full or run)
        model = next(line for line in full or run if line.words == usual)
        opening = [is_word(t.text) for t in model.tokens]
        started = False
        for line in run:
            if not is_word(line.tokens[0].text):
                keep = started or line.words <= usual + 1
            elif opening[0]:
                cut_short = started and [is_word(t.text) for t in line.tokens] == opening[: len(line.tokens)]
                keep = cut_short or (len(line.tokens) - line.words > 1 and line.words <= usual + 2)
            else:
                # A row whose first cell is damaged, or a footer, but not a title such as `Degree 2`.
                like_data = line.words == usual + 1 and len(line.tokens) >= len(model.tokens)
                keep = like_data and any(is_number(t.text) and not t.text.isdigit() for t in line.tokens)
            if keep:
                data.add(line.number)
                started = True
    return data


def _names_columns(tokens: list[_Token]) -> bool:
    found = [meaning(setting(t.text)[0] or t.text) for t in _joined(tokens, _same_heading)]
    known = [m for m in found if m is not Meaning.UNKNOWN]
    return len(found) > 1 and (2 * len(known) > len(found) or found[0] in SIZES) and not _has_values(tokens)


def _has_values(tokens: list[_Token]) -> bool:
    return any(t.text.endswith((":", "=")) or (is_number(t.text) and not t.text.isdigit()) for t in tokens)


def _table_rows(lines: list[_Line], data: set[int]) -> list[Row]:
    body = _evened({line.number: line.tokens for line in lines if line.number in data})
    if not body:
        return [Row(line.number, line.title) for line in lines]
    width = max(map(len, body.values()))
    require_at_most(width, "columns")
    full = [tokens for tokens in body.values() if len(tokens) == width]
    spans = [(min(t.start for t in c), max(t.end for t in c)) for c in zip(*full, strict=True)]
    cells = {number: _placed(tokens, full[-1], spans) for number, tokens in body.items()}
    first = min(body)
    # A rate has no value on the first row, and often shares the heading of the error on its left.
    owners = [i for i, cell in enumerate(cells[first]) if i == 0 or not is_placeholder(cell)]
    above = [line for line in lines if line.number < first and line.tokens][-4:]
    cells |= _headings(above, spans, owners)
    return [Row(line.number, cells.get(line.number, line.title)) for line in lines]


def _joined(tokens: list[_Token], belong: Callable[[str, str], object]) -> list[_Token]:
    """Join neighbours that stand one space apart and belong together."""
    joined = tokens[:1]
    for left, right in pairwise(tokens):
        if right.start - left.end == 1 and belong(left.text, right.text):
            joined[-1] = _Token(f"{joined[-1].text} {right.text}", joined[-1].start, right.end)
        else:
            joined.append(right)
    return joined


def _same_heading(left: str, right: str) -> bool:
    if _PREFIX.fullmatch(left) or right.startswith("[") or (left, right) in (("n", "cells"), ("n", "dofs")):
        return True
    if right.isdigit():
        return is_word(left) and meaning(left) not in SIZES
    if right.lower() in ("size", "step", "level"):
        return meaning(f"{left} {right}") in SIZES
    return bool(_SUFFIX.fullmatch(right)) and (right[0] == "(" or meaning(left) not in (*SIZES, Meaning.RATE))


def _evened(body: dict[int, list[_Token]]) -> dict[int, list[_Token]]:
    """Join labels of several words and spaced thousands, where they make some rows longer than the rest."""
    rules: tuple[Callable[[str, str], object], ...] = (
        lambda a, b: is_word(a) and is_word(b) and b[0] != "(",
        lambda a, b: re.fullmatch(r"\d{1,3} \d{3}", f"{a} {b}"),
    )
    for rule in rules:
        joined = {number: _joined(tokens, rule) for number, tokens in body.items()}
        if len(set(map(len, joined.values()))) < len(set(map(len, body.values()))):
            body = joined
    widths = Counter(map(len, body.values()))
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    for number, tokens in body.items():
        if len(tokens) > usual and widths[len(tokens)] == 1:
            raise TableError(f"line {number} has {len(tokens)} cells, where most rows have {usual}")
    return body


def _overlapped(token: _Token, spans: _Spans) -> list[int]:
    return [i for i, (start, end) in enumerate(spans) if token.start < end and start < token.end]


def _placed(tokens: list[_Token], model: list[_Token], spans: _Spans) -> tuple[str, ...]:
    """A row's cells. A short row's go under the columns that they stand in, or else that they look like."""
    if len(tokens) == len(spans):
        return tuple(t.text for t in tokens)
    under = [_overlapped(t, spans) for t in tokens]
    places = [found[0] for found in under if len(found) == 1]
    if len(set(places)) < len(tokens) or all(b.start - a.end == 1 for a, b in pairwise(tokens)):
        places = []
        for count, token in enumerate(tokens):
            free = range(places[-1] + 1 if places else 0, len(spans) - len(tokens) + count + 1)
            alike = [i for i in free if _look(model[i].text) == _look(token.text)]
            # The first number is the size.
            sized = any(is_number(t.text) for t in tokens[:count])
            places.append(alike[0] if alike and sized else free[0])
    texts = {place: t.text for place, t in zip(places, tokens, strict=True)}
    return tuple(texts.get(i, "") for i in range(len(spans)))


def _look(cell: str) -> tuple[bool, bool]:
    """Whether the cell is a number, and whether it is written as errors are and rates are not."""
    value = parse(cell)
    return is_number(cell), value is not None and (abs(value) < 0.5 or "e" in cell.lower())


def _headings(above: list[_Line], spans: _Spans, owners: list[int]) -> dict[int, tuple[str, ...]]:
    """Cells for the heading line among the last lines of text, and for a line of groups over it."""
    named = [line for line in above if _names_columns(line.tokens)]
    fitting = [line for line in above[-1:] if not _has_values(line.tokens)]
    if not (named or fitting):
        return {}
    line = (named or fitting)[-1]
    cells = _counted(line.tokens, spans, owners)
    aligned = line.tokens[-1].start < spans[-1][1] and all(a[1] <= b[0] for a, b in pairwise(spans))
    if cells is None and not (named and aligned) and not _is_spaced(line.tokens):
        return {}
    found = {line.number: cells or _positioned(line.tokens, spans, owners)}
    for other in above:
        if abs(other.number - line.number) == 1 and _is_spaced(other.tokens):
            found[other.number] = _positioned(_joined(other.tokens, lambda *_: True), spans, owners)
        elif other.number == line.number + 1 and not found[line.number][0]:
            # pandas puts the name of the index on a line of its own.
            found[other.number] = (*other.title, "")
    return found


def _is_spaced(tokens: list[_Token]) -> bool:
    return tokens[0].start > 2 or any(b.start - a.end > 1 for a, b in pairwise(tokens))


def _counted(tokens: list[_Token], spans: _Spans, owners: list[int]) -> tuple[str, ...] | None:
    """Headings, if some way to join the words gives one for each column, or for each but the rates."""
    phrases = _joined(tokens, lambda *_: True)
    glued = _joined(tokens, _same_heading)
    rated = _joined(glued, lambda a, b: (meaning(a), meaning(b)) == (Meaning.ERROR, Meaning.RATE))
    every = list(range(len(spans)))
    parted = _joined(glued, lambda *pair: not any(meaning(text) in (*SIZES, Meaning.INDEX) for text in pair))
    gaps_named = any(meaning(t.text) is Meaning.RATE or is_difference(t.text) for t in tokens)
    targets = [every] if gaps_named else [every, owners]
    trials = [(headings, places) for headings in (parted, phrases, glued, rated) for places in targets]
    # Labels, such as the index of pandas, may stand to the left of all headings.
    labels = sum(end <= tokens[0].start for _, end in spans)
    trials += [(headings, every[count:]) for count in range(1, labels + 1) for headings in (phrases, glued)]
    # A heading may start with a capital, as in `Peak memory`, or with a qualifier, as in `peak memory`.
    capitalised = _joined(glued, lambda _, right: right[:1].islower() and meaning(right) is not Meaning.RATE)
    qualified = _joined(glued, lambda a, b: meaning(a) is Meaning.UNKNOWN and meaning(b) is Meaning.COST)
    trials += [(tokens, every), (tokens, owners), (qualified, every), (capitalised, every)]
    for headings, places in trials:
        if len(headings) == len(places):
            texts = {place: t.text for place, t in zip(places, headings, strict=True)}
            return tuple(texts.get(i, "") for i in every)
    return None


def _positioned(tokens: list[_Token], spans: _Spans, owners: list[int]) -> tuple[str, ...]:
    """Each word goes to the column under it, or else under the rest of its phrase."""
    words: list[list[str]] = [[] for _ in spans]
    phrases = _joined(tokens, lambda *_: True)
    for token in _joined(tokens, _same_heading):
        phrase = next(p for p in phrases if p.start <= token.start < p.end)
        placed = phrase if not _overlapped(token, spans) and len(_overlapped(phrase, spans)) == 1 else token
        distances = [max(start - placed.end, placed.start - end) for start, end in spans]
        place = distances.index(min(distances))
        owner = max(i for i in owners if i <= place)
        words[place if words[owner] else owner].append(token.text)
    return tuple(" ".join(cell) for cell in words)
