"""The constants in μ_i and p: how far they are from the closure, and the shifts that meet it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sosm._discretization._points import Points
from sosm._discretization._sources import Sources
from sosm._discretization._spaces import Spaces
from sosm._exceptions import InputError
from sosm._firedrake import Expr
from sosm._model._closures import (
    BoundaryComposition,
    FreeOutflow,
    Leaving,
    MeanPotentials,
    SampledRegion,
    TotalMoles,
)
from sosm._model._materials import common_potential
from sosm._model._mixture import Array
from sosm._model._problem import Problem

Sampler = Callable[[Points], tuple[Array, Array]]
"""Gives μ_i and p at a set of points."""
_CLOSURE_TOLERANCE = 1e-3
"""The relative miss that counts as met. A liquid's amounts fill the domain only as well as they are known."""


def sampler(mu: Expr, p: Expr) -> Sampler:
    return lambda points: (points.sample(mu), points.sample(p))


class Constants:
    """Measures fields against the problem's closure, and shifts them to meet it."""

    def __init__(self, problem: Problem, spaces: Spaces, sources: Sources) -> None:
        self._problem = problem
        self._spaces = spaces
        closure = problem.closure
        # The quadrature rule of the place where the closure holds: the domain, or one boundary.
        if closure.boundary is None:
            self._points: Points = spaces.cells
            self._indices = slice(None)
            self._weights = spaces.cells.weights
        else:
            self._points = spaces.facets
            self._indices, normals = spaces.facets.boundary(closure.boundary)
            self._weights = np.linalg.norm(normals, axis=1)
        self._closure: MeanPotentials | TotalMoles | BoundaryComposition | Leaving
        if isinstance(closure, FreeOutflow):
            masses = np.asarray(problem.mixture.molar_masses)
            free = sources.free.dat.data_ro[self._indices]
            rates = np.einsum("k,kia,ka->ki", free, sources.molar_flux.dat.data_ro[self._indices], normals)
            leaving = spaces.mesh.comm.allreduce(rates.sum(axis=0))
            if not np.all(leaving > 0):
                raise InputError(
                    f"every species must leave through a free outflow, but the rates are {leaving}"
                )
            self._weights = rates @ masses
            self._closure = Leaving(masses, leaving / (leaving @ masses), closure.total_concentration)
        else:
            self._closure = closure
        self.uniform = self._uniform()
        """The potentials of the uniform mixture that meets the closure."""

    def mean_pressure(self, fields: Sampler) -> float:
        cells = self._spaces.cells
        _, pressure = fields(cells)
        return float(cells.integrate(pressure) / cells.integrate(np.ones_like(cells.weights)))

    def miss(self, fields: Sampler) -> Array:
        """What the closure asks to be zero."""
        region = self._region(fields)
        with np.errstate(all="ignore"):
            return np.append(self._closure._miss(region), self._gauge(region))

    def shifts(self, fields: Sampler) -> tuple[Array, float]:
        """What to add to each μ_i to meet the closure, and to p for its mean."""
        region = self._region(fields)
        p_shift = self._problem.mean_pressure - self.mean_pressure(fields)
        region = replace(region, pressure=region.pressure + p_shift)
        if isinstance(self._closure, MeanPotentials):
            return -region.RT * self._closure._miss(region), p_shift
        mu_shifts, miss = self._best_shifts(region)
        if not _is_met(miss):
            raise FloatingPointError("the potentials vary too widely for any constants to meet the closure")
        return region.RT * (mu_shifts - self._gauge(_shifted(region, mu_shifts))), p_shift

    def fix(self, mu: Expr, p: Expr) -> None:
        """Shift these functions in place, so that they meet the closure."""
        mu_shifts, p_shift = self.shifts(sampler(mu, p))
        mu.dat.data[:] += mu_shifts
        p.dat.data[:] += p_shift

    def _uniform(self) -> Array:
        """The potentials of a uniform mixture that meets the closure. A closure that has none is refused."""
        problem = self._problem
        closure = self._closure
        if isinstance(closure, MeanPotentials):
            return np.asarray(closure.values, dtype=float)
        volume = self._spaces.mesh.comm.allreduce(self._spaces.cells.weights.sum())
        region = SampledRegion(
            potentials=np.zeros((1, problem.mixture.species)),
            pressure=np.full(1, problem.mean_pressure),
            integrate=lambda values: volume * values[0],
            law=problem._law,
            RT=problem.mixture.RT,
        )
        if isinstance(closure, BoundaryComposition | Leaving) and closure.total_concentration is None:
            # A shift of all potentials changes the total concentration of a gas, but not of a liquid.
            raised = _shifted(region, np.ones(problem.mixture.species))
            if not np.isclose(region.concentrations().sum() / raised.concentrations().sum(), 1):
                raise InputError(
                    "the closure of a gas needs total_concentration as well as the mole fractions"
                )
        shifts, miss = self._best_shifts(region)
        if not _is_met(miss):
            target = np.asarray(closure.values)
            raise InputError(
                f"the closure asks for {target.tolist()}, which this material cannot give; "
                f"the nearest is {(target * np.exp(miss)).tolist()}"
            )
        return region.RT * shifts

    def _region(self, fields: Sampler) -> SampledRegion:
        potentials, pressure = fields(self._points)
        return SampledRegion(
            potentials=potentials[self._indices],
            pressure=pressure[self._indices],
            integrate=lambda values: self._spaces.mesh.comm.allreduce(self._weights @ values),
            law=self._problem._law,
            RT=self._problem.mixture.RT,
        )

    def _gauge(self, region: SampledRegion) -> float:
        """The mean of the part common to a liquid's potentials, over RT.

        Amounts and compositions leave that part open. It is zero if Σ x_i μ_i is the molar Gibbs energy.
        """
        problem = self._problem
        if isinstance(self._closure, MeanPotentials):
            return 0.0
        pressure = problem.pressure_scale * region.pressure
        common = common_potential(problem.material, region.potentials, pressure, region.RT)
        return float(region.mean(common)) / region.RT

    def _best_shifts(self, region: SampledRegion) -> tuple[Array, Array]:
        """The shifts in μ_i/RT that come nearest to the closure, and the miss that is left.

        The method is Gauss-Newton, since a liquid ignores a common shift and so has a singular Jacobian.
        """

        def miss(shifts: Array) -> Array:
            with np.errstate(all="ignore"):
                return self._closure._miss(_shifted(region, shifts))

        n = self._problem.mixture.species
        shifts = np.zeros(n)
        left = miss(shifts)
        if not np.abs(left).max() < 1:
            shifts = -region.mean(region.potentials) / region.RT
            left = miss(shifts)
        for _ in range(100):
            jacobian = np.array([miss(shifts + e) - left for e in 1e-7 * np.eye(n)]).T / 1e-7
            if not np.isfinite(jacobian).all():
                break
            step = np.linalg.lstsq(jacobian, left, rcond=1e-5)[0]
            shifts = shifts - step / max(1.0, np.abs(step).max() / 2)
            left = miss(shifts)
            if np.abs(step).max() < 1e-7:
                break
        return shifts, left


def _is_met(miss: Array) -> bool:
    return bool(np.abs(miss).max() <= _CLOSURE_TOLERANCE)


def _shifted(region: SampledRegion, shifts: Array) -> SampledRegion:
    return replace(region, potentials=region.potentials + region.RT * shifts)
