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

from mms._language._tokens import Token, Vocabulary, plain_text, tokenize
from mms._validation import ExpressionError, InputError, number

MAX_NESTING = 32
MAX_ORDER = 8
"""Of a derivative, counted through the names that it uses."""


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
        self._key, self._text, self._vocabulary = key, text, vocabulary
        self._tokens = tokenize(text, vocabulary)
        self._nodes: list[Node] = []
        self._at = 0
        self._depth = 0

    def expression(self) -> list[Node]:
        self._sum()
        self._expect("")
        return self._nodes

    def _node(self, operation: str, first: Token, *operands: Node, detail: Any = None) -> Node:
        text = " ".join(self._text[first.start : self._next.start].split())
        self._nodes.append(Node(operation, operands, self._key, self._since(first), detail, text))
        return self._nodes[-1]

    def _sum(self) -> Node:
        first, terms, signs = self._next, [self._product()], [1]
        while self._next.word in ("+", "-"):
            signs.append(1 if self._take().word == "+" else -1)
            terms.append(self._product())
        return self._node("sum", first, *terms, detail=tuple(signs)) if len(terms) > 1 else terms[0]

    def _product(self) -> Node:
        first, value = self._next, self._signed()
        while self._next.word in ("*", "/"):
            operation = "product" if self._take().word == "*" else "quotient"
            value = self._node(operation, first, value, self._signed())
        return value

    def _signed(self) -> Node:
        if self._depth > MAX_NESTING:
            raise ExpressionError(f"brackets, signs and powers are nested past the limit of {MAX_NESTING}")
        self._depth += 1
        first = self._next
        if first.word in ("+", "-"):
            value = self._signed() if self._take().word == "+" else self._node("minus", first, self._signed())
        else:
            value = self._indexed()
            if self._next.word == "^":
                self._take()
                value = self._node("power", first, value, self._signed())
        self._depth -= 1
        return value

    def _indexed(self) -> Node:
        first, value, indices = self._next, self._atom(), []
        while self._next.word == "[":
            while self._take().word != "]":
                indices.append(self._whole(first, "an index is a whole number, counted from 0"))
                if self._next.word not in ("]", ","):
                    raise ExpressionError(f"a ']' is missing after {self._since(first)}")
        return self._node("index", first, value, detail=tuple(indices)) if indices else value

    def _whole(self, first: Token, rule: str) -> int:
        if not (token := self._take()).word.isdecimal():
            raise ExpressionError(f"in {self._rest(first)}, {rule}")
        return int(token.word)

    def _atom(self) -> Node:
        token = self._take()
        if token.kind == "number":
            text = token.word.replace("d", "e").removesuffix("j")
            if float(text) == 0 and text.partition("e")[0].strip("0."):
                raise ExpressionError(f"{self._since(token)} is too small for double precision")
            return self._node(
                "imaginary" if token.word.endswith("j") else "number", token, detail=float(text)
            )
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

    def _call(self, function: Token) -> Node:
        name, count = function.word, self._vocabulary.functions[function.word]
        if self._take().word != "(":
            typed = function.text
            raise ExpressionError(f"{typed} needs brackets right after it, as in {typed}(x) or {typed}(x)^2")
        arguments = [self._sum()]
        if name == "diff":
            return self._derivative(function, arguments[0])
        if name == "if":
            return self._choice(function, arguments[0])
        if count == 2:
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
        return self._node("power" if name == "pow" else "call", function, *arguments, detail=name)

    def _choice(self, function: Token, left: Node) -> Node:
        """The operands are the two sides of a strict "<", the value where it holds, and the other."""
        rule = "if takes one inequality and two values, as in if(x < 1, a, b)"
        relation, operands = self._next.word, [left]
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

    def _derivative(self, function: Token, value: Node) -> Node:
        """diff(f, x, y) or, as in SymPy, diff(f, x, 2): a node for each differentiation."""
        known, fields = self._vocabulary.variables, self._vocabulary.fields
        rule = (
            f"diff takes a value and then variables among {', '.join(known)}, as in diff(f, t), "
            "or the names of earlier fields or definitions"
        )
        variables: list[str] = []
        while self._next.word == "," or not variables:
            if self._take().word != "," or (word := self._take().word) not in (*known, *fields):
                raise ExpressionError(f"in {self._rest(function)}, {rule}")
            count = 1
            if self._next.word == "," and self._tokens[self._at + 1].kind == "number":
                self._take()
                count = self._whole(function, "the order of a derivative is a whole number")
            if not 1 <= count <= MAX_ORDER - len(variables):
                raise ExpressionError(f"in {self._rest(function)}, the order must be from 1 to {MAX_ORDER}")
            variables += [word] * count
        self._expect(")")
        for variable in variables:
            by = [] if variable in known else [self._node("name", function, detail=variable)]
            value = self._node("partial" if by else "diff", function, value, *by, detail=variable)
        return value

    def _expect(self, word: str) -> None:
        previous, token = self._tokens[self._at - 1], self._take()
        if token.word == word:
            return
        if token.kind in ("number", "name") or token.word == "(":
            left, right = previous.text[:40], "(...)" if token.word == "(" else token.text[:40]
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
        raise ExpressionError(f"a {token.word!r} has no {'[' if token.word == ']' else '('!r} before it")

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
