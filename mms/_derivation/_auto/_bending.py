"""Find values of the drafts' open coefficients with which the conditions are zero."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import sympy as sp

from mms._derivation._auto._drafts import Coefficient, Draft
from mms._derivation._auto._needs import Wall
from mms._derivation._auto._wishes import OpenPde
from mms._derivation._surfaces import level_function, surface_points
from mms._derivation._system import System
from mms._language._boundaries import Boundary
from mms._symbolic._kernel import COMPLEX_STEP
from mms._symbolic._surfaces import function_of, seeded_points
from mms._validation import Array

_POINTS = 48
"""How many points of each wall are looked at."""
_MAX_STEPS = 25
_MET = 1e-13
"""What may be left of a condition, as a share of what a unit change in a coefficient makes of it."""


def bend(
    pde: OpenPde, drafts: Mapping[str, Draft], walls: Sequence[Wall]
) -> tuple[dict[str, float], list[Boundary]]:
    """The coefficients that Newton's method reaches from the seeded ones, and the boundaries that they miss.

    The products are turned on one by one, and each factor is bent by itself. A linear condition then takes
    one step, which changes the waves as little as it can.
    """
    named: dict[str, Coefficient] = {}
    for draft in drafts.values():
        named |= draft.coefficients
    system = _system_in_coefficients(pde, drafts, named)
    conditions = [_WallCondition(system, wall, pde.box) for wall in walls]

    coefficients = list(named.values())
    axes = np.array([coefficient.axis for coefficient in coefficients], dtype=object)
    products = np.array([coefficient.product for coefficient in coefficients])
    is_switch = np.array([coefficient.is_switch for coefficient in coefficients])
    freedoms = np.where(is_switch, 0.0, [coefficient.freedom for coefficient in coefficients])
    values = np.where(is_switch, 0.0, [coefficient.seeded for coefficient in coefficients])
    for product in sorted(set(products)):
        values[is_switch & (products == product)] = 1
        for axis in {wall.axis for wall in walls} - {None}:
            across_axis = [condition for condition in conditions if condition.wall.axis == axis]
            in_factor = (products == product) & (axes == axis)
            values = _solved(across_axis, values, np.where(in_factor, freedoms, 0))
    # Then the corrections at curved surfaces alone, and last all coefficients together.
    in_correction = [axis is None for axis in axes]
    values = _solved(conditions, values, np.where(in_correction, freedoms, 0))
    values = _solved(conditions, values, freedoms)
    unmet = [condition.wall.boundary for condition in conditions if not condition.is_met(values)]
    return dict(zip(named, values.tolist(), strict=True)), unmet


def _system_in_coefficients(pde: OpenPde, drafts: Mapping[str, Draft], names: Collection[str]) -> System:
    """The drafts and the conditions, with each open coefficient as a further variable."""
    formulas = {name: draft.formulas for name, draft in drafts.items()}
    # A coefficient is a field of value 1, with a variable factor on it.
    space, entries = pde.read(formulas, ahead=dict.fromkeys(names, 1))
    variables = {entry.root: sp.Symbol(entry.name) for entry in entries if entry.name in names}
    return System(space, [entry for entry in entries if entry.table != "equations"], variables)


def _solved(conditions: Sequence["_WallCondition"], values: Array, freedoms: Array) -> Array:
    """The values after Newton's steps of least length, or as they were if those miss the conditions."""
    tried = values
    for _ in range(_MAX_STEPS):
        linearized = [condition.linearized(tried) for condition in conditions]
        residual = np.concatenate([entries for entries, _ in linearized])
        slopes = np.concatenate([derivatives for _, derivatives in linearized])
        if np.abs(residual).max() <= _MET:
            return tried
        if not np.isfinite(slopes).all():
            break
        change = freedoms * np.linalg.lstsq(slopes * freedoms, residual, rcond=1e-9)[0]
        if np.linalg.norm(change) < _MET:
            break
        tried = tried - change
    return values


class _WallCondition:
    """The condition of one wall at seeded points and times, as a function of the coefficients."""

    def __init__(self, system: System, wall: Wall, box: Array) -> None:
        self.wall = wall
        name = wall.boundary.name
        points = surface_points(wall.boundary, level_function(system, name), box[:-1])[:_POINTS]
        self._events = np.column_stack([points, seeded_points(box)[-len(points) :, -1]])
        self._value_at = function_of(system.program, system.outputs[f"boundaries.{name}"])

    def is_met(self, values: Array) -> bool:
        residual, _ = self.linearized(values)
        return bool(np.abs(residual).max() <= _MET)

    def linearized(self, values: Array) -> tuple[Array, Array]:
        """Its entries and their derivatives, each row scaled by its largest derivative."""
        count = len(values)
        events = self._events
        stepped = values + 1j * COMPLEX_STEP * np.eye(count)
        rows = np.hstack([np.tile(events, (count, 1)), stepped.repeat(len(events), axis=0)])
        found = self._value_at(rows).reshape(count, len(events), -1)
        slopes = found.imag / COMPLEX_STEP
        sizes = np.abs(slopes).max(axis=(0, 1))
        sizes = np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1)
        return (found[0].real / sizes).ravel(), (slopes / sizes).reshape(count, -1).T
