"""Users' expressions, read by recursive descent into a list of operations. Their text is never executed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | indexed ["^" signed]
indexed = atom {"[" integer {"," integer} "]"}
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")" | choice
choice  = "if" "(" sum ("<" | "<=" | ">" | ">=") sum "," sum "," sum ")"
"""

import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

from mms._language._tokens import FormulaToken, Vocabulary, plain_text, tokenize
from mms._validation import ExpressionError, InputError, number

MAX_NESTING = 32
MAX_ORDER = 8
"""The highest order of a derivative, counted through the names that it uses."""


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """One operation on earlier nodes."""

    operation: str
    operands: tuple["Node", ...]
    key: str
    """The entry that it belongs to."""
    source: str
    """The user's text for it, in quotes."""
    detail: Any = None
    """The number, the name, the function, the indices, or the variable of a derivative."""
    text: str = ""
    """The user's whole text for it."""


def nodes_within(roots: Iterable[Node]) -> list[Node]:
    """The nodes and all that they are made of, each before its operands."""
    found = list(roots)
    for node in found:
        found += node.operands
    return found


@contextmanager
def located(key: str) -> Iterator[None]:
    """Say in which entry an expression is refused."""
    try:
        yield
    except ExpressionError as error:
        raise InputError(f"{key}: {error}") from None


def parse(key: str, entry: object, vocabulary: Vocabulary) -> list[Node]:
    """The operations of a string or a number, each after its operands. The last gives its value."""
    if not isinstance(entry, str | Real):
        raise InputError(f"{key} must be an expression in quotes or a number, not {reprlib.repr(entry)}")
    text = entry if isinstance(entry, str) else repr(number(key, entry))
    with located(key):
        return _Parser(key, plain_text(text), vocabulary).expression()


