"""The operations of an expression, applied so that SymPy's eager evaluation stays cheap and faithful.

SymPy never sees a large exact number or one function inside another, and constant powers are taken in
double precision. Each operation also records what must hold for its result to be smooth.
"""

import math

import numpy as np
import sympy as sp

from mms._language._kinks import Kinks
from mms._symbolic._arithmetic import product, total
from mms._symbolic._matrix import Matrix
from mms._symbolic._program import Program
from mms._symbolic._requirements import Condition, Requirement
from mms._symbolic._special import (
    SPECIAL,
    Angle,
    Bessel,
    BesselK,
    BesselY,
    Choice,
    Kink,
    Larger,
    Magnitude,
    SpecialBase,
)
from mms._validation import ExpressionError

MAX_EXPONENT = 64
MAX_NUMBER = 1e100
_MAX_EXACT = 10_000
"""A larger whole number, numerator or denominator becomes a float."""
_MAX_OPERAND = 20
"""An operand with more parts gets a name, so that the product rule does not multiply its size."""

_DIRECT = {
    f.__name__: f for f in (sp.sin, sp.cos, sp.asin, sp.acos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.exp)
}
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
ELEMENTARY = dict.fromkeys((*_DIRECT, "tan", "sqrt", "log", "log10", *_ALIASES), 1) | {"pow": 2}
_SYNONYMS = {"arctan2": "atan2", "fabs": "abs", "sgn": "sign"} | {f"bessel_{k}": f"bessel{k}" for k in "jyik"}
SPECIALS = SPECIAL | {synonym: SPECIAL[word] for synonym, word in _SYNONYMS.items()}
FUNCTIONS = ELEMENTARY | {name: function.arity for name, function in SPECIALS.items()}
"""With the number of arguments of each."""
CONSTANTS = {"pi": sp.pi, "e": sp.Float(math.e)}


