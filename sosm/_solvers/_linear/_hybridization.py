"""Solve with the condensed matrix by iteration, where its factors would be too large.

The stress is allowed to jump between cells, and a multiplier λ, the velocity on the facets, joins it again.
Eliminating τ cell by cell leaves a Stokes problem in λ, μ and p. Split λ into a continuous, piecewise linear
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

_MAX_FACTORED = 40_000
"""In 3D, factors are quicker up to this many unknowns of the stress."""
_TOLERANCE = 1e-3
"""The share of the residual that one solve may leave. The caller's own correction is no more accurate."""
_ROUND_OFF = 1e-9
_MAX_ITERATIONS = 300


def worth_hybridizing(spaces: Spaces) -> bool:
    return bool(spaces.dimension == 3 and spaces.of["tau"].dim() > _MAX_FACTORED)


class Hybridization:
    """Stands in for `SchurComplement`, for a stress whose shared unknowns all lie on facets."""

    def __init__(
        self, spaces: Spaces, unknowns: Sequence[CellUnknowns], jumps: Any, bulk_ratio: float, **options: Any
    ) -> None:
        """`bulk_ratio` is ζ/η. Far from 1, it magnifies what is left of the stress's jumps."""
        self._tolerance = max(_ROUND_OFF, _TOLERANCE * min(1.0, 10 * bulk_ratio, 10 / bulk_ratio))
        self._symmetric = options["symmetric"]
        *theta, self._tau = unknowns
        self._facets = Facets(spaces, self._tau)
        coarse = [*theta, self._facets.linear]
        self._coarse = SchurComplement(spaces, coarse, jumps, **options, definite=False)
        # The number of unknowns of μ and p, on this rank and on one cell.
        self._size = sum(field.size for field in theta)
        self._width = sum(field.indices.shape[1] for field in theta)
        cells, width = self._tau.indices.shape
        self._share = 1 / self._tau.gather(self._tau.sum(np.ones((cells, width))))
        """A cell's share in each unknown of the stress: 1/2 on an inner facet, and otherwise 1."""
        # On each cell: R with S_ττ⁻¹ = RᵀR, that times S_τθ and S_θτᵀ, and H on the linear velocities.
        self._root = np.empty((cells, width, width))
        self._right = np.empty((cells, width, self._width))
        self._left = self._right if self._symmetric else np.empty_like(self._right)
        self._viscous = np.empty_like(self._facets.traces)
        self._H = self._facets.matrix()

    def factor(self, cells: Iterable[tuple[slice, Array]]) -> None:
        self._H.zeroEntries()
        self._coarse.factor((batch, self._eliminate(batch, S)) for batch, S in cells)
        self._H.assemble()
        krylov = PETSc.KSP().create(comm=self._H.comm)
        operator = PETSc.Mat().createPython(self._H.getSizes(), _Operator(self), comm=self._H.comm)
        krylov.setOperators(operator, self._H)
        krylov.setType("gmres")
        krylov.pc.setType("bjacobi")
        krylov.setPCSide(PETSc.PC.Side.RIGHT)
        krylov.setTolerances(rtol=self._tolerance, atol=0.0, max_it=_MAX_ITERATIONS)
        krylov.setOptionsPrefix("sosm_")
        krylov.setFromOptions()
        self._krylov = krylov
        self._users_atol = krylov.atol

    def solve(self, rhs: Array, loads: Array) -> tuple[Array, Array] | None:
        """The solution as `SchurComplement.solve` gives it, or None if the Krylov method stalls.

        The vector has the mean of the stress on each facet. The rows keep its small jumps, and only they are
        accurate enough to recover the velocities from.
        """
        facets = self._facets
        width = self._width
        load = loads[:, width:] + self._share * self._tau.gather(rhs[self._size :])
        tau = self._stress(load)
        coarse = np.concatenate([rhs[: self._size], np.zeros(facets.linear.size)])
        theta_loads = loads[:, :width] - multiply(self._left, load, transpose=True)
        velocity_loads = multiply(facets.traces, facets.outward(tau), transpose=True)
        coarse_loads = np.hstack([theta_loads, velocity_loads])
        x, b = self._H.createVecs()
        b.array_w[:] = facets.unknowns.sum(facets.outward(tau))
        floor = _ROUND_OFF * b.norm()
        _, y = self._coarse.solve(coarse, coarse_loads)
        b.array_w[:] = self._jump(y) - b.array_r
        self._krylov.setTolerances(atol=self._users_atol or floor)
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
        _, y = self._coarse.solve(np.zeros(self._coarse.size), loads)
        return self._jump(y)

    def _stress(self, loads: Array) -> Array:
        """S_ττ⁻¹ times the loads, by cell."""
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
        facets = self._facets
        theta, tau = slice(self._width), slice(self._width, None)
        # S_ττ is stiff against divergence. On a fine mesh its explicit inverse would leave v no right digit.
        root = np.linalg.inv(np.linalg.cholesky(S[:, tau, tau]))
        self._root[batch] = root
        half_right = root @ S[:, tau, theta]
        right = root.mT @ half_right
        self._right[batch] = right
        if self._symmetric:
            half_left = half_right
            left = right
        else:
            half_left = root @ S[:, theta, tau].mT
            left = root.mT @ half_left
            self._left[batch] = left
        jumps = facets.outward(root.mT, batch)
        traces = facets.traces[batch]
        H = jumps @ jumps.mT
        facets.add(self._H, batch, H)
        viscous = H @ traces
        self._viscous[batch] = viscous
        # A vertex that only one cell has lies on no inner facet. The identity keeps its rows regular.
        loose = (np.abs(traces).max(axis=1, keepdims=True) == 0) * np.eye(traces.shape[2])
        return np.block(
            [
                [S[:, theta, theta] - half_left.mT @ half_right, facets.outward(left, batch).mT @ traces],
                [traces.mT @ facets.outward(right, batch), -traces.mT @ viscous - loose],
            ]
        )


class _Operator:
    """H + F K⁻¹ F′, as a matrix-free operator for PETSc."""

    def __init__(self, owner: Hybridization) -> None:
        # PETSc's reference would close a cycle that Python cannot collect.
        self._owner = proxy(owner)

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._owner._H.mult(x, y)
        y.array[:] += self._owner.coarse_response(x.array_r)
