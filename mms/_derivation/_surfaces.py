"""Points on the boundaries of a PDE."""

from mms._derivation._system import System
from mms._language._boundaries import Boundary
from mms._symbolic._surfaces import Function, function_of, seeded_points, zeros_of
from mms._validation import Array, InputError


def level_function(system: System, boundary: str) -> Function:
    """The function of the points that is 0 on a boundary, and rises along its normal."""
    return function_of(system.program, system.levels[boundary], len(system.space.coordinates))


def surface_points(boundary: Boundary, level: Function, box: Array) -> Array:
    """Seeded points on the part of a boundary that lies in a box. `level` is its function of the points."""
    if boundary.axis is not None:
        points = seeded_points(box)
        points[:, boundary.axis] = boundary.position
        return points
    points = zeros_of(level, box)
    if not len(points):
        raise InputError(
            f"boundaries.{boundary.name}.where: the surface of {boundary.where!r} does not meet the domain"
        )
    return points
