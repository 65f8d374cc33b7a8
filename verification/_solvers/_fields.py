"""Errors from the fields that a solver hands back, so that its author writes no error code."""

from collections.abc import Collection, Mapping

import numpy as np

import mms
from verification._arrays import Array
from verification._files import digest
from verification._solvers._extent import Extent
from verification._solvers._interface import CompressedError, MisfitError, Outcome, SolveFailedError
from verification._solvers._maps import error_maps
from verification._solvers._moments import Moments
from verification._solvers._wanted import Field, Wanted, in_parts, with_swirl_last

_BUCKETS = 128
FINE_BUCKETS = 4096
"""For the errors that are extrapolated in time, whose lengths are then wanted to a hundredth."""
_DISTINCT = 1e-4
"""The share of a field by which a rival must differ from it for a solver to be told to follow either."""
_GRADIENT = "grad_"


class Comparison(Wanted):
    """The exact values that a solver's fields are held against."""

    def __init__(self, solution: mms.ExactSolution, time: float) -> None:
        gradients = {_GRADIENT + name: shape for name, shape in solution.gradient_shapes.items()}
        is_complex = isinstance(solution, mms.PdeSolution) and solution.is_complex
        parts = (2,) if is_complex else ()
        shapes = {name: (*shape, *parts) for name, shape in (gradients | solution.shapes).items()}
        super().__init__(shapes, solution.dimension, solution.coordinates, is_complex=is_complex)
        self.solution, self.time, self.buckets = solution, time, _BUCKETS

    def in_order(self, name: str, points: Array, values: Array) -> Array:
        """The order that is nearer to the exact field. A wrong solver converges to it in neither."""
        if not self.solution.axisymmetric or 3 not in values.shape[1:]:
            return values
        exact = self.exact(name, points)
        return min(with_swirl_last(values), values, key=lambda tried: float(np.linalg.norm(tried - exact)))

    def outcome(
        self, fields: Mapping[str, Field], remove_mean: Collection[str], rival: "Comparison | None" = None
    ) -> Outcome:
        """The errors of the fields: the L² norm under NAME, and the largest entry under NAME_max.

        The outcome's `distances` are those from the exact values of the `rival`.
        """
        errors: dict[str, float] = {}
        scales: dict[str, float] = {}
        measures, sketches, moments, squares, mapped = {}, {}, {}, {}, None
        counts, rules, distances, peaks, single = [], [], {}, {}, []
        components: dict[str, list[tuple[float, float]]] = {}
        for name, field in fields.items():
            sampled = self.sampled(name, field)
            if sampled.weights is None:
                raise MisfitError(f"the solver returned the field {name!r} without 'weights'")
            points, weights, values = sampled.points, sampled.weights, sampled.values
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
                peaks[name] = points[square.argmax()].tolist()
                errors |= _norms(name, weights, error)
                scales |= _norms(name, weights, exact)
                if len(shape := self.shapes[name]) > self.is_complex and shape[0] > 1:
                    parts = zip(*(np.split(rows, shape[0], axis=1) for rows in (error, exact)), strict=True)
                    norms = [[_norms(name, weights, rows) for rows in pair] for pair in parts]
                    components |= {key: [(own[key], size[key]) for own, size in norms] for key in norms[0][0]}
                sketches[name] = _compress(points, error * np.sqrt(weights)[:, None], self.buckets)
                if np.array_equal(values, values.astype(np.float32)) and error.any():
                    single.append(name)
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
            single_precision=single,
            distances=distances,
            peaks=peaks,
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

    def exact(self, name: str, points: Array, time: float | None = None) -> Array:
        """The exact values, in the shape that `sampled` gives."""
        solution, time = self.solution, self.time if time is None else time
        try:
            if name in solution.shapes:
                values = solution.value(name, points, time)
            else:
                values = solution.gradient(name.removeprefix(_GRADIENT), points, time)
        except mms.InputError as error:
            raise SolveFailedError(f"the points of {name!r}: {error}") from error
        return in_parts(values) if self.is_complex else values


def _norms(name: str, weights: Array, rows: Array) -> dict[str, float]:
    return {name: float(np.sqrt(weights @ (rows**2).sum(axis=1))), f"{name}_max": float(np.abs(rows).max())}


def _compress(points: Array, weighted: Array, count: int) -> CompressedError:
    """Sum the entries with random signs into `count` buckets, which keeps lengths to about 1/√count."""
    generator = np.random.default_rng(0)
    buckets, signs = generator.permutation(weighted.size) % count, generator.choice((-1, 1), weighted.size)
    place = digest([points.shape, (generator.random(len(points)) @ points).tolist()])
    sums = np.bincount(buckets, signs * weighted.ravel(), min(count, weighted.size))
    return CompressedError(points=place, sums=sums.tolist())
