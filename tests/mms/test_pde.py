"""Solutions of any PDE, against SymPy's own derivatives and the textbook's formulas."""

import pickle
import re

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import mms
from mms._language._operators import Operators
from mms._symbolic._space import Space

x, y, z, r, t = sp.symbols("x y z r t")
FLOW = {
    "parameters": {"nu": 0.1},
    "fields": {"u": ["sin(x)*cos(y)*exp(-t)", "x*y^2"], "p": "cos(x + 2*y)"},
    "definitions": {"sigma": "2*nu*sym(grad(u)) - p*I"},
    "equations": {"momentum": "diff(u, t) + dot(grad(u), u) - div(sigma)", "mass": "div(u)"},
}


def flow(**tables):
    return mms.pde_solution(**{**FLOW, **{name: FLOW.get(name, {}) | new for name, new in tables.items()}})


def at(expression, **point):
    return np.array(sp.Array(expression).subs(point).tolist(), dtype=float)


def test_navier_stokes_with_its_boundary_data():
    u, p = sp.Matrix([sp.sin(x) * sp.cos(y) * sp.exp(-t), x * y**2]), sp.cos(x + 2 * y)
    G = u.jacobian([x, y])
    sigma = (G + G.T) / 10 - p * sp.eye(2)
    momentum = u.diff(t) + G * u - sigma[:, 0].diff(x) - sigma[:, 1].diff(y)
    solution, point = pickle.loads(pickle.dumps(flow())), {"x": 0.3, "y": 1.7, "t": 0.4}
    assert_allclose(solution.source("momentum", [0.3, 1.7], 0.4), at(list(momentum), **point), rtol=1e-13)
    assert_allclose(solution.gradient("u", [0.3, 1.7], 0.4), at(G, **point), rtol=1e-13)
    assert_allclose(solution.value("sigma", [0.3, 1.7], 0.4), at(sigma, **point), rtol=1e-13)
    assert solution.value("sigma", np.ones((5, 4, 2)), np.arange(4)).shape == (5, 4, 2, 2)
    assert solution.parameters == {"nu": 0.1} and not mms.weaknesses(solution)


@pytest.mark.parametrize("swirl", [False, True])
def test_axisymmetric_flow_has_the_textbooks_hoop_terms(swirl):
    a, b, c = r * sp.cos(r * z), int(swirl) * r * sp.exp(z - r**2), sp.sin(z + r**2)

    def laplacian(f):
        return (r * f.diff(r)).diff(r) / r + f.diff(z, 2)

    def carried(f):
        return a * f.diff(r) + c * f.diff(z)

    expected = [
        carried(a) - b**2 / r - laplacian(a) + a / r**2,
        carried(b) + a * b / r - laplacian(b) + b / r**2,
        carried(c) - laplacian(c),
    ]
    curl = [-b.diff(z), a.diff(z) - c.diff(r), (r * b).diff(r) / r]
    kept = slice(None, None, 1 if swirl else 2)
    solution = mms.pde_solution(
        coordinates="axisymmetric",
        fields={"u": [str(f) for f in (a, b, c)[kept]]},
        definitions={"hoop": "grad(u)[1][1]", "axial": f"u[{1 + swirl}]", "w": "curl(u)"},
        equations={"momentum": "dot(grad(u), u) - laplacian(u)", "mass": "div(u)"},
    )
    found, point = solution.evaluate([0.7, 0.2]), {"r": 0.7, "z": 0.2}
    assert_allclose(found["sources"]["momentum"], at(expected[kept], **point), rtol=1e-13)
    scalars = [found["sources"]["mass"], found["definitions"]["hoop"], found["definitions"]["axial"]]
    assert_allclose(scalars, at([(r * a).diff(r) / r + c.diff(z), a / r, c], **point), rtol=1e-13)
    assert_allclose(found["definitions"]["w"], at(curl, **point)[slice(None) if swirl else 1], rtol=1e-13)
    on_axis = at([sp.expand(f) for f in expected[kept]], r=0, z=0.2)
    assert_allclose(solution.source("momentum", [0, 0.2]), on_axis, atol=1e-11)
    assert max(mms.self_check(solution).values()) < 1e-12


