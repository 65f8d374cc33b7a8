"""Newton's method, damped so that each correction is smaller than the last."""

import numpy as np

from sosm._model._mixture import Array
from sosm._solvers._correction import Correction
from sosm._solvers._linear._blocks import Residual
from sosm._solvers._progress import Progress

_DAMPINGS = (1.0, 0.5, 0.25)
_MOST_STEPS = 10
"""An attempt that needs more began too far away."""
_KEEP_FACTORS = 0.03
"""While a correction shrinks to this share of the one before."""


class Newton:
    def __init__(self, progress: Progress, residual: Residual) -> None:
        self._progress, self._correction = progress, Correction(progress, residual)

    def solve(self, x: Array, *, roughly: float = 0.0) -> Array | None:
        """The solution near x, or None. `roughly` also accepts an error of that size in μ/RT."""
        progress, correction = self._progress, self._correction
        if not progress.move_to(x):
            return None
        step = None
        for _ in range(_MOST_STEPS):
            progress.require_step()
            if step is None:
                try:
                    correction.linearize(x)
                except np.linalg.LinAlgError:
                    return None
                step = correction(x)
            if progress.record(step) <= progress.iteration.tolerance:
                return x + step
            if (found := self._damped(x, step)) is None:
                return None
            x, following, contraction = found
            if contraction < 0.5 and correction.largest(following) < roughly:
                return x + following
            step = following if contraction < _KEEP_FACTORS else None
        return None

    def _damped(self, x: Array, step: Array) -> tuple[Array, Array, float] | None:
        """The next iterate, its correction by the same factors, and the ratio of the two corrections."""
        progress = self._progress
        for damping in _DAMPINGS:
            if progress.move_to(trial := x + damping * step):
                following = self._correction(trial)
                contraction = progress.norm(following) / progress.norm(step)
                if contraction < 1 - damping / 4:
                    return trial, following, contraction
        return None
