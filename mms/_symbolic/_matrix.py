"""Solves and determinants, as named values whose derivatives go through the solve."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
import sympy as sp

from mms._symbolic._arithmetic import dot, total
from mms._symbolic._inverse import Element, Inversion, inverse_bounds, inverse_values
from mms._symbolic._program import Program, Slope


class Matrix:
    """A square matrix A. No formula for its inverse is ever differentiated."""

    def __init__(self, program: Program, rows: Sequence[Sequence[sp.Expr]]) -> None:
        self._program = program
        self._size = len(rows)
        entries = list(chain.from_iterable(rows))
        self._constant = not any(entry.free_symbols for entry in entries)
        results = self._as_numbers(entries) if self._constant else self._as_steps(rows)
        *inverse, self.determinant, self.condition = results
        self._inverse = self._square(inverse)

    @staticmethod
    def _as_numbers(entries: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The entries of the inverse by rows, the determinant and the condition number."""
        numbers = [np.float64(entry) for entry in entries]
        with np.errstate(all="ignore"):
            _, upper_bounds = inverse_bounds([(number, number) for number in numbers])
            results = [*inverse_values(*numbers), upper_bounds[-1]]
        return [sp.Float(result) if result else sp.S.Zero for result in results]

    def _as_steps(self, rows: Sequence[Sequence[sp.Expr]]) -> list[sp.Expr]:
        """The same as `_as_numbers`, for a matrix that varies."""
        define = self._program.define
        size = self._size
        k = len(self._program) + 1
        named = []
        for i, j in np.ndindex(size, size):
            named.append(
                define(f"matrix_{k}_{i + 1}_{j + 1}", rows[i][j], f"(M_{{{k}}})_{{{i + 1},{j + 1}}}")
            )
        self._rows = self._square(named)
        inversion = define(f"inverse_{k}", Inversion(*named), f"M_{{{k}}}")

        def element(place: int) -> Element:
            return Element(inversion, sp.Integer(place))

        # The inverse is a polynomial in A, so it is zero where no power of A has an entry.
        pattern = np.array(rows, dtype=bool) | np.eye(size, dtype=bool)
        inverse = [sp.S.Zero] * size**2
        for i, j in np.argwhere(np.linalg.matrix_power(pattern, size)).tolist():
            latex = f"(M_{{{k}}}^{{-1}})_{{{i + 1},{j + 1}}}"
            inverse[i * size + j] = define(f"{inversion}_{i + 1}_{j + 1}", element(i * size + j), latex)
        determinant = define(f"{inversion}_det", element(size**2), f"|M_{{{k}}}|")
        self._program.set_rule([determinant], named, self._slope_of_determinant)
        return [*inverse, determinant, element(size**2 + 1)]

    def solve(self, right: Sequence[sp.Expr]) -> list[sp.Expr]:
        """X = A⁻¹ b, whose derivative is A⁻¹ (db − dA X)."""
        program = self._program
        right = [b if b.is_Atom or not b.free_symbols else program.temporary(b) for b in right]
        values = [dot(row, right) for row in self._inverse]
        if self._constant or not any(right):
            return values
        result = [program.temporary(value) if value else value for value in values]

        def slopes(slope: Slope) -> list[sp.Expr]:
            negated = [-x for x in result]
            changes = []
            for b, row in zip(right, self._rows, strict=True):
                changes.append(total([slope(b), dot([slope(a) for a in row], negated)]))
            return [dx for dx, x in zip(self.solve(changes), result, strict=True) if x]

        program.set_rule([x for x in result if x], [*right, *chain.from_iterable(self._rows)], slopes)
        return result

    @cached_property
    def columns(self) -> list[list[sp.Expr]]:
        """The columns of the inverse."""
        return [self.solve(unit) for unit in sp.eye(self._size).tolist()]

    def _slope_of_determinant(self, slope: Slope) -> list[sp.Expr]:
        """Jacobi's formula, det(A) tr(A⁻¹ dA)."""
        diagonal = []
        for row, column in zip(self._rows, self.columns, strict=True):
            diagonal.append(dot([slope(a) for a in row], column))
        trace = self._program.temporary(total(diagonal))
        return [self._program.temporary(self.determinant * trace)]

    def _square(self, flat: Sequence[sp.Expr]) -> list[Sequence[sp.Expr]]:
        return [flat[start : start + self._size] for start in range(0, len(flat), self._size)]
