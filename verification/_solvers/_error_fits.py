"""Fit the errors of a solve on the sites, so that the gate can place a mistake without a further solve."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

import mms
from verification._solvers._fields import ExactFields
from verification._solvers._interface import Outcome, SolveFailedError
from verification._solvers._odes import spread_over
from verification._solvers._patches._cover import FEWEST_TIMES
from verification._solvers._patches._records import SiteFits
from verification._solvers._patches._site_fits import site_fits
from verification._solvers._wanted import SAME_TIME, Field, Sampled

_MOST_COMPONENTS = 30
"""With more than this, the fits would take long to store, and the equations to derive again."""


def error_fits(
    exact: mms.ExactSolution,
    comparison: ExactFields,
    snapshots: Mapping[float, Mapping[str, Field]],
    measured: Outcome,
    remove_mean: Collection[str],
) -> SiteFits | None:
    """The fits, if the solution is a PDE's and the fields lie in its domain."""
    last = snapshots[max(snapshots)]
    names = [name for name in exact.gradient_shapes if name in last]
    components = sum(math.prod(comparison.shapes[name]) for name in names)
    if not isinstance(exact, mms.PdeSolution) or not 0 < components <= _MOST_COMPONENTS:
        return None
    is_in_domain = measured.moments[names[0]].box == exact.domain.tolist()
    if not is_in_domain or not np.isfinite([*measured.errors.values()]).all():
        return None
    if len(snapshots) < FEWEST_TIMES or abs(max(snapshots) - comparison.time) > SAME_TIME * comparison.time:
        snapshots = {comparison.time: last}

    is_one_point = np.size(last[names[0]].points) == exact.dimension

    def error(name: str, field: Field, time: float) -> Sampled:
        sampled = comparison.sampled(name, field)
        values = sampled.values - ExactFields(exact, time).exact(name, sampled.points)
        if name in remove_mean:
            values -= np.average(values, axis=0, weights=sampled.weights)
        found = replace(sampled, values=values)
        return spread_over(exact.domain, found) if is_one_point else found

    errors = {}
    try:
        for time, fields in snapshots.items():
            errors[time] = {name: error(name, fields[name], time) for name in names}
        equations = exact.equations
    except (mms.InputError, SolveFailedError):
        # Only the last time is gated. So a fault at an earlier one, or equations that cannot be derived
        # with unknown fields, cost no more than the explanation.
        return None
    fills_box = is_one_point or (measured.extent is not None and measured.extent.fills_box)
    with np.errstate(all="ignore"):
        return site_fits(equations, exact.domain, errors, of_errors=True, fills_box=fills_box)
