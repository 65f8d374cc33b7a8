"""The thirteen error quantities: absolute L² norms, against exact values at the quadrature points."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

Samples = Mapping[str, NDArray[np.float64]]

QUANTITIES = (
    *("mu", "p", "tau", "sigma", "v", "v_species", "driving_force"),
    *("grad_mu", "grad_p", "div_tau", "div_sigma", "mass_average", "theta_q"),
)

_FIELDS = {
    "mu": "chemical_potential",
    "p": "pressure",
    "tau": "stress",
    "v": "velocity",
    "v_species": "species_velocity",
    "grad_mu": "chemical_potential_gradient",
    "grad_p": "pressure_gradient",
    "div_tau": "stress_divergence",
}
EXACT_FIELDS = (*_FIELDS.values(), "driving_force")


def error_norms(
    computed: Samples, exact: Samples, molar_masses: NDArray[np.float64], total: Callable[[float], float]
) -> dict[str, float]:
    """Each quantity's error. `total` sums a number over the MPI ranks."""
    errors = {quantity: computed[name] - exact[name] for quantity, name in _FIELDS.items()}
    c = computed["concentration"][:, :, None]
    omega = molar_masses[:, None] * c / computed["density"][:, None, None]

    def driving_force(grad_mu: NDArray[np.float64], grad_p: NDArray[np.float64]) -> NDArray[np.float64]:
        return omega * grad_p[:, None, :] - c * grad_mu

    def squared(values: NDArray[np.float64]) -> float:
        flat = values.reshape(len(values), -1)
        return total(float(computed["weights"] @ np.einsum("ka,ka->k", flat, flat)))

    forces = driving_force(computed["chemical_potential_gradient"], computed["pressure_gradient"])
    errors["driving_force"] = forces - exact["driving_force"]
    errors["sigma"] = errors["tau"] - errors["p"][:, None, None] * np.eye(errors["tau"].shape[1])
    errors["div_sigma"] = errors["div_tau"] - errors["grad_p"]
    errors["mass_average"] = computed["velocity"] - (omega * computed["species_velocity"]).sum(axis=1)
    squares = {quantity: squared(values) for quantity, values in errors.items()}
    # The norm of Θ weights the gradients of the error with the discrete coefficients.
    squares["theta_q"] = squared(driving_force(errors["grad_mu"], errors["grad_p"])) + sum(
        squares[quantity] for quantity in ("mu", "tau", "p", "div_sigma", "v_species", "v")
    )
    return {quantity: float(np.sqrt(squares[quantity])) for quantity in QUANTITIES}
