"""Extrapolate the moments of an error to h = dt = 0. docs/method/wrong-terms.md has the method."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.linalg import norm

from verification._arrays import Array
from verification._gate._richardson import Resolutions, powers_from
from verification._gate._sizes import mesh_sizes
from verification._solvers._moments import spaced
from verification._sweep._record import Record

SIGNIFICANT = 5
"""A limit counts from this many times its doubt. Round-off that grows like 1/h² reaches 4 times."""
TOLERABLE = 2e-5
"""The share of a field that a solver's tolerance may leave."""
_DEEPEST = 3
"""The most powers of h that one of Richardson's formulas removes."""
_MOST_GAIN = 3
"""That of order 2 on halved meshes. No more is assumed, as the order may not be the expected one."""
_ROUND_OFF = 1e-9
"""The least share of a field that is in doubt."""
_LEAST_DOUBT = 0.005
"""The least share of an extrapolation's step that is in doubt."""
_LEAST_DOUBT_ON_THREE = 0.02
"""The same with three meshes or fewer."""


@dataclass(frozen=True)
class Extrapolated:
    """The limit of a field's moments."""

    moments: Array
    doubt: float
    tolerable: float = 0.0
    """The size up to which it could be a tolerance or single precision, unless a term explains it."""
    explicable: bool = True
    """Whether a probe can be counted on to explain a mistake that is smaller than that."""

    @property
    def size(self) -> float:
        return float(norm(self.moments))

    @property
    def significant(self) -> bool:
        return self.size > SIGNIFICANT * self.doubt

    @property
    def large(self) -> bool:
        """Whether it fails even if no term explains it."""
        return self.significant and self.size > self.tolerable


def obstacle_in(record: Record, fields: list[str]) -> str:
    """Why the solves have no limit to speak of, if that is so."""
    for name in fields:
        for outcome in record.grid.values():
            moments = outcome.moments.get(name)
            if moments is None or not (np.abs(moments.values) < 1e100).all():
                return f"{name} is missing or blows up in some solve"
    return "" if _spaced_sizes(record) == record.sizes else "h does not fall from each mesh to the next"


def with_spaced_meshes(record: Record) -> Record:
    """The record without the meshes that are too like a finer one to extrapolate from, if three are left."""
    sizes = _spaced_sizes(record)
    return record.with_meshes(sizes) if len(sizes) >= 3 else record


def _spaced_sizes(record: Record) -> list[int]:
    if len(record.sizes) < 3:
        return record.sizes
    return spaced(dict(zip(record.sizes, mesh_sizes(record.meshes), strict=True)))


def limits_of(record: Record, fields: list[str]) -> dict[str, Extrapolated]:
    """The limit of each field, from a record that refines the mesh."""
    grid = record.grid
    sizes = record.sizes
    steps = record.steps
    h = np.array(mesh_sizes(record.meshes))
    dt = 1 / np.maximum(steps, 1)
    limits = {}
    for name in fields:
        by_solve = [outcome.moments[name].values for outcome in grid.values()]
        moments = np.reshape(by_solve, (len(sizes), len(steps), -1))
        # The probes run on the coarsest of the four finest meshes, so only what that resolves is used.
        resolved = grid[sizes[-4:][0], steps[0]].moments[name].resolved
        in_space, in_time = record.orders_of(name)
        found = extrapolate(moments[..., :resolved], Resolutions(h, in_space), Resolutions(dt, in_time))
        scale = record.finest.scales[name] or 1e-100
        limits[name] = Extrapolated(found.moments, max(found.doubt, _ROUND_OFF * scale), TOLERABLE * scale)
    return limits


def extrapolate(moments: Array, space: Resolutions, time: Resolutions) -> Extrapolated:
    """The limit of moments with the axes (mesh, time step, moment)."""
    limit, doubt = limits_and_doubts(moments, space, time)
    return Extrapolated(limit, float(doubt))


def limits_and_doubts(moments: Array, space: Resolutions, time: Resolutions) -> tuple[Array, Array]:
    """Each limit of moments with the axes (mesh, time step, ..., moment), by the formula least in doubt.

    The doubt follows from how far the result moves if the formula is applied one level coarser. A formula can
    agree with itself by chance. So the doubt also covers the distance to each other formula beyond that one's
    own move, and the amount by which the longest formulas of the expected order give less.
    """

    def limit_by(h: Array, dt: Array) -> Array:
        return np.tensordot(np.outer(h, dt), moments)

    def length(vectors: Array) -> Array:
        return norm(vectors, axis=-1)

    limits = []
    doubts = []
    moves = []
    for (h, h_before), (dt, dt_before) in product(_formulas(space), _formulas(time)):
        limit = limit_by(h, dt)
        in_space = length(limit - limit_by(h_before, dt))
        in_time = length(limit - limit_by(h, dt_before))
        limits.append(limit)
        doubts.append(in_space / _gain(space, _MOST_GAIN) + in_time / _gain(time, _MOST_GAIN))
        moves.append(in_space / _gain(space, 1) + in_time / _gain(time, 1))
    best = np.argmin(doubts, axis=0)
    limit = np.take_along_axis(np.array(limits), best[None, ..., None], axis=0)[0]
    apart = np.max(length(np.array(limits) - limit) - moves, axis=0)
    longest = [length(limit_by(h, dt)) for h, dt in product(_longest(space), _longest(time))]
    less = length(limit) - np.min(longest, axis=0)
    share = _LEAST_DOUBT if len(space.sizes) > 3 else _LEAST_DOUBT_ON_THREE
    least = share * length(moments[-1, -1] - limit)
    return limit, np.max([np.min(doubts, axis=0), apart, less, least], axis=0)


def _formulas(axis: Resolutions) -> list[tuple[Array, Array]]:
    """The weights of each of Richardson's formulas on the finest levels, and on those one level coarser."""
    count = len(axis.sizes)
    order = axis.order or 2
    if count == 1:
        return [(np.ones(1), np.ones(1))]
    firsts = {order, *range(1, min(math.ceil(order), 8) + 2)}
    depths = range(min(_DEEPEST, count - 2) + 1)
    choices = sorted({powers_from(first, step, n) for first, step, n in product(firsts, (1, 2), depths)})
    return [(axis.weights(powers), axis.weights(powers, spare=1)) for powers in choices]


def _longest(axis: Resolutions) -> list[Array]:
    """The weights of the formulas that start at the expected order, and use all levels or all but one."""
    count = len(axis.sizes)
    depths = {min(max(count - spare, 0), _DEEPEST + 2 - spare) for spare in (1, 2)}
    return [axis.weights(powers_from(axis.order or 2, step, n)) for step, n in product((1, 2), depths)]


def _gain(axis: Resolutions, most: float) -> float:
    """How many times an error of the expected order fits into its last change, up to `most`."""
    ratio = axis.sizes[-2] / axis.sizes[-1] if len(axis.sizes) > 1 else 2
    return float(min(most, ratio ** min(axis.order or 1, 20) - 1))
