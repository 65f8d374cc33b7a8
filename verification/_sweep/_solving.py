"""Run one job with the built-in solver. This happens in a worker process."""

import resource
from dataclasses import replace
from time import perf_counter
from typing import Any, Literal

import sosm
from sosm._picard import iterate, linearize
from verification._audit._mistakes import NO_MISTAKE, mistake_named
from verification._manufactured import Manufactured
from verification._meshes._sequences import build_mesh, mesh_size
from verification._study._exact import exact_solution
from verification._study._schema import Mesh, Setting
from verification._sweep._store import Outcome

_loaded: set[tuple[Any, ...]] = set()
"""The sets of kernels that this process holds."""


def _load_kernels(
    problem: sosm.Problem, scheme: sosm.Discretization, method: Literal["fast", "plain"]
) -> None:
    """Solve for a mixture at rest on a tiny mesh, so that no solve's time includes compilation."""
    dimension = problem.mesh.geometric_dimension
    kernels = (scheme.family, scheme.coefficients, method, problem.mixture.species, dimension)
    if kernels not in _loaded:
        tiny = build_mesh(Mesh(), 1 + round((4 * problem.mesh.comm.size) ** (1 / dimension)), dimension)
        at_rest = replace(problem, mesh=tiny, molar_flux=0.0, body_force=0.0, reaction_rate=0.0)
        sosm.solve(at_rest, scheme, sosm.Iteration(method=method, tolerance=1e300))
        _loaded.add(kernels)


def solve(setting: Setting, size: int, task: str, mistake_name: str | None) -> Outcome:
    """Measure the errors, or the inf-sup constant, on one mesh."""
    exact = exact_solution(setting)
    mesh = build_mesh(setting.mesh, size, exact.dimension)
    manufactured = Manufactured(exact, mesh)
    problem = manufactured.problem(setting.family)
    scheme = sosm.Discretization(
        setting.family, setting.discretization.coefficients, setting.discretization.gamma
    )
    measures: dict[str, Any] = {"h": mesh_size(mesh), "cells": mesh.comm.allreduce(mesh.cell_set.size)}
    if task == "stability":
        constant = sosm.inf_sup_constant(
            problem, scheme, concentrations=lambda x: exact.evaluate(x, ["concentration"])["concentration"]
        )
        return Outcome(inf_sup=constant, **measures)

    mistake = NO_MISTAKE if mistake_name is None else mistake_named(mistake_name)
    if mistake_name is None and not setting.family.violations():
        _load_kernels(problem, scheme, setting.solver.method)
    problem = mistake.problem(problem)
    start = perf_counter()
    try:
        forms = linearize(problem, scheme, mistake.forms)
        solution = iterate(problem, forms, mistake.iteration(setting.solver.iteration()))
    except sosm.NotConvergedError as error:
        return Outcome(failure=str(error), history=list(error.history), **measures)
    seconds = perf_counter() - start
    return Outcome(
        errors=manufactured.errors(solution),
        dofs=solution.dofs,
        iterations=len(solution.history),
        history=list(solution.history),
        seconds=seconds,
        peak_memory=mesh.comm.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss),
        **measures,
    )
