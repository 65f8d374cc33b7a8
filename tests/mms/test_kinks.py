"""Functions such as abs, and roots, are refused only where they are differentiated at a kink."""

import pickle
import re

import pytest
from numpy.testing import assert_allclose

import mms


def line(u, q, **more):
    return mms.pde_solution(dimension=1, fields={"u": u}, equations={"q": q}, **more)


@pytest.mark.parametrize("domain", [None, [[0, 1]]])
@pytest.mark.parametrize("kink", ["abs(u)", "sign(u)", "max(u, 0)", "min(2*u, u)"])
def test_a_kink_in_the_domain_is_refused_only_where_it_is_differentiated(kink, domain):
    more = {"definitions": {"k": f"1 + {kink}"}, "domain": domain}
    with pytest.raises(
        mms.InputError, match=rf"equations.q .* differentiates '{re.escape(kink)}'.* \(0.3137, "
    ):
        line("x - 0.3137", "div(k*grad(u))", **more)
    for u, q in [("x - 0.3137", "k*laplacian(u^3) + diff(k*t, t)"), ("x + 0.3137", "div(k*grad(u^3))")]:
        solution = line(u, q, **more)
        assert max(mms.self_check(solution).values()) < 1e-12 and not mms.weaknesses(solution)


@pytest.mark.parametrize(
    "speed", ["sqrt(dot(u, u))", "(u[0]^2 + u[1]^2)^0.25", "sqrt(2*inner(grad(u), grad(u)))"]
)
def test_the_root_of_a_square_may_vanish_unless_it_is_differentiated(speed):
    arguments = {"fields": {"u": ["(x - 0.3)^2", "(x - 0.3)*(y - 0.4)"]}, "domain": [[0, 1], [0, 1]]}
    solution = mms.pde_solution(equations={"q": f"{speed}*u - laplacian(u)"}, **arguments)
    assert_allclose(solution.source("q", [0.3, 0.4]), [-2, 0])
    assert max(mms.self_check(solution).values()) < 1e-12 and not mms.weaknesses(solution)
    with pytest.raises(mms.InputError, match=r"differentiates .* its base must be positive"):
        mms.pde_solution(equations={"q": f"div({speed}*u)"}, **arguments)


def test_a_field_with_a_kink_has_no_gradient():
    fields = {"k": "1 + abs(y - 0.5)", "m": "2*k", "u": "sin(x)"}
    solution = mms.pde_solution(fields=fields, equations={"q": "div(m*grad(u))"})
    for version in (solution, pickle.loads(pickle.dumps(solution.with_factor(0, 2)))):
        assert list(version.gradient_shapes) == ["u"] and "gradients.k" not in mms.expression_names(version)
    assert [text[:19] for text in mms.weaknesses(solution)] == ["fields.k has a kink", "fields.m has a kink"]
    assert max(mms.self_check(solution).values()) < 1e-12
    with pytest.raises(mms.InputError, match="has a kink"):
        solution.gradient("k", [0, 0])
