"""Fit a solver's errors on the sites, or its fields if it has no exact solution, for the gate to examine."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import mms
from verification._arrays import Array
from verification._solvers._patches._cover import grid_lines
from verification._solvers._patches._fitted import DEGREES, fit_snapshots
from verification._solvers._patches._records import Interval, SiteFits
from verification._solvers._patches._sites import Site, sites_of
from verification._solvers._wanted import Sampled

_ERROR_DEGREES = {1: (4, 6, 8, 10), 2: (4, 6, 8, 10), 3: (4, 6, 8)}
"""An error needs fewer degrees than a field, as it is wanted to a hundredth and not to a millionth."""
_WIDTHS = 32
_FEWEST_LINES = 8
_MOST_POINTS = 20_000


def site_fits(
    statement: mms.PdeEquations,
    domain: Array,
    snapshots: Mapping[float, Mapping[str, Sampled]],
    *,
    of_errors: bool,
    fills_box: bool = False,
) -> SiteFits:
    """Fit the snapshots on each site. They hold errors if `of_errors`, and otherwise fields."""
    box: tuple[Interval, ...] = tuple(map(tuple, domain.tolist()))
    sites = sites_of(statement, box, of_errors)
    degrees = (_ERROR_DEGREES if of_errors else DEGREES)[len(box)]
    boxes, windows = [site.box for site in sites], [site.window for site in sites]
    regions = [site.region for site in sites]
    coefficients, _ = fit_snapshots(boxes, windows, degrees, list(snapshots.values()), regions)
    points = next(iter(snapshots[max(snapshots)].values())).points
    lines = grid_lines(points)
    on_a_grid = bool(np.prod([len(line) for line in lines], dtype=float) <= 2 ** len(lines) * len(points))
    count = sum(len(site.points) for site in sites)
    return SiteFits(
        box=box,
        degrees=degrees,
        times=tuple(snapshots),
        coefficients=coefficients,
        present=np.ones(count, dtype=bool) if fills_box else _near_the_mesh(sites, points, domain),
        widths=_widths(lines if on_a_grid else [[]] * len(box), domain),
        on_a_grid=on_a_grid,
    )


def _near_the_mesh(sites: Sequence[Site], points: Array, domain: Array) -> Array:
    """Whether each test point is about as near to a point of the mesh as that is to its neighbours."""
    from scipy.spatial import KDTree

    sides = np.ptp(domain, axis=1)
    tree = KDTree(np.random.default_rng(0).permutation(points)[:_MOST_POINTS] / sides)
    distances, nearest = tree.query(np.concatenate([site.points for site in sites]) / sides)
    neighbours, _ = tree.query(tree.data[nearest], k=[min(2 * len(sides) + 1, tree.n)])
    return distances <= 1.5 * neighbours[:, 0]


def _widths(lines: Sequence[Any], domain: Array) -> Array:
    """Along each axis, some places, and the width of the cells there times their number."""
    shares = np.linspace(0, 1, _WIDTHS)
    widths = []
    for line, (low, high) in zip(lines, domain, strict=True):
        places = low + shares * (high - low)
        slopes = np.full(_WIDTHS, high - low)
        if len(line) >= _FEWEST_LINES:
            # A smooth curve through the lines keeps the pattern of a cell's quadrature points out.
            numbers = np.linspace(0, 1, len(line))
            curve = np.polynomial.Chebyshev.fit(numbers, line, min(len(line) // 4, 12))
            slopes = np.interp(places, line, np.abs(curve.deriv()(numbers)))
            slopes *= np.trapezoid(1 / slopes, places)
        widths.append((places, slopes))
    return np.array(widths)
