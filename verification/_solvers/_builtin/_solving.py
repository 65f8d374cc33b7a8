"""One level with the built-in solver. This happens in a worker process."""

from dataclasses import replace
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

import sosm
from verification._machine import peak_memory
from verification._meshes._schema import MeshTable
from verification._meshes._sequences import build_mesh
from verification._solvers._builtin._alteration import Alteration
from verification._solvers._builtin._manufactured import Manufactured
from verification._solvers._builtin._residuals import exact_residuals
from verification._solvers._builtin._solution_checks import satisfies_forms, unscales_correctly
from verification._solvers._interface import Level, Outcome
from verification._solvers._maps import error_maps
from verification._study._settings import BuiltInSetting

_loaded: set[tuple[Any, ...]] = set()
"""The sets of kernels that this process holds."""


def solve(setting: BuiltInSetting, level: Level, alteration: Alteration) -> Outcome:
    """Measure the errors, the residuals or the inf-sup constant on one mesh."""
    # PETSc frees the parallel objects of earlier levels only when all ranks ask it to.
    import_module("petsc4py.PETSc").garbage_cleanup(sosm.load_firedrake().COMM_WORLD)
    posed = Manufactured(setting, level.size, alteration.problem)
    comm = posed.mesh.comm
    problem = posed.problem
    scheme = alteration.scheme(setting.discretization.with_family(setting.family))
    measures: dict[str, Any] = {"h": posed.h, "cells": comm.allreduce(posed.mesh.cell_set.size)}
    if level.task == "solve":
        return _solved(setting, posed, scheme, alteration).model_copy(update=measures)
    if setting.problem.units == "si":
        problem = sosm.Scales.of(problem).scaled(problem)
    if level.task == "residuals":
        # With dg0 the coefficients' own error, of order h, would hide everything else.
        forms = sosm.linearize(problem, replace(scheme, coefficients="quadrature"))
        return Outcome(residuals=exact_residuals(posed, forms), **measures)
    constant = sosm.inf_sup_constant(
        problem, scheme, concentrations=lambda x: posed.in_solver_units(x, ["concentration"])["concentration"]
    )
    return Outcome(inf_sup=constant, **measures)


def _solved(
    setting: BuiltInSetting, posed: Manufactured, scheme: sosm.Discretization, alteration: Alteration
) -> Outcome:
    """Solve, measure the errors, and check the computed solution."""
    comm = posed.mesh.comm
    problem = posed.problem
    iteration = alteration.iteration(setting.solver.iteration())
    if not alteration.name and setting.gate.rates and not setting.family.violations():
        _load_kernels(posed, scheme, iteration)
    start = perf_counter()
    try:
        flow = sosm.simulate(problem, scheme, iteration) if setting.problem.units == "si" else None
        solution = flow.solution if flow else sosm.solve(problem, scheme, iteration)
    except sosm.NotConvergedError as error:
        return Outcome(failure=str(error), fault="not converged", history=list(error.history))
    seconds = perf_counter() - start
    alteration.solution(solution)
    solvers_samples = solution.samples()
    samples = flow.samples() if flow else posed.units.from_solver(solvers_samples)
    squares = posed.squared_errors(samples)
    weights = samples["weights"]
    checks = {}
    if flow:
        checks["units"] = unscales_correctly(flow, posed.units)
    checks["computed solution"] = satisfies_forms(solution, solvers_samples, setting.solver.tolerance)
    in_2d = posed.exact.dimension == 2
    return Outcome(
        errors={name: float(np.sqrt(comm.allreduce(weights @ values))) for name, values in squares.items()},
        maps=error_maps(samples["points"], weights, squares, posed.h, comm.allgather) if in_2d else None,
        checks=checks,
        dofs=solution.dofs,
        iterations=len(solution.history),
        history=list(solution.history),
        seconds=seconds,
        peak_memory=comm.allreduce(peak_memory()),
    )


def _load_kernels(posed: Manufactured, scheme: sosm.Discretization, iteration: sosm.Iteration) -> None:
    """Solve for a mixture at rest on a tiny mesh, so that no solve's time includes compilation."""
    n, dimension = posed.exact.species, posed.exact.dimension
    kernels = (scheme.family, scheme.coefficients, iteration.method, n, dimension)
    if kernels not in _loaded:
        at_rest = sosm.Problem(
            mesh=build_mesh(MeshTable(), 1 + round((4 * posed.mesh.comm.size) ** (1 / dimension)), dimension),
            mixture=sosm.Mixture(np.ones(n), np.ones((n, n)), 1.0, 1.0, 1.0),
            material=sosm.IdealGas(),
            molar_flux=0.0,
            closure=sosm.MeanPotentials(np.zeros(n)),
            initial_concentrations=np.ones(n),
        )
        sosm.solve(at_rest, scheme, sosm.Iteration(method=iteration.method, tolerance=1e300))
        _loaded.add(kernels)
