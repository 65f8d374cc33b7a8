"""Picard's iteration: solve at frozen concentrations, and update them, until the solution stands still."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from math import isfinite

import numpy as np

from sosm._model._mixture import Array
from sosm._solvers._anderson import Anderson
from sosm._solvers._progress import Progress

_DIVERGED = 1e8
"""An update this many times the first one ends the iteration."""
_PATIENCE = 30
"""It also ends after this many unrelaxed steps that do not shrink the update by a tenth."""

PicardStep = Callable[[Array, list[float]], Array]
"""Solves the linearized equations, given the current iterate and the sizes of the updates so far."""


def picard(progress: Progress, step: PicardStep) -> Iterator[Array]:
    """Yield the result of each step that falls short. At the end, the state holds the solution."""
    forms = progress.forms
    iteration = progress.iteration
    state, history = progress.state, progress.history
    mixer = Anderson(iteration._depth, iteration.relaxation, progress.weights, forms.spaces.mesh.comm)
    # Relaxed concentrations lag behind, and shorten the update by the same factor.
    damping = 1.0 if iteration._depth else iteration.relaxation
    patience = round(_PATIENCE / iteration.relaxation)
    current = np.zeros(state.size)
    while True:
        progress.require_step()
        try:
            with nullcontext() if history else forms.sources.without_inflow_density():
                state.write(step(current, history))
            forms.coefficients.constants.fix(progress.mu, progress.p)
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            raise progress.failure(str(error)) from error
        image = state.read()
        size = progress.record(image - current)
        if not isfinite(size) or size > _DIVERGED * max(history[0], iteration.tolerance):
            raise progress.failure("the iteration diverged")
        if len(history) > 1 and size <= damping * iteration.tolerance:
            return
        if len(history) > patience and min(history[-patience:]) > 0.9 * min(history[:-patience]):
            raise progress.failure(
                f"the update has stopped shrinking, above the tolerance of {iteration.tolerance:g}"
            )
        yield image
        # The first solve used the initial concentrations, so it is not a step of the map that is mixed.
        current = mixer.mix(current, image) if iteration._depth and len(history) > 1 else image
        in_range = progress.move_to(current, damping)
        if not in_range:
            raise progress.failure("the potentials left the range of the material law")
