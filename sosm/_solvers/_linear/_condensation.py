"""An approximate inverse of the linearized operator, by eliminating all of Q cell by cell.

A is singular on v_i = v, so a small multiple of the mass matrix is added for v (and for the symmetry
multiplier). Then

    S = Λ + Bᵀ (A + εM)⁻¹ B

acts on Θ alone, and is positive definite: a Cholesky factorization needs no pivoting. The caller corrects
by residuals of the true operator, so ε changes the rate of convergence and not the solution.

Newton's method adds blocks in the columns of μ and p, which cost S its symmetry but not its sparsity.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any
from warnings import warn

import numpy as np

from sosm._discretization._forms import Forms
from sosm._discretization._spaces import THETA, Fields, end_to_end
from sosm._firedrake import Expr, fd
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import Blocks, Residual, block, multiply
from sosm._solvers._linear._hybridization import Hybridization, worth_hybridizing
from sosm._solvers._linear._schur import SchurComplement

_PENALTY = 1e-3
"""ε, relative to the least eigenvalue of the Stokes operator: about the error left by one correction."""
_BATCH = 100_000
"""Entries of the cell matrices that are worked on at once, few enough to stay in the processor's cache."""


class Condensation:
    """Factors S at the current coefficients, and solves with the factors."""

    def __init__(self, forms: Forms, residual: Residual, *, newton_pin: int | None = None) -> None:
        """For Newton's method, give the node at which to pin μ."""
        spaces = forms.spaces
        self._forms, self._residual = forms, residual
        self._unknowns, self._slices = residual.unknowns, residual.slices
        self._cells = spaces.mesh.cell_set.size
        widths = {name: unknowns.indices.shape[1] for name, unknowns in self._unknowns.items()}
        self._rows = end_to_end({name: width for name, width in widths.items() if name not in THETA})
        self._columns = end_to_end({name: widths[name] for name in THETA})
        self._shape = (_extent(self._rows.values()), _extent(self._columns.values()))
        scaled = float(forms.pressure_scale) != 1
        self._symmetric = not scaled and newton_pin is None
        # Newton's blocks leave the symmetric part in charge. Pivoting would put off its small pivots, at
        # several times the cost. A scaled pressure leaves no such part.
        options: dict[str, Any] = {"symmetric": self._symmetric, "pivoting": scaled, "pin": newton_pin or 0}
        arguments = spaces, [self._unknowns[name] for name in THETA], residual.jumps
        self._direct = partial(SchurComplement, *arguments, **options)
        self._schur = (
            Hybridization(*arguments, float(forms.zeta) / float(forms.eta), **options)
            if worth_hybridizing(spaces)
            else self._direct()
        )
        volume = spaces.mesh.comm.allreduce(spaces.cells.weights.sum())
        viscosity = _PENALTY * float(forms.eta)
        self._velocity_penalty = fd.Constant(10 * viscosity / volume ** (2 / spaces.dimension))
        self._rotation_penalty = fd.Constant(viscosity)

    def factor(self, added: Blocks) -> None:
        """Eliminate and factor at the current coefficients, with these blocks added to the operator."""
        scale = self._forms.pressure_scale
        self._stress = self._residual.stress_blocks()
        self._inverse = self._invert_cell_blocks()
        self._trial_side = self._test_side = self._couplings()
        if float(scale) != 1:
            value = float(scale)
            scale.assign(1)
            self._test_side = self._couplings()
            scale.assign(value)
        self._trial_side = dict(self._trial_side)
        for pair in (pair for pair in added if pair[0] not in THETA):
            self._trial_side[pair] = self._trial_side.get(pair, 0) + added[pair]
        self._added = {pair: added[pair] for pair in added if pair[0] in THETA}
        self._schur.factor(self._cell_complements())

    def solve(self, residual: Array) -> Array:
        """The correction for this residual."""
        slices, unknowns, size = self._slices, self._unknowns, self._slices[THETA[-1]].stop
        local = np.concatenate([unknowns[name].gather(residual[slices[name]]) for name in self._rows], axis=1)
        eliminated = multiply(self._inverse, local)
        loads = np.zeros((self._cells, self._shape[1]))
        for (row, column), matrices in self._test_side.items():
            loads[:, self._columns[column]] += multiply(
                matrices, eliminated[:, self._rows[row]], transpose=True
            )

        correction = np.empty_like(residual)
        if (solved := self._schur.solve(residual[:size], loads)) is None:
            warn(
                "the Krylov method has stalled, so the whole system is factored, in far more memory",
                stacklevel=1,
            )
            self._schur = self._direct()
            self._schur.factor(self._cell_complements())
            solved = self._schur.solve(residual[:size], loads)
        correction[:size], theta = solved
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
        names = list(self._rows)
        blocks = np.zeros((self._cells, self._shape[0], self._shape[0]))
        for position, row in enumerate(names):
            for column in names[: position + 1]:
                if (values := block(self._forms.spaces, self._penalized, row, column)) is not None:
                    blocks[:, self._rows[row], self._rows[column]] = values
                    if row != column:
                        blocks[:, self._rows[column], self._rows[row]] = values.transpose(0, 2, 1)
        for batch in self._batches():
            blocks[batch] = np.linalg.inv(blocks[batch])
        return blocks

    def _couplings(self) -> Blocks:
        spaces, operator = self._forms.spaces, self._forms.operator
        blocks = {
            (row, column): self._stress.get(row) if column == "tau" else block(spaces, operator, row, column)
            for row in self._rows
            for column in THETA
        }
        return {pair: matrices for pair, matrices in blocks.items() if matrices is not None}

    def _cell_complements(self) -> Iterator[tuple[slice, Array]]:
        """S on each batch of cells."""
        tau = self._columns["tau"]
        for batch in self._batches():
            right = self._dense(self._trial_side, batch)
            left = right if self._symmetric else self._dense(self._test_side, batch)
            S = left.transpose(0, 2, 1) @ (self._inverse[batch] @ right)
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


def _extent(parts: Iterable[slice]) -> int:
    return int(max(part.stop for part in parts))
