"""The changes that probes make to a solution's data, and what is known of each term."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import mms

POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (7, 2))


def solution(equation, **keys):
    return mms.pde_solution(fields={"T": "2 + x^3*y^2 + t"}, equations={"q": equation}, **keys)


@pytest.mark.parametrize(
    ("equation", "directions", "fluxes"),
    [
        ("laplacian(T)", ("x", "y"), ("T",)),
        ("dot(slanted, grad(T))", ("x", "y"), ()),
        ("dot(level, grad(T))", (), ()),
        ("grad(T)[0]", (), ()),
        ("diff(T, x, 2)", (), ("T",)),
        ("diff(T^3, t, 2)", (), ()),
    ],
)
def test_a_term_knows_its_directions_and_its_fluxes(equation, directions, fluxes):
    term = solution(equation, parameters={"slanted": [1, 2], "level": [1, 0]}).terms[0]
    assert (term.directions, term.fluxes) == (directions, fluxes)


@settings(derandomize=True, deadline=None, max_examples=5)
@given(st.integers(-3, 3), st.integers(-3, 3))
def test_a_factor_in_one_direction_changes_only_that_part(along_x, along_y):
    changed = solution("laplacian(T)").with_factor(0, along_x, "x").with_factor(0, along_y, "y")
    x, y = POINTS.T
    assert_allclose(changed.source("q", POINTS), along_x * 6 * x * y**2 + along_y * 2 * x**3, atol=1e-14)


def test_a_direction_that_the_term_lacks_is_refused():
    with pytest.raises(mms.InputError, match="direction must be one of"):
        solution("laplacian(T)").with_factor(0, 2, "z")


def test_a_factor_on_a_gradient_changes_nothing_else():
    plain = solution("laplacian(T)")
    changed = plain.with_gradient_factor("T", 3)
    assert_allclose(changed.gradient("T", POINTS), 3 * plain.gradient("T", POINTS))
    assert_allclose(changed.source("q", POINTS), plain.source("q", POINTS))


@pytest.mark.parametrize(
    ("plain", "field", "equation"),
    [(solution("laplacian(T)"), "T", "q"), (mms.general_solution(2), "concentration", "continuity")],
)
def test_a_bump_leaves_the_boundary_and_the_sources(plain, field, equation):
    bent, sides = plain.with_bump([field]), [[0, 0.3], [1, 0.3], [0.3, 0], [0.3, 1]]
    assert_allclose(bent.value(field, [[0.5, 0.5]]), 1.1 * plain.value(field, [[0.5, 0.5]]))
    assert_allclose(bent.value(field, sides), plain.value(field, sides))
    assert_allclose(bent.source(equation, POINTS), plain.source(equation, POINTS))
    assert mms.export(bent, "c") != mms.export(plain, "c")


def test_a_bump_grows_from_nothing_at_time_zero():
    plain = solution("diff(T, t)")
    bent, middle = plain.with_bump(["T"], end=2), [[0.5, 0.5]]
    assert_allclose([bent.value("T", middle, t) / plain.value("T", middle, t) for t in (0, 2)], [[1], [1.1]])


def test_a_parameter_is_unused_if_no_field_or_equation_depends_on_it():
    parameters, definitions = {"a": 1, "k": "2*a", "alpha": 3, "beta": 4}, {"wall": "alpha*T"}
    assert solution("k*T", parameters=parameters, definitions=definitions).unused_parameters == (
        "alpha",
        "beta",
    )
