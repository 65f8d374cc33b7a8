"""Run one job with the built-in solver. This happens in a worker process."""

import resource
from time import perf_counter
from typing import Any

import sosm
from sosm._picard import iterate, linearize
from verification._audit._mistakes import NO_MISTAKE, mistake_named
from verification._manufactured import Manufactured
from verification._meshes._sequences import build_mesh, mesh_size
from verification._study._exact import exact_solution
from verification._study._schema import Setting
from verification._sweep._store import Outcome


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
