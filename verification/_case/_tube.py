"""The closed-form solution of the Stefan tube."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from verification._arrays import Array
from verification._case._schema import Case, Tube
from verification._exceptions import InputError

INTERFACE = "left"
TOP = "right"
"""The ends of the strip."""


@dataclass(frozen=True)
class ClosedForm:
    """With constant fluxes N_i and c_T, dx_i/dz = Σ_j (x_i N_j − x_j N_i)/(c_T 𝒟_ij) is linear in x."""

    tube: Tube
    fluxes: Array
    total_concentration: float
    matrix: Array

    def mole_fractions(self, z: Array) -> Array:
        """x(z) = exp(A (z − length)) x(length), with the species as the last axis."""
        heights, inverse = np.unique(z, return_inverse=True)
        with np.errstate(all="ignore"):
            x = expm(self.matrix * (heights - self.tube.length)[:, None, None]) @ self.tube.top_mole_fractions
        return x[inverse.reshape(np.shape(z))]


def closed_form(case: Case, tube: Tube) -> ClosedForm:
    """The profile for the case's fluxes, if the case is a tube that has one."""
    mixture = case.mixture
    strip = case.mesh.strip
    if strip is None or not mixture.gas:
        raise InputError("tube: the closed form needs the material ideal-gas and a [mesh.strip]")
    if strip.length > tube.length:
        raise InputError("mesh.strip.length: the strip is longer than tube.length")
    if abs(sum(tube.top_mole_fractions) - 1) > 1e-6:
        raise InputError(f"tube.top_mole_fractions: must sum to 1, not {sum(tube.top_mole_fractions):.7g}")
    first, *others = case.boundaries.values()
    three_alike = others == [first, first]
    if not three_alike or first.profile != "uniform" or not _along_x(first.flux_vectors):
        raise InputError("tube: left, right and sides need the same uniform flux_vectors, along the x-axis")
    fluxes = np.array(first.flux_vectors)[:, 0]
    total = mixture.pressure / mixture.thermal_energy
    resistance = 1 / (total * np.where(np.eye(len(fluxes)), np.inf, mixture.diffusivities))
    form = ClosedForm(tube, fluxes, total, np.diag(resistance @ fluxes) - fluxes[:, None] * resistance)
    x = form.mole_fractions(np.linspace(0, strip.length, 101))
    if not np.all((x > 0) & (x < 1)):
        raise InputError(
            "tube: a mole fraction of the closed form leaves (0, 1) on the strip, where its potential is "
            "singular; end the strip short of the top, and check the fluxes"
        )
    return form


def _along_x(vectors: list[list[float]] | None) -> bool:
    return vectors is not None and all(len(vector) > 1 and vector[1] == 0 for vector in vectors)
