"""An approximate inverse of the linearized operator, by eliminating all of Q cell by cell.

A is singular on v_i = v, so a small multiple of the mass matrix is added for v (and for the symmetry
multiplier). Then

    S = Λ + Bᵀ (A + εM)⁻¹ B

acts on Θ alone, and is positive definite: a Cholesky factorization needs no pivoting. The caller corrects
by residuals of the true operator, so ε changes the rate of convergence and not the solution.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sosm._blocks import matrix, multiply
from sosm._firedrake import PETSc, fd
from sosm._forms import Forms
from sosm._mixture import Array
from sosm._spaces import THETA

_PENALTY = 1e-3
"""ε, relative to the least eigenvalue of the Stokes operator: about the error left by one correction."""
_CHUNK = 250_000
"""Entries of the cell matrices that are worked on at once."""


class Condensation:
    """Factors S at the current coefficients, and solves with the factors."""

    def __init__(self, forms: Forms, stress: Mapping[str, Any], slices: Mapping[str, slice]) -> None:
        spaces = forms.spaces
        self._forms, self._stress, self._slices = forms, stress, slices
        self._comm = spaces.mesh.comm
        self._cells = spaces.mesh.cell_set.size
        self._local = [name for name in spaces.of if name not in THETA]
        self._symmetric = float(forms.pressure_scale) == 1
        widths = [spaces.of[name].cell_node_map().arity * spaces.of[name].block_size for name in self._local]
        ends = np.cumsum([0, *widths])
        self._rows = {name: slice(a, b) for name, a, b in zip(self._local, ends, ends[1:], strict=False)}
        self._width = int(ends[-1])
        self._numbering = _Numbering(self._comm, {name: slices[name] for name in THETA})
        # The first node of μ and of p is pinned, which removes the constants from the kernel.
        self._pinned = np.concatenate(
            [self._numbering(name, np.arange(spaces.of[name].block_size)) for name in ("mu", "p")]
        )
        area = float(spaces.cells.integrate(np.ones(len(spaces.cells.weights))))
        viscosity = _PENALTY * float(forms.eta)
        self._epsilon = {
            "v": fd.Constant(10 * viscosity / area ** (2 / spaces.dimension)),
            "rotation": fd.Constant(viscosity),
        }
        self._schur: Any = None
        self._solver: Any = None

    def factor(self) -> None:
        """Eliminate and factor at the current coefficients."""
        forms = self._forms
        self._inverse = self._invert_cell_blocks()
        self._trial_side = self._couplings()
        self._test_side = self._trial_side
        if not self._symmetric:
            scale = float(forms.pressure_scale)
            forms.pressure_scale.assign(1)
            self._test_side = self._couplings()
            forms.pressure_scale.assign(scale)
        self._assemble_schur()
        if self._solver is None:
            self._solver = _direct_solver(self._schur, self._symmetric)
        self._solver.setOperators(self._schur)
        self._solver.setUp()
        if self._solver.getPC().getFailedReason():
            raise np.linalg.LinAlgError("MUMPS could not factor the linear system")

    def solve(self, residual: Array) -> Array:
        """The correction for this residual."""
        slices, size = self._slices, self._numbering.size
        eliminated = self._apply_inverse(residual)
        rhs = residual[:size].copy()
        for (row, column), block in self._test_side.items():
            rhs[slices[column]] += multiply(block, eliminated[row], transpose=True)
        rhs[self._numbering.owned(self._pinned)] = 0

        x, b = self._schur.createVecs()
        b.array_w[:] = rhs
        self._solver.solve(b, x)
        correction = -residual
        correction[:size] = x.array_r
        for (row, column), block in self._trial_side.items():
            correction[slices[row]] += multiply(block, correction[slices[column]])
        for name, values in self._apply_inverse(correction).items():
            correction[slices[name]] = values
        return correction

    def _apply_inverse(self, vector: Array) -> dict[str, Array]:
        parts = [
            vector[self._slices[name]].reshape(self._cells, _length(r)) for name, r in self._rows.items()
        ]
        product = np.matmul(self._inverse, np.concatenate(parts, axis=1)[..., None])
        return {name: product[:, rows].ravel() for name, rows in self._rows.items()}

    def _invert_cell_blocks(self) -> Array:
        forms, spaces = self._forms, self._forms.spaces
        blocks = np.zeros((self._cells, self._width, self._width))
        for position, row in enumerate(self._local):
            for column in self._local[: position + 1]:
                trial, test = spaces.trial(column), spaces.test(row)
                integrand = -forms.operator(trial, test)
                if row == column and row in self._epsilon:
                    integrand += self._epsilon[row] * fd.inner(getattr(trial, row), getattr(test, row))
                if (block := matrix(integrand, spaces.cells.dx)) is not None:
                    values, _ = self._cell_matrices(block, row)
                    blocks[:, self._rows[row], self._rows[column]] = values
                    if row != column:
                        blocks[:, self._rows[column], self._rows[row]] = values.transpose(0, 2, 1)
                    block.destroy()
        for cells in self._chunks(self._width):
            blocks[cells] = np.linalg.inv(blocks[cells])
        return blocks

    def _couplings(self) -> dict[tuple[str, str], Any]:
        """The blocks of B, by field of Q and field of Θ."""
        spaces = self._forms.spaces
        blocks = {(row, "tau"): self._stress.get(row) for row in self._local}
        for row in self._local:
            for column in ("mu", "p"):
                integrand = self._forms.operator(spaces.trial(column), spaces.test(row))
                blocks[row, column] = matrix(integrand, spaces.cells.dx)
        return {pair: block for pair, block in blocks.items() if block is not None}

    def _cell_matrices(self, block: Any, row: str) -> tuple[Array, Any]:
        """A block's dense matrix on each cell, and its global columns.

        A discontinuous space numbers its unknowns cell by cell, and a cell's rows share their columns.
        """
        _, columns, values = block.getValuesCSR()
        shape = (self._cells, _length(self._rows[row]), -1)
        return values.reshape(shape), columns.reshape(shape)[:, 0].copy()

    def _assemble_schur(self) -> None:
        trial = {pair: self._cell_matrices(block, pair[0]) for pair, block in self._trial_side.items()}
        test = trial
        if not self._symmetric:
            test = {pair: self._cell_matrices(block, pair[0]) for pair, block in self._test_side.items()}
        by_field = {column: self._numbering(column, indices) for (_, column), (_, indices) in trial.items()}
        indices = np.concatenate([by_field[name] for name in THETA], axis=1)
        ends = np.cumsum([0, *(by_field[name].shape[1] for name in THETA)])
        columns = {name: slice(a, b) for name, a, b in zip(THETA, ends, ends[1:], strict=False)}

        def dense(side: Mapping[tuple[str, str], tuple[Array, Any]], cells: slice) -> Array:
            B = np.zeros((_length(cells), self._width, indices.shape[1]))
            for (row, column), (values, _) in side.items():
                B[:, self._rows[row], columns[column]] = values[cells]
            return B

        if self._schur is None:
            self._schur = _allocate(self._comm, self._numbering.size, indices, self._symmetric)
        else:
            self._schur.zeroEntries()
        # PETSc ignores negative indices.
        indices[np.isin(indices, self._pinned)] = -1
        for cells in self._chunks(indices.shape[1]):
            B = dense(trial, cells)
            left = B if self._symmetric else dense(test, cells)
            S = left.transpose(0, 2, 1) @ (self._inverse[cells] @ B)
            self._schur.setValuesRCV(indices[cells], indices[cells], S.reshape(len(S), -1), addv=True)
        starts, stress_columns, values = self._stress["tau"].getValuesCSR()
        rows = self._numbering("tau", np.arange(*self._stress["tau"].getOwnershipRange()))
        self._schur.setValuesIJV(starts, self._numbering("tau", stress_columns), values, True, rows)
        for index in self._numbering.owned(self._pinned) + self._numbering.start:
            self._schur.setValue(index, index, 1.0, addv=True)
        self._schur.assemble()
        self._schur.setOption(PETSc.Mat.Option.SPD, self._symmetric)

    def _chunks(self, width: int) -> list[slice]:
        step = 1 + _CHUNK // width**2
        return [slice(a, min(a + step, self._cells)) for a in range(0, self._cells, step)]


class _Numbering:
    """Global indices in S, which holds each rank's μ, p and τ in turn, from those of one field."""

    def __init__(self, comm: Any, slices: Mapping[str, slice]) -> None:
        sizes = np.array(comm.allgather([_length(part) for part in slices.values()]))
        starts = (np.cumsum(sizes) - sizes.ravel()).reshape(sizes.shape)
        self.size, self.start = int(sizes[comm.rank].sum()), int(starts[comm.rank, 0])
        self._ends = dict(zip(slices, np.cumsum(sizes, axis=0).T, strict=True))
        self._offsets = dict(zip(slices, (starts - np.cumsum(sizes, axis=0) + sizes).T, strict=True))

    def __call__(self, name: str, indices: Any) -> Any:
        ranks = np.searchsorted(self._ends[name], indices, side="right") if len(self._ends[name]) > 1 else 0
        return (indices + self._offsets[name][ranks]).astype(PETSc.IntType)

    def owned(self, indices: Any) -> Any:
        """The local positions of those global indices that this rank owns."""
        return indices[(indices >= self.start) & (indices < self.start + self.size)] - self.start


