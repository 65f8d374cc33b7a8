"""Chebyshev polynomials on the cube [−1, 1]^d, and the points at which a residual is tested there."""

from functools import cache
from itertools import product
from math import comb
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander
from scipy.special import roots_jacobi

from verification._arrays import Array

_WINDOW_POWER = 3
_NODES = {1: 24, 2: 12, 3: 8, 4: 6}
"""By the number of coordinates, time among them, the test points along each."""
_TEST_DEGREES = {1: 4, 2: 3, 3: 2, 4: 2}


def window(points: Array) -> Array:
    """The weight Π(1 − s²)³ of each point. It keeps the sides of a patch out of the fit's derivatives."""
    return np.prod(1 - points**2, axis=1) ** _WINDOW_POWER


def count(dimension: int, degree: int) -> int:
    """The number of polynomials of this total degree or less."""
    return comb(degree + dimension, dimension)


@cache
def exponents(dimension: int, degree: int) -> Any:
    """The degree of each polynomial in each coordinate, in the order of rising total degree."""
    rising = sorted(product(range(degree + 1), repeat=dimension), key=sum)
    return np.array(rising[: count(dimension, degree)])


def values_at(points: Array, degree: int, orders: tuple[int, ...] | None = None) -> Array:
    """A derivative of each polynomial, by default its value, with a row for each point."""
    dimension = points.shape[1]
    values = np.ones((len(points), count(dimension, degree)))
    for axis, order in enumerate(orders or (0,) * dimension):
        slopes = chebder(np.eye(degree + 1), order)
        table = chebvander(points[:, axis], len(slopes) - 1) @ slopes
        values *= table[:, exponents(dimension, degree)[:, axis]]
    return values


@cache
def nodes(dimension: int, timed: bool) -> tuple[Array, Array]:
    """The points and weights of Gauss's rule for the window, in `dimension` of a patch's coordinates.

    A patch in time has one coordinate more, and so fewer points along each.
    """
    line, weights = line_rule(dimension + timed)
    points = np.array(list(product(line, repeat=dimension)))
    return points, np.prod(list(product(weights, repeat=dimension)), axis=1)


@cache
def line_rule(coordinates: int) -> tuple[Array, Array]:
    line, weights = roots_jacobi(_NODES[coordinates], _WINDOW_POWER, _WINDOW_POWER)
    return line, weights / weights.sum()


@cache
def values_at_nodes(dimension: int, timed: bool, degree: int, orders: tuple[int, ...]) -> Array:
    return values_at(nodes(dimension, timed)[0], degree, orders)


def tests(inside: Array, dimension: int, timed: bool) -> tuple[Array, Array, Array]:
    """The weights of a patch's test points, the test polynomials there, and their Chebyshev coefficients.

    The polynomials are orthonormal with these weights, so the length of the moments is a root mean square.
    """
    points, weights = nodes(dimension + timed, False)
    weights = weights * np.repeat(inside, len(points) // len(inside))
    weights /= weights.sum()
    plain = test_polynomials(points)
    coefficients = np.linalg.inv(np.linalg.qr(np.sqrt(weights)[:, None] * plain, mode="r"))
    return weights, plain @ coefficients, coefficients


def test_polynomials(points: Array) -> Array:
    return values_at(points, _TEST_DEGREES[points.shape[1]])
