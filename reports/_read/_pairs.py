"""The `key: value` and `key = value` pairs on one line of a program's output."""

import re
from collections.abc import Callable, Iterator

from reports._read._decode import plain
from reports._read._headings import SIZES, Meaning, meaning
from reports._read._numbers import WIDE_NUMBER, is_failure, is_word

# `1e-3`, `0,5`, `< 1e-12` or `16 x 16`
_VALUE = r"(?:< )?(?:[^\s,;:=|()\[\]]|,(?=\d+(?:[eE][-+]?\d+)?(?![\d.=])))+(?: [x×] \d+)*"
# `= 1e-3`, `: [0.1, 0.2]`, or the sign alone
_SIGN_AND_VALUE = re.compile(rf"[:=]\s*(?:\[(?P<list>[^][]{{1,500}})\]|(?P<one>{WIDE_NUMBER}|{_VALUE}))?")
# The `did not converge` in `L2 = did not converge, H1 = 0.2`
_UP_TO_NEXT_KEY = re.compile(r"[=>]?\s*(\S.*?|)[\s}]*(?:$|[;|]|,\s|[\s,][^\W\d][\w ]*[:=])")
# The second number in `error = 1.0e-3 2.0e-2`
_FURTHER_VALUE = re.compile(r"\s+([-+]?\d\.\d+[eEdD][-+]?\d+)")
# `Level 3:`
_COUNTER = re.compile(r"\b([A-Za-z]{1,12}) (\d+(?:x\d+)*)\s?[:,]")
# What a logger puts before a line, such as `[rank 0] 12:00:00 INFO:`
_STAMP = re.compile(r"^\s*(?:\[[^][]*\]|\d{4}-\d\d-\d\d|T?\d\d:\d\d:\d\d[.,\d]*|INFO|DEBUG|DEAL|[-:\s])+")
# `(diverged)`, but not the `(div)` that names a norm
_REMARK = re.compile(r" *[(\[](?!div[)\]])([^][()]{1,40})[)\]]", re.I)
_LONGEST_KEY = 120


def pairs(line: str, strict: Callable[[str], bool] = lambda key: False) -> Iterator[tuple[str, str]]:
    """Each key on a line that has a number or a label. A `strict` key gives whatever stands after it.

    The entries of a list are numbered, so `L2 = [0.1, 0.2]` has the keys `L2 1` and `L2 2`.
    """
    line = _COUNTER.sub(_counter_as_pair, _STAMP.sub("", line))
    keys: list[str] = []
    read_up_to = 0
    for match in _SIGN_AND_VALUE.finditer(line):
        sign = match.start()
        key = _key_at_end(line[max(read_up_to, sign - _LONGEST_KEY) : sign])
        rest = _UP_TO_NEXT_KEY.match(line, sign + 1) if strict(key) else None
        if rest:
            read_up_to = rest.end(1)
            yield key, rest[1].strip("'\"" if "(" in rest[1] else "'\")")
            continue

        values = _values(match)
        # A label's value is a word. A size's is kept too, so that it is refused and not passed over.
        is_next_key = line[match.end() :].lstrip().startswith((":", "="))
        takes_words = meaning(key) in (Meaning.LABEL, *SIZES) and not is_next_key
        if not key or not values or (any(map(is_word, values)) and not takes_words):
            continue
        read_up_to = match.end()
        further = _FURTHER_VALUE.match(line, read_up_to)
        while further:
            values.append(further[1])
            read_up_to = further.end()
            further = _FURTHER_VALUE.match(line, read_up_to)
        remark = _REMARK.match(line, read_up_to)
        if remark and is_failure(remark[1]):
            # With the remark, the value is no number and is refused.
            values = [f"{value} ({remark[1]})" for value in values]

        # In `h=0.1, L2=4e-3, rate=2, H1=0.1, rate=1`, each rate is named for the key before it.
        if key in keys or (meaning(key) is Meaning.RATE and len(keys) > 1):
            key = f"{keys[-1]} {key}"
        keys.append(key)
        for count, value in enumerate(values, 1):
            yield (key if len(values) == 1 else f"{key} {count}"), value


def _key_at_end(text: str) -> str:
    """The last phrase of the text before a sign, as `L2 error` is in `solved, L2 error`."""
    phrase = re.split(r"[:=;]|, |\s\|\s|\s{3}", text.rstrip())[-1]
    if phrase.count("(") > phrase.count(")"):
        phrase = phrase.rpartition("(")[2]
    return plain(phrase).strip(" ,.'\"{").lstrip("(-*>) ")


def _values(match: re.Match[str]) -> list[str]:
    """The value or the entries of the list after a sign, without quotation marks or a full stop."""
    written = match["list"] or match["one"]
    if not written:
        return []
    values = written.split(",") if match["list"] else [written]
    return [value.strip(" '\"}").removesuffix(".") for value in values]


def _counter_as_pair(match: re.Match[str]) -> str:
    """Write `Level 3:` as `Level=3;`."""
    name, number = match.groups()
    return f"{name}={number}; " if meaning(name) in (*SIZES, Meaning.INDEX, Meaning.LABEL) else match[0]
