"""A few large patches that depend on the domain alone: inside it, at its sides, and on its curved walls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import permutations, product, tee

import numpy as np

import mms
from verification._arrays import Array
from verification._solvers._extent import coordinate_names
from verification._solvers._patches._polynomials import nodes, window
from verification._solvers._patches._records import Interval
from verification._solvers._patches._regions import Subdomain, beside, regions_of

INSIDE = ""
_DEPTHS = (1.0, 0.5)
"""The shares of the domain's width that the patches of a side reach into it."""
_ON_A_CURVE = {1: 2, 2: 6, 3: 8}
"""By dimension, the number of patches on a curved wall."""
_REACH = 0.4
"""Half the width of each, as a share of the wall's."""
_LEAST_SHARE = 0.3
"""The share of a patch that must lie in a region, for the patch to count there."""


@dataclass(frozen=True, eq=False)
class Site:
    """A patch, and the points on it at which a residual is tested."""

    place: str
    """The name of a boundary, a side such as `x = 0` that the study does not name, or `INSIDE`."""
    box: Array
    """That of the polynomials."""
    window: Array
    """That of the weight, which is centred on a wall, and so reaches beyond the domain."""
    points: Array
    weights: Array
    normals: Array
    """Those of a wall at the points, or zeros."""
    region: Subdomain | None = None
    """The only one whose values are fitted, if the domain has several."""
    is_beyond: bool = False
    """Whether it only adds the far side of an interface to the site before it."""


@lru_cache(maxsize=8)
def sites_of(statement: mms.PdeEquations, domain: tuple[Interval, ...], everywhere: bool) -> tuple[Site, ...]:
    """The patches of each stated boundary. If `everywhere`, also those inside and of other sides."""
    box = np.array(domain)
    regions = regions_of(statement, box)
    if len(regions) == 1:
        return tuple(_sites(statement, box, box, everywhere))
    sites = []
    for region in regions:
        for site in _sites(statement, box, region.box, everywhere):
            kept = region.holds(site.points)
            if site.weights[kept].sum() > _LEAST_SHARE * site.weights.sum():
                own = {name: getattr(site, name)[kept] for name in ("points", "weights", "normals")}
                sites.append(replace(site, region=region, **own))
    for wall in statement.boundaries:
        if wall.is_interface:
            sites += _interface(wall.name, box, *statement.surface(wall.name, box), regions)
    return tuple(sites)


def _sites(statement: mms.PdeEquations, domain: Array, box: Array, everywhere: bool) -> Iterator[Site]:
    """Those in a box that is all of the domain or a part, but for those of interfaces."""
    walls = [wall for wall in statement.boundaries if not wall.is_interface]
    stated = {(wall.axis, wall.outward) for wall in walls}

    def reaches(axis: int, outward: int) -> bool:
        return bool(box[axis, (outward + 1) // 2] == domain[axis, (outward + 1) // 2])

    if everywhere:
        yield from _inside(box)
        for (axis, name), outward in product(enumerate(coordinate_names(statement)), (-1, 1)):
            position = box[axis, (outward + 1) // 2]
            if (axis, outward) not in stated and reaches(axis, outward):
                yield from _side(f"{name} = {position:g}", box, axis, position, outward)
    for wall in walls:
        if wall.axis is None:
            yield from _curve(wall.name, domain, *statement.surface(wall.name, domain))
        elif reaches(wall.axis, wall.outward):
            yield from _side(wall.name, box, wall.axis, wall.position, wall.outward)


def _interface(
    place: str, domain: Array, points: Array, normals: Array, regions: Sequence[Subdomain]
) -> Iterator[Site]:
    """Each site on the near side of an interface, followed by its partner on the far side."""
    before, beyond = beside(points, normals, domain)
    for near, far in permutations(regions, 2):
        shared = near.holds(before) & far.holds(beyond)
        if not shared.any():
            continue
        normal = normals[shared][0]
        axis = int(np.abs(normals[shared][0]).argmax())
        if np.allclose(normals[shared], normal) and np.isclose(abs(normal[axis]), 1):
            position = points[shared][0, axis]
            outward = round(normal[axis])
            sites = _side(place, near.box, axis, position, outward)
            partners = _side(place, far.box, axis, position, -outward)
        else:
            sites, partners = tee(_curve(place, domain, points[shared], normals[shared]))
        for site, partner in zip(sites, partners, strict=True):
            yield replace(site, region=near)
            yield replace(partner, region=far, is_beyond=True)


def _patch(place: str, box: Array) -> Site:
    """The site whose test points fill a box."""
    scaled, weights = nodes(len(box), True)
    points = box.mean(axis=1) + scaled * np.ptp(box, axis=1) / 2
    return Site(place, box, box, points, weights, np.zeros_like(points))


def _inside(box: Array) -> Iterator[Site]:
    """The whole box, and a smaller patch in each of its corners."""
    yield _patch(INSIDE, box)
    for corner in product((0, 0.4), repeat=len(box)):
        shares = np.add.outer(corner, (0, 0.6))
        yield _patch(INSIDE, box[:, :1] + shares * np.ptp(box, axis=1, keepdims=True))


def _side(place: str, domain: Array, axis: int, position: float, outward: int) -> Iterator[Site]:
    """The sites whose test points lie on one side, and whose fits reach to each of the depths."""
    whole = _patch(place, domain)
    on_side = whole.points[:, axis] == whole.points[0, axis]
    points, normals = whole.points[on_side], np.zeros_like(whole.points[on_side])
    points[:, axis] = position
    normals[:, axis] = outward
    for share in _DEPTHS:
        depth = share * np.ptp(domain[axis])
        box = domain.copy()
        reach = domain.copy()
        box[axis] = sorted((position, position - outward * depth))
        reach[axis] = (position - depth, position + depth)
        yield replace(
            whole, box=box, window=reach, points=points, weights=whole.weights[on_side], normals=normals
        )


def _curve(place: str, domain: Array, points: Array, normals: Array) -> Iterator[Site]:
    """Patches around points that lie as far apart as they can."""
    sides = np.ptp(domain, axis=1)
    half = _REACH * np.maximum(np.ptp(points, axis=0), sides / 2)
    distances = np.full(len(points), np.inf)
    centre = 0
    for _ in range(_ON_A_CURVE[len(domain)]):
        reach = points[centre, :, None] + np.outer(half, (-1, 1))
        weights = window(((points - points[centre]) / half).clip(-1, 1))
        near = np.argsort(-weights)[: np.sum(weights > 0.2)]
        near = near[:: 1 + len(near) // 24]
        box = reach.clip(domain[:, :1], domain[:, 1:])
        yield Site(place, box, reach, points[near], weights[near], normals[near])
        distances = np.minimum(distances, np.linalg.norm((points - points[centre]) / sides, axis=1))
        centre = int(distances.argmax())
        if distances[centre] < 1e-6:
            return
