"""Solve a case on one mesh, and measure the solution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import sosm
from verification._cases._flow import Flow, Values, flow_from
from verification._cases._fluxes import throughput
from verification._cases._loading import Level, Setup
from verification._cases._scaling import scaled_problem
from verification._cases._simplices import Array, quadrature
from verification._cases._streams import Roll, Streams, streams_of
from verification._cases._tube import INTERFACE, ClosedForm
from verification._meshes._triangulation import diameters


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
    section_flux: list[float]
    prescribed_flux: list[float]
    flux_imbalance: list[float]
    mass_average_defect: float
    pressure_range: list[float]
    rolls: list[Roll] | None
    mass_roll: Roll | None
    segregation: float | None
    interface_mole_fractions: list[float] | None
    errors: dict[str, float] | None


@dataclass(frozen=True)
class Result:
    measures: Measures
    flow: Flow
    streams: Streams | None


def solve_level(setup: Setup, level: Level, monitor: Callable[[int, float], None] | None = None) -> Result:
    """Solve from the uniform start, or raise `sosm.NotConvergedError`."""
    case, family, mesh = setup.case, setup.family, level.surface.mesh
    solution = sosm.solve(
        scaled_problem(setup.scales, setup.closure, setup.start, level.openings),
        sosm.Discretization(family, case.discretization.coefficients, case.discretization.gamma),
        case.solver.iteration(),
        monitor=monitor,
    )
    flow = flow_from(solution.samples(), mesh, setup.scales, max(family.potential, family.velocity))
    inside, (fine, nodes) = flow.everywhere(), flow.on_refinement()
    x = np.concatenate([each.mole_fractions.reshape(-1, len(setup.start)) for each in (inside, nodes)])

    cells, pieces = setup.plane.cross_section(mesh)
    points, weights = quadrature(pieces)
    crossing = np.einsum("kq,kqia,a->i", weights, flow.at(cells, points).molar_flux, setup.plane.normal)
    prescribed = np.sum([setup.plane.entering_behind(opening) for opening in level.openings], axis=0)
    mass_flux = np.einsum("i,kqia->kqa", case.mixture.molar_masses, inside.molar_flux)
    defect = inside.velocity - mass_flux / inside.density[..., None]

    streams = streams_of(fine, nodes, level, np.array(case.mixture.molar_masses))
    form, mixing = setup.closed_form, case.checks.mixing_boundary
    measures = Measures(
        refinements=level.refinements,
        cells=len(mesh.cells),
        h=float(diameters(mesh.points[mesh.cells]).mean()),
        dofs=solution.dofs,
        linear_solves=len(solution.history),
        history=solution.history,
        mole_fraction_range=np.column_stack([x.min(axis=0), x.max(axis=0)]).tolist(),
        section_flux=crossing.tolist(),
        prescribed_flux=prescribed.tolist(),
        flux_imbalance=(np.abs(crossing - prescribed) / throughput(level.openings)).tolist(),
        mass_average_defect=flow.norm(defect) / setup.scales.speed,
        pressure_range=[float(nodes.pressure.min()), float(nodes.pressure.max())],
        rolls=[each.roll for each in streams.species] if streams else None,
        mass_roll=streams.mass.roll if streams else None,
        segregation=None if mixing is None else _segregation(*_composition(flow, level, mixing)),
        interface_mole_fractions=_composition(flow, level, INTERFACE)[0].tolist() if form else None,
        errors=_errors(flow, inside, form) if form else None,
    )
    return Result(measures, flow, streams)


def _composition(flow: Flow, level: Level, boundary: str) -> tuple[Array, Array]:
    """The mean and the variance of each mole fraction on a boundary."""
    part = level.surface.part(boundary, "")
    points, weights = quadrature(part.corners)
    x = flow.at(part.cells, points).mole_fractions
    mean = np.tensordot(weights, x, 2) / weights.sum()
    return mean, np.tensordot(weights, (x - mean) ** 2, 2) / weights.sum()


def _segregation(mean: Array, variance: Array) -> float:
    """The standard deviation of the composition, over that of pure streams: 1 unmixed, 0 fully mixed."""
    return float(np.sqrt(variance.sum() / (mean @ (1 - mean))))


def _errors(flow: Flow, computed: Values, form: ClosedForm) -> dict[str, float]:
    """Root mean square errors against the closed form, with velocities in the unit U."""
    x = form.mole_fractions(flow.points[..., 0])
    masses, axis = np.array(flow.scales.mixture.molar_masses), np.array([1.0, 0.0])
    v_species = (form.fluxes / (form.total_concentration * x))[..., None] * axis
    v = (masses @ form.fluxes / (form.total_concentration * x @ masses))[..., None] * axis
    return {
        "mole_fractions": flow.norm(computed.mole_fractions - x),
        "v_species": flow.norm(computed.species_velocity - v_species) / flow.scales.speed,
        "v": flow.norm(computed.velocity - v) / flow.scales.speed,
    }
