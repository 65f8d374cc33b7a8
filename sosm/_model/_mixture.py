"""The transport properties of a mixture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sosm._exceptions import InputError

Array = NDArray[np.float64]


def positive(name: str, values: ArrayLike) -> Array:
    """Return `values` as an array, or refuse them by name."""
    array = np.asarray(values, dtype=float)
    if not np.all(np.isfinite(array) & (array > 0)):
        raise InputError(f"{name} must be positive and finite, not {array.tolist()}")
    return array


def pair_matrix(name: str, values: ArrayLike, species: int) -> Array:
    """Return one value per ordered pair of species, with a zero diagonal."""
    try:
        matrix: Array = np.array(values, dtype=float)
    except ValueError:
        matrix = np.empty(0)
    if matrix.shape != (species, species):
        raise InputError(f"{name} must have {species} rows of {species} numbers, one per species")
    np.fill_diagonal(matrix, 0.0)
    if not np.all(np.isfinite(matrix)):
        raise InputError(f"{name} must be finite")
    return matrix


@dataclass(frozen=True)
class Mixture:
    """Constant properties, in any consistent units. The diagonal of `diffusivities` is ignored."""

    molar_masses: ArrayLike
    """M_i, of shape (n,) for n species."""
    diffusivities: ArrayLike
    """The symmetric Stefan–Maxwell matrix 𝒟_ij, with a row and a column for each species."""
    RT: float
    """The gas constant times the temperature."""
    shear_viscosity: float
    """η."""
    bulk_viscosity: float
    """ζ in the viscous stress τ = 2η (ε(v) − (div v / d) I) + ζ (div v) I, where η is the shear viscosity."""

    def __post_init__(self) -> None:
        masses = positive("molar_masses", self.molar_masses)
        if masses.ndim != 1 or len(masses) < 2:
            raise InputError("molar_masses must list at least two species")
        for name in ("RT", "shear_viscosity", "bulk_viscosity"):
            positive(name, getattr(self, name))
        matrix = pair_matrix("diffusivities", self.diffusivities, len(masses))
        for i, j in zip(*np.triu_indices(len(masses), 1), strict=True):
            positive(f"diffusivities between species {i + 1} and {j + 1}", matrix[i, j])
            if abs(matrix[i, j] - matrix[j, i]) > 1e-12 * matrix[i, j]:
                raise InputError(
                    f"diffusivities must be symmetric, but species {i + 1} and {j + 1} "
                    f"have {matrix[i, j]:g} one way and {matrix[j, i]:g} the other"
                )
        object.__setattr__(self, "molar_masses", tuple(masses.tolist()))
        object.__setattr__(self, "diffusivities", tuple(map(tuple, matrix.tolist())))

    @property
    def species(self) -> int:
        """The number of species."""
        return np.size(self.molar_masses)
