"""The width of the layer that a compressible mixture can form at an inflow."""

import numpy as np
from numpy.typing import ArrayLike

from mms._derivation._sosm._solution import Solution
from mms._symbolic._requirements import grid
from mms._validation import real_points


def viscous_length(solution: Solution, points: ArrayLike | None = None) -> float:
    """Return the largest η |v| κ on the domain, in the unit of the coordinates. Here κ = ∂ ln ρ / ∂p.

    On a mesh that is finer than this length, a solver needs the density at the inflow.

    - `solution`: the solution of a mixture.
    - `points`: points of shape (m, d) that cover the domain, unless it is the solution's own.

    For an ideal gas κ = 1/p. A liquid's density responds to pressure through its composition, as pressure
    diffusion gathers the denser species: κ = Σ c_i (M_i/ρ − V_i)² / RT, as if the mixing were ideal.

    >>> from mms import IdealGas, Mixture, custom_solution
    >>> mixture = Mixture([1, 2], [[0, 0.7], [0.7, 0]], RT=1, shear_viscosity=0.1, bulk_viscosity=0.1)
    >>> gas = custom_solution(mixture, IdealGas(), velocity=[3, 4], concentrations=[1, 1])
    >>> round(viscous_length(gas), 6)
    0.25
    """
    points = solution._points if points is None else real_points(points, solution.dimension)
    if points is None:
        points = grid(solution.dimension, 127 if solution.dimension == 2 else 31)
    names = frozenset({"velocity", "compressibility", "concentration", "pressure"})
    values = solution._kernel(names)(points)
    mixture = solution.mixture
    kappa = values["compressibility"]
    if not solution.material.gaseous:
        c = values["concentration"]
        p = values["pressure"]
        masses = np.asarray(mixture.molar_masses)
        total = c.sum(axis=1)
        x = c / total[:, None]
        # V_i = ∂μ_i/∂p, by a difference.
        step = 1e-4 * mixture.RT * total
        mu, _ = solution.material.closed_form(x, p, mixture.RT)
        raised_mu, _ = solution.material.closed_form(x, p + step, mixture.RT)
        buoyancy = masses / (c @ masses)[:, None] - (raised_mu - mu) / step[:, None]
        kappa = kappa + (c * buoyancy**2).sum(axis=1) / mixture.RT
    return float(mixture.shear_viscosity * np.max(np.linalg.norm(values["velocity"], axis=1) * kappa))
