"""The solver as a library, on small meshes."""

from dataclasses import replace

import numpy as np
import pytest

import sosm
from verification._solvers._builtin._manufactured import Manufactured
from verification._study._loading import load_study

fd = sosm.load_firedrake()


class Posed(Manufactured):
    def errors(self, solution):
        samples = solution.samples()
        return {
            name: np.sqrt(samples["weights"] @ values)
            for name, values in self.squared_errors(samples).items()
        }


def posed(cells=4, family="aw-cg2", mixture=None, **solution):
    study = {
        "solution": {"kind": "general", **solution},
        "mixture": mixture,
        "discretization": {"family": family},
    }
    if solution.get("kind") == "paper":
        study["discretization"]["coefficients"] = "dg0"
    manufactured = Posed(load_study(study).settings[0], cells)
    return manufactured, manufactured.problem


@pytest.fixture(scope="module")
def gas():
    return posed()


# From an independent Firedrake implementation of the paper's scheme.
COLUMNS = ("mu", "p", "tau", "v", "v_species", "driving_force", "grad_mu", "div_sigma")
REFERENCE = {
    ("aw-cg1", 4): (7.029e-4, 1.134e-3, 1.108e-3, 1.075e-3, 5.742e-3, 3.895e-3, 2.036e-2, 3.322e-3),
    ("aw-cg1", 8): (1.829e-4, 2.847e-4, 2.827e-4, 2.687e-4, 3.022e-3, 2.178e-3, 1.094e-2, 8.498e-4),
    ("aw-cg2", 4): (6.506e-4, 1.133e-3, 1.106e-3, 1.075e-3, 1.901e-3, 5.474e-4, 2.000e-2, 3.313e-3),
    ("aw-cg2", 8): (1.634e-4, 2.843e-4, 2.819e-4, 2.686e-4, 4.875e-4, 1.501e-4, 1.072e-2, 8.403e-4),
}


@pytest.mark.parametrize(("family", "cells"), REFERENCE)
def test_errors_match_an_independent_implementation(family, cells):
    manufactured, problem = posed(cells, kind="paper")
    errors = manufactured.errors(sosm.solve(problem, sosm.Discretization(family, "dg0")))
    assert [errors[name] for name in COLUMNS] == pytest.approx(REFERENCE[family, cells], rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [{"method": "plain"}, {"method": "plain", "anderson_depth": 5}, {"relaxation": 0.6, "anderson_depth": 0}],
)
def test_every_way_of_iterating_gives_the_same_errors(gas, options):
    manufactured, problem = gas
    other = manufactured.errors(sosm.solve(problem, iteration=sosm.Iteration(**options)))
    assert other == pytest.approx(manufactured.errors(sosm.solve(problem)), rel=1e-4)


def test_fast_and_plain_agree_on_a_scaled_problem_whose_matrix_is_not_symmetric(gas):
    problem = replace(gas[1], pressure_scale=0.3)
    fast, plain = (
        sosm.solve(problem, iteration=sosm.Iteration(method=m)).samples() for m in ("fast", "plain")
    )
    for name in ("chemical_potential", "pressure", "species_velocity", "stress"):
        np.testing.assert_allclose(fast[name], plain[name], atol=1e-6)
    assert (
        np.abs(fast["chemical_potential"] - sosm.solve(gas[1]).samples()["chemical_potential"]).max() > 1e-3
    )


def test_anderson_mixing_converges_where_picard_does_not():
    _, problem = posed(8, kind="paper", amplitude=40)
    scheme = sosm.Discretization("aw-cg2", "dg0")
    steps = len(sosm.solve(problem, scheme).history)
    with pytest.raises(sosm.NotConvergedError):
        sosm.solve(problem, scheme, sosm.Iteration(anderson_depth=0, max_steps=steps))


def test_a_solve_that_stops_short_raises_with_its_history(gas):
    seen = []
    with pytest.raises(sosm.NotConvergedError, match="after 3 steps") as raised:
        sosm.solve(
            gas[1], iteration=sosm.Iteration(max_steps=3), monitor=lambda step, size: seen.append(size)
        )
    assert list(raised.value.history) == seen == sorted(seen, reverse=True)


def test_heavy_relaxation_does_not_pass_for_convergence(gas):
    with pytest.raises(sosm.NotConvergedError):
        sosm.solve(gas[1], iteration=sosm.Iteration(relaxation=1e-9, anderson_depth=0, max_steps=8))


@pytest.mark.parametrize("material", ["ideal-gas", "margules"])
def test_total_moles_give_back_the_solution_that_holds_them(material):
    _, problem = posed(material=material)
    first = sosm.solve(problem).samples()
    closure = sosm.TotalMoles(first["weights"] @ first["concentration"])
    second = sosm.solve(replace(problem, closure=closure)).samples()
    np.testing.assert_allclose(second["concentration"], first["concentration"], rtol=1e-6)


def test_a_boundary_composition_is_met(gas):
    closure = sosm.BoundaryComposition(1, [0.3, 0.3, 0.4], total_concentration=2.0)
    c = sosm.solve(replace(gas[1], closure=closure)).concentration.dat.data_ro
    on_boundary = fd.DirichletBC(fd.FunctionSpace(gas[1].mesh, "CG", 2), 0, 1).nodes
    assert c[on_boundary].mean(axis=0) == pytest.approx([0.6, 0.6, 0.8], rel=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reaction_rate": [5.0, 0, 0]}, "does not balance for species 1"),
        ({"molar_flux": {9: 0.0}}, "no boundary with the marker 9"),
        ({"body_force": [1, 2, 3]}, r"body_force must have the shape \(2,\)"),
        ({"body_force": np.nan}, "body_force is not finite"),
        ({"initial_concentrations": [1, 1]}, "each of the 3 species"),
        ({"closure": sosm.BoundaryComposition(1, [0.3, 0.3, 0.4])}, "needs total_concentration"),
    ],
)
def test_a_bad_problem_is_refused_by_name(gas, change, message):
    with pytest.raises(sosm.InputError, match=message):
        sosm.solve(replace(gas[1], **change))


def test_quadrilaterals_are_refused(gas):
    with pytest.raises(sosm.InputError, match="triangles"):
        sosm.solve(replace(gas[1], mesh=fd.UnitSquareMesh(2, 2, quadrilateral=True)))


def test_a_new_solution_and_new_parameters_compile_no_kernel(gas, monkeypatch):
    import pyop2.compilation

    gas[0].errors(sosm.solve(gas[1]))
    loaded, load = [], pyop2.compilation.make_so
    monkeypatch.setattr(
        pyop2.compilation, "make_so", lambda *args, **kw: loaded.append(args) or load(*args, **kw)
    )
    manufactured, problem = posed(5, seed=71, material="margules")
    manufactured.errors(sosm.solve(problem, sosm.Discretization(gamma=0.271)))
    assert not loaded
    fd.assemble(0.271 * fd.dx(domain=problem.mesh))
    assert loaded  # so a value written into a form would have been noticed


def test_the_weakly_symmetric_family_converges_in_three_dimensions():
    errors = []
    for cells in (2, 4):
        manufactured, problem = posed(cells, "afw2", dimension=3)
        errors.append(manufactured.errors(sosm.solve(problem, sosm.Discretization("afw2"))))
    assert [np.log2(errors[0][q] / errors[1][q]) for q in ("mu", "p")] == pytest.approx([2, 2], abs=0.2)
