"""A failure is placed in its equation or at its boundary, and named. A pass says what it did not exercise."""

import json
import re
from pathlib import Path

import cause_trials
import faulty_solvers
import pytest
from in_process import assessed, said

HERE = Path(__file__).parent
pytestmark = pytest.mark.usefixtures("solving_here")


def study(kind, *mistakes, probes=False):
    tables = faulty_solvers.study(kind, 1, *mistakes)
    tables["gate"]["probes"] = probes
    return tables


def fin(walls=None, **parameters):
    solution = {
        "kind": "pde",
        "dimension": 1,
        "parameters": {"k": 0.8, "alpha": 2.5},
        "fields": {"T": "1 + sin(3*x + 0.4)"},
        "equations": {"heat": "-k*diff(T, x, 2) + T"},
    }
    return {
        "solution": solution | ({"boundaries": walls} if walls else {}),
        "solver": {"callable": f"{HERE}/seeming_solvers.py:fin"},
        "parameters": parameters,
        "mesh": {"cells": [16, 32, 64, 128]},
        "gate": {"expect": {"T": 2}},
    }


FIN_WALLS = {
    "base": {"where": "x = 0", "condition": "T"},
    "tip": {"where": "x = 1", "condition": "k*dot(grad(T), n) + alpha*T"},
}


def hints(assessment):
    return [part.name for part in assessment.report.unexercised if part.hint]


@pytest.mark.parametrize(
    ("kind", "mistakes"),
    [
        *(("plane", [name]) for name in ("alpha", "value", "flux", "ghost", "upwind", "one cell", "xx")),
        *(("stepping", [name]) for name in ("late", "explicit", "old value", "initial")),
        ("plane", ["offset"]),
        ("graded", ["ghost"]),
        ("cylinder", ["metric"]),
        ("differences", ["product"]),
        ("differences", ["one-sided"]),
        ("disc", ["alpha"]),
        ("plane", ["c", "flux"]),
    ],
    ids=str,
)
def test_each_mistake_is_named_in_its_place_and_nothing_else_is_blamed(kind, mistakes):
    assessment = assessed(study(kind, *mistakes))
    known = [faulty_solvers.MISTAKES[kind][name] for name in mistakes]
    assert assessment.verdict == "fail"
    assert sorted(cause.equation for cause in assessment.report.causes) == sorted(one[0] for one in known)
    for place, *what in known:
        (cause,) = (cause for cause in assessment.report.causes if cause.equation == place)
        assert any(cause_trials.fits(one, *what) for one in (cause, *cause.alike)), cause


@pytest.mark.parametrize("kind", ["plane", "cylinder", "stepping", "differences", "disc"])
def test_right_code_has_no_cause(kind):
    assessment = assessed(study(kind))
    assert (assessment.verdict, assessment.to_json()["causes"]) == ("pass", [])


def test_a_constant_in_the_source_is_named_with_its_size():
    assessment = assessed(study("plane", "offset", probes=True))
    (cause,) = assessment.to_json()["causes"]
    assert [cause[key] for key in ("equation", "kind", "name", "power")] == ["heat", "offset", "source", 0]
    assert cause["size"] == pytest.approx(0.05, rel=0.02)
    assert "In `heat` the source is too large by a constant, 0.05" in said(assessment)


def test_a_ghost_cell_is_named_at_a_side_that_the_study_does_not_state():
    assessment = assessed(fin(wrong_ghost=True))
    (cause,) = assessment.to_json()["causes"]
    assert [cause[key] for key in ("equation", "kind", "name", "power")] == ["x = 0", "space", "datum", 1]
    assert cause["size"] == pytest.approx(0.5, rel=0.05)
    assert "At `x = 0` the value is imposed half a cell outside the wall" in said(assessment)


def test_a_wrong_robin_coefficient_is_placed_and_once_its_wall_is_stated_also_named():
    unstated = assessed(fin(wrong_alpha=1.01))
    assert [(cause.equation, cause.kind) for cause in unstated.report.causes] == [("x = 1", "unknown")]
    assert "State its condition in solution.boundaries" in said(unstated)
    (cause,) = assessed(fin(FIN_WALLS, wrong_alpha=1.01)).report.causes
    assert (cause.equation, cause.name, cause.size) == ("tip", "alpha*T", pytest.approx(1.01, abs=1e-3))