class _Parser:
    def __init__(self, key: str, text: str, vocabulary: Vocabulary) -> None:
        self._key = key
        self._text = text
        self._vocabulary = vocabulary
        self._tokens = tokenize(text, vocabulary)
        self._nodes: list[Node] = []
        self._at = 0
        self._depth = 0

    def expression(self) -> list[Node]:
        self._sum()
        self._expect("")
        return self._nodes

    def _node(self, operation: str, first: FormulaToken, *operands: Node, detail: Any = None) -> Node:
        text = " ".join(self._text[first.start : self._next.start].split())
        self._nodes.append(Node(operation, operands, self._key, self._since(first), detail, text))
        return self._nodes[-1]

    def _sum(self) -> Node:
        first = self._next
        terms = [self._product()]
        signs = [1]
        while self._next.word in ("+", "-"):
            sign = self._take()
            signs.append(1 if sign.word == "+" else -1)
            terms.append(self._product())
        return self._node("sum", first, *terms, detail=tuple(signs)) if len(terms) > 1 else terms[0]

    def _product(self) -> Node:
        first = self._next
        value = self._signed()
        while self._next.word in ("*", "/"):
            mark = self._take()
            operation = "product" if mark.word == "*" else "quotient"
            value = self._node(operation, first, value, self._signed())
        return value

    def _signed(self) -> Node:
        if self._depth > MAX_NESTING:
            raise ExpressionError(f"brackets, signs and powers are nested past the maximum of {MAX_NESTING}")
        self._depth += 1
        first = self._next
        if first.word in ("+", "-"):
            self._take()
            value = self._signed()
            if first.word == "-":
                value = self._node("minus", first, value)
        else:
            value = self._indexed()
            if self._next.word == "^":
                self._take()
                value = self._node("power", first, value, self._signed())
        self._depth -= 1
        return value

    def _indexed(self) -> Node:
        first = self._next
        value = self._atom()
        indices = []
        while self._next.word == "[":
            while self._next.word != "]":
                self._take()  # the "[", or a ","
                indices.append(self._whole_number(first, "an index is a whole number, counted from 0"))
                if self._next.word not in ("]", ","):
                    raise ExpressionError(f"a ']' is missing after {self._since(first)}")
            self._take()
        return self._node("index", first, value, detail=tuple(indices)) if indices else value

    def _whole_number(self, first: FormulaToken, rule: str) -> int:
        token = self._take()
        if not token.word.isdecimal():
            raise ExpressionError(f"in {self._rest(first)}, {rule}")
        return int(token.word)

    def _atom(self) -> Node:
        token = self._take()
        if token.kind == "number":
            text = token.word.replace("d", "e").removesuffix("j")
            has_nonzero_digit = bool(text.partition("e")[0].strip("0."))
            if float(text) == 0 and has_nonzero_digit:
                raise ExpressionError(f"{self._since(token)} is too small for double precision")
            operation = "imaginary" if token.word.endswith("j") else "number"
            return self._node(operation, token, detail=float(text))
        called = self._next.word == "(" and token.word in self._vocabulary.functions
        if token.word in self._vocabulary.values and not called:
            return self._node("name", token, detail=token.word)
        if token.kind == "name":
            return self._call(token)
        if token.word == "[":
            raise ExpressionError(
                f"in {self._rest(token)}: group with round brackets, and give a vector a name of its own, "
                'as in b = ["1", "x"]'
            )
        if token.word != "(":
            place = "at the end" if token.kind == "end" else f"before {self._rest(token)}"
            raise ExpressionError(f"a number, a name or '(' is missing {place}")
        value = self._sum()
        self._expect(")")
        return value

    def _call(self, function: FormulaToken) -> Node:
        name = function.word
        if self._next.word != "(":
            typed = function.text
            raise ExpressionError(f"{typed} needs brackets right after it, as in {typed}(x) or {typed}(x)^2")
        self._take()
        arguments = [self._sum()]
        if name == "diff":
            return self._derivative(function, arguments[0])
        if name == "if":
            return self._choice(function, arguments[0])
        if self._vocabulary.functions[name] == 2:
            if self._next.word == ")":
                raise ExpressionError(f"{name} takes two arguments, but has one in {self._rest(function)}")
            self._expect(",")
            arguments.append(self._sum())
        while name in ("min", "max") and self._next.word == ",":
            arguments = [self._node("call", function, *arguments, detail=name)]
            self._take()
            arguments.append(self._sum())
        self._expect(")")
        if name == "laplacian":
            return self._node("div", function, self._node("grad", function, *arguments))
        if name in self._vocabulary.operators:
            return self._node("total" if name == "sum" else name, function, *arguments)
        if name == "pow":
            return self._node("power", function, *arguments)
        return self._node("call", function, *arguments, detail=name)

    def _choice(self, function: FormulaToken, left: Node) -> Node:
        """The operands are the two sides of a strict "<", the value where it holds, and the other."""
        rule = "if takes one inequality and two values, as in if(x < 1, a, b)"
        relation = self._next.word
        operands = [left]
        for separator in ("relation", ",", ","):
            token = self._take()
            if separator not in (token.kind, token.word):
                raise ExpressionError(f"in {self._rest(function)}, {rule}")
            operands.append(self._sum())
        self._expect(")")
        left, right, chosen, other = operands
        if relation in (">", "<=", "≤"):
            left, right = right, left
        if relation not in ("<", ">"):
            chosen, other = other, chosen
        return self._node("choice", function, left, right, chosen, other)

    def _derivative(self, function: FormulaToken, value: Node) -> Node:
        """diff(f, x, y) or, as in SymPy, diff(f, x, 2): a node for each differentiation."""
        known = self._vocabulary.variables
        rule = (
            f"diff takes a value and then variables among {', '.join(known)}, as in diff(f, t), "
            "or the names of earlier fields or definitions"
        )
        variables: list[str] = []
        while self._next.word == "," or not variables:
            separator = self._take().word
            word = self._take().word
            if separator != "," or word not in (*known, *self._vocabulary.fields):
                raise ExpressionError(f"in {self._rest(function)}, {rule}")
            count = 1
            if self._next.word == "," and self._tokens[self._at + 1].kind == "number":
                self._take()
                count = self._whole_number(function, "the order of a derivative is a whole number")
            if not 1 <= count <= MAX_ORDER - len(variables):
                raise ExpressionError(f"in {self._rest(function)}, the order must be from 1 to {MAX_ORDER}")
            variables += [word] * count
        self._expect(")")
        for variable in variables:
            if variable in known:
                value = self._node("diff", function, value, detail=variable)
            else:
                field = self._node("name", function, detail=variable)
                value = self._node("partial", function, value, field, detail=variable)
        return value

    def _expect(self, word: str) -> None:
        """Take the next token, which must be this word. The empty word is the end of the text."""
        previous = self._tokens[self._at - 1]
        token = self._take()
        if token.word == word:
            return
        if token.kind in ("number", "name") or token.word == "(":
            left = previous.text[:40]
            right = "(...)" if token.word == "(" else token.text[:40]
            raise ExpressionError(f"an operator is missing before {self._rest(token)}; write {left}*{right}")
        if token.kind == "relation":
            raise ExpressionError(f"{token.text!r} may stand only in a condition, as in if(x < 1, a, b)")
        if token.word == ",":
            pairs = ", ".join(name for name, count in self._vocabulary.functions.items() if count == 2)
            raise ExpressionError(
                f"unexpected ',' in {self._rest(previous)}; write decimals with a point. "
                f"Two arguments go only to {pairs}"
            )
        if word:
            raise ExpressionError(f"a {word!r} is missing")
        opening = "[" if token.word == "]" else "("
        raise ExpressionError(f"a {token.word!r} has no {opening!r} before it")

    @property
    def _next(self) -> FormulaToken:
        return self._tokens[self._at]

    def _take(self) -> FormulaToken:
        token = self._next
        if token.kind != "end":
            self._at += 1
        return token

    def _since(self, first: FormulaToken) -> str:
        return _quoted(self._text[first.start : self._next.start])

    def _rest(self, token: FormulaToken) -> str:
        return _quoted(self._text[token.start :])


def _quoted(text: str) -> str:
    text = " ".join(text.split())
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
