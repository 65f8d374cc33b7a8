"""The record of a nonlinear iteration: its state, and the size of each update."""

from collections.abc import Callable
from dataclasses import replace
from math import sqrt

import numpy as np

from sosm._discretization._forms import Forms
from sosm._discretization._kernels import assembler
from sosm._discretization._spaces import StateVector
from sosm._exceptions import NotConvergedError
from sosm._firedrake import fd
from sosm._model._mixture import Array
from sosm._model._problem import Iteration
from sosm._solvers._solution import sample_stress

Monitor = Callable[[int, float], None]


class Progress:
    """What all methods of iteration share: the current iterate, its norm, and the count of steps."""

    def __init__(self, forms: Forms, iteration: Iteration, monitor: Monitor | None) -> None:
        spaces = forms.spaces
        problem = forms.problem
        d = spaces.dimension
        self.forms = forms
        self.iteration = iteration
        self._monitor = monitor
        self.state = StateVector(spaces)
        self._update = StateVector(spaces)
        self.mu = self.state.functions["mu"]
        self.p = self.state.functions["p"]
        self.history: list[float] = []
        stress = sample_stress(spaces, self._update.functions["tau"])
        tau = fd.as_tensor([stress[row, :] for row in range(d)])
        fields = replace(spaces.fields(self._update.functions), tau=tau, div_tau=stress[d, :])
        self._squared = assembler(forms.inner_product(fields, fields) * spaces.cells.dx)
        self.weights = np.full(self.state.slices["p"].stop, 1 / problem.mixture.RT)
        """Only μ and p set the concentrations. These make them μ/RT and p/(c_T RT)."""
        total_concentration = np.sum(problem.initial_concentrations)
        self.weights[self.state.slices["p"]] *= problem.pressure_scale / total_concentration

    def norm(self, vector: Array) -> float:
        """The norm of Θ × Q, at the current coefficients."""
        self._update.write(vector)
        # This refills the samples of the stress that `_squared` reads.
        sample_stress(self.forms.spaces, self._update.functions["tau"])
        return sqrt(abs(self._squared()))

    def record(self, update: Array) -> float:
        """Count a step, and return the size of its update."""
        self.history.append(self.norm(update))
        if self._monitor:
            self._monitor(len(self.history), self.history[-1])
        return self.history[-1]

    def require_step(self) -> None:
        """Raise `NotConvergedError` if no step is left."""
        if len(self.history) >= self.iteration.max_steps:
            raise self.failure(f"the update is still above the tolerance of {self.iteration.tolerance:g}")

    def move_to(self, vector: Array, weight: float = 1.0) -> bool:
        """Make this the state, and blend its concentrations into the coefficients with this weight.

        Return whether it lies in the range of the material law. If not, the coefficients stay as they are.
        """
        coefficients = self.forms.coefficients
        self.state.write(vector)
        concentrations = coefficients.induced_by(self.mu, self.p)
        usable = coefficients.usable(concentrations)
        if usable:
            coefficients.set(weight * concentrations + (1 - weight) * coefficients.values)
        return usable

    def failure(self, reason: str) -> NotConvergedError:
        return NotConvergedError(reason, tuple(self.history))
