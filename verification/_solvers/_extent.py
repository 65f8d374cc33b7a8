"""Where a solver's fields lie, beside where they should."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

import mms
from verification._arrays import Array, box_around

Box = list[list[float]]
"""The least and the greatest value of each coordinate."""
_FILLED = 0.02
"""The share by which weights may miss the volume of a box that they fill."""


class Extent(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")
    names: str
    """A letter for each coordinate."""
    spans: Box
    """That of the points that have weight, and half a spacing beyond."""
    measure: float
    """The largest sum of a field's weights."""
    volume: float | None
    """That of the solution's box, if the points lie in it, and it can be compared with the `measure`."""
    domain: Box | None = None
    """The box that the study states, or else that in which the solver read its sources."""

    @classmethod
    def of(cls, solution: mms.ExactSolution, fields: Sequence[tuple[Array, Array]]) -> "Extent":
        """From the points and the weights of each field."""
        points = np.concatenate([points[weights != 0] for points, weights in fields])
        box = solution.domain
        spans = []
        for column, side in zip(points.T, np.ptp(box, axis=1), strict=True):
            count = len(np.unique(np.round(column / side, 9)))
            margin = np.ptp(column) / max(count - 1, 1) / 2
            spans.append([column.min() - margin, column.max() + margin] if count > 1 else [column[0]] * 2)
        inside = (np.abs(points - box.mean(axis=1)) <= 0.51 * np.ptp(box, axis=1)).all()
        measure = max(float(weights.sum()) for _, weights in fields)
        volume = _volume_of_box(solution, measure) if inside else None
        return cls(names=coordinate_names(solution), spans=spans, measure=measure, volume=volume)

    @property
    def fills_box(self) -> bool:
        return self.volume is not None and abs(self.measure / self.volume - 1) < _FILLED


def coordinate_names(statement: mms.PdeEquations | mms.ExactSolution) -> str:
    """A letter for each coordinate."""
    return ("xyz" if statement.coordinates == "cartesian" else "rz")[: statement.dimension]


def _volume_of_box(solution: mms.ExactSolution, measure: float) -> float | None:
    """In curved coordinates a solver's weights may leave out the 2π or 4π, so only a match tells."""
    sides = np.ptp(solution.domain, axis=1)
    if solution.coordinates == "cartesian":
        return float(sides.prod())
    power, angle = (3, 4 * np.pi) if solution.coordinates == "spherical" else (2, 2 * np.pi)
    inner, outer = solution.domain[0]
    per_angle = (outer**power - inner**power) / power * sides[1:].prod()
    for volume in (angle * per_angle, per_angle):
        if abs(measure - volume) < _FILLED * volume:
            return float(volume)
    return None


@dataclass
class Reads:
    """How a solver has asked for the solution's data."""

    sources: Box = field(default_factory=list)
    """The box around every point at which it read a source, or an empty list."""
    without_points: bool = False
    """Whether it gave no points, as a time stepper alone may."""

    def include(self, points: Array) -> None:
        if len(points):
            self.sources = box_around(np.vstack([points, *np.transpose(self.sources)])).tolist()


@contextmanager
def watching(solution: mms.ExactSolution) -> Iterator[Reads]:
    """Note each use of the solution's `source` and `value`."""
    reads = Reads()
    methods = {"source": solution.source, "value": solution.value}

    def watched(method: str, name: str, points: Any = None, time: Any = 0.0) -> Array:
        values = methods[method](name, points, time)
        if points is None:
            reads.without_points = True
        elif method == "source":
            reads.include(np.real(points).reshape(-1, solution.dimension))
        return values

    for method in methods:
        vars(solution)[method] = partial(watched, method)
    try:
        yield reads
    finally:
        for method in methods:
            del vars(solution)[method]
