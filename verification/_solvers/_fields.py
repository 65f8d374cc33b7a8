"""Errors from the fields that a solver hands back, so that its author writes no error code."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import mms
from verification._arrays import Array
from verification._files import digest
from verification._solvers._extent import Extent
from verification._solvers._interface import CompressedError, MisfitError, Outcome, SolveFailedError
from verification._solvers._maps import error_maps
from verification._solvers._moments import Moments

_BUCKETS = 128
_DISTINCT = 1e-4
"""The share of a field by which a rival must differ from it for a solver to be told to follow either."""
_GRADIENT = "grad_"
_KEYS = ("points", "weights", "values")


@dataclass(frozen=True)
class Field:
    """Values at points, as they were handed back."""

    points: Any
    weights: Any
    values: Any
    cells: int | None = None
    """How many the mesh has, if that is known."""


class Comparison:
    """The exact values that a solver's fields are held against."""

    def __init__(self, solution: mms.ExactSolution, time: float) -> None:
        self.solution, self._time = solution, time
        gradients = {_GRADIENT + name: shape for name, shape in solution.gradient_shapes.items()}
        self.shapes = gradients | solution.shapes

    def handed_back(self, reported: Mapping[Any, Any]) -> dict[str, Field]:
        """Arrays beside `points` and `weights`, and entries that have points and weights of their own."""
        shared = "points" in reported and not isinstance(reported["points"], Mapping)
        fields = {}
        for name, entry in reported.items():
            if isinstance(entry, Field):
                fields[name] = entry
                continue
            if isinstance(entry, Mapping) and (name in self.shapes or "values" in entry):
                own = {
                    **({key: reported.get(key) for key in ("points", "weights")} if shared else {}),
                    **entry,
                }
            elif name in self.shapes and np.iterable(entry) and name not in ("points", "weights"):
                own = {**reported, "values": entry}
            else:
                continue
            if name not in self.shapes:
                raise MisfitError(f"the solver returned {name!r}, which is none of {', '.join(self.shapes)}")
            for key in _KEYS:
                if own.get(key) is None:
                    raise MisfitError(f"the solver returned the field {name!r} without {key!r}")
            fields[name] = Field(own["points"], own["weights"], own["values"])
        return fields

    def outcome(
        self, fields: Mapping[str, Field], remove_mean: Collection[str], rival: "Comparison | None" = None
    ) -> Outcome:
        """The errors of the fields: the L² norm under NAME, and the largest entry under NAME_max.

        The outcome's `distances` are those from the exact values of the `rival`.
        """
        errors: dict[str, float] = {}
        scales: dict[str, float] = {}
        measures, sketches, moments, squares, mapped = {}, {}, {}, {}, None
        counts, rules, distances = [], [], {}
        components: dict[str, list[tuple[float, float]]] = {}
        for name, field in fields.items():
            points, weights, values = self._arrays(name, field)
            with np.errstate(all="ignore"):
                exact = self.exact(name, points).reshape(len(points), -1)
                error = values.reshape(exact.shape) - exact
                if name in remove_mean:
                    error -= weights @ error / weights.sum()
                if rival is not None:
                    gap = rival.exact(name, points).reshape(exact.shape) - exact
                    gap -= weights @ gap / weights.sum() if name in remove_mean else 0
                    left, whole, size = (
                        _norms(name, np.abs(weights), rows)[name] for rows in (error - gap, gap, exact)
                    )
                    if whole > _DISTINCT * size:
                        distances[name] = left / whole
                rules.append((points, weights))
                moments[name] = Moments.of(points, weights, error, self.solution.domain)
                # A rule with a negative weight could otherwise hide an error.
                weights = np.abs(weights)
                square = np.einsum("ka,ka->k", error, error)
                errors |= _norms(name, weights, error)
                scales |= _norms(name, weights, exact)
                if (shape := self.shapes[name]) and shape[0] > 1:
                    parts = zip(*(np.split(rows, shape[0], axis=1) for rows in (error, exact)), strict=True)
                    norms = [[_norms(name, weights, rows) for rows in pair] for pair in parts]
                    components |= {key: [(own[key], size[key]) for own, size in norms] for key in norms[0][0]}
                sketches[name] = _compress(points, error * np.sqrt(weights)[:, None])
            measures[name] = float(weights.sum())
            counts.append(field.cells or self._count(points))
            mapped = mapped or (points, weights)
            if np.array_equal(points, mapped[0]):
                squares[name] = squares[f"{name}_max"] = square
        for name in fields.keys() & {f"{name}_max" for name in fields}:
            raise MisfitError(f"the field {name!r} has the name of another one's maximum norm; rename it")
        maps = None
        if mapped and (d := self.solution.dimension) < 3 and (sides := np.ptp(mapped[0], axis=0)).all():
            spacing = (2 if d == 1 else 3) * (sides.prod() / len(mapped[0])) ** (1 / d)
            maps = error_maps(*mapped, squares, spacing, lambda value: [value])
        box = np.ptp(self.solution.domain, axis=1)
        return Outcome(
            errors=errors,
            scales=scales,
            components=components,
            measures=measures,
            extent=Extent.of(self.solution, rules) if rules else None,
            distances=distances,
            sketches=sketches,
            moments=moments,
            maps=maps,
            spacing=(box.prod() / max(counts)) ** (1 / len(box)) if counts else None,
        )

    def _count(self, points: Array) -> float:
        """A number in proportion to that of the cells: a point counts half for each side that it lies on."""
        domain = self.solution.domain
        on_sides = np.abs(points[:, :, None] - domain) <= 1e-9 * np.ptp(domain, axis=1, keepdims=True)
        return float((0.5 ** on_sides.sum(axis=(1, 2))).sum())

    def exact(self, name: str, points: Array) -> Array:
        solution = self.solution
        try:
            if name in solution.shapes:
                return solution.value(name, points, self._time)
            return solution.gradient(name.removeprefix(_GRADIENT), points, self._time)
        except mms.InputError as error:
            raise SolveFailedError(f"the points of {name!r}: {error}") from error

    def _arrays(self, name: str, field: Field) -> tuple[Array, Array, Array]:
        """The points, weights and values, with one axis for the points. Only a weight is broadcast."""
        points, weights, values = (_real(name, key, getattr(field, key)) for key in _KEYS)
        d, shape = self.solution.dimension, self.shapes[name]
        if d == 1 and (points.ndim < 2 or points.shape[-1] != 1):
            points = points[..., None]
        if points.shape[-1:] != (d,) or not points.size:
            raise MisfitError(f"the points of {name!r} need the shape (m, {d}), but have {points.shape}")
        layout = points.shape[:-1]
        if values.shape[: len(layout)] != layout or _squeezed(values.shape[len(layout) :]) != _squeezed(
            shape
        ):
            raise MisfitError(
                f"{name!r} needs the shape {layout + shape} for points of shape {points.shape}, "
                f"but has {values.shape}"
            )
        if weights.shape not in ((), layout):
            raise MisfitError(f"the weights of {name!r} need the shape {layout}, but have {weights.shape}")
        weights = np.broadcast_to(weights, layout).ravel()
        if not 0 < weights.sum() < np.inf:
            raise SolveFailedError(
                f"the weights of {name!r} must add up to the domain's size, not {weights.sum():g}"
            )
        return points.reshape(-1, d), weights, values.reshape(-1, *shape)


def _norms(name: str, weights: Array, rows: Array) -> dict[str, float]:
    return {name: float(np.sqrt(weights @ (rows**2).sum(axis=1))), f"{name}_max": float(np.abs(rows).max())}


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def _real(name: str, key: str, value: Any) -> Array:
    try:
        if not np.iscomplexobj(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise MisfitError(f"the {key} of {name!r} are not an array of real numbers")


def _compress(points: Array, weighted: Array) -> CompressedError:
    """Sum the entries with random signs into a few buckets, which keeps lengths to within about a tenth."""
    generator = np.random.default_rng(0)
    buckets, signs = generator.permutation(weighted.size) % _BUCKETS, generator.choice((-1, 1), weighted.size)
    place = digest([points.shape, (generator.random(len(points)) @ points).tolist()])
    sums = np.bincount(buckets, signs * weighted.ravel(), _BUCKETS)
    return CompressedError(points=place, sums=sums.tolist())
