"""The values of a PDE's outputs at points, with their limits where the domain meets the axis r = 0."""

from functools import cached_property

import numpy as np

from mms._derivation._system import System
from mms._symbolic._axis import Axis
from mms._symbolic._complex import from_parts
from mms._symbolic._kernel import Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._requirements import Enclosure
from mms._symbolic._series import onto_axis
from mms._validation import Array, InputError

_SAMPLES = 64


class Evaluator:
    """Compiles outputs when they are first asked for. An event is a row of the coordinates and the time."""

    def __init__(self, system: System, box: Array) -> None:
        """`box` has the least and the greatest value of each coordinate, and then of the time."""
        self.system = system
        self.box = box
        self._kernels: dict[tuple[tuple[str, ...], bool], Kernel] = {}

    def values(self, keys: tuple[str, ...], events: Array) -> dict[str, Array]:
        """The outputs with these keys. An event at which one is not finite is refused."""
        values = self.kernel(keys).unchecked(events)
        on_axis = events[:, 0] == 0
        if on_axis.any() and not set(keys).isdisjoint(self.singular):
            singular = tuple(key for key in keys if key in self.singular)
            limits = self.kernel(singular, on_axis=True).unchecked(events[on_axis])
            for key in singular:
                values[key][on_axis] = limits[key]
        values = self.kernel(keys).finite(values, events)
        return values | {key: from_parts(values[key]) for key in self.system.complex.intersection(keys)}

    def kernel(self, keys: tuple[str, ...], on_axis: bool = False) -> Kernel:
        if (keys, on_axis) not in self._kernels:
            program = self.system.program
            outputs = {key: self.system.outputs[key] for key in keys}
            axis = self.axis if on_axis else None
            listing = axis.listing(outputs) if axis else make_listing(program, outputs)
            self._kernels[keys, on_axis] = Kernel(listing, program.variables)
        return self._kernels[keys, on_axis]

    @cached_property
    def events(self) -> Array:
        """Seeded events at which everything is smooth."""
        return self.draw_events(np.random.default_rng(0))

    def draw_events(self, generator: np.random.Generator, points: Array | None = None) -> Array:
        """Random events at which everything is smooth, or else the given points at random times."""
        count = 8 * _SAMPLES if points is None else len(points)
        events = generator.uniform(self.box[:, 0], self.box[:, 1], (count, len(self.box)))
        if points is not None:
            return np.column_stack([points, events[:, -1]])
        enclosure = Enclosure(self.system.program, events)
        smooth = np.full(count, True)
        for requirement in self.system.requirements:
            smooth &= enclosure.meets(requirement)
            if not smooth.any():
                raise InputError(
                    f"{requirement.subject} must be {requirement.condition.value}, "
                    "but is so nowhere in the unit box; give domain"
                )
        return events[smooth][:_SAMPLES]

    @cached_property
    def source_sizes(self) -> dict[str, tuple[float, float]]:
        """The largest value of each source, and the largest that could be round-off."""
        enclosure = Enclosure(self.system.program, self.events)
        sizes = {}
        for name, key in self.system.keys_in("sources").items():
            low, high = enclosure.bounds(self.system.outputs[key])
            sizes[name] = np.abs(low).max(), 10 * (high - low).max()
        return sizes

    @cached_property
    def axis(self) -> Axis | None:
        """What takes the limits at r = 0, or None if the solution is smooth nowhere in its box."""
        try:
            return Axis(self.system.program, self.box, self.events)
        except InputError:
            return None

    @cached_property
    def singular(self) -> tuple[str, ...]:
        """The keys of the outputs that divide by zero on the axis."""
        return self.axis.singular(self.system.outputs) if self.axis else ()

    def poles(self, *groups: str) -> list[str]:
        """The keys of the outputs in these groups that have no finite value on the domain's axis."""
        if self.box[0, 0] != 0 or self.axis is None:
            return []
        keys = tuple(key for key in self.system.outputs if key.partition(".")[0] in groups)
        values = self.kernel(keys, on_axis=True).unchecked(onto_axis(self.events))
        return [key for key in keys if not np.isfinite(values[key]).all()]
