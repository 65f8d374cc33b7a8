"""The limits on the axis r = 0 computed again, from values around it and without a series."""

from collections.abc import Iterator

import numpy as np

from mms._derivation._pde import PdeSolution
from mms._symbolic._requirements import Enclosure
from mms._validation import Array

_NODES = 48
_RADIUS = 1 / 64
"""The radius of the circle, relative to that of the domain."""
_ANALYTIC = 1e-12
"""The largest coefficient of a pole, relative to the values, that counts as round-off."""


def axis_comparisons(solution: PdeSolution, events: Array) -> Iterator[tuple[str, Array, Array]]:
    """An output's key, the error of its limit at these points of the axis, and the size of its values.

    By Cauchy's formula the limit is the mean over a circle of complex r. That needs the coefficients of 1/r,
    1/r² and so on to be zero, which the same samples show. An entry with a pole or a kink is left out.
    """
    system = solution._system
    evaluator = solution._evaluator
    keys = evaluator.singular
    if not keys or not len(events):
        return
    turns = np.exp(2j * np.pi * (np.arange(_NODES) + 0.5) / _NODES)
    outwards = np.eye(events.shape[1])[0] * solution.domain[0, 1] * _RADIUS
    circles = (events + turns[:, None, None] * outwards).reshape(-1, events.shape[1])
    limits = evaluator.kernel(keys, on_axis=True).unchecked(events)
    around = evaluator.kernel(keys).unchecked(circles)
    for key in keys:
        values = around[key].reshape(_NODES, *limits[key].shape)
        low, high = Enclosure(system.program, events + outwards).bounds(system.outputs[key])
        size = np.abs(values).max(axis=0) + (high - low) / _ANALYTIC
        poles = np.abs(np.fft.ifft(values, axis=0)[1 : _NODES // 3]).max(axis=0)
        known = np.isfinite(size + limits[key]) & (poles <= _ANALYTIC * size)
        if known.any():
            yield f"{key} on the axis", (limits[key] - values.mean(axis=0).real)[known], size[known].max()
