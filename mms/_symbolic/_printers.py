"""SymPy's printers, adjusted so that every number keeps all its digits."""

from typing import Any

import sympy as sp
from sympy.printing.c import C99CodePrinter
from sympy.printing.fortran import FCodePrinter
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.str import StrPrinter


class _AllDigits:
    def _print_Float(self, value: sp.Float) -> str:
        return repr(float(value))

    def _print_Integer(self, value: sp.Integer) -> str:
        return str(value) if abs(value.p) < 2**31 else self._print_Float(value)


class PythonPrinter(_AllDigits, NumPyPrinter):
    def __init__(self) -> None:
        super().__init__({"order": "none"})

    def _print_Pow(self, value: sp.Pow, rational: bool = False) -> str:
        # NumPy's general power is many times slower than a division or a square.
        if value.exp.is_Integer and value.exp < 0:
            return f"(1/({self._print(value.base**-value.exp)}))"
        return super()._print_Pow(value, rational=rational)


class UflPrinter(PythonPrinter):
    def _module_format(self, fqn: str, register: bool = True) -> str:
        function = fqn.removeprefix("numpy.").replace("arc", "a")
        return "ufl.ln" if function == "log" else f"ufl.{function}"


class PlainPrinter(_AllDigits, StrPrinter):
    """A printer of text that every formula parser reads alike, with ^ for a power and no whole fractions."""

    def __init__(self) -> None:
        super().__init__({"order": "none"})
        self.texts: dict[sp.Expr, str] = {}
        """What to write in place of a symbol."""

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self.texts.get(symbol, symbol.name)

    def _print_Rational(self, value: sp.Rational) -> str:
        return self._print_Float(value)

    def _print_Pow(self, value: sp.Pow, rational: bool = False) -> str:
        # The outer brackets are for parsers in which -x^2 is (-x)^2.
        text = super()._print_Pow(value, rational=rational)
        return f"({text.replace('**', '^')})" if "**" in text else text


class CPrinter(_AllDigits, C99CodePrinter):
    def __init__(self) -> None:
        # Macros such as M_SQRT2 are not standard C.
        super().__init__({"order": "none", "math_macros": {}})


class FortranPrinter(_AllDigits, FCodePrinter):
    def __init__(self) -> None:
        super().__init__({"order": "none", "standard": 2008, "source_format": "free", "name_mangling": False})

    def _print_Float(self, value: sp.Float) -> str:
        text = repr(float(value))
        return text.replace("e", "d") if "e" in text else f"{text}d0"

    def _print_Function(self, call: sp.Function) -> str:
        return f"{call.func}({self._print(call.args[0])})"

    def _format_code(self, lines: Any) -> Any:
        # The caller breaks whole statements into lines.
        return lines
