"""A Picard step by one residual correction, with factors that are kept while they serve."""

import numpy as np

from sosm._discretization._forms import Forms
from sosm._firedrake import MPI
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import OperatorResidual
from sosm._solvers._linear._condensation import Condensation

# A factorization costs about ten corrections. Drift is the largest |ln(c/c₀)| since the last one.
_LARGE_DRIFT = 0.7
_SMALL_DRIFT = 0.01
_SLOW = 0.55
"""The iteration is slow if an update is more than this fraction of the one before."""


class FastStep:
    """x + P⁻¹(ℓ − K x), where P is K at the coefficients of this step or an earlier one."""

    def __init__(self, forms: Forms, residual: OperatorResidual) -> None:
        self._coefficients = forms.coefficients
        self._comm = forms.spaces.mesh.comm
        self._residual = residual
        self._inverse = Condensation(forms, self._residual)
        self._factored_at: Array | None = None

    def __call__(self, iterate: Array, history: list[float]) -> Array:
        """An approximate solution of the equations linearized at the current coefficients."""
        if self._stale(history):
            self._inverse.factor({})
            self._factored_at = self._coefficients.values
        return iterate + self._inverse.solve(self._residual(iterate))

    def _stale(self, history: list[float]) -> bool:
        if self._factored_at is None:
            return True
        drift = np.abs(np.log(self._coefficients.values / self._factored_at)).max()
        slow = len(history) > 1 and history[-1] > _SLOW * history[-2]
        return bool(self._comm.allreduce(drift, MPI.MAX) > (_SMALL_DRIFT if slow else _LARGE_DRIFT))
