"""The exact solution in the solver's own equations, and the computed one in the same."""

import pytest
from hypothesis import given, settings, strategies as st

import sosm
import verification
from verification._audit._mistakes import named
from verification._solvers._builtin._alteration import Alteration
from verification._solvers._builtin._solving import solve
from verification._solvers._interface import Level
from verification._study._loading import load_study

MIXTURE = {
    "molar_masses": [1.0, 2.5, 4.0],
    "diffusivities": [[0, 0.7, 0.5], [0.7, 0, 0.9], [0.5, 0.9, 0]],
    "RT": 1.3,
    "shear_viscosity": 0.01,
    "bulk_viscosity": 0.02,
}


def outcome(task, alteration=None, cells=4, **tables):
    study = {"solution": {"kind": "general", "material": "margules"}, "mesh": {"cells": [cells]}} | tables
    setting = load_study(study | {"gate": {"rates": False}}).settings[0]
    return solve(setting, Level(cells, task), alteration or Alteration())


def wrong(*arguments, **tables):
    residuals = outcome("residuals", *arguments, **tables).residuals
    assert len(residuals) >= 6
    return {each.equation: each.diagnosis for each in residuals if not each.value <= each.limit}


@pytest.mark.parametrize(
    ("mistake", "equation", "diagnosis"),
    [
        ("shear-viscosity-1e-7", "stress", "the shear compliance 1/η is 0.9999999 times"),
        ("bulk-viscosity-1e-7", "stress", "the bulk compliance 1/ζ is 0.9999999 times"),
        ("diffusivity-1e-7", "stefan-maxwell", "for species 1, 2: the drag 1/𝒟_ij between them is 0.9999999"),
        ("body-force-1e-7", "momentum", "inside the domain: the body force ρf is 1.0000001 times"),
        ("reactions-1e-7", "continuity", "the reaction rate r_i is 1.0000001 times"),
        ("inflow-density-1e-7", "stress", "on the boundary"),
        ("activity-1e-7", "material", "other concentrations"),
        ("molar-volume-1e-7", "material", "other concentrations"),
        ("mean-potential-1e-7", "closure", "the potentials for species 1"),
        ("mean-pressure-1e-7", "closure", "the pressure"),
    ],
)
def test_one_part_in_ten_million_is_found_in_its_own_equation(mistake, equation, diagnosis):
    found = wrong(named(mistake))
    assert list(found) == [equation]
    assert diagnosis in found[equation]


@settings(derandomize=True, deadline=None, max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    material=st.sampled_from(["ideal-gas", "ideal-liquid", "margules"]),
    closure=st.sampled_from(["mean-potentials", "total-moles", "boundary-composition"]),
    units=st.sampled_from(["as-given", "si"]),
)
def test_right_code_leaves_only_round_off(seed, material, closure, units):
    solution = {"kind": "general", "material": material, "seed": seed}
    assert not wrong(solution=solution, problem={"closure": closure, "units": units})


@pytest.mark.parametrize(
    "concentrations",
    [["1 + 0.5*sin(9*x*y)", "2 + tanh(12*(x - y))", "1.5"], ["1 + x*y/2", "2 - y/3", "1e-14*(1 + x/2)"]],
    ids=["rough", "trace"],
)
def test_a_hard_solution_raises_no_false_alarm_and_hides_no_mistake(concentrations):
    solution = {"kind": "custom", "concentrations": concentrations, "velocity": ["x*sin(7*y)", "x*cos(5*x)"]}
    assert not wrong(solution=solution, mixture=MIXTURE)
    assert list(wrong(named("bulk-viscosity-1e-7"), solution=solution, mixture=MIXTURE)) == ["stress"]


@pytest.mark.parametrize("share", [1, 0.9999999, 0])
def test_a_free_outflow_must_ignore_the_flux_given_there(monkeypatch, share):
    right = sosm.Forms.outflow

    def partly_imposed(self):
        given = sosm.load_firedrake().dot(self.sources.molar_flux, self.normal)
        return given + sosm.load_firedrake().Constant(share) * (right(self) - given)

    monkeypatch.setattr(sosm.Forms, "outflow", partly_imposed)
    (setting,) = (each for each in load_study("paths").settings if each.problem.closure == "free-outflow")
    found = [
        each.equation
        for each in solve(setting, Level(4, "residuals"), Alteration()).residuals
        if each.value > each.limit
    ]
    assert found == ([] if share == 1 else ["continuity"])


def test_a_slip_in_the_fast_methods_own_algebra_fails_the_computed_solution(monkeypatch):
    from sosm._solvers._linear._blocks import OperatorResidual

    tight = {"solver": {"tolerance": 1e-11}}
    assert outcome("solve", **tight).checks["computed solution"][0]
    right = OperatorResidual.__init__

    def slipped(self, forms):
        right(self, forms)
        self.stress["tau"] = (1 + 1e-6) * self.stress["tau"]

    monkeypatch.setattr(OperatorResidual, "__init__", slipped)
    passed, reason = outcome("solve", **tight).checks["computed solution"]
    assert (passed, "stress equation" in reason) == (False, True)


@pytest.mark.parametrize("mistake", ["stopped-early", "concentration-1e-7"])
def test_a_result_that_does_not_solve_the_equations_fails(mistake):
    assert not outcome("solve", named(mistake)).checks["computed solution"][0]


def test_a_wrong_way_back_from_the_scaled_problem_fails(monkeypatch):
    right = sosm.Scales._unscaled

    def slipped(self, samples):
        fields = right(self, samples)
        return fields | {"velocity": (1 + 1e-7) * fields["velocity"]}

    monkeypatch.setattr(sosm.Scales, "_unscaled", slipped)
    passed, reason = outcome("solve", problem={"units": "si"}).checks["units"]
    assert (passed, "velocity" in reason) == (False, True)


def test_a_failing_study_maps_its_error(tmp_path):
    study = {"solution": {"kind": "general"}, "mesh": {"cells": [2, 4, 8]}, "gate": {"expect": {"mu": 3}}}
    result = verification.run(study, tmp_path, jobs=1)
    assert "mu" in [each.quantity for each in result.assessment.report.maps]
    assert list((tmp_path / "figures").glob("*map.png"))


def test_the_penalty_does_not_lock_as_the_bulk_viscosity_vanishes():
    def error(bulk_viscosity):
        mixture = {"shear_viscosity": 1.0, "bulk_viscosity": bulk_viscosity}
        solution = {"kind": "general", "material": "ideal-liquid"}
        (setting,) = load_study({"solution": solution, "mixture": mixture}).settings
        return solve(setting, Level(16), Alteration()).errors["p"]

    assert error(1e-6) < 2 * error(1e-4)
