"""The terms of a solution, and the data that a factor on one of them gives."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mms

POINTS = np.random.default_rng(0).random((5, 2))


def heat(capacity="c", k="k0", one="1", source=None):
    balance = f"{capacity}*diff(T, t) + div(flux)"
    return mms.pde_solution(
        parameters={"c": 1.5, "k0": 0.3, "amplitude": 2},
        fields={"T": "amplitude*sin(2*x + y + t) + k0*x", "u": ["y", "x^2"]},
        definitions={"flux": f"-{k}*({one} + T^2/2)*grad(T)", "unused": "T + k0"},
        equations={"heat": f"{source}*({balance})" if source else balance, "mass": "div(u)"},
    )


def test_the_terms_are_the_summands_sources_and_parameters_that_the_equations_use():
    assert [(term.name, term.kind, term.within) for term in heat().terms] == [
        ("1", "summand", "1 + T^2/2"),
        ("T^2/2", "summand", "1 + T^2/2"),
        ("-k0*(1 + T^2/2)*grad(T)", "summand", "flux"),
        ("c*diff(T, t)", "summand", ""),
        ("div(flux)", "summand", ""),
        ("source", "source", ""),
        ("c", "parameter", ""),
        ("k0", "parameter", ""),
    ]
    assert {term.equation for term in heat().terms} == {"heat"}


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("1", {"one": "3"}),
        ("k0", {"k": "3*k0"}),
        ("c*diff(T, t)", {"capacity": "3*c"}),
        ("source", {"source": "3"}),
    ],
)
def test_a_factor_gives_the_data_of_the_equation_with_that_factor_typed_in(name, typed):
    solution, wanted = heat(), heat(**typed)
    index = [term.name for term in solution.terms].index(name)
    changed = solution.with_factor(index, 2).with_factor(index, 1.5)
    for copy in (changed, pickle.loads(pickle.dumps(changed))):
        assert_allclose(copy.source("heat", POINTS, 0.3), wanted.source("heat", POINTS, 0.3), rtol=1e-12)
        for field in ("T", "flux"):
            assert_allclose(copy.value(field, POINTS), wanted.value(field, POINTS), rtol=1e-12)
        assert (copy.parameters, copy.terms) == (solution.parameters, solution.terms)
    exported = {}
    exec(mms.export(changed, "python"), exported)
    assert_allclose(
        exported["exact"](*POINTS.T)["sources"]["heat"], wanted.source("heat", POINTS), rtol=1e-12
    )


def test_a_factor_on_a_property_of_a_mixture_gives_the_data_of_that_other_mixture():
    solution = mms.paper_solution(3)
    changed = solution.with_factor([term.name for term in solution.terms].index("shear_viscosity"), 2)
    wanted = mms.paper_solution(3, shear_viscosity=0.2).evaluate(POINTS)
    for name, values in changed.evaluate(POINTS).items():
        assert_allclose(values, wanted[name], atol=1e-12, err_msg=name)
    assert changed.mixture == solution.mixture


def test_every_term_of_a_mixture_changes_its_data():
    solution = mms.general_solution(2, material="margules", inertia=True)
    names = ("body_force", "reaction_rate", "chemical_potential")
    before = solution.evaluate(POINTS, names)
    for index, term in enumerate(solution.terms):
        after = solution.with_factor(index, 1.01).evaluate(POINTS, names)
        assert max(np.abs(after[name] - before[name]).max() for name in names) > 1e-8, term


@pytest.mark.parametrize("arguments", [(99, 2), (-1, 2), (0, float("nan"))])
def test_a_factor_for_no_term_or_that_is_no_number_is_refused(arguments):
    with pytest.raises(mms.InputError):
        heat().with_factor(*arguments)
