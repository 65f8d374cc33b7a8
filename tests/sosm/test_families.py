from dataclasses import replace

import pytest
from hypothesis import given, settings, strategies as st

import sosm
from verification._solvers._builtin._norms import QUANTITIES


@pytest.mark.parametrize("name", sosm.FAMILIES)
def test_built_in_families_meet_the_structural_conditions(name):
    assert sosm.FAMILIES[name].violations() == ()


@pytest.mark.parametrize(
    ("change", "condition"),
    [
        ({"potential": 1, "pressure": 2}, "P_h ⊂ X_h"),
        ({"species_velocity": 2}, "W_h ⊂ V_h"),
        ({"velocity": 2}, "div Σ_h covers V_h"),
        ({"stress": "hz3"}, "div τ − ∇p lies in V_h"),
        ({"potential": 3}, "the driving forces lie in W_h"),
    ],
)
def test_each_broken_condition_is_named(change, condition):
    assert replace(sosm.FAMILIES["aw-cg2"], **change).violations()[0].startswith(condition)


@pytest.mark.parametrize(
    ("name", "coefficients", "fields", "gradients", "forces", "divergence"),
    [
        ("aw-cg1", "dg0", 2, 1, 1, 1),
        ("aw-cg2", "dg0", 2, 1, 1, 1),
        ("aw-cg2", "quadrature", 2, 1, 2, 2),
        ("jm", "quadrature", 2, 1, 1, 1),
        ("afw2", "quadrature", 2, 1, 2, 2),
        ("hz3", "quadrature", 3, 2, 3, 3),
        ("hz3", "dg0", 1, None, 1, 1),
        ("hz4", "quadrature", 4, 3, 4, 4),
    ],
)
def test_the_gate_holds_these_orders(name, coefficients, fields, gradients, forces, divergence):
    orders = {q: order.observed for q, order in sosm.FAMILIES[name].orders(coefficients).items()}
    assert orders == {
        **dict.fromkeys(("mu", "p", "tau", "sigma", "v", "concentration"), fields),
        **dict.fromkeys(("grad_mu", "grad_p", "div_tau"), gradients),
        **dict.fromkeys(("v_species", "driving_force", "mass_average"), forces),
        **dict.fromkeys(("div_sigma", "theta_q"), divergence),
    }


def test_only_the_norm_of_the_papers_bound_is_proved():
    orders = sosm.FAMILIES["aw-cg1"].orders("dg0")
    assert {q for q, order in orders.items() if order.proved is None} == {
        "grad_mu",
        "grad_p",
        "div_tau",
        "concentration",
    }
    assert not any(order.proved for order in sosm.FAMILIES["afw2"].orders("dg0").values())


@settings(derandomize=True, deadline=None)
@given(
    st.sampled_from(["aw", "jm", "hz3", "hz4", "bdm1", "bdm2", "bdm3"]),
    st.tuples(st.integers(1, 5), st.integers(1, 5), st.integers(0, 5), st.integers(0, 5)),
    st.sampled_from(["dg0", "quadrature"]),
)
def test_any_family_has_consistent_orders_for_every_quantity(stress, degrees, coefficients):
    names = ("potential", "pressure", "velocity", "species_velocity")
    orders = sosm.Family(name="f", stress=stress, **dict(zip(names, degrees, strict=True))).orders(
        coefficients
    )
    assert set(orders) == set(QUANTITIES)
    assert coefficients == "dg0" or all(order.observed for order in orders.values())
    for order in orders.values():
        assert (order.proved or 0) <= (order.observed or 0) < (order.transient or 99)
