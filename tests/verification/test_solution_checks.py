"""The built-in solver's computed solution must satisfy its forms, and come back from its units."""

import pytest

import sosm
from sosm._solvers._linear._blocks import OperatorResidual
from verification._audit._mistakes import named
from verification._solvers._builtin._alteration import Alteration
from verification._solvers._builtin._solving import solve
from verification._solvers._interface import Level
from verification._study._loading import load_study


def outcome(alteration=None, **tables):
    study = {"solution": {"kind": "general", "material": "margules"}, "mesh": {"cells": [4]}} | tables
    setting = load_study(study | {"gate": {"rates": False}}).settings[0]
    return solve(setting, Level(4), alteration or Alteration())


def test_a_slip_in_the_fast_methods_own_algebra_fails_the_computed_solution(monkeypatch):
    tight = {"solver": {"tolerance": 1e-11}}
    assert outcome(**tight).checks["computed solution"][0]
    right = OperatorResidual.__init__

    def slipped(self, forms):
        right(self, forms)
        self.stress["tau"] = (1 + 1e-6) * self.stress["tau"]

    monkeypatch.setattr(OperatorResidual, "__init__", slipped)
    passed, reason = outcome(**tight).checks["computed solution"]
    assert (passed, "stress equation" in reason) == (False, True)


@pytest.mark.parametrize("mistake", ["stopped-early", "concentration-1e-7"])
def test_a_result_that_does_not_solve_the_equations_fails(mistake):
    assert not outcome(named(mistake)).checks["computed solution"][0]


def test_a_wrong_way_back_from_the_scaled_problem_fails(monkeypatch):
    right = sosm.Scales._unscaled

    def slipped(self, samples):
        fields = right(self, samples)
        return fields | {"velocity": (1 + 1e-7) * fields["velocity"]}

    monkeypatch.setattr(sosm.Scales, "_unscaled", slipped)
    passed, reason = outcome(problem={"units": "si"}).checks["units"]
    assert (passed, "velocity" in reason) == (False, True)
