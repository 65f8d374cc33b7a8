"""The operations of an expression on values that may be complex, in terms of those on their real parts."""

import sympy as sp

from mms._language._algebra import MAX_EXPONENT, Algebra
from mms._symbolic._complex import Complex, joined, parts_of
from mms._symbolic._special import Angle, Magnitude, SpecialBase
from mms._validation import ExpressionError

_SEPARATED = {
    "exp": ("exp", "cos", 1, "exp", "sin"),
    "sin": ("sin", "cosh", 1, "cos", "sinh"),
    "cos": ("cos", "cosh", -1, "sin", "sinh"),
    "sinh": ("sinh", "cos", 1, "cosh", "sin"),
    "cosh": ("cosh", "cos", 1, "sinh", "sin"),
}
"""For each function F, the (f, g, sign, h, k) with F(a + ib) = f(a) g(b) + sign · i h(a) k(b)."""
_QUOTIENTS = {"tan": ("sin", "cos"), "tanh": ("sinh", "cosh")}


class ComplexAlgebra(Algebra):
    def derivative(self, value: sp.Expr, by: int | sp.Symbol, source: str) -> sp.Expr:
        if not isinstance(value, Complex):
            return super().derivative(value, by, source)
        return joined(*(self.derivative(part, by, source) for part in value.args))

    def sum(self, terms: list[sp.Expr], source: str) -> sp.Expr:
        if not any(isinstance(term, Complex) for term in terms):
            return super().sum(terms, source)
        reals, imaginaries = zip(*map(parts_of, terms), strict=True)
        return joined(self.sum(list(reals), source), self.sum(list(imaginaries), source))

    def product(self, left: sp.Expr, right: sp.Expr, source: str) -> sp.Expr:
        if not (isinstance(left, Complex) or isinstance(right, Complex)):
            return super().product(left, right, source)
        a, b = parts_of(left)
        c, d = parts_of(right)
        real = self.sum([self.product(a, c, source), -self.product(b, d, source)], source)
        imaginary = self.sum([self.product(a, d, source), self.product(b, c, source)], source)
        return joined(real, imaginary)

    def quotient(self, left: sp.Expr, right: sp.Expr, source: str) -> sp.Expr:
        if not isinstance(right, Complex):
            return super().quotient(left, right, source)
        real, imaginary = right.args
        numerator = self.product(left, Complex(real, -imaginary), source)
        return self.quotient(numerator, self._squared_modulus(right, source), source)

    def power(self, base: sp.Expr, exponent: sp.Expr, source: str) -> sp.Expr:
        if not (isinstance(base, Complex) or isinstance(exponent, Complex)):
            return super().power(base, exponent, source)
        if not (exponent.is_Integer and abs(exponent) <= MAX_EXPONENT):
            return self.call("exp", self.product(exponent, self.call("log", base, source), source), source)
        result = sp.S.One
        for _ in range(abs(int(exponent))):
            result = self.product(result, base, source)
        return result if exponent >= 0 else self.quotient(sp.S.One, result, source)

    def call(self, name: str, argument: sp.Expr, source: str) -> sp.Expr:
        if not isinstance(argument, Complex):
            return super().call(name, argument, source)
        if name == "sqrt":
            return self.power(argument, sp.S.Half, source)
        if name in ("log", "ln"):
            return self._logarithm(argument, source)
        if name in _QUOTIENTS:
            above, below = (self.call(function, argument, source) for function in _QUOTIENTS[name])
            return self.quotient(above, below, source)
        if name not in _SEPARATED:
            raise _needs_real(source)
        f, g, sign, h, k = _SEPARATED[name]
        a, b = argument.args
        real = self.product(self.call(f, a, source), self.call(g, b, source), source)
        imaginary = self.product(self.call(h, a, source), self.call(k, b, source), source)
        return joined(real, sign * imaginary)

    def special(self, function: type[SpecialBase], arguments: list[sp.Expr], source: str) -> sp.Expr:
        if not any(isinstance(argument, Complex) for argument in arguments):
            return super().special(function, arguments, source)
        if function is not Magnitude:
            raise _needs_real(source)
        return self.power(self._squared_modulus(arguments[0], source), sp.S.Half, source)

    def choice(self, switch: sp.Expr, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        a, b = parts_of(below)
        c, d = parts_of(above)
        return joined(super().choice(switch, a, c), super().choice(switch, b, d))

    def _squared_modulus(self, value: sp.Expr, source: str) -> sp.Expr:
        return self.sum([self.power(part, sp.Integer(2), source) for part in value.args], source)

    def _logarithm(self, value: sp.Expr, source: str) -> sp.Expr:
        """The principal branch."""
        real, imaginary = value.args
        size = self.call("log", self._squared_modulus(value, source), source) / 2
        return joined(size, self.special(Angle, [imaginary, real], source))


def _needs_real(source: str) -> ExpressionError:
    return ExpressionError(f"{source} needs real arguments; take them apart with re and im")
