"""The measures of one field's error: its norms, its components, and a small sketch of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verification._arrays import Array
from verification._files import digest
from verification._solvers._interface import CompressedError

_DISTINCT = 1e-4
"""The share of a field by which a rival must differ from it for a solver to be told to follow either."""


@dataclass(frozen=True)
class FieldError:
    """A field beside its exact values. Both have a row for each point, and a column for each component."""

    name: str
    points: Array
    weights: Array
    values: Array
    exact: Array
    remove_mean: bool

    @cached_property
    def error(self) -> Array:
        return self._less_mean(self.values - self.exact)

    @cached_property
    def squares(self) -> Array:
        """The squared length of the error at each point."""
        return np.einsum("ka,ka->k", self.error, self.error)

    @property
    def is_single_precision(self) -> bool:
        return bool(np.array_equal(self.values, self.values.astype(np.float32)) and self.error.any())

    def norms(self, rows: Array) -> dict[str, float]:
        """The L² norm under the field's name, and the largest entry under NAME_max."""
        # A rule with a negative weight could otherwise hide an error.
        mean = np.sqrt(np.abs(self.weights) @ (rows**2).sum(axis=1))
        return {self.name: float(mean), f"{self.name}_max": float(np.abs(rows).max())}

    def components(self, count: int) -> dict[str, list[tuple[float, float]]]:
        """In each norm, the error and the exact size at each of the `count` values of the first index."""
        by_norm: dict[str, list[tuple[float, float]]] = {}
        for error, exact in zip(np.hsplit(self.error, count), np.hsplit(self.exact, count), strict=True):
            sizes = self.norms(exact)
            for key, value in self.norms(error).items():
                by_norm.setdefault(key, []).append((value, sizes[key]))
        return by_norm

    def distance_from(self, rival: Array) -> float | None:
        """How far the field is from a rival, if the exact one is at 1. None if those two are alike."""
        gap = self._less_mean(rival.reshape(self.exact.shape) - self.exact)
        whole = self.norms(gap)[self.name]
        if whole > _DISTINCT * self.norms(self.exact)[self.name]:
            return self.norms(self.error - gap)[self.name] / whole
        return None

    def sketch(self, count: int) -> CompressedError:
        """The weighted entries, summed with random signs into buckets. Lengths hold to about 1/√count."""
        entries = (self.error * np.sqrt(np.abs(self.weights))[:, None]).ravel()
        generator = np.random.default_rng(0)
        buckets = generator.permutation(entries.size) % count
        signs = generator.choice((-1, 1), entries.size)
        place = digest([self.points.shape, (generator.random(len(self.points)) @ self.points).tolist()])
        return CompressedError(points=place, sums=np.bincount(buckets, signs * entries).tolist())

    def _less_mean(self, rows: Array) -> Array:
        return rows - self.weights @ rows / self.weights.sum() if self.remove_mean else rows
