"""Signed moments of an error field, which can be extrapolated from mesh to mesh as a norm cannot."""

from collections.abc import Mapping
from itertools import product
from math import comb, log

import numpy as np
from numpy.polynomial.legendre import legvander
from pydantic import BaseModel, ConfigDict

from verification._arrays import Array, box_around, in_unit_cube

_DEGREES = {1: 7, 2: 5, 3: 4}
"""By dimension, the highest total degree of the polynomials."""
_CHUNK = 50_000
_LEAST_STEP = 0.05
"""The least fall in log h from one mesh to the next that an extrapolation can use."""


class Moments(BaseModel):
    """The coefficients of an error in the Legendre polynomials that are orthonormal on a box."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")
    box: list[list[float]]
    """The least and the greatest value of each coordinate."""
    values: list[float]
    """By polynomial, in rising degree, and then by the field's component."""
    resolved: int
    """How many of the values have a degree below the number of points per side. The others are aliased."""

    @classmethod
    def of(cls, points: Array, weights: Array, error: Array, domain: Array) -> "Moments":
        """The moments on the solution's domain, or on the points' own box if they lie elsewhere."""
        box = _box_for(points, domain)
        weighted = weights[:, None] * error / np.sqrt(weights.sum())
        chunks = (slice(start, start + _CHUNK) for start in range(0, len(points), _CHUNK))
        values = np.sum([polynomials(points[some], box).T @ weighted[some] for some in chunks], axis=0)
        degree = max(2, round(len(points) ** (1 / len(box))) - 1)
        resolved = values[: comb(degree + len(box), degree)].size
        return cls(box=box.tolist(), values=values.ravel().tolist(), resolved=resolved)

    def component(self, index: int, count: int) -> "Moments":
        """The moments of one of the `count` values of the field's first index."""
        polynomial_count = comb(_DEGREES[len(self.box)] + len(self.box), len(self.box))
        values = np.reshape(self.values, (polynomial_count, count, -1))[:, index]
        return Moments(box=self.box, values=values.ravel().tolist(), resolved=self.resolved // count)


def _box_for(points: Array, domain: Array) -> Array:
    """Along each axis, the domain if the points lie in it and span much of it, and else their own span."""
    own = box_around(points)
    spans = np.ptp(own, axis=1)
    sides = np.ptp(domain, axis=1)
    inside = np.abs(own - domain.mean(axis=1, keepdims=True)) <= 0.51 * sides[:, None]
    takes_domain = (inside.all(axis=1) & (spans > 0.4 * sides)) | (spans == 0)
    return np.where(takes_domain[:, None], domain, own)


def polynomials(points: Array, box: Array) -> Array:
    """The value of each polynomial at each point. Each has a mean square of 1 on the box."""
    degree = _DEGREES[len(box)]
    rising = sorted(product(range(degree + 1), repeat=len(box)), key=sum)
    powers = np.array(rising[: comb(degree + len(box), degree)])
    table = legvander(in_unit_cube(points, box), degree) * np.sqrt(2 * np.arange(degree + 1) + 1)
    return np.prod([table[:, axis, powers[:, axis]] for axis in range(len(box))], axis=0)


def spaced(h: Mapping[int, float]) -> list[int]:
    """The meshes whose moments can be extrapolated: the finest, and each that is clearly coarser."""
    kept: list[int] = []
    for size in sorted(h, reverse=True):
        if not kept or log(h[size] / h[kept[0]]) > _LEAST_STEP:
            kept.insert(0, size)
    return kept
