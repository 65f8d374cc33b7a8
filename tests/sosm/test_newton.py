"""Newton's method: its Jacobian, its solution, and when it is used."""

from dataclasses import replace

import numpy as np
import pytest
from viscous_mixtures import error, posed

import sosm
from sosm._solvers._correction import Correction
from sosm._solvers._linear._blocks import OperatorResidual
from sosm._solvers._linear._jacobian import Jacobian
from sosm._solvers._progress import Progress

NEWTON = sosm.Iteration(method="newton")


@pytest.mark.parametrize(
    ("material", "coefficients", "closure"),
    [
        ("margules", "quadrature", None),
        ("ideal-liquid", "dg0", None),
        ("ideal-gas", "quadrature", sosm.FreeOutflow(2, 2.0)),
    ],
)
def test_the_taylor_remainder_is_of_second_order(material, coefficients, closure):
    problem = replace(posed(2, material).problem, pressure_scale=0.3)
    if closure:
        flux = np.outer([1.0, 0.5, 0.7], [0.3, 0.1])
        problem = replace(problem, closure=closure, molar_flux=flux, reaction_rate=0.0)
    forms = sosm.linearize(problem, sosm.Discretization(coefficients=coefficients))
    progress, residual = Progress(forms, NEWTON, None), OperatorResidual(forms)
    x, direction = 0.3 * np.random.default_rng(0).standard_normal((2, progress.state.size))

    progress.move_to(x)
    blocks, at_x = Jacobian(forms, progress.state).blocks(), residual(x)
    slope = at_x - residual(x + direction) + Correction(progress, residual).times(blocks, direction)
    remainders = []
    for step in (1e-2, 1e-3):
        progress.move_to(x + step * direction)
        left = residual(x + step * direction) - at_x + step * slope
        remainders.append([np.linalg.norm(left[rows]) for rows in progress.state.slices.values()])
    assert np.log10(np.divide(*remainders)) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("material", "closure"),
    [("ideal-gas", "boundary-composition"), ("ideal-liquid", "mean-potentials"), ("margules", "total-moles")],
)
def test_newton_finds_picards_solution_in_fewer_steps(material, closure):
    problem = posed(4, material, 0.03, closure=closure).problem
    newton = sosm.solve(problem, iteration=NEWTON)
    picard = sosm.solve(problem, iteration=sosm.Iteration(relaxation=0.99))
    assert len(newton.history) <= 6
    assert len(picard.history) > 6
    for name in ("chemical_potential", "pressure", "species_velocity"):
        np.testing.assert_allclose(newton.samples()[name], picard.samples()[name], atol=1e-6)


def test_a_material_needs_nothing_but_its_concentrations():
    manufactured = posed(material="margules")

    class Bare:
        concentrations = manufactured.problem.material.concentrations

    bare = sosm.solve(replace(manufactured.problem, material=Bare()), iteration=NEWTON)
    assert error(manufactured, bare) == pytest.approx(error(manufactured, sosm.solve(manufactured.problem)))


def test_an_easy_problem_is_not_handed_to_newton(monkeypatch):
    monkeypatch.setattr("sosm._solvers._iteration.Newton", None)
    assert len(sosm.solve(posed(viscosity=1e-3).problem).history) <= 10
    with pytest.raises(TypeError):
        sosm.solve(posed(viscosity=1.0).problem)


def test_only_a_closure_that_no_mixture_meets_is_bad_input():
    problem = posed(material="ideal-liquid", closure="total-moles").problem
    with pytest.raises(sosm.InputError, match="this material cannot give"):
        sosm.solve(replace(problem, closure=sosm.TotalMoles(2 * problem.closure.values)), iteration=NEWTON)
