"""ODEs, solvers that choose their own steps, and steps that a study adds by itself."""

import numpy as np
import pytest
from first_try_trials import advised
from in_process import assessed, only_cause, words
from newcomer_studies import STUDIES, with_auto, with_options

pytestmark = pytest.mark.usefixtures("solving_here")


@pytest.mark.parametrize(("stage", "weight"), [(1, 1 / 6), (3, 1 / 6)])
def test_a_stage_at_the_wrong_time_is_named(stage, weight):
    cause = only_cause(with_options("classic Runge–Kutta", early_stage=stage))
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
    assessment = assessed(with_auto(with_options("Radau", tolerance=1e-2)))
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


def test_a_stepper_that_gives_points_still_reports_its_error_under_the_fields_name():
    def solve(steps, solution):
        return {"u": solution.value("u", [[0.5, 0.5]], 1.0)[0] / steps**2}

    assert assessed(STUDIES["Heun"] | {"solver": {"callable": solve}}).verdict == "pass"


@pytest.mark.parametrize("factor", [1.0002, 1.002])
def test_a_small_wrong_coefficient_is_not_taken_for_a_shift_in_time(factor):
    cause = only_cause(with_auto(with_options("Heun", factor=factor)))
    assert (cause.kind, cause.power) == ("factor", 0)
    assert "k" in [found.name for found in (cause, *cause.alike)]
