"""The fields of a flow at some points."""

from dataclasses import dataclass

from sosm._model._mixture import Array


@dataclass(frozen=True)
class Values:
    """The fields at some points. After the points' axes come the species, and then the directions."""

    chemical_potential: Array
    pressure: Array
    stress: Array
    velocity: Array
    species_velocity: Array
    concentration: Array
    density: Array

    @property
    def mole_fractions(self) -> Array:
        return self.concentration / self.concentration.sum(axis=-1, keepdims=True)

    @property
    def molar_flux(self) -> Array:
        return self.concentration[..., None] * self.species_velocity
