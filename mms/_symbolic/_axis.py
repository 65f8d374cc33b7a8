"""Values on the axis r = 0, where hoop terms are 0/0."""

import numpy as np

from mms._symbolic._kernel import Kernel
from mms._symbolic._program import Program
from mms._symbolic._requirements import enclose
from mms._symbolic._space import Tensor
from mms._validation import Array

_NODES = 32
_RADIUS = 1 / 64
"""Of the circle, relative to the domain's."""


def limits(
    program: Program, kernel: Kernel, outputs: dict[str, Tensor], points: Array, radius: float
) -> dict[str, Array]:
    """The limit of each output at these points of the axis, or NaN where it has none.

    By Cauchy's formula it is the mean over a circle of complex r. The same samples give the coefficients
    of 1/r, 1/r² and so on, which must be zero but for round-off.
    """
    turns = np.exp(2j * np.pi * (np.arange(_NODES) + 0.5) / _NODES)
    outwards = np.eye(points.shape[1])[0] * radius * _RADIUS
    circles = points + turns[:, None, None] * outwards
    found = {}
    for name, values in kernel.unchecked(circles.reshape(-1, points.shape[1])).items():
        values = values.reshape(_NODES, len(points), *values.shape[1:])
        low, high = enclose(program, outputs[name], points + outwards)
        with np.errstate(all="ignore"):
            poles = np.abs(np.fft.ifft(values, axis=0)[1:9]).max(axis=0)
            regular = poles <= 1e-11 * np.abs(values).max(axis=0) + 10 * (high - low)
            found[name] = np.where(regular, values.mean(axis=0).real, np.nan)
    return found
