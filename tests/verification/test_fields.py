"""Errors that we compute from a solver's fields, and the keys that concern them."""

import json
import math

import numpy as np
import pytest

import verification
from verification._gate._judging import judge_results
from verification._solvers._choice import solvers_of
from verification._solvers._interface import Level
from verification._study._loading import load_study
from verification._sweep._plan import manifest_of, plan

SOLUTION = {
    "kind": "pde",
    "fields": {"u": ["x + t", "x*y"], "p": "sin(x + y)", "h": "2 + x*y^2"},
    "equations": {"q": "grad(p) + h*u"},
}


pytestmark = pytest.mark.usefixtures("solving_here")


def study(solver, **tables):
    base = {"solution": SOLUTION, "mesh": {"cells": [4, 8, 16]}, "gate": {"expect": {"p": 2}}}
    return load_study(
        base | {"solver": solver if isinstance(solver, dict) else {"callable": solver}} | tables
    )


def outcome(solver, **tables):
    return solvers_of(study(solver, **tables))[0].solve(Level(4))


def centres(cells):
    return (np.stack(np.mgrid[:cells, :cells], axis=-1) + 0.5) / cells


@pytest.mark.parametrize(("side", "size"), [(1e-6, 1e-8), (1, 1), (1e5, 1e12)])
@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (1.05, "fail"), (1 + 1e-15, "inconclusive")])
def test_the_verdict_is_the_same_in_any_units(side, size, factor, verdict):
    def solver(cells, solution):
        points = side * centres(cells)
        wrong = factor + (verdict != "inconclusive") * cells**-2.0
        return {"points": points, "weights": (side / cells) ** 2, "p": solution.value("p", points) * wrong}

    fields = {"p": f"{size}*sin((3*x + 2*y)/{side})"}
    solution = {
        "kind": "pde",
        "domain": [[0, side]] * 2,
        "fields": fields,
        "equations": {"f": "div(grad(p))"},
    }
    (sweep,) = plan(solvers_of(study(solver, solution=solution, mesh={"cells": [8, 16, 32, 64]})))
    results = {job.key: sweep.solver.solve(job.level) for job in sweep.jobs}
    assert judge_results(manifest_of("", [sweep]), results).assessment.verdict == verdict


def test_norms_of_fields_at_the_last_time_with_a_mean_removed():
    def solver(cells, solution):
        points = centres(cells)
        own = {"points": [[0, 0], [1, 1]], "weights": [0.25, 0.75], "values": [4, 3]}
        u = solution.value("u", points, 2) + np.array([0.3, -0.4])
        p = solution.value("p", points) + 7 + np.sign(points[..., 0] - 0.5) / 10
        grad_p = solution.gradient("p", points)
        return {"points": points, "weights": cells**-2, "u": u, "p": p, "grad_p": grad_p, "h": own, "dofs": 9}

    found = outcome(solver, time={"end": 2}, norms={"remove_mean": ["p"]})
    expected = {
        "u": 0.5,
        "u_max": 0.4,
        "p": 0.1,
        "p_max": 0.1,
        "h": 1,
        "h_max": 2,
        "grad_p": 0,
        "grad_p_max": 0,
    }
    assert found.errors == pytest.approx(expected) and (found.h, found.dofs) == (0.25, 9)
    assert outcome(solver, time={"end": 2}).errors["p_max"] == pytest.approx(7.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"p": np.zeros(16)}, "'p' needs the shape (4, 4)"),
        ({"u": np.zeros((2, 4, 4))}, "'u' needs the shape (4, 4, 2)"),
        ({"p": np.zeros((4, 4), complex)}, "not an array of real numbers"),
        ({"points": np.zeros((2, 16))}, "need the shape (m, 2)"),
        ({"points": np.full((4, 4, 2), np.nan)}, "must be finite"),
        ({"weights": None}, "without 'weights'"),
        ({"weights": np.ones(4)}, "the weights of 'p' need"),
        ({"weights": 0}, "add up to the domain's size"),
        ({"P": {"values": [1]}}, "'P', which is none of"),
        ({"p": 1e-3}, "handed back no such field"),
    ],
)
def test_fields_that_do_not_fit_fail_the_solve(changes, message):
    returned = {"points": centres(4), "weights": 1 / 16, "p": np.zeros((4, 4))} | changes
    assert message in outcome(lambda cells, solution: returned, norms={"remove_mean": ["p"]}).failure


