"""Examine each place of a setting for mistakes: its equations, its boundaries, and its initial values."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import mms
from verification._arrays import Array
from verification._gate._placing._candidates import Candidate, Candidates
from verification._gate._placing._leads import Falling, Lead, Residuals
from verification._gate._placing._site_bench import SiteBench
from verification._gate._sizes import mesh_sizes
from verification._solvers._extent import coordinate_names
from verification._solvers._patches._records import SiteFits
from verification._solvers._patches._sites import INSIDE, sites_of
from verification._sweep._record import Record

_NUDGE = 1e-4
"""The relative change in the fields from which the size of the terms is measured."""


@dataclass(frozen=True)
class FinestResolution:
    """The resolution of the finest solve."""

    cells: float
    """Along a side."""
    step: float
    step_falls_like_h: bool

    @classmethod
    def of(cls, record: Record, finest: SiteFits) -> "FinestResolution":
        if record.expected.is_ode:
            return cls(1, record.end / record.steps[-1], False)
        coarse, fine = mesh_sizes(record.meshes)[-2:]
        before, after = list(record.meshes.values())[-2:]
        # A solver that reports its own h, or an output that has no number of cells, gives a length.
        counted = np.isclose(1 / record.sizes[-1], after.h or 0)
        mean_side = np.ptp(finest.box, axis=1).prod() ** (1 / len(finest.box))
        cells = record.sizes[-1] if counted else mean_side / fine
        if record.timed or not (before.dt and after.dt):
            return cls(cells, record.end / max(record.steps[-1], 1), False)
        power_of_h = np.log(before.dt / after.dt) / np.log(coarse / fine)
        return cls(cells, after.dt, abs(power_of_h - 1) < 0.2)


class Place:
    """One equation or condition, on its sites."""

    def __init__(
        self, record: Record, bench: SiteBench, name: str, resolution: FinestResolution, key: str = ""
    ) -> None:
        """`key` names its formula among those of the bench, if `name` does not."""
        self._key = key or name
        self.record = record
        self.bench = bench
        self.name = name
        self._resolution = resolution
        self._wanted = bench.statement.derivatives
        self._known = bench.exact_derivatives(self._wanted)

    @property
    def inside(self) -> bool:
        """Whether it is an equation. The initial values share those sites, but are none."""
        return self.bench.place == INSIDE and self.name != "initial"

    @cached_property
    def has_a_flux(self) -> bool:
        """Whether it depends on a derivative."""
        slopes = np.array([any(derivative.orders) for derivative in self._wanted])
        return not np.array_equal(self._value(self._fields + slopes), self._value(self._fields))

    def lead(self, falling: Falling, first_order: bool = False) -> Lead:
        return self._residuals.lead(falling, first_order)

    def candidates(self, falling: Falling) -> list[Candidate]:
        found = self._candidates.that_fall_like(falling, self._resolution.step_falls_like_h)
        if self._key == self.name:
            return found
        # A formula that the user did not write has no terms to name.
        return [candidate for candidate in found if candidate.mistake.name == "datum"]

    @cached_property
    def size(self) -> Array:
        """The size of its terms on each site, or their mean over the sites if that is more."""
        signs = np.random.default_rng(0).choice((-1, 1), self._fields.shape)
        # A field that is zero at a wall still has a scale there.
        changes = np.abs(self._fields) + self._typical
        nudged = self._fields + _NUDGE * signs * changes
        sizes = self.bench.size(self._value(nudged) - self._value(self._fields))
        return np.maximum(sizes, sizes.mean(axis=0)) / _NUDGE

    @cached_property
    def _typical(self) -> Array:
        """For each derivative, a tenth of the field's largest value over the lengths of the domain."""
        finest = self.record.finest
        exact = self.bench.exact
        sides = np.append(np.ptp(self._finest.box, axis=1), self.record.end or 1)
        sizes = []
        for derivative in self._wanted:
            if exact is None:
                largest = np.nanmax(np.abs(self._finest.coefficients[derivative.name][:, 0, 1:]), initial=0)
            else:
                largest = finest.scales.get(f"{derivative.name}_max", 0.0)
            sizes.append(0.1 * largest / np.prod(sides**derivative.orders))
        return np.array(sizes)

    @property
    def _finest(self) -> SiteFits:
        assert self.record.finest.site_fits is not None
        return self.record.finest.site_fits

    @cached_property
    def _fields(self) -> Array:
        """The derivatives of the finest solve's fields, at which the terms are taken."""
        fields = np.zeros_like(self._known)
        for fitted in self.bench.fitted(self._finest, self._wanted)[:3]:
            fields = np.where(np.isnan(fitted), fields, fitted)
        return self._known + fields

    def _value(self, fields: Array) -> Array:
        return self.bench.rows_of(self._key, fields)

    @cached_property
    def _residuals(self) -> Residuals:
        datum = 0 if self.bench.exact is None else self._value(self._known)

        def residual(fits: SiteFits) -> Array:
            by_degree = self.bench.fitted(fits, self._wanted)
            return np.array([self._value(self._known + fitted) - datum for fitted in by_degree])

        return Residuals(self.record, self.bench, residual)

    @cached_property
    def _candidates(self) -> Candidates:
        cells = self.bench.widths / self._resolution.cells
        return Candidates(self.bench, self._key, self.inside, self._fields, cells, self._resolution.step)


