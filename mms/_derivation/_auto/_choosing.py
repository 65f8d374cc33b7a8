"""Draft each field, bend the drafts until they meet the conditions, and fit them into their ranges."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mms._derivation._auto._bending import bend
from mms._derivation._auto._drafts import SCALAR_RANGE, Draft
from mms._derivation._auto._needs import Needs, needs_of
from mms._derivation._auto._task import Task, Wish, wishes_of, with_shapes
from mms._derivation._surfaces import level_function
from mms._derivation._system import System
from mms._symbolic._requirements import grid
from mms._symbolic._surfaces import function_of
from mms._validation import Array, InputError

_DEGREES = (1, 2, 3, 4, 5)
_MOST_SHRINKINGS = 8
_SHRINK = 0.65
_FILLED = 0.7
"""The share of its range that a bent field is scaled to."""
_MARGIN = 0.005
"""The share of a range that is left free for what lies between the points that are looked at."""
_SAMPLES = 50_000


def chosen_fields(task: Task) -> dict[str, Any]:
    """The formula of each field that is "auto"."""
    if not (wishes := wishes_of(task)):
        return {}
    wishes, system, entries = with_shapes(task, wishes)
    needs = {wish.name: needs_of(task, wish, system, entries) for wish in wishes}
    amplitudes, degrees = dict.fromkeys(needs, 1.0), list(_DEGREES)
    if bent := [wish for wish in wishes if needs[wish.name].bends_at]:
        fields = _meeting_conditions(task, wishes, needs, amplitudes, degrees)
        for wish in bent:
            # Bending changes the size of the waves, often several times over.
            spread = np.ptp(_extremes(task, wish, fields)) / np.ptp(wish.range or SCALAR_RANGE)
            amplitudes[wish.name] = float(np.clip(_FILLED / spread, 0.02, 5))
    for _ in range(_MOST_SHRINKINGS):
        fields = _meeting_conditions(task, wishes, needs, amplitudes, degrees)
        stray = [wish for wish in wishes if wish.range and not _keeps_to_range(task, wish, fields)]
        if not stray:
            return fields
        for wish in stray:
            amplitudes[wish.name] *= _SHRINK
    raise InputError(_about_range(task, stray[0], needs[stray[0].name]))


def _meeting_conditions(
    task: Task,
    wishes: Sequence[Wish],
    needs: Mapping[str, Needs],
    amplitudes: Mapping[str, float],
    degrees: list[int],
) -> dict[str, Any]:
    """The fields of the lowest of the degrees that meet the conditions. Those that fail leave the list."""

    def drafts(values: Mapping[str, float] | None) -> dict[str, Draft]:
        return {
            wish.name: Draft(task, wish, needs[wish.name], degrees[0], amplitudes[wish.name], values)
            for wish in wishes
        }

    walls = {wall.boundary.name: wall for own in needs.values() for wall in own.bends_at}
    while degrees:
        values, unmet = bend(task, drafts(None), list(walls.values())) if walls else ({}, [])
        if not unmet:
            return {name: draft.formulas for name, draft in drafts(values).items()}
        del degrees[0]
    conditions = "; ".join(f"{wall.condition!r} on {wall.name}" for wall in unmet)
    raise InputError(
        f'boundaries.{unmet[0].name}: no "auto" field was found that makes this zero: {conditions}. '
        "Write the fields yourself, or pass the solver its datum in place of zero = true"
    )


def _keeps_to_range(task: Task, wish: Wish, fields: Mapping[str, Any]) -> bool:
    assert wish.range is not None
    (low, high), (least, greatest) = wish.range, _extremes(task, wish, fields)
    distances = np.array([least - low, high - greatest]) / (high - low)
    # A field may rest on an end of its range, as it does on a wall where it is 0.
    return bool(((distances > _MARGIN) | (np.abs(distances) < 1e-12)).all())


def _extremes(task: Task, wish: Wish, fields: Mapping[str, Any]) -> tuple[float, float]:
    space, entries = task.read(fields)
    system = System(space, [entry for entry in entries if not entry.is_stated], rough=task.tables["fields"])
    events = _grid_of(task.box)
    for wall in task.boundaries:
        if wall.axis is None and not wall.is_interface:
            events = events[level_function(system, wall.name)(events[:, :-1]) <= 0]
    values = function_of(system.program, system.outputs[f"fields.{wish.name}"], len(task.box))(events)
    return np.nanmin(values), np.nanmax(values)


def _about_range(task: Task, wish: Wish, needs: Needs) -> str:
    demands = [f"keeps to {list(wish.range or ())}"]
    demands += [f"makes {wall.boundary.condition!r} zero on {wall.boundary.name}" for wall in needs.walls]
    if wish.divergence_free:
        demands.append("is divergence-free")
    if task.reaches_axis and wish.shape:
        demands.append("is smooth on the axis")
    return (
        f"fields.{wish.name}.range: no field was found that {' and '.join(demands)}. "
        "Widen the range, or write the field yourself"
    )


def _grid_of(box: Array) -> Array:
    cells = 2 * round(_SAMPLES ** (1 / len(box)) / 2)
    return box[:, 0] + np.ptp(box, axis=1) * grid(len(box), cells)
