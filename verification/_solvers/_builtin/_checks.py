"""Refuse a setting that `sosm` cannot solve."""

from pathlib import Path

import sosm
from verification._exceptions import InputError, refusing
from verification._meshes._gmsh import read_gmsh
from verification._solvers._builtin._manufactured import solver_material
from verification._solvers._builtin._norms import QUANTITIES
from verification._study._exact import mixture_solution
from verification._study._settings import BuiltInSetting


def check_setting(setting: BuiltInSetting) -> None:
    """Raise `InputError`, with the key at fault, unless the setting can be solved."""
    exact = mixture_solution(setting)
    mesh = setting.mesh
    for key in ("expect", "transient"):
        for quantity in getattr(setting.gate, key):
            if quantity.lower() not in QUANTITIES:
                raise InputError(f"gate.{key}.{quantity}: the quantities are {', '.join(QUANTITIES)}")
    check_dimension(setting.family, exact.dimension)
    if exact.dimension == 3 and mesh.kind == "crossed":
        raise InputError("mesh.kind: 'crossed' exists only in 2D")
    if exact.dimension == 3 and mesh.domain == "l-shape":
        raise InputError("mesh.domain: 'l-shape' exists only in 2D")
    if mesh.file is not None:
        needless = mesh.model_dump(include={"kind", "domain", "seed", "side"}, exclude_defaults=True)
        if needless:
            raise InputError(f"mesh.{min(needless)}: does not apply with mesh.file")
        with refusing(InputError, key="mesh.file: "):
            dimension = read_gmsh(Path(mesh.file)).dimension
        if dimension != exact.dimension:
            raise InputError(f"mesh.file: the mesh is {dimension}D, but the solution is {exact.dimension}D")
    if setting.problem.units == "si" and setting.problem.pressure_scale != 1:
        raise InputError('problem.pressure_scale: with units = "si" it follows from the scales')
    if setting.problem.closure == "free-outflow" and setting.solution.kind != "custom":
        raise InputError(
            'problem.closure: "free-outflow" needs a custom solution, whose composition and pressure have no '
            "normal gradient on the side through which most leaves"
        )
    with refusing(sosm.InputError, key="mixture."):
        solver_material(exact)


def check_dimension(family: sosm.Family, dimension: int) -> None:
    if dimension not in family.dimensions:
        able = ", ".join(name for name, other in sosm.FAMILIES.items() if dimension in other.dimensions)
        raise InputError(f"discretization.family: {family.name} does not exist in {dimension}D; use {able}")
