"""A pass is given only to a solver that solves, and claims only what the study has exercised."""

from pathlib import Path

import numpy as np
import pytest
from in_process import assessed, decided, said
from small_solvers import study

import mms
from verification._solvers._extent import Extent

HERE = Path(__file__).parent
pytestmark = pytest.mark.usefixtures("solving_here")


def plate(solver="plate", field="1 + sin(3*x + 1)*cos(2*y - x)", cells=(8, 16, 32, 64), **parameters):
    solution = {"parameters": {"k": 0.7}, "fields": {"T": field}, "equations": {"heat": "-k*laplacian(T)"}}
    return {
        "solution": {"kind": "pde", **solution},
        "solver": {"callable": f"{HERE}/seeming_solvers.py:{solver}"},
        "parameters": parameters,
        "mesh": {"cells": list(cells)},
        "gate": {"expect": {"T": 2}},
    }


def wave(solver="wave", field="sin(2*pi*(x - t))", end=1.0, **parameters):
    equations = {"e": "diff(u, t) + c*diff(u, x)"}
    solution = {"dimension": 1, "parameters": {"c": 1.0}, "fields": {"u": field}, "equations": equations}
    return {
        "solution": {"kind": "pde", **solution},
        "solver": {"callable": f"{HERE}/seeming_solvers.py:{solver}"},
        "parameters": parameters,
        "mesh": {"cells": [20, 40, 80, 160]},
        "time": {"steps": [50, 100, 200, 400], "paired": True, "end": end},
        "gate": {"expect": {"u": 2}},
    }


def failed_checks(assessment):
    return [check.name for check in assessment.report.checks if not check.passed]


def unexercised(assessment):
    return [entry["name"] for entry in assessment.to_json()["unexercised"] if not entry["hint"]]


def claim(assessment):
    return max(term.sensitivity for term in assessment.report.terms)


@pytest.mark.parametrize("parameters", [{"method": "march", "wrong_k": 1.1}, {"method": "none"}])
def test_a_solver_whose_answer_is_its_first_guess_fails(parameters):
    assessment = assessed(plate(**parameters))
    assert [judgement.verdict for judgement in assessment.judgements if judgement.verdict] == ["pass"]
    assert (failed_checks(assessment), assessment.report.terms) == (["solving for T"], ())


def test_a_study_of_an_interpolation_passes_without_probes_and_without_a_claim():
    tables = plate(method="none")
    tables["gate"]["probes"] = False
    assessment = assessed(tables)
    assert (assessment.verdict, assessment.report.terms) == ("pass", ())


def test_a_claim_grows_to_what_an_iterations_tolerance_lets_through():
    cells = (16, 32, 64, 128)
    hidden = assessed(plate(cells=cells, method="cg", wrong_k=1.001))
    assert hidden.verdict == "pass" and claim(hidden) > 1e-3
    assert assessed(plate(cells=cells, method="cg", wrong_k=1 + 2 * claim(hidden))).verdict == "fail"


def test_a_right_solver_costs_one_more_solve_on_the_finest_mesh():
    manifest, _ = decided(plate())
    levels = manifest.records[0].levels.values()
    assert [level.task for level in levels if level.size == 64] == ["solve", "probe"]


def test_a_direction_that_the_field_does_not_exercise_is_named_and_can_be_required():
    tables = plate(field="(1 + x)*sin(3*y)", wrong_xx=10.0)
    assessment = assessed(tables)
    assert unexercised(assessment) == ["the x part of `-k*laplacian(T)` in `heat`"]
    assert "not verified: the x part" in said(assessment) and "any term" not in said(assessment)
    tables["gate"]["sensitivity"] = 0.01
    assert failed_checks(assessed(tables)) == ["sensitivity"]


def test_a_claim_holds_for_the_weaker_direction_and_a_mistake_there_is_named():
    field = "(1 + x + 0.01*x^2)*sin(3*y)"
    right = assessed(plate(field=field))
    assert unexercised(right) == [] and claim(right) > 10 * claim(assessed(plate()))
    wrong = assessed(plate(field=field, wrong_xx=1 + 2 * claim(right)))
    assert wrong.verdict == "fail"
    (cause, *_) = assessed(plate(wrong_xx=1.01)).report.diagnosis
    assert (cause.label, cause.factor) == (
        "the x part of `-k*laplacian(T)` in `heat`",
        pytest.approx(1.01, abs=1e-3),
    )


