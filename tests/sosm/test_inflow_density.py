"""The density at an inflow, and the penalty that goes with it."""

from dataclasses import replace

import numpy as np
import pytest
from viscous_mixtures import error, posed

import sosm
from verification._solvers._builtin._alteration import Alteration
from verification._solvers._builtin._solving import solve
from verification._solvers._interface import Level
from verification._study._loading import load_study


def test_the_penalty_does_not_lock_as_the_bulk_viscosity_vanishes():
    def pressure_error(bulk_viscosity):
        mixture = {"shear_viscosity": 1.0, "bulk_viscosity": bulk_viscosity}
        solution = {"kind": "general", "material": "ideal-liquid"}
        (setting,) = load_study({"solution": solution, "mixture": mixture}).settings
        return solve(setting, Level(16), Alteration()).errors["p"]

    assert pressure_error(1e-6) < 2 * pressure_error(1e-4)


def test_the_given_density_restores_the_order_that_the_papers_condition_loses():
    rates = {}
    for inflow in ("density", "paper"):
        levels = [posed(cells, "ideal-liquid", 3.0, inflow) for cells in (8, 16)]
        solutions = [sosm.solve(level.problem) for level in levels]
        assert max(len(solution.history) for solution in solutions) <= 20
        rates[inflow] = np.log2(np.divide(*map(error, levels, solutions)))
    assert rates["density"] > 1.9
    assert rates["paper"] < 1.5


def test_the_density_is_ignored_where_the_mixture_leaves():
    manufactured = posed()
    problem, fields = manufactured.problem, manufactured.exact.evaluate

    def wrong_at_the_outflow(points):
        normals = np.isclose(points, 1) * 1.0 - np.isclose(points, 0)
        leaving = (fields(points, "mass_flux")["mass_flux"] * normals).sum(axis=1) > 0
        return np.where(leaving, -1.0, problem.inflow_density(points))

    assert (
        sosm.solve(replace(problem, inflow_density=wrong_at_the_outflow)).history
        == sosm.solve(problem).history
    )
    with pytest.raises(sosm.InputError, match="inflow_density must be positive"):
        sosm.solve(replace(problem, inflow_density=0.0))
