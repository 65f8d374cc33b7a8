"""Each jump computed again, from the values of its operand just beside the interface."""

from collections.abc import Iterator

import numpy as np

from mms._derivation._pde import PdeSolution
from mms._derivation._surfaces import level_function, surface_points
from mms._symbolic._complex import in_parts
from mms._symbolic._surfaces import either_side, function_of, normals_of
from mms._validation import Array


def jump_comparisons(solution: PdeSolution, events: Array) -> Iterator[tuple[str, Array, Array]]:
    """A boundary's key, the error of a jump in its condition, and the size of the values that jump."""
    system = solution._system
    box = solution.domain
    values = system.interpreter.values
    for node in values:
        if node.operation != "jump":
            continue
        level = level_function(system, node.detail.name)
        points = surface_points(node.detail, level, box)[: len(events)]
        times = events[: len(points), -1]
        jump = function_of(system.program, in_parts(values[node]))
        operand = function_of(system.program, in_parts(values[node.operands[0]]))
        sides = []
        for near in either_side(points, normals_of(level, points, box), box):
            # Values at one step and at two extrapolate to the surface itself.
            far = 2 * near - points
            sides.append(2 * operand(np.column_stack([near, times])) - operand(np.column_stack([far, times])))
        behind, ahead = sides
        error = jump(np.column_stack([points, times])) - (ahead - behind)
        size = np.abs(sides).max() + np.abs(operand(events)).max()
        yield f"{node.key} across its surface", error, size
