"""Choose the patches from one mesh, and hold the others to its domain and its times."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from verification._arrays import Array, box_around
from verification._solvers._interface import MisfitError
from verification._solvers._patches._fitting import Fit
from verification._solvers._patches._polynomials import line_rule, nodes, values_at
from verification._solvers._patches._records import Cover, Interval, pack
from verification._solvers._wanted import SAME_TIME, Sampled

FEWEST_TIMES = 5
_COUNTS = (1, 2, 3, 5, 7, 11, 15, 23, 31)
"""The numbers of patches along an axis. Each overlaps its neighbour by half."""
_FEWEST_CELLS = 5
"""Those across a patch."""
_MOST_BOXES = 100
_MOST_WINDOWS = {1: 3, 2: 2, 3: 1}
"""By dimension, the most spans of time beside the whole one."""
_SHAPE_DEGREES = (2, 3, 5, 8)
"""Those of the polynomials that feel out the domain. The low ones find a wall, and the high ones a hole."""
_LEAST_INSIDE = 0.3


def choose_cover(field: Sampled, times: Array) -> Cover:
    """Patches of several sizes. Their sides are quantiles of the points, so they follow a graded mesh."""
    points, weights = field.points, field.weights
    dimension = points.shape[1]
    timed = len(times) > 1
    boxes: list[tuple[Interval, ...]] = []
    inside = []
    for counts in _divisions(points):
        if len(boxes) + np.prod(counts) > _MOST_BOXES and boxes:
            break
        for box in product(*map(_overlapping, points.T, counts)):
            shares = _inside(field, np.array(box), timed)
            if shares @ nodes(dimension, timed)[1] >= _LEAST_INSIDE:
                boxes.append(box)
                inside.append(shares)
    domain = tuple(_overlapping(column, 1)[0] for column in points.T)
    if not boxes:
        # The finer meshes may still support a fit.
        boxes = [domain]
        inside = [np.ones(len(nodes(dimension, timed)[1]))]
    windows = _overlapping(times, 1)
    parts = min(_MOST_WINDOWS[dimension], 2 * (len(times) - 1) // FEWEST_TIMES - 1)
    if parts > 1:
        windows += _overlapping(times, parts)
    return Cover(
        boxes=tuple(boxes),
        windows=tuple(windows),
        inside=pack(np.array(inside, dtype=np.float16)),
        domain=domain,
        margins=tuple(_margins(field).tolist()),
        volume=None if weights is None else float(weights.sum()),
    )


def check_against(cover: Cover, field: Sampled, times: Array) -> None:
    """Refuse fields that lie elsewhere than those that chose the cover, in space or in time."""
    points, weights = field.points, field.weights
    own = box_around(points)
    domain = np.array(cover.domain)
    margins = np.maximum(cover.margins, _margins(field))
    if (np.abs(own - domain).max(axis=1) > margins).any():
        raise MisfitError(
            f"the outputs are on different domains: this one spans {_spans(own)}, "
            f"and another {_spans(domain)}"
        )
    # A solver's own weights may be off by a layer of cells, and a file's only where a wall is curved.
    layer = (0.5 if field.cells else 2) * np.sum(margins / np.ptp(domain, axis=1))
    if weights is not None and cover.volume and abs(weights.sum() / cover.volume - 1) > layer:
        raise MisfitError(
            f"the outputs are on different domains: this one has a volume of {weights.sum():.4g}, "
            f"and another {cover.volume:.4g}"
        )
    start, end = cover.windows[0]
    slack = SAME_TIME * max(end - start, abs(end))
    if cover.timed and (abs(times[-1] - end) > slack or times[0] > start + 0.1 * (end - start)):
        raise MisfitError(
            f"the outputs are at different times: this one spans t = {times[0]:g} to {times[-1]:g}, "
            f"and another {start:g} to {end:g}"
        )


def lines(points: Array) -> tuple[int, ...]:
    """The number of distinct values of each coordinate."""
    return tuple(map(len, grid_lines(points)))


def grid_lines(points: Array) -> list[Array]:
    """The distinct values of each coordinate."""
    sides = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    return [
        side * np.unique(np.round(column / side, 6)) for column, side in zip(points.T, sides, strict=True)
    ]


def _margins(field: Sampled) -> Array:
    """How far the outermost points may lie from a wall: half a cell, or a whole one if nodes are left out."""
    points = field.points
    cells = 0.75 if field.cells else 1.1
    gaps = [np.diff(np.sort(column)).max(initial=0) for column in points.T]
    return cells * np.maximum(gaps, np.ptp(points, axis=0) / _cells_across(points))


def _cells_across(points: Array) -> Array:
    """The cells along each axis: the lines of a grid, or else as many as cubes would give."""
    counts = np.array(lines(points), dtype=float)
    sides = np.ptp(points, axis=0)
    if counts.prod() <= 2 ** len(counts) * len(points):
        return counts
    return sides * (len(points) / sides.prod()) ** (1 / len(sides))


def _divisions(points: Array) -> Iterator[tuple[int, ...]]:
    """The numbers of patches along each axis, for ever smaller patches with about as many cells each way."""
    cells = _cells_across(points)
    for most in _COUNTS:
        width = 2 * cells.max() / (most + 1)
        if width < _FEWEST_CELLS and most > 1:
            return
        yield tuple(max(1, round(2 * along / width - 1)) for along in cells)


def _overlapping(values: Array, count: int) -> list[Interval]:
    ends = np.quantile(values, np.linspace(0, 1, count + 2)).tolist()
    return list(zip(ends, ends[2:], strict=False))


def _inside(field: Sampled, box: Array, timed: bool) -> Array:
    """For each test point of a box, 1 well inside the domain, and 0 outside.

    Outside, the points do not hold a polynomial down. So the variance of a fit, which is the reciprocal of
    Christoffel's function, grows there far beyond that in a full box.
    """
    at, rule = nodes(len(box), timed)
    highest = min(_SHAPE_DEGREES[-1], len(line_rule(len(box) + timed)[0]) - 2)
    # Only the fit's matrix is used, so any values will do.
    fit = Fit(field.points, field.positive_weights, field.points[:, :1], box, highest)
    # The window has a mean of 16/35 along each axis.
    cells = fit.count ** (1 / len(box)) * 35 / 16
    degrees = [degree for degree in _SHAPE_DEGREES if fit.supports(degree) and 2 * degree < cells + 1]
    shares = np.ones(len(at)) if degrees else np.zeros(len(at))
    for degree in degrees:
        polynomials = values_at(at, degree).T
        size = len(polynomials)
        own = fit.factor[:size, :size] / np.sqrt(fit.mass)
        full = np.linalg.cholesky((polynomials * rule) @ polynomials.T)
        shares = np.minimum(shares, (1.5 * _variance(full, polynomials) / _variance(own, polynomials)) ** 3)
    return np.where(shares > 0.01, shares, 0)


def _variance(factor: Any, polynomials: Array) -> Array:
    return (solve_triangular(factor, polynomials, lower=True) ** 2).sum(axis=0)


def _spans(box: Array) -> str:
    return " by ".join(f"{low:.4g} to {high:.4g}" for low, high in box)
