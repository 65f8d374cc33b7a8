"""Solve a case on one mesh, and measure the solution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import mms
import sosm
from verification._arrays import Array, box_around
from verification._case._loading import Setup
from verification._case._schema import CaseMixture
from verification._case._tube import INTERFACE, ClosedForm


@dataclass(frozen=True, kw_only=True)
class Measures:
    """What `summary.json` says of one mesh. Lists go by species."""

    refinements: int
    cells: int
    h: float
    dofs: int
    linear_solves: int
    history: tuple[float, ...]
    mole_fraction_range: list[list[float]]
    material_law_miss: float
    section_flux: list[float]
    prescribed_flux: list[float]
    flux_imbalance: list[float]
    mass_average_defect: float
    pressure_range: list[float]
    rolls: list[Any] | None
    mass_roll: Any
    segregation: float | None
    interface_mole_fractions: list[float] | None
    errors: dict[str, float] | None


@dataclass(frozen=True)
class SolvedLevel:
    """A case's solution on one mesh."""

    measures: Measures
    flow: sosm.Flow


def solve_level(
    setup: Setup, refinements: int, monitor: Callable[[int, float], None] | None = None
) -> SolvedLevel:
    """Solve from the uniform start, or raise `sosm.NotConvergedError`."""
    case = setup.case
    flow = sosm.simulate(
        setup.problems[refinements],
        case.discretization.with_family(setup.family),
        case.solver.iteration(),
        scales=setup.scales,
        monitor=monitor,
    )
    inside = flow.everywhere()
    _, nodes = flow.on_refinement()
    n = len(case.mixture.species)
    x = np.concatenate([inside.mole_fractions.reshape(-1, n), nodes.mole_fractions.reshape(-1, n)])
    crossing = flow.crossing(setup.plane)
    prescribed = flow.entering_behind(setup.plane)
    mass_flux = np.einsum("i,kqia->kqa", case.mixture.molar_masses, inside.molar_flux)
    defect = inside.velocity - mass_flux / inside.density[..., None]

    streams = flow.streams
    form = setup.closed_form
    mixing = setup.mixing_boundary
    measures = Measures(
        refinements=refinements,
        cells=len(flow.mesh.cells),
        h=float(flow.mesh.diameters.mean()),
        dofs=flow.solution.dofs,
        linear_solves=len(flow.solution.history),
        history=flow.solution.history,
        mole_fraction_range=box_around(x).tolist(),
        material_law_miss=_law_miss(case.mixture, inside),
        section_flux=crossing.tolist(),
        prescribed_flux=prescribed.tolist(),
        flux_imbalance=(np.abs(crossing - prescribed) / flow.throughput).tolist(),
        mass_average_defect=_norm(flow, defect) / setup.scales.speed,
        pressure_range=[float(nodes.pressure.min()), float(nodes.pressure.max())],
        rolls=[stream.roll for stream in streams.species] if streams else None,
        mass_roll=streams.mass.roll if streams else None,
        segregation=None if mixing is None else _segregation(*_composition(flow, mixing)),
        interface_mole_fractions=_composition(flow, INTERFACE)[0].tolist() if form else None,
        errors=_errors(flow, form) if form else None,
    )
    return SolvedLevel(measures, flow)


def _law_miss(mixture: CaseMixture, values: Any) -> float:
    """How far the concentrations are from the potentials, by the generator's own statement of the law.

    It is the largest miss in μ_i/RT, and in the share of the volume that the species fill.
    """
    RT = mixture.thermal_energy
    n = len(mixture.species)
    c = values.concentration.reshape(-1, n)
    mu = values.chemical_potential.reshape(-1, n)
    parameters = mixture.model_dump(include={"molar_volumes", "interactions"}, exclude_none=True)
    material = mms.MATERIALS[mixture.material](**parameters)
    total = c.sum(axis=1)
    pressure = RT * total if mixture.gas else values.pressure.ravel()
    potentials, volume = material.closed_form(c / total[:, None], pressure, RT)
    misses = (potentials - mu) / RT
    # A gas's potentials are measured from the ambient pressure. Of a liquid's, only the differences count.
    misses -= np.log(mixture.pressure / RT) if mixture.gas else misses[:, :1].copy()
    return float(np.max([np.abs(misses).max(), np.abs(total * volume - 1).max()]))


def _norm(flow: sosm.Flow, values: Array) -> float:
    """The root mean square of a field at the quadrature points, summed over its components."""
    squares = (values**2).reshape(*flow.weights.shape, -1).sum(axis=2)
    return float(np.sqrt(np.average(squares, weights=flow.weights)))


def _composition(flow: sosm.Flow, boundary: str) -> tuple[Array, Array]:
    """The mean and the variance of each mole fraction on a boundary."""
    values, weights = flow.on_boundary(boundary)
    x = values.mole_fractions
    mean = np.tensordot(weights, x, 2) / weights.sum()
    return mean, np.tensordot(weights, (x - mean) ** 2, 2) / weights.sum()


def _segregation(mean: Array, variance: Array) -> float:
    """The standard deviation of the composition, over that of pure streams: 1 unmixed, 0 fully mixed."""
    return float(np.sqrt(variance.sum() / (mean @ (1 - mean))))


def _errors(flow: sosm.Flow, form: ClosedForm) -> dict[str, float]:
    """Root mean square errors against the closed form, with velocities in the unit U."""
    computed = flow.everywhere()
    x = form.mole_fractions(flow.points[..., 0])
    masses = np.array(flow.scales.mixture.molar_masses)
    axis = np.array([1.0, 0.0])
    v_species = (form.fluxes / (form.total_concentration * x))[..., None] * axis
    v = (masses @ form.fluxes / (form.total_concentration * x @ masses))[..., None] * axis
    return {
        "mole_fractions": _norm(flow, computed.mole_fractions - x),
        "v_species": _norm(flow, computed.species_velocity - v_species) / flow.scales.speed,
        "v": _norm(flow, computed.velocity - v) / flow.scales.speed,
    }
