"""Find whether an exact solution ends where it began, and a time at which it does not."""

from functools import lru_cache

import numpy as np

import mms
from verification._arrays import Array

_SHARES = (0.618, 0.707, 0.809, 0.873)
"""Shares of the end time that are near no simple fraction."""
_ALIKE = 0.02
"""The share of a field's change in time within which two of its states count as the same."""
_SAMPLES = 64


@lru_cache(maxsize=64)
def earlier_end(solution: mms.ExactSolution, names: tuple[str, ...], end: float) -> float:
    """A second time at which to judge, if a named value is as it began after `end` or twice that; else 0.

    After a whole period, or half of one, a wave that runs backwards is where the right one is.
    """
    low, high = solution.domain.T
    points = np.random.default_rng(0).uniform(low, high, (_SAMPLES, solution.dimension))
    times = end * np.outer((1, *_SHARES), (1, 2))
    for name in names:
        try:
            first = _state(solution, name, points, 0.0)
            later = np.array([[_state(solution, name, points, time) for time in pair] for pair in times])
        except mms.InputError:
            continue
        changes = np.linalg.norm(later - first, axis=-1)
        for distances, noise in ((changes, 1e-9 * np.linalg.norm(first)), (_angles(later, first), 1e-4)):
            at_end, earlier = distances[0].min(), distances[1:].min(axis=1)
            if at_end < _ALIKE * earlier.max() and earlier.max() > noise:
                return _SHARES[int(np.argmax(earlier >= earlier.max() / 2))] * end
    return 0.0


def _state(solution: mms.ExactSolution, name: str, points: Array, time: float) -> Array:
    """All the real numbers of a value, of which a complex one has two for each entry."""
    return solution.value(name, points, time).ravel().view(float)


def _angles(later: Array, first: Array) -> Array:
    """The sine of the angle between the shapes of two states, which no damping or offset changes."""
    later, first = later - later.mean(axis=-1, keepdims=True), first - first.mean()
    lengths = np.linalg.norm(later, axis=-1) * np.linalg.norm(first)
    cosines = np.divide(
        later @ first, lengths, out=np.ones_like(lengths), where=lengths > 1e-9 * lengths.max()
    )
    sines: Array = np.sqrt(np.maximum(1 - cosines**2, 0))
    return sines
