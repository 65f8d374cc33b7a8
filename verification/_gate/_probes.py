"""How the moments of the error respond to a factor on each term, from solves on coarse levels."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from verification._arrays import Array
from verification._solvers._interface import Level, Outcome
from verification._sweep._store import Group, Probe

FACTOR = 1.01
"""The factor of a first probe. It is small enough to be linear, and well above a solver's tolerance."""
_CLEAR = 2
"""A response this many times the coarse solve's whole error cannot be a part of that error."""
_AGREEING = 0.6
"""A response that is discretization error changes by all of its finer value or more from level to level."""


@dataclass(frozen=True)
class Response:
    """The change in each field's moments for a unit change in a term's factor."""

    fields: Mapping[str, Array]
    """Only those in which the response is known to outlast refinement."""
    doubtful: Mapping[str, Array]
    """Those in which only a probe on the finer level can tell that."""
    change: float = 0.0
    """The largest relative difference between the two levels."""


class Probes:
    """The probes of one setting. They run on the coarsest two of the four finest levels."""

    def __init__(self, group: Group, results: Mapping[str, Outcome], fields: list[str]) -> None:
        self._group, self._results, self._fields = group, results, fields
        sizes, steps = (axis[-4:] for axis in group.levels)
        self._levels = [(sizes[k], steps[min(k, len(steps) - 1)]) for k in (0, 1)]

    def missing(self, term: int, level: int, factor: float = FACTOR) -> list[Level]:
        """The probe on the coarser level (0) or the finer (1), unless it has been planned already."""
        size, steps = self._levels[level]
        planned = any(probe.factor == factor for probe in self.of(term, level))
        return [] if planned else [Level(size, "probe", steps=steps, term=term, factor=factor)]

    def of(self, term: int, level: int) -> list[Probe]:
        at = self._levels[level]
        return [probe for probe in self._group.probes if (probe.term, probe.size, probe.steps) == (term, *at)]

    def response(self, term: int) -> Response | None:
        """The response, or None if no probe of the term was solved. A later probe replaces an earlier one."""
        coarse, fine = ([*filter(None, map(self._slopes, self.of(term, level)))] for level in (0, 1))
        if coarse and fine:
            steps = {name: slope - coarse[0][name] for name, slope in fine[0].items()}
            kept = [name for name, step in steps.items() if _norm(step) < _AGREEING * _norm(fine[0][name])]
            change = max((_norm(steps[name]) / _norm(fine[0][name]) for name in kept), default=0.0)
            return Response(
                {name: fine[-1][name] + steps[name] / self._gain(name) for name in kept}, {}, change
            )
        if not (coarse or fine):
            return None
        slopes, errors = (coarse or fine)[-1], self._base(*self._levels[bool(fine)]).errors
        clear = {name: slope for name, slope in slopes.items() if _norm(slope) > _CLEAR * errors[name]}
        return Response(
            clear, {name: slope for name, slope in slopes.items() if name not in clear and slope.any()}
        )

    def _gain(self, field: str) -> float:
        """The divisor in Richardson's extrapolation from the two levels, at the field's expected order."""
        order = self._group.orders_of(field)[0] or 2
        return float(max(1, (self._levels[1][0] / self._levels[0][0]) ** min(order, 20) - 1))

    def _base(self, size: int, steps: int) -> Outcome:
        return self._results[self._group.grid[size, steps]]

    def _slopes(self, probe: Probe) -> dict[str, Array] | None:
        """The change over that of the factor, or None if the solve failed or used other points."""
        found, base = self._results.get(probe.key), self._base(probe.size, probe.steps)
        slopes = {}
        for name in self._fields:
            if (
                found is None
                or name not in found.moments
                or found.sketches[name].points != base.sketches[name].points
            ):
                return None
            resolved = self._base(*self._levels[0]).moments[name].resolved
            change = np.subtract(found.moments[name].values, base.moments[name].values)[:resolved]
            # Data that the solver does not read leave its fields as they were, but for round-off.
            slopes[name] = change * (_norm(change) > 1e-13 * base.scales[name]) / (probe.factor - 1)
        return slopes if all(np.isfinite(slope).all() for slope in slopes.values()) else None


def _norm(values: Array) -> float:
    return float(np.linalg.norm(values))
