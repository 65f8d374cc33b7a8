"""Errors from the fields that a solver hands back, so that its author writes no error code."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

import mms
from verification._arrays import Array
from verification._solvers._extent import Extent
from verification._solvers._interface import MisfitError, Outcome, SolveFailedError
from verification._solvers._maps import Maps, error_maps
from verification._solvers._measuring import FieldError
from verification._solvers._moments import Moments
from verification._solvers._wanted import Field, Wanted, in_parts, with_swirl_last

_BUCKETS = 128
FINE_BUCKETS = 4096
"""For the errors that are extrapolated in time, whose lengths are then wanted to a hundredth."""
_GRADIENT = "grad_"


class ExactFields(Wanted):
    """The exact values that a solver's fields are held against."""

    def __init__(self, solution: mms.ExactSolution, time: float) -> None:
        gradients = {_GRADIENT + name: shape for name, shape in solution.gradient_shapes.items()}
        is_complex = isinstance(solution, mms.PdeSolution) and solution.is_complex
        parts = (2,) if is_complex else ()
        shapes = {name: (*shape, *parts) for name, shape in (gradients | solution.shapes).items()}
        super().__init__(shapes, solution.dimension, solution.coordinates, is_complex=is_complex)
        self.solution = solution
        self.time = time
        self.buckets = _BUCKETS

    def in_order(self, name: str, points: Array, values: Array) -> Array:
        """The order that is nearer to the exact field. A wrong solver converges to it in neither."""
        if not self.solution.axisymmetric or 3 not in values.shape[1:]:
            return values
        exact = self.exact(name, points)
        return min(with_swirl_last(values), values, key=lambda tried: float(np.linalg.norm(tried - exact)))

    @np.errstate(all="ignore")
    def outcome(
        self, fields: Mapping[str, Field], remove_mean: Collection[str], rival: "ExactFields | None" = None
    ) -> Outcome:
        """The errors of the fields: the L² norm under NAME, and the largest entry under NAME_max.

        The outcome's `distances` are those from the exact values of the `rival`.
        """
        outcome = Outcome()
        measured = [self._beside_exact(name, field, name in remove_mean) for name, field in fields.items()]
        for field in measured:
            if f"{field.name}_max" in fields:
                raise MisfitError(
                    f"the field '{field.name}_max' has the name of another one's maximum norm; rename it"
                )
            self._add(field, outcome, rival)
        if not measured:
            return outcome
        count = max(fields[field.name].cells or self._count(field.points) for field in measured)
        sides = np.ptp(self.solution.domain, axis=1)
        whole = {
            "extent": Extent.of(self.solution, [(field.points, field.weights) for field in measured]),
            "maps": _maps(measured),
            "spacing": float((sides.prod() / count) ** (1 / len(sides))),
        }
        return outcome.model_copy(update=whole)

    def _beside_exact(self, name: str, field: Field, remove_mean: bool) -> FieldError:
        sampled = self.sampled(name, field)
        if sampled.weights is None:
            raise MisfitError(f"the solver returned the field {name!r} without 'weights'")
        exact = self.exact(name, sampled.points).reshape(len(sampled.points), -1)
        values = sampled.values.reshape(exact.shape)
        return FieldError(name, sampled.points, sampled.weights, values, exact, remove_mean)

    def _add(self, field: FieldError, outcome: Outcome, rival: "ExactFields | None") -> None:
        """Enter the measures of one field in the outcome."""
        name = field.name
        outcome.errors.update(field.norms(field.error))
        outcome.scales.update(field.norms(field.exact))
        outcome.measures[name] = float(np.abs(field.weights).sum())
        outcome.moments[name] = Moments.of(field.points, field.weights, field.error, self.solution.domain)
        outcome.sketches[name] = field.sketch(self.buckets)
        outcome.peaks[name] = field.points[field.squares.argmax()].tolist()
        shape = self.shapes[name][:-1] if self.is_complex else self.shapes[name]
        if shape and shape[0] > 1:
            outcome.components.update(field.components(shape[0]))
        if field.is_single_precision:
            outcome.single_precision.append(name)
        distance = None if rival is None else field.distance_from(rival.exact(name, field.points))
        if distance is not None:
            outcome.distances[name] = distance

    def _count(self, points: Array) -> float:
        """A number in proportion to that of the cells: a point counts half for each side that it lies on."""
        domain = self.solution.domain
        on_sides = np.abs(points[:, :, None] - domain) <= 1e-9 * np.ptp(domain, axis=1, keepdims=True)
        return float((0.5 ** on_sides.sum(axis=(1, 2))).sum())

    def exact(self, name: str, points: Array, time: float | None = None) -> Array:
        """The exact values, in the shape that `sampled` gives."""
        solution = self.solution
        time = self.time if time is None else time
        try:
            if name in solution.shapes:
                values = solution.value(name, points, time)
            else:
                values = solution.gradient(name.removeprefix(_GRADIENT), points, time)
        except mms.InputError as error:
            raise SolveFailedError(f"the points of {name!r}: {error}") from error
        return in_parts(values) if self.is_complex else values


def _maps(fields: Sequence[FieldError]) -> Maps | None:
    """Pictures of the errors of the fields that share the first one's points, on a line or a plane."""
    points = fields[0].points
    weights = np.abs(fields[0].weights)
    sides = np.ptp(points, axis=0)
    if len(sides) > 2 or not sides.all():
        return None
    squares = {}
    for field in fields:
        if np.array_equal(field.points, points):
            squares[field.name] = squares[f"{field.name}_max"] = field.squares
    pixel = (len(sides) + 1) * (sides.prod() / len(points)) ** (1 / len(sides))
    return error_maps(points, weights, squares, pixel, lambda value: [value])
