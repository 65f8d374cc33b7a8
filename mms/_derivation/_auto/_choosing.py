"""Draft each field, bend the drafts until they meet the conditions, and fit them into their ranges."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mms._derivation._auto._bending import bend
from mms._derivation._auto._drafts import SCALAR_RANGE, Draft
from mms._derivation._auto._needs import Needs, Wall, needs_of
from mms._derivation._auto._wishes import OpenPde, Wish, wishes_of, with_shapes
from mms._derivation._surfaces import level_function
from mms._derivation._system import System
from mms._symbolic._requirements import grid
from mms._symbolic._surfaces import function_of
from mms._validation import Array, InputError

_MAX_DEGREE = 5
_MAX_SHRINKINGS = 8
_SHRINK = 0.65
_FILLED = 0.7
"""The share of its range that a bent field is scaled to."""
_MARGIN = 0.005
"""The share of a range that is left free for what lies between the points that are looked at."""
_SAMPLES = 50_000


def chosen_fields(pde: OpenPde) -> dict[str, Any]:
    """The formula of each field that is "auto"."""
    wishes = wishes_of(pde)
    if not wishes:
        return {}
    wishes, system, entries = with_shapes(pde, wishes)
    needs = {wish.name: needs_of(pde, wish, system, entries) for wish in wishes}
    amplitudes = dict.fromkeys(needs, 1.0)
    degree = 1
    bent = [wish for wish in wishes if needs[wish.name].bends_at]
    if bent:
        fields, degree = _meeting_conditions(pde, wishes, needs, amplitudes, degree)
        for wish in bent:
            # Bending changes the size of the waves, often several times over.
            spread = np.ptp(_extremes(pde, wish, fields)) / np.ptp(wish.range or SCALAR_RANGE)
            amplitudes[wish.name] = float(np.clip(_FILLED / spread, 0.02, 5))
    for _ in range(_MAX_SHRINKINGS):
        fields, degree = _meeting_conditions(pde, wishes, needs, amplitudes, degree)
        stray = [wish for wish in wishes if wish.range and not _keeps_to_range(pde, wish, fields)]
        if not stray:
            return fields
        for wish in stray:
            amplitudes[wish.name] *= _SHRINK
    raise InputError(_about_range(pde, stray[0], needs[stray[0].name]))


def _meeting_conditions(
    pde: OpenPde,
    wishes: Sequence[Wish],
    needs: Mapping[str, Needs],
    amplitudes: Mapping[str, float],
    lowest_degree: int,
) -> tuple[dict[str, Any], int]:
    """Fields that meet the conditions, and the lowest degree of polynomials that bends them to do so."""

    def drafts(degree: int, values: Mapping[str, float] | None = None) -> dict[str, Draft]:
        return {
            wish.name: Draft(pde, wish, needs[wish.name], degree, amplitudes[wish.name], values)
            for wish in wishes
        }

    walls: dict[str, Wall] = {}
    for wish in wishes:
        walls |= {wall.boundary.name: wall for wall in needs[wish.name].bends_at}
    for degree in range(lowest_degree, _MAX_DEGREE + 1):
        values, unmet = bend(pde, drafts(degree), list(walls.values())) if walls else ({}, [])
        if not unmet:
            return {name: draft.formulas for name, draft in drafts(degree, values).items()}, degree
    conditions = "; ".join(f"{boundary.condition!r} on {boundary.name}" for boundary in unmet)
    raise InputError(
        f'boundaries.{unmet[0].name}: no "auto" field was found that makes this zero: {conditions}. '
        "Write the fields yourself, or pass the solver its datum in place of zero = true"
    )


def _keeps_to_range(pde: OpenPde, wish: Wish, fields: Mapping[str, Any]) -> bool:
    assert wish.range is not None
    low, high = wish.range
    least, greatest = _extremes(pde, wish, fields)
    distances = np.array([least - low, high - greatest]) / (high - low)
    # A field may rest on an end of its range, as it does on a wall where it is 0.
    return bool(((distances > _MARGIN) | (np.abs(distances) < 1e-12)).all())


def _extremes(pde: OpenPde, wish: Wish, fields: Mapping[str, Any]) -> tuple[float, float]:
    space, entries = pde.read(fields)
    system = System(space, [entry for entry in entries if not entry.is_stated], rough=pde.tables["fields"])
    events = _grid_of(pde.box)
    for wall in pde.boundaries:
        if wall.axis is None and not wall.is_interface:
            events = events[level_function(system, wall.name)(events[:, :-1]) <= 0]
    values = function_of(system.program, system.outputs[f"fields.{wish.name}"])(events)
    return np.nanmin(values), np.nanmax(values)


def _about_range(pde: OpenPde, wish: Wish, needs: Needs) -> str:
    demands = [f"keeps to {list(wish.range or ())}"]
    demands += [f"makes {wall.boundary.condition!r} zero on {wall.boundary.name}" for wall in needs.walls]
    if wish.divergence_free:
        demands.append("is divergence-free")
    if pde.reaches_axis and wish.shape:
        demands.append("is smooth on the axis")
    return (
        f"fields.{wish.name}.range: no field was found that {' and '.join(demands)}. "
        "Widen the range, or write the field yourself"
    )


def _grid_of(box: Array) -> Array:
    cells = 2 * round(_SAMPLES ** (1 / len(box)) / 2)
    return box[:, 0] + np.ptp(box, axis=1) * grid(len(box), cells)
