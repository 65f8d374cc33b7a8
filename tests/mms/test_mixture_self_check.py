"""The self-check of a mixture passes a right derivation in any units, and fails a wrong one."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

import mms
from mms._symbolic._program import Program

MIXTURE = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
ETA, ZETA, RT = sp.symbols("eta zeta RT")

# The named value to spoil, how, and a residual that must then fail.
MISTAKES = {
    "viscosities swapped": ("tau_xx", lambda e: e.xreplace({ETA: ZETA, ZETA: ETA}), "stress_law"),
    "force reversed": ("f_y", lambda e: -e, "stokes"),
    "pressure diffusion dropped": ("force_1_x", lambda e: e.subs("omega_1", 0), "osm"),
    "mole for mass fraction": ("omega_2", lambda e: sp.Symbol("x_2"), "mass_average"),
    "RT lost": ("partial_1", lambda e: e / RT, "osm"),
    "diffusivity off by 1e-6": ("D_1_3", lambda e: e * (1 + 1e-6), "osm"),
    "elimination spoilt": ("lower_3_1", lambda e: -e, "osm"),
    "expansion dropped": ("r_2", lambda e: e.subs("div_v", 0), "continuity"),
    "derivative of the matrix lost": ("onsager_1_2_dx", lambda e: 0.0, "continuity"),
    "potential inconsistent": ("mu_1", lambda e: 1.001 * e, "gibbs_duhem"),
    "potential shifted": ("mu_2", lambda e: e + RT, "material_law"),
    "total concentration off": ("c_total", lambda e: 1.001 * e, "equation_of_state"),
    "density off": ("rho", lambda e: 1.001 * e, "density"),
    "potential gradient off": ("mu_2_dy", lambda e: 1.001 * e, "chemical_potential_gradient"),
    "pressure gradient off": ("p_dx", lambda e: 1.001 * e, "pressure_gradient"),
    "stress divergence off": ("div_tau_x", lambda e: 1.001 * e, "stress_divergence"),
    "driving force off": ("force_3_y", lambda e: 1.001 * e, "driving_force"),
    "mass flux off": ("rho_v_x", lambda e: 1.001 * e, "mass_flux"),
    "molar flux off": ("N_1_y", lambda e: 1.001 * e, "molar_flux"),
}


def spoil(monkeypatch, target, change):
    define = Program.define
    monkeypatch.setattr(
        Program,
        "define",
        lambda self, name, e, latex: define(self, name, change(e) if name == target else e, latex),
    )


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_in_the_derivation_is_caught(monkeypatch, mistake):
    target, change, residual = MISTAKES[mistake]
    spoil(monkeypatch, target, change)
    with pytest.raises(mms.SelfCheckError, match=residual):
        mms.self_check(mms.general_solution(3))


def benzene(trace=0.3):
    """A liquid in SI units, in a chamber 2 mm wide."""
    return mms.custom_solution(
        mms.Mixture([0.078, 0.084], [[0, 2.1e-9], [2.1e-9, 0]], 2479, 6e-4, 1e-7),
        mms.Margules([8.9e-5, 1.09e-4], [[0, 0.4498], [0.4952, 0]]),
        mole_fractions=[f"{trace}*(1 + 0.5*sin(900*x + 400*y))"],
        pressure="101325 + 1e-3*cos(700*y - 300*x)",
        velocity=["4e-6*cos(800*y)", "3e-6*sin(500*x + 600*y)"],
        points=2e-3 * np.random.default_rng(0).random((100, 2)),
    )


@pytest.mark.parametrize(
    ("target", "trace", "residual"),
    [
        ("f_x", 0.3, "stokes"),
        ("r_1", 1e-12, "continuity"),
        ("D_1_2", 1e-12, "osm"),
        ("A_1_2", 0.3, "material_law"),
    ],
)
def test_a_small_mistake_is_caught_in_si_units_and_in_a_trace_species(monkeypatch, target, trace, residual):
    assert max(mms.self_check(benzene(trace)).values()) < 1e-11
    spoil(monkeypatch, target, lambda e: 1.001 * e)
    with pytest.raises(mms.SelfCheckError, match=residual):
        mms.self_check(benzene(trace))


@pytest.mark.parametrize(
    ("concentrations", "velocity"),
    [
        ([1, 2], [0, 0]),
        ([1, 2], ["-y", "x"]),
        (["1 + 0.2*sin(x*y)", "2 - 0.2*sin(x*y)"], [0, 0]),
        (["1 + x*y", "3*(1 + x*y)"], ["exp(x)*cos(y)", "-exp(x)*sin(y)"]),
        (["cosh(x)^2 - sinh(x)^2", 1], ["(1 + x)^2 - x^2 - 2*x", 0]),
        (["1 + x", "1e-14*(2 + sin(3*y))"], [0, 0]),
        (["1 + x", "2 - y"], ["1e9 + x", 0]),
        (["1.001 + tanh(200*(x - 0.5))", "1.001 - tanh(200*(x - 0.5))"], ["y", 0]),
    ],
)
def test_cancellation_raises_no_false_alarm(concentrations, velocity):
    solution = mms.custom_solution(MIXTURE, mms.IdealGas(), concentrations=concentrations, velocity=velocity)
    assert max(mms.self_check(solution).values()) < 1e-10


DECADES = st.integers(-9, 6).map(lambda k: 10.0**k)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.tuples(*[DECADES] * 7), st.integers(0, 6))
def test_units_raise_no_false_alarm(scales, spread):
    mass, D, energy, eta, zeta, c, speed = scales
    slow = D / 10**spread
    solution = mms.custom_solution(
        mms.Mixture([mass, 30 * mass, 2 * mass], [[0, D, slow], [D, 0, D], [slow, D, 0]], energy, eta, zeta),
        mms.IdealGas(),
        concentrations=[f"{c}*(2 + {wave})" for wave in ("sin(x + y)", "x*y", "cos(3*x)")],
        velocity=[f"{speed}*cos(x*y)", f"{speed}*x^2"],
    )
    assert max(mms.self_check(solution).values()) < 1e-10


def test_the_seed_and_the_points_choose_where_to_check():
    solution = mms.general_solution(2)
    assert mms.self_check(solution, seed=1) == mms.self_check(solution, seed=1) != mms.self_check(solution)
    assert max(mms.self_check(solution, points=[[0, 0]]).values()) < 1e-12
    with pytest.raises(mms.InputError, match="at least one point"):
        mms.self_check(solution, points=np.empty((0, 2)))
