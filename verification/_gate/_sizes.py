"""The size h or dt of each level."""

from collections.abc import Mapping

import numpy as np

from verification._solvers._interface import Outcome

_LEAST_GROWTH = 0.8
"""A power of `cells`. Refining two directions of three gives 2/3."""
_IRREGULAR = 0.05
"""A share of one cell. Staggered grids stray from a linear function by less."""


def level_sizes(solves: Mapping[int, Outcome], end: float, in_time: bool) -> tuple[float, ...]:
    return tuple(end / steps for steps in solves) if in_time else mesh_sizes(solves)


def mesh_sizes(solves: Mapping[int, Outcome]) -> tuple[float, ...]:
    """The measured h. A solve that died before measuring it gets a nominal one, to keep its row."""
    if is_unstructured(solves):
        return tuple(outcome.spacing or 0.0 for outcome in solves.values())
    nominal = {size: 2.0**-size if 0 in solves else 1 / size for size in solves}
    scale = next((outcome.h / nominal[size] for size, outcome in solves.items() if outcome.h), 1.0)
    return tuple(outcome.h or scale * nominal[size] for size, outcome in solves.items())


def is_unstructured(solves: Mapping[int, Outcome]) -> bool:
    """Whether the meshes' own spacing is a better h than 1/cells.

    On structured meshes the number of spacings to a side is a linear function of `cells`. A number that
    grows much more slowly is that of a refinement in one direction or of a sample, and would raise the rates.
    """
    if len(solves) < 3 or not all(size and outcome.spacing for size, outcome in solves.items()):
        return False
    cells = np.array(list(solves))
    counts = np.array([1 / (outcome.spacing or 1) for outcome in solves.values()])
    growth = np.log(counts[-1] / counts[0]) / np.log(cells[-1] / cells[0])
    if growth < _LEAST_GROWTH or (np.diff(counts) <= 0).any():
        return False
    return bool(np.abs(np.polynomial.Polynomial.fit(counts, cells, 1)(counts) - cells).max() > _IRREGULAR)
