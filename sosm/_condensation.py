"""An approximate inverse of the linearized operator, by eliminating all of Q cell by cell.

A is singular on v_i = v, so a small multiple of the mass matrix is added for v (and for the symmetry
multiplier). Then

    S = Λ + Bᵀ (A + εM)⁻¹ B

acts on Θ alone, and is positive definite: a Cholesky factorization needs no pivoting. The caller corrects
by residuals of the true operator, so ε changes the rate of convergence and not the solution.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sosm._blocks import matrix, multiply
from sosm._firedrake import PETSc, fd
from sosm._forms import Forms
from sosm._mixture import Array
from sosm._schur import SchurComplement
from sosm._spaces import THETA, end_to_end

_PENALTY = 1e-3
"""ε, relative to the least eigenvalue of the Stokes operator: about the error left by one correction."""
_BATCH = 250_000
"""Entries of the cell matrices that are worked on at once."""

Blocks = Mapping[tuple[str, str], Any]
"""Parts of B, by field of Q and field of Θ."""


class Condensation:
    """Factors S at the current coefficients, and solves with the factors."""

    def __init__(self, forms: Forms, stress: Mapping[str, Any], slices: Mapping[str, slice]) -> None:
        spaces = forms.spaces
        self._forms, self._stress, self._slices = forms, stress, slices
        self._cells = spaces.mesh.cell_set.size
        widths = {name: space.cell_node_map().arity * space.block_size for name, space in spaces.of.items()}
        self._rows = end_to_end({name: width for name, width in widths.items() if name not in THETA})
        self._columns = end_to_end({name: widths[name] for name in THETA})
        self._shape = (_extent(self._rows.values()), _extent(self._columns.values()))
        self._symmetric = float(forms.pressure_scale) == 1
        self._schur = SchurComplement(spaces, self._symmetric)
        volume = spaces.mesh.comm.allreduce(spaces.cells.weights.sum())
        viscosity = _PENALTY * float(forms.eta)
        self._epsilon = {
            "v": fd.Constant(10 * viscosity / volume ** (2 / spaces.dimension)),
            "rotation": fd.Constant(viscosity),
        }

    def factor(self) -> None:
        """Eliminate and factor at the current coefficients."""
        scale = self._forms.pressure_scale
        self._inverse = self._invert_cell_blocks()
        self._trial_side = self._test_side = self._couplings()
        if not self._symmetric:
            value = float(scale)
            scale.assign(1)
            self._test_side = self._couplings()
            scale.assign(value)
        # Under MPI, PETSc frees the last step's matrices only when all ranks ask it to.
        PETSc.garbage_cleanup(self._forms.spaces.mesh.comm)
        columns = {name: self._per_cell(block, row)[1] for (row, name), block in self._trial_side.items()}
        self._schur.factor(columns, self._cell_complements(), self._stress["tau"])

    def solve(self, residual: Array) -> Array:
        """The correction for this residual."""
        slices, size = self._slices, self._schur.size
        eliminated = self._apply_inverse(residual)
        rhs = residual[:size].copy()
        for (row, column), block in self._test_side.items():
            rhs[slices[column]] += multiply(block, eliminated[row], transpose=True)
        correction = -residual
        correction[:size] = self._schur.solve(rhs)
        for (row, column), block in self._trial_side.items():
            correction[slices[row]] += multiply(block, correction[slices[column]])
        for name, values in self._apply_inverse(correction).items():
            correction[slices[name]] = values
        return correction

    def _apply_inverse(self, vector: Array) -> dict[str, Array]:
        parts = [vector[self._slices[name]].reshape(self._cells, -1) for name in self._rows]
        product = np.matmul(self._inverse, np.concatenate(parts, axis=1)[..., None])
        return {name: product[:, rows].ravel() for name, rows in self._rows.items()}

    def _invert_cell_blocks(self) -> Array:
        """(A + εM)⁻¹ on each cell."""
        forms, spaces, names = self._forms, self._forms.spaces, list(self._rows)
        blocks = np.zeros((self._cells, self._shape[0], self._shape[0]))
        for position, row in enumerate(names):
            for column in names[: position + 1]:
                trial, test = spaces.trial(column), spaces.test(row)
                integrand = -forms.operator(trial, test)
                if row == column and row in self._epsilon:
                    integrand += self._epsilon[row] * fd.inner(getattr(trial, row), getattr(test, row))
                if (block := matrix(integrand, spaces.cells.dx)) is not None:
                    values, _ = self._per_cell(block, row)
                    blocks[:, self._rows[row], self._rows[column]] = values
                    if row != column:
                        blocks[:, self._rows[column], self._rows[row]] = values.transpose(0, 2, 1)
                    block.destroy()
        for batch in self._batches():
            blocks[batch] = np.linalg.inv(blocks[batch])
        return blocks

    def _couplings(self) -> Blocks:
        spaces = self._forms.spaces
        blocks = {(row, "tau"): self._stress.get(row) for row in self._rows}
        for row in self._rows:
            for column in ("mu", "p"):
                integrand = self._forms.operator(spaces.trial(column), spaces.test(row))
                blocks[row, column] = matrix(integrand, spaces.cells.dx)
        return {pair: block for pair, block in blocks.items() if block is not None}

    def _per_cell(self, block: Any, row: str) -> tuple[Array, Any]:
        """A block's dense matrix on each cell, and its global columns.

        A discontinuous space numbers its unknowns cell by cell, and a cell's rows share their columns.
        """
        _, columns, values = block.getValuesCSR()
        shape = (self._cells, self._rows[row].stop - self._rows[row].start, -1)
        return values.reshape(shape), columns.reshape(shape)[:, 0].copy()

    def _cell_complements(self) -> Iterator[tuple[slice, Array]]:
        """Bᵀ (A + εM)⁻¹ B on each batch of cells."""
        trial = self._dense(self._trial_side)
        pairs = (
            ((B, B) for B in trial)
            if self._symmetric
            else zip(self._dense(self._test_side), trial, strict=True)
        )
        for batch, (left, right) in zip(self._batches(), pairs, strict=True):
            yield batch, left.transpose(0, 2, 1) @ (self._inverse[batch] @ right)

    def _dense(self, side: Blocks) -> Iterator[Array]:
        parts = {pair: self._per_cell(block, pair[0])[0] for pair, block in side.items()}
        for batch in self._batches():
            B = np.zeros((batch.stop - batch.start, *self._shape))
            for (row, column), values in parts.items():
                B[:, self._rows[row], self._columns[column]] = values[batch]
            yield B

    def _batches(self) -> list[slice]:
        step = 1 + _BATCH // max(self._shape) ** 2
        return [slice(start, min(start + step, self._cells)) for start in range(0, self._cells, step)]


def _extent(parts: Iterable[slice]) -> int:
    return int(max(part.stop for part in parts))
