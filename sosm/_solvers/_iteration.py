"""The nonlinear iteration."""

from contextlib import suppress
from math import log10

from sosm._discretization._coefficients import Coefficients
from sosm._discretization._forms import Forms
from sosm._discretization._sources import sample_sources
from sosm._discretization._spaces import Spaces
from sosm._exceptions import NotConvergedError
from sosm._model._mixture import Array
from sosm._model._problem import Discretization, Iteration, Problem
from sosm._solvers._continuation import continuation
from sosm._solvers._fast import FastStep
from sosm._solvers._linear._blocks import Residual
from sosm._solvers._newton import Newton
from sosm._solvers._picard import picard
from sosm._solvers._plain import PlainStep
from sosm._solvers._progress import Monitor, Progress
from sosm._solvers._solution import Solution

_BUDGET = 17
"""The Picard steps that are worth a tolerance of 1e-7."""
_NEAR = 0.02
"""An update that is this share of the first leaves Newton's method a good start."""


def solve(
    problem: Problem,
    discretization: Discretization | None = None,
    iteration: Iteration | None = None,
    *,
    monitor: Monitor | None = None,
) -> Solution:
    """Solve the problem, or raise `NotConvergedError`.

    `monitor` is called after each linear solve, with its number and the size of the update.
    """
    return iterate(linearize(problem, discretization), iteration or Iteration(), monitor)


def linearize(problem: Problem, discretization: Discretization | None = None) -> Forms:
    """The equations, linearized at the initial concentrations."""
    discretization = discretization or Discretization()
    terms = discretization.forms or Forms
    spaces = Spaces(problem.mesh, discretization._family, problem.mixture.species)
    sources = sample_sources(problem, spaces)
    coefficients = Coefficients(problem, spaces, discretization.coefficients, sources)
    return terms(problem, discretization.gamma, spaces, coefficients, sources)


def iterate(forms: Forms, iteration: Iteration, monitor: Monitor | None = None) -> Solution:
    progress = Progress(forms, iteration, monitor)
    residual = None if iteration.method == "plain" else Residual(forms)
    if residual and iteration.method == "newton":
        _by_newton(progress, residual, None)
    elif residual and iteration._depth and iteration.relaxation == 1:
        converged, near = _by_picard_while_quick(progress, residual)
        if not converged:
            _by_newton(progress, residual, near)
    else:
        for _ in picard(progress, FastStep(forms, residual) if residual else PlainStep(forms)):
            pass
    return Solution(forms, progress.state, progress.history)


def _by_picard_while_quick(progress: Progress, residual: Residual) -> tuple[bool, Array | None]:
    """Whether it converged, and otherwise its best iterate, if that is near the solution."""
    history, near = progress.history, None
    with suppress(NotConvergedError):
        for image in picard(progress, FastStep(progress.forms, residual)):
            if history[-1] == min(history) < _NEAR * history[0]:
                near = image
            if _slow(history, progress.iteration.tolerance):
                return False, near
        return True, None
    return False, near


def _slow(history: list[float], tolerance: float) -> bool:
    """Whether the updates grow, or at the pace of the last three would not be done within the budget."""
    if len(history) < 5:
        return len(history) > 2 and history[-1] > history[-2]
    left = max(_BUDGET, _BUDGET / 7 * -log10(tolerance)) - len(history)
    pace = min(1.0, history[-1] / history[-4]) ** (1 / 3)
    # Anderson mixing gathers speed, and Newton's factors cost as much as dozens of these steps.
    if len(history) < 8 and history[-1] < 1e-3 * history[0]:
        pace **= 2
    return bool(history[-1] * pace**left > tolerance)


def _by_newton(progress: Progress, residual: Residual, near: Array | None) -> None:
    progress.require_step()
    newton = Newton(progress, residual)
    if near is None or (solution := newton.solve(near)) is None:
        solution = continuation(progress, residual, newton)
    progress.move_to(solution)