def _allocate(comm: Any, size: int, indices: Any, symmetric: bool) -> Any:
    """An empty S, with room in each row for all the cells that touch it."""
    counts = PETSc.Vec().createMPI((size, None), comm=comm)
    counts.setValues(indices.ravel(), np.full(indices.size, float(indices.shape[1])), addv=True)
    counts.assemble()
    room, total = counts.array_r.astype(PETSc.IntType), counts.getSize()
    schur = PETSc.Mat().create(comm=comm)
    schur.setSizes(((size, total), (size, total)), bsize=1)
    schur.setType("sbaij" if symmetric else "aij")
    schur.setPreallocationNNZ((np.minimum(room, size), np.minimum(room, total - size)))
    if symmetric:
        schur.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    return schur


def _direct_solver(schur: Any, symmetric: bool) -> Any:
    solver = PETSc.KSP().create(comm=schur.comm)
    solver.setType("preonly")
    solver.setOperators(schur)
    pc = solver.getPC()
    pc.setType("cholesky" if symmetric else "lu")
    pc.setFactorSolverType("mumps")
    pc.setFactorSetUpSolverType()
    pc.getFactorMatrix().setMumpsIcntl(14, 20 if symmetric else 200)
    return solver


def _length(part: slice) -> int:
    return int(part.stop - part.start)
