"""Judge a case's own fields against the equations, as the generator of exact solutions states them."""

from collections.abc import Sequence
from dataclasses import replace

import mms
from verification._case._loading import Setup
from verification._case._measures import SolvedLevel
from verification._gate import _residuals
from verification._gate._findings import Findings
from verification._solvers._interface import Expected, Level
from verification._solvers._patches._outcome import equation_gate, fitted_outcome
from verification._solvers._wanted import Sampled
from verification._sweep._record import Record


def judge_equations(setup: Setup, solves: Sequence[SolvedLevel]) -> Findings:
    """The findings on each equation that the meshes can judge, and a note on any other."""
    if len(solves) < 3:
        return Findings(notes=("The fields are not put back into the equations: that needs three meshes.",))
    table = setup.case.mixture
    mixture = mms.Mixture(
        table.molar_masses,
        table.diffusivities,
        table.thermal_energy,
        table.shear_viscosity,
        table.bulk_viscosity,
    )
    equations = mms.sosm_equations(mixture, solves[0].flow.mesh.dimension)
    found = _residuals.findings(_record(equations, solves))
    unclear = [balance for balance in found.balances if balance.verdict == "inconclusive"]
    notes = [f"The {balance.equation} equation is not verified: {balance.reason}." for balance in unclear]
    # A case is no study: it must not fail, but need not have meshes that could show every mistake.
    # Its user knows the mixture's properties, and not the summands, so only those get a sensitivity.
    return Findings(
        balances=tuple(balance for balance in found.balances if balance not in unclear),
        causes=found.causes,
        terms=tuple(term for term in found.terms if _is_property(term.name, equations)),
        unexercised=found.unexercised[:1],
        residual_maps=found.residual_maps,
        notes=tuple(notes),
    )


def _is_property(name: str, equations: mms.PdeEquations) -> bool:
    """A factor on all molar masses at once changes no equation, so only each by itself counts."""
    return name != "molar_masses" and name.partition("[")[0] in equations.parameters


def _record(equations: mms.PdeEquations, solves: Sequence[SolvedLevel]) -> Record:
    """The fits of the fields on each mesh. The third finest chooses the patches for all."""
    levels = [Level(size, with_terms=size >= len(solves) - 1) for size in range(1, len(solves) + 1)]
    fields = [{0.0: _fields(solved)} for solved in solves]
    choosing = fitted_outcome(equations, levels[-3], fields[-3])
    outcomes = {levels[-3]: choosing}
    if choosing.balances is not None:
        for level, sampled in zip(levels, fields, strict=True):
            if level not in outcomes:
                with_patches = replace(level, cover=choosing.balances.cover)
                outcomes[level] = fitted_outcome(equations, with_patches, sampled)
    gate = equation_gate(equations, parameters_first=True)
    return Record("", {}, Expected(equations=gate), {}, outcomes=outcomes)


def _fields(solved: SolvedLevel) -> dict[str, Sampled]:
    """The fields at the quadrature points, under the names that the equations have for them."""
    flow = solved.flow
    values = flow.everywhere()
    arrays = {
        "c": values.concentration,
        "mu": values.chemical_potential,
        "p": values.pressure,
        "v": values.velocity,
        "N": values.molar_flux,
        "tau": values.stress,
    }
    points = flow.points.reshape(-1, flow.mesh.dimension)
    weights = flow.weights.ravel()
    return {
        name: Sampled(points, weights, array.reshape(len(points), *array.shape[2:]), len(flow.mesh.cells))
        for name, array in arrays.items()
    }
