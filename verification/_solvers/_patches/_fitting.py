"""Fit values at scattered points with polynomials of several degrees at once, by weighted least squares."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpotrf

from verification._arrays import Array, in_unit_cube
from verification._solvers._patches._polynomials import count, exponents, window

_CHUNK = 2048
"""Points per pass, few enough for their tables to stay in the processor's cache."""
_LEAST_PIVOT = 1e-12
"""The share of its square norm that a polynomial must keep beside earlier ones, for points to fix it."""


class Fit:
    """The normal equations on one box. Those of a lower degree are their leading block."""

    def __init__(
        self,
        points: Array,
        weights: Array,
        values: Array,
        box: Array,
        degree: int,
        reach: Array | None = None,
    ) -> None:
        """`values` has a row for each point, and a column for each function to fit.

        The window lies on the box, or on a `reach` that goes beyond a wall.
        """
        reach = box if reach is None else reach
        self._dimension = len(box)
        inside = _within(points, reach)
        self._number = len(inside)
        self._offset = values[inside[0]] if len(inside) else np.zeros(values.shape[1])
        sums = np.zeros((2 * degree + 1,) * len(box))
        self._right = np.zeros((count(len(box), degree), values.shape[1]))
        self.count = 0.0
        """The number of points, each of which counts by the window there."""
        for start in range(0, len(inside), _CHUNK):
            chunk = inside[start : start + _CHUNK]
            shares = window(in_unit_cube(points[chunk], reach))
            tables = _tables(in_unit_cube(points[chunk], box), 2 * degree)
            self.count += shares.sum()
            shares *= weights[chunk]
            sums += _sums(tables, shares)
            # Without the offset, a large constant would cost the derivatives their last digits.
            self._right += _projections(tables[:, : degree + 1], shares * (values[chunk] - self._offset).T)
        self.mass = float(sums.flat[0])
        gram = sums.ravel()[_product_places(len(box), degree)].mean(axis=0)
        self.factor, failed_at = dpotrf(gram, lower=True)
        kept = np.diag(self.factor) ** 2 > _LEAST_PIVOT * np.diag(gram)
        if failed_at:
            kept[failed_at - 1 :] = False
        self._fixed = int(np.cumprod(kept).sum())

    def supports(self, degree: int) -> bool:
        """Whether the points fix a polynomial of this degree."""
        return count(self._dimension, degree) <= min(self._fixed, self._number)

    def coefficients(self, degree: int) -> Array:
        """Those of each column, or NaN. Coefficients beyond the degree are 0."""
        if not self.supports(degree):
            return np.full_like(self._right, np.nan)
        size = count(self._dimension, degree)
        found = np.zeros_like(self._right)
        found[:size] = cho_solve((self.factor[:size, :size], True), self._right[:size], check_finite=False)
        found[0] += self._offset
        return found


def _within(points: Array, box: Array) -> Any:
    inside = np.ones(len(points), dtype=bool)
    for column, (low, high) in zip(points.T, box, strict=True):
        inside &= (column > low) & (column < high)
    return np.flatnonzero(inside)


def _tables(points: Array, degree: int) -> Array:
    """Chebyshev's polynomials of each coordinate, with the axes (coordinate, degree, point)."""
    return np.stack([np.polynomial.chebyshev.chebvander(column, degree).T for column in points.T])


def _sums(tables: Array, weights: Array) -> Array:
    """The weighted sum of each product of polynomials, by its degree in each coordinate.

    Sums of a total degree above that of the tables are not needed, and may be left at 0.
    """
    first, *others = tables
    if not others:
        return first @ weights
    if len(others) == 1:
        return (first * weights) @ others[0].T
    sums = np.zeros((len(first),) * len(tables))
    for degree, row in enumerate(first):
        left = len(first) - degree
        sums[degree, :left, :left] = _sums(tables[1:, :left], row * weights)
    return sums


def _projections(tables: Array, weighted: Array) -> Array:
    """The sum of each polynomial times each row of weighted values."""
    degrees = exponents(len(tables), tables.shape[1] - 1)
    if len(weighted) < tables.shape[1]:
        return np.column_stack([_sums(tables, row)[tuple(degrees.T)] for row in weighted])
    polynomials = np.prod([table[own] for table, own in zip(tables, degrees.T, strict=True)], axis=0)
    return polynomials @ weighted.T


@cache
def _product_places(dimension: int, degree: int) -> Any:
    """The places of the sums whose mean is each entry of the Gram matrix, as 2 T_a T_b = T_(a+b) + T_|a−b|.

    That takes far fewer operations for each point than the products themselves.
    """
    degrees = exponents(dimension, degree)
    shape = (2 * degree + 1,) * dimension
    places = []
    for signs in product((1, -1), repeat=dimension):
        combined = np.abs(degrees[:, None] + np.array(signs) * degrees)
        places.append(np.ravel_multi_index(tuple(np.moveaxis(combined, -1, 0)), shape))
    return np.array(places)
