"""Points on the boundaries of a PDE."""

from collections.abc import Callable

import numpy as np

from mms._derivation._system import System
from mms._language._boundaries import Boundary
from mms._symbolic._kernel import Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._space import TIME
from mms._validation import Array, InputError

_SAMPLES = 400
_NEWTON_STEPS = 30


def level_function(system: System, boundary: str) -> Callable[[Array], Array]:
    """The function of the points that is 0 on a boundary, and rises along its normal."""
    level, program = system.levels[boundary], system.program
    behind = program.symbols_behind(list(level.flat))
    if level.ndim or TIME in behind or any(step.value in behind for step in program.unknowns.values()):
        raise InputError(f"boundaries.{boundary}.where must compare two scalars of the coordinates alone")
    kernel = Kernel(
        make_listing(program, {"level": level}), program.variables[: program.variables.index(TIME)]
    )
    return lambda points: kernel.unchecked(points)["level"]


def surface_points(boundary: Boundary, level: Callable[[Array], Array], box: Array) -> Array:
    """Seeded points on the part of a boundary that lies in a box. `level` is its function of the points."""
    sides = np.ptp(box, axis=1)
    points = np.random.default_rng(0).uniform(box[:, 0], box[:, 1], (_SAMPLES, len(box)))
    if boundary.axis is not None:
        points[:, boundary.axis] = boundary.position
        return points
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            slopes = [level(points + step) - level(points - step) for step in np.diag(1e-6 * sides)]
            slope = np.column_stack(slopes) / (2e-6 * sides)
            move = slope * (level(points) / (slope**2).sum(axis=1))[:, None]
            points = points - move
    settled = (np.abs(move) < 1e-9 * sides) & (np.abs(points - box.mean(axis=1)) <= 0.5001 * sides)
    if not settled.all(axis=1).any():
        raise InputError(
            f"boundaries.{boundary.name}.where: the surface of {boundary.where!r} does not meet the domain"
        )
    return points[settled.all(axis=1)]