def places_of(record: Record, statement: mms.PdeEquations, exact: mms.PdeSolution | None) -> Iterator[Place]:
    """The stated equations, if there is an exact solution, and then the stated boundaries."""
    finest = record.finest.site_fits
    assert finest is not None
    resolution = FinestResolution.of(record, finest)
    walls = [wall.name for wall in statement.boundaries]
    inside = SiteBench(statement, exact, finest, INSIDE)
    for name in statement.residual_shapes:
        bench = SiteBench(statement, exact, finest, name) if name in walls else inside
        if bench:
            yield Place(record, bench, name, resolution)


def evolving_fields(exact: mms.PdeSolution, fits: SiteFits) -> list[str]:
    """The fitted fields that the equations differentiate in time. A pressure, say, needs no start."""
    evolving = {derivative.name for derivative in exact.equations.derivatives if derivative.orders[-1]}
    return sorted(evolving & fits.coefficients.keys())


def unstated_sides(record: Record, exact: mms.PdeSolution) -> list[str]:
    """The sides of the domain, such as `x = 0`, that are not periodic and have no stated condition."""
    finest = record.finest.site_fits
    assert finest is not None
    stated = {INSIDE, *(wall.name for wall in exact.boundaries)}
    places = dict.fromkeys(site.place for site in sites_of(exact.equations, finest.box, True))
    periodic = [coordinate_names(exact)[axis] for axis in exact.periodic_axes]
    return [place for place in places if place not in stated and place[0] not in periodic]


def plain_places(record: Record, exact: mms.PdeSolution, field: str, name: str) -> list[Place]:
    """A field's value and its slope along the normal: at a side without a name, or `initial`."""
    finest = record.finest.site_fits
    assert finest is not None
    if name == "initial":
        bench = SiteBench(exact.equations, exact, finest, INSIDE, at=0.0)
    else:
        bench = SiteBench(exact.equations, exact, finest, name)
    if not bench:
        return []
    axis = int(np.abs(bench.normals[0]).argmax())
    slope = f"{bench.normals[0, axis] or 1:g}*diff({field}, {coordinate_names(exact)[axis]})"
    places = []
    for formula in (field, slope):
        own = copy.copy(bench)
        own.statement = mms.pde_equations(
            unknowns={field: list(exact.equations.shapes[field]) or "scalar"},
            equations={"plain": formula},
            dimension=exact.dimension,
            coordinates=exact.coordinates,
        )
        places.append(Place(record, own, name, FinestResolution.of(record, finest), "plain"))
    return places