@pytest.mark.parametrize("variant", ["gradient", "own flux"])
def test_a_wrong_k_is_caught_and_named_where_the_walls_flux_comes_from_the_gradient(variant):
    def elements(**mistake):
        return assessed(
            study("elements", 0, variant=variant, **mistake) | {"mesh": {"cells": [4, 8, 16, 32]}}
        )

    least = {term.name: term.sensitivity for term in elements().report.terms}
    for wrong in ("k", "x"):
        assert elements(wrong=wrong, by=1 + least[wrong]).verdict == "fail"
    named = {cause.name: cause.factor for cause in elements(wrong="k", by=1.01).report.diagnosis}
    assert named["k"] == pytest.approx(1.01, abs=1e-3)


def test_a_parameter_that_only_a_wall_uses_is_not_verified():
    tables = plate("fin", "1 + sin(3*x + 0.4)", wrong_alpha=1.01, own_datum=True)
    tables["solution"] |= {
        "dimension": 1,
        "domain": [[0, "length"]],
        "parameters": {"half": 0.4, "k": "2*half", "alpha": 2.5, "length": 1},
        "equations": {"heat": "-k*diff(T, x, 2) + T"},
    }
    assessment = assessed(tables)
    assert (assessment.verdict, unexercised(assessment)) == ("pass", ["alpha"])
    assert "not verified: alpha" in said(assessment) and "any term" not in said(assessment)


@pytest.mark.parametrize(("shape", "domain"), [("left", None), ("low", [[0, 1], [0, 1]])])
def test_weights_on_half_of_the_domain_fail(shape, domain):
    tables = plate("part", shape=shape)
    tables["solution"]["domain"] = domain
    assessment = assessed(tables)
    assert failed_checks(assessment) == ["weights"]
    assert "a volume of 0.5" in said(assessment)


def test_a_domain_that_does_not_fill_its_box_passes_and_says_so():
    assessment = assessed(plate("part", shape="ell"))
    assert (assessment.verdict, unexercised(assessment)) == ("pass", ["25% of the domain's box"])
    half = plate("part", shape="left")
    half["solution"]["domain"] = [[0, 0.5], [0, 1]]
    assert (assessed(half).verdict, unexercised(assessed(half))) == ("pass", [])


@pytest.mark.parametrize(
    ("end", "speed", "verdict"),
    [(1.0, 1.0, "pass"), (1.0, -1.0, "fail"), (1.0, 2.0, "fail"), (0.5, 1.0, "pass"), (0.5, -1.0, "fail")],
)
def test_a_wave_is_also_judged_within_its_period(end, speed, verdict):
    assessment = assessed(wave(end=end, speed=speed))
    assert assessment.verdict == verdict
    assert [judgement.verdict for judgement in assessment.judgements if judgement.verdict] == ["pass"]


def test_a_source_that_cancels_over_a_period_is_named():
    def judged(wrong_source):
        tables = wave(field="sin(2*pi*(x - 2*t))", wrong_source=wrong_source)
        tables["gate"]["sensitivity"] = 0.01
        return assessed(tables)

    assert judged(1.0).verdict == "pass"
    assert "source" in [cause.name for cause in judged(1.01).report.diagnosis]


def test_no_earlier_time_is_solved_for_a_field_that_does_not_repeat():
    for tables in (wave(end=0.7), wave(field="exp(-t)*sin(2*pi*x)")):
        assert not any(level.end for level in decided(tables)[0].records[0].levels.values())


@pytest.mark.parametrize("solver", ["wave_to_time_one", "wave_errors"])
def test_a_right_solver_that_cannot_stop_earlier_passes_and_says_so(solver):
    assessment = assessed(wave(solver))
    assert assessment.verdict == "pass" and "the motion within a period" in unexercised(assessment)


def test_meshes_that_are_nearly_alike_leave_the_limit_checked():
    cells = (8, 16, 32, 50, 52)
    assert claim(assessed(plate(cells=cells))) < 1e-3
    assert "k" in [cause.name for cause in assessed(plate(cells=cells, wrong_k=1.001)).report.diagnosis]


@pytest.mark.parametrize("factor", [1, 4 * np.pi])
def test_a_whole_shell_fills_its_box_and_so_gets_the_stricter_check_of_a_first_guess(factor):
    shell = mms.pde_solution(
        fields={"T": "exp(r)"},
        equations={"heat": "laplacian(T)"},
        dimension=1,
        coordinates="spherical",
        domain=[[1, 2]],
    )
    r = 1 + (np.arange(20) + 0.5) / 20
    weights = factor * r**2 / 20
    assert Extent.of(shell, [(r[:, None], weights)]).fills_box
    assert not Extent.of(shell, [(r[:, None], weights * (r < 1.9))]).fills_box
