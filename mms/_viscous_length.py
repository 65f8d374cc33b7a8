"""The length below which the scheme stops converging for a compressible mixture with inflow."""

import numpy as np

from mms._domain import grid
from mms._solution import Solution


def viscous_length(solution: Solution) -> float:
    """The largest η |v| κ on the domain, where κ is the isothermal compressibility. Keep it below h.

    For an ideal gas κ = 1/p. A liquid's density does not respond to its pressure, so its length is zero.
    """
    points = solution._domain
    if points is None:
        points = grid(solution.dimension, 127 if solution.dimension == 2 else 31)
    values = solution._kernel(frozenset({"velocity", "compressibility"}))(points)
    speed = np.linalg.norm(values["velocity"], axis=1)
    return float(solution.mixture.shear_viscosity * np.max(speed * values["compressibility"]))
