"""The condensed matrix on Θ: its numbering, its assembly from cell matrices, and its factors."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sosm._firedrake import PETSc
from sosm._mixture import Array
from sosm._mumps import apply, factorize, mumps
from sosm._spaces import THETA, Spaces


class SchurComplement:
    """Each rank holds its unknowns of μ, p and τ in turn. The first node of μ and of p is pinned."""

    def __init__(self, spaces: Spaces, symmetric: bool) -> None:
        self._comm, self._symmetric = spaces.mesh.comm, symmetric
        sizes = np.array(
            self._comm.allgather([spaces.of[name].dof_dset.layout_vec.local_size for name in THETA])
        )
        starts = (np.cumsum(sizes) - sizes.ravel()).reshape(sizes.shape)
        ends = np.cumsum(sizes, axis=0)
        self._ends = dict(zip(THETA, ends.T, strict=True))
        self._offsets = dict(zip(THETA, (starts - ends + sizes).T, strict=True))
        self._start, self.size = int(starts[self._comm.rank, 0]), int(sizes[self._comm.rank].sum())
        self._pinned = np.concatenate(
            [self._number(f, np.arange(spaces.of[f].block_size)) for f in ("mu", "p")]
        )
        self._own_pinned = self._pinned[
            (self._pinned >= self._start) & (self._pinned < self._start + self.size)
        ]
        self._matrix: Any = None
        self._solver: Any = None

    def factor(
        self, columns: Mapping[str, Any], cells: Iterable[tuple[slice, Array]], compliance: Any
    ) -> None:
        """Add up the cell matrices, which come in batches, and the matrix of Λ; then factor the sum.

        `columns` gives each cell's unknowns in the numbering of each field.
        """
        indices = np.concatenate([self._number(name, columns[name]) for name in THETA], axis=1)
        if self._matrix is None:
            self._matrix = self._allocate(indices)
        else:
            self._matrix.zeroEntries()
        matrix = self._matrix
        # PETSc ignores negative indices.
        indices[np.isin(indices, self._pinned)] = -1
        for batch, values in cells:
            matrix.setValuesRCV(indices[batch], indices[batch], values.reshape(len(values), -1), addv=True)
        starts, stress_columns, values = compliance.getValuesCSR()
        rows = self._number("tau", np.arange(*compliance.getOwnershipRange()))
        matrix.setValuesIJV(starts, self._number("tau", stress_columns), values, True, rows)
        for index in self._own_pinned:
            matrix.setValue(index, index, 1.0, addv=True)
        matrix.assemble()
        matrix.setOption(PETSc.Mat.Option.SPD, self._symmetric)
        if self._solver is None:
            self._solver = mumps(
                matrix, "cholesky" if self._symmetric else "lu", 20 if self._symmetric else 200
            )
        factorize(self._solver)

    def solve(self, rhs: Array) -> Array:
        rhs = rhs.copy()
        rhs[self._own_pinned - self._start] = 0
        return apply(self._solver, rhs)

    def _number(self, name: str, indices: Any) -> Any:
        """Global indices here, from those of one field."""
        ranks = np.searchsorted(self._ends[name], indices, side="right") if self._comm.size > 1 else 0
        return (indices + self._offsets[name][ranks]).astype(PETSc.IntType)

    def _allocate(self, indices: Any) -> Any:
        """An empty matrix, with room in each row for all the cells that touch it."""
        counts = PETSc.Vec().createMPI((self.size, None), comm=self._comm)
        counts.setValues(indices.ravel(), np.full(indices.size, float(indices.shape[1])), addv=True)
        counts.assemble()
        room, total = counts.array_r.astype(PETSc.IntType), counts.getSize()
        matrix = PETSc.Mat().create(comm=self._comm)
        matrix.setSizes(((self.size, total), (self.size, total)), bsize=1)
        matrix.setType("sbaij" if self._symmetric else "aij")
        matrix.setPreallocationNNZ((np.minimum(room, self.size), np.minimum(room, total - self.size)))
        if self._symmetric:
            matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return matrix
