"""Check that the fields fit together where the domain wraps around, and where an `if` switches."""

from collections.abc import Sequence

import numpy as np

from mms._derivation._surfaces import level_function
from mms._derivation._system import System
from mms._derivation._terms import entries_in_use
from mms._language._boundaries import Boundary
from mms._language._parser import Node
from mms._language._tables import Entry
from mms._symbolic._complex import from_parts, in_parts
from mms._symbolic._requirements import describe
from mms._symbolic._space import Space
from mms._symbolic._surfaces import either_side, function_of, normals_of, seeded_points, zeros_of
from mms._validation import Array, InputError

_TOLERANCE = 1e-7
"""The share of a value by which it may differ between two sides."""


def check_periodic(system: System, axes: Sequence[int], box: Array) -> None:
    """Refuse a field whose value or gradient differs between opposite sides."""
    events = seeded_points(box)
    for axis in axes:
        low, high = events.copy(), events.copy()
        low[:, axis], high[:, axis] = box[axis]
        for key, output in system.outputs.items():
            group, _, name = key.partition(".")
            if group not in ("fields", "gradients"):
                continue
            value_at = function_of(system.program, output)
            gaps = _largest(value_at(high) - value_at(low))
            if gaps.max() > _TOLERANCE * _largest(value_at(events)).max():
                coordinate = system.program.variables[axis]
                raise InputError(
                    f"fields.{name} is not periodic in {coordinate}: "
                    f"its {'value' if group == 'fields' else 'gradient'} differs by {gaps.max():.3g} between "
                    f"{coordinate} = {box[axis, 0]:g} and {box[axis, 1]:g}. "
                    'Choose one that is, or write "auto", and check that domain is one period long'
                )


def check_interfaces(
    system: System, entries: Sequence[Entry], space: Space, boundaries: Sequence[Boundary], box: Array
) -> None:
    """Refuse a derivative across a jump that no boundary states, as the source would lack a part there."""
    levels = [level_function(system, boundary.name) for boundary in boundaries if boundary.is_interface]
    derivatives = []
    for entry in entries_in_use(entries):
        if entry.table != "boundaries":
            derivatives += [node for node in entry.nodes if node.operation in ("grad", "div", "curl", "diff")]
    choices = {switch: node for node, switch in system.interpreter.switches.items()}
    for switch, choice in choices.items():
        switch_at = function_of(system.program, switch)
        events = zeros_of(switch_at, box)
        if not len(events):
            continue
        normals = normals_of(switch_at, events, box)
        behind, ahead = either_side(events, normals, box)
        is_stated = any((level(behind[:, :-1]) * level(ahead[:, :-1]) < 0).all() for level in levels)
        if is_stated:
            continue
        for node in derivatives:
            operand = in_parts(system.interpreter.values[node.operands[0]])
            value_at = function_of(system.program, operand)
            difference = from_parts(value_at(ahead) - value_at(behind))
            jumps = _largest(_across(node, difference, normals, space))
            size = _largest(value_at(np.vstack([ahead, seeded_points(box)]))).max()
            if jumps.max() > _TOLERANCE * size:
                place = describe(events[jumps.argmax()], system.program.variables)
                raise InputError(
                    f"{node.key}: {node.source} differentiates a value that jumps where {choice.source} "
                    f"switches, as at {place}. State the interface in boundaries, with a condition such as "
                    '["jump(T)", "jump(dot(flux, n))"], or choose fields for which it does not jump'
                )


def _across(derivative: Node, jumps: Array, normals: Array, space: Space) -> Array:
    """The part of its operand's jump that a derivative feels. The normals have a last entry for the time."""
    along = np.column_stack([np.zeros(len(normals)) if k is None else normals[:, k] for k in space.axes])
    if derivative.operation == "div":
        return np.einsum("m...k,mk->m...", jumps, along)
    if derivative.operation == "diff":
        variables = [*(coordinate.name for coordinate in space.coordinates), "t"]
        return np.einsum("m...,m->m...", jumps, normals[:, variables.index(derivative.detail)])
    gradient = np.einsum("m...,mk->m...k", jumps, along)
    if derivative.operation == "curl" and gradient.ndim == 3 and gradient.shape[1] == gradient.shape[2]:
        return gradient - gradient.swapaxes(1, 2)
    return gradient


def _largest(values: Array) -> Array:
    """The largest finite entry at each point."""
    return np.nan_to_num(np.abs(values).reshape(len(values), -1), posinf=0).max(axis=1)
