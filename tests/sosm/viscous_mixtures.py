"""Seeded mixtures whose viscosity is high enough for the inflow's density and Newton's method to matter."""

import numpy as np

from verification._solvers._builtin._manufactured import Manufactured
from verification._study._loading import load_study


def posed(cells=4, material="ideal-gas", viscosity=1.0, inflow="density", **problem):
    study = {
        "solution": {"kind": "general", "material": material},
        "mixture": {"shear_viscosity": viscosity, "bulk_viscosity": 0.7 * viscosity},
        "discretization": {"inflow": inflow},
        "problem": problem,
    }
    return Manufactured(load_study(study).settings[0], cells)


def error(manufactured, solution):
    """That of the chemical potentials."""
    samples = solution.samples()
    return np.sqrt(samples["weights"] @ manufactured.squared_errors(samples)["mu"])
