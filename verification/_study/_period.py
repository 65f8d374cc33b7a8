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
    """A second time at which to judge, if a named value is back at its start at `end` or 2·`end`; else 0.

    After a whole period, or half of one, a wave that runs backwards is where the right one is.
    """
    low, high = solution.domain.T
    points = np.random.default_rng(0).uniform(low, high, (_SAMPLES, solution.dimension))
    # A row for `end` and then for each share of it, which holds that time and twice that time.
    times = end * np.outer((1, *_SHARES), (1, 2))
    for name in names:
        try:
            first = _state(solution, name, points, 0.0)
            states = [_state(solution, name, points, time) for time in times.flat]
        except mms.InputError:
            continue
        later = np.reshape(states, (*times.shape, -1))
        by_value = _telling_share(np.linalg.norm(later - first, axis=-1), 1e-9 * float(np.linalg.norm(first)))
        share = by_value or _telling_share(_angles(later, first), 1e-4)
        if share:
            return share * end
    return 0.0


def _telling_share(distances: Array, noise: float) -> float:
    """The first share at which the state is far from its start, if it is back there at the end; else 0."""
    at_end = distances[0].min()
    earlier = distances[1:].min(axis=1)
    farthest = earlier.max()
    if at_end < _ALIKE * farthest and farthest > noise:
        return _SHARES[int(np.argmax(earlier >= farthest / 2))]
    return 0.0


def _state(solution: mms.ExactSolution, name: str, points: Array, time: float) -> Array:
    """All the real numbers of a value, of which a complex one has two for each entry."""
    return solution.value(name, points, time).ravel().view(float)


def _angles(later: Array, first: Array) -> Array:
    """The sine of the angle between the shapes of two states, which no damping or offset changes."""
    later = later - later.mean(axis=-1, keepdims=True)
    first = first - first.mean()
    lengths = np.linalg.norm(later, axis=-1) * np.linalg.norm(first)
    cosines = np.divide(
        later @ first, lengths, out=np.ones_like(lengths), where=lengths > 1e-9 * lengths.max()
    )
    sines: Array = np.sqrt(np.maximum(1 - cosines**2, 0))
    return sines
