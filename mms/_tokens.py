"""The words of an expression, and advice on those that are not allowed."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass

MAX_LENGTH = 2000

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    r"|(?P<name>π|[^\W\d][\w.]*)"
    r"|(?P<mark>\*\*|[-+*/^(),])"
    r"|(?P<other>\S)"
)
_TYPOGRAPHY = str.maketrans("−–×·⋅∗÷\ufeff\u200b", "--****/  ")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_PLAIN = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_NOT_SMOOTH = {
    *("abs", "fabs", "sign", "sgn", "min", "max", "floor", "ceil", "round", "mod"),
    *("heaviside", "step", "piecewise", "conditional", "where", "if"),
}
_WHY_SMOOTH = "is not smooth, and the sources need two derivatives of each field"


class ExpressionError(ValueError):
    """Why an expression is refused; the caller adds which one it was."""


@dataclass(frozen=True)
class Token:
    kind: str
    """number, name, mark or end."""
    text: str
    start: int

    @property
    def word(self) -> str:
        """The text, with one spelling for each meaning."""
        return {"**": "^", "π": "pi"}.get(self.text, self.text.lower())


def plain_text(text: str) -> str:
    """Replace what word processors and PDF readers make of minus signs, products and powers."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"it has {len(text)} characters, and the limit is {MAX_LENGTH}")
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda m: "^" + m[0].translate(_PLAIN), text.translate(_TYPOGRAPHY))


def tokenize(text: str, names: Collection[str]) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        token = Token(str(match.lastgroup), match[0], match.start())
        if token.kind == "other":
            raise ExpressionError(_about_character(token.text))
        if token.kind == "name" and token.word not in names:
            raise ExpressionError(_about_name(token, names))
        tokens.append(token)
    if not tokens:
        raise ExpressionError("it is empty")
    return [*tokens, Token("end", "", len(text))]


def _about_character(character: str) -> str:
    if character in "|%<>":
        return f"an expression with {character!r} {_WHY_SMOOTH}"
    advice = "; group with round brackets, and write the coordinates as x, y, z" * (character in "[]{}")
    return f"the character {character!r} is not allowed{advice}"


def _about_name(token: Token, names: Collection[str]) -> str:
    last = token.word.rpartition(".")[2]
    if last in _NOT_SMOOTH:
        return f"{token.text[:40]!r} {_WHY_SMOOTH}"
    if last == "z" and last not in names:
        return "unknown name 'z': velocity has two components, so the coordinates are x and y"
    if re.fullmatch("(pi|[xyz]){2,4}", last):
        guesses = ["*".join(re.findall("pi|[xyz]", last))]
    else:
        guesses = difflib.get_close_matches(last, names, n=1, cutoff=0.7)
    advice = f"did you mean {guesses[0]}?" if guesses else f"the known names are {', '.join(names)}"
    return f"unknown name {token.text[:40]!r}; {advice}"
