"""An inverse as plain arithmetic, for the languages that have neither loops nor branches."""

from collections.abc import Iterable, Iterator
from itertools import count

import sympy as sp

from mms._symbolic._inverse import Element, Inversion
from mms._symbolic._listing import Assignment
from mms._symbolic._special import Magnitude, Sign

BY_COFACTORS = 3
"""Up to this size, cofactors give the shortest formulas."""


def unrolled(assignments: Iterable[Assignment]) -> Iterator[Assignment]:
    """The same assignments, with none that is an array."""
    arrays: dict[sp.Symbol, list[sp.Expr]] = {}
    for symbol, value in assignments:
        if isinstance(value, Inversion):
            elimination = _Elimination(symbol, sp.Matrix(value.size, value.size, value.args))
            yield from elimination.by_cofactors() if value.size <= BY_COFACTORS else elimination.by_rows()
            arrays[symbol] = elimination.result
        else:
            if isinstance(value, Element):
                array, place = value.args
                value = arrays[array][place]
            yield symbol, value


class _Elimination:
    """Each method yields its assignments, and leaves the elements of the `Inversion` in `result`."""

    def __init__(self, name: sp.Symbol, matrix: sp.Matrix) -> None:
        self._names = (sp.Symbol(f"{name}_step_{k}") for k in count(1))
        self._matrix = matrix
        self._pending: list[Assignment] = []
        self.result: list[sp.Expr] = []

    def by_cofactors(self) -> Iterator[Assignment]:
        adjugate = self._matrix.adjugate(method="laplace").applyfunc(self._named)
        determinant = self._named(self._matrix[0, :].dot(adjugate[:, 0]))
        self.result = [*(adjugate / determinant), determinant]
        yield from self._flushed()

    def by_rows(self) -> Iterator[Assignment]:
        """Gauss–Jordan elimination, in which adding the lower rows takes the place of swapping them.

        Each is weighted by its share of the column, so the pivot is no smaller than the column's length.
        """
        named = self._named
        size = self._matrix.rows
        rows = []
        determinant = sp.S.One
        for row, unit in zip(self._matrix.tolist(), sp.eye(size).tolist(), strict=True):
            scale = named(sp.Add(*(named(Magnitude(entry)) for entry in row)))
            rows.append([named(entry / scale) for entry in (*row, *unit)])
            determinant = named(determinant * scale)
        for k in range(size):
            length = named(sp.sqrt(sp.Add(*(row[k] ** 2 for row in rows[k:]))))
            # The sign of the pivot, with +1 for zero.
            side = named(Sign(named(Sign(rows[k][k])) + 0.5))
            weights = [1, *(named(side * row[k] / length) for row in rows[k + 1 :])]
            summed = [named(sp.Matrix(weights).dot(column)) for column in zip(*rows[k:], strict=True)]
            determinant = named(determinant * summed[k])
            top = [named(entry / summed[k]) if j > k else sp.S.Zero for j, entry in enumerate(summed)]
            for i, row in enumerate(rows):
                if i == k:
                    rows[i] = top
                else:
                    rows[i] = [named(a - row[k] * b) if b else a for a, b in zip(row, top, strict=True)]
                rows[i][k] = sp.S.Zero
            yield from self._flushed()
        right_halves = [entry for row in rows for entry in row[size:]]
        self.result = [*right_halves, determinant]

    def _named(self, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        self._pending.append((next(self._names), value))
        return self._pending[-1][0]

    def _flushed(self) -> list[Assignment]:
        pending = self._pending
        self._pending = []
        return pending
