"""Solve with the condensed matrix by iteration, where its factors would be too large.

The stress is let jump between cells, and a multiplier λ, the velocity on the facets, joins it again. Then τ
goes cell by cell, and leaves a Stokes problem in λ, μ and p. Split λ into a continuous, piecewise linear
velocity w and a rest δ. MUMPS factors the small matrix K on y = (μ, p, w), and a Krylov method solves

    (H + F K⁻¹ F′) δ = F K⁻¹ b_y − b_λ,

where H is the viscous operator on λ. Smooth velocities and the constraints on them are all in K, so an
incomplete factorization of H is preconditioner enough, at any mesh size.
"""

from collections.abc import Iterable, Sequence
from typing import Any
from weakref import proxy

import numpy as np

from sosm._discretization._spaces import Spaces
from sosm._firedrake import PETSc
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import CellUnknowns, multiply
from sosm._solvers._linear._facets import Facets
from sosm._solvers._linear._schur import SchurComplement

_FACTORED = 40_000
"""In 3D, factors are quicker up to this many unknowns of the stress."""
_GAIN = 1e-3
"""Of the residual in one solve. The caller's own correction is no more accurate."""
_ROUND_OFF = 1e-9
_MOST_ITERATIONS = 300


def worth_hybridizing(spaces: Spaces) -> bool:
    return bool(spaces.dimension == 3 and spaces.of["tau"].dim() > _FACTORED)


