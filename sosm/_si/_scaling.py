"""Between SI units and the scaled problem that the solver is given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sosm._exceptions import InputError
from sosm._model._closures import BoundaryComposition, Closure, FreeOutflow, MeanPotentials, TotalMoles
from sosm._model._materials import Material, common_potential
from sosm._model._mixture import Array, Mixture, positive
from sosm._model._problem import Field, Problem, by_marker
from sosm._si._fluxes import prescribed


@dataclass(frozen=True)
class Scales:
    """The units of a scaled problem. That of μ is RT, and that of p and τ is ηU/L."""

    mixture: Mixture
    """The mixture in SI units, which gives RT and η."""
    length: float
    """L, in m."""
    speed: float
    """U, in m/s."""
    concentration: float
    """The unit of every c_i, in mol/m³."""
    molar_mass: float
    """In kg/mol. Its product with `concentration` is the unit of density."""

    def __post_init__(self) -> None:
        for name in ("length", "speed", "concentration", "molar_mass"):
            positive(name, getattr(self, name))

    @classmethod
    def of(cls, problem: Problem) -> "Scales":
        """L is the width of the boundary through which most enters, and U the mean molar speed there.

        If nothing enters, U is the speed of diffusion over L.
        """
        inlet = max(prescribed(problem).values(), key=lambda part: part.entering.clip(min=0).sum())
        area = float(inlet.surface.areas.sum())
        length = area ** (1 / (problem.mesh.dimension - 1))
        start = np.asarray(problem.initial_concentrations)
        concentration = float(start.sum())
        speed = inlet.entering.clip(min=0).sum() / area / concentration
        if speed == 0:
            speed = np.max(problem.mixture.diffusivities) / length
        molar_mass = np.average(np.asarray(problem.mixture.molar_masses), weights=start)
        return cls(problem.mixture, length, float(speed), concentration, float(molar_mass))

    @property
    def stress(self) -> float:
        """ηU/L, in Pa."""
        return self.mixture.shear_viscosity * self.speed / self.length

    @property
    def pressure_number(self) -> float:
        """Me, which weighs pressure diffusion."""
        return self.stress / (self.mixture.RT * self.concentration)

    @property
    def _density(self) -> float:
        return self.concentration * self.molar_mass

    def groups(self) -> dict[str, Any]:
        """The dimensionless groups. The equations leave out inertia, so they need a small Re."""
        mixture = self.mixture
        transport = self.speed * self.length
        peclet = []
        for row in np.asarray(mixture.diffusivities).tolist():
            peclet.append([transport / diffusivity if diffusivity else None for diffusivity in row])
        return {
            "peclet": peclet,
            "reynolds": self._density * transport / mixture.shear_viscosity,
            "pressure_number": self.pressure_number,
            "viscosity_ratio": mixture.bulk_viscosity / mixture.shear_viscosity,
        }

    def scaled(self, problem: Problem) -> Problem:
        """The problem on a Firedrake mesh, with RT = η = 1, diffusivities 1/Pe and a mean pressure of 0."""
        if problem.pressure_scale != 1 or problem.mixture != self.mixture:
            raise InputError("a problem in SI units has a pressure_scale of 1, and the mixture of its scales")
        L = self.length
        U = self.speed
        c = self.concentration
        mixture = self.mixture
        density = problem.inflow_density
        markers: dict[Any, int] = {}
        for name in (*prescribed(problem), *by_marker(density), problem.closure.boundary):
            if name is not None and name not in markers:
                problem.mesh.surface(name)  # This refuses a name that is no boundary.
                markers[name] = len(markers) + 1

        def field(given: Field, unit: float) -> Field:
            if callable(given):
                return lambda points: np.asarray(given(L * points)) / unit
            return np.asarray(given) / unit

        def on_boundary(given: Any, unit: float) -> Any:
            if isinstance(given, Mapping):
                return {markers[name]: field(part, unit) for name, part in given.items()}
            return field(given, unit)

        return Problem(
            mesh=replace(problem.mesh, points=problem.mesh.points / L).to_firedrake(markers),
            mixture=Mixture(
                molar_masses=np.asarray(mixture.molar_masses) / self.molar_mass,
                diffusivities=np.asarray(mixture.diffusivities) / (U * L),
                RT=1.0,
                shear_viscosity=1.0,
                bulk_viscosity=mixture.bulk_viscosity / mixture.shear_viscosity,
            ),
            material=_ScaledMaterial(problem.material, mixture.RT, c, problem.mean_pressure),
            molar_flux=on_boundary(problem.molar_flux, c * U),
            closure=self._closure(problem.closure, markers, problem.mesh.dimension),
            initial_concentrations=np.asarray(problem.initial_concentrations) / c,
            body_force=field(problem.body_force, self.stress / (self._density * L)),
            reaction_rate=field(problem.reaction_rate, c * U / L),
            pressure_scale=self.pressure_number,
            inflow_density=None if density is None else on_boundary(density, self._density),
        )

    def _closure(self, closure: Closure, markers: Mapping[Any, int], dimension: int) -> Closure:
        if isinstance(closure, BoundaryComposition | FreeOutflow):
            total = closure.total_concentration
            if total is not None:
                total = total / self.concentration
            return replace(closure, boundary=markers[closure.boundary], total_concentration=total)
        if isinstance(closure, TotalMoles):
            return TotalMoles(np.asarray(closure.values) / (self.concentration * self.length**dimension))
        return MeanPotentials(np.asarray(closure.values) / self.mixture.RT)

    def _unscaled(self, samples: Mapping[str, Array]) -> dict[str, Array]:
        """A scaled solution's samples in SI units, with the pressure less its mean."""
        L = self.length
        RT = self.mixture.RT
        units = {
            "points": L,
            "weights": L ** samples["points"].shape[1],
            "chemical_potential": RT,
            "chemical_potential_gradient": RT / L,
            "pressure": self.stress,
            "stress": self.stress,
            "pressure_gradient": self.stress / L,
            "stress_divergence": self.stress / L,
            "velocity": self.speed,
            "species_velocity": self.speed,
            "rotation": self.speed / L,
            "concentration": self.concentration,
            "nodal_concentration": self.concentration,
            "density": self._density,
        }
        return {name: units[name] * values for name, values in samples.items()}


@dataclass(frozen=True)
class _ScaledMaterial:
    """A material that takes μ/RT and (p − its mean)/(cRT). With the mean in it, p would lose its digits."""

    material: Material
    RT: float
    concentration: float
    mean_pressure: float

    def concentrations(self, potentials: Array, pressure: Array, RT: float) -> Array:
        return self.material.concentrations(*self._state(potentials, pressure)) / self.concentration

    def _common_potential(self, potentials: Array, pressure: Array, RT: float) -> Array:
        return common_potential(self.material, *self._state(potentials, pressure)) / self.RT

    def _state(self, potentials: Array, pressure: Array) -> tuple[Array, Array, float]:
        return self.RT * potentials, self.mean_pressure + self.concentration * self.RT * pressure, self.RT