def test_a_pole_on_the_axis_is_refused():
    solution = mms.pde_solution(
        coordinates="axisymmetric", fields={"T": "r"}, equations={"q": "laplacian(T)"}
    )
    with pytest.raises(mms.InputError, match=r"sources.q is not finite at \(r, z, t\) = \(0, 1, 0\)"):
        solution.source("q", [0, 1])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("div(A)", [2, 8]),
        ("dot(A, b)", [11, 44]),
        ("dot(b, A)", [19, 38]),
        ("outer(b, A[0])", [[3, 6], [4, 8]]),
        ("inner(A, transpose(A))", 1 + 2 * 2 * 4 + 64),
        ("tr(A) + A[0, 1]", 11),
        ("cross(b, A[0])", 2),
        ("curl(x*y^2)", [4, -4]),
        ("curl(A[1])", 8 - 4),
        ("diff(x^3*y^2, x, 2, y) + diff(x*y, x, y)", 25),
        ("(x - 2)^n + (-y)^n", 5),
        ("COS(Pi*x) + E + e + T + t", 110),
    ],
)
def test_operators_follow_ufl(text, expected):
    solution = mms.pde_solution(
        parameters={"n": "1 + 1", "e": 1, "E": 10, "T": 100},
        fields={"A": [["x", "y"], ["x*y^2", "4*x*y"]], "b": [3, 4]},
        equations={"q": text},
    )
    assert_allclose(solution.source("q", [1, 2]), expected)
    assert max(mms.self_check(solution).values()) < 1e-12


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
        parts = (_expressions(each, depth - 1) for each in re.findall(r"\b[svT]\b", form))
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


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"fields": {"u": ["sin(x)*y", "x*y^2"]}}, ["equations.momentum: the term 'diff(u, t)' vanishes"]),
        ({"fields": {"p": 3}}, ["the term 'p*I' of definitions.sigma vanishes"]),
        ({"parameters": {"nu": 1e-7}}, ["the term '2*nu*sym(grad(u))' of definitions.sigma is only 2e-07"]),
        ({"equations": {"q": "-nu*laplacian(exp(x)*sin(y))"}}, ["equations.q: the term '-nu*laplacian("]),
        ({"equations": {"q": "div((1 + 1e-5*p)*grad(p))"}}, ["the term '1e-5*p' is only"]),
        (
            {"equations": {"q": "diff(p, t) + laplacian(x)"}},
            ["'diff(p, t)' vanishes", "'laplacian(x)' vanishes"],
        ),
        ({"fields": {"p": "log(x)"}}, ["fields.p is not smooth on the domain"]),
        ({"fields": {"u": "curl(sin(x + t)*cos(2*y)*y)"}}, []),
        ({"equations": {"q": "diff(exp(-t)*sin(x), t) - laplacian(exp(-t)*sin(x))"}}, []),
    ],
)
def test_a_term_that_verifies_nothing_is_named(tables, expected):
    found = mms.weaknesses(flow(**tables))
    assert len(found) == len(expected) and all(
        part in text for part, text in zip(expected, found, strict=True)
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"equations": {"q": "1 + (p + u)"}},
            r"equations.q: shape mismatch: 'p \+ u' has a scalar and a vector of 2",
        ),
        ({"equations": {"q": "u*u"}}, "use dot, inner or outer"),
        ({"equations": {"q": "div(p)"}}, r"'div\(p\)' has a scalar"),
        ({"equations": {"q": "max(u, grad(u))"}}, "max acts on each component"),
        ({"equations": {"q": "grad(u)/u"}}, "needs scalars or equal shapes"),
        ({"equations": {"q": "u[2]"}}, r"'u\[2\]' has a vector of 2, but there is no such entry"),
        ({"equations": {"q": "u[-1]"}}, "an index is a whole number"),
        ({"equations": {"q": "u[0"}}, "']' is missing"),
        ({"equations": {"q": "dot(u)"}}, "two arguments"),
        ({"equations": {"q": "diff(p, nu)"}}, "variables among x, y, t"),
        ({"equations": {"q": "p + mu"}}, r"equations.q: unknown name 'mu'.*character 5"),
        ({"equations": {"q": "T"}}, "unknown name 'T': names keep their letter case"),
        ({"equations": {"q": "P"}}, "did you mean p"),
        ({"equations": {"q": "z"}}, "the coordinates are x, y"),
        ({"equations": {"q": "mass"}}, "unknown name 'mass'"),
        ({"equations": {"q": "__import__('os')"}}, "unknown name '__import__'"),
        ({"equations": {"*/": "p"}}, "with letters, digits"),
        ({"fields": {"p": "sigma[0][0]"}}, "fields.p needs definitions.sigma, which uses fields.p"),
        ({"fields": {"u": "p"}}, "fields.p comes later"),
        ({"fields": {"p": "p"}}, "cannot use itself"),
        ({"fields": {"u": ["x", ["y"]]}}, "fields.u: shape mismatch"),
        (
            {"fields": {"u": ["x", "floor(y)"]}},
            r"fields.u\[1\]: unknown name 'floor'; write a value by region",
        ),
        ({"fields": {"div": "x"}}, "fields.div: this name would hide the operator div"),
        ({"fields": {"nu": "x"}}, "would hide parameters.nu"),
        ({"fields": {"a b": "x"}}, "no digit first"),
        ({"parameters": {"t": 1}}, "would hide the time"),
        ({"parameters": {"I": 1}}, "would hide the identity"),
        ({"parameters": {"k": "x"}}, "a parameter is one constant"),
        ({"equations": {"q": "laplacian(" * 5 + "p" + ")" * 5}}, "maximum of 8"),
        ({"equations": {"q": "diff(p, x, 99999999999)"}}, "from 1 to 8"),
        ({"equations": {"q": "grad(grad(grad(sigma)))"}}, "maximum is 4 indices"),
        ({"fields": {f"f{k}": 1 for k in range(200)}}, "maximum is 200"),
        ({"fields": {f"f{k}": "x+" * 900 + "x" for k in range(9)}}, "maximum of 5000"),
    ],
)
def test_a_refusal_points_to_the_place(tables, message):
    with pytest.raises(mms.InputError, match=message):
        flow(**tables)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fields": {"u": ["r", "z"], "v": ["r", 0, "z"]}}, "fields.u: it has 2 entries"),
        ({"fields": {"u": [["r", 0], [0, "z"]]}}, "tensors are 3 by 3"),
        ({"fields": {"u": "grad(grad(r^2))[1]"}}, "has a θ component"),
        ({"dimension": 3}, "dimension must be 2"),
        ({"domain": [[-1, 1], [0, 1]]}, "r cannot be negative"),
        ({"domain": [[1, 2], [0, 1]], "fields": {"u": "1/(r - 1.37)"}}, r"not smooth.*\(1.37, "),
    ],
)
def test_an_axisymmetric_refusal(options, message):
    arguments = {"coordinates": "axisymmetric", "fields": {"u": "r"}, "equations": {"q": "u"}}
    with pytest.raises(mms.InputError, match=message):
        mms.pde_solution(**arguments | options)


