"""The units in which the solver works, stated again so that its own scaling can be checked."""

from dataclasses import dataclass

import sosm
from verification._arrays import Array, Samples


@dataclass(frozen=True)
class Units:
    """The solver's units. Each is 1 where it is given the exact solution's numbers as they are."""

    length: float = 1.0
    speed: float = 1.0
    concentration: float = 1.0
    potential: float = 1.0
    stress: float = 1.0
    molar_mass: float = 1.0
    ambient: float = 0.0
    """The pressure at which the solver's is zero."""

    @classmethod
    def of(cls, scales: sosm.Scales, problem: sosm.Problem) -> "Units":
        return cls(
            length=scales.length,
            speed=scales.speed,
            concentration=scales.concentration,
            potential=problem.mixture.RT,
            stress=problem.mixture.shear_viscosity * scales.speed / scales.length,
            molar_mass=scales.molar_mass,
            ambient=problem.mean_pressure,
        )

    def to_solver(self, fields: Samples) -> dict[str, Array]:
        return {name: (values - self._zero(name)) / self._unit(name) for name, values in fields.items()}

    def from_solver(self, samples: Samples) -> dict[str, Array]:
        fields = {name: values * self._unit(name) + self._zero(name) for name, values in samples.items()}
        return fields | {"weights": samples["weights"] * self.length ** samples["points"].shape[1]}

    def _zero(self, name: str) -> float:
        return self.ambient if name == "pressure" else 0.0

    def _unit(self, name: str) -> float:
        L = self.length
        U = self.speed
        c = self.concentration
        return {
            "points": L,
            "weights": 1.0,
            "chemical_potential": self.potential,
            "chemical_potential_gradient": self.potential / L,
            "pressure": self.stress,
            "stress": self.stress,
            "pressure_gradient": self.stress / L,
            "stress_divergence": self.stress / L,
            "velocity": U,
            "species_velocity": U,
            "velocity_gradient": U / L,
            "rotation": U / L,
            "concentration": c,
            "nodal_concentration": c,
            "density": c * self.molar_mass,
            "molar_flux": c * U,
            "reaction_rate": c * U / L,
        }[name]
