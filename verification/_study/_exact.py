"""The exact solution that a setting describes, or its equations if it has none."""

import inspect
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import numpy as np

import mms
from mms import MATERIALS
from verification._exceptions import InputError, MachineError, refusing
from verification._meshes._gmsh import read_gmsh
from verification._meshes._schema import MeshTable
from verification._study._schema import MixtureTable, SolutionTable
from verification._study._settings import BuiltInSetting, Setting, SolutionSetting

_PDE_KEYS = {
    "coordinates",
    "domain",
    "parameters",
    "fields",
    "unknowns",
    "definitions",
    "equations",
    "boundaries",
    "periodic",
}
_KEYS = {
    "paper": {"species", "amplitude", "RT", "shear_viscosity", "bulk_viscosity", "inertia"},
    "general": {"species", "material", "dimension", "seed", "inertia", *MixtureTable.model_fields},
    "custom": {*SolutionTable.model_fields, *MixtureTable.model_fields} - {"seed", "amplitude", *_PDE_KEYS},
    "pde": {"dimension", "seed", *_PDE_KEYS},
}
"""The keys that apply to each kind of solution."""
_PROPERTIES = ("molar_masses", "diffusivities", "RT", "shear_viscosity", "bulk_viscosity")


def mixture_solution(setting: BuiltInSetting) -> mms.Solution:
    """The exact solution of the built-in solver, whose setting admits only a mixture."""
    return cast(mms.Solution, exact_solution(setting))


def exact_solution(setting: Setting) -> mms.ExactSolution:
    """The exact solution, or a refusal that names the key. Settings that describe the same one share it."""
    if setting.has_unknowns:
        raise InputError("solution.unknowns: this study has no exact solution; that needs solution.fields")
    return described_solution(description_of(setting))


def stated_equations(setting: Setting) -> mms.PdeEquations:
    """The equations of a setting that has unknowns, or a refusal that names the key."""
    return described_equations(description_of(setting))


def description_of(setting: Setting) -> str:
    """The keys that decide the solution, as JSON, which can be cached and stored."""
    wanted: dict[str, Any] = {
        "solution": True,
        "chosen": True,
        "mixture": True,
        "time": {"end"},
        "mesh": {"file", "domain", "side"},
    }
    return setting.model_dump_json(include=wanted, exclude_none=True)


def domain_points(mesh: MeshTable, dimension: int) -> Any:
    """Points that cover the domain; None for the unit square or cube, which `mms` covers itself."""
    if mesh.file is not None:
        read = read_gmsh(Path(mesh.file))
        per_cell = 1 + 5000 // len(read.cells)
        shares = np.random.default_rng(0).dirichlet(np.ones(read.dimension + 1), per_cell)
        inside = shares @ read.points[read.cells]
        return np.concatenate([read.points, inside.reshape(-1, read.dimension)])
    if mesh.domain == "l-shape":
        grid = np.mgrid[0:1:81j, 0:1:81j].reshape(2, -1).T
        return mesh.side * grid[grid.min(axis=1) <= 0.5]
    if mesh.side != 1:
        axes = (slice(0, 1, 81j if dimension == 2 else 21j),) * dimension
        return mesh.side * np.mgrid[axes].reshape(dimension, -1).T
    return None


def check_exact(exact: mms.ExactSolution, title: str) -> None:
    """Run the solution's self-check. If that fails, the derivation is at fault and the study is not."""
    try:
        with refusing(mms.InputError, key="solution: "):
            mms.self_check(exact)
    except mms.SelfCheckError as error:
        raise MachineError(f"{title}: {error}") from error


@lru_cache(maxsize=64)
def weaknesses(exact: mms.ExactSolution) -> tuple[str, ...]:
    with refusing(mms.InputError, key="solution."):
        found = mms.weaknesses(exact)
    return tuple(f"solution.{text}" for text in found)


