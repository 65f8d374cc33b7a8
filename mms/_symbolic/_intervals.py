"""Bounds of an expression over many boxes at once, widened by the round-off of evaluating it."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from mms._symbolic._inverse import Element, Inversion, inverse_bounds
from mms._symbolic._special import Magnitude, SpecialBase

Interval = tuple[Any, Any]
"""Lower and upper bounds: numbers, or arrays with an entry per box. NaN means that nothing is known."""

_EPSILON = float(np.finfo(float).eps)
_INCREASING = {
    sp.exp: np.exp,
    sp.log: np.log,
    sp.sinh: np.sinh,
    sp.tanh: np.tanh,
    sp.asin: np.arcsin,
    sp.atan: np.arctan,
}
_WAVES = {sp.sin: (np.sin, np.pi / 2), sp.cos: (np.cos, 0.0)}
"""With the angle of a crest."""


def bounds(value: sp.Expr, known: Mapping[sp.Symbol, Interval]) -> Interval:
    if value.is_Symbol:
        return known[value]
    if value.is_Atom:
        number = np.float64(value)
        return number, number
    parts = [bounds(argument, known) for argument in value.args]
    if isinstance(value, Element):
        low, high = parts[0]
        place = int(value.args[1])
        return low[place], high[place]
    if isinstance(value, Inversion):
        return inverse_bounds(parts)
    if value.is_Add:
        widened = [_widened(part) for part in parts]
        return sum(low for low, _ in widened), sum(high for _, high in widened)
    if value.is_Mul:
        return _widened(reduce(_product, parts))
    if value.is_Pow:
        return _widened(_power(parts[0], float(value.exp)))
    if isinstance(value, SpecialBase):
        return _widened(value.bounds(*parts))
    return _widened(_function(value.func, parts[0]))


def _widened(interval: Interval) -> Interval:
    low, high = interval
    return low * (1 - np.copysign(_EPSILON, low)), high * (1 + np.copysign(_EPSILON, high))


def _product(left: Interval, right: Interval) -> Interval:
    # The two bounds of a number are one object, which needs only half of the products.
    left_ends = left[:1] if left[0] is left[1] else left
    corners = [a * b for a in left_ends for b in right]
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _power(base: Interval, exponent: float) -> Interval:
    low, high = Magnitude.bounds(base) if exponent % 2 == 0 else base
    if exponent > 0:
        return low**exponent, high**exponent
    pole = (low <= 0) & (high >= 0)
    return np.where(pole, -np.inf, high**exponent), np.where(pole, np.inf, low**exponent)


def _function(function: sp.FunctionClass, argument: Interval) -> Interval:
    if function is sp.cosh:
        low, high = Magnitude.bounds(argument)
        return np.cosh(low), np.cosh(high)
    low, high = argument
    if function is sp.acos:
        return np.arccos(high), np.arccos(low)
    if function in _INCREASING:
        return _INCREASING[function](low), _INCREASING[function](high)
    wave, crest = _WAVES[function]

    def reaches(angle: float) -> Any:
        return np.ceil((low - angle) / (2 * np.pi)) <= np.floor((high - angle) / (2 * np.pi))

    ends = wave(low), wave(high)
    least = np.where(reaches(crest + np.pi), -1, np.minimum(*ends))
    greatest = np.where(reaches(crest), 1, np.maximum(*ends))
    return least, greatest
