"""A complex value as a pair of real ones, so that bounds, derivatives and exports need only real numbers."""

from itertools import chain
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray


class Complex(sp.Expr):
    """The arguments are the real and the imaginary part. It can be added, and scaled by a real value."""

    is_commutative = True
    _op_priority = 20.0
    """SymPy leaves an operation to the operand with the higher priority."""

    def __add__(self, other: Any) -> sp.Expr:
        real, imaginary = parts_of(other)
        return joined(self.args[0] + real, self.args[1] + imaginary)

    def __mul__(self, factor: Any) -> sp.Expr:
        return joined(self.args[0] * factor, self.args[1] * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> sp.Expr:
        return self * -1

    def __sub__(self, other: Any) -> sp.Expr:
        return self + -other

    def __rsub__(self, other: Any) -> sp.Expr:
        return -self + other

    def __truediv__(self, divisor: Any) -> sp.Expr:
        return joined(self.args[0] / divisor, self.args[1] / divisor)

    def __complex__(self) -> complex:
        return complex(*map(float, self.args))


def joined(real: sp.Expr, imaginary: sp.Expr) -> sp.Expr:
    """The value with these parts, which is a real one if the imaginary part is zero."""
    return real if imaginary.is_Number and imaginary.is_zero else Complex(real, imaginary)


def parts_of(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return value.args if isinstance(value, Complex) else (value, sp.S.Zero)


def is_complex(*values: Any) -> bool:
    """Whether one of the values, or an entry of one, is complex."""
    entries = chain.from_iterable(np.array(value, object).flat for value in values)
    return any(isinstance(entry, Complex) for entry in entries)


def in_parts(tensor: NDArray[Any]) -> NDArray[Any]:
    """The tensor with a last axis for the real and the imaginary part."""
    parts = [parts_of(entry) for entry in tensor.flat]
    return np.array(parts, dtype=object).reshape(*tensor.shape, 2)


def from_parts(values: NDArray[Any]) -> NDArray[Any]:
    """Complex numbers, from an array whose last axis holds the parts."""
    return values[..., 0] + 1j * values[..., 1]
