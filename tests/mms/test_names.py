"""What a user's names mean in fields, definitions and the domain."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mms


def line(u, q, **more):
    return mms.pde_solution(dimension=1, fields={"u": u}, equations={"q": q}, **more)


def test_a_name_may_be_that_of_a_special_function():
    solution = mms.pde_solution(
        dimension=1,
        parameters={"max": 3, "Sign": -1},
        fields={"erf": "max*x", "abs": "Sign*erf"},
        equations={"q": "max(erf, max) + abs (abs) + erf(0)"},
    )
    assert_allclose(solution.source("q", [0.5, 2]), [4.5, 12])
    assert max(mms.self_check(solution).values()) < 1e-12


def test_a_factor_changes_neither_a_field_that_uses_a_definition_nor_an_order():
    solution = mms.pde_solution(
        dimension=1,
        parameters={"a": 2, "n": 1},
        fields={"w": "1 + x", "u": "sin(k)", "v": "s"},
        definitions={"s": "a*x + w", "k": "1 + s^2", "m": "n + 1"},
        equations={"q": "k*u + besselj(m, v)"},
    )
    assert {"a", "a*x", "s^2"} <= {term.name for term in solution.terms} and len(solution.terms) == 8
    before = solution.evaluate([0.3])
    assert before["fields"]["u"] == pytest.approx(np.sin(1 + 1.9**2))
    for index in range(len(solution.terms)):
        after = solution.with_factor(index, 1.5).evaluate([0.3])
        assert after["sources"]["q"] != pytest.approx(before["sources"]["q"])
        for group in ("fields", "gradients"):
            assert_allclose(list(after[group].values()), list(before[group].values()), rtol=1e-14)
    assert max(mms.self_check(solution).values()) < 1e-12


def test_pi_in_a_field_is_not_a_later_definition():
    assert line("Pi*x", "Pi", definitions={"Pi": 2}).value("u", 1.0) == np.pi


def test_a_domain_may_use_parameters():
    assert line("x", "u", parameters={"L": 3}, domain=[["-L", "L*pi"]]).domain.tolist() == [[-3, 3 * np.pi]]
    with pytest.raises(mms.InputError, match=r"domain\[0\]: unknown name 'x'"):
        line("x", "u", domain=[[0, "x"]])
