"""The nonlinear iteration."""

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
from sosm._solvers._linear._blocks import OperatorResidual
from sosm._solvers._newton import Newton
from sosm._solvers._picard import PicardStep, picard
from sosm._solvers._plain import PlainStep
from sosm._solvers._progress import Monitor, Progress
from sosm._solvers._solution import Solution

_PICARD_BUDGET = 17
"""The Picard steps that are worth taking for seven digits. A tighter tolerance gets more, in proportion."""
_NEAR = 0.02
"""An update below this share of the first leaves Newton's method a good start."""


def solve(
    problem: Problem,
    discretization: Discretization | None = None,
    iteration: Iteration | None = None,
    *,
    monitor: Monitor | None = None,
) -> Solution:
    """The `Solution` of a problem. An iteration that stops short raises `NotConvergedError`.

    - `problem`: on a Firedrake mesh, in any consistent units, which the solution has too. For SI units use
      `simulate`, which scales the problem first.
    - `discretization`: the elements and the augmentation. By default `Discretization()`.
    - `iteration`: the method and its tolerance. By default `Iteration()`.
    - `monitor`: called after each linear solve, with its number and the size of its update.

    Two gases cross the unit square in opposite directions, and it holds one mole of each:

    >>> import sosm
    >>> fd = sosm.load_firedrake()
    >>> problem = sosm.Problem(
    ...     mesh=fd.UnitSquareMesh(2, 2),
    ...     mixture=sosm.Mixture([2, 2], [[0, 1], [1, 0]], RT=1, shear_viscosity=0.01, bulk_viscosity=0.01),
    ...     material=sosm.IdealGas(),
    ...     molar_flux=[[0.1, 0], [-0.1, 0]],
    ...     closure=sosm.TotalMoles([1, 1]),
    ...     initial_concentrations=[1, 1],
    ... )
    >>> fields = sosm.solve(problem).samples()
    >>> (fields["weights"] @ fields["concentration"]).round(4).tolist()
    [1.0, 1.0]
    """
    forms = linearize(problem, discretization)
    progress = Progress(forms, iteration or Iteration(), monitor)
    _iterate(progress)
    return Solution(forms, progress.state, progress.history)


def linearize(problem: Problem, discretization: Discretization | None = None) -> Forms:
    """The `Forms` of a problem, linearized at its initial concentrations. Nothing is solved.

    - `problem`: on a Firedrake mesh, in any consistent units.
    - `discretization`: the elements and the augmentation. By default `Discretization()`.

    >>> import sosm
    >>> fd = sosm.load_firedrake()
    >>> problem = sosm.Problem(
    ...     mesh=fd.UnitSquareMesh(2, 2),
    ...     mixture=sosm.Mixture([2, 3], [[0, 1], [1, 0]], RT=1, shear_viscosity=0.01, bulk_viscosity=0.01),
    ...     material=sosm.IdealGas(),
    ...     molar_flux=0,
    ...     closure=sosm.MeanPotentials([0, 0]),
    ...     initial_concentrations=[1, 1],
    ... )
    >>> forms = sosm.linearize(problem)
    >>> forms.drag(forms.spaces.trial("v_species").v_species).ufl_shape
    (2, 2)
    """
    discretization = discretization or Discretization()
    forms_class = discretization.forms or Forms
    spaces = Spaces(problem.mesh, discretization._family, problem.mixture.species)
    sources = sample_sources(problem, spaces)
    coefficients = Coefficients(problem, spaces, discretization.coefficients, sources)
    return forms_class(problem, discretization.gamma, spaces, coefficients, sources)


def _iterate(progress: Progress) -> None:
    """Run the chosen method, and leave the solution in `progress.state`."""
    forms = progress.forms
    iteration = progress.iteration
    if iteration.method == "plain":
        _by_picard(progress, PlainStep(forms))
        return
    residual = OperatorResidual(forms)
    if iteration.method == "newton":
        _by_newton(progress, residual, None)
    elif iteration._depth == 0 or iteration.relaxation < 1:
        # Whoever relaxes the iteration, or turns off its mixing, has asked for Picard's method to the end.
        _by_picard(progress, FastStep(forms, residual))
    else:
        converged, near = _by_picard_while_quick(progress, residual)
        if not converged:
            _by_newton(progress, residual, near)


def _by_picard(progress: Progress, step: PicardStep) -> None:
    for _ in picard(progress, step):
        pass


def _by_picard_while_quick(progress: Progress, residual: OperatorResidual) -> tuple[bool, Array | None]:
    """Whether it converged, and otherwise its best iterate, if that is near the solution."""
    history = progress.history
    near = None
    try:
        for image in picard(progress, FastStep(progress.forms, residual)):
            if history[-1] == min(history) and history[-1] < _NEAR * history[0]:
                near = image
            if _slow(history, progress.iteration.tolerance):
                return False, near
    except NotConvergedError:
        return False, near
    return True, None


def _slow(history: list[float], tolerance: float) -> bool:
    """Whether the updates grow, or at the pace of the last three would not be done within the budget."""
    if len(history) < 5:
        return len(history) > 2 and history[-1] > history[-2]
    budget = max(_PICARD_BUDGET, _PICARD_BUDGET / 7 * -log10(tolerance))
    steps_left = budget - len(history)
    pace = min(1.0, history[-1] / history[-4]) ** (1 / 3)
    # Anderson mixing gathers speed, and Newton's factors cost as much as dozens of these steps.
    if len(history) < 8 and history[-1] < 1e-3 * history[0]:
        pace **= 2
    return bool(history[-1] * pace**steps_left > tolerance)


def _by_newton(progress: Progress, residual: OperatorResidual, near: Array | None) -> None:
    """Start from `near` if there is one. If not, or if that fails, continue from the mixture at rest."""
    progress.require_step()
    newton = Newton(progress, residual)
    solution = None if near is None else newton.solve(near)
    if solution is None:
        solution = continuation(progress, residual, newton)
    progress.move_to(solution)
