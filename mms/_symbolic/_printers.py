"""SymPy's printers, adjusted so that every number keeps all its digits."""

from typing import Any

import sympy as sp
from sympy.printing.c import C99CodePrinter
from sympy.printing.fortran import FCodePrinter
from sympy.printing.numpy import NumPyPrinter

from mms._symbolic._inverse import Element, Inversion
from mms._symbolic._special import Choice, SpecialBase
from mms._symbolic._spellings import spelled


def fortran_number(value: float) -> str:
    text = repr(value)
    return text.replace("e", "d") if "e" in text else f"{text}d0"


class AllDigits:
    spelling: str
    """The language whose special functions are printed."""
    _print: Any

    def _print_SpecialBase(self, call: SpecialBase) -> str:
        return spelled(call, self.spelling, self._print)

    def _print_Element(self, value: Element) -> str:
        return "{}[{}]".format(*value.args)

    def _print_Float(self, value: sp.Float) -> str:
        return repr(float(value))

    def _print_Integer(self, value: sp.Integer) -> str:
        return str(value) if abs(value.p) < 2**31 else self._print_Float(value)


class PythonPrinter(AllDigits, NumPyPrinter):
    spelling = "numpy"

    def __init__(self) -> None:
        super().__init__({"order": "none"})

    def _print_Inversion(self, value: Inversion) -> str:
        return f"_inverse({', '.join(map(self._print, value.args))})"

    def _print_Pow(self, value: sp.Pow, rational: bool = False) -> str:
        # NumPy's general power is many times slower than a division or a square.
        if value.exp.is_Integer and value.exp < 0:
            return f"(1/({self._print(value.base**-value.exp)}))"
        return super()._print_Pow(value, rational=rational)


class KernelPrinter(PythonPrinter):
    """The kernel defines the special functions under their plain names, for complex arguments too."""

    spelling = "plain"

    def _print_Choice(self, call: Choice) -> str:
        return f"_choice({', '.join(map(self.doprint, call.args))})"

    def doprint(self, value: sp.Expr) -> str:
        """Sums and products are written here, as SymPy's care for their looks takes ten times as long."""
        if value.is_Symbol:
            return value.name
        if value.is_Number:
            return f"({float(value)!r})"
        if value.is_Add:
            return f"({' + '.join(map(self.doprint, value.args))})"
        if value.is_Mul:
            return self._product(value.args)
        return f"({self._print(value)})"

    def _product(self, factors: tuple[sp.Expr, ...]) -> str:
        above, below = [], []
        for factor in factors:
            if factor.is_Pow and factor.exp is sp.S.NegativeOne:
                below.append(f"({self.doprint(factor.base)})")
            else:
                above.append(self.doprint(factor))
        return "/".join(["*".join(above) or "1", *below])


class UflPrinter(PythonPrinter):
    spelling = "ufl"

    def _module_format(self, fqn: str, register: bool = True) -> str:
        function = fqn.removeprefix("numpy.").replace("arc", "a")
        return "ufl.ln" if function == "log" else f"ufl.{function}"


class CPrinter(AllDigits, C99CodePrinter):
    spelling = "c file"

    def __init__(self) -> None:
        # Macros such as M_SQRT2 are not standard C.
        super().__init__({"order": "none", "math_macros": {}})


class FortranPrinter(AllDigits, FCodePrinter):
    spelling = "fortran file"

    def __init__(self) -> None:
        super().__init__({"order": "none", "standard": 2008, "source_format": "free", "name_mangling": False})

    def _print_Float(self, value: sp.Float) -> str:
        return fortran_number(float(value))

    def _print_Element(self, value: Element) -> str:
        return f"{value.args[0]}({value.args[1] + 1})"

    def _print_Function(self, call: sp.Function) -> str:
        return f"{call.func}({self._print(call.args[0])})"

    def _format_code(self, lines: Any) -> Any:
        # The caller breaks whole statements into lines.
        return lines