def test_a_pass_has_a_true_claim_on_the_terms_of_a_wall():
    terms = assessed(study("differences", probes=True)).report.terms
    claims = {term.name: term.sensitivity for term in terms if term.equation == "x1"}
    assert {"alpha*T", "datum"} <= claims.keys()
    tables = study("differences")
    tables["parameters"]["alpha_by"] = 1 + 2 * claims["alpha*T"]
    assert assessed(tables).verdict == "fail"


def test_a_pass_has_a_true_claim_on_the_initial_values():
    tables = study("stepping", probes=True)
    (claim,) = (term.sensitivity for term in assessed(tables).report.terms if term.equation == "initial")
    assert claim < 1e-3
    tables["parameters"]["initial_by"] = 1 - claim
    assert "initial values of T" in [
        check.name for check in assessed(tables).report.checks if not check.passed
    ]


def test_the_audit_seeds_shifts_and_they_are_named(sosm_command):
    Path("own.toml").write_text(f"""
        solver.callable = "{HERE}/faulty_solvers.py:rod"
        mesh.cells = [16, 32, 64, 128]
        time = {{ steps = [16, 32, 64, 128], paired = true, end = 0.5 }}
        gate.expect.T = 2
        [solution]
        kind = "pde"
        dimension = 1
        fields.T = "1 + sin(2*x + 3*t + 0.4)"
        equations.heat = "diff(T, t) - laplacian(T)"
        boundaries.left = {{ where = "x = 0", condition = "T" }}
    """)
    run = sosm_command("audit", "own.toml", "--json", "--jobs", 1)
    shifts = json.loads(run.stdout)["shifts"]
    assert sorted((shift["equation"], shift["kind"]) for shift in shifts) == [
        (place, kind) for place in ("heat", "left") for kind in ("space", "time")
    ]
    assert all(shift["caught"] and shift["named"] for shift in shifts)


def test_a_pass_names_what_its_study_is_too_plain_for():
    plain = assessed(fin())
    assert hints(plain) == [
        "a non-uniform mesh",
        "a varying coefficient",
        "a flux wall",
        "a domain off the origin",
    ]
    assert "[not exercised]" in said(plain)
    assert hints(assessed(study("graded"))) == ["a domain off the origin"]


def test_an_error_in_one_cell_is_told_although_the_mean_error_passes():
    def blemished(cells, solution, mistakes):
        found = faulty_solvers.volumes(cells, solution, mistakes)
        found["T"][cells // 2] += 1 / cells
        return found

    assessment = assessed(study("plane") | {"solver": {"callable": blemished}})
    assert assessment.verdict == "pass"
    told = " ".join(said(assessment).split())
    assert re.search(r"the largest error of T has only order (0\.9|1\.0)\d, and lies at `x0`", told)


def without_fields(kind, **mistakes):
    """The fin with a uniform source, judged from its output alone."""
    walls = FIN_WALLS | {"base": {"where": "x = 0", "condition": "T - 1"}}
    tables = fin(walls, **mistakes) | {"solver": {"callable": f"{HERE}/seeming_solvers.py:{kind}"}}
    del tables["solution"]["fields"]
    tables["solution"] |= {"unknowns": {"T": "scalar"}, "equations": {"heat": "-k*diff(T, x, 2) + T - 3"}}
    return tables


def test_ordinary_output_is_judged_at_the_walls_that_its_study_states():
    right = assessed(without_fields("heated_fin"))
    assert (right.verdict, right.report.unexercised) == ("pass", ())
    assert {"base boundary", "tip boundary"} <= {check.name for check in right.report.checks}
    claim = next(term.sensitivity for term in right.report.terms if term.name == "alpha*T")
    assert assessed(without_fields("heated_fin", wrong_alpha=1 + 2 * claim)).verdict == "fail"
    (cause,) = assessed(without_fields("heated_fin", wrong_alpha=1.05)).report.causes
    assert cause.equation == "tip"
    assert any(cause_trials.fits(one, "factor", "alpha*T", 1.05) for one in (cause, *cause.alike)), cause
