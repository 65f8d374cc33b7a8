"""The test points of every patch, and the equations there."""

from collections.abc import Mapping

import numpy as np

import mms
from verification._arrays import Array
from verification._solvers._patches._polynomials import nodes, tests
from verification._solvers._patches._records import Cover, unpack

Part = tuple[int, str]
"""A place among the terms, and a direction, or "" for the whole term."""


class PatchBench:
    """Values at the test points have the axes (..., patch, point, row)."""

    def __init__(self, equations: mms.PdeEquations, cover: Cover) -> None:
        self.equations = equations
        patches = cover.patches
        self.half_sides = np.ptp(patches, axis=2) / 2
        scaled = nodes(equations.dimension + cover.timed, False)[0]
        if not cover.timed:
            scaled = np.pad(scaled, ((0, 0), (0, 1)))
        events = patches.mean(axis=2)[:, None] + self.half_sides[:, None] * scaled
        self._events = events.reshape(-1, equations.dimension + 1)
        inside = np.repeat(unpack(cover.inside), len(cover.windows), axis=0)
        rules = [tests(shares, equations.dimension, cover.timed) for shares in inside]
        self._weights = np.array([weights for weights, _, _ in rules])[..., None]
        self._tests = np.array([polynomials for _, polynomials, _ in rules])

    def residuals(self, derivatives: Array, factors: Mapping[Part, float] | None = None) -> Array:
        """Each component of each equation. Outside the domain it is 0, as a fit means nothing there."""
        rows = derivatives.reshape(len(self._events), -1)
        found = self.equations.residuals(self._events[:, :-1], rows, self._events[:, -1], factors)
        walls = [wall.name for wall in self.equations.boundaries]
        inside = [value for name, value in found.items() if name not in walls]
        joined = np.concatenate([value.reshape(*derivatives.shape[:2], -1) for value in inside], -1)
        return np.where(self._weights > 0, joined, 0)

    def moments(self, values: Array) -> Array:
        """The moments, with the axes (..., patch, row, test)."""
        return np.swapaxes(self._weights * values, -1, -2) @ self._tests

    def mean(self, values: Array) -> Array:
        return np.sum(self._weights * values, axis=-2)

    def size(self, values: Array) -> Array:
        """The root mean square on each patch."""
        return np.sqrt(self.mean(values**2))

    def roughness(self, values: Array) -> Array:
        """The size of the part that the moments do not hold."""
        return self.size(values - self._tests @ np.swapaxes(self.moments(values), -1, -2))
