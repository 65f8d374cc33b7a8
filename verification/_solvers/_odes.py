"""What a study of a time stepper alone needs: its course in time, and its errors in a form that is fitted."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

import mms
from verification._arrays import Array
from verification._solvers._fields import ExactFields
from verification._solvers._interface import Level, SolveFailedError
from verification._solvers._wanted import Field, Sampled

Snapshots = dict[float, dict[str, Field]]
_LATTICE = 13
"""The points along a side that fix a polynomial of any degree that the fits have."""


@lru_cache(maxsize=64)
def is_ode(solution: mms.ExactSolution) -> bool:
    """Whether no equation has a derivative in space."""
    if not isinstance(solution, mms.PdeSolution) or solution.boundaries:
        return False
    try:
        return not any(any(derivative.orders[:-1]) for derivative in solution.equations.derivatives)
    except mms.InputError:
        # The equations are too large to be derived with unknown fields.
        return False


def with_values_as_arrays(reported: Any, names: Collection[str]) -> Any:
    """What a solver hands back, with each number under a field's name as that field's value.

    From a solver that gives points, such a number is the field's error.
    """
    if not isinstance(reported, Mapping):
        return reported
    bare = [name for name in names if name in reported and not np.iterable(reported[name])]
    return {**reported, **{name: [reported[name]] for name in bare}}


def with_history(
    comparison: ExactFields, snapshots: Snapshots, level: Level, solve: Callable[[Level], dict[str, Field]]
) -> Snapshots:
    """The fields at several times. If the solver gave only the last, it is run again with fewer steps.

    A solver that ends at the same time whatever it is told has no history.
    """
    if len(snapshots) > 1:
        return snapshots
    (last,) = snapshots.values()
    step = comparison.time / level.steps
    counts = {round(share * level.steps) for share in np.linspace(0, 1, comparison.history + 1)}
    history: Snapshots = {}
    try:
        for count in sorted(counts - {0, level.steps}):
            history[count * step] = solve(replace(level, steps=count, end=count * step))
        if history and _follows_the_time(comparison, history, last):
            return history | {comparison.time: last}
    except (SolveFailedError, ArithmeticError, LookupError, ValueError):
        # The verdict does not rest on these solves.
        pass
    return snapshots


def _follows_the_time(comparison: ExactFields, history: Snapshots, last: Mapping[str, Field]) -> bool:
    to_exact = to_last = 0.0
    for time, fields in history.items():
        for name in last:
            field = comparison.sampled(name, fields[name])
            to_exact += np.abs(field.values - comparison.exact(name, field.points, time)).sum()
            to_last += np.abs(field.values - comparison.sampled(name, last[name]).values).sum()
    return to_exact < to_last / 2


def spread_over(domain: Array, error: Sampled) -> Sampled:
    """An error at a single point as one that is the same everywhere, so that it can be fitted."""
    points = np.array(list(product(*(np.linspace(low, high, _LATTICE) for low, high in domain))))
    return Sampled(points, None, error.values.repeat(len(points), axis=0))
