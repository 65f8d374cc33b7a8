"""The transport properties of a mixture."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mms._validation import InputError, Matrix, Vector, pair_matrix, positive, positive_per_species


@dataclass(frozen=True)
class Mixture:
    """Constant properties, in any consistent units. Lists and arrays are stored as tuples."""

    molar_masses: Vector
    """Of shape (n,), in mass per mole."""
    diffusivities: Matrix
    """The symmetric Stefan–Maxwell matrix, of shape (n, n), in area per time. Its diagonal is ignored."""
    RT: float
    """The gas constant times the temperature, in energy per mole."""
    shear_viscosity: float
    """η, in pressure times time."""
    bulk_viscosity: float
    """ζ in the viscous stress τ = 2η (ε(v) − (div v / d) I) + ζ (div v) I, where η is the shear viscosity."""

    def __post_init__(self) -> None:
        masses = positive_per_species("molar_masses", self.molar_masses)
        object.__setattr__(self, "molar_masses", masses)
        object.__setattr__(self, "diffusivities", _symmetric_positive(self.diffusivities, len(masses)))
        for key in ("RT", "shear_viscosity", "bulk_viscosity"):
            object.__setattr__(self, key, positive(key, getattr(self, key)))

    @property
    def species(self) -> int:
        """The number of species."""
        return len(self.molar_masses)


def _symmetric_positive(rows: Matrix, species: int) -> Matrix:
    matrix = pair_matrix("diffusivities", rows, species)
    for i, j in combinations(range(species), 2):
        if not math.isclose(matrix[i][j], matrix[j][i], rel_tol=1e-14):
            raise InputError(
                f"diffusivities must be symmetric, but diffusivities[{i}][{j}] is {matrix[i][j]} "
                f"and diffusivities[{j}][{i}] is {matrix[j][i]}"
            )
        positive(f"diffusivities[{i}][{j}]", matrix[i][j])
    upper = np.triu(matrix)
    return tuple(map(tuple, (upper + upper.T).tolist()))
