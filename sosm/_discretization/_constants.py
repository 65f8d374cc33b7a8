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
    Region,
    TotalMoles,
)
from sosm._model._materials import common_potential
from sosm._model._mixture import Array
from sosm._model._problem import Problem

Sampler = Callable[[Points], tuple[Array, Array]]
"""Gives μ_i and p at a set of points."""
_MET = 1e-3
"""The relative miss left to a liquid, whose amounts fill the domain only as well as they are known."""


def sampler(mu: Expr, p: Expr) -> Sampler:
    return lambda points: (points.sample(mu), points.sample(p))


class Constants:
    def __init__(self, problem: Problem, spaces: Spaces, sources: Sources) -> None:
        self._problem, self._spaces, closure = problem, spaces, problem.closure
        self._points: Points = spaces.cells
        self._indices, self._weights = slice(None), spaces.cells.weights
        if closure.boundary is not None:
            self._points, (self._indices, normals) = spaces.facets, spaces.facets.boundary(closure.boundary)
            self._weights = np.linalg.norm(normals, axis=1)
        self._closure: MeanPotentials | TotalMoles | BoundaryComposition | Leaving
        if isinstance(closure, FreeOutflow):
            masses, free = np.asarray(problem.mixture.molar_masses), sources.free.dat.data_ro[self._indices]
            rates = np.einsum("k,kia,ka->ki", free, sources.molar_flux.dat.data_ro[self._indices], normals)
            self._weights, leaving = rates @ masses, spaces.mesh.comm.allreduce(rates.sum(axis=0))
            if not np.all(leaving > 0):
                raise InputError(
                    f"every species must leave through a free outflow, but the rates are {leaving}"
                )
            self._closure = Leaving(masses, leaving / (leaving @ masses), closure.total_concentration)
        else:
            self._closure = closure
        self.uniform = self._uniform()
        """The potentials of the uniform mixture that meets the closure."""

    def mean_pressure(self, fields: Sampler) -> float:
        cells = self._spaces.cells
        return float(cells.integrate(fields(cells)[1]) / cells.integrate(np.ones_like(cells.weights)))

    def miss(self, fields: Sampler) -> Array:
        """What the closure asks to be zero."""
        region = self._region(fields)
        with np.errstate(all="ignore"):
            return np.append(self._closure._miss(region), self._gauge(region))

    def shifts(self, fields: Sampler) -> tuple[Array, float]:
        """What to add to each μ_i to meet the closure, and to p for its mean."""
        problem, region = self._problem, self._region(fields)
        shift = problem.mean_pressure - self.mean_pressure(fields)
        region = replace(region, pressure=region.pressure + shift)
        if isinstance(self._closure, MeanPotentials):
            return -region.RT * self._closure._miss(region), shift
        shifts, miss = self._nearest(region)
        if not np.abs(miss).max() <= _MET:
            raise FloatingPointError("the potentials vary too widely for any constants to meet the closure")
        return region.RT * (shifts - self._gauge(_shifted(region, shifts))), shift

    def fix(self, mu: Expr, p: Expr) -> None:
        shifts, shift = self.shifts(sampler(mu, p))
        mu.dat.data[:] += shifts
        p.dat.data[:] += shift

    def _uniform(self) -> Array:
        """The potentials of a uniform mixture that meets the closure. A closure that has none is refused."""
        problem, closure = self._problem, self._closure
        if isinstance(closure, MeanPotentials):
            return np.asarray(closure.values, dtype=float)
        uniform = np.zeros((1, problem.mixture.species)), np.full(1, problem.mean_pressure)
        volume = self._spaces.mesh.comm.allreduce(self._spaces.cells.weights.sum())
        region = Region(*uniform, lambda values: volume * values[0], problem._law, problem.mixture.RT)
        if isinstance(closure, BoundaryComposition | Leaving) and closure.total_concentration is None:
            totals = [_shifted(region, np.array(s)).concentrations().sum() for s in (0, 1)]
            if not np.isclose(totals[0] / totals[1], 1):
                raise InputError(
                    "the closure of a gas needs total_concentration as well as the mole fractions"
                )
        shifts, miss = self._nearest(region)
        if not np.abs(miss).max() <= _MET:
            target = np.asarray(closure.values)
            raise InputError(
                f"the closure asks for {target.tolist()}, which this material cannot give; "
                f"the nearest is {(target * np.exp(miss)).tolist()}"
            )
        return region.RT * shifts

    def _region(self, fields: Sampler) -> Region:
        problem, total = self._problem, self._spaces.mesh.comm.allreduce
        potentials, pressure = (values[self._indices] for values in fields(self._points))
        return Region(
            potentials, pressure, lambda v: total(self._weights @ v), problem._law, problem.mixture.RT
        )

    def _gauge(self, region: Region) -> float:
        """Amounts leave open a constant common to a liquid's potentials. Its Gibbs energy fixes that."""
        problem = self._problem
        if isinstance(self._closure, MeanPotentials):
            return 0.0
        pressure = problem.pressure_scale * region.pressure
        common = common_potential(problem.material, region.potentials, pressure, region.RT)
        return float(region.mean(common)) / region.RT

    def _nearest(self, region: Region) -> tuple[Array, Array]:
        """The shifts over RT, and the miss that is left. Gauss-Newton, as a liquid ignores a common one."""

        def miss(shifts: Array) -> Array:
            with np.errstate(all="ignore"):
                return self._closure._miss(_shifted(region, shifts))

        n = self._problem.mixture.species
        shifts, left = np.zeros(n), miss(np.zeros(n))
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


def _shifted(region: Region, shifts: Array) -> Region:
    return replace(region, potentials=region.potentials + region.RT * shifts)
