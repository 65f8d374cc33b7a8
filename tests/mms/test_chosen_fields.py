"""Fields that are "auto" exercise every term, and meet what the statement asks of them."""

import numpy as np
import pytest

import mms

POINTS = np.random.default_rng(0).random((200, 2))
SIDES = ("x = 0", "x = 1", "y = 0", "y = 1")
HEAT = {"fields": {"T": "auto"}, "equations": {"heat": "diff(T, t) - laplacian(T)"}}


def zero_on(condition, *places):
    return {
        f"wall {k}": {"where": where, "condition": condition, "zero": True} for k, where in enumerate(places)
    }


@pytest.mark.parametrize("seed", range(8))
def test_every_direction_of_every_term_is_exercised_within_the_range(seed):
    solution = mms.pde_solution(**HEAT | {"fields": {"T": {"range": [300, 350]}}}, seed=seed)
    assert not mms.weaknesses(solution)
    values = solution.value("T", POINTS, POINTS[::-1, 0])
    assert 300 < values.min() < values.max() < 350
    assert np.ptp(values) > 10
    wanted = [mms.Derivative("T", (), orders) for orders in ((2, 0, 0), (0, 2, 0), (0, 0, 1))]
    parts = solution.derivatives(wanted, POINTS, POINTS[::-1, 0])
    assert np.linalg.cond(parts / np.linalg.norm(parts, axis=0)) < 30


def test_a_seed_gives_the_same_formulas_and_another_gives_others():
    first, again, other = (mms.pde_solution(**HEAT, seed=seed).formulas for seed in (1, 1, 2))
    assert first == again != other


def test_a_flow_between_walls_without_slip_has_no_divergence():
    solution = mms.pde_solution(
        fields={"u": {"divergence_free": True}, "p": "auto"},
        equations={"momentum": "grad(p) - laplacian(u)", "mass": "div(u)"},
        boundaries=zero_on("u", *SIDES),
    )
    assert np.abs(solution.source("mass", POINTS)).max() < 1e-12
    assert np.abs(solution.value("u", POINTS * [1, 0])).max() < 1e-12
    assert solution.value("u", POINTS).max() > 0.1


@pytest.mark.parametrize(
    "condition", ["dot(grad(T), n)", "dot(grad(T), n) + 2*T", "dot(grad(T), n) + T^4 - 1"]
)
def test_a_flux_condition_is_met_on_its_wall_alone(condition):
    solution = mms.pde_solution(
        **HEAT | {"equations": {"e": "laplacian(T)"}}, boundaries=zero_on(condition, "x = 1")
    )
    assert np.abs(solution.boundary("wall 0", POINTS * [0, 1] + [1, 0])).max() < 1e-10
    assert np.abs(solution.boundary("wall 0", POINTS)).max() > 0.1


def test_an_insulated_disc_has_no_flux_through_its_rim():
    solution = mms.pde_solution(
        **HEAT, domain=[[-1, 1]] * 2, boundaries=zero_on("dot(grad(T), n)", "x^2 + y^2 < 1")
    )
    rim = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)
    assert np.abs(np.sum(solution.gradient("T", rim, 0.3) * rim, axis=1)).max() < 1e-9


def test_a_periodic_field_repeats_along_that_coordinate_alone():
    solution = mms.pde_solution(**HEAT, periodic=["x"], domain=[[1, 4], [0, 1]])
    assert solution.value("T", POINTS + np.array([3, 0])) == pytest.approx(solution.value("T", POINTS))
    assert solution.value("T", POINTS + np.array([0, 1])) != pytest.approx(solution.value("T", POINTS))


def test_a_condition_that_cannot_be_met_is_quoted():
    walls = zero_on("T", "x = 0") | {"hot": {"where": "x = 0", "condition": "T - 1", "zero": True}}
    with pytest.raises(mms.InputError, match="T - 1"):
        mms.pde_solution(**HEAT, boundaries=walls)


def test_a_value_of_the_users_that_is_named_auto_keeps_its_meaning():
    solution = mms.pde_solution(parameters={"auto": 3}, fields={"T": "auto"}, equations={"e": "T*x"})
    assert solution.value("T", [[0.2, 0.7]]).tolist() == [3]


def test_only_the_solution_of_an_ode_needs_no_points():
    ode = mms.pde_solution(fields={"u": "auto"}, equations={"e": "diff(u, t) + u"})
    assert ode.value("u", time=[0.1, 0.2]) == pytest.approx(ode.value("u", POINTS[:2], [0.1, 0.2]))
    with pytest.raises(mms.InputError, match="needs points"):
        mms.pde_solution(**HEAT).value("T", time=0.1)


@pytest.mark.parametrize(
    ("keys", "shape"),
    [({"dimension": 3}, 3), ({"coordinates": "axisymmetric"}, 2), ({"coordinates": "axisymmetric"}, 3)],
)
def test_a_flow_in_space_or_around_an_axis_has_no_divergence_and_no_pole(keys, shape):
    fields = {"u": {"divergence_free": True, "shape": shape}}
    solution = mms.pde_solution(fields=fields, equations={"flow": "laplacian(u)", "mass": "div(u)"}, **keys)
    points = np.random.default_rng(0).random((20, solution.dimension))
    points[0, 0] = 0
    assert np.abs(solution.source("mass", points)).max() < 1e-12
    assert np.abs(solution.source("flow", points)).max(axis=0).min() > 0.1


def test_a_complex_field_meets_an_absorbing_condition_on_a_sphere():
    solution = mms.pde_solution(
        dimension=1,
        coordinates="spherical",
        fields={"u": "auto"},
        equations={"wave": "laplacian(u) + 4*u"},
        boundaries=zero_on("dot(grad(u), n) - 2j*u", "r = 1"),
    )
    assert solution.gradient("u", 1.0) == pytest.approx(2j * solution.value("u", 1.0))
    assert abs(solution.value("u", 1.0)) > 0.01 and not mms.weaknesses(solution)


def test_a_field_is_a_vector_if_the_equations_need_one():
    solution = mms.pde_solution(fields={"p": "auto", "u": "auto"}, equations={"darcy": "u + grad(p)"})
    assert solution.shapes == {"p": (), "u": (2,)}


@pytest.mark.parametrize(
    ("wish", "more", "message"),
    [
        ({"range": [2, 1]}, {}, "must be a pair"),
        ({"divergence_free": "yes"}, {}, "true or false"),
        ({"divergence_free": True, "shape": "scalar"}, {}, "needs a vector"),
        ({"shape": "tensor"}, {"coordinates": "axisymmetric"}, "formulas yourself"),
        ("auto", {"equations": {"e": "tr(T)"}}, "Give a field its shape"),
        (
            {"range": [1, 2]},
            {"boundaries": zero_on("T", "x = 0")},
            r"keeps to \[1.0, 2.0\] and makes 'T' zero",
        ),
    ],
)
def test_a_wish_that_cannot_be_granted_is_refused(wish, more, message):
    with pytest.raises(mms.InputError, match=message):
        mms.pde_solution(**HEAT | {"fields": {"T": wish}} | more)
