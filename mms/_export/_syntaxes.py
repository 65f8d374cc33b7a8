"""The syntaxes in which a value is written on one line, and their printer."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from mms._symbolic._printers import AllDigits, fortran_number


@dataclass(frozen=True)
class Syntax:
    # The brackets are for parsers in which -x^2 is (-x)^2, or x^y^z is (x^y)^z.
    power: str = "({}^{})"
    number: Callable[[float], str] | None = None
    """How to write every number but a whole exponent, where a whole number would have another type."""
    longest: int = 1_000_000
    """In characters."""
    definition: str | None = None
    """How to give a name to an intermediate value at the start of a line, if the syntax can."""
    way_out: str = "A whole file names its intermediate values, so export to python, ufl, c or fortran"
    """What to do about a line that is too long."""


RULES = {
    "c": Syntax("pow({}, {})", repr),
    "python": Syntax("({}**{})", repr),
    "fortran": Syntax("({}**{})", fortran_number),
    # muparser's MaxLenExpression is 20,000, and the brackets around the whole take two. It can assign
    # only to variables that the program has defined, and deal.II defines only the coordinates and time.
    "muparser": Syntax(
        longest=19_997,
        way_out="Export to c, which names its intermediate values, include that file in your C++ program, "
        "and call mms_exact in place of the parser. In deal.II, do so in the method `value` of a Function",
    ),
    "fparser": Syntax(definition="{} := {}; "),
    "plain": Syntax(
        way_out="Export to fparser, python, ufl, c or fortran, which name their intermediate values"
    ),
}


class LinePrinter(AllDigits, StrPrinter):
    """A printer of arithmetic with no whole fractions, and with bare names for the functions."""

    def __init__(self, syntax: str) -> None:
        super().__init__({"order": "none"})
        self.rules = RULES[syntax]
        self.spelling = syntax
        self.texts: dict[sp.Expr, str] = {}
        """What to write in place of a symbol."""

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self.texts.get(symbol, symbol.name)

    def _print_Float(self, value: sp.Number) -> str:
        return (self.rules.number or repr)(float(value))

    def _print_Integer(self, value: sp.Integer) -> str:
        return self._print_Float(value) if self.rules.number else super()._print_Integer(value)

    _print_Rational = _print_Float
    _print_Zero = _print_Integer

    def _print_Pow(self, value: sp.Pow, rational: bool = False) -> str:
        if value.exp in (sp.S.Half, -sp.S.Half, sp.S.NegativeOne):
            return super()._print_Pow(value)
        # Fortran refuses a real power of a negative number.
        exponent = str(value.exp) if value.exp.is_Integer else self._print(value.exp)
        base = self.parenthesize(value.base, PRECEDENCE["Pow"])
        return self.rules.power.format(base, f"({exponent})" if value.exp < 0 else exponent)
