"""Newton's correction, with the closure as extra rows.

With one node of μ and of p pinned, the Jacobian is regular. One more solve for each pinned unknown gives
the modes that flux conditions leave free, and a combination of those meets the closure.
"""

import numpy as np

from sosm._discretization._constants import sampler
from sosm._discretization._forms import Forms
from sosm._discretization._kernels import assembler
from sosm._firedrake import MPI, fd
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import Blocks, OperatorResidual, multiply
from sosm._solvers._linear._condensation import Condensation
from sosm._solvers._linear._jacobian import Jacobian
from sosm._solvers._progress import Progress

_QUOTIENT_STEP = 1e-6
"""The step of the closure's difference quotients, in μ/RT."""


class Correction:
    """Factors the Jacobian, and gives Newton's correction by those factors."""

    def __init__(self, progress: Progress, residual: OperatorResidual) -> None:
        forms = progress.forms
        self._progress = progress
        self._residual = residual
        self._constants = forms.coefficients.constants
        self._fields = sampler(progress.mu, progress.p)
        self._jacobian = Jacobian(forms, progress.state)
        self._inverse = Condensation(forms, residual, newton_pin=_outflow_node(forms))

    def linearize(self, x: Array) -> None:
        """Factor the Jacobian at x, whose concentrations the coefficients must hold."""
        state = self._progress.state
        mixture = self._progress.forms.problem.mixture
        n = mixture.species
        state.write(x)
        blocks = self._jacobian.blocks()
        self._inverse.factor(blocks)
        modes = np.zeros((n + 1, state.size))
        modes[:n, state.slices["mu"]] = mixture.RT * np.tile(np.eye(n), state.slices["mu"].stop // n)
        modes[n, state.slices["p"]] = 1
        # The operator at frozen coefficients takes a constant to zero.
        modes -= [self._inverse.solve(self.times(blocks, mode)) for mode in modes]
        self._pressure_mode = modes[n] / self._mean_pressure(modes[n])
        self._modes = np.array([self._with_mean_pressure(mode, 0) for mode in modes[:n]])
        miss = self._miss(x)
        self._slopes = np.transpose([self._slope(x, miss, mode) for mode in self._modes])

    def __call__(self, x: Array) -> Array:
        """The correction to x, by the last factors. The coefficients must hold the concentrations of x."""
        wanted = self._progress.forms.problem.mean_pressure - self._mean_pressure(x)
        step = self._with_mean_pressure(self._inverse.solve(self._residual(x)), wanted)
        miss = self._miss(x)
        left = miss + self._slope(x, miss, step)
        if not np.isfinite(left).all() or not np.isfinite(self._slopes).all():
            return np.full_like(step, np.nan)
        return step - np.linalg.lstsq(self._slopes, left, rcond=1e-7)[0] @ self._modes

    def times(self, blocks: Blocks, vector: Array) -> Array:
        """The product of the matrix that these cell matrices make with a vector."""
        unknowns, slices = self._residual.unknowns, self._residual.slices
        product = np.zeros_like(vector)
        for (row, column), matrices in blocks.items():
            local = unknowns[column].gather(vector[slices[column]])
            product[slices[row]] += unknowns[row].sum(multiply(matrices, local))
        return product

    def largest(self, vector: Array) -> float:
        """The largest entry in μ/RT and p/(c_T RT), on any rank."""
        weights = self._progress.weights
        comm = self._progress.forms.spaces.mesh.comm
        own = np.nan_to_num(np.abs(weights * vector[: len(weights)]).max(initial=0), nan=np.inf)
        return float(comm.allreduce(own, MPI.MAX))

    def _mean_pressure(self, vector: Array) -> float:
        self._progress.state.write(vector)
        return self._constants.mean_pressure(self._fields)

    def _with_mean_pressure(self, vector: Array, mean: float) -> Array:
        return vector + (mean - self._mean_pressure(vector)) * self._pressure_mode

    def _miss(self, x: Array) -> Array:
        self._progress.state.write(x)
        return self._constants.miss(self._fields)

    def _slope(self, x: Array, miss: Array, direction: Array) -> Array:
        """The derivative of the closure's miss along a direction. It is NaN if that is not finite."""
        step = _QUOTIENT_STEP / (self.largest(direction) or 1.0)
        return (self._miss(x + step * direction) - miss) / (step or np.nan)


def _outflow_node(forms: Forms) -> int:
    """The node of μ at which most mass leaves.

    The free modes grow downstream, exponentially in the Péclet number, so only there do they take a pin.
    """
    spaces = forms.spaces
    test = fd.TestFunction(spaces.of["mu"])
    rates = assembler(fd.dot(fd.dot(forms.sources.molar_flux, forms.normal), test) * spaces.facets.ds)()
    leaving = rates.dat.data_ro @ np.asarray(forms.problem.mixture.molar_masses)
    nodes = spaces.of["mu"].dof_dset.lgmap.block_indices[: len(leaving)]
    best_here = max(zip(leaving.tolist(), nodes.tolist(), strict=True), default=(-np.inf, 0))
    _, node = max(spaces.mesh.comm.allgather(best_here))
    return int(node)
