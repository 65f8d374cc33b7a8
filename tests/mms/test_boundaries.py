"""The boundaries of a PDE: their normals, their data, their terms and their refusals."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import mms

ROBIN = "k*dot(grad(T), n) + alpha*T"


def plate(field="x^2 + 3*x*y + t", parameters=None, **wall):
    return mms.pde_solution(
        parameters={"k": 2, "alpha": 5} | (parameters or {}),
        fields={"T": field},
        equations={"heat": "-k*laplacian(T)"},
        boundaries={"wall": {"where": "x = 1", "condition": ROBIN} | wall},
    )


@pytest.mark.parametrize(
    ("where", "point", "normal"),
    [
        ("x = 0", [0, 0.3], [-1, 0]),
        ("x = 1", [1, 0.3], [1, 0]),
        ("y == 0", [0.3, 0], [0, -1]),
        ("x^2 + y^2 < 1", [0.6, 0.8], [0.6, 0.8]),
        ("1 ≥ x^2 + y^2", [0.6, 0.8], [0.6, 0.8]),
        ("x^2 + y^2 > 1", [0.6, 0.8], [-0.6, -0.8]),
    ],
)
def test_the_normal_points_out_of_the_region(where, point, normal):
    assert_allclose(plate(where=where, condition="n").boundary("wall", point), normal, atol=1e-14)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.floats(0.2, 0.9),
    st.floats(0, np.pi / 2, allow_subnormal=False),
    st.floats(0, 1, allow_subnormal=False),
)
def test_a_datum_is_the_condition_at_the_exact_fields(radius, angle, time):
    normal = np.array([np.cos(angle), np.sin(angle)])
    x, y = radius * normal
    expected = 2 * normal @ [2 * x + 3 * y, 3 * x] + 5 * (x**2 + 3 * x * y + time)
    solution = plate(where="x^2 + y^2 < R^2", parameters={"R": radius})
    assert_allclose(solution.boundary("wall", [x, y], time), expected)
    assert_allclose(solution.evaluate([x, y], time=time)["boundaries"]["wall"], expected)


def test_a_traction_on_a_cylinder_has_no_hoop_part():
    solution = mms.pde_solution(
        coordinates="axisymmetric",
        fields={"u": ["r*z", "r^2"]},
        equations={"q": "laplacian(u)"},
        boundaries={"mantle": {"where": "r = 1", "condition": "dot(grad(u), n)"}},
    )
    assert_allclose(solution.boundary("mantle", [1, 0.5]), [0.5, 2])


@pytest.mark.parametrize(("coordinates", "point"), [("spherical", [1.0]), ("axisymmetric", [1.0, 0.5])])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_list_of_conditions_is_no_vector_in_curved_coordinates(coordinates, point, count):
    solution = mms.pde_solution(
        coordinates=coordinates,
        dimension=len(point),
        fields={"T": "r^2"},
        equations={"heat": "laplacian(T)"},
        boundaries={"wall": {"where": "r = 1", "condition": [f"T + {k}" for k in range(count)]}},
    )
    assert solution.boundary("wall", [point]).tolist() == [[1 + k for k in range(count)]]
    assert solution.equations.residual_shapes["wall"] == (count,)
    mms.self_check(solution)


def test_a_condition_has_terms():
    terms = [term.name for term in plate().terms if term.equation == "wall"]
    assert {"k*dot(grad(T), n)", "alpha*T", "alpha", "datum"} <= set(terms)


def test_a_wall_that_takes_no_datum_must_suit_the_fields():
    assert plate("sin(pi*x)*y", condition="T", zero=True).boundaries[0].zero
    with pytest.raises(mms.InputError, match=r"boundaries\.wall: zero = true, but .* 'T'"):
        plate("sin(3*x)*y", condition="T", zero=True)


def test_a_parameter_may_still_be_called_n():
    assert plate(parameters={"n": 4}, condition="n*T").boundary("wall", [1, 0]) == 4


def test_a_solution_without_boundaries_has_no_such_group():
    solution = mms.pde_solution(fields={"T": "x*y"}, equations={"heat": "T"})
    assert "boundaries" not in solution.evaluate([0, 0])
    with pytest.raises(mms.InputError, match="states no boundaries"):
        solution.boundary("wall", [0, 0])


@pytest.mark.parametrize(
    ("wall", "message"),
    [
        ({"where": "left"}, "must be a side"),
        ({"where": "x + y = 1"}, "must be a side"),
        ({"where": "0 < x < 1"}, "must be a side"),
        ({"where": 3}, "must be a side"),
        ({"where": "x = 0.5"}, "is no side of the domain"),
        ({"where": "x^2 + y^2 < 9"}, "does not meet the domain"),
        ({"where": "x < t"}, "of the coordinates alone"),
        ({"condition": "T + q"}, r"boundaries\.wall.*q"),
        ({"zero": "yes"}, "true or false"),
        ({"kind": "Robin"}, "unknown key 'kind'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(wall, message):
    with pytest.raises(mms.InputError, match=message):
        plate(**wall)


def test_the_normal_is_refused_outside_a_condition():
    with pytest.raises(mms.InputError, match="only in the condition of a boundary"):
        mms.pde_solution(fields={"T": "x"}, equations={"heat": "dot(grad(T), n)"})


def test_a_shift_moves_one_datum_to_first_order_and_nothing_else():
    right = plate()
    late, beside = right.with_shift("wall", 2, 0.1), right.with_shift("wall", 1, 0.1)
    assert_allclose(late.boundary("wall", [1, 0.2], 0.3), right.boundary("wall", [1, 0.2], 0.4))
    assert_allclose(beside.boundary("wall", [1, 0.2]), right.boundary("wall", [1, 0.3]))
    assert late.value("T", [1, 0.2]) == right.value("T", [1, 0.2])
