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


@pytest.mark.parametrize(
    ("relation", "expected"), [("<", [1, 2, 2]), ("<=", [1, 1, 2]), (">", [2, 2, 1]), (">=", [2, 1, 1])]
)
def test_each_relation_chooses_its_value_at_the_switch_too(relation, expected):
    solution = mms.pde_solution(dimension=1, fields={"u": 1}, equations={"q": f"if(x {relation} 0.5, u, 2)"})
    assert solution.source("q", [0.25, 0.5, 0.75]).tolist() == expected


def test_a_value_must_be_smooth_only_where_it_is_chosen():
    keys = {"dimension": 1, "domain": [[0, 1]], "fields": {"u": "x"}}
    assert mms.pde_solution(equations={"q": "if(x > 0.2, 1/x, u)"}, **keys).source("q", 0.0) == 0
    with pytest.raises(mms.InputError, match="not smooth"):
        mms.pde_solution(equations={"q": "if(x < 0.2, 1/x, u)"}, **keys)


def test_a_value_by_region_has_its_limit_at_the_centre():
    solution = mms.pde_solution(
        dimension=1,
        coordinates="spherical",
        fields={"T": "if(r < 0.5, cos(r), 1/r)"},
        equations={"heat": "laplacian(T)"},
        boundaries={"shell": {"where": "r < 0.5", "condition": "jump(T)"}},
    )
    assert solution.source("heat", [0, 0.75]) == pytest.approx([-3, 0])


def test_the_values_of_an_if_are_terms_and_its_condition_has_none():
    solution = mms.pde_solution(
        dimension=1,
        parameters={"L": 0.5},
        fields={"u": "x^2"},
        definitions={"depth": "x - L"},
        equations={"q": "if(depth < 0, 2*u, 3*u)"},
    )
    assert [term.name for term in solution.terms] == ["if(depth < 0, 2*u, 3*u)", "2*u", "3*u", "source"]


def test_a_jump_in_time_is_refused_only_by_a_derivative_in_time():
    keys = {"dimension": 1, "fields": {"u": "if(t < 0.5, x, 2*x)"}}
    assert mms.pde_solution(equations={"q": "diff(u, x)"}, **keys).source("q", 0.3, 0.7) == 2
    with pytest.raises(mms.InputError, match="differentiates a value that jumps"):
        mms.pde_solution(equations={"q": "diff(u, t)"}, **keys)
