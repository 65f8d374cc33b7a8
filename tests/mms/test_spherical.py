"""Spherical coordinates, and the limits at r = 0."""

import math

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import mms
from mms._symbolic._series import LaurentSeries

r, t = sp.symbols("r t")


def sphere(fields, equations, **more):
    return mms.pde_solution(dimension=1, coordinates="spherical", fields=fields, equations=equations, **more)


BALL = sphere(
    {"T": "exp(-t)*cos(pi*r) + 2", "u": ["sin(r)*(1 + t)"]},
    {"heat": "diff(T, t) + dot(u, grad(T)) - div(k*T*grad(T))", "balance": "-div(sigma)"},
    parameters={"k": 0.3},
    definitions={"sigma": "2*sym(grad(u)) + 0.7*div(u)*I"},
)


@pytest.mark.parametrize("radius", [0.3, 0])
def test_heat_and_elasticity_in_a_ball_have_the_textbooks_terms(radius):
    T, u = sp.exp(-t) * sp.cos(sp.pi * r) + 2, sp.sin(r) * (1 + t)
    dilation = (r**2 * u).diff(r) / r**2
    expected = [
        T.diff(t) + u * T.diff(r) - (r**2 * T * T.diff(r) * 3 / 10).diff(r) / r**2,
        -dilation.diff(r) * 27 / 10,
        *sp.diag(u.diff(r), u / r, u / r),
    ]
    found = [BALL.source(name, radius, 0.5) for name in ("heat", "balance")] + [
        BALL.gradient("u", radius, 0.5)
    ]
    wanted = [float(sp.limit(value.subs(t, sp.S.Half), r, radius)) for value in expected]
    assert_allclose(np.concatenate([array.ravel() for array in found]), wanted, rtol=1e-13, atol=1e-15)


def test_a_ball_passes_its_checks():
    assert (BALL.coordinates, BALL.axisymmetric, BALL.gradient_shapes) == (
        "spherical",
        False,
        {"T": (1,), "u": (3, 3)},
    )
    for points in (None, [[0.0]], [[0.0], [0.4]]):
        residuals = mms.self_check(BALL, points=points)
        assert max(residuals.values()) < 1e-12 and "sources.heat on the axis" in residuals
    assert not mms.weaknesses(BALL)


def test_a_factor_reaches_the_centre():
    changed = BALL.with_factor([term.name for term in BALL.terms].index("k"), 2)
    assert changed.source("heat", 0.0) == pytest.approx(-1 + 0.6 * 3 * 3 * math.pi**2)


@pytest.mark.parametrize(
    "text",
    [
        "sin(2*r)/r",
        "r/tanh(r)",
        "exp(sin(r)/r)",
        "cos(pi*(r + 1)) + 0.1*(r + 3)^2 - 0.6*r",
        "sqrt(1 + (1 - cos(r))/r^2)",
        "log(2 + r^2)*atan(r)^2/r^2",
    ],
)
def test_the_limit_of_a_field_that_divides_by_r(text):
    solution = sphere({"u": text}, {"q": "laplacian(u)", "qq": "laplacian(laplacian(u))"})
    series = sp.series(sp.sympify(text, rational=True), r, 0, 5).removeO()
    found = [solution.value("u", 0.0), solution.source("q", 0.0), solution.source("qq", 0.0)]
    assert_allclose(found, [float(k * series.coeff(r, n)) for k, n in ((1, 0), (6, 2), (120, 4))], rtol=1e-12)
    assert max(mms.self_check(solution).values()) < 1e-10


def test_the_self_check_sees_a_wrong_limit(monkeypatch):
    right = LaurentSeries.limit
    monkeypatch.setattr(LaurentSeries, "limit", lambda self, value: right(self, value) * 1.000001)
    with pytest.raises(mms.SelfCheckError, match=r"sources\.q on the axis"):
        mms.self_check(sphere({"u": "cos(r)"}, {"q": "laplacian(u)"}))


@pytest.mark.parametrize("text", ["sin(r)", "cos(r) + 1e-12*r", "r^1.5", "r^2*log(r)"])
def test_a_source_without_a_limit_is_named_and_never_given_one(text):
    solution = sphere({"u": text}, {"q": "laplacian(u)"})
    assert "sources.q" in mms.weaknesses(solution)[-1]
    with pytest.raises(mms.InputError, match="not finite"):
        solution.source("q", 0.0)
    with pytest.raises((ZeroDivisionError, ValueError)):
        eval(mms.expression(solution, "sources.q", "python"), vars(math) | {"r": 0.0})
    assert not mms.weaknesses(sphere({"u": text}, {"q": "laplacian(u)"}, domain=[[1, 2]]))


def test_a_radial_operator_may_be_written_out_in_x():
    arguments = {"dimension": 1, "domain": [[0, 1]], "equations": {"f": "-diff(x^2*diff(u, x), x)/x^2"}}
    solution = mms.pde_solution(fields={"u": "cos(x)"}, **arguments)
    assert_allclose(solution.source("f", [0.3, 0]), [2.9254712, 3], rtol=1e-7)
    for field in ("sin(x)", "1/(x - 1e-7)"):
        with pytest.raises(mms.InputError, match="not smooth"):
            mms.pde_solution(fields={"u": field}, **arguments)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (["r", 0], "it has 2 entries. A spherical vector"),
        (["r", "r", 0], "no spherical symmetry"),
        ([[1, 0, 0], [0, "r", 0], [0, 0, 0]], "no spherical symmetry"),
        ("div(I[1])", "no spherical symmetry"),
        ("x", "the coordinates are r"),
    ],
)
def test_what_has_no_spherical_symmetry_is_refused(value, message):
    with pytest.raises(mms.InputError, match=message):
        sphere({"u": value}, {"q": "u"})


def test_a_typed_tensor_has_its_hoop_terms():
    solution = sphere({"S": [["r^2", 0, 0], [0, "r^4", 0], [0, 0, "r^4"]]}, {"q": "div(S)"})
    assert_allclose(solution.source("q", [2.0]), [[4 + 2 * (4 - 16) / 2]])
    with pytest.raises(mms.InputError, match="dimension must be 1"):
        mms.pde_solution(coordinates="spherical", fields={"u": "r"}, equations={"q": "u"})
