"""An approximate inverse of the linearized operator, by eliminating all of Q cell by cell.

A is singular on v_i = v, so a small multiple of the mass matrix is added for v (and for the symmetry
multiplier). Then

    S = Λ + Bᵀ (A + εM)⁻¹ B

acts on Θ alone, and is positive definite: a Cholesky factorization needs no pivoting. The caller corrects
by residuals of the true operator, so ε changes the rate of convergence and not the solution.

Newton's method adds blocks in the columns of μ and p, which cost S its symmetry but not its sparsity.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any
from warnings import warn

import numpy as np

from sosm._discretization._forms import Forms
from sosm._discretization._spaces import THETA, Fields, end_to_end
from sosm._firedrake import Expr, fd
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import Blocks, OperatorResidual, block, multiply
from sosm._solvers._linear._hybridization import Hybridization, worth_hybridizing
from sosm._solvers._linear._schur import SchurComplement

_PENALTY = 1e-3
"""ε, relative to the least eigenvalue of the Stokes operator: about the error left by one correction."""
_BATCH = 100_000
"""Entries of the cell matrices that are worked on at once, few enough to stay in the processor's cache."""


class Condensation:
    """Factors S at the current coefficients, and solves with the factors."""

    def __init__(self, forms: Forms, residual: OperatorResidual, *, newton_pin: int | None = None) -> None:
        """For Newton's method, give the node at which to pin μ."""
        spaces = forms.spaces
        self._forms = forms
        self._residual = residual
        self._unknowns = residual.unknowns
        self._slices = residual.slices
        self._cells = spaces.mesh.cell_set.size
        # On each cell, B has a row for each unknown of Q and a column for each of Θ.
        widths = {name: unknowns.indices.shape[1] for name, unknowns in self._unknowns.items()}
        q_widths = {name: width for name, width in widths.items() if name not in THETA}
        theta_widths = {name: widths[name] for name in THETA}
        self._rows = end_to_end(q_widths)
        self._columns = end_to_end(theta_widths)
        self._shape = (sum(q_widths.values()), sum(theta_widths.values()))
        scaled = float(forms.pressure_scale) != 1
        self._symmetric = not scaled and newton_pin is None
        # With Newton's blocks the symmetric part still dominates, so its small pivots are safe, and putting
        # them off would cost several times as much. A scaled pressure leaves no such part.
        options: dict[str, Any] = {"symmetric": self._symmetric, "pivoting": scaled, "pin": newton_pin or 0}
        theta = [self._unknowns[name] for name in THETA]
        self._direct = partial(SchurComplement, spaces, theta, residual.jumps, **options)
        self._schur: Hybridization | SchurComplement
        if worth_hybridizing(spaces):
            bulk_ratio = float(forms.zeta) / float(forms.eta)
            self._schur = Hybridization(spaces, theta, residual.jumps, bulk_ratio, **options)
        else:
            self._schur = self._direct()
        volume = spaces.mesh.comm.allreduce(spaces.cells.weights.sum())
        viscosity = _PENALTY * float(forms.eta)
        self._velocity_penalty = fd.Constant(10 * viscosity / volume ** (2 / spaces.dimension))
        self._rotation_penalty = fd.Constant(viscosity)

    def factor(self, added: Blocks) -> None:
        """Eliminate and factor at the current coefficients, with these blocks added to the operator."""
        self._stress = self._residual.stress_blocks()
        self._inverse = self._invert_cell_blocks()
        # B on the trial functions has the pressure's scale in it, and B on the test functions has not.
        self._test_side = self._couplings()
        self._trial_side = dict(self._test_side)
        scale = float(self._forms.pressure_scale)
        if scale != 1:
            self._forms.pressure_scale.assign(1)
            self._test_side = self._couplings()
            self._forms.pressure_scale.assign(scale)
        self._added = {}
        for (row, column), matrices in added.items():
            if row in THETA:
                self._added[row, column] = matrices
            else:
                self._trial_side[row, column] = self._trial_side.get((row, column), 0) + matrices
        self._schur.factor(self._cell_complements())

    def solve(self, residual: Array) -> Array:
        """The correction for this residual."""
        slices = self._slices
        unknowns = self._unknowns
        theta_size = slices[THETA[-1]].stop
        local = np.concatenate([unknowns[name].gather(residual[slices[name]]) for name in self._rows], axis=1)
        eliminated = multiply(self._inverse, local)
        loads = np.zeros((self._cells, self._shape[1]))
        for (row, column), matrices in self._test_side.items():
            load = multiply(matrices, eliminated[:, self._rows[row]], transpose=True)
            loads[:, self._columns[column]] += load

        correction = np.empty_like(residual)
        solved = self._schur.solve(residual[:theta_size], loads)
        if solved is None:
            warn(
                "the Krylov method has stalled, so the whole system is factored, in far more memory",
                stacklevel=1,
            )
            self._schur = self._direct()
            self._schur.factor(self._cell_complements())
            solved = self._schur.solve(residual[:theta_size], loads)
        correction[:theta_size], theta = solved
        for (row, column), matrices in self._trial_side.items():
            local[:, self._rows[row]] -= multiply(matrices, theta[:, self._columns[column]])
        recovered = -multiply(self._inverse, local)
        for name, rows in self._rows.items():
            correction[slices[name]] = unknowns[name].sum(recovered[:, rows])
        return correction

    def _penalized(self, x: Fields, test: Fields) -> Expr:
        """A + εM."""
        return (
            self._velocity_penalty * fd.inner(x.v, test.v)
            + self._rotation_penalty * fd.inner(x.rotation, test.rotation)
            - self._forms.operator(x, test)
        )

    def _invert_cell_blocks(self) -> Array:
        """(A + εM)⁻¹ on each cell."""
        names = list(self._rows)
        blocks = np.zeros((self._cells, self._shape[0], self._shape[0]))
        for position, row in enumerate(names):
            for column in names[: position + 1]:
                values = block(self._forms.spaces, self._penalized, row, column)
                if values is None:
                    continue
                blocks[:, self._rows[row], self._rows[column]] = values
                if row != column:
                    blocks[:, self._rows[column], self._rows[row]] = values.mT
        for batch in self._batches():
            blocks[batch] = np.linalg.inv(blocks[batch])
        return blocks

    def _couplings(self) -> Blocks:
        """The blocks of B that are not zero."""
        blocks = {}
        for row in self._rows:
            for column in THETA:
                if column == "tau":
                    matrices = self._stress.get(row)
                else:
                    matrices = block(self._forms.spaces, self._forms.operator, row, column)
                if matrices is not None:
                    blocks[row, column] = matrices
        return blocks

    def _cell_complements(self) -> Iterator[tuple[slice, Array]]:
        """S on each batch of cells."""
        tau = self._columns["tau"]
        for batch in self._batches():
            right = self._dense(self._trial_side, batch)
            left = right if self._symmetric else self._dense(self._test_side, batch)
            S = left.mT @ (self._inverse[batch] @ right)
            S[:, tau, tau] += self._stress["tau"][batch]
            for (row, column), matrices in self._added.items():
                S[:, self._columns[row], self._columns[column]] += matrices[batch]
            yield batch, S

    def _dense(self, side: Blocks, batch: slice) -> Array:
        B = np.zeros((batch.stop - batch.start, *self._shape))
        for (row, column), matrices in side.items():
            B[:, self._rows[row], self._columns[column]] = matrices[batch]
        return B

    def _batches(self) -> list[slice]:
        step = 1 + _BATCH // max(self._shape) ** 2
        return [slice(start, min(start + step, self._cells)) for start in range(0, self._cells, step)]
