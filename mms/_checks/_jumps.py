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
    system, box = solution._system, solution.domain
    for node in system.interpreter.values:
        if node.operation != "jump":
            continue
        level = level_function(system, node.detail.name)
        points = surface_points(node.detail, level, box)[: len(events)]
        behind, ahead = either_side(points, normals_of(level, points, box), box)
        jump, operand = (
            function_of(system.program, in_parts(system.interpreter.values[own]), len(box) + 1)
            for own in (node, node.operands[0])
        )
        times = events[: len(points), -1]
        # Values at one step and at two extrapolate to the surface itself.
        first, second = (
            2 * operand(np.column_stack([near, times])) - operand(np.column_stack([2 * near - points, times]))
            for near in (behind, ahead)
        )
        size = np.abs([first, second]).max() + np.abs(operand(events)).max()
        yield (
            f"{node.key} across its surface",
            jump(np.column_stack([points, times])) - (second - first),
            size,
        )
