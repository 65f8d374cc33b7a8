"""Read a case and check all that can be checked without solving. None of this needs Firedrake."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sosm
from verification._cases._fluxes import Opening, openings_of
from verification._cases._geometries import coarsest_mesh
from verification._cases._scaling import Scales, check_mixture, scales_of, uniform_start
from verification._cases._schema import Case, Closure
from verification._cases._sections import Plane, plane_of
from verification._cases._simplices import Array
from verification._cases._surface import Surface, spelled
from verification._cases._tube import TOP, ClosedForm, closed_form
from verification._toml import locate, read_toml, validate

BUILT_IN = Path(__file__).parents[1] / "cases"


@dataclass(frozen=True)
class Level:
    """One mesh of a case, with its fluxes."""

    refinements: int
    surface: Surface
    openings: tuple[Opening, ...]


@dataclass(frozen=True)
class Setup:
    """A case that is ready to solve."""

    name: str
    case: Case
    family: sosm.Family
    levels: tuple[Level, ...]
    """Coarse to fine."""
    closure: Closure
    start: Array
    scales: Scales
    plane: Plane
    closed_form: ClosedForm | None


def built_in_text(name: str) -> str:
    """The file of a built-in case."""
    paths = {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}
    return paths[spelled(name, paths, "--show", "the built-in cases")].read_text(encoding="utf-8")


def load_case(name_or_path: str) -> Setup:
    """Prepare a built-in case or a file, or raise `InputError` with the cause."""
    path = locate(name_or_path, BUILT_IN, "case")
    case = validate(Case, read_toml(path))
    check_mixture(case.mixture)
    family = spelled(case.discretization.family, sosm.FAMILIES, "discretization.family", "the families")
    mesh = coarsest_mesh(case, sosm.FAMILIES[family], path.parent)

    named = [("boundaries", name) for name in case.boundaries]
    named += (
        [("closure.boundary", case.closure.boundary)]
        if case.closure and case.closure.boundary is not None
        else []
    )
    if case.checks.mixing_boundary is not None:
        named.append(("checks.mixing_boundary", case.checks.mixing_boundary))
    coarsest = Surface.of(mesh)
    for key, name in named:
        coarsest.part(name, key)

    levels = []
    for refinements in range(max(case.mesh.refinements) + 1):
        mesh = mesh.refined() if refinements else mesh
        if refinements in case.mesh.refinements:
            surface = Surface.of(mesh)
            levels.append(Level(refinements, surface, openings_of(case, surface)))

    form = closed_form(case, case.tube) if case.tube else None
    closure = case.closure or _closure_at_top(form, mesh.points[:, 0].max())
    start, openings = uniform_start(case.mixture, closure, mesh), levels[0].openings
    return Setup(
        name=(case.name or "").strip() or path.stem,
        case=case,
        family=sosm.FAMILIES[family],
        levels=tuple(levels),
        closure=closure,
        start=start,
        scales=scales_of(case.mixture, start, openings),
        plane=plane_of(case.checks.section, openings),
        closed_form=form,
    )


def _closure_at_top(form: ClosedForm | None, height: float) -> Closure:
    fractions = form.mole_fractions(np.array([height]))[0].tolist() if form else None
    return Closure(boundary=TOP, mole_fractions=fractions)
