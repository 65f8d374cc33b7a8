"""Between SI units and the scaled problem that the solver is given."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import sosm
from verification._cases._fluxes import Opening
from verification._cases._schema import Closure, Mixture
from verification._cases._simplices import Array, measures
from verification._cases._surface import spelled
from verification._exceptions import InputError
from verification._meshes._triangulation import Triangulation


@dataclass(frozen=True)
class Scales:
    """The units of the scaled problem. That of μ is RT, and that of p and τ is ηU/L."""

    mixture: Mixture
    length: float
    speed: float
    concentration: float
    molar_mass: float

    @property
    def stress(self) -> float:
        return self.mixture.shear_viscosity * self.speed / self.length

    @property
    def pressure_number(self) -> float:
        """Me, which weighs pressure diffusion."""
        return self.stress / (self.mixture.thermal_energy * self.concentration)

    def groups(self) -> dict[str, Any]:
        """The dimensionless groups. The equations leave out inertia, so they need a small Re."""
        mixture, transport = self.mixture, self.speed * self.length
        return {
            "peclet": [
                [None if i == j else transport / D for j, D in enumerate(row)]
                for i, row in enumerate(mixture.diffusivities)
            ],
            "reynolds": self.concentration * self.molar_mass * transport / mixture.shear_viscosity,
            "pressure_number": self.pressure_number,
            "viscosity_ratio": mixture.bulk_viscosity / mixture.shear_viscosity,
        }

    def concentrations(self, potentials: Array, pressure: Array) -> Array:
        """The material law in SI units, on arrays with any leading axes."""
        flat = potentials.reshape(-1, potentials.shape[-1])
        return _law(self.mixture, flat, pressure.ravel()).reshape(potentials.shape)


def describe(scales: Scales) -> str:
    """The scales and the dimensionless groups."""
    groups = scales.groups()
    peclet = sorted({value for row in groups["peclet"] for value in row if value is not None})
    lines = [
        f"Scales: L = {scales.length:.4g} m, U = {scales.speed:.4g} m/s, "
        f"c = {scales.concentration:.5g} mol/m^3, stress = {scales.stress:.4g} Pa",
        f"Groups: Pe = {' to '.join(dict.fromkeys(f'{value:.3g}' for value in (peclet[0], peclet[-1])))}, "
        f"Re = {groups['reynolds']:.3g}, Me = {groups['pressure_number']:.3g}, "
        f"bulk/shear viscosity = {groups['viscosity_ratio']:.3g}",
    ]
    if groups["reynolds"] > 1:
        lines.append("Re is above 1, but the equations leave out inertia.")
    return "\n".join(lines)


def check_mixture(mixture: Mixture) -> None:
    """Have the solver's own records judge the values, while they are still the user's."""
    try:
        _transport(mixture, 1.0, 1.0)
        _material(mixture, 1.0)
    except sosm.InputError as error:
        raise InputError(f"mixture.{error}") from error


def uniform_start(mixture: Mixture, closure: Closure, mesh: Triangulation) -> Array:
    """The concentrations of the uniform mixture that meets the closure."""
    if closure.mole_fractions is not None:
        x = np.array(closure.mole_fractions)
        volumes = mixture.molar_volumes
        return x / (mixture.thermal_energy / mixture.pressure if volumes is None else x @ volumes)
    if closure.total_moles is not None:
        volume = measures(mesh.points[mesh.cells]).sum()
        filled = (
            volume if mixture.molar_volumes is None else np.dot(closure.total_moles, mixture.molar_volumes)
        )
        if abs(filled / volume - 1) > 1e-3:
            raise InputError(
                f"closure.total_moles: this liquid takes up {filled:.6g} m³, "
                f"but the domain holds {volume:.6g} m³"
                + (" per metre of depth" if mesh.dimension == 2 else "")
            )
        return np.array(closure.total_moles) / filled
    with np.errstate(all="ignore"):
        start = _law(mixture, np.array([closure.mean_potentials]), np.zeros(1))[0]
    if not np.all((start > 1e-30) & (start < 1e30)):
        raise InputError(f"closure.mean_potentials: they give the concentrations {start.tolist()} mol/m³")
    return start


def scales_of(mixture: Mixture, start: Array, openings: tuple[Opening, ...]) -> Scales:
    """L is the width of the boundary through which most enters, and U the mean molar speed there."""
    rates = [float(opening.entering.clip(min=0).sum()) for opening in openings]
    main, total = openings[int(np.argmax(rates))], float(start.sum())
    molar_mass = float(np.average(mixture.molar_masses, weights=start))
    length = main.area ** (1 / (main.surface.mesh.dimension - 1))
    return Scales(mixture, length, max(rates) / main.area / total, total, molar_mass)


def scaled_problem(
    scales: Scales, closure: Closure, start: Array, openings: tuple[Opening, ...]
) -> sosm.Problem:
    """The problem with RT = η = 1 and diffusivities 1/Pe."""
    mixture, mesh = scales.mixture, openings[0].surface.mesh
    L, c = scales.length, scales.concentration
    markers = {opening.name: marker for marker, opening in enumerate(openings, 1)}

    def flux(opening: Opening) -> Any:
        return lambda points: opening.at(L * points) / (c * scales.speed)

    constants: sosm.BoundaryComposition | sosm.TotalMoles | sosm.MeanPotentials
    if closure.boundary is not None and closure.mole_fractions is not None:
        marker = markers.setdefault(spelled(closure.boundary, mesh.boundaries, "", ""), len(markers) + 1)
        constants = sosm.BoundaryComposition(marker, closure.mole_fractions, 1.0 if mixture.gas else None)
    elif closure.total_moles is not None:
        constants = sosm.TotalMoles(start / c * measures(mesh.points[mesh.cells] / L).sum())
    else:
        constants = sosm.MeanPotentials(
            (np.array(closure.mean_potentials) - potential_offset(scales)) / mixture.thermal_energy
        )
    return sosm.Problem(
        mesh=replace(mesh, points=mesh.points / L).to_firedrake(markers),
        mixture=_transport(mixture, scales.molar_mass, scales.speed * L),
        material=_material(mixture, c),
        molar_flux={markers[opening.name]: flux(opening) for opening in openings},
        closure=constants,
        initial_concentrations=start / c,
        pressure_scale=scales.pressure_number,
    )


def potential_offset(scales: Scales) -> float:
    """The potential in J/mol at which the scaled one is zero. A gas has μ_i = RT ln(c_i RT/p_ambient)."""
    RT = scales.mixture.thermal_energy
    return (
        RT * float(np.log(scales.concentration * RT / scales.mixture.pressure)) if scales.mixture.gas else 0.0
    )


def _law(mixture: Mixture, potentials: Array, pressure: Array) -> Array:
    unit = mixture.pressure / mixture.thermal_energy if mixture.gas else 1.0
    return unit * _material(mixture, 1.0).concentrations(potentials, pressure, mixture.thermal_energy)


def _transport(mixture: Mixture, molar_mass: float, diffusivity: float) -> sosm.Mixture:
    return sosm.Mixture(
        molar_masses=np.array(mixture.molar_masses) / molar_mass,
        diffusivities=[[D / diffusivity for D in row] for row in mixture.diffusivities],
        RT=1.0,
        shear_viscosity=1.0,
        bulk_viscosity=mixture.bulk_viscosity / mixture.shear_viscosity,
    )


def _material(mixture: Mixture, concentration: float) -> sosm.Material:
    if mixture.molar_volumes is None:
        return sosm.IdealGas()
    volumes = concentration * np.array(mixture.molar_volumes)
    return (
        sosm.IdealLiquid(volumes)
        if mixture.interactions is None
        else sosm.Margules(volumes, mixture.interactions)
    )