class Hybridization:
    """Stands in for `SchurComplement`, for a stress whose shared unknowns all lie on facets."""

    def __init__(
        self, spaces: Spaces, unknowns: Sequence[CellUnknowns], jumps: Any, bulk_ratio: float, **options: Any
    ) -> None:
        """`bulk_ratio` is ζ/η. Far from 1, it magnifies what is left of the stress's jumps."""
        self._gain = max(_ROUND_OFF, _GAIN * min(1.0, 10 * bulk_ratio, 10 / bulk_ratio))
        *theta, self._tau = unknowns
        self._symmetric, self._facets = options["symmetric"], Facets(spaces, self._tau)
        coarse = [*theta, self._facets.linear]
        self._coarse = SchurComplement(spaces, coarse, jumps, **options, definite=False)
        self._size, self._width = sum(f.size for f in theta), sum(f.indices.shape[1] for f in theta)
        cells, width = self._tau.indices.shape
        self._share = 1 / self._tau.gather(self._tau.sum(np.ones((cells, width))))
        # On each cell: R with S_ττ⁻¹ = RᵀR, that times S_τθ and S_θτᵀ, and H on the linear velocities.
        self._root, self._right = np.empty((cells, width, width)), np.empty((cells, width, self._width))
        self._left = self._right if self._symmetric else np.empty_like(self._right)
        self._viscous = np.empty_like(self._facets.traces)
        self._H = self._facets.matrix()

    def factor(self, cells: Iterable[tuple[slice, Array]]) -> None:
        self._H.zeroEntries()
        self._coarse.factor((batch, self._eliminate(batch, S)) for batch, S in cells)
        self._H.assemble()
        self._krylov = krylov = PETSc.KSP().create(comm=self._H.comm)
        operator = PETSc.Mat().createPython(self._H.getSizes(), _Operator(self), comm=self._H.comm)
        krylov.setOperators(operator, self._H)
        krylov.setType("gmres")
        krylov.pc.setType("bjacobi")
        krylov.setPCSide(PETSc.PC.Side.RIGHT)
        krylov.setTolerances(rtol=self._gain, atol=0.0, max_it=_MOST_ITERATIONS)
        krylov.setOptionsPrefix("sosm_")
        krylov.setFromOptions()
        self._given_floor = krylov.atol

    def solve(self, rhs: Array, loads: Array) -> tuple[Array, Array] | None:
        """The solution as `SchurComplement.solve` gives it, or None if the Krylov method stalls.

        The vector has the mean of the stress on each facet. The rows keep its small jumps, and only they are
        accurate enough to recover the velocities from.
        """
        facets, width = self._facets, self._width
        load = loads[:, width:] + self._share * self._tau.gather(rhs[self._size :])
        tau = self._stress(load)
        coarse = np.concatenate([rhs[: self._size], np.zeros(facets.linear.size)])
        coarse_loads = np.hstack(
            [
                loads[:, :width] - multiply(self._left, load, transpose=True),
                multiply(facets.traces, facets.outward(tau), transpose=True),
            ]
        )
        x, b = self._H.createVecs()
        b.array_w[:] = facets.unknowns.sum(facets.outward(tau))
        floor = _ROUND_OFF * b.norm()
        b.array_w[:] = self._jump(self._coarse.solve(coarse, coarse_loads)[1]) - b.array_r
        self._krylov.setTolerances(atol=self._given_floor or floor)
        self._krylov.solve(b, x)
        if self._krylov.getConvergedReason() == PETSc.KSP.ConvergedReason.DIVERGED_NANORINF:
            return np.full_like(rhs, np.nan), np.full_like(loads, np.nan)
        if not self._krylov.is_converged:
            return None
        rest = facets.unknowns.gather(x.array_r)
        solution, y = self._coarse.solve(coarse, coarse_loads - self._loads(rest))
        tau += self._stress(facets.inward(rest + multiply(facets.traces, y[:, width:])))
        tau -= multiply(self._right, y[:, :width])
        mean = self._tau.sum(self._share * tau)
        return np.concatenate([solution[: self._size], mean]), np.hstack([y[:, :width], tau])

    def coarse_response(self, rest: Array) -> Array:
        """F K⁻¹ F′ δ."""
        loads = self._loads(self._facets.unknowns.gather(rest))
        return self._jump(self._coarse.solve(np.zeros(self._coarse.size), loads)[1])

    def _stress(self, loads: Array) -> Array:
        return multiply(self._root, multiply(self._root, loads), transpose=True)

    def _loads(self, rest: Array) -> Array:
        """F′ δ, by cell."""
        theta = multiply(self._left, self._facets.inward(rest), transpose=True)
        return np.hstack([theta, -multiply(self._viscous, rest, transpose=True)])

    def _jump(self, y: Array) -> Array:
        """F y."""
        theta = self._facets.outward(multiply(self._right, y[:, : self._width]))
        return self._facets.unknowns.sum(theta - multiply(self._viscous, y[:, self._width :]))

    def _eliminate(self, batch: slice, S: Array) -> Array:
        """Take τ out of these cells' matrices. Add their part to H, and return that of K."""
        facets, theta, tau = self._facets, slice(self._width), slice(self._width, None)
        # S_ττ is stiff against divergence. On a fine mesh its explicit inverse would leave v no right digit.
        root = self._root[batch] = np.linalg.inv(np.linalg.cholesky(S[:, tau, tau]))
        first = second = root @ S[:, tau, theta]
        left = right = self._right[batch] = root.mT @ second
        if not self._symmetric:
            first = root @ S[:, theta, tau].mT
            left = self._left[batch] = root.mT @ first
        jumps, traces = facets.outward(root.mT, batch), facets.traces[batch]
        H = jumps @ jumps.mT
        facets.add(self._H, batch, H)
        viscous = self._viscous[batch] = H @ traces
        # No inner facet holds a vertex that only one cell has.
        loose = (np.abs(traces).max(axis=1, keepdims=True) == 0) * np.eye(traces.shape[2])
        return np.block(
            [
                [S[:, theta, theta] - first.mT @ second, facets.outward(left, batch).mT @ traces],
                [traces.mT @ facets.outward(right, batch), -traces.mT @ viscous - loose],
            ]
        )


class _Operator:
    def __init__(self, owner: Hybridization) -> None:
        # PETSc's reference would close a cycle that Python cannot collect.
        self._owner = proxy(owner)

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._owner._H.mult(x, y)
        y.array[:] += self._owner.coarse_response(x.array_r)
