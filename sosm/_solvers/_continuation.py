"""Reach the solution from the mixture at rest, by raising all the data together.

A share of the data scales the fluxes and sources, and moves an inflow's density from the uniform one
towards the given one. At a small share the problem is nearly linear.
"""

import numpy as np

from sosm._model._mixture import Array
from sosm._solvers._fast import FastStep
from sosm._solvers._linear._blocks import OperatorResidual
from sosm._solvers._newton import Newton
from sosm._solvers._obstacles import obstacle
from sosm._solvers._progress import Progress

_NEARLY_LINEAR = 2.5
"""The range of μ_i/RT over the domain at the first share."""
_ROUGH_TOLERANCE = 0.1
"""The error in μ_i/RT that is good enough at a share below 1."""
_LEAST_INCREMENT = 0.03
"""The least increase of the share that is tried, relative to the share that has been reached."""


def continuation(progress: Progress, residual: OperatorResidual, newton: Newton) -> Array:
    """The solution for the whole of the data, or else `NotConvergedError` with the likely cause."""
    forms, state = progress.forms, progress.state
    rest = np.zeros(state.size)
    rest[state.slices["mu"]] = np.resize(forms.coefficients.constants.uniform, state.slices["mu"].stop)
    rest[state.slices["p"]] = forms.problem.mean_pressure
    slope = _linear_response(progress, residual, rest)
    data = _ScaledData(progress)
    x = rest
    reached = 0.0
    first_range = _potential_range(progress, slope)
    increment = _NEARLY_LINEAR / first_range if first_range > _NEARLY_LINEAR else 1.0
    try:
        while reached < 1:
            share = 1.0 if reached + 1.2 * increment > 1 else reached + increment
            increment = share - reached
            data.scale(share)
            guess = x + increment * slope
            if reached == 0:
                guess = _meeting_closure(progress, guess)
            steps_before = len(progress.history)
            found = newton.solve(guess, rough_tolerance=_ROUGH_TOLERANCE if share < 1 else 0.0)
            if found is None:
                increment /= 3
                if increment < _LEAST_INCREMENT * max(reached, _LEAST_INCREMENT):
                    raise obstacle(progress, x, reached)
                continue
            slope = (found - x) / increment
            x = found
            reached = share
            if len(progress.history) - steps_before <= 2:
                increment *= 2
    finally:
        data.scale(1.0)
    return x


def _meeting_closure(progress: Progress, x: Array) -> Array:
    """x with the constants that the closure asks for, if there are any. The linear response has none."""
    progress.state.write(x)
    try:
        progress.forms.coefficients.constants.fix(progress.mu, progress.p)
    except FloatingPointError:
        return x
    return progress.state.read()


def _linear_response(progress: Progress, residual: OperatorResidual, rest: Array) -> Array:
    """The derivative of the solution by the share, at rest. It takes one Picard step."""
    progress.require_step()
    in_range = progress.move_to(rest)
    if not in_range:
        raise progress.failure("the closure's potentials are outside the range of the material law")
    try:
        with progress.forms.sources.without_inflow_density():
            response = FastStep(progress.forms, residual)(np.zeros_like(rest), [])
    except np.linalg.LinAlgError as error:
        raise progress.failure(str(error)) from error
    progress.record(response)
    return response


def _potential_range(progress: Progress, vector: Array) -> float:
    """The widest range of any μ_i/RT."""
    spaces = progress.forms.spaces
    mu = vector[progress.state.slices["mu"]].reshape(-1, spaces.species) / progress.forms.problem.mixture.RT
    highest = np.max(spaces.mesh.comm.allgather(mu.max(axis=0, initial=-np.inf)), axis=0)
    lowest = np.min(spaces.mesh.comm.allgather(mu.min(axis=0, initial=np.inf)), axis=0)
    return float((highest - lowest).max())


class _ScaledData:
    """Sets the forms' data, in place, to a share of the way from rest to the problem's own."""

    def __init__(self, progress: Progress) -> None:
        sources, problem = progress.forms.sources, progress.forms.problem
        potentials = progress.forms.coefficients.constants.uniform
        (concentrations,) = problem._law(potentials[None], np.full(1, problem.mean_pressure))
        density = concentrations @ np.asarray(problem.mixture.molar_masses)
        at_rest = (
            (sources.body_force, 0.0),
            (sources.reaction_rate, 0.0),
            (sources.molar_flux, 0.0),
            (sources.inflow_density, np.where(sources.inflow_density.dat.data_ro > 0, density, 0.0)),
        )
        self._ends = [(field, start, field.dat.data_ro.copy()) for field, start in at_rest]

    def scale(self, share: float) -> None:
        for field, start, end in self._ends:
            field.dat.data[:] = (1 - share) * start + share * end
