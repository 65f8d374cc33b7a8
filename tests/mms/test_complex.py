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