@pytest.mark.parametrize(("power", "spoiled"), [(2, 0), (4, 0), (2, math.nan)])
def test_neither_shrinking_weights_nor_a_nan_make_a_pass(power, spoiled):
    def solver(cells, solution):
        p = solution.value("p", centres(cells)) + (1 / cells if spoiled == 0 else 1 / cells**2)
        p[0, 0] += spoiled
        return {"points": centres(cells), "weights": cells**-power, "p": p}

    (sweep,) = plan(solvers_of(study(solver)))
    results = {job.key: sweep.solver.solve(job.level) for job in sweep.jobs}
    assessment = judge_results(manifest_of("test", [sweep]), results).assessment
    assert assessment.verdict == "fail"
    assert [check.name for check in assessment.report.checks] == ["weights of p"] * (power == 4)


def test_a_command_finds_the_exported_solution_and_must_write_its_own_file():
    listing = ["sh", "-c", 'ls "$0"; grep "^fields.p" "$0/exact.txt"; exit 1', "{solution}", "{cells}"]
    said = outcome({"command": listing}).failure
    assert all(part in said for part in ("exact.c", "exact.f90", "exact_ufl.py", "fields.p = sin(x + y)"))
    assert "wrote nothing" in outcome({"command": ["true", "{cells}", "{vtu}"]}).failure
    assert "the build ended with status 1" in outcome({"build": ["false"], "command": ["x", "{h}"]}).failure


def test_a_list_sweeps_a_parameter_and_a_variant_replaces_one_field():
    solution = SOLUTION | {"parameters": {"k": [1, 2.5]}}
    variants = [{}, {"solution": {"fields": {"p": "k"}}}]
    sweeps = plan(solvers_of(study(print, solution=solution, variant=variants)))
    assert [sweep.labels["parameters.k"] for sweep in sweeps] == [1, 2.5, 1, 2.5]
    assert [any("'grad(p)' vanishes" in w for w in s.expected.warnings) for s in sweeps] == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"solver": {}}, '"pde" needs a solver of your own'),
        ({"solver": {}, "solution": {"inertia": True}}, "solution.inertia: needs a solver of your own"),
        ({"solution": SOLUTION | {"species": 2}}, "solution.species does not apply"),
        ({"solution": {"kind": "general", "fields": {"u": "x"}}}, "solution.fields does not apply"),
        ({"solution": SOLUTION | {"equations": None}}, "solution.equations is missing"),
        ({"solution": SOLUTION | {"equations": {"q": "u + p"}}}, "solution.equations.q: shape mismatch"),
        ({"norms": {"remove_mean": ["pressure"]}}, "norms.remove_mean: 'pressure' is not among"),
        ({"solver": {"callable": print, "build": ["make"]}}, "solver.build: applies only"),
        ({"solver": {"command": ["true", "{h}", "{vtu}"]}, "solution": None}, r"needs a \[solution\]"),
    ],
)
def test_bad_input_names_its_key(tables, message):
    with pytest.raises(verification.InputError, match=message):
        plan(
            solvers_of(
                study(tables.get("solver", print), **{k: v for k, v in tables.items() if k != "solver"})
            )
        )


def test_the_command_line_needs_only_the_solution(tmp_path, sosm_command):
    text = """
        [solution]
        kind = "pde"
        dimension = 1
        fields.T = "t*x^2"
        equations.q = "diff(T, t) + laplacian(x)"
    """
    (tmp_path / "a.toml").write_text(text)
    run = sosm_command("mms", "a.toml", "--at", "3", "--time", "2")
    values = json.loads(run.stdout)
    assert [values[key] for key in ("fields", "definitions", "sources")] == [{"T": 18}, {}, {"q": 9}]
    assert "warning: solution.equations.q: the term 'laplacian(x)' vanishes" in run.stderr
