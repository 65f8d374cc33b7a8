"""The tables of a case, as the solver's problem in SI units."""

from typing import Any

import numpy as np

import sosm
from verification._arrays import Array
from verification._case._schema import Case, CaseBoundary, CaseClosure, CaseMixture
from verification._exceptions import InputError, refusing
from verification._toml import spelled


def properties(table: CaseMixture) -> tuple[sosm.Mixture, sosm.Material]:
    """The solver's mixture and material. A gas has μ_i = RT ln(c_i RT/p), with the ambient pressure."""
    RT = table.thermal_energy
    volumes = table.molar_volumes
    with refusing(sosm.InputError, key="mixture."):
        mixture = sosm.Mixture(
            table.molar_masses, table.diffusivities, RT, table.shear_viscosity, table.bulk_viscosity
        )
        if volumes is None:
            return mixture, sosm.IdealGas(table.pressure / RT)
        if table.interactions:
            return mixture, sosm.Margules(volumes, table.interactions)
        return mixture, sosm.IdealLiquid(volumes)


def boundary_name(mesh: sosm.Triangulation, name: str, key: str) -> str:
    """The mesh's own spelling. `key` is where the case file gives the name."""
    name = spelled(name, mesh.boundaries, key, "the mesh's boundaries")
    with refusing(sosm.InputError, key=f"{key}: "):
        mesh.surface(name)
    return name


def pose(case: Case, closure: CaseClosure, mesh: sosm.Triangulation) -> sosm.Problem:
    """The case with this closure, on one mesh."""
    mixture, material = properties(case.mixture)
    openings: dict[str, sosm.Opening] = {}
    densities: dict[str, float] = {}
    for given, table in case.boundaries.items():
        name = boundary_name(mesh, given, "boundaries")
        if name in openings:
            raise InputError(f"boundaries: {given!r} and {name!r} overlap, as they are the same boundary")
        openings[name] = _opening(table, case.mixture, f"boundaries.{given}")
        if table.density is not None:
            densities[name] = table.density
    with refusing(sosm.InputError):
        flux = sosm.boundary_fluxes(mesh, openings, case.mixture.species)
    constants, start = _closure_and_start(case.mixture, material, closure, mesh, flux)
    return sosm.Problem(
        mesh=mesh,
        mixture=mixture,
        material=material,
        molar_flux=flux,
        closure=constants,
        initial_concentrations=start,
        inflow_density=densities or None,
    )


def _closure_and_start(
    mixture: CaseMixture, material: sosm.Material, closure: CaseClosure, mesh: sosm.Triangulation, flux: Any
) -> tuple[Any, Array]:
    """The solver's closure, and the concentrations of the uniform mixture that meets it."""
    if closure.free_outflow is not None:
        outlet = boundary_name(mesh, closure.free_outflow, "closure.free_outflow")
        leaving = leaving_fractions(mesh, flux, outlet)
        if leaving is None:
            raise InputError(f"closure.free_outflow: every species must leave through {outlet!r}")
        start = _with_fractions(mixture, leaving)
        return sosm.FreeOutflow(outlet, start.sum() if mixture.gas else None), start
    if closure.boundary is not None and closure.mole_fractions is not None:
        name = boundary_name(mesh, closure.boundary, "closure.boundary")
        start = _with_fractions(mixture, closure.mole_fractions)
        total = start.sum() if mixture.gas else None
        return sosm.BoundaryComposition(name, closure.mole_fractions, total), start
    if closure.total_moles is not None:
        start = _with_moles(mixture, closure.total_moles, mesh)
        return sosm.TotalMoles(start * mesh.volumes.sum()), start
    potentials = np.array(closure.mean_potentials)
    return sosm.MeanPotentials(potentials), _with_potentials(mixture, material, potentials)


def leaving_fractions(mesh: sosm.Triangulation, flux: Any, name: str) -> list[float] | None:
    """The mole fractions of what an opening lets out; None unless that includes every species."""
    if name not in flux:
        return None
    surface = mesh.surface(name)
    rates = np.einsum("k,kia,ka->i", surface.areas, flux[name](surface.corners.mean(axis=1)), surface.normals)
    if np.all(rates > 1e-12 * np.abs(rates).sum()):
        return (rates / rates.sum()).tolist()
    return None


def _opening(table: CaseBoundary, mixture: CaseMixture, key: str) -> sosm.Opening:
    n = len(mixture.species)
    inflow = np.array(table.inflow or np.zeros(n), dtype=float)
    if table.species is not None and table.speed is not None:
        i = mixture.species.index(spelled(table.species, mixture.species, f"{key}.species", "the species"))
        volumes = mixture.molar_volumes or [mixture.thermal_energy / mixture.pressure] * n
        inflow[i] = table.speed / volumes[i]
    return sosm.Opening(
        inflow=inflow, flux_vectors=table.flux_vectors or 0.0, outlet=table.outlet, profile=table.profile
    )


def _with_fractions(mixture: CaseMixture, mole_fractions: list[float]) -> Array:
    """The concentrations of this composition. A gas has the ambient pressure."""
    x = np.array(mole_fractions)
    if mixture.molar_volumes is None:
        return x / (mixture.thermal_energy / mixture.pressure)
    return x / (x @ mixture.molar_volumes)


def _with_moles(mixture: CaseMixture, moles: list[float], mesh: sosm.Triangulation) -> Array:
    """The concentrations of these moles, spread over the domain."""
    volume = mesh.volumes.sum()
    if mixture.molar_volumes is None:
        return np.array(moles) / volume
    filled = np.dot(moles, mixture.molar_volumes)
    if abs(filled / volume - 1) > 1e-3:
        depth = " per metre of depth" if mesh.dimension == 2 else ""
        raise InputError(
            f"closure.total_moles: this liquid takes up {filled:.6g} m³, "
            f"but the domain holds {volume:.6g} m³{depth}"
        )
    return np.array(moles) / filled


def _with_potentials(mixture: CaseMixture, material: sosm.Material, potentials: Array) -> Array:
    """The concentrations at these chemical potentials."""
    with np.errstate(all="ignore"):
        (start,) = material.concentrations(potentials[None], np.zeros(1), mixture.thermal_energy)
    if not np.all((start > 1e-30) & (start < 1e30)):
        raise InputError(f"closure.mean_potentials: they give the concentrations {start.tolist()} mol/m³")
    return start
