"""The operations that mixtures need: solves, vectors over species, and derivatives by a field."""

from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp

from mms._language._operators import Operators
from mms._symbolic._complex import is_complex, joined
from mms._symbolic._matrix import Matrix
from mms._symbolic._space import Tensor, entrywise, zeros
from mms._symbolic._unrolling import BY_COFACTORS
from mms._validation import ExpressionError

MAX_LENGTH = 256
"""The most entries of a vector."""
MATRIX_OPERATORS = {"solve": 2, **dict.fromkeys(("inv", "det", "diag", "ones", "sum"), 1)}
"""With the number of values that each takes. A user's value may have the same name."""


class MatrixOperators(Operators):
    def __init__(self, matrices: Callable[[tuple[Any, ...]], Matrix], *arguments: Any) -> None:
        """`matrices` gives the same `Matrix` for the same rows, so that it is inverted once."""
        super().__init__(*arguments)
        self._matrices = matrices

    def solve(self, matrix: Tensor, right: Tensor) -> Tensor:
        """Solve along the first index of the right-hand side."""
        if right.shape[:1] != self._square("solve", matrix).shape[:1]:
            raise self._mismatch("solve needs a first index as long as the matrix's", matrix, right)
        if is_complex(right):
            return entrywise(joined, self.solve(matrix, self.re(right)), self.solve(matrix, self.im(right)))
        regular = self._regular("solve", matrix)
        columns = [regular.solve(list(column)) for column in right.reshape(len(right), -1).T]
        return self._total(np.array(columns, dtype=object).T.reshape(*right.shape, 1))

    def inv(self, matrix: Tensor) -> Tensor:
        return self._total(np.array(self._regular("inv", matrix).columns, dtype=object).T[..., None])

    def det(self, matrix: Tensor) -> Tensor:
        """A small determinant is a polynomial, which may pass through zero."""
        size = len(self._square("det", matrix))
        if size > BY_COFACTORS:
            return self._total(np.array([self._regular("det", matrix).determinant]))
        # Leibniz's formula: a signed product for each permutation of the columns.
        orders = np.array(list(permutations(range(size))))
        products = np.array([sp.LeviCivita(*order) if size > 1 else sp.S.One for order in orders.tolist()])
        for row, columns in zip(matrix, orders.T, strict=True):
            products = self._times(products, row[columns])
        return self._total(products)

    def diag(self, vector: Tensor) -> Tensor:
        self._check_cartesian("diag")
        if vector.ndim != 1:
            raise self._mismatch("diag needs a vector", vector)
        size = len(vector)
        self._check_size((size, size))
        result = zeros(size, size)
        np.fill_diagonal(result, vector)
        return result

    def ones(self, length: Tensor) -> Tensor:
        self._check_cartesian("ones")
        if length.ndim or not length.item().is_Number or float(length) not in range(1, MAX_LENGTH + 1):
            raise ExpressionError(
                f"the length in {self._source} must be a whole number from 1 to {MAX_LENGTH}"
            )
        return np.full(int(length), sp.S.One, dtype=object)

    def total(self, value: Tensor) -> Tensor:
        """The user's `sum`, over the first index."""
        self._check_cartesian("sum")
        if not value.ndim:
            raise self._mismatch("sum needs a vector or a tensor", value)
        return self._total(np.moveaxis(value, 0, -1))

    def partial(self, value: Tensor, field: Tensor, *, detail: str) -> Tensor:
        """The derivative by each entry of a named value, whose indices come last."""
        self._check_size(value.shape + field.shape)
        if is_complex(field):
            raise ExpressionError(f"{self._source} differentiates by {detail}, which must be real for that")
        spread = value.reshape(value.shape + (1,) * field.ndim)
        return entrywise(
            lambda entry, q: self._derivative(entry, q) if q.is_Symbol else sp.S.Zero, spread, field
        )

    def _regular(self, name: str, matrix: Tensor) -> Matrix:
        if is_complex(matrix):
            raise ExpressionError(f"the matrix in {self._source} must be real")
        rows = tuple(map(tuple, self._square(name, matrix)))
        return self._algebra.regular(self._matrices(rows), self._source)
