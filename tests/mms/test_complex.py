"""Complex fields, sources and data, against NumPy's arithmetic."""

import numpy as np
import pytest

import mms

X = np.linspace(0.1, 0.9, 5)
Z = 1 + X + 1j * X**2


def solution_of(equation, **more):
    return mms.pde_solution(dimension=1, fields={"u": "1 + x + 1j*x^2"}, equations={"e": equation}, **more)


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("3j*u - diff(u, x, 2)", 3j * Z - 2j),
        ("abs(u)^2*u", abs(Z) ** 2 * Z),
        ("re(u) - 2*im(u) + conj(u)", Z.real - 2 * Z.imag + Z.conj()),
        ("diff(exp(u)/u, x)", np.exp(Z) * (Z - 1) / Z**2 * (1 + 2j * X)),
        ("sqrt(u)*log(u) + sin(u)*cosh(u)", np.sqrt(Z) * np.log(Z) + np.sin(Z) * np.cosh(Z)),
        ("u^3 + u^-2 + 2^u + tan(u) + tanh(u)", Z**3 + Z**-2 + 2**Z + np.tan(Z) + np.tanh(Z)),
        ("solve((2 + x)*I, grad(u))[0]", (1 + 2j * X) / (2 + X)),
    ],
)
def test_a_source_is_what_numpy_computes(equation, expected):
    solution = solution_of(equation)
    assert solution.source("e", X) == pytest.approx(expected)
    mms.self_check(solution)


def test_an_absorbing_wall_has_a_complex_datum():
    wall = {"where": "x = 1", "condition": "dot(grad(u), n) - 2j*u"}
    solution = solution_of("laplacian(u)", boundaries={"far": wall})
    assert solution.boundary("far", [1.0]) == pytest.approx([1 + 2j - 2j * (2 + 1j)])


def test_names_of_the_users_keep_their_meaning():
    solution = mms.pde_solution(
        dimension=1, parameters={"re": 100}, fields={"u": "x"}, equations={"e": "u/re"}
    )
    assert (solution.source("e", [2.0]).tolist(), solution.is_complex) == ([0.02], False)


def test_a_complex_vector_has_its_hoop_term_also_as_an_unknown():
    solution = mms.pde_solution(
        coordinates="axisymmetric", fields={"u": ["(1 + 2j)*r^3", "1j*z^2"]}, equations={"e": "laplacian(u)"}
    )
    assert solution.source("e", [0.5, 0.3]) == pytest.approx([4 + 8j, 2j])
    mms.self_check(solution)
    equations, points = solution.equations, [[0.5, 0.3]]
    found = equations.residuals(points, solution.derivatives(equations.derivatives, points))
    assert equations.is_complex and found["e"][0] == pytest.approx(np.array([[4, 8], [0, 2]]))


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("asin(u)", "needs real arguments"),
        ("max(u, 0)", "needs real arguments"),
        ("if(u < 0, 1, 2)", "two real scalars"),
        ("inv(u*I)", "must be real"),
        ("diff(u^2, u)", "must be real"),
        ("i*u", "imaginary unit as 1j"),
    ],
)
def test_what_takes_only_real_values_is_refused(equation, message):
    with pytest.raises(mms.InputError, match=message):
        solution_of(equation)
