"""Values by region, and the conditions between regions."""

import pytest

import mms

JOINT = {"where": "x < 0.5", "condition": ["jump(T)", "jump(dot(flux, n))"]}


def layers(field, **boundaries):
    return mms.pde_solution(
        dimension=1,
        fields={"T": field},
        definitions={"flux": "-if(x < 0.5, 1, 4)*grad(T)"},
        equations={"heat": "div(flux)"},
        boundaries=boundaries,
    )


def test_each_region_has_its_source_and_the_interface_its_jumps():
    solution = layers("if(x < 0.5, x^2, 3*x^2)", joint=JOINT)
    assert solution.source("heat", [0.25, 0.75]).tolist() == [-2, -24]
    assert solution.boundary("joint", [0.5])[0] == pytest.approx([0.5, -11])
    mms.self_check(solution)


def test_a_jump_follows_the_normal():
    solution = layers("if(x < 0.5, x^2, 3*x^2)", joint=JOINT | {"where": "x > 0.5"})
    assert solution.boundary("joint", [0.5])[0] == pytest.approx([-0.5, -11])


def test_a_chosen_field_keeps_its_value_and_its_flux():
    solution = layers("auto", joint=JOINT | {"zero": True})
    beside = [0.5 - 1e-9, 0.5 + 1e-9]
    (left, right), (steep, flat) = solution.value("T", beside), solution.gradient("T", beside)
    assert left == pytest.approx(right)
    assert steep == pytest.approx(4 * flat)
    assert abs(steep) > 0.1


def test_a_smooth_field_misses_the_condition_on_the_flux():
    with pytest.raises(mms.InputError, match=r"boundaries\.joint.*jump"):
        layers("sin(x)", joint=JOINT | {"zero": True})


def test_a_derivative_across_an_interface_that_is_not_stated_is_refused():
    with pytest.raises(mms.InputError, match="State the interface"):
        layers("sin(x)")


def test_a_jump_at_a_side_is_refused():
    with pytest.raises(mms.InputError, match="is a side"):
        layers("sin(x)", joint=JOINT | {"where": "x = 1"})
