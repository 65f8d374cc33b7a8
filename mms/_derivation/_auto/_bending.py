"""Find values of the drafts' open coefficients with which the conditions are zero."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from mms._derivation._auto._drafts import Draft
from mms._derivation._auto._needs import Wall
from mms._derivation._auto._task import Task
from mms._derivation._surfaces import level_function, surface_points
from mms._derivation._system import System
from mms._language._boundaries import Boundary
from mms._symbolic._kernel import COMPLEX_STEP, Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._surfaces import seeded_points
from mms._validation import Array

_POINTS = 48
"""Those on each wall."""
_MOST_STEPS = 25
_MET = 1e-13
"""What may be left of a condition, as a share of what a unit change in a coefficient makes of it."""


def bend(
    task: Task, drafts: Mapping[str, Draft], walls: Sequence[Wall]
) -> tuple[dict[str, float], list[Boundary]]:
    """The coefficients that Newton's method reaches from the seeded ones, and the boundaries that they miss.

    The products are turned on one by one, and each factor is bent by itself. A linear condition then takes
    one step, which changes the waves as little as it can.
    """
    named = {name: own for draft in drafts.values() for name, own in draft.coefficients.items()}
    space, entries = task.read(
        {name: draft.formulas for name, draft in drafts.items()}, dict.fromkeys(named, 1)
    )
    variables = {entry.root: sp.Symbol(entry.name) for entry in entries if entry.name in named}
    system = System(space, [entry for entry in entries if entry.table != "equations"], variables)
    conditions = [_Condition(system, wall, task.box) for wall in walls]
    coefficients = list(named.values())
    products = np.array([own.product for own in coefficients])
    switches = np.array([own.is_switch for own in coefficients])
    freedoms = np.array([own.freedom for own in coefficients]) * ~switches
    values = np.array([own.seeded for own in coefficients], dtype=float) * ~switches
    for product in sorted(set(products)):
        values[switches & (products == product)] = 1
        for axis in {wall.axis for wall in walls} - {None}:
            free = (products == product) & [own.axis == axis for own in coefficients]
            values = _solved([own for own in conditions if own.wall.axis == axis], values, freedoms * free)
    for free in ([own.axis is None for own in coefficients], True):
        values = _solved(conditions, values, freedoms * free)
    unmet = [own.wall.boundary for own in conditions if not np.abs(own.linearized(values)[0]).max() <= _MET]
    return dict(zip(named, values.tolist(), strict=True)), unmet


def _solved(conditions: Sequence["_Condition"], values: Array, freedoms: Array) -> Array:
    """The values after Newton's steps of least length, or as they were if those miss the conditions."""
    tried = values
    for _ in range(_MOST_STEPS):
        residual, slopes = map(
            np.concatenate, zip(*(own.linearized(tried) for own in conditions), strict=True)
        )
        if np.abs(residual).max() <= _MET:
            return tried
        if not np.isfinite(slopes).all():
            break
        change = freedoms * np.linalg.lstsq(slopes * freedoms, residual, rcond=1e-9)[0]
        if np.linalg.norm(change) < _MET:
            break
        tried = tried - change
    return values


class _Condition:
    """That of one wall at seeded points and times, as a function of the coefficients."""

    def __init__(self, system: System, wall: Wall, box: Array) -> None:
        self.wall, name = wall, wall.boundary.name
        points = surface_points(wall.boundary, level_function(system, name), box[:-1])[:_POINTS]
        self._events = np.column_stack([points, seeded_points(box)[-len(points) :, -1]])
        listing = make_listing(system.program, {"condition": system.outputs[f"boundaries.{name}"]})
        self._kernel = Kernel(listing, system.program.variables)

    def linearized(self, values: Array) -> tuple[Array, Array]:
        """Its entries and their derivatives, each row scaled by its largest derivative."""
        count, events = len(values), self._events
        stepped = values + 1j * COMPLEX_STEP * np.eye(count)
        rows = np.hstack([np.tile(events, (count, 1)), stepped.repeat(len(events), axis=0)])
        found = self._kernel.unchecked(rows)["condition"].reshape(count, len(events), -1)
        slopes = found.imag / COMPLEX_STEP
        sizes = np.abs(slopes).max(axis=(0, 1))
        sizes = np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1)
        return (found[0].real / sizes).ravel(), (slopes / sizes).reshape(count, -1).T