WORDS = [
    "u",
    "p",
    "sigma",
    "x",
    "t",
    "I",
    "2",
    "0",
    "grad(",
    "div(",
    "curl(",
    "dot(",
    "cross(",
    "diff(",
    *"()[]+-*/^,",
]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=7).map(" ".join))
def test_any_text_is_either_derived_or_refused(text):
    try:
        solution = mms.pde_solution(
            fields={"u": ["x", "y"], "p": "1 + x", "sigma": "I"}, equations={"q": text}
        )
    except mms.InputError as error:
        assert str(error).startswith("equations.q")
    else:
        assert max(mms.self_check(solution).values()) < 1e-11


def test_inertia_adds_the_flux_of_momentum_to_a_mixtures_body_force():
    fields = {"concentrations": ["1 + x*y", "2 + sin(x)"], "velocity": ["cos(y)", "x*y"]}
    mixture = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
    plain, moving = (
        mms.custom_solution(mixture, mms.IdealGas(), **fields, inertia=on) for on in (False, True)
    )
    rho, v = 1 + x * y + 2.5 * (2 + sp.sin(x)), (sp.cos(y), x * y)
    added = [((rho * each * v[0]).diff(x) + (rho * each * v[1]).diff(y)) / rho for each in v]
    forces = [each.evaluate([[0.3, 0.8]], ["body_force"])["body_force"][0] for each in (plain, moving)]
    assert_allclose(forces[1] - forces[0], at(added, x=0.3, y=0.8), rtol=1e-12)
    assert mms.self_check(moving)["stokes"] < 1e-13
    assert "- div(rho v v) = -rho f" in mms.export(moving, "c")
