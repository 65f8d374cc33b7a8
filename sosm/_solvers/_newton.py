"""Newton's method, damped so that each correction is smaller than the last."""

import numpy as np

from sosm._model._mixture import Array
from sosm._solvers._correction import Correction
from sosm._solvers._linear._blocks import OperatorResidual
from sosm._solvers._progress import Progress

_DAMPINGS = (1.0, 0.5, 0.25)
_MAX_STEPS = 10
"""An attempt that needs more began too far away."""
_KEEP_FACTORS = 0.03
"""The factors are kept while each correction is below this share of the one before."""


class Newton:
    def __init__(self, progress: Progress, residual: OperatorResidual) -> None:
        self._progress = progress
        self._correction = Correction(progress, residual)

    def solve(self, x: Array, *, rough_tolerance: float = 0.0) -> Array | None:
        """The solution near x, or None. An error below `rough_tolerance` in μ/RT is accepted too."""
        progress = self._progress
        correction = self._correction
        in_range = progress.move_to(x)
        if not in_range:
            return None
        step = None
        for _ in range(_MAX_STEPS):
            progress.require_step()
            if step is None:
                try:
                    correction.linearize(x)
                except np.linalg.LinAlgError:
                    return None
                step = correction(x)
            size = progress.record(step)
            if size <= progress.iteration.tolerance:
                return x + step
            found = self._damped(x, step)
            if found is None:
                return None
            x, following, contraction = found
            if contraction < 0.5 and correction.largest(following) < rough_tolerance:
                return x + following
            step = following if contraction < _KEEP_FACTORS else None
        return None

    def _damped(self, x: Array, step: Array) -> tuple[Array, Array, float] | None:
        """The next iterate, its correction by the same factors, and the ratio of the two corrections."""
        progress = self._progress
        for damping in _DAMPINGS:
            trial = x + damping * step
            in_range = progress.move_to(trial)
            if in_range:
                following = self._correction(trial)
                contraction = progress.norm(following) / progress.norm(step)
                if contraction < 1 - damping / 4:
                    return trial, following, contraction
        return None
