"""A subclass of the forms gets the same equations from every method of solution."""

import inspect
from dataclasses import replace

import numpy as np
import pytest

import sosm
from verification._solvers._builtin._manufactured import Manufactured
from verification._study._loading import load_study

fd = sosm.load_firedrake()
METHODS = [name for name, _ in inspect.getmembers(sosm.Forms, inspect.isfunction) if name[0] != "_"]
ON_THE_BOUNDARY = ("boundary_inverse_density", "boundary_velocity", "outflow", "l1_boundary")
# One class overrides every method, and a constant switches each change on. That compiles once.
WEIGHTS = {name: fd.Constant(0.0) for name in METHODS}


def depending_on_the_state(name):
    def method(self, *arguments):
        value = getattr(sosm.Forms, name)(self, *arguments)
        if name == "jumps":
            return (1 + 30 * WEIGHTS[name]) * value
        c = self.coefficients.boundary_concentration if name in ON_THE_BOUNDARY else self.c
        return (1 + WEIGHTS[name] * c[0] / (c[0] + c[1])) * value

    return method


class Changed(type("Scaled", (sosm.Forms,), {name: depending_on_the_state(name) for name in METHODS})):
    def Lambda(self, theta, test):
        """The row of τ is no longer the transpose of its column."""
        lopsided = 0.1 * WEIGHTS["Lambda"] * fd.dot(theta.v, test.div_tau)
        return super().Lambda(theta, test) + lopsided


@pytest.fixture(scope="module")
def problem():
    study = load_study({"solution": {"kind": "general", "species": 2}, "discretization": {"family": "afw2"}})
    return Manufactured(study.settings[0], 3).problem


def solved(problem, method):
    discretization = sosm.Discretization("afw2", forms=Changed)
    samples = sosm.solve(problem, discretization, sosm.Iteration(method=method, tolerance=1e-9)).samples()
    return np.concatenate(
        [np.ravel(samples[name]) for name in ("chemical_potential", "pressure", "stress", "velocity")]
    )


@pytest.fixture(scope="module")
def unchanged(problem):
    return solved(problem, "plain")


@pytest.fixture
def switch_on(unchanged):
    yield lambda name: WEIGHTS[name].assign(0.2)
    for weight in WEIGHTS.values():
        weight.assign(0.0)


@pytest.mark.parametrize("name", METHODS)
def test_fast_agrees_with_plain(problem, unchanged, switch_on, name):
    switch_on(name)
    plain = solved(problem, "plain")
    assert solved(problem, "fast") == pytest.approx(plain, abs=1e-7)
    # The first is only a norm, and the second multiplies a constraint.
    if name not in ("inner_product", "asymmetry"):
        assert plain != pytest.approx(unchanged, abs=1e-5)


def test_newton_agrees_with_plain_on_a_compliance_that_depends_on_the_state(problem, switch_on):
    switch_on("compliance")
    assert solved(problem, "newton") == pytest.approx(solved(problem, "plain"), abs=1e-7)


def test_a_subclass_of_the_forms_changes_the_solution():
    (setting,) = load_study({"solution": {"kind": "general"}}).settings
    gas = Manufactured(setting, 4).problem

    class Weightless(sosm.Forms):
        def l2(self, test):
            return 0 * super().l2(test)

    changed = sosm.solve(gas, sosm.Discretization(forms=Weightless)).pressure.dat.data_ro
    assert changed == pytest.approx(sosm.solve(replace(gas, body_force=0.0)).pressure.dat.data_ro)
    assert changed != pytest.approx(sosm.solve(gas).pressure.dat.data_ro, abs=0.01)
