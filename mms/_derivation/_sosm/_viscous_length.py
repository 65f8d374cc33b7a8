"""The width of the layer that a compressible mixture can form at an inflow."""

import numpy as np
from numpy.typing import ArrayLike

from mms._derivation._sosm._solution import Solution
from mms._symbolic._requirements import grid
from mms._validation import real_points


def viscous_length(solution: Solution, points: ArrayLike | None = None) -> float:
    """The largest η |v| κ on the domain, where κ = ∂ ln ρ / ∂p. A finer mesh needs the inflow's density.

    For an ideal gas κ = 1/p. A liquid's density responds to pressure through its composition, as pressure
    diffusion gathers the denser species: κ = Σ c_i (M_i/ρ − V_i)² / RT, as if the mixing were ideal.
    `points` cover a domain other than the solution's own.
    """
    points = solution._points if points is None else real_points(points, solution.dimension)
    if points is None:
        points = grid(solution.dimension, 127 if solution.dimension == 2 else 31)
    names = frozenset({"velocity", "compressibility", "concentration", "pressure"})
    values, mixture = solution._kernel(names)(points), solution.mixture
    kappa = values["compressibility"]
    if not solution.material.gaseous:
        c, p, masses = values["concentration"], values["pressure"], np.asarray(mixture.molar_masses)
        total = c.sum(axis=1)
        step = 1e-4 * mixture.RT * total
        low, high = (
            solution.material.closed_form(c / total[:, None], p + s, mixture.RT)[0] for s in (0, step)
        )
        buoyancy = masses / (c @ masses)[:, None] - (high - low) / step[:, None]
        kappa = kappa + (c * buoyancy**2).sum(axis=1) / mixture.RT
    return float(mixture.shear_viscosity * np.max(np.linalg.norm(values["velocity"], axis=1) * kappa))
