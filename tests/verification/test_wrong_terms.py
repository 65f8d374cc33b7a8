"""The search for a wrong term, on real solvers. Run this file for docs/method/error-rates.md."""

import contextlib
import io
import itertools
import json
import sys

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from in_process import assessed, counted, said
from small_solvers import study

import verification
from verification._gate._limits import extrapolate
from verification._gate._richardson import Resolutions

pytestmark = pytest.mark.usefixtures("solving_here")


def small(kind, cells=(4, 8, 16, 32), gate=None, **parameters):
    tables = study(kind, 0, **parameters)
    return tables | {"mesh": {"cells": list(cells)}, "gate": tables["gate"] | (gate or {})}


@pytest.mark.parametrize(
    ("kind", "wrong", "by", "words"),
    [
        ("elements", "k", 1.001, "1.0010 times what it should be, or 0.1% too large"),
        ("elements", "x", 0, "`x` in `1 + x` were missing"),
        ("elements", "source", 0.99, "`source` in `q` were 0.990 times what it should be, or 1% too small"),
        ("differences", "b", -1, "of the wrong sign"),
        ("differences", "c", 2, "twice what it should be"),
    ],
)
def test_a_wrong_term_is_named_with_its_factor(kind, wrong, by, words):
    assessment = assessed(small(kind, wrong=wrong, by=by))
    found = {cause.name: cause.factor for cause in assessment.report.diagnosis}
    assert (assessment.verdict, found[wrong] - 1) == ("fail", pytest.approx(by - 1, rel=0.05))
    assert words in said(assessment)
    assert said(assessment).count("[advice]") == 1


def test_a_pass_claims_no_more_than_it_catches():
    right = assessed(small("elements"))
    least = {term.name: term.sensitivity for term in right.report.terms}
    assert (right.verdict, right.report.diagnosis) == ("pass", ())
    assert "it would catch a mistake of" in said(right)
    for wrong, sign in (("k", 1), ("x", -1), ("c", 1)):
        assessment = assessed(small("elements", wrong=wrong, by=1 + sign * least[wrong]))
        assert wrong in [cause.name for cause in assessment.report.diagnosis]


def test_a_wrong_boundary_value_blames_no_term_and_is_placed_at_the_boundary():
    assessment = assessed(small("elements", wrong="boundary", by=1.01))
    assert (assessment.verdict, assessment.report.diagnosis) == ("fail", ())
    assert [cause.equation for cause in assessment.report.causes] == ["y = 1"]


def test_a_term_that_no_gated_field_shows_is_reported_and_can_be_required():
    tables = small("taylor_hood", (2, 4, 8, 16), variant="velocity")
    assessment = assessed(tables)
    # In the plane, the rotation's force on a flow without divergence is a gradient too.
    unseen = [term.name for term in assessment.report.terms if term.sensitivity is None]
    assert unseen == ["spin*turned", "grad(p)", "spin"]
    assert "cannot see `spin*turned` in `momentum` or `grad(p)` in `momentum`" in said(assessment)
    tables["gate"]["sensitivity"] = 0.5
    (check,) = assessed(tables).report.checks
    assert (check.passed, "`grad(p)`" in check.reason) == (False, True)


@pytest.mark.parametrize(("wanted", "verdict"), [(0.01, "pass"), (1e-6, "fail")])
def test_the_sensitivity_is_a_gate(wanted, verdict):
    assert assessed(small("differences", gate={"sensitivity": wanted})).verdict == verdict


@pytest.mark.parametrize(
    ("kind", "variant"),
    [
        ("differences", "single"),
        ("differences", "loose"),
        ("differences", "eigenfunction"),
        ("elements", "unstructured"),
        ("elements", "singular"),
    ],
)
def test_right_code_raises_no_alarm(kind, variant):
    assessment = assessed(small(kind, variant=variant))
    # In single precision the rate itself is in doubt on the finest mesh.
    assert assessment.verdict == ("inconclusive" if variant == "single" else "pass")
    assert [limit.passed for limit in assessment.report.limits] == [True]


LINE = {
    "solution": {
        "kind": "pde",
        "dimension": 1,
        "fields": {"u": "sin(3*x + t)"},
        "equations": {"q": "2*u + diff(u, x)"},
    },
    "mesh": {"cells": [8, 16, 32, 64]},
    "gate": {"expect": {"u": 2}},
}


