"""Reach the solution from the mixture at rest, by raising all the data together.

A share of the data scales the fluxes and sources, and moves an inflow's density from the uniform one
towards the given one. At a small share the problem is nearly linear.
"""

import numpy as np

from sosm._model._mixture import Array
from sosm._solvers._fast import FastStep
from sosm._solvers._linear._blocks import Residual
from sosm._solvers._newton import Newton
from sosm._solvers._obstacles import obstacle
from sosm._solvers._progress import Progress

_NEARLY_LINEAR = 2.5
"""The range of μ_i/RT over the domain at the first share."""
_ROUGHLY = 0.1
"""The error in μ_i/RT that is good enough on the way."""
_LEAST_GAIN = 0.03
"""Relative to the share that has been reached."""


def continuation(progress: Progress, residual: Residual, newton: Newton) -> Array:
    forms, state = progress.forms, progress.state
    rest = np.zeros(state.size)
    rest[state.slices["mu"]] = np.resize(forms.coefficients.constants.uniform, state.slices["mu"].stop)
    rest[state.slices["p"]] = forms.problem.mean_pressure
    slope = _linear_response(progress, residual, rest)
    data = _Data(progress)
    reached, x = 0.0, rest
    gain = min(1.0, _NEARLY_LINEAR / max(_range(progress, slope), _NEARLY_LINEAR / 2))
    try:
        while reached < 1:
            share = 1.0 if reached + 1.2 * gain > 1 else reached + gain
            data.scale(share)
            before, gain = len(progress.history), share - reached
            found = newton.solve(
                _guess(progress, x + gain * slope, first=not reached), roughly=_ROUGHLY * (share < 1)
            )
            if found is None:
                gain /= 3
                if gain < _LEAST_GAIN * max(reached, _LEAST_GAIN):
                    raise obstacle(progress, x, reached)
            else:
                reached, x, slope = share, found, (found - x) / gain
                gain *= 2 if len(progress.history) - before <= 2 else 1
    finally:
        data.scale(1.0)
    return x


def _guess(progress: Progress, x: Array, *, first: bool) -> Array:
    """The linear response comes with its constants pinned."""
    if not first:
        return x
    progress.state.write(x)
    try:
        progress.forms.coefficients.constants.fix(progress.mu, progress.p)
    except FloatingPointError:
        return x
    return progress.state.read()


def _linear_response(progress: Progress, residual: Residual, rest: Array) -> Array:
    """One Picard step."""
    progress.require_step()
    if not progress.move_to(rest):
        raise progress.failure("the closure's potentials are outside the range of the material law")
    try:
        with progress.forms.sources.without_inflow_density():
            response = FastStep(progress.forms, residual)(np.zeros_like(rest), [])
    except np.linalg.LinAlgError as error:
        raise progress.failure(str(error)) from error
    progress.record(response)
    return response


def _range(progress: Progress, vector: Array) -> float:
    """The widest range of any μ_i/RT."""
    spaces = progress.forms.spaces
    mu = vector[progress.state.slices["mu"]].reshape(-1, spaces.species) / progress.forms.problem.mixture.RT
    ends = np.max(spaces.mesh.comm.allgather([m.max(axis=0, initial=-np.inf) for m in (mu, -mu)]), axis=0)
    return float(ends.sum(axis=0).max())


class _Data:
    def __init__(self, progress: Progress) -> None:
        sources, problem = progress.forms.sources, progress.forms.problem
        fields = (sources.body_force, sources.reaction_rate, sources.molar_flux, sources.inflow_density)
        uniform = progress.forms.coefficients.constants.uniform[None], np.full(1, problem.mean_pressure)
        density = problem._law(*uniform)[0] @ np.asarray(problem.mixture.molar_masses)
        at_rest = (0.0, 0.0, 0.0, density * (sources.inflow_density.dat.data_ro > 0))
        self._ends = [(f, start, f.dat.data_ro.copy()) for f, start in zip(fields, at_rest, strict=True)]

    def scale(self, share: float) -> None:
        for field, start, end in self._ends:
            field.dat.data[:] = (1 - share) * start + share * end
