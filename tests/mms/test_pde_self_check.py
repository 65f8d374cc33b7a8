"""The self-check of a PDE passes a right derivation, and fails a wrong one."""

import re

import pytest
from hypothesis import given, settings, strategies as st

import mms
from mms._language._operators import Operators
from mms._symbolic._space import Space


def _expressions(kind, depth):
    forms = {
        "s": "div(v); dot(v, v); inner(T, T); tr(T); laplacian(s); sin(s); s/(2 + cos(s)); (T)[1][0]; "
        "diff(s, t); (s - s)",
        "v": "grad(s); div(T); dot(T, v); s*v; laplacian(v); curl(curl(v)); cross(curl(v), v); (v + v)",
        "T": "grad(v); outer(v, v); sym(T); dot(T, transpose(T)); s*I",
    }
    if not depth:
        return st.just({"s": "p", "v": "u", "T": "outer(u, grad(p))"}[kind])

    def filled(form):
        parts = (_expressions(operand, depth - 1) for operand in re.findall(r"\b[svT]\b", form))
        return st.builds(re.sub(r"\b[svT]\b", "{}", form).format, *parts)

    return st.sampled_from(forms[kind].split("; ")).flatmap(filled)


SPACES = [
    ({}, "x", ["sin(x + y*t)", "x*y^2"]),
    ({"dimension": 3}, "x", ["sin(x + y*t)", "x*y^2*z", "cos(z - x)"]),
    ({"coordinates": "axisymmetric"}, "r", ["r*sin(z + t)", "cos(r*z)"]),
    ({"coordinates": "axisymmetric"}, "r", ["r*sin(z + t)", "r^2*exp(z)", "cos(r*z)"]),
    ({"coordinates": "spherical", "dimension": 1}, "r^2", ["sin(r + r*t)"]),
]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from(SPACES), st.sampled_from("svT").flatmap(lambda kind: _expressions(kind, 2)))
def test_any_expression_of_the_right_shapes_passes_its_self_check(space, text):
    options, first, u = space
    fields = {"u": u, "p": f"u[{min(len(u) - 1, 1)}]*exp({first} - t)"}
    solution = mms.pde_solution(fields=fields, equations={"q": text}, **options)
    assert max(mms.self_check(solution).values()) < 1e-11


@pytest.mark.parametrize(
    ("owner", "name", "wrong"),
    [
        (Space, "slope", lambda right: lambda self, p, v, k: right(self, p, v, k) * (1 + 1e-7 * (k == 1))),
        (Operators, "grad", lambda right: lambda self, v: right(self, v).T),
        (Operators, "dot", lambda right: lambda self, a, b: right(self, b, a)),
        (Operators, "diff", lambda right: lambda self, v, detail: right(self, v, detail="z")),
    ],
)
def test_the_self_check_sees_a_mistake_in_the_calculus(monkeypatch, owner, name, wrong):
    monkeypatch.setattr(owner, name, wrong(getattr(owner, name)))
    solution = mms.pde_solution(
        coordinates="axisymmetric",
        fields={"u": SPACES[3][2]},
        equations={"momentum": "diff(u, t) + dot(grad(u), u)"},
    )
    with pytest.raises(mms.SelfCheckError, match=r"equations\.momentum"):
        mms.self_check(solution)


def test_si_units_and_exact_cancellation_raise_no_false_alarm():
    solution = mms.pde_solution(
        domain=[[0, 1e-6], [0, 1e-6]],
        end=1e-9,
        fields={
            "T": "300 + 1e-3*sin(2e6*x + 1e9*t)*cos(3e6*y)",
            "u": "curl(T)",
            "one": "sin(1e6*x)^2 + cos(1e6*x)^2",
        },
        equations={"a": "grad(div(u))", "b": "laplacian(one)", "c": "4e6*diff(T, t) - div(T*grad(T))"},
    )
    assert max(mms.self_check(solution).values()) < 1e-11
