"""What a solver of someone else's needs in order to reach a verdict: time, mesh sizes and usable advice."""

import ast
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from hypothesis import given, settings, strategies as st

import verification
from verification._gate._judging import judge_results
from verification._gate._sizes import is_unstructured
from verification._solvers._choice import solvers_of
from verification._solvers._interface import Level, Outcome
from verification._study._loading import _OWNERS, load_study
from verification._sweep._plan import manifest_of, plan
from verification.cli import _app

pytestmark = pytest.mark.usefixtures("solving_here")

ROOT = Path(__file__).parents[2]
HEAT = {
    "kind": "pde",
    "dimension": 1,
    "fields": {"u": "sin(3*x + 2*t)"},
    "equations": {"f": "diff(u, t) - 0.1*laplacian(u)"},
}
PAIRED = {"steps": [10, 40, 160, 640], "end": 0.5, "paired": True}


def study(solver, **tables):
    solver = solver if isinstance(solver, dict) else {"callable": solver}
    return {"solver": solver, "mesh": {"cells": [8, 16, 32, 64]}, "gate": {"expect": {"u": 2}}} | tables


def sweep_of(solver, **tables):
    return plan(solvers_of(load_study(study(solver, **tables))))[0]


def assessed(solver, **tables):
    sweep = sweep_of(solver, **tables)
    results = {job.key: sweep.solver.solve(job.level) for job in sweep.jobs}
    return judge_results(manifest_of("", [sweep]), results).assessment


@pytest.mark.parametrize(
    ("solver", "tables", "expected"),
    [
        (lambda cells, end: {"u": end}, {"time": {"end": 0.3}}, 0.3),
        (lambda cells, end: {"u": end}, {"time": {"end": 0.3}, "parameters": {"end": 7}}, 7),
        (lambda cells, dt, end: {"u": end / dt}, {"time": PAIRED}, 10),
        (lambda cells, end=5: {"u": end}, {}, 5),
        (lambda **given: {"u": len(given)}, {"time": {"end": 0.3}}, 1),
        ({"command": ["printf", "u = {end}\nn = {cells}"]}, {"time": {"end": 0.3}}, 0.3),
    ],
)
def test_a_solver_that_asks_for_the_last_time_gets_it(solver, tables, expected):
    assert sweep_of(solver, **tables).solver.solve(Level(8)).errors["u"] == expected


@pytest.mark.parametrize("factor", [1, 1.01])
def test_an_explicit_scheme_is_verified_on_paired_steps(factor):
    def explicit(cells, steps, dt, solution):
        x = np.linspace(0, 1, cells + 1)
        times = dt * np.arange(steps + 1)[:, None]
        everywhere = np.broadcast_to(x[:, None], (steps + 1, cells + 1, 1))
        exact, source = solution.value("u", everywhere, times), solution.source("f", everywhere, times)
        u = exact[0].copy()
        for k in range(steps):
            u[1:-1] += dt * (factor * 0.1 * cells**2 * np.diff(u, 2) + source[k, 1:-1])
            u[[0, -1]] = exact[k + 1, [0, -1]]
        return {"points": x, "weights": 1 / cells, "u": u}

    result = verification.run(study(explicit, solution=HEAT, time=PAIRED), jobs=1)
    rows = result.errors.query("quantity == 'u'")
    assert rows[["cells", "steps", "dt"]].to_numpy().tolist() == [
        [8 << k, 10 * 4**k, 0.05 / 4**k] for k in range(4)
    ]
    found = [(each.name, round(each.factor, 3)) for each in result.assessment.report.diagnosis[:1]]
    assert (result.passed, found) == ((True, []) if factor == 1 else (False, [("0.1*laplacian(u)", 1.01)]))


def test_paired_steps_are_part_of_a_results_name_and_go_on_to_an_added_mesh():
    sweep, other = (sweep_of(print, time=PAIRED | {"steps": [first, 40, 160, 640]}) for first in (10, 11))
    assert [a.key == b.key for a, b in zip(sweep.jobs, other.jobs, strict=True)] == [False, True, True, True]
    assert [job.steps for job in sweep.refined(128).jobs] == [10, 40, 160, 640, 2560]


