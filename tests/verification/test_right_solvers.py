"""Right solvers of awkward kinds pass at the first try, and a wrong twin of each fails with its cause."""

import tomllib

import pytest
from in_process import assessed, only_cause, words
from newcomer_studies import STUDIES, with_auto, with_options

import verification

pytestmark = pytest.mark.usefixtures("solving_here")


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
    cause = only_cause(with_auto(with_options(name, factor=1.005)))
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
    cause = only_cause(with_auto(with_options("two layers", mean="arithmetic")))
    assert (cause.equation, cause.power) == ("joint", 1)
    assert "arithmetic mean" in cause.reason


def test_the_wrong_sign_of_an_imaginary_term_is_named():
    cause = only_cause(with_options("Helmholtz", sign=-1))
    assert (cause.name, cause.size) == ("3j*u", pytest.approx(-1, abs=0.05))


def test_a_field_that_is_not_periodic_is_bad_input():
    tables = STUDIES["Fourier"]
    with pytest.raises(verification.InputError, match=r"fields\.u .*periodic"):
        assessed(tables | {"solution": tables["solution"] | {"fields": {"u": "sin(3*x)"}}})


@pytest.mark.parametrize("accuracy", [2, 4, 6, 8, 12])
def test_a_fixed_order_does_not_pass_for_exponential(accuracy):
    verdict = assessed(with_options("Fourier", accuracy=accuracy)).verdict
    assert verdict == "fail" or (verdict == "inconclusive" and accuracy > 4)


def test_very_coarse_meshes_are_not_said_to_get_no_response():
    tables = STUDIES["order 4"] | {"mesh": {"cells": [2, 3, 4]}}
    assert "do not respond" not in words(assessed(tables))
