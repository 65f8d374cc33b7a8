"""The sources of any PDE, against SymPy's own derivatives and the textbook's formulas."""

import pickle

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import mms

x, y, z, r, t = sp.symbols("x y z r t")


def at(expression, **point):
    return np.array(sp.Array(expression).subs(point).tolist(), dtype=float)


def test_navier_stokes_has_the_source_gradient_and_stress_that_sympy_gives(flow):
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