def test_the_limit_is_silent_where_paired_steps_follow_no_rule():
    uneven = PAIRED | {"steps": [10, 40, 160, 320]}
    assert "one power" in sweep_of(print, solution=HEAT, time=uneven).expected.limits.obstacle


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"time": PAIRED | {"steps": [10, 40]}}, "for each of the 4 meshes, but there are 2"),
        ({"time": {"paired": True}}, "but there are 0"),
        ({"time": PAIRED | {"steps": [640, 160, 40, 10]}}, "a finer mesh needs more steps"),
        ({"time": PAIRED, "gate": {"expect_time": {"u": 1}}}, "give the order in h in gate.expect"),
        ({"gate": {"expect": {"u": 2}, "transient": {"v": 3}}}, "gate.transient.v: needs a lower order"),
        ({"gate": {"expect": {"u": 2}, "transient": {"u": 2}}}, "gate.transient.u: needs a lower order"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(tables, message):
    with pytest.raises(verification.InputError, match=message):
        sweep_of(print, **tables)


def test_the_advice_to_declare_a_transient_can_be_followed(sosm_command):
    def solver(cells, rest=0.02):
        return {"u": np.hypot(cells**-3.0, rest * cells**-2.0)}

    (undecided,) = assessed(solver).judgements
    assert undecided.verdict == "inconclusive" and "`gate.transient`" in undecided.advice
    gate = {"expect": {"u": 2}, "transient": {"u": 3}}
    (declared,) = assessed(solver, gate=gate).judgements
    assert (declared.verdict, [each.kind for each in declared.concessions]) == ("pass", ["transient"])
    assert not assessed(lambda cells: {"u": cells**-3.0 + 3e-6}, gate=gate).passed
    (unexplained,) = assessed(
        lambda cells: {"u": 2.0 ** -{8: 0, 16: 2.51, 32: 4.83, 64: 6.89}[cells]}
    ).judgements
    assert unexplained.advice.endswith("Add a finer mesh to see it.")
    table = "h error\n" + "".join(f"{1 / n} {solver(n)['u']}\n" for n in (8, 16, 32, 64))
    runs = (
        sosm_command("rates", "-", "--expect", 2, *more, input=table) for more in ((), ("--transient", 3))
    )
    assert [run.returncode for run in runs] == [1, 0]


def test_the_built_in_solver_takes_a_transient_and_records_it():
    (solver,) = solvers_of(load_study({"mesh": {"cells": [4, 8, 16]}, "gate": {"transient": {"MU": 3.5}}}))
    expected = solver.expected()
    assert expected.orders["mu"].transient == 3.5
    assert "gate.transient" in expected.concessions["mu"][0].reason


def test_every_key_and_flag_that_a_message_names_exists():
    commands = typer.main.get_command(_app).commands
    flags = {
        name: {flag for each in own.params for flag in (*each.opts, *each.secondary_opts, "--version")}
        for name, own in commands.items()
    }
    tables, seen = "|".join({table for table, _ in _OWNERS}), set()
    for path in (path for top in ("reports", "verification") for path in (ROOT / top).rglob("*.py")):
        # Physical cases have keys of their own, and the set-up passes flags to other programs.
        if {"_case", "_setup"} & set(path.parts):
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            text = node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
            for key in re.findall(rf"(?<![\w./])({tables})\.(?!msh)(\w+)", text):
                assert key in _OWNERS, (path.name, text)
                seen.add(".".join(key))
            for command, flag in re.findall(r"(?:sosm (\w+) )?(?<![\w-])(--[a-z][a-z-]*)", text):
                assert flag in flags.get(command, set().union(*flags.values())), (path.name, text)
                seen.add(flag)
    assert seen >= {"gate.transient", "--transient", "time.steps", "--floor"}


def scattered(counts):
    """A solver of order 2 whose meshes have these numbers of cells to a side, whatever it is asked for."""

    def solver(cells, solution):
        x = (np.arange(counts[cells]) + 0.5) / counts[cells]
        return {"points": x, "weights": 1 / len(x), "u": solution.value("u", x) + len(x) ** -2.0}

    return solver


def test_the_size_of_unstructured_meshes_is_measured():
    counts = {8: 7, 16: 19, 32: 41, 64: 68}
    found = assessed(scattered(counts), solution=HEAT, gate={"expect": {"u": 2}, "probes": False})
    assert found.passed and found.judgements[0].series.h == pytest.approx([1 / n for n in counts.values()])
    assert found.judgements[0].pairwise == pytest.approx([2] * 3) and "mean spacing" in found.report.notes[0]


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 5), st.lists(st.integers(-1, 1), min_size=1, max_size=3), st.integers(4, 9))
def test_structured_meshes_and_refinement_in_some_directions_keep_their_h(each, extras, first):
    def solves(count):
        return {n: Outcome(spacing=count(n) ** (-1 / len(extras))) for n in first * 2 ** np.arange(4)}

    assert not is_unstructured(solves(lambda n: np.prod(each * n + np.array(extras)) / 3.0))
    assert not is_unstructured(solves(lambda n: each * float(n) ** (len(extras) - 1)))


@pytest.mark.parametrize(
    ("ending", "jobs", "solves"),
    [
        ("echo v = 1", 1, 1),
        ("no-such-program", 1, 1),
        ("echo broken; exit 1", 2, 2),
        ("echo converged = F", 2, 12),
    ],
)
def test_a_sweep_stops_when_every_solve_would_fail_alike(ending, jobs, solves):
    command = ["sh", "-c", f"echo {{cells}} {{steps}} >> log; {ending}"]
    result = verification.run(study({"command": command}, time={"steps": [1, 2, 4]}), jobs=jobs)
    log = sorted(Path("log").read_text().splitlines(), reverse=True)
    assert result.broken and not result.passed and len(log) == solves and "8 1" in log
    assert len(result.assessment.report.checks) == 1 + (solves < 12)


def test_results_of_format_3_still_open_with_their_diagnosis(sosm_command):
    shutil.copytree(Path(__file__).parent / "format-3", "old")
    run = sosm_command("report", "old")
    assert run.returncode == 1 and "`0.1*laplacian(u)` in `f` were 1.010 times" in run.stdout
    assert sorted(set(pd.read_csv("old/errors.csv").steps)) == PAIRED["steps"]
