"""Read a case and check all that can be checked without solving. None of this needs Firedrake."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import sosm
from verification._case._geometries import coarsest_mesh
from verification._case._posing import boundary_name, leaving_fractions, pose, properties
from verification._case._schema import Case, CaseClosure, Section
from verification._case._tube import TOP, ClosedForm, closed_form
from verification._exceptions import InputError
from verification._toml import locate, read_toml, spelled, validate

BUILT_IN = Path(__file__).parents[1] / "cases"


@dataclass(frozen=True)
class Setup:
    """A case that is ready to solve."""

    name: str
    case: Case
    family: sosm.Family
    problems: Mapping[int, sosm.Problem]
    """By the number of refinements, coarse to fine."""
    scales: sosm.Scales
    plane: sosm.Plane
    mixing_boundary: str | None
    closed_form: ClosedForm | None
    notes: tuple[str, ...] = ()


def load_case(name_or_path: str) -> Setup:
    """Prepare a built-in case or a file, or raise `InputError` with the cause."""
    path = locate(name_or_path, BUILT_IN, "case")
    case = validate(Case, read_toml(path))
    properties(case.mixture)  # This refuses a bad mixture before any mesh is made.
    family = spelled(case.discretization.family, sosm.FAMILIES, "discretization.family", "the families")
    mesh = coarsest_mesh(case, sosm.FAMILIES[family], path.parent)
    mixing = case.checks.mixing_boundary
    form = closed_form(case, case.tube) if case.tube else None
    closure = case.closure or _closure_at_top(form, mesh.points[:, 0].max())
    problems = {}
    for refinements in range(max(case.mesh.refinements) + 1):
        if refinements > 0:
            mesh = mesh.refined()
        if refinements in case.mesh.refinements:
            problems[refinements] = pose(case, closure, mesh)
    coarsest = problems[min(problems)]
    return Setup(
        name=(case.name or "").strip() or path.stem,
        case=case,
        family=sosm.FAMILIES[family],
        problems=problems,
        scales=sosm.Scales.of(coarsest),
        plane=_plane(case.checks.section, coarsest),
        mixing_boundary=None if mixing is None else boundary_name(mesh, mixing, "checks.mixing_boundary"),
        closed_form=form,
    )


def with_free_outflow(setup: Setup) -> Setup | None:
    """The case with its outlet free, if its closure only repeats what has to leave there."""
    given = setup.case.closure
    coarsest = setup.problems[min(setup.problems)]
    if given is None or given.mole_fractions is None:
        return None
    name = str(coarsest.closure.boundary)
    tables = {}
    for key, table in setup.case.boundaries.items():
        tables[boundary_name(coarsest.mesh, key, "boundaries")] = table
    leaving = leaving_fractions(coarsest.mesh, coarsest.molar_flux, name)
    if leaving is None or not tables[name].outlet:
        return None
    if not np.allclose(leaving, given.mole_fractions, rtol=0.01):
        return None
    closure = CaseClosure(free_outflow=name)
    case = setup.case.model_copy(update={"closure": closure})
    note = (
        f"The outlet {name!r} was solved as a free outflow, in place of the closure given: "
        "the streams reach it too little mixed for any solution to leave with a uniform composition. "
        f"To ask for this, set closure.free_outflow = {json.dumps(name)}."
    )
    problems = {level: pose(case, closure, problem.mesh) for level, problem in setup.problems.items()}
    return replace(setup, case=case, problems=problems, notes=(note,))


def describe(scales: sosm.Scales) -> str:
    """The scales and the dimensionless groups."""
    groups = scales.groups()
    peclet = []
    for row in groups["peclet"]:
        peclet += [value for value in row if value is not None]
    lowest, highest = f"{min(peclet):.3g}", f"{max(peclet):.3g}"
    peclet_range = lowest if lowest == highest else f"{lowest} to {highest}"
    lines = [
        f"Scales: L = {scales.length:.4g} m, U = {scales.speed:.4g} m/s, "
        f"c = {scales.concentration:.5g} mol/m^3, stress = {scales.stress:.4g} Pa",
        f"Groups: Pe = {peclet_range}, "
        f"Re = {groups['reynolds']:.3g}, Me = {groups['pressure_number']:.3g}, "
        f"bulk/shear viscosity = {groups['viscosity_ratio']:.3g}",
    ]
    if groups["reynolds"] > 1:
        lines.append("Re is above 1, but the equations leave out inertia.")
    return "\n".join(lines)


def _closure_at_top(form: ClosedForm | None, height: float) -> CaseClosure:
    fractions = form.mole_fractions(np.array([height]))[0].tolist() if form else None
    return CaseClosure(boundary=TOP, mole_fractions=fractions)


def _plane(section: Section | None, problem: sosm.Problem) -> sosm.Plane:
    if section is None:
        return sosm.Plane.before_outlet(problem)
    mesh = problem.mesh
    dimensions_agree = len(section.point) == mesh.dimension and len(section.normal) == mesh.dimension
    if not dimensions_agree or not any(section.normal):
        raise InputError(
            f"checks.section: needs a point and a non-zero normal of {mesh.dimension} components"
        )
    plane = sosm.Plane(np.array(section.point), np.array(section.normal))
    if not plane.cuts(mesh):
        box = f"{mesh.points.min(axis=0).tolist()} to {mesh.points.max(axis=0).tolist()} m"
        raise InputError(f"checks.section: the plane does not cut the domain, which spans {box}")
    return plane
