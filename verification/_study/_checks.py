"""Refuse a study that cannot be run, before anything is solved."""

from pathlib import Path

import sosm
from verification._exceptions import InputError
from verification._manufactured import solver_material
from verification._meshes._gmsh import read_gmsh
from verification._norms import QUANTITIES
from verification._study._exact import exact_solution
from verification._study._schema import Iteration, Setting

MIN_MESHES = 3
"""Two meshes give one rate, and nothing to tell whether it has settled."""
RESERVED = ("cells", "h", "dofs", "iterations", "seconds", "quantity", "error", "python", "solution")


def check_setting(setting: Setting) -> None:
    """Raise `InputError` with the key that is wrong, in the light of the other tables."""
    _check_sizes(setting)
    if setting.solver.external:
        _check_external(setting)
    else:
        _check_ours(setting)


def _check_sizes(setting: Setting) -> None:
    mesh = setting.mesh
    key, other = ("cells", "refinements") if mesh.file is None else ("refinements", "cells")
    if getattr(mesh, other) is not None:
        raise InputError(f"mesh.{other}: give mesh.cells, or else mesh.file with mesh.refinements")
    for name, sizes in ((f"mesh.{key}", mesh.sizes), ("gate.stability", setting.gate.stability)):
        if sizes is None:
            continue
        if len(set(sizes)) < len(sizes):
            raise InputError(f"{name}: {sizes} lists a mesh twice")
        if len(sizes) < MIN_MESHES:
            raise InputError(
                f"{name}: too few meshes; a verdict needs {MIN_MESHES}, but there are {len(sizes)}"
            )
        if mesh.file is None and min(sizes) < 1:
            raise InputError(f"{name}: a mesh needs at least one cell per side")
        if mesh.domain == "l-shape" and mesh.kind != "unstructured" and any(size % 2 for size in sizes):
            raise InputError(f"{name}: a {mesh.kind} mesh of the l-shape needs even numbers")


def _check_ours(setting: Setting) -> None:
    exact, mesh, family = exact_solution(setting), setting.mesh, setting.family
    if setting.parameters or setting.solver.sources:
        key = "parameters" if setting.parameters else "solver.sources"
        raise InputError(f"{key}: applies only with solver.callable or solver.command")
    for quantity in setting.gate.expect:
        if quantity.lower() not in QUANTITIES:
            raise InputError(f"gate.expect.{quantity}: the quantities are {', '.join(QUANTITIES)}")
    if exact.dimension not in family.dimensions:
        able = ", ".join(name for name, other in sosm.FAMILIES.items() if exact.dimension in other.dimensions)
        raise InputError(
            f"discretization.family: {family.name} does not exist in {exact.dimension}D; use {able}"
        )
    if exact.dimension == 3 and (mesh.kind == "crossed" or mesh.domain == "l-shape"):
        key = "kind" if mesh.kind == "crossed" else "domain"
        raise InputError(f"mesh.{key}: {getattr(mesh, key)!r} exists only in 2D")
    if mesh.file is not None:
        for key in sorted(mesh.model_dump(include={"kind", "domain", "seed"}, exclude_defaults=True)):
            raise InputError(f"mesh.{key}: does not apply with mesh.file")
        try:
            dimension = read_gmsh(Path(mesh.file)).dimension
        except InputError as error:
            raise InputError(f"mesh.file: {error}") from error
        if dimension != exact.dimension:
            raise InputError(f"mesh.file: the mesh is {dimension}D, but the solution is {exact.dimension}D")
    try:
        solver_material(exact)
    except sosm.InputError as error:
        raise InputError(f"mixture.{error}") from error


def _check_external(setting: Setting) -> None:
    solver = setting.solver
    if solver.callable is not None and solver.command is not None:
        raise InputError("solver.callable and solver.command: give only one")
    if not setting.gate.expect:
        raise InputError("gate.expect is missing; say which order each of your solver's errors should have")
    ours = {
        "solver": solver.model_dump(include=set(Iteration.model_fields), exclude_defaults=True),
        "discretization": setting.discretization.model_dump(exclude_defaults=True),
        "mesh": setting.mesh.model_dump(exclude={"cells"}, exclude_defaults=True),
        "gate": setting.gate.model_dump(include={"stability"}, exclude_defaults=True),
    }
    for table, keys in ours.items():
        for key in keys:
            raise InputError(f"{table}.{key}: applies only to the built-in solver; pass yours [parameters]")
    for name in setting.parameters:
        if name in RESERVED or not name.isidentifier():
            raise InputError(
                f"parameters.{name}: use letters, digits and _, and none of {', '.join(RESERVED)}"
            )
    if setting.solution is not None:
        exact_solution(setting)
