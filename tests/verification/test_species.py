"""Studies of mixtures: matrices as parameters, and verdicts that name species and entries."""

import json
import tomllib

import numpy as np
import pytest
from in_process import assessed, said
from scipy.linalg import solve_banded

import mms
from verification._study._exact import exact_solution
from verification._study._loading import load_study

pytestmark = pytest.mark.usefixtures("solving_here")


def differences(cells, solution, wrong="", by=1.0):
    """Central differences for -D c'' = source, with one entry of D, or one species' boundary, wrong."""
    D, x = solution.parameters["D"].copy(), np.linspace(0, 1, cells + 1)
    values = solution.value("c", x)
    if wrong.startswith("boundary"):
        values[0, int(wrong[-1])] *= 1 + by / cells
    elif wrong:
        D[json.loads(wrong)[0], json.loads(wrong)[1]] *= by
    right = np.linalg.solve(D, solution.source("q", x[1:-1]).T).T / cells**2
    right[[0, -1]] += values[[0, -1]]
    values[1:-1] = solve_banded((1, 1), np.outer([-1, 2, -1], np.ones(cells - 1)), right)
    return {"points": x, "weights": 1 / cells, "c": values}


def study(D, sizes=None, gate=None, **parameters):
    sizes = sizes or [1] * len(D)
    fields = {"c": [f"{size}*(2 + sin({2 + 0.7 * k}*x + {k}))" for k, size in enumerate(sizes)]}
    solution = {"parameters": {"D": D}, "fields": fields, "equations": {"q": "-dot(D, diff(c, x, 2))"}}
    return {
        "solution": {"kind": "pde", "dimension": 1, **solution},
        "solver": {"callable": differences},
        "parameters": parameters,
        "mesh": {"cells": [16, 32, 64, 128]},
        "gate": {"expect": {"c": 2}, **(gate or {})},
    }


COUPLED = 2 * np.eye(6) + np.random.default_rng(0).uniform(0.1, 0.3, (6, 6))


def test_one_wrong_entry_of_a_matrix_is_named():
    assessment = assessed(study(COUPLED, wrong="[1, 3]", by=1.01))
    cause = assessment.report.diagnosis[0]
    assert (assessment.verdict, cause.name, cause.factor) == (
        "fail",
        "D[1][3]",
        pytest.approx(1.01, abs=5e-4),
    )
    assert "`D[1][3]` in `q` were 1.010 times what it should be" in said(assessment)


def test_the_advice_points_to_look_alikes_only_where_there_are_some():
    alike = study(np.eye(2) + 0.5, wrong="[1, 0]", by=1.01)
    alike["solution"]["fields"]["c"] = ["sin(2*x)", "3*sin(2*x)"]
    assessment = assessed(alike)
    assert {"D[1][0]", "D[1][1]"} <= {cause.name for cause in assessment.report.diagnosis}
    assert "in your code, and then those that would look alike." in " ".join(said(assessment).split())
    assert "look alike" not in said(assessed(study(COUPLED, wrong="[1, 3]", by=1.01)))


def test_a_pass_says_that_many_entries_are_not_probed_unless_it_is_asked_to():
    plain, asked = (assessed(study(COUPLED, gate=gate)) for gate in (None, {"sensitivity": 0.05}))
    assert plain.verdict == asked.verdict == "pass"
    assert "single entries of D are not probed" in said(plain) and "single entries" not in said(asked)
    assert len(asked.report.terms) == len(plain.report.terms) + 36


def test_a_verdict_names_the_species_that_fail():
    assessment = assessed(study(np.eye(4), wrong="boundary 2", by=0.5))
    assert assessment.verdict == "fail" and "(failing: c[2])" in said(assessment)
    assert "; it is in c[1]\n" in said(assessed(study(np.eye(4), wrong="[1, 1]", by=1.01)))


@pytest.mark.parametrize(("wrong", "by"), [("boundary 2", 0.5), ("[2, 2]", 1.001)])
def test_a_trace_species_cannot_hide_in_the_norm(wrong, by):
    right, mistaken = (
        assessed(study(np.eye(3), [1, 1, 1e-7], **given)) for given in ({}, {"wrong": wrong, "by": by})
    )
    assert (right.verdict, mistaken.verdict) == ("pass", "fail")
    assert "c[2]" in said(mistaken) and "trace" in said(mistaken)


def test_a_species_that_is_absent_does_not_fail():
    assert assessed(study(COUPLED[:3, :3] + 1, [1, 1, 0])).verdict != "fail"


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ([1, 2], [1, 2]),
        ([[1, 2]], [[1, 2]]),
        ([[1, 2], [3, 4]], [[[1, 2], [3, 4]]]),
        ([[[1, 2]], [[3, 4]]], [[1, 2], [3, 4]]),
    ],
)
def test_a_list_of_numbers_sweeps_and_a_list_of_rows_does_not(value, expected):
    solution = {"kind": "pde", "parameters": {"D": value}, "fields": {"u": "x"}, "equations": {"q": "D*u"}}
    settings = load_study({"solution": solution}, only_solution=True).settings
    assert [np.array(exact_solution(setting).parameters["D"]).tolist() for setting in settings] == expected


def test_new_lists_the_models_and_prints_one_that_mms_reads(sosm_command, tmp_path):
    assert [line.split()[0] for line in sosm_command("new").stdout.splitlines()] == list(mms.MODELS)
    text = sosm_command("new", "dusty-gas", "--species", 4, "--dim", 1, "--seed", 2).stdout
    assert tomllib.loads(text)["solution"]["dimension"] == 1
    (tmp_path / "study.toml").write_text(text)
    ended = sosm_command("mms", "study.toml", "--at", 0.5)
    assert (len(json.loads(ended.stdout)["sources"]["species"]), ended.stderr) == (4, "")
    ended = sosm_command("new", "fick")
    assert (ended.returncode, ended.stdout) == (2, "") and "maxwell-stefan" in ended.stderr
