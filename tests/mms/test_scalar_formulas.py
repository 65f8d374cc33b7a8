"""Scalar formulas are read as people type them, or refused with the cause."""

import math

import mpmath
import pytest
from hypothesis import given, settings, strategies as st

import mms

MIXTURE = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
X, Y = 0.3, 0.8


def gas(concentration=1, velocity=0, **options):
    return mms.custom_solution(
        MIXTURE, mms.IdealGas(), concentrations=[1, concentration], velocity=[velocity, 0], **options
    )


def value(text):
    return gas(velocity=text).evaluate([[X, Y]], ["velocity"])["velocity"][0, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("2^-1", 0.5),
        ("2**3**2", 512),
        ("(1+x)^y^2", (1 + X) ** (Y**2)),
        ("x/2/4 - y - 1", X / 8 - Y - 1),
        ("1/2*x + 2*-y", X / 2 - 2 * Y),
        ("1e-3 + .5 + 2. + 1D+1 + 007", 19.501),
        ("ln(1+x) + log(1+y) + log10(100)", math.log((1 + X) * (1 + Y)) + 2),
        ("\ufeffSIN(Pi*X)\r\n\t+\u00a0e^y", math.sin(math.pi * X) + math.exp(Y)),
        ("2 − π·x² × (1+y)⁻¹", 2 - math.pi * X**2 / (1 + Y)),
        ("pow(1+x, 2.5) + sqrt(2 + y) + (x-1)^3.0", (1 + X) ** 2.5 + math.sqrt(2 + Y) + (X - 1) ** 3),
        (
            "tan(x) + arctan(y) + asin(x/2) + acos(y/2)",
            math.tan(X) + math.atan(Y) + math.asin(0.15) + math.acos(0.4),
        ),
        ("sinh(x) * cosh(y) * tanh(x*y)", math.sinh(X) * math.cosh(Y) * math.tanh(X * Y)),
        ("exp(y - 800.5 + 800*cos(x - 0.3))", math.exp(0.3)),
        ("6.022*10^23*x", 6.022e23 * X),
        (0.1234567890123456, 0.1234567890123456),
        (-3, -3),
    ],
)
def test_accepts_what_people_type(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", r"write 2\*x"),
        ("(1+x)(1+y)", r"write \)\*\("),
        ("xy", r"did you mean x\*y"),
        ("sinn(x)", "unknown name 'sinn'; did you mean sin"),
        ("1 + temperature", "unknown name 'temperature'"),
        ("z", "velocity has two components"),
        ("sin x", "needs brackets"),
        ("0,5", "decimals with a point"),
        ("(1 + x", "is missing"),
        ("x +", "missing at the end"),
        ("x)", "has no"),
        ("  ", "empty"),
        ("x[0]", "round brackets"),
        ("open('notes.txt')", "unknown name 'open'"),
        ("x.real", "unknown name 'x.real'"),
        ("abs(x)", "not smooth"),
        ("x % 2", "not smooth"),
        ("sqrt(x)", r"not smooth.*'sqrt\(x\)'"),
        ("sqrt((x - 0.3137)^2)", r"not smooth.*\(0.3137, "),
        ("1/(y - 0.3137)^2", r"divisor.*, 0.3137\)"),
        ("tan(2*x)", r"\(0.785398, "),
        ("asin(x)", "strictly between"),
        ("log(x - 2)", "argument of"),
        ("x^y", "base of"),
        ("1/(x - x)", "divisor"),
        ("tan(pi/2)", "divisor"),
        ("sqrt(-1)", "not a real number"),
        ("exp(1000*x)", "must be finite"),
        ("9^9^9^9", "too large"),
        ("exp(exp(exp(9)))", "too large"),
        ("1e999999999", "too large"),
        ("1e-999999999", "too small"),
        ("((9999*x)^64)^64", "too large"),
        ("x^65", "maximum is 64"),
        ("((1 + x)^50)^50", "maximum is 64"),
        pytest.param("(" * 33 + "x" + ")" * 33, "maximum of 32", id="brackets"),
        pytest.param("-" * 1000 + "x", "maximum of 32", id="signs"),
        pytest.param("x+" * 5000 + "x", "maximum is 10,000", id="length"),
        (True, "must be a number"),
        (["x"], "must be an expression"),
    ],
)
def test_a_refusal_names_the_entry_and_the_cause(text, message):
    with pytest.raises(mms.InputError, match=rf"^velocity\[0\].*{message}"):
        gas(velocity=text)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("(" * 32 + "x" + ")" * 32, id="brackets"),
        pytest.param("tanh(cosh(" * 16 + "x*y" + "))" * 16, id="functions"),
        pytest.param("*".join(f"(1+x/{k}-y/99)" for k in range(2, 60)), id="product"),
        "x^64",
    ],
)
def test_expressions_of_the_maximum_size_are_derived(text):
    assert max(mms.self_check(gas(velocity=text)).values()) < 1e-11


PIECES = ["x", "y", "pi", "2", "0", "0.5", "1e90", "sin(", "log(", "exp(", "sqrt(", *"()+-*/^,"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=6))
def test_any_text_is_either_read_or_refused(text):
    try:
        result = value(text)
    except mms.InputError as error:
        assert str(error).startswith("velocity[0]")
    else:
        assert math.isfinite(result)


def _combine(parts):
    unary = st.sampled_from(
        ["sin({})", "cos({})", "atan({})", "exp(tanh({}))", "-({})**2", "sqrt(2+sin({}))"]
    )
    binary = st.sampled_from(["{}+{}", "{}-{}", "({})*({})", "({})/(2+cos({}))", "(2+cos({}))**sin({})"])
    return st.builds(str.format, unary, parts) | st.builds(str.format, binary, parts, parts)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.recursive(st.sampled_from(["x", "y", "x*y", "pi", "3", "0.7"]), _combine, max_leaves=8))
def test_values_and_second_derivatives_match_python_and_mpmath(text):
    def field(x, y):
        return eval(text, vars(mpmath) | {"x": x, "y": y})

    with mpmath.workdps(30):
        u, u_xx, u_yy = (float(mpmath.diff(field, (X, Y), order)) for order in [(0, 0), (2, 0), (0, 2)])
    found = gas(velocity=text).evaluate([[X, Y]], ["velocity", "stress_divergence"])
    assert found["velocity"][0, 0] == pytest.approx(u, rel=1e-11, abs=1e-13)
    assert found["stress_divergence"][0, 0] == pytest.approx(0.03 * u_xx + 0.01 * u_yy, rel=1e-10, abs=1e-13)
