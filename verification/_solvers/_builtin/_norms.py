"""The error quantities, against exact values at the quadrature points."""

import numpy as np

from verification._arrays import Array, Samples

QUANTITIES = (
    "mu",
    "p",
    "tau",
    "sigma",
    "v",
    "v_species",
    "driving_force",
    "grad_mu",
    "grad_p",
    "div_tau",
    "div_sigma",
    "mass_average",
    "theta_q",
    "concentration",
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
EXACT_FIELDS = (*_FIELDS.values(), "driving_force", "concentration")


def squared_errors(computed: Samples, exact: Samples, molar_masses: Array) -> dict[str, Array]:
    """Each quantity's error at each point, squared and summed over its components."""
    errors = {quantity: computed[name] - exact[name] for quantity, name in _FIELDS.items()}
    c = computed["concentration"][:, :, None]
    omega = molar_masses[:, None] * c / computed["density"][:, None, None]

    def driving_force(grad_mu: Array, grad_p: Array) -> Array:
        return omega * grad_p[:, None, :] - c * grad_mu

    def squared(values: Array) -> Array:
        flat = values.reshape(len(values), -1)
        return np.einsum("ka,ka->k", flat, flat)

    forces = driving_force(computed["chemical_potential_gradient"], computed["pressure_gradient"])
    errors["driving_force"] = forces - exact["driving_force"]
    errors["sigma"] = errors["tau"] - errors["p"][:, None, None] * np.eye(errors["tau"].shape[1])
    errors["div_sigma"] = errors["div_tau"] - errors["grad_p"]
    errors["mass_average"] = computed["velocity"] - (omega * computed["species_velocity"]).sum(axis=1)
    errors["concentration"] = computed["nodal_concentration"] - exact["concentration"]
    squares = {quantity: squared(values) for quantity, values in errors.items()}
    # The norm of Θ weights the gradients of the error with the discrete coefficients.
    in_forces = squared(driving_force(errors["grad_mu"], errors["grad_p"]))
    in_fields = sum(squares[quantity] for quantity in ("mu", "tau", "p", "div_sigma", "v_species", "v"))
    squares["theta_q"] = in_forces + in_fields
    return {quantity: squares[quantity] for quantity in QUANTITIES}