def compiled_in(cells, solution, **_):
    x = (np.arange(cells) + 0.5) / cells
    return {"points": x, "weights": 1 / cells, "u": np.sin(3 * x) + x / cells**2}


def refusing_probes(cells, solution):
    same = solution.source("q", [0.0])[0] == 3 and solution.source("q", [1.0])[0] == pytest.approx(
        2 * np.sin(3) + 3 * np.cos(3)
    )
    return compiled_in(cells, solution) | {"converged": same}


def in_one_step(cells, steps, solution):
    return compiled_in(cells, solution)


@pytest.mark.parametrize(
    ("solver", "tables", "note"),
    [
        (compiled_in, {}, "do not respond to the solution's data"),
        (refusing_probes, {}, "no probe could be solved"),
        (in_one_step, {"time": {"end": 1e-30, "steps": [1]}}, "time.steps lists fewer than three"),
        (compiled_in, {"gate": {"expect": {"u": 2}, "probes": False}}, "gate.probes is false"),
    ],
)
def test_where_the_method_cannot_speak_it_says_why_and_the_rates_decide(solver, tables, note):
    tables = LINE | tables | {"solver": {"callable": solver}}
    assessment = assessed(tables)
    assert (assessment.verdict, assessment.report.terms) == ("pass", ())
    assert note in said(assessment)
    assert assessed(tables | {"gate": {"expect": {"u": 2}, "sensitivity": 0.5}}).verdict == "fail"


def test_the_limit_can_be_left_out():
    tables = small("elements", wrong="c", by=1.0003)
    assert assessed(tables).verdict == "fail"
    tables["gate"]["limit"] = False
    assessment = assessed(tables)
    assert (assessment.verdict, assessment.report.limits) == ("pass", ())


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([1, 1.5, 2, 3]), st.integers(3, 5), st.sampled_from([0, 0.3]))
def test_the_limit_of_a_power_series_lies_within_a_few_doubts(seed, order, count, size):
    generator, h, dt = np.random.default_rng(seed), 0.2 * 2.0 ** -np.arange(count), 0.1 * 2.0 ** -np.arange(4)
    terms = (1, h[:, None] ** order, h[:, None] ** (order + 1), dt, dt**2, np.outer(h**order, dt))
    vectors = generator.normal(size=(len(terms), 8)) * np.array([size, 1, 1, 1, 1, 1])[:, None]
    moments = sum(
        (term + np.zeros((count, 4)))[..., None] * v for term, v in zip(terms, vectors, strict=True)
    )
    found = extrapolate(moments, Resolutions(h, order), Resolutions(dt, 1))
    assert np.linalg.norm(found.moments - vectors[0]) <= 4 * found.doubt
    assert found.significant == bool(size) or count == 3


def test_a_diagnosis_reaches_every_output_and_a_report_without_its_probes_does_not_pass(
    tmp_path, sosm_command
):
    result = verification.run(small("elements", wrong="c", by=1.001), tmp_path, jobs=1)
    rates = json.loads((tmp_path / "rates.json").read_text())
    assert [limit["passed"] for limit in rates["limits"]] == [False]
    assert (rates["diagnosis"][0]["name"], rates["diagnosis"][0]["equation"]) == ("c*u", "q")
    assert rates["diagnosis"][0]["factor"] == pytest.approx(1.001, abs=1e-4)
    for name in ("junit.xml", "summary.md", "report.html"):
        assert "0.1% too large" in (tmp_path / name).read_text()
    assert len(result.errors) == 8 and not result.broken
    assert "0.1% too large" in sosm_command("report", tmp_path).stdout
    for key, level in json.loads((tmp_path / "manifest.json").read_text())["records"][0]["levels"].items():
        if level["task"] == "probe":
            (tmp_path / "results" / f"{key}.json").unlink()
    again = sosm_command("report", tmp_path)
    assert (again.returncode, "some are not stored" in again.stdout) == (1, True)


