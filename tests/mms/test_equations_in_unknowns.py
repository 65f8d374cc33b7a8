"""Equations in unknowns, held against the sources that the same equations give for exact fields."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

import mms

FLOW = {
    "momentum": "diff(u, t) + dot(grad(u), u) + grad(T^n) - div(nu*(1 + T)*sym(grad(u)))",
    "heat": "div(T*u) - laplacian(T)",
}
SPACES = {
    "plane": ({"dimension": 2}, "xy", ["x*y^2*t", "sin(x + y)"]),
    "space": ({"dimension": 3}, "xyz", ["x*y*z", "sin(x + z)*t", "y^3"]),
    "rings": ({"coordinates": "axisymmetric"}, "rz", ["r*z^2*t", "cos(r + z)"]),
    "swirl": ({"coordinates": "axisymmetric"}, "rz", ["r*z^2*t", "r^3*z", "cos(r + z)"]),
    "shells": ({"coordinates": "spherical", "dimension": 1}, "r", ["r^3*exp(t)"]),
}


def derivatives_of(equations, fields, names, points, time):
    variables, columns = sp.symbols([*names, "t"]), []
    for wanted in equations.derivatives:
        formula = sp.sympify(np.array(fields[wanted.name])[wanted.index].item().replace("^", "**"))
        for variable, order in zip(variables, wanted.orders, strict=True):
            formula = formula.diff(variable, order)
        columns.append(np.broadcast_to(sp.lambdify(variables, formula)(*points.T, time), len(points)))
    return np.column_stack(columns)


@pytest.mark.parametrize("space", SPACES)
def test_the_residual_at_exact_fields_is_their_source_with_any_factor(space):
    keys, names, velocity = SPACES[space]
    fields = {"u": velocity, "T": f"{names[0]}^2*{names[-1]} - 0.5"}
    stated = {"equations": FLOW, "parameters": {"nu": 0.3, "n": 2}, **keys}
    exact = mms.pde_solution(fields=fields, **stated)
    shape = 3 if space == "swirl" else "vector"
    equations = pickle.loads(pickle.dumps(mms.pde_equations(unknowns={"u": shape, "T": "Scalar"}, **stated)))
    points = np.random.default_rng(0).uniform(0.1, 1, (5, len(names)))
    values = derivatives_of(equations, fields, names, points, 0.4)
    for name, residual in equations.residuals(points, values, 0.4).items():
        assert residual == pytest.approx(exact.source(name, points, 0.4))
    for index, term in enumerate(equations.terms):
        if term.name in ("nu", "laplacian(T)", "T"):
            direction = term.directions[-1] if term.directions else ""
            changed = exact.with_factor(exact.terms.index(term), 1.5, direction)
            for name, residual in equations.residuals(points, values, 0.4, {(index, direction): 1.5}).items():
                assert residual == pytest.approx(changed.source(name, points, 0.4))


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(2, 4), st.sampled_from(sorted(mms.MATERIALS)), st.integers(0, 99))
def test_the_sosm_equations_in_unknowns_are_those_of_the_exact_solutions(species, material, seed):
    solution = mms.general_solution(species, material=material, seed=seed)
    equations, points = mms.sosm_equations(solution.mixture), np.array([[0.3, 0.6], [0.8, 0.1]])
    names = {"c": "concentration", "mu": "chemical_potential", "p": "pressure", "v": "velocity"}
    names |= {"N": "molar_flux", "tau": "stress"}
    exact, columns = solution.evaluate(points), []
    for wanted in equations.derivatives:
        step, name = 1e-5 * np.array(wanted.orders[:2]), names[wanted.name]
        value = exact[name]
        if step.any():
            value = (solution.evaluate(points + step)[name] - solution.evaluate(points - step)[name]) / 2e-5
        columns.append(value[(slice(None), *wanted.index)])
    found = equations.residuals(points, np.column_stack(columns))
    sources = {
        "continuity": exact["reaction_rate"],
        "momentum": exact["density"][:, None] * exact["body_force"],
    }
    for name, residual in found.items():
        assert residual == pytest.approx(sources.get(name, 0 * residual), abs=1e-6)


def test_a_curved_tensor_has_only_the_entries_that_symmetry_leaves():
    keys = {"dimension": 1, "coordinates": "spherical"}
    equations = mms.pde_equations(unknowns={"s": "tensor"}, equations={"balance": "div(s)"}, **keys)
    known = {((0, 0), (0, 0)): 5.0, ((1, 1), (0, 0)): 3.0, ((0, 0), (1, 0)): 7.0}
    values = [[known[wanted.index, wanted.orders] for wanted in equations.derivatives]]
    assert equations.residuals([[2.0]], values)["balance"].item() == pytest.approx(7 + 2 * (5 - 3) / 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"unknowns": {}}, "at least one field"),
        ({"unknowns": {"T": "matrix"}}, 'unknowns.T must be "scalar"'),
        ({"unknowns": {"T": 0}}, "unknowns.T"),
        ({"unknowns": {"x": "scalar"}}, "unknowns.x: this name would hide the coordinate"),
        ({"equations": {"heat": "sin(x)"}}, "equations.heat holds no unknown"),
        ({"equations": {"heat": "T + grad(T)"}}, "shape mismatch"),
    ],
)
def test_bad_equations_are_refused(changes, message):
    with pytest.raises(mms.InputError, match=message):
        mms.pde_equations(**({"unknowns": {"T": "scalar"}, "equations": {"heat": "laplacian(T)"}} | changes))


def test_a_factor_in_shifting_equations_moves_its_summand():
    equations = mms.pde_equations(dimension=1, unknowns={"T": "scalar"}, equations={"q": "x*T + T^2"})
    shifting = equations.shifting(0)
    known = {(0, 0): 3.0, (1, 0): 5.0}
    values = [[known[wanted.orders] for wanted in shifting.derivatives]]
    place = [term.name for term in shifting.terms].index("x*T")
    found = shifting.residuals([[2.0]], values, factors={(place, ""): 1.1})
    assert found["q"] == pytest.approx([2 * 3 + 3**2 + 0.1 * (3 + 2 * 5)])


def test_a_boundary_has_points_and_normals_on_its_surface():
    equations = mms.pde_equations(
        unknowns={"T": "scalar"},
        equations={"heat": "laplacian(T)"},
        boundaries={"rim": {"where": "x^2 + y^2 < 1", "condition": "T"}},
    )
    points, normals = equations.surface("rim")
    assert normals == pytest.approx(points, abs=1e-8)
    assert equations.level("rim", points) == pytest.approx(0 * points[:, 0], abs=1e-12)
    with pytest.raises(mms.InputError, match="not among the boundaries: rim"):
        equations.surface("lid")
