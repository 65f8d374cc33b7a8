"""The Stokes–Onsager–Stefan–Maxwell equations in unknown fields, for a flow that has no exact solution."""

import numpy as np

from mms._derivation._equations import PdeEquations, pde_equations
from mms._derivation._sosm._mixture import Mixture
from mms._validation import integer


def sosm_equations(mixture: Mixture, dimension: int = 2) -> PdeEquations:
    """Return the equations of a mixture without reactions or body forces, for any material.

    - `mixture`: the transport properties of the n species, in the units of the unknowns.
    - `dimension`: the number d of coordinates, 2 or 3.

    The unknowns are the concentrations `c`, the chemical potentials `mu`, the pressure `p`, the velocity `v`,
    the molar fluxes `N`, with a row for each species, and the viscous stress `tau`.

    >>> mixture = Mixture([1, 2], [[0, 0.7], [0.7, 0]], RT=1, shear_viscosity=0.1, bulk_viscosity=0.1)
    >>> list(sosm_equations(mixture).residual_shapes)
    ['stefan-maxwell', 'continuity', 'mass-average', 'stress', 'momentum']
    """
    n = mixture.species
    d = integer("dimension", dimension, 2, 3)
    return pde_equations(
        dimension=d,
        unknowns={"c": n, "mu": n, "p": "scalar", "v": "vector", "N": [n, d], "tau": "tensor"},
        parameters={
            "diffusivities": np.where(np.eye(n), 0, mixture.diffusivities).tolist(),
            "molar_masses": list(mixture.molar_masses),
            "RT": mixture.RT,
            "shear_viscosity": mixture.shear_viscosity,
            "bulk_viscosity": mixture.bulk_viscosity,
        },
        definitions={
            "rho": "dot(molar_masses, c)",
            "omega": "dot(diag(molar_masses), c)/rho",
            # The ones on the diagonal keep the quotient finite, and cancel in the drag.
            "friction": f"RT/sum(c)/(diffusivities + diag(ones({n})))",
            "drag": "dot(diag(dot(friction, c)), N) - dot(diag(c), dot(friction, N))",
        },
        equations={
            "stefan-maxwell": "drag + dot(diag(c), grad(mu)) - outer(omega, grad(p))",
            "continuity": "div(N)",
            "mass-average": "rho*v - dot(molar_masses, N)",
            "stress": f"tau - 2*shear_viscosity*(sym(grad(v)) - div(v)*I/{d}) - bulk_viscosity*div(v)*I",
            "momentum": "grad(p) - div(tau)",
        },
    )
