"""How the moments of the error respond to a factor on each term, from solves on coarse levels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from verification._arrays import Array
from verification._gate._richardson import Resolutions
from verification._solvers._interface import Level, Seed
from verification._sweep._record import Record

Slopes = dict[str, Array]
"""By field, the change in its moments over the change in a factor."""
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

    def __init__(self, record: Record, fields: list[str]) -> None:
        self._record = record
        self._fields = fields
        self._probes = record.of("probe")
        sizes, steps = record.sizes[-4:], record.steps[-4:]
        self._levels = [(sizes[min(k, len(sizes) - 1)], steps[min(k, len(steps) - 1)]) for k in (0, 1)]
        self._single: dict[tuple[Seed, int, int], dict[float, Level]] = {}
        for probe in self._probes:
            if len(probe.factors) == 1:
                ((seed, factor),) = probe.factors
                self._single.setdefault((seed, probe.size, probe.steps), {})[factor] = probe

    @property
    def terms(self) -> set[int]:
        """Those that have a probe."""
        return {seed.term for seed, _, _ in self._single if seed.term is not None}

    @property
    def have_an_effect(self) -> bool:
        """Whether any probe that was solved has changed a field at all."""
        solved = (self.changes(probe) or {} for probe in self._probes if probe.factors)
        return any(change.any() for changes in solved for change in changes.values())

    def tried(self, seed: Seed, level: int) -> dict[float, Level]:
        """The probes on the coarser level (0) or the finer (1), by their factor."""
        return self._single.get((seed, *self._levels[level]), {})

    def missing(self, seed: Seed, level: int, factor: float = FACTOR) -> list[Level]:
        """The probe, unless it has been planned already."""
        if factor in self.tried(seed, level):
            return []
        return [self._record.probe(*self._levels[level], factors=((seed, factor),))]

    def response(self, seed: Seed) -> Response | None:
        """The response, or None if no probe of the seed was solved. A later probe replaces an earlier one."""
        coarse, fine = self._slopes(seed, 0), self._slopes(seed, 1)
        if coarse and fine:
            return self._from_both_levels(coarse[0], fine[0], fine[-1])
        if not (coarse or fine):
            return None
        slopes = (coarse or fine)[-1]
        errors = self._record.grid[self._levels[0 if coarse else 1]].errors
        clear = {name: slope for name, slope in slopes.items() if norm(slope) > _CLEAR * errors[name]}
        doubtful = {name: slope for name, slope in slopes.items() if name not in clear and slope.any()}
        return Response(clear, doubtful)

    def _from_both_levels(self, coarse: Slopes, fine: Slopes, latest: Slopes) -> Response:
        """The `latest` slopes of the fields on which the levels agree, corrected by Richardson's formula."""
        fields = {}
        largest_change = 0.0
        for name, slope in fine.items():
            step = slope - coarse[name]
            if norm(step) < _AGREEING * norm(slope):
                fields[name] = latest[name] - self._coarse_weight(name) * step
                largest_change = max(largest_change, float(norm(step) / norm(slope)))
        return Response(fields, {}, largest_change)

    def changes(self, probe: Level) -> dict[str, Array] | None:
        """How far a probe moves each field's moments, or None if its solve failed or used other points."""
        found = self._probes[probe]
        base = self._record.grid[probe.size, probe.steps]
        changes = {}
        for name in self._fields:
            if name not in found.moments or found.sketches[name].points != base.sketches[name].points:
                return None
            resolved = self._record.grid[self._levels[0]].moments[name].resolved
            change = np.subtract(found.moments[name].values, base.moments[name].values)[:resolved]
            if not np.isfinite(change).all():
                return None
            # Data that the solver does not read leave its fields as they were, but for round-off.
            changes[name] = change if norm(change) > 1e-13 * base.scales[name] else np.zeros_like(change)
        return changes

    def _slopes(self, seed: Seed, level: int) -> list[Slopes]:
        """For each probe that was solved, its changes over that of the factor."""
        slopes = []
        for factor, probe in self.tried(seed, level).items():
            changes = self.changes(probe)
            if changes:
                slopes.append({name: change / (factor - 1) for name, change in changes.items()})
        return slopes

    def _coarse_weight(self, field: str) -> float:
        """That in Richardson's formula at the field's order, if that at least halves the error."""
        axis = 1 if self._record.expected.is_ode else 0
        coarse, fine = (level[axis] for level in self._levels)
        order = max(min(self._record.orders_of(field)[axis] or 2, 20), math.log(2, fine / coarse))
        return float(Resolutions(1 / np.array([coarse, fine]), order).weights([order])[0])