class Algebra:
    """Operations on real scalars. `source` is the user's text for the operation, which a refusal quotes."""

    def __init__(self, program: Program, key: str, requirements: list[Requirement], kinks: Kinks) -> None:
        self._program = program
        self._key = key
        self._requirements = requirements
        self._kinks = kinks

    def derivative(self, value: sp.Expr, by: int | sp.Symbol, source: str) -> sp.Expr:
        q = self._program.variables[by] if isinstance(by, int) else by
        self._requirements += self._kinks.requirements([value], [q], self._key, source)
        return self._program.derivative(value, q)

    def regular(self, matrix: Matrix, source: str) -> Matrix:
        """The same matrix, which from now on is required to be well conditioned."""
        subject = f"the matrix in {source} is singular or ill-conditioned: its condition number"
        self._require(matrix.condition, Condition.WELL_CONDITIONED, subject, ":")
        return matrix

    def number(self, value: float, source: str) -> sp.Expr:
        if not abs(value) <= MAX_NUMBER:
            raise _too_large(source)
        return sp.Integer(int(value)) if value.is_integer() and abs(value) <= _MAX_EXACT else sp.Float(value)

    def sum(self, terms: list[sp.Expr], source: str) -> sp.Expr:
        return self._bounded(total(terms), source)

    def product(self, left: sp.Expr, right: sp.Expr, source: str) -> sp.Expr:
        return self._bounded(product(self._small(left), self._small(right)), source)

    def quotient(self, left: sp.Expr, right: sp.Expr, source: str) -> sp.Expr:
        right = self._small(right)
        self._require(right, Condition.NONZERO, f"the divisor in {source}")
        return self.product(left, 1 / right, source)

    def power(self, base: sp.Expr, exponent: sp.Expr, source: str) -> sp.Expr:
        if exponent.free_symbols:
            self._require(base, Condition.POSITIVE, f"the base of {source}")
            logarithm = self._apply(sp.log, base, source)
            return self.call("exp", self.product(exponent, logarithm, source), source)
        order = float(exponent)
        if not base.free_symbols:
            return self._constant_power(float(base), order, source)
        if abs(order) > MAX_EXPONENT:
            raise _exponent_too_large(order, source)
        if order.is_integer():
            base = self._small(base)
            exponent = sp.Integer(int(order))
            if order < 0:
                self._require(base, Condition.NONZERO, f"the base of {source}")
        else:
            base = self._flat(base) if base.is_Add or base.is_Symbol else self._program.temporary(base)
            condition = Condition.POSITIVE if order < 0 else Condition.NOT_NEGATIVE
            self._require(base, condition, f"the base of {source}")
            self._kinks.sources.setdefault(base, source)
            exponent = exponent if exponent.is_Rational else sp.Float(order)
        return self._bounded(base**exponent, source)

    def call(self, name: str, argument: sp.Expr, source: str) -> sp.Expr:
        name = _ALIASES.get(name, name)
        if name == "sqrt":
            return self.power(argument, sp.S.Half, source)
        argument = self._flat(argument)
        if name == "tan":
            sine = self._apply(sp.sin, argument, source)
            cosine = self._apply(sp.cos, argument, source)
            return self.quotient(sine, cosine, f"{source}, a sine over a cosine,")
        if name in ("log", "log10"):
            self._require(argument, Condition.POSITIVE, f"the argument of {source}")
            logarithm = self._apply(sp.log, argument, source)
            return logarithm if name == "log" else logarithm / math.log(10)
        if name in ("asin", "acos"):
            self._require(argument, Condition.INSIDE_UNIT, f"the argument of {source}")
        if name == "exp" and argument.is_Add and any(term.is_number for term in argument.args):
            # SymPy would split exp(a + 800.0) into two factors, of which one overflows.
            argument = self._program.temporary(argument)
        return self._apply(_DIRECT[name], argument, source)

    def special(self, function: type[SpecialBase], arguments: list[sp.Expr], source: str) -> sp.Expr:
        # Fortran's functions take no whole numbers.
        arguments = [self._flat(a) if a.free_symbols else sp.Float(float(a)) for a in arguments]
        if issubclass(function, Bessel):
            if arguments[0].free_symbols or float(arguments[0]) not in range(MAX_EXPONENT + 1):
                raise ExpressionError(
                    f"the order in {source} comes first, and must be a whole number from 0 to {MAX_EXPONENT}"
                )
            arguments[0] = sp.Integer(int(arguments[0]))
        if function in (BesselY, BesselK):
            self._require(arguments[1], Condition.POSITIVE, f"the argument of {source}")
        if not any(argument.free_symbols for argument in arguments):
            with np.errstate(all="ignore"):
                return self.number(float(function.numeric(*map(float, arguments))), source)
        if function is Angle:
            cut = "its branch cut, where the first argument is 0 and the second is not positive,"
            distance = Larger(Magnitude(arguments[0]), arguments[1])
            self._require(distance, Condition.POSITIVE, f"the distance of {source} from {cut}")
        call = function(*arguments)
        if isinstance(call, Kink):
            self._kinks.sources.setdefault(call, source)
        return call

    def choice(self, switch: sp.Expr, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        return Choice(*map(self._flat, (switch, below, above)))

    def _apply(self, function: sp.FunctionClass, argument: sp.Expr, source: str) -> sp.Expr:
        if argument.free_symbols:
            # SymPy takes a millisecond to find that the exponential of a flat argument stays as it is.
            return function(self._flat(argument), evaluate=function is not sp.exp)
        try:
            value = getattr(math, function.__name__)(float(argument))
        except OverflowError:
            raise _too_large(source) from None
        # sin(pi) is 0, not 1e-16.
        return sp.S.Zero if abs(value) < 1e-6 and function(argument) == 0 else self.number(value, source)

    def _constant_power(self, base: float, order: float, source: str) -> sp.Expr:
        try:
            value = math.pow(base, order)
        except OverflowError:
            raise _too_large(source) from None
        except ValueError:
            raise ExpressionError(f"{source} is not a real number") from None
        return self.number(value, source)

    def _require(
        self, value: sp.Expr, condition: Condition, subject: str, fault: str = " is not smooth on the domain:"
    ) -> None:
        if value.free_symbols:
            subject = f"{self._key}{fault} {subject}"
            self._requirements.append(Requirement(value, condition, subject))
        elif not condition.holds(float(value), float(value)):
            raise ExpressionError(f"{subject} must be {condition.value}, but is {float(value):g}")

    def _small(self, value: sp.Expr) -> sp.Expr:
        """The value, or a name for it if it has many parts."""
        if len(_parts(value)) <= _MAX_OPERAND:
            return value
        return self._program.temporary(value) if value.free_symbols else sp.Float(float(value))

    def _flat(self, value: sp.Expr) -> sp.Expr:
        """The value, or a name for it if it has many parts or calls a function."""
        return self._program.temporary(value) if value.atoms(sp.Function) else self._small(value)

    def _bounded(self, value: sp.Expr, source: str) -> sp.Expr:
        """The value, with floats for its long fractions. A huge number or exponent in it is refused."""
        parts = _parts(value)
        numbers = [part for part in parts if part.is_Number]
        varies = any(part.is_Symbol for part in parts)
        constants = numbers if varies else [value]
        if any(abs(float(constant)) > MAX_NUMBER for constant in constants):
            raise _too_large(source)
        for power in parts:
            if power.is_Pow and abs(float(power.exp)) > MAX_EXPONENT:
                raise _exponent_too_large(float(power.exp), source)
        long = [n for n in numbers if n.is_Rational and max(abs(n.p), n.q) > _MAX_EXACT]
        return value.xreplace({n: sp.Float(float(n)) for n in long}) if long else value


def _parts(value: sp.Expr) -> list[sp.Expr]:
    """The value and all that it is made of."""
    parts = [value]
    for part in parts:
        parts.extend(part.args)
    return parts


def _too_large(source: str) -> ExpressionError:
    return ExpressionError(f"{source} is too large; the maximum for a number is {MAX_NUMBER:g}")


def _exponent_too_large(order: float, source: str) -> ExpressionError:
    return ExpressionError(f"{source} has the exponent {order:g}, and the maximum is {MAX_EXPONENT}")
