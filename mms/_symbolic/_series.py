"""Laurent series in the first coordinate r, as it falls to zero."""

import math
from functools import cache

import numpy as np
import sympy as sp

from mms._symbolic._inverse import Element, Inversion
from mms._symbolic._program import Program
from mms._symbolic._requirements import Enclosure
from mms._symbolic._special import Bessel, Choice, Magnitude, Sign
from mms._validation import Array, ExpressionError

_MAX_TERMS = 50_000
_ROUND_OFF = 1e-14
_MAX_ZEROS = 16
"""How many coefficients are tried in the search for the first one that is not zero."""


def onto_axis(events: Array) -> Array:
    """The same rows of the variables, with r = 0."""
    return np.column_stack([np.zeros(len(events)), events[:, 1:]])


class LaurentSeries:
    """The coefficients are named values of `program`, and depend on the other variables.

    Each is derived when it is first needed. A value without such a series raises `ExpressionError`.
    """

    def __init__(self, program: Program, events: Array) -> None:
        """A value counts as zero if it is round-off at all these rows of the variables, moved to r = 0."""
        self.program = Program(program.steps, program.variables, _MAX_TERMS)
        self._off_axis = Enclosure(self.program, events)
        self._on_axis = Enclosure(self.program, onto_axis(events))
        self._r = program.variables[0]
        self._steps: dict[sp.Symbol, sp.Expr] = {self._r: self._r}
        """The formula of each name that depends on r."""
        self._singular: set[sp.Symbol] = set()
        """The names that divide by zero at r = 0."""
        # The recurrences ask for the same values many times.
        self.vanishes = cache(self._vanishes)
        self._start = cache(self._lowest_power)
        self._coefficient = cache(lambda value, n: self._named(self._derive(value, n)))
        self._inverse_at_zero = cache(self._invert_at_zero)
        self._change = cache(self._relative_change)
        for step in program.steps:
            if self._varies(step.value):
                self._steps[step.symbol] = step.value
                if self.divides_by_zero(step.value):
                    self._singular.add(step.symbol)

    def divides_by_zero(self, value: sp.Expr) -> bool:
        divisors = (power.base for power in value.atoms(sp.Pow) if power.exp < 0)
        return bool(value.free_symbols & self._singular) or any(map(self.vanishes, divisors))

    def limit(self, value: sp.Expr) -> sp.Expr:
        """The value as r falls to zero."""
        for n in range(self._start(value), 0):
            pole = self._coefficient(value, n)
            if not self.vanishes(pole):
                # Constants that were added up before, such as 0.1*6 - 0.6, leave a pole of their round-off.
                part, _ = self._off_axis.bounds(pole * self._r**n / value)
                if not np.median(np.abs(part)) < _ROUND_OFF:
                    raise ExpressionError("it has a pole")
        return self._coefficient(value, 0)

    def leading(self, value: sp.Expr) -> tuple[int, sp.Expr]:
        """The power and the coefficient of the first term that is not zero."""
        for n in range(self._start(value), self._start(value) + _MAX_ZEROS):
            coefficient = self._coefficient(value, n)
            if not self.vanishes(coefficient):
                return n, coefficient
        raise ExpressionError("it has no leading term")

    def _vanishes(self, value: sp.Expr) -> bool:
        low, high = self._on_axis.bounds(value)
        return bool(np.isfinite([low, high]).all() and (np.abs(low) <= 10 * (high - low)).all())

    def _varies(self, value: sp.Expr) -> bool:
        return any(symbol in self._steps for symbol in value.free_symbols)

    def _named(self, value: sp.Expr) -> sp.Expr:
        if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
            raise ExpressionError("it is not finite")
        # SymPy would add up floats at once, and hide that what is left of them is round-off.
        return value if value.is_Atom and not value.is_Float else self.program.temporary(value)

    def _is_product(self, value: sp.Expr) -> bool:
        return bool(value.is_Mul or (value.is_Pow and value.exp.is_Integer and value.exp > 0))

    def _two_factors(self, product: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if product.is_Mul:
            return product.as_two_terms()
        return product.base ** (product.exp // 2), product.base ** ((product.exp + 1) // 2)

    def _lowest_power(self, value: sp.Expr) -> int:
        """An n for which value / rⁿ is bounded."""
        if value == self._r:
            return 1
        if not self._varies(value):
            return 0
        if value.is_Symbol:
            return self._start(self._steps[value])
        if value.is_Add:
            return min(map(self._start, value.args))
        if self._is_product(value):
            return sum(map(self._start, self._two_factors(value)))
        if value.is_Pow:
            return math.floor(self.leading(value.base)[0] * float(value.exp))
        if isinstance(value, Magnitude):
            return self._start(value.switch)
        if isinstance(value, Element):
            return 0
        if isinstance(value, Choice):
            return min(map(self._start, self._branches(value)))
        if not np.isfinite(self._off_axis.bounds(self._named(self._at_zero(value)))).all():
            raise ExpressionError("it is not finite")
        return 0

    def _branches(self, choice: Choice) -> tuple[sp.Expr, sp.Expr]:
        """The values of an `if` on the axis. If only one is chosen there, it stands for both."""
        switch, below, above = choice.args
        low, high = self._on_axis.bounds(switch)
        if (low >= 0).all():
            return above, above
        if (high < 0).all():
            return below, below
        return below, above

    def _at_zero(self, call: sp.Function) -> sp.Expr:
        if isinstance(call, Sign):
            return Sign(self.program.temporary(self.leading(call.switch)[1]))
        limits = [self.limit(argument) for argument in call.args]
        exact = call.func(*limits)
        if exact.is_Rational:
            return exact
        # Not every language reads sin(1), or the E that SymPy makes of exp(1).
        if isinstance(call, Bessel):
            order, argument = limits
            return call.func(order, self.program.temporary(argument))
        return call.func(*map(self.program.temporary, limits))

    def _derive(self, value: sp.Expr, n: int) -> sp.Expr:
        """The coefficient of rⁿ."""
        of = self._coefficient
        start = self._start
        if n < start(value):
            return sp.S.Zero
        if value == self._r:
            return sp.S.One if n == 1 else sp.S.Zero
        if not self._varies(value):
            return sp.S.Zero if n else value
        if value.is_Symbol:
            return of(self._steps[value], n)
        if value.is_Add:
            return sp.Add(*(of(term, n) for term in value.args))
        if self._is_product(value):
            a, b = self._two_factors(value)
            return sp.Add(*(of(a, k) * of(b, n - k) for k in range(start(a), n - start(b) + 1)))
        if value.is_Pow:
            return self._of_power(value, n)
        if isinstance(value, Element):
            return self._of_element(value, n)
        if isinstance(value, Choice):
            return Choice(of(value.args[0], 0), *(of(branch, n) for branch in self._branches(value)))
        if isinstance(value, Magnitude):
            return of(Sign(value.switch), 0) * of(value.switch, n)
        if n == 0:
            return self._at_zero(value)
        # The chain rule, f′ = Σ ∂f/∂a a′, in the coefficients of rⁿ⁻¹.
        terms = []
        for i, a in enumerate(value.args, 1):
            slope = value.fdiff(i)
            terms += [k * of(a, k) * of(slope, n - k) for k in range(1, n - start(slope) + 1)]
        return sp.Add(*terms) / n

    def _of_power(self, value: sp.Pow, n: int) -> sp.Expr:
        """For f = aᵖ, the recurrence that a f′ = p a′ f gives."""
        order, first = self.leading(value.base)
        m = n - self._start(value)
        if order * float(value.exp) != self._start(value):
            if m:
                raise ExpressionError("it has a fractional power of r")
            return sp.S.Zero
        if not m:
            return first**value.exp
        of = self._coefficient
        base, p = value.args
        terms = ((k * p + k - m) * of(base, order + k) * of(value, n - k) for k in range(1, m + 1))
        return sp.Add(*terms) / (m * first)

    def _invert_at_zero(self, name: sp.Symbol) -> sp.Symbol:
        return self.program.temporary(Inversion(*map(self.limit, self._steps[name].args)))

    def _of_element(self, value: Element, n: int) -> sp.Expr:
        """For W = A⁻¹ and P = r A′ W, the recurrences that r W′ = −W P and r det′ = det tr P give."""
        name, place = value.args
        if not n:
            return Element(self._inverse_at_zero(name), place)
        of = self._coefficient
        size = self._steps[name].size
        i, j = divmod(int(place), size)
        is_determinant = i == size
        terms = []
        for m in range(size):
            for k in range(1, n + 1):
                if is_determinant:
                    terms.append(of(value, n - k) * self._change(name, m, m, k))
                else:
                    w = Element(name, sp.Integer(i * size + m))
                    terms.append(of(w, n - k) * self._change(name, m, j, k))
        return sp.Add(*terms) / n if is_determinant else -sp.Add(*terms) / n

    def _relative_change(self, name: sp.Symbol, i: int, j: int, n: int) -> sp.Expr:
        """The coefficient of rⁿ in P_ij."""
        of = self._coefficient
        matrix = self._steps[name]
        terms = []
        for m in range(matrix.size):
            a = matrix.args[i * matrix.size + m]
            w = Element(name, sp.Integer(m * matrix.size + j))
            terms += [k * of(a, k) * of(w, n - k) for k in range(1, n + 1)]
        return self._named(sp.Add(*terms))
