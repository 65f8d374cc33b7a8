"""Find the fields that a study wants among all that a solver hands back, and check their shapes."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from verification._arrays import Array
from verification._solvers._interface import MisfitError, SolveFailedError

SAME_TIME = 1e-5
"""The share by which two times may differ and be the same. Files often hold them to six digits."""


@dataclass(frozen=True)
class Field:
    """Values at points, as they were handed back."""

    points: Any
    weights: Any
    values: Any
    cells: int | None = None
    """How many the mesh has, if that is known."""


@dataclass(frozen=True)
class Sampled:
    """A field whose arrays are checked. The first axis of each is that of the points."""

    points: Array
    weights: Array | None
    values: Array
    cells: int | None = None

    @property
    def positive_weights(self) -> Array:
        """The size of each weight, or 1 for each point if there are none."""
        return np.ones(len(self.points)) if self.weights is None else np.abs(self.weights)


@dataclass
class Wanted:
    shapes: Mapping[str, tuple[int, ...]]
    """That of each field at one point."""
    dimension: int
    coordinates: str
    end: float | None = None
    """The time that the fields must have, if a file tells its times. By default its last time is taken."""
    history: int = 0
    """The most times at which the fields are wanted, if the last is not enough."""
    complete: bool = False
    """Whether every field is needed, and not just one."""
    is_complex: bool = False
    """Whether the last axis of each of the `shapes` holds a real and an imaginary part."""
    default_point: Array | None = None
    """Where fields lie that come without points, as those of an ODE may."""

    def chosen_times(self, times: Array) -> list[int]:
        """The places of the wanted times among those of an output."""
        if times.ndim != 1 or not times.size or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
            raise MisfitError("`times` must be a list of numbers that rise")
        last = len(times) - 1
        if self.end is not None:
            last = int(np.abs(times - self.end).argmin())
            if abs(times[last] - self.end) > SAME_TIME * self.end:
                raise MisfitError(
                    f"the output is at a different time: it has no fields at time.end = {self.end:g}, "
                    f"and the nearest are at t = {times[last]:g}"
                )
        if not self.history:
            return [last]
        return sorted({round(place) for place in np.linspace(0, last, self.history)})

    def snapshots(self, reported: Mapping[Any, Any]) -> dict[float, dict[str, Field]]:
        """The fields at each wanted time. If there are `times`, each field has them as its first axis."""
        if "times" not in reported or "times" in self.shapes or not np.iterable(reported["times"]):
            return {self.end or 0.0: self.handed_back(reported)}
        times = _real("fields", "times", reported["times"])
        snapshots = {}
        for place in self.chosen_times(times):
            entries = {name: _at(name, reported[name], place, len(times)) for name in self.among(reported)}
            snapshots[float(times[place])] = self.handed_back({**reported, **entries})
        return snapshots

    def among(self, reported: Mapping[Any, Any]) -> list[str]:
        return [name for name in self.shapes if name in reported and np.iterable(reported[name])]

    def handed_back(self, reported: Mapping[Any, Any]) -> dict[str, Field]:
        """Arrays beside `points` and `weights`, and entries that have points and weights of their own."""
        shared = {}
        if not isinstance(reported.get("points"), Mapping):
            shared = {key: reported.get(key) for key in ("points", "weights")}
        fields = {}
        for name, entry in reported.items():
            if isinstance(entry, Field):
                fields[name] = entry
                continue
            if isinstance(entry, Mapping) and (name in self.shapes or "values" in entry):
                own = shared | dict(entry)
            elif name in self.shapes and np.iterable(entry) and name not in ("points", "weights"):
                own = shared | {"values": entry}
            else:
                continue
            if name not in self.shapes:
                if self.complete:
                    continue
                raise MisfitError(f"the solver returned {name!r}, which is none of {', '.join(self.shapes)}")
            if own.get("points") is None and self.default_point is not None:
                own |= {"points": self.default_point, "weights": 1.0, "values": [own.get("values")]}
            for key in ("points", "values"):
                if own.get(key) is None:
                    raise MisfitError(f"the solver returned the field {name!r} without {key!r}")
            fields[name] = Field(own["points"], own.get("weights"), own["values"])
        return fields

    def require(self, found: Collection[str], held: Iterable[str]) -> None:
        """Refuse an output that lacks fields. `held` are the names of all its arrays."""
        lacking = [name for name in self.shapes if name not in found]
        listed = ", ".join(dict.fromkeys(map(str, held))) or "none"
        if self.complete and lacking:
            raise MisfitError(f"the output lacks {', '.join(map(repr, lacking))}; its arrays are {listed}")
        if not found:
            raise MisfitError(f"the file's arrays are {listed}, but the fields are {', '.join(self.shapes)}")

    def in_order(self, name: str, points: Array, values: Array) -> Array:
        """The values from a file, which may have a swirl as its second component or its last."""
        return values

    def sampled(self, name: str, field: Field) -> Sampled:
        """The field with one axis for its points. Only a weight is broadcast."""
        d = self.dimension
        shape = self.shapes[name]
        points = _real(name, "points", field.points)
        values = field.values
        # Real values that fill only half of the shape have no imaginary parts.
        entries = points.size / d * prod(shape)
        if self.is_complex and (np.iscomplexobj(values) or np.size(values) == entries / 2):
            values = in_parts(values)
        values = _real(name, "values", values)
        if d == 1 and (points.ndim < 2 or points.shape[-1] != 1):
            points = points[..., None]
        if points.shape[-1:] != (d,) or not points.size:
            raise MisfitError(f"the points of {name!r} need the shape (m, {d}), but have {points.shape}")
        layout = points.shape[:-1]
        own_layout, own_shape = values.shape[: len(layout)], values.shape[len(layout) :]
        if own_layout != layout or _squeezed(own_shape) != _squeezed(shape):
            raise MisfitError(
                f"{name!r} needs the shape {layout + shape} for points of shape {points.shape}, "
                f"but has {values.shape}"
            )
        weights = None if field.weights is None else _weights(name, field.weights, layout)
        return Sampled(points.reshape(-1, d), weights, values.reshape(-1, *shape), field.cells)


def in_parts(values: Any) -> Array:
    """Values with a last axis for their real and imaginary parts."""
    return np.stack([np.real(values), np.imag(values)], axis=-1)


def with_swirl_last(values: Array) -> Array:
    """The values with the second and third components swapped, along each axis that has three."""
    for axis in range(1, values.ndim):
        if values.shape[axis] == 3:
            values = values.take([0, 2, 1], axis)
    return values


def _at(name: str, entry: Any, place: int, count: int) -> Any:
    """One time of a field, which is an array or has points of its own."""
    if isinstance(entry, Mapping):
        return {**entry, "values": _at(name, entry.get("values", ()), place, count)}
    if len(entry) != count:
        raise MisfitError(f"{name!r} needs the {count} `times` as its first axis, but that has {len(entry)}")
    # The scalar of an ODE has one number at each time.
    return [entry[place]] if np.isscalar(entry[place]) else entry[place]


def _weights(name: str, given: Any, layout: tuple[int, ...]) -> Array:
    weights = _real(name, "weights", given)
    if weights.shape not in ((), layout):
        raise MisfitError(f"the weights of {name!r} need the shape {layout}, but have {weights.shape}")
    weights = np.broadcast_to(weights, layout).ravel()
    if not 0 < weights.sum() < np.inf:
        raise SolveFailedError(
            f"the weights of {name!r} must add up to the domain's size, not {weights.sum():g}"
        )
    return weights


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def _real(name: str, key: str, value: Any) -> Array:
    try:
        if not np.iscomplexobj(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise MisfitError(f"the {key} of {name!r} are not an array of real numbers")