def test_a_probe_that_never_ends_is_stopped_and_fails_nothing(tmp_path, monkeypatch):
    def solver(cells, solution):
        x = (np.arange(cells) + 0.5) / cells
        while solution.source("q", [1.0])[0] != 1:
            pass
        return {"points": x, "weights": 1 / cells, "u": x + x / cells**2}

    monkeypatch.setattr("verification._deciding._PROBE_SECONDS", 0.5)
    solution = LINE["solution"] | {"fields": {"u": "x"}, "equations": {"q": "u"}}
    result = verification.run(LINE | {"solution": solution, "solver": {"callable": solver}}, tmp_path)
    assert (result.passed, result.broken, result.assessment.report.terms) == (True, False, ())


def test_the_audit_seeds_each_term_of_a_users_study(tmp_path, sosm_command):
    solver = small("upwind")["solver"]["callable"]
    (tmp_path / "own.toml").write_text(f"""
        solution.kind = "pde"
        solution.parameters = {{ a = 1.0, b = 0.7, c = 1.2 }}
        solution.fields.u = "sin(2*x + y) + x*y"
        solution.equations.q = "a*diff(u, x) + b*diff(u, y) + c*u"
        solver.callable = {json.dumps(solver)}
        mesh.cells = [8, 16, 32, 64]
        gate.expect.u = 1
    """)
    run = sosm_command("audit", "own.toml", "--json", "--jobs", 1)
    trials = json.loads(run.stdout)["mistakes"]
    assert (run.returncode, len(trials)) == (0, 7)
    assert all(
        trial["caught"] and trial["found"] - 1 == pytest.approx(trial["factor"] - 1, rel=0.2)
        for trial in trials
    )
    too_small = sosm_command("audit", "own.toml", "--size", 1e-6, "--jobs", 1)
    assert (too_small.returncode, "SURVIVED" in too_small.stdout) == (1, True)


SEEDED = {
    "taylor_hood": (1e-4, ("nu", "drag", "spin", "grad(p)")),
    "differences": (1e-3, ("k", "b", "c")),
    "elements": (1e-3, ("k", "x", "c")),
    "burgers": (2e-2, ("a", "nu")),
    "upwind": (2e-2, ("a", "b", "c")),
}
"""For each solver, the size of the mistake, and the terms that it is put into beside the source."""
RIGHT = {
    "differences": ("", "single", "loose", "eigenfunction", "three levels"),
    "elements": ("", "unstructured", "singular", "loose", "eigenfunction", "three levels"),
    "taylor_hood": ("", "unstructured", "velocity", "three levels"),
    "upwind": ("", "eigenfunction", "three levels"),
    "burgers": ("", "limiter"),
}


def trial(kind, seed, parameters):
    """What became of one study, as the names of the columns in which it counts."""
    with contextlib.redirect_stderr(io.StringIO()):
        assessment = assessed(study(kind, seed, **parameters))
    report, wrong = assessment.report, parameters.get("wrong")
    found = [cause.factor for cause in report.diagnosis if cause.name == wrong]
    facts = {
        "studies": True,
        "rates pass": all(judgement.verdict in ("pass", None) for judgement in assessment.judgements),
        "limit fails": not all(limit.passed for limit in report.limits),
        "named": found,
        "within 20%": found and abs((found[0] - 1) / (parameters["by"] - 1) - 1) < 0.2,
        "innocent": report.diagnosis and not found,
    }
    return [name for name, holds in facts.items() if holds]


def table(first_seed, right_seeds, wrong_seeds):
    trials = []
    for kind, (size, terms) in SEEDED.items():
        for seed in range(first_seed, first_seed + wrong_seeds):
            by = 1 + size * (-1) ** seed
            trials += [
                (f"`{kind}`, a term off by {size:g}", kind, seed, {"wrong": t, "by": by})
                for t in (*terms, "source")
            ]
            trials.append(
                (
                    "A boundary value off by ten times that",
                    kind,
                    seed,
                    {"wrong": "boundary", "by": 1 + 10 * (by - 1)},
                )
            )
    for kind, variants in RIGHT.items():
        for variant, seed in itertools.product(variants, range(first_seed, first_seed + right_seeds)):
            trials.append(("Right code", kind, seed, {"variant": variant}))
    columns = ("studies", "rates pass", "limit fails", "named", "within 20%", "innocent")
    return counted(trial, sorted(trials, key=lambda one: one[0][0] != "`"), columns)


if __name__ == "__main__":
    print(table(*map(int, sys.argv[1:] or (3000, 10, 4))))
