"""The residuals of one equation or boundary on its sites, for every solve of a setting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import mms
from verification._arrays import Array, Mask, in_unit_cube
from verification._solvers._patches._fitted import in_time
from verification._solvers._patches._polynomials import line_rule, values_at
from verification._solvers._patches._records import SiteFits
from verification._solvers._patches._sites import Site, sites_of

_TEST_DEGREE = 2
_MOST_TESTS = 15
"""The number of polynomials of that degree in three coordinates and time."""


@dataclass(frozen=True)
class _Tested:
    """One site, with those of its points that lie in the domain."""

    number: int
    """Its place among all the sites, by which its fit is found."""
    site: Site
    points: Array
    events: slice
    weights: Array
    tests: Array
    """Polynomials that are orthonormal with the weights, and zeros in place of those that the points lack."""


class SiteBench:
    """The events of all sites of one place. An event is a point at a time, and the times vary fastest."""

    def __init__(
        self,
        statement: mms.PdeEquations,
        exact: mms.PdeSolution | None,
        finest: SiteFits,
        place: str,
        at: float | None = None,
    ) -> None:
        """The events span all times of the fits, unless they are `at` one of those."""
        self.statement = statement
        self.exact = exact
        self.place = place
        self._finest = finest
        self._at = at
        self._span = finest.times[0], finest.times[-1]
        self.spans_time = at is None and len(finest.times) > 1
        self._scaled_times, time_weights = line_rule(4) if self.spans_time else (np.zeros(1), np.ones(1))
        self._all_sites = sites_of(statement, finest.box, exact is not None)
        self._sites: list[_Tested] = []
        self._tables: dict[tuple[tuple[int, ...], int], list[Array]] = {}
        normals = []
        for number, site, present in self._reached_sites():
            self._add(number, site, site.points[present], np.outer(site.weights[present], time_weights))
            normals.append(site.normals[present])
        if self.spans_time:
            times = np.mean(self._span) + np.ptp(self._span) / 2 * self._scaled_times
        else:
            times = np.array([self._span[1] if at is None else at])
        nowhere = np.empty((0, statement.dimension))
        points = np.concatenate([nowhere, *(tested.points for tested in self._sites)])
        self.points = points.repeat(len(times), axis=0)
        self.normals = np.concatenate([nowhere, *normals]).repeat(len(times), axis=0)
        self.times = np.tile(times, len(points))

    def __bool__(self) -> bool:
        """Whether the mesh reaches the place at all."""
        return bool(self._sites)

    @property
    def is_interface(self) -> bool:
        return any(wall.is_interface and wall.name == self.place for wall in self.statement.boundaries)

    def moments(self, values: Array) -> Array:
        """Those of values with the axes (..., event, row). They have the axes (..., site, row, test)."""
        by_site = [
            np.swapaxes(values[..., tested.events, :], -1, -2) @ (tested.weights[:, None] * tested.tests)
            for tested in self._sites
        ]
        return np.stack(by_site, axis=-3)

    def size(self, values: Array) -> Array:
        """The root mean square on each site, with the axes (..., site, row)."""
        squares = [tested.weights @ values[..., tested.events, :] ** 2 for tested in self._sites]
        return np.sqrt(np.stack(squares, axis=-2))

    def exact_derivatives(self, wanted: Sequence[mms.Derivative], move: Array | None = None) -> Array:
        """The derivatives of the exact fields at the events, or zeros without any. See `events`."""
        if self.exact is None:
            return np.zeros((len(self.points), len(wanted)))
        return self.exact.derivatives(wanted, *self.events(move))

    def events(self, move: Array | None = None) -> tuple[Array, Array]:
        """The points and the times, after a move along each coordinate and then in time."""
        if move is None:
            return self.points, self.times
        return self.points + move[..., :-1], self.times + move[..., -1]

    def fitted(self, fits: SiteFits, wanted: Sequence[mms.Derivative]) -> Array:
        """The derivatives of one solve's fits, by (degree, event, derivative). What it lacks is NaN."""
        found = np.full((len(fits.degrees), len(self.points), len(wanted)), np.nan)
        for column, derivative in enumerate(wanted):
            *orders, order_in_time = derivative.orders
            if derivative.name in fits.coefficients and (self.spans_time or not order_in_time):
                coefficients = fits.coefficients[derivative.name][(..., *derivative.index)]
                at_times = coefficients @ self._time_matrix(fits, order_in_time)
                # The far side of an interface has the fit of the next site.
                beyond = int(derivative.side > 0 and derivative.interface == self.place)
                tables = self._polynomials(tuple(orders), beyond)
                for tested, polynomials in zip(self._sites, tables, strict=True):
                    values = polynomials @ at_times[tested.number + beyond]
                    found[:, tested.events, column] = values.reshape(len(values), -1)
        return found

    @cached_property
    def widths(self) -> Array:
        """At each event, the width of the cells along each axis, times their number along it."""
        tables = zip(self.points.T, self._finest.widths, strict=True)
        return np.column_stack([np.interp(column, *table) for column, table in tables])

    @cached_property
    def growth(self) -> Array:
        """The derivative of the logarithm of those widths along their axes, which is 0 on a uniform mesh."""
        slopes = [
            np.interp(column, places, np.gradient(np.log(widths).round(4), places, edge_order=2))
            for column, (places, widths) in zip(self.points.T, self._finest.widths, strict=True)
        ]
        return np.column_stack(slopes).round(9)

    def rows_of(
        self,
        name: str,
        derivatives: Array,
        factors: Mapping[tuple[int, str], float] | None = None,
        statement: mms.PdeEquations | None = None,
        move: Array | None = None,
    ) -> Array:
        """The value of an equation or a condition at the events."""
        points, times = self.events(move)
        found = (statement or self.statement).residuals(points, derivatives, times, factors)
        return found[name].reshape(len(points), -1)

    def _reached_sites(self) -> Iterator[tuple[int, Site, Mask]]:
        """The place's sites that lie mostly in the mesh, each with its number and the points that do."""
        ends = np.cumsum([len(site.points) for site in self._all_sites])
        by_site = np.split(self._finest.present, ends[:-1])
        for number, (site, present) in enumerate(zip(self._all_sites, by_site, strict=True)):
            is_reached = site.weights[present].sum() > 0.5 * site.weights.sum()
            if site.place == self.place and is_reached and not site.is_beyond:
                yield number, site, present

    def _add(self, number: int, site: Site, points: Array, weights: Array) -> None:
        """Append a site's events, with test polynomials that are orthonormal on them."""
        weights = weights.ravel() / weights.sum()
        scaled = in_unit_cube(points, site.window).repeat(len(self._scaled_times), axis=0)
        times = np.tile(self._scaled_times, len(points))
        plain = values_at(np.column_stack([scaled, times]), _TEST_DEGREE)
        directions, strengths, _ = np.linalg.svd(np.sqrt(weights)[:, None] * plain, full_matrices=False)
        tests = directions[:, strengths > 1e-2 * strengths[0]] / np.sqrt(weights)[:, None]
        start = self._sites[-1].events.stop if self._sites else 0
        padded = np.pad(tests, ((0, 0), (0, _MOST_TESTS - tests.shape[1])))
        self._sites.append(_Tested(number, site, points, slice(start, start + len(weights)), weights, padded))

    def _polynomials(self, orders: tuple[int, ...], beyond: int) -> list[Array]:
        """For each site, a derivative of the polynomials of its fit, or of the next site's, at its points."""
        if (orders, beyond) not in self._tables:
            tables = self._tables[orders, beyond] = []
            for tested in self._sites:
                box = self._all_sites[tested.number + beyond].box
                half = np.ptp(box, axis=1) / 2
                scaled = in_unit_cube(tested.points, box)
                tables.append(values_at(scaled, self._finest.degrees[-1], orders) / np.prod(half**orders))
        return self._tables[orders, beyond]

    def _time_matrix(self, fits: SiteFits, order: int) -> Array:
        """The matrix that takes values at the times of the fits to a derivative at those of the events."""
        times = np.array(fits.times)
        if self.spans_time:
            return in_time(times, self._span, self._scaled_times, order)
        chosen = np.isclose(times, self._span[1] if self._at is None else self._at)
        return chosen[:, None] / np.float64(chosen.sum())
