"""The exact solution in the solver's own equations."""

import pytest
from hypothesis import given, settings, strategies as st

import sosm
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


def wrong(alteration=None, **tables):
    """The diagnosis of each equation whose residual does not pass."""
    study = {"solution": {"kind": "general", "material": "margules"}, "mesh": {"cells": [4]}} | tables
    setting = load_study(study | {"gate": {"rates": False}}).settings[0]
    residuals = solve(setting, Level(4, "residuals"), alteration or Alteration()).residuals
    assert len(residuals) >= 6
    return {residual.equation: residual.diagnosis for residual in residuals if not residual.passed}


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
    paths = load_study("paths").settings
    (setting,) = (setting for setting in paths if setting.problem.closure == "free-outflow")
    residuals = solve(setting, Level(4, "residuals"), Alteration()).residuals
    found = [residual.equation for residual in residuals if not residual.passed]
    assert found == ([] if share == 1 else ["continuity"])
