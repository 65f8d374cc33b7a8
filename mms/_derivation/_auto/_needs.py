"""What the equations and the conditions without a datum need of each field."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mms._derivation._auto._wishes import OpenPde, Wish
from mms._derivation._surfaces import level_function, surface_points
from mms._derivation._system import System
from mms._language._boundaries import Boundary
from mms._language._tables import Entry, has_imaginary_numbers, roots_in
from mms._symbolic._surfaces import normals_of, seeded_points


@dataclass(frozen=True)
class Wall:
    """A surface with a condition on the field."""

    boundary: Boundary
    depth: str
    """A formula that is 0 on it, and positive and about 1 in its region."""
    axis: int | None
    """The coordinate that is constant on it, if one is."""
    width: float
    """The distance over which the depth would reach 1, at its slope on the surface."""


@dataclass
class Needs:
    varying: list[int]
    """The places of the coordinates along which the field varies, and that of the time if it does."""
    is_complex: bool
    vanishes_on: list[Wall] = field(default_factory=list)
    """The walls whose condition is the field itself."""
    bends_at: list[Wall] = field(default_factory=list)
    """The walls and interfaces with any other condition."""

    @property
    def walls(self) -> list[Wall]:
        return self.vanishes_on + self.bends_at


def needs_of(pde: OpenPde, wish: Wish, system: System, entries: Sequence[Entry]) -> Needs:
    """`system` and `entries` have the field as an unknown."""
    dimension = len(pde.space.coordinates)
    *in_space, in_time = np.max([orders for _, orders in system.program.unknowns], axis=0)
    # Without any derivative in space, equations in time are ODEs.
    varying = list(range(dimension)) if any(in_space) or not in_time else []
    if in_time:
        varying.append(dimension)
    needs = Needs(varying, has_imaginary_numbers(entries) and wish.range is None)
    conditions = roots_in("boundaries", entries)
    for boundary in pde.boundaries:
        if boundary.zero and wish.name in _unknowns_in(system, boundary):
            condition = conditions[boundary.name]
            is_the_field = condition.operation == "name" and condition.detail == wish.name
            walls = needs.vanishes_on if is_the_field else needs.bends_at
            walls.append(_wall(pde, boundary, system))
    return needs


def _unknowns_in(system: System, boundary: Boundary) -> set[str]:
    condition = system.outputs[f"boundaries.{boundary.name}"]
    return {unknown.name for unknown, _ in system.program.unknowns_behind(condition.flat)}


def _wall(pde: OpenPde, boundary: Boundary, system: System) -> Wall:
    if boundary.axis is not None:
        return _side(pde, boundary, boundary.axis)
    box = pde.box[:-1]
    level = level_function(system, boundary.name)
    points = surface_points(boundary, level, box)
    normals = normals_of(level, points, box)
    (axes,) = np.nonzero(np.abs(normals).max(axis=0) > 1e-6)
    step = 1e-6 * np.ptp(box, axis=1).min()
    slope = float(np.mean(level(points + step * normals))) / step
    deepest = -float(np.nanmin(level(seeded_points(box))))
    depth = f"({-1 / deepest:.3g}*({boundary.level}))"
    return Wall(boundary, depth, int(axes[0]) if len(axes) == 1 else None, deepest / slope)


def _side(pde: OpenPde, boundary: Boundary, axis: int) -> Wall:
    name = pde.space.coordinates[axis].name
    width = float(np.ptp(pde.box[axis]))
    if axis == 0 and pde.reaches_axis:
        depth = f"(1 - r^2/{boundary.position**2:.15g})" if boundary.position else "r^2"
        return Wall(boundary, depth, axis, width)
    # With a wall opposite, the product of the two depths is 1 in the middle.
    across_axis = [other for other in pde.boundaries if other.zero and other.axis == axis]
    if any(other.outward != boundary.outward for other in across_axis):
        width /= 2
    if boundary.outward > 0:
        distance = f"({boundary.position:.15g} - {name})"
    else:
        distance = f"({name} - {boundary.position:.15g})" if boundary.position else name
    return Wall(boundary, distance if width == 1 else f"({distance}/{width:.4g})", axis, width)
