"""Matrices, solves and derivatives by a field."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import mms
from mms._symbolic import _matrix
from mms._symbolic._inverse import inverse_bounds

TERNARY = {
    "dimension": 1,
    "parameters": {"D12": 0.833, "D13": 0.68, "D23": 0.168},
    "fields": {
        "X1": "0.3 + 0.1*sin(3*x + t)",
        "X2": "0.3 + 0.1*cos(2*x - t)",
        "X": ["X1", "X2", "1 - X1 - X2"],
    },
    "definitions": {
        "K": [[0, "1/D12", "1/D13"], ["1/D12", 0, "1/D23"], ["1/D13", "1/D23", 0]],
        "B": "diag(dot(K, X)) - dot(diag(X), K) + outer(X, ones(3))",
        "N": "-solve(B, grad(X))",
    },
    "equations": {"species": "diff(X, t) + div(N)"},
}
x, y, t = sp.symbols("x y t")
A = sp.Matrix([[0, 2 + x, y, 1], [3, x * y, 1, t], [1, x, 0, 4 + y], [x, 1, -3, 0]])
c = sp.Matrix([1 + x, 2 + x * y, 3 + t, 1 + y**2])
AT = {x: sp.Rational(3, 10), y: sp.Rational(4, 5), t: sp.Rational(1, 2)}


def of(expression, **definitions):
    fields = {"A": [list(map(str, row)) for row in A.tolist()], "c": list(map(str, c)), "T": 2}
    solution = mms.pde_solution(fields=fields, definitions=definitions, equations={"q": expression})
    mms.self_check(solution)
    return solution.source("q", [0.3, 0.8], 0.5)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("diff(solve(A, c), x, y)", lambda: (A.adjugate() * c / A.det()).diff(x, y)),
        ("diff(inv(A), t)", lambda: (A.adjugate() / A.det()).diff(t)),
        ("solve(A, transpose(A))", lambda: A.adjugate() * A.T / A.det()),
        ("laplacian(det(A))", lambda: sp.Matrix([A.det().diff(x, 2) + A.det().diff(y, 2)])),
        ("sum(A) + dot(diag(c), ones(4))", lambda: A.T * sp.ones(4, 1) + c),
        ("log(c) + 1/c + c^2/c + 2^c", lambda: c.applyfunc(lambda a: sp.log(a) + 1 / a + a + 2**a)),
        ("diff(dot(c, log(c)), c)", lambda: c.applyfunc(lambda a: sp.log(a) + 1)),
        ("diff(dot(A, c), c)", lambda: A),
        ("diff(det(A), A)", lambda: A.adjugate().T),
        ("diff(T^3*c, T, 2)", lambda: 12 * c),
        ("diff(inner(grad(c), grad(c))*c, c)[0]", lambda: sp.Matrix([1 + x**2 + 5 * y**2, 0, 0, 0])),
    ],
)
def test_matrix_operations_and_their_derivatives_are_those_of_sympy(expression, expected):
    assert_allclose(of(expression).ravel(), np.array(expected().subs(AT), float).ravel(), 1e-12, 1e-13)


def test_a_derivative_by_a_field_goes_through_definitions_and_solves():
    assert_allclose(of("diff(u, c)", u="solve(diag(c), c^3)"), np.diag([2.6, 4.48, 7.0, 3.28]), atol=1e-14)


def test_a_small_determinant_may_pass_through_zero():
    solution = mms.pde_solution(fields={"u": "x^3*y - y^3"}, equations={"q": "det(grad(grad(u)))"})
    assert solution.source("q", [[0, 1], [1, 1]]).tolist() == [0, -45]


def test_the_term_that_sets_the_frame_is_neither_weak_nor_probed():
    solution = mms.pde_solution(**TERNARY)
    assert max(mms.self_check(solution).values()) < 1e-13
    assert np.abs(solution.value("N", [0.2, 0.7]).sum(axis=1)).max() < 1e-15
    assert mms.weaknesses(solution) == []
    names = [term.name for term in solution.terms]
    assert "dot(diag(X), K)" in names and "outer(X, ones(3))" not in names


def test_a_weak_term_inside_a_matrix_is_found():
    B = TERNARY["definitions"]["B"] + " + 1e-7*diag(X)"
    solution = mms.pde_solution(**TERNARY | {"definitions": TERNARY["definitions"] | {"B": B}})
    assert any("'1e-7*diag(X)' of definitions.B is only" in text for text in mms.weaknesses(solution))


def test_the_self_check_finds_a_wrong_derivative_of_a_solve(monkeypatch):
    monkeypatch.setattr(_matrix, "total", lambda terms: next(iter(terms)))
    with pytest.raises(mms.SelfCheckError, match=r"equations\.species"):
        mms.self_check(mms.pde_solution(**TERNARY))


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[1, "x"], ["x", 0.1]], r"singular or ill-conditioned.* at \(x, t\) = \(0\.316"),
        ([[1, 1], [1, "1 + 1e-10 + (x - 0.4321)^2"]], r"below 1e\+08, but is .* = \(0\.432"),
        ([["x", "2*x"], [1, 2]], r"definitions\.u: the matrix in 'solve\(A, ones\(2\)\)' is singular"),
        ([[1, 2], [2, 4]], "singular"),
        ([[1, 2, 3], [4, 5, 6]], "solve needs a square tensor"),
        ([[1]], "solve needs a first index as long as the matrix's"),
    ],
)
def test_a_matrix_that_cannot_be_solved_is_refused_with_the_place(matrix, words):
    with pytest.raises(mms.InputError, match=words):
        definitions = {"u": "solve(A, ones(2))"}
        mms.pde_solution(dimension=1, fields={"A": matrix}, definitions=definitions, equations={"q": "u"})


def test_units_do_not_make_a_matrix_ill_conditioned():
    fields = {"A": [["1e-12*(2 + x)", 1], [1, "3e12"]]}
    solution = mms.pde_solution(dimension=1, fields=fields, equations={"q": "inv(A)"})
    assert_allclose(solution.source("q", [0.0])[0], [[0.6e12, -0.2], [-0.2, 0.4e-12]])


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("A^-1", r"write inv\(A\) or 1/A"),
        ("ones(2.5)", "must be a whole number from 1 to 256"),
        ("ones(1e9)", "must be a whole number from 1 to 256"),
        ("diag(A)", "diag needs a vector"),
        ("sum(T)", "sum needs a vector or a tensor"),
        ("diff(T, pi)", "or the names of earlier fields or definitions"),
        ("diff(abs(c[0] - 1.5), c)", "at its kink"),
        ("outer(outer(ones(99), ones(99)), c)", "30,000 entries"),
        ("dot(outer(ones(99), ones(99)), outer(ones(99), ones(99)))", "970,299 products"),
    ],
)
def test_a_refusal_gives_the_reason(expression, words):
    with pytest.raises(mms.InputError, match=words):
        of(expression)


def test_curved_coordinates_have_tensors_but_no_species():
    tables = {"coordinates": "axisymmetric", "fields": {"u": ["r*z/4", "z^2/5"]}}
    definitions = {"F": "I + grad(u)", "P": "diff(inner(F, F)/2 - log(det(F)), F)"}
    solution = mms.pde_solution(
        **tables, definitions=definitions, equations={"q": "div(P - F + transpose(inv(F)))"}
    )
    mms.self_check(solution)
    assert np.abs(solution.source("q", [[0.3, 0.6], [0.0, 0.6]])).max() < 1e-14
    with pytest.raises(mms.InputError, match="exp of each component needs Cartesian coordinates"):
        mms.pde_solution(**tables, equations={"q": "exp(u)"})


def test_a_value_may_have_the_name_of_a_matrix_function():
    fields = {"det": "x", "sum": ["det", 2]}
    assert mms.pde_solution(fields=fields, equations={"q": "sum(sum)*det"}).source("q", [3, 0]) == 15


def test_each_entry_and_each_symmetric_pair_of_a_constant_matrix_is_a_term():
    tables = {"dimension": 1, "fields": {"c": ["x", "x^2"]}, "equations": {"q": "dot(D, c)"}}
    for table in ("parameters", "definitions"):
        solution = mms.pde_solution(**tables, **{table: {"D": [[0, 3], [3, 5]]}})
        found = {
            term.name: solution.with_factor(k, 2).source("q", [2.0])[0].tolist()
            for k, term in enumerate(solution.terms)
            if term.kind == "parameter"
        }
        assert found == {
            "D": [24, 52],
            "D[0][1]": [24, 26],
            "D[1][0]": [12, 32],
            "D[1][1]": [12, 46],
            "D[0][1], D[1][0]": [24, 32],
        }


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 6), st.floats(1e-6, 0.3))
def test_the_bounds_of_an_inverse_hold_for_every_matrix_between_the_ends(seed, size, radius):
    generator = np.random.default_rng(seed)
    middle = generator.normal(size=size**2) + 3 * np.eye(size).ravel()
    with np.errstate(all="ignore"):
        low, high = inverse_bounds([(a - radius, a + radius) for a in middle])
    matrix = (middle + radius * generator.choice((-1, 1), size**2)).reshape(size, size)
    values = np.append(np.linalg.inv(matrix), np.linalg.det(matrix))
    assert np.isnan(low[:-1]).all() or ((low[:-1] - 1e-12 <= values) & (values <= high[:-1] + 1e-12)).all()


def test_a_large_determinant_has_its_limit_at_zero():
    rows = [["2 + x^2", 1, 0, 0], [0, "3 + x^2", 1, 0], [0, 0, 2, "x^2"], [1, 0, 0, 4]]
    solution = mms.pde_solution(dimension=1, fields={"A": rows}, equations={"q": "diff(det(A), x)/x"})
    # The determinant is 48 + 39 x² + 8 x⁴.
    assert solution.source("q", 0.0) == pytest.approx(78)
