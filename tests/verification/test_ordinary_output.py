"""Solvers without an exact solution: what passes, what is named, and what must raise no alarm."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from in_process import assessed, said
from output_solvers import study
from scipy.linalg import solve_banded

from verification._solvers._patches._fitting import Fit
from verification._solvers._patches._polynomials import count, values_at, window

pytestmark = pytest.mark.usefixtures("solving_here")
SMALL = [12, 16, 24, 32]


def rod(source, equation, cells=(20, 40, 80, 160), finish=lambda u, x: u, **tables):
    """A study of central differences for -u'' = source, with u = 0 at both ends."""

    def solve(cells):
        x = np.arange(1, cells) / cells
        bands = np.outer([-1, 2, -1], np.full(cells - 1, cells**2))
        return {"points": x, "u": finish(solve_banded((1, 1), bands, source(x)), x)}

    solution = {"kind": "pde", "dimension": 1, "unknowns": {"u": "scalar"}, "equations": {"rod": equation}}
    return {"solution": solution, "solver": {"callable": solve}, "mesh": {"cells": cells}, **tables}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 3), st.integers(1, 6), st.sampled_from([1, 9]), st.integers(0, 999))
def test_a_fit_is_the_weighted_least_squares_solution(dimension, degree, columns, seed):
    generator = np.random.default_rng(seed)
    points, weights = generator.uniform(-1, 3, (3000, dimension)), generator.uniform(0.5, 2, 3000)
    values, box = generator.normal(size=(3000, columns)), np.array([[-0.5, 2.5]] * dimension)
    scaled = ((points - 1) / 1.5).clip(-1, 1)
    roots = np.sqrt(weights * window(scaled))[:, None]
    direct = np.linalg.lstsq(roots * values_at(scaled, degree), roots * values)[0]
    found = Fit(points, weights, values, box, 6).coefficients(degree)
    assert found[: count(dimension, degree)] == pytest.approx(direct, abs=1e-6)


def test_a_pass_says_what_it_covers_and_twice_its_claim_fails():
    right = assessed(study("volumes", 1, SMALL) | {"gate": {"expect": {"u": 2}}})
    assert right.verdict == "pass" and not right.report.causes
    assert "not verified: boundary values; 100% of the domain is judged" in said(right)
    claim = {term.name: term.sensitivity for term in right.report.terms}["c"]
    assert claim < 0.02
    assert assessed(study("volumes", 1, SMALL, wrong="c", by=1 + 2 * claim)).verdict == "fail"


@pytest.mark.parametrize(
    ("kind", "parameters", "wrong", "by"),
    [
        ("volumes", {"cells": SMALL, "variant": "graded"}, "k", 1.01),
        ("volumes", {"cells": SMALL}, "b", -1.0),
        ("volumes", {"cells": [10, 14, 20, 28], "dimension": 3}, "k", 0.99),
        ("elements", {"cells": [12, 24, 48], "variant": "unstructured l-shape"}, "q", 1.05),
        ("radial", {"cells": SMALL, "variant": "axisymmetric"}, "c", 1.01),
        ("radial", {"variant": "spherical"}, "k", 1.01),
        ("burgers", {"cells": [24, 48, 96, 192], "variant": "shock"}, "b", 1.02),
    ],
)
def test_a_wrong_term_is_named_with_its_size(kind, parameters, wrong, by):
    found = assessed(study(kind, 2, wrong=wrong, by=by, **parameters))
    (cause,) = found.to_json()["causes"]
    sizes = {named["name"]: named["size"] for named in (cause, *cause["alike"])}
    assert (found.verdict, cause["kind"], cause["power"]) == ("fail", "factor", 0)
    assert sizes[wrong] - 1 == pytest.approx(by - 1, rel=0.2)


def test_a_parameter_that_divides_is_measured_at_any_size():
    tables = rod(lambda x: np.exp(x) / 2 + 1, "laplacian(u) + exp(x)/a + 1")
    tables["solution"]["parameters"] = {"a": 1.0}
    (cause,) = assessed(tables).report.causes
    assert [cause.size, cause.alike[0].size] == pytest.approx([0.5, 2], rel=1e-3)


def test_a_term_that_the_study_lacks_is_placed_and_not_named():
    found = assessed(study("volumes", 1, variant="extra", by=0.3))
    (cause,) = found.report.causes
    assert (found.verdict, cause.equation, cause.kind, cause.name) == ("fail", "transport", "unknown", None)
    assert cause.place == pytest.approx((0.7, 0.3), abs=0.1)


@pytest.mark.parametrize(
    "tables",
    [
        study("burgers", 4, [24, 48, 96, 192], variant="shock"),
        study("volumes", 3, variant="layer"),
        study("volumes", 3, SMALL, variant="lid"),
        study("volumes", 3, SMALL, tolerance=1e-7),
        study("elements", 3, variant="unstructured narrow ring"),
        rod(np.exp, "laplacian(u) + exp(x)", finish=lambda u, x: (300 + u).astype(np.float32)),
        rod(np.exp, "laplacian(u) + exp(x)", finish=lambda u, x: u.round(5)),
        rod(lambda x: np.sign(x - 0.37), "laplacian(u) + sign(x - 0.37)"),
        rod(np.exp, "laplacian(u) + exp(x)", finish=lambda u, x: u + 0.01 * np.abs(x - 0.4)),
        rod(np.exp, "laplacian(u) + exp(x)", finish=lambda u, x: 1.0001 * u),
    ],
    ids=["shock", "layer", "corners", "tolerance", "hole", "single", "digits", "jump", "kink", "early-stop"],
)
def test_right_code_passes_where_it_is_not_smooth_or_not_precise(tables):
    found = assessed(tables)
    assert found.verdict == "pass", said(found)


def test_a_shock_is_not_judged_and_initial_values_are_not_verified():
    report = assessed(study("burgers", 4, [24, 48, 96, 192], variant="shock")).report
    assert 0.5 < report.balances[0].judged < 1 and "Not judged: near x = " in report.balances[0].reason
    assert report.unexercised[0].name == "boundary and initial values"


@pytest.mark.parametrize(
    ("tables", "advice"),
    [
        (rod(lambda x: np.sin(40 * x), "laplacian(u) + sin(40*x)", (6, 9, 14)), "too coarse"),
        (rod(np.exp, "laplacian(u) + exp(x)", (100, 101, 102)), "nearly alike"),
        (study("volumes", 1, SMALL, variant="extra", by=0.3), "a small term that the study does not state"),
        (study("volumes", 8008, tolerance=1e-3), "Tighten the tolerances"),
        (rod(np.zeros_like, "laplacian(u) + diff(u, x)"), "Every term is zero"),
        (rod(lambda x: 1 + 0.002 * np.sin(5 * x), "laplacian(u) + 1"), "Tighten the tolerances"),
    ],
)
def test_too_little_evidence_is_inconclusive_and_says_what_would_help(tables, advice):
    found = assessed(tables)
    assert found.verdict == "inconclusive" and advice in said(found)
    assert not found.report.causes and not found.report.terms


def test_an_inconclusive_study_gets_finer_meshes_if_it_allows_them():
    tables = rod(lambda x: np.sin(40 * x), "laplacian(u) + sin(40*x)", (8, 12, 16))
    tables["mesh"]["max_cells"] = 1024
    assert assessed(tables).verdict == "pass"


@pytest.mark.parametrize(("variant", "verdict"), [("", "pass"), ("upwind", "fail")])
def test_the_order_comes_from_the_differences_between_meshes(variant, verdict):
    found = assessed(study("volumes", 1, [16, 24, 40, 64], variant=variant) | {"gate": {"expect": {"u": 2}}})
    assert found.verdict == verdict and found.report.balances[0].verdict == "pass"
    assert found.judgements[0].rate == pytest.approx(1 if variant else 2, abs=0.3)


def test_a_constant_that_drifts_is_removed_only_on_request():
    drifting = {"finish": lambda u, x: u + len(x), "gate": {"expect": {"u": 2}}}
    assert assessed(rod(np.exp, "laplacian(u) + exp(x)", **drifting)).verdict == "fail"
    assert (
        assessed(rod(np.exp, "laplacian(u) + exp(x)", norms={"remove_mean": ["u"]}, **drifting)).verdict
        == "pass"
    )


def test_a_term_that_only_discretization_error_exercises_gets_no_claim():
    tables = rod(
        np.zeros_like, "laplacian(u) + diff(u, x) - 1", finish=lambda u, x: x + np.exp(x) / len(x) ** 2
    )
    tables["gate"] = {"sensitivity": 0.2}
    found = assessed(tables)
    assert {term.name: bool(term.sensitivity) for term in found.report.terms}["laplacian(u)"] is False
    assert found.verdict == "fail" and "could pass in `laplacian(u)`" in said(found)


def test_every_mesh_with_every_time_step_gives_both_orders():
    def decay(cells, steps, solution):
        x = np.arange(cells) / cells
        rate = solution.parameters["k"] * (2 * cells * np.sin(np.pi / cells)) ** 2
        times = np.linspace(0, 1, 9)
        amplitude = (1 + rate / steps) ** (-steps * times)
        return {"points": x, "times": times, "u": np.outer(amplitude, np.sin(2 * np.pi * x))}

    solution = {"kind": "pde", "dimension": 1, "parameters": {"k": 0.03}, "unknowns": {"u": "scalar"}}
    found = assessed(
        {
            "solution": solution | {"equations": {"heat": "diff(u, t) - k*laplacian(u)"}},
            "solver": {"callable": decay},
            "mesh": {"cells": [16, 32, 64, 128]},
            "time": {"steps": [16, 32, 64, 128]},
            "gate": {"expect": {"u": 2}, "expect_time": {"u": 1}},
        }
    )
    assert found.verdict == "pass", said(found)
    assert [judgement.rate for judgement in found.judgements] == pytest.approx([2, 1], abs=0.1)
