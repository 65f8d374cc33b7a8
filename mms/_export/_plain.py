"""Each output as one line of arithmetic, to paste into an input file."""

import re
from collections.abc import Iterable

import numpy as np
import sympy as sp

from mms._export._syntaxes import RULES, LinePrinter
from mms._language._parser import located
from mms._symbolic._document import Document
from mms._symbolic._listing import Listing
from mms._symbolic._space import Tensor, entrywise
from mms._symbolic._unrolling import unrolled
from mms._validation import ExpressionError

_PREFIX = "mms"
_NAME = re.compile(rf"\b{_PREFIX}\d+\b")
_WORTH_A_NAME = 60
"""In characters. A shorter intermediate value is written out wherever it is used."""


class _TooLongError(ExpressionError):
    """A line has more characters than its syntax allows."""


def plain_source(document: Document, syntax: str) -> str:
    with located("language"):
        texts = lines(document, document.outputs, syntax)
    rows = []
    for name, array in texts.items():
        for at, text in np.ndenumerate(array):
            index = "".join(f"[{k}]" for k in at)
            rows.append(f"{name}{index} = {text}\n")
    return "".join(rows)


def lines(document: Document, names: Iterable[str], syntax: str, form: str = "{}") -> dict[str, Tensor]:
    """The text of each entry of these outputs, with its formula in the place of `form`'s braces.

    Intermediate values get names only if a line would otherwise be too long, and if the syntax allows it.
    """
    listing = document.listing(names)
    try:
        return _LineWriter(syntax, form, naming=False).outputs(listing)
    except _TooLongError:
        if RULES[syntax].definition is None:
            raise
        return _LineWriter(syntax, form, naming=True).outputs(listing)


class _LineWriter:
    """Puts the text of each assignment into the later ones, or with `naming`, the name of a long one."""

    def __init__(self, syntax: str, form: str, naming: bool) -> None:
        self._printer = LinePrinter(syntax)
        self._rules = self._printer.rules
        self._form = form
        self._naming = naming
        self._unbracketed: dict[sp.Expr, str] = {}
        """The text of each assigned symbol, for where it stands alone."""
        self._definitions: dict[str, str] = {}
        """The text of each named value, in the order in which they are computed."""

    def outputs(self, listing: Listing) -> dict[str, Tensor]:
        for symbol, value in unrolled(listing.assignments):
            self._assign(symbol, value)
        return {name: entrywise(self._line, array) for name, array in listing.outputs.items()}

    def _assign(self, symbol: sp.Symbol, value: sp.Expr) -> None:
        text = self._text(value)
        inner = self._printer.texts
        if self._naming and len(text) > _WORTH_A_NAME:
            name = f"{_PREFIX}{len(self._definitions) + 1}"
            self._definitions[name] = text
            text = inner[symbol] = name
        elif value.is_Function or value.is_Symbol or text.replace(".", "").isdecimal():
            inner[symbol] = inner.get(value, text)
        else:
            inner[symbol] = f"({text})"
        self._unbracketed[symbol] = text

    def _text(self, value: sp.Expr) -> str:
        if value in self._unbracketed:
            return self._unbracketed[value]
        # Substitution can double the length at every step, so it is counted before it is done.
        self._check(sum(len(self._printer.texts.get(part, "")) for part in sp.preorder_traversal(value)))
        text = self._printer.doprint(value)
        self._check(len(text))
        return text

    def _line(self, value: sp.Expr) -> str:
        formula = self._form.format(self._text(value))
        if not self._naming or self._rules.definition is None:
            return formula
        parts = [formula]
        needed = set(_NAME.findall(formula))
        for name, text in reversed(self._definitions.items()):
            if name in needed:
                parts.append(self._rules.definition.format(name, text))
                needed.update(_NAME.findall(text))
        line = "".join(reversed(parts))
        self._check(len(line))
        return line

    def _check(self, length: int) -> None:
        if length > self._rules.longest:
            raise _TooLongError(
                f"on one line, this solution passes the maximum of {self._rules.longest:,} "
                f"characters for {self._printer.spelling}. {self._rules.way_out}"
            )
