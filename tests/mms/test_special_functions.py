"""Special functions: their values, derivatives and bounds, against mpmath."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import mms
from mms._symbolic._special import SPECIAL, Bessel


def line(u, q, **more):
    return mms.pde_solution(dimension=1, fields={"u": u}, equations={"q": q}, **more)


@pytest.mark.parametrize(
    ("solution", "point", "expected"),
    [
        (line("erfc(x/(2*sqrt(1 + t)))", "diff(u, t) - 2*laplacian(u)"), 0.3, -0.0827456),
        (line("2 + sin(x)", "abs(u)*u - laplacian(u)"), 0.3, 5.5649332),
        (line("cos(s)", "u", definitions={"s": "sqrt(1 + x^2)"}, domain=[[0, "2*pi"]]), 0, np.cos(1)),
        (
            mms.pde_solution(
                fields={"u": "sin(3*atan2(y, x))"}, equations={"q": "-laplacian(u)"}, domain=[[1, 2]] * 2
            ),
            [1.2, 1.5],
            1.0684106,
        ),
        (line("x - 0.5", "abs(u)*u + sign(u) + max(u, 0, -3*u) + MIN(u, 1) + sqrt(u^2)"), 0.3, -0.44),
        (line("x - 0.5", "sign(u) + abs(-2)*max(1, 2) + besselj(0, 0)"), 0.5, 5),
        (line("erfc(-x)", "u", domain=[[-9, 0]]), -8, 1.1224297e-29),
    ],
)
def test_sources_with_special_functions_have_their_known_values(solution, point, expected):
    assert_allclose(solution.source("q", point), expected, rtol=1e-6)
    assert max(mms.self_check(solution).values()) < 1e-12


# Each keeps values between -1 and 1 in that range, and has no kink there.
FORMS = [
    "erf(#)",
    "erfc(-#)/2",
    "atan2(#, 2 + #)",
    "atan2(2 + #, #)/3",
    "besselj(0, 9*#)",
    "besselj(3, 2 - 5*#)",
    "bessely(1, 3 + #)",
    "besseli(0, #)/2",
    "besseli(1, -#)",
    "besselk(2, 3 - #)",
    "abs(# - 2)/3",
    "sign(# - 2)*#",
    "max(#, 2 + #/2)/3",
    "min(# - 3, #)/4",
]


def _formulas(depth):
    if not depth:
        return st.sampled_from(["x", "x*t", "cos(2*x + t)"])
    return st.builds(
        lambda form, *parts: form.replace("#", "({})").format(*parts),
        st.sampled_from(FORMS),
        _formulas(depth - 1),
        _formulas(0),
    )


@settings(derandomize=True, deadline=None, max_examples=40)
@given(_formulas(2))
def test_any_nesting_has_the_derivatives_that_high_precision_differences_give(text):
    solution = line(text, "diff(u, t) - laplacian(u)", domain=[[0, 1]])

    def u(x, t):
        return eval(text, vars(mpmath) | {"x": x, "t": t})

    with mpmath.workdps(20):
        expected = mpmath.diff(u, (0.3, 0.6), (0, 1)) - mpmath.diff(u, (0.3, 0.6), (2, 0))
    assert solution.source("q", 0.3, 0.6) == pytest.approx(float(expected), rel=1e-11, abs=1e-13)
    assert max(mms.self_check(solution).values()) < 1e-11


@pytest.mark.parametrize("word", SPECIAL)
def test_bounds_hold_every_value_of_a_box(word):
    function, generator = SPECIAL[word], np.random.default_rng(0)
    least = 0.05 if word in ("bessely", "besselk") else -6
    for order in range(3):
        low = generator.uniform(least, 6, (function.arity, 200))
        width = generator.uniform(0, 3, low.shape)
        points = list(low[:, None] + width[:, None] * generator.random((function.arity, 30, 200)))
        boxes = list(zip(low, low + width, strict=True))
        if issubclass(function, Bessel):
            boxes[0], points[0] = (order, order), order
        (below, above), values = function.bounds(*boxes), function.numeric(*points)
        assert not ((values < below) | (values > above)).any() and np.isfinite(below).mean() > 0.8


@pytest.mark.parametrize("word", ["erf", "atan2", "besselj", "besselk", "abs", "max"])
def test_the_self_check_sees_a_wrong_derivative(monkeypatch, word):
    right = SPECIAL[word].fdiff
    monkeypatch.setattr(SPECIAL[word], "fdiff", lambda *arguments: right(*arguments) * 1.000001)
    sp.core.cache.clear_cache()
    try:
        with pytest.raises(mms.SelfCheckError):
            mms.self_check(line(f"{word}({'1, ' * (SPECIAL[word].arity - 1)}2 + x)", "grad(u)"))
    finally:
        sp.core.cache.clear_cache()


def test_bessel_functions_and_drag_have_their_limits_at_r_0():
    pipe = mms.pde_solution(
        coordinates="axisymmetric",
        fields={"u": "besselj(0, 2*r) + besseli(0, 3*r)*z"},
        equations={"q": "laplacian(u)"},
    )
    ball = mms.pde_solution(
        coordinates="spherical",
        dimension=1,
        fields={"u": ["-sin(2*r)"]},
        equations={"q": "sqrt(dot(u, u))/r + abs(u[0])/r + min(u[0], 0)/r + div(u) + diff(abs(u[0]), r)"},
    )
    assert_allclose([pipe.source("q", [0, 1]), ball.source("q", 0.0)], [-4 + 9, 2 + 2 - 2 - 6 + 2])
    assert max((mms.self_check(pipe) | mms.self_check(ball)).values()) < 1e-12


@pytest.mark.parametrize(
    ("u", "message"),
    [
        ("atan2(x - 0.3137, -1)", r"from its branch cut.* \(0.3137, "),
        ("bessely(0, x)", r"the argument of 'bessely\(0, x\)' must be positive"),
        ("besselk(1, -1)", "must be positive"),
        ("besselj(0.5, x)", "must be a whole number"),
        ("besselj(x, 1)", "comes first"),
        ("besselj(x)", "two arguments"),
        ("1/besselj(0, 5*x)", r"the divisor.* \(0.480965, "),
        ("sqrt(x - 0.5)", "must be zero or positive"),
        ("|x|", r"write \|u\| as abs"),
    ],
)
def test_a_refusal_gives_the_reason(u, message):
    with pytest.raises(mms.InputError, match=message):
        line(u, "u", domain=[[0, 1]])


def test_a_mixture_takes_special_functions():
    mixture = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
    fields = {
        "concentrations": ["1 + erf(x*y)", "besseli(0, x + y)"],
        "velocity": ["atan2(y, 1 + x)", "abs(x - 2)"],
    }
    solution = pickle.loads(pickle.dumps(mms.custom_solution(mixture, mms.IdealGas(), **fields)))
    assert max(mms.self_check(solution).values()) < 1e-12
    with pytest.raises(mms.InputError, match="'atan2' is not smooth"):
        mms.custom_solution(mixture, mms.IdealGas(), **fields, points=[[0, 1]])
