"""The words of an expression, and advice on those that are not allowed."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from mms._validation import ExpressionError

_MAX_CHARACTERS = 10_000

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?(?:[jJ]\b)?)"
    r"|(?P<name>π|[^\W\d][\w.]*)"
    r"|(?P<mark>\*\*|[-+*/^(),\[\]])"
    r"|(?P<relation>[<>]=?|[≤≥])"
    r"|(?P<other>\S)"
)
_TYPOGRAPHY = str.maketrans("−–×·⋅∗÷\ufeff\u200b", "--****/  ")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_PLAIN = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_NOT_SMOOTH = {
    *("abs", "fabs", "sign", "sgn", "min", "max", "floor", "ceil", "round", "mod"),
    *("heaviside", "step", "piecewise", "conditional", "where", "if", "atan2", "arctan2"),
}
_WHY_SMOOTH = "is not smooth, and the sources need two derivatives of each field"


@dataclass(frozen=True, kw_only=True)
class Vocabulary:
    """The names that an expression may use."""

    values: Collection[str]
    functions: Mapping[str, int]
    """With the number of arguments of each."""
    operators: Collection[str] = ()
    """The functions of vectors and tensors. Without any, there are no indices either."""
    variables: tuple[str, ...] = ()
    """What `diff` takes."""
    fields: Collection[str] = ()
    """The named values that `diff` takes too."""
    any_case: Collection[str] = ()
    """The values that are recognized in any letter case, as all functions are."""
    absent: Mapping[str, str] = field(default_factory=dict)
    """Why a name that one might expect is not among the values."""

    def word(self, text: str, called: bool) -> str:
        """The text, with one spelling for each meaning. Before a bracket, a function goes before a value."""
        lower = {"**": "^", "π": "pi"}.get(text, text.lower())
        if called and lower in self.functions:
            return lower
        keeps_case = text.isidentifier() and lower not in self.functions and lower not in self.any_case
        return text if text in self.values or keeps_case else lower


@dataclass(frozen=True)
class FormulaToken:
    kind: str
    """number, name, mark, relation or end."""
    text: str
    word: str
    start: int


def plain_text(text: str) -> str:
    """Replace what word processors and PDF readers make of minus signs, products and powers."""
    if len(text) > _MAX_CHARACTERS:
        raise ExpressionError(f"it has {len(text):,} characters, and the maximum is {_MAX_CHARACTERS:,}")
    text = text.translate(_TYPOGRAPHY)
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: "^" + match[0].translate(_PLAIN), text)


def is_name(text: str) -> bool:
    """Whether an expression would read the text as one name."""
    match = _TOKEN.match(plain_text(text))
    return match is not None and match["name"] == text and "." not in text


def tokenize(text: str, vocabulary: Vocabulary) -> list[FormulaToken]:
    tokens = []
    for match in _TOKEN.finditer(text):
        word = vocabulary.word(match[0], called=text[match.end() :].lstrip().startswith("("))
        token = FormulaToken(str(match.lastgroup), match[0], word, match.start())
        place = f" (at character {token.start + 1})"
        needs_operators = token.text in "[]" or token.kind == "relation"
        if token.kind == "other" or (needs_operators and not vocabulary.operators):
            raise ExpressionError(_about_character(token.text[0], vocabulary) + place)
        if token.kind == "number" and word.endswith("j"):
            _check_imaginary(token.text, vocabulary)
        is_known = word in vocabulary.values or word in vocabulary.functions
        if token.kind == "name" and not is_known:
            raise ExpressionError(_about_name(token.text, vocabulary) + place)
        tokens.append(token)
    if not tokens:
        raise ExpressionError("it is empty")
    return [*tokens, FormulaToken("end", "", "", len(text))]


def _check_imaginary(text: str, vocabulary: Vocabulary) -> None:
    size = text[:-1]
    letter = text[-1]
    if letter in vocabulary.values:
        raise ExpressionError(
            f"{text} could be imaginary, but {letter} is one of your names; "
            f"write {size}*{letter}, or else {size}{letter.swapcase()}"
        )
    if not vocabulary.operators:
        raise ExpressionError(f"{text} is imaginary, and this formula must be real")


def _about_character(character: str, vocabulary: Vocabulary) -> str:
    if character == "|" and "abs" in vocabulary.functions:
        return "write |u| as abs(u), or for a vector as sqrt(dot(u, u))"
    if character in "|%<>":
        return f"an expression with {character!r} {_WHY_SMOOTH}"
    message = f"the character {character!r} is not allowed"
    if character in "[]{}":
        message += "; group with round brackets, and write the coordinates as x, y, z"
    return message


def _about_name(text: str, vocabulary: Vocabulary) -> str:
    names = [*vocabulary.values, *vocabulary.functions]
    last = text.lower().rpartition(".")[2]  # the sin of np.sin
    if text in vocabulary.absent:
        return f"unknown name {text[:40]!r}: {vocabulary.absent[text]}"
    if text in ("i", "j") and vocabulary.operators:
        return f"unknown name {text!r}; write the imaginary unit as 1j"
    if last in _NOT_SMOOTH and "if" in vocabulary.functions:
        return f"unknown name {text[:40]!r}; write a value by region as if(x < 1, a, b)"
    if last in _NOT_SMOOTH and last not in vocabulary.functions:
        return f"{text[:40]!r} {_WHY_SMOOTH}"
    if re.fullmatch("(pi|[xyz]){2,4}", last):
        guesses = ["*".join(re.findall("pi|[xyz]", last))]
    else:
        spellings = {name.lower(): name for name in names}
        guesses = [spellings[close] for close in difflib.get_close_matches(last, spellings, n=1, cutoff=0.7)]
    advice = f"did you mean {guesses[0]}?" if guesses else f"the known names are {', '.join(names)}"
    return f"unknown name {text[:40]!r}; {advice}"
