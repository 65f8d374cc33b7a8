"""The condensed matrix on Θ: its numbering, its assembly from cell matrices, and its factors."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sosm._discretization._spaces import Spaces
from sosm._firedrake import PETSc
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import CellUnknowns
from sosm._solvers._linear._cholmod import DefiniteFactors
from sosm._solvers._linear._mumps import Factors

_MU = 0
_P = 1
_SPARE = 20
"""The percentage by which MUMPS's workspace starts above its estimate."""
_LEAST_PIVOT = 1e-5
"""As a share of its column. MUMPS's 0.01 triples the work, for digits that later corrections restore."""


class SchurComplement:
    """The condensed matrix and its factors. Each rank holds its unknowns of μ, p and a third field.

    Node `pin` of μ and node 0 of p are pinned.
    """

    def __init__(
        self,
        spaces: Spaces,
        unknowns: Sequence[CellUnknowns],
        jumps: Any,
        *,
        symmetric: bool,
        pivoting: bool,
        pin: int,
        definite: bool = True,
    ) -> None:
        """`jumps` is None, or a PETSc matrix to add to the block of p."""
        comm = spaces.mesh.comm
        self._unknowns = unknowns
        self._symmetric = symmetric
        self._pivoting = pivoting
        self._definite = definite
        # By rank and field: how many unknowns there are, where they start here, and where they end in the
        # field's own numbering.
        sizes = np.array(comm.allgather([field.size for field in unknowns]))
        starts = np.cumsum(sizes).reshape(sizes.shape) - sizes
        ends = np.cumsum(sizes, axis=0)

        def number(field: int, indices: Any) -> Any:
            """Global indices here, from those of one field."""
            ranks = np.searchsorted(ends[:, field], indices, side="right")
            return (indices + (starts - ends + sizes)[ranks, field]).astype(PETSc.IntType)

        self._start = int(starts[comm.rank, 0])
        self.size = int(sizes[comm.rank].sum())
        n = spaces.species
        pinned = np.concatenate([number(_MU, n * pin + np.arange(n)), number(_P, np.arange(1))])
        self._pinned = pinned[(pinned >= self._start) & (pinned < self._start + self.size)]
        self._indices = np.concatenate([number(k, field.indices) for k, field in enumerate(unknowns)], axis=1)

        # The jumps as compressed rows of this matrix, without the pinned rows and columns.
        lengths = np.zeros(self.size, dtype=PETSc.IntType)
        columns = np.empty(0, dtype=PETSc.IntType)
        values = np.empty(0)
        if jumps is not None:
            offsets, columns, values = jumps.getValuesCSR()
            first = int(starts[comm.rank, _P]) - self._start
            lengths[first : first + len(offsets) - 1] = np.diff(offsets)
            rows = self._start + np.arange(self.size).repeat(lengths)
            values[np.isin(rows, pinned)] = 0
            columns = number(_P, columns)
            columns[np.isin(columns, pinned)] = -1
        self._jumps = np.append(0, lengths.cumsum()).astype(PETSc.IntType), columns, values
        self._matrix = self._allocate(comm, lengths)
        # PETSc ignores negative indices.
        self._indices[np.isin(self._indices, pinned)] = -1
        self._solver: Any = None

    def factor(self, cells: Iterable[tuple[slice, Array]]) -> None:
        """Add up the cell matrices, which come in batches, and factor the sum."""
        matrix = self._matrix
        if self._solver is not None:
            matrix.zeroEntries()
        for batch, values in cells:
            indices = self._indices[batch]
            matrix.setValuesRCV(indices, indices, values.reshape(len(values), -1), addv=True)
        matrix.setValuesCSR(*self._jumps, addv=True)
        for index in self._pinned:
            matrix.setValue(index, index, 1.0, addv=True)
        matrix.assemble()
        if self._solver is None:
            # A copy has no spare room, which matters most now, as the factors are about to be allocated.
            self._matrix = matrix.duplicate(copy=True)
            matrix.destroy()
            self._solver = self._new_factors()
        self._solver.factor()

    def solve(self, rhs: Array, loads: Array) -> tuple[Array, Array]:
        """For this vector plus a row of loads from each cell, the solution as a vector and as such rows."""
        fields = self._unknowns
        parts = np.split(loads, np.cumsum([field.indices.shape[1] for field in fields[:-1]]), axis=1)
        rhs = rhs + np.concatenate([field.sum(part) for field, part in zip(fields, parts, strict=True)])
        rhs[self._pinned - self._start] = 0
        solution = self._solver.solve(rhs)
        parts = np.split(solution, np.cumsum([field.size for field in fields[:-1]]))
        return solution, np.hstack([field.gather(part) for field, part in zip(fields, parts, strict=True)])

    def _new_factors(self) -> Factors:
        if self._symmetric and self._definite:
            return DefiniteFactors(self._matrix, _SPARE)
        kind = "cholesky" if self._symmetric else "lu"
        return Factors(self._matrix, kind, _SPARE, threshold=_LEAST_PIVOT if self._pivoting else 0.0)

    def _allocate(self, comm: Any, more: Any) -> Any:
        """An empty matrix, with room in each row for what every cell adds to it, and this much more."""
        width = self._indices.shape[1]
        rows = np.sort(self._indices, axis=1)
        # A symmetric matrix keeps only its upper triangle.
        added = np.arange(width, 0, -1) if self._symmetric else width
        counts = PETSc.Vec().createMPI((self.size, None), comm=comm)
        counts.setValues(rows.ravel(), (np.zeros(rows.shape) + added).ravel(), addv=True)
        counts.assemble()
        room = counts.array_r.astype(PETSc.IntType) + more
        total = counts.getSize()
        matrix = PETSc.Mat().create(comm=comm)
        matrix.setSizes(((self.size, total), (self.size, total)), bsize=1)
        matrix.setType("sbaij" if self._symmetric else "aij")
        matrix.setPreallocationNNZ((np.minimum(room, self.size), np.minimum(room, total - self.size)))
        if self._symmetric:
            matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return matrix
