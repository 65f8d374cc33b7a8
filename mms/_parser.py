"""Users' expressions, read by recursive descent. Their text is never executed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number | name | function "(" sum ")" | "pow(" sum "," sum ")" | "(" sum ")"
"""

import math
import reprlib
from numbers import Real

import sympy as sp

from mms._algebra import FUNCTIONS, Algebra
from mms._domain import Requirement
from mms._program import COORDINATES, Program
from mms._tokens import ExpressionError, Token, plain_text, tokenize
from mms._validation import InputError, number

MAX_NESTING = 32


def parse(key: str, entry: object, program: Program, dimension: int) -> tuple[sp.Expr, list[Requirement]]:
    """The value of a string or a number, and what must hold on the domain for it to be smooth."""
    if not isinstance(entry, str | Real):
        raise InputError(f"{key} must be an expression in quotes or a number, not {reprlib.repr(entry)}")
    text = entry if isinstance(entry, str) else repr(number(key, entry))
    algebra = Algebra(program, key)
    try:
        return _Parser(plain_text(text), algebra, dimension).expression(), algebra.requirements
    except ExpressionError as error:
        raise InputError(f"{key}: {error}") from None


class _Parser:
    def __init__(self, text: str, algebra: Algebra, dimension: int) -> None:
        self._text, self._algebra = text, algebra
        self._values = {q.name: q for q in COORDINATES[:dimension]} | {"pi": sp.pi, "e": sp.Float(math.e)}
        self._tokens = tokenize(text, [*self._values, *FUNCTIONS, "pow"])
        self._at = 0
        self._depth = 0

    def expression(self) -> sp.Expr:
        value = self._sum()
        self._expect("")
        return value

    def _sum(self) -> sp.Expr:
        first, terms = self._next, [self._product()]
        while self._next.word in ("+", "-"):
            terms.append(self._product() if self._take().word == "+" else -self._product())
        return self._algebra.sum(terms, self._since(first))

    def _product(self) -> sp.Expr:
        first, value = self._next, self._signed()
        while self._next.word in ("*", "/"):
            operation = self._algebra.product if self._take().word == "*" else self._algebra.quotient
            value = operation(value, self._signed(), self._since(first))
        return value

    def _signed(self) -> sp.Expr:
        if self._depth > MAX_NESTING:
            raise ExpressionError(f"brackets, signs and powers are nested past the limit of {MAX_NESTING}")
        self._depth += 1
        first = self._next
        if first.word in ("+", "-"):
            value = self._signed() if self._take().word == "+" else -self._signed()
        else:
            value = self._atom()
            if self._next.word == "^":
                self._take()
                value = self._algebra.power(value, self._signed(), self._since(first))
        self._depth -= 1
        return value

    def _atom(self) -> sp.Expr:
        token = self._take()
        if token.kind == "number":
            digits, _, _ = token.word.replace("d", "e").partition("e")
            literal = float(token.word.replace("d", "e"))
            if literal == 0 and digits.strip("0."):
                raise ExpressionError(f"{self._since(token)} is too small for double precision")
            return self._algebra.number(literal, self._since(token))
        if token.word in self._values:
            return self._values[token.word]
        if token.kind == "name":
            return self._call(token)
        if token.word != "(":
            place = "at the end" if token.kind == "end" else f"before {self._rest(token)}"
            raise ExpressionError(f"a number, a name or '(' is missing {place}")
        value = self._sum()
        self._expect(")")
        return value

    def _call(self, function: Token) -> sp.Expr:
        if self._take().word != "(":
            name = function.text
            raise ExpressionError(f"{name} needs brackets right after it, as in {name}(x) or {name}(x)^2")
        argument = self._sum()
        if function.word == "pow":
            self._expect(",")
            exponent = self._sum()
            self._expect(")")
            return self._algebra.power(argument, exponent, self._since(function))
        self._expect(")")
        return self._algebra.call(function.word, argument, self._since(function))

    def _expect(self, word: str) -> None:
        previous, token = self._tokens[self._at - 1], self._take()
        if token.word == word:
            return
        if token.kind in ("number", "name") or token.word == "(":
            left, right = previous.text[:40], "(...)" if token.word == "(" else token.text[:40]
            raise ExpressionError(f"an operator is missing before {self._rest(token)}; write {left}*{right}")
        if token.word == ",":
            raise ExpressionError("unexpected ','; write decimals with a point. Only pow takes two arguments")
        if word:
            raise ExpressionError(f"a {word!r} is missing")
        raise ExpressionError("a ')' has no '(' before it")

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self) -> Token:
        token = self._next
        self._at += token.kind != "end"
        return token

    def _since(self, first: Token) -> str:
        return _quoted(self._text[first.start : self._next.start])

    def _rest(self, token: Token) -> str:
        return _quoted(self._text[token.start :])


def _quoted(text: str) -> str:
    text = " ".join(text.split())
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
