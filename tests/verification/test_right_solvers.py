"""Right solvers of awkward kinds pass at the first try, and a wrong twin of each fails with its cause."""

import tomllib
from functools import partial

import numpy as np
import pytest
from first_try_trials import advised
from in_process import assessed, said
from newcomer_studies import STUDIES, with_auto

import verification

pytestmark = pytest.mark.usefixtures("solving_here")


def study(name, **options):
    tables = STUDIES[name]
    return tables | {"solver": {"callable": partial(tables["solver"]["callable"], **options)}}


def words(assessment):
    return " ".join(said(assessment).split())


def only_cause(tables):
    assessment = assessed(tables)
    assert assessment.verdict == "fail"
    (cause,) = assessment.report.causes
    return cause


@pytest.mark.parametrize(
    "name",
    [
        "two layers",
        "insulated wall",
        "Helmholtz",
        "Schrödinger",
        "backward Euler",
        "Fourier",
        "Fourier, as order 4",
        "Fourier with Crank–Nicolson",
        "LSODA",
        "classic Runge–Kutta",
    ],
)
def test_a_right_solver_passes_on_chosen_fields_with_a_claim_on_every_term(name):
    assessment = assessed(with_auto(STUDIES[name]))
    assert assessment.verdict == "pass"
    assert assessment.report.terms
    assert all(term.sensitivity for term in assessment.report.terms)


@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("volumes", "div(k*grad(u))"),
        ("Helmholtz", "-diff(u, x, 2)"),
        ("Fourier", "diff(u, x, 2)"),
        ("Chebyshev", "div(k*grad(u))"),
        ("Fourier with Crank–Nicolson", "D"),
        ("LSODA", "D"),
        ("classic Runge–Kutta", "k"),
    ],
)
def test_a_wrong_coefficient_is_named(name, term):
    cause = only_cause(with_auto(study(name, factor=1.005)))
    (named,) = (found for found in (cause, *cause.alike) if found.name == term and not found.direction)
    assert named.size == pytest.approx(1.005, abs=0.001)


def test_the_chosen_fields_are_printed_and_can_be_pasted(capsys):
    tables = with_auto(STUDIES["volumes"])
    first = assessed(tables)
    (line,) = (line for line in capsys.readouterr().err.splitlines() if line.startswith("u = "))
    assert any(line in note for note in first.report.notes)
    again = assessed(tables | {"solution": tables["solution"] | {"fields": tomllib.loads(line)}})
    assert again.judgements[0].series.errors == first.judgements[0].series.errors


def test_an_arithmetic_mean_is_placed_at_the_interface():
    cause = only_cause(with_auto(study("two layers", mean="arithmetic")))
    assert (cause.equation, cause.power) == ("joint", 1)
    assert "arithmetic mean" in cause.reason


def test_the_wrong_sign_of_an_imaginary_term_is_named():
    cause = only_cause(study("Helmholtz", sign=-1))
    assert (cause.name, cause.size) == ("3j*u", pytest.approx(-1, abs=0.05))


def test_a_field_that_is_not_periodic_is_bad_input():
    tables = STUDIES["Fourier"]
    with pytest.raises(verification.InputError, match=r"fields\.u .*periodic"):
        assessed(tables | {"solution": tables["solution"] | {"fields": {"u": "sin(3*x)"}}})


@pytest.mark.parametrize("accuracy", [2, 4, 6, 8, 12])
def test_a_fixed_order_does_not_pass_for_exponential(accuracy):
    verdict = assessed(study("Fourier", accuracy=accuracy)).verdict
    assert verdict == "fail" or (verdict == "inconclusive" and accuracy > 4)


@pytest.mark.parametrize(("stage", "weight"), [(1, 1 / 6), (3, 1 / 6)])
def test_a_stage_at_the_wrong_time_is_named(stage, weight):
    cause = only_cause(study("classic Runge–Kutta", early_stage=stage))
    assert (cause.equation, cause.kind, cause.name, cause.power) == ("e", "time", "t", 1)
    assert cause.size == pytest.approx(-weight, rel=0.1)
    assert "stage" in cause.reason


def test_a_stepper_that_ignores_its_step_gets_no_cause_from_a_false_history():
    def fixed_end(steps, solution):
        return STUDIES["Euler"]["solver"]["callable"](steps, 1 / steps, solution)

    tables = STUDIES["Heun"] | {"solver": {"callable": fixed_end}}
    assessment = assessed(tables)
    assert (assessment.verdict, assessment.report.causes) == ("fail", ())


def test_a_loose_tolerance_in_time_is_blamed_on_no_term():
    assessment = assessed(with_auto(study("Radau", tolerance=1e-2)))
    assert assessment.verdict != "pass"
    assert not assessment.report.diagnosis
    assert "chooses its own time steps" in words(assessment)


def own_errors(cells, steps, dt, solution):
    found = STUDIES["backward Euler"]["solver"]["callable"](cells, steps, dt, solution)
    return {"u": np.sqrt(np.mean((found["u"] - solution.value("u", found["points"], 0.5)) ** 2))}


@pytest.mark.parametrize(("order", "verdict"), [(2, "pass"), (3, "fail")])
def test_one_line_of_advice_decides_where_time_hides_space(order, verdict):
    tables = STUDIES["backward Euler"] | {"solver": {"callable": own_errors}}
    tables["gate"] = {"expect": {"u": order}, "expect_time": {"u": 1}}
    first = assessed(tables)
    assert first.verdict == "inconclusive"
    assert assessed(advised(tables, first)).verdict == verdict


def test_a_pass_in_time_on_added_steps_is_confirmed_on_more(capsys):
    tables = {
        "solver": {"callable": lambda steps: {"u": steps**-2.0 * (1 - 8 / steps)}},
        "time": {"steps": [10, 20, 40], "max_steps": 10_000},
        "gate": {"expect_time": {"u": 2}},
    }
    assert assessed(tables).verdict == "pass"
    assert capsys.readouterr().err.strip().endswith("to confirm its pass")


def test_single_precision_passes_on_the_meshes_that_it_leaves():
    tables = STUDIES["single precision"] | {"mesh": {"cells": [8, 16, 32, 64, 128, 256, 512]}}
    assessment = assessed(tables)
    assert assessment.verdict == "pass"
    assert "round-off of single precision" in assessment.report.caveat


def test_single_precision_on_fine_meshes_is_blamed_on_no_term():
    tables = STUDIES["single precision"] | {"mesh": {"cells": [64, 128, 256, 512]}}
    first = assessed(tables)
    assert (first.verdict, first.report.causes) == ("inconclusive", ())
    assert assessed(advised(tables, first)).verdict == "pass"


def test_single_precision_does_not_excuse_a_wrong_term():
    assert only_cause(study("single precision", factor=1.01)).size == pytest.approx(1.01, abs=0.003)


def test_very_coarse_meshes_are_not_said_to_get_no_response():
    tables = STUDIES["order 4"] | {"mesh": {"cells": [2, 3, 4]}}
    assert "do not respond" not in words(assessed(tables))


def test_a_stepper_that_gives_points_still_reports_its_error_under_the_fields_name():
    def solve(steps, solution):
        return {"u": solution.value("u", [[0.5, 0.5]], 1.0)[0] / steps**2}

    assert assessed(STUDIES["Heun"] | {"solver": {"callable": solve}}).verdict == "pass"