def _arguments(setting: SolutionSetting) -> dict[str, Any]:
    """The keys that the study gives, which must all apply to its kind of solution."""
    table = setting.solution
    given = table.model_dump(exclude_defaults=True) | setting.mixture.model_dump(exclude_none=True)
    given.pop("kind", None)
    if table.kind == "paper" and table.dimension == 2:
        del given["dimension"]
    misplaced = given.keys() - _KEYS[table.kind]
    if misplaced:
        raise InputError(f"{_dotted(min(misplaced))} does not apply to a solution of kind {table.kind!r}")
    # A plain list would sweep a parameter, so a vector is written as a single row.
    for name, value in given.get("parameters", {}).items():
        if isinstance(value, list) and len(value) == 1:
            given["parameters"][name] = value[0]
    return given


@lru_cache(maxsize=64)
def described_equations(description: str) -> mms.PdeEquations:
    given = _arguments(SolutionSetting.model_validate_json(description))
    if "fields" in given:
        raise InputError(
            "solution.unknowns take the place of solution.fields; make a known field a definition"
        )
    if "seed" in given:
        raise InputError('solution.seed selects fields that are "auto", and unknowns have none')
    with refusing(mms.InputError, key="solution."):
        return mms.pde_equations(equations=given.pop("equations", {}), **given)


@lru_cache(maxsize=64)
def described_solution(description: str) -> mms.ExactSolution:
    setting = SolutionSetting.model_validate_json(description)
    table = setting.solution
    given = _arguments(setting)
    if table.kind == "pde":
        return pde_solution(description)
    if table.dimension == 1:
        raise InputError("solution.dimension: a mixture needs 2 or 3")
    with refusing(mms.InputError):
        if table.kind == "custom":
            return _custom(setting, given)
        species = given.pop("species", len(given.get("molar_masses", ())) or 3)
        if table.kind == "paper":
            return mms.paper_solution(species, **given)
        return mms.general_solution(species, **given)


def pde_solution(description: str, **more: Any) -> mms.PdeSolution:
    setting = SolutionSetting.model_validate_json(description)
    given = _arguments(setting)
    fields = given.pop("fields", {}) | (setting.chosen or {})
    with refusing(mms.InputError, key="solution."):
        return mms.pde_solution(
            fields=fields, equations=given.pop("equations", {}), end=setting.time.end, **given, **more
        )


def _custom(setting: SolutionSetting, given: dict[str, Any]) -> mms.Solution:
    """The mixture of the user's formulas, if the keys that its material needs are given, and no others."""
    table = setting.solution
    if table.material not in MATERIALS:
        raise InputError(f"solution.material: {table.material!r} is none of {', '.join(MATERIALS)}")
    material = MATERIALS[table.material]
    material_keys = list(inspect.signature(material).parameters)
    for key in ("velocity", *_PROPERTIES, *material_keys):
        if key not in given:
            raise InputError(f"{_dotted(key)} is missing; a custom {table.material} solution needs it")
    of_other_materials = MixtureTable.model_fields.keys() - {*_PROPERTIES, *material_keys}
    misplaced = given.keys() & of_other_materials
    if misplaced:
        raise InputError(f"{_dotted(min(misplaced))} does not apply to the material {table.material!r}")
    counts = {"species": len(given["molar_masses"]), "dimension": len(given["velocity"])}
    for key, count in counts.items():
        if given.get(key, count) != count:
            raise InputError(f"solution.{key} is {given[key]}, but the fields and the mixture give {count}")
    points = domain_points(setting.mesh, counts["dimension"])
    return mms.custom_solution(
        mms.Mixture(**{key: given[key] for key in _PROPERTIES}),
        material(**{key: given[key] for key in material_keys}),
        velocity=given["velocity"],
        concentrations=table.concentrations,
        mole_fractions=table.mole_fractions,
        pressure=table.pressure,
        inertia=table.inertia,
        points=points if points is not None and points.shape[1] == counts["dimension"] else None,
    )


def _dotted(key: str) -> str:
    return f"{'mixture' if key in MixtureTable.model_fields else 'solution'}.{key}"
