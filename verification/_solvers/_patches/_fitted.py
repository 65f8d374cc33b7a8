"""The fits of one mesh's fields, and their derivatives at the test points of every patch."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

import mms
from verification._arrays import Array
from verification._solvers._patches._fitting import Fit
from verification._solvers._patches._polynomials import line_rule, values_at, values_at_nodes, window
from verification._solvers._patches._records import Cover, Interval
from verification._solvers._patches._regions import Subdomain
from verification._solvers._wanted import Sampled

DEGREES = {1: (4, 6, 8, 10, 12, 14), 2: (4, 6, 8, 10, 12), 3: (4, 6, 8, 10)}
"""By dimension, the total degrees of the fits in space."""
_MOST_DEGREE_IN_TIME = 10


class Fitted:
    """Each snapshot is fitted in space, and then each coefficient in time. So the mesh may move."""

    def __init__(self, cover: Cover, times: Array, snapshots: Sequence[Mapping[str, Sampled]]) -> None:
        self._cover = cover
        self._times = times
        self._dimension = len(cover.domain)
        self.degrees = DEGREES[self._dimension]
        boxes = list(np.array(cover.boxes))
        self._coefficients, self.counts = fit_snapshots(boxes, boxes, self.degrees, snapshots)

    def derivatives(
        self, wanted: Sequence[mms.Derivative], rung: int, coarser_in_time: bool = False
    ) -> Array:
        """The values for one of the `degrees`, with the axes (patch, test point, derivative)."""
        cover = self._cover
        columns = []
        half_sides = np.ptp(cover.boxes, axis=2) / 2
        for derivative in wanted:
            *orders, order_in_time = derivative.orders
            component: Any = (..., *derivative.index)
            coefficients = self._coefficients[derivative.name][component][:, rung]
            polynomials = values_at_nodes(self._dimension, cover.timed, self.degrees[-1], tuple(orders))
            in_space = polynomials @ coefficients / np.prod(half_sides**orders, axis=1)[:, None, None]
            spans = [in_space @ self._in_time(span, order_in_time, coarser_in_time) for span in cover.windows]
            columns.append(np.stack(spans, axis=1).reshape(len(cover.boxes) * len(spans), -1))
        return np.stack(columns, axis=-1)

    def _in_time(self, span: Interval, order: int, coarser: bool) -> Array:
        if not self._cover.timed:
            return np.ones((1, 1))
        return in_time(self._times, span, line_rule(self._dimension + 1)[0], order, coarser)


def fit_snapshots(
    boxes: Sequence[Array],
    reaches: Sequence[Array],
    degrees: Sequence[int],
    snapshots: Sequence[Mapping[str, Sampled]],
    regions: Sequence[Subdomain | None] = (),
) -> tuple[dict[str, Array], Array]:
    """Each field's coefficients, by (box, degree, polynomial, time, components...), and each box's count.

    A box with one of the `regions` is fitted only to the points in that.
    """
    by_time: dict[str, list[Array]] = {name: [] for name in snapshots[0]}
    counts = np.full(len(boxes), np.inf)
    for group in _by_points(snapshots):
        first = group[0][1]
        points = np.asfortranarray(first.points)
        weights = first.positive_weights
        values = np.hstack([field.values.reshape(len(points), -1) for _, field in group])
        found = []
        masks = {region: region.holds(points) for region in set(regions) if region}
        for k, (box, reach, region) in enumerate(zip_longest(boxes, reaches, regions)):
            kept = masks[region] if region else slice(None)
            fit = Fit(points[kept], weights[kept], values[kept], box, degrees[-1], reach)
            counts[k] = min(counts[k], fit.count)
            found.append([fit.coefficients(degree) for degree in degrees])
        ends = np.cumsum([field.values[0].size for _, field in group])
        for (name, field), own in zip(group, np.split(np.array(found), ends[:-1], axis=-1), strict=True):
            by_time[name].append(own.reshape(*own.shape[:3], *field.values.shape[1:]))
    return {name: np.stack(own, axis=3) for name, own in by_time.items()}, counts


def in_time(times: Array, span: Interval, at: Array, order: int, coarser: bool = False) -> Array:
    """The matrix that takes values at the times to a derivative `at` places between −1 and 1 in a span."""
    half = (span[1] - span[0]) / 2
    scaled = ((times - span[0]) / half - 1)[:, None]
    # The window is a little wider than the span, so that the snapshots at its ends count too.
    weights = np.sqrt(window(np.clip(scaled / 1.1, -1, 1)))
    degree = min(int(np.sum(weights > 0.01)) - 1, _MOST_DEGREE_IN_TIME)
    if coarser:
        degree -= 2 if degree > 5 else 1
    if degree < max(order, 2):
        return np.full((len(scaled), len(at)), np.nan)
    fit = np.linalg.pinv(weights[:, None] * values_at(scaled, degree)) * weights
    return (values_at(at[:, None], degree, (order,)) @ fit).T / half**order


def _by_points(snapshots: Sequence[Mapping[str, Sampled]]) -> list[list[tuple[str, Sampled]]]:
    """The fields in groups that share their points. Those of one name stay in the order of their times."""
    groups: list[list[tuple[str, Sampled]]] = []
    latest = dict.fromkeys(snapshots[0], 0)
    for snapshot in snapshots:
        for name, field in snapshot.items():
            for k in range(latest[name], len(groups)):
                if np.array_equal(groups[k][0][1].points, field.points):
                    break
            else:
                k = len(groups)
                groups.append([])
            groups[k].append((name, field))
            latest[name] = k
    return groups
