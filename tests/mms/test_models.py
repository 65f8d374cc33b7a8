"""The models of `sosm new`, against Cantera, the mixture generator and their own limits."""

import re
import tomllib
from functools import cache

import cantera
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mms

GASES = ("H2", "O2", "H2O", "CO2", "N2")
POINTS = np.random.default_rng(0).random((20, 3))


@cache
def study_text(model, species, dimension, seed):
    return mms.model_study(model, species=species, dimension=dimension, seed=seed)


def tables(model, species=3, dimension=2, seed=0):
    found = tomllib.loads(study_text(model, species, dimension, seed))["solution"]
    del found["kind"]
    rows = {name: value[0] for name, value in found["parameters"].items() if np.shape(value)[:1] == (1,)}
    return found | {"parameters": found["parameters"] | rows, "end": 0.1}


def solution_of(model, species=3, dimension=1, **changes):
    found = tables(model, species=species, dimension=dimension)
    return mms.pde_solution(**found | {table: found[table] | named for table, named in changes.items()})


def at_points(solution, *names):
    return [solution.value(name, POINTS[:, : solution.dimension], 0.05) for name in names]


@pytest.mark.parametrize("model", mms.MODELS)
@pytest.mark.parametrize(("species", "dimension", "seed"), [(3, 3, 0), (5, 1, 1)])
def test_a_model_is_exact_and_has_no_weak_term(model, species, dimension, seed):
    solution = mms.pde_solution(**tables(model, species=species, dimension=dimension, seed=seed))
    assert max(mms.self_check(solution).values()) < 1e-12
    assert mms.weaknesses(solution) == []


def test_the_seed_alone_decides_the_text():
    first, again, other = (mms.model_study("soret", seed=seed) for seed in (1, 1, 2))
    assert first == again and tomllib.loads(first)["solution"] != tomllib.loads(other)["solution"]


@pytest.mark.parametrize(
    ("model", "species", "words"),
    [("fick", 3, "one of dusty-gas, "), ("soret", 101, "from 2 to 100"), ("electrolyte", 2, "3 or more")],
)
def test_a_refusal_gives_the_reason(model, species, words):
    with pytest.raises(mms.InputError, match=words):
        mms.model_study(model, species=species)


def gas():
    """Five gases of very different masses, a state, and the slopes of its composition."""
    chosen = [species for species in cantera.Species.list_from_file("gri30.yaml") if species.name in GASES]
    found = cantera.Solution(thermo="ideal-gas", species=chosen, transport_model="multicomponent")
    found.TPX = 900, 8e4, [0.1, 0.15, 0.2, 0.25, 0.3]
    return found, np.array([0.03, -0.05, 0.07, -0.01, -0.04])


def lines(values, slopes):
    return [f"{value!r} + {slope!r}*x" for value, slope in zip(values.tolist(), slopes.tolist(), strict=True)]


def mass_fluxes(state, grad_X, grad_T=0.0):
    """Cantera's, in the mass frame."""
    W, mean = state.molecular_weights, state.mean_molecular_weight
    ordinary = state.density * W / mean**2 * (state.multi_diff_coeffs @ (W * grad_X))
    return ordinary - state.thermal_diff_coeffs * grad_T / state.T


def binary(state):
    return state.binary_diff_coeffs * (1 - np.eye(state.n_species))


def test_maxwell_stefan_fluxes_are_canteras():
    state, slopes = gas()
    parameters = {"D": binary(state), "A": np.zeros((5, 5))}
    solution = solution_of("maxwell-stefan", 5, parameters=parameters, fields={"X": lines(state.X, slopes)})
    molar = mass_fluxes(state, slopes) / state.molecular_weights
    expected = (molar - state.X * molar.sum()) / state.density_mole
    assert_allclose(solution.value("J", [0.0]).ravel(), expected, rtol=1e-9)


def test_soret_fluxes_are_canteras():
    state, slopes = gas()
    W, drift = state.molecular_weights, state.thermal_diff_coeffs / (state.density * state.Y)
    parameters = {"p": state.P, "R": cantera.gas_constant, "M": W, "D": binary(state)}
    parameters["alpha"] = np.subtract.outer(drift, drift) / state.binary_diff_coeffs
    solution = solution_of(
        "soret",
        5,
        parameters=parameters,
        fields={"T": "900 + 300*x"},
        definitions={"masses": lines(W * state.X, W * slopes)},
    )
    expected = mass_fluxes(state, slopes, 300)
    assert_allclose(solution.value("j", [0.0]).ravel(), expected, rtol=1e-9)
    assert np.abs(expected / mass_fluxes(state, slopes) - 1).max() > 0.05


def test_dusty_gas_fluxes_are_canteras():
    state = cantera.DustyGas("h2o2.yaml")
    state.TPX = 900, 8e4, np.linspace(1, 3, state.n_species)
    free = cantera.Solution("h2o2.yaml", transport_model="multicomponent")
    free.TPX = state.TPX
    state.porosity, state.tortuosity, state.mean_pore_radius = 0.3, 2.5, 4e-7
    state.permeability = 3e-14
    c, W = state.concentrations, state.molecular_weights
    slopes = c * np.linspace(-0.3, 0.5, len(c))
    parameters = {"porosity": 0.3, "tortuosity": 2.5, "radius": 4e-7, "permeability": 3e-14, "M": W}
    parameters |= {
        "viscosity": free.viscosity,
        "RT": cantera.gas_constant * 900,
        "p0": 8e4,
        "D": binary(free),
    }
    solution = solution_of("dusty-gas", len(c), parameters=parameters, fields={"c": lines(c, slopes)})
    left, right = W * (c - slopes / 2), W * (c + slopes / 2)
    expected = state.molar_fluxes(
        900, 900, left.sum(), right.sum(), left / left.sum(), right / right.sum(), 1
    )
    assert_allclose(solution.value("N", [0.0]).ravel(), expected, rtol=1e-9)


def test_electrolyte_fluxes_are_canteras_for_the_same_driving_forces():
    state, _ = gas()
    solution = solution_of("electrolyte", 5, parameters={"D": binary(state), "A": np.zeros((5, 5))})
    known, (X,) = solution.parameters, solution.value("X", [0.4])
    field = known["F"] / known["RT"] * solution.gradient("phi", [0.4]).item()
    state.TPX = state.T, state.P, X
    molar = (
        mass_fluxes(state, solution.gradient("X", [0.4]).ravel() + known["charges"] * X * field)
        / state.molecular_weights
    )
    expected = known["c"] * (molar - X * molar.sum()) / state.density_mole
    assert_allclose(solution.value("N", [0.4]).ravel(), expected, rtol=1e-9)


@pytest.mark.parametrize(("dimension", "inertia"), [(2, 0), (3, 0), (2, 1)])
def test_steady_sosm_is_the_mixture_generator(dimension, inertia):
    solution = solution_of("sosm", 3, dimension, parameters={"transient": 0, "inertia": inertia})
    known, fields = solution.parameters, tables("sosm", dimension=dimension)["fields"]
    c, v = ([text.replace("*t", "*0") for text in fields[name]] for name in "cv")
    mixture = mms.Mixture(
        molar_masses=known["M"],
        diffusivities=known["D"],
        RT=known["RT"],
        shear_viscosity=known["eta"],
        bulk_viscosity=known["zeta"],
    )
    points = POINTS[:, :dimension]
    exact = mms.custom_solution(
        mixture, mms.IdealGas(), concentrations=c, velocity=v, inertia=bool(inertia)
    ).evaluate(points)
    assert_allclose(solution.value("N", points), exact["molar_flux"], atol=1e-14)
    assert_allclose(solution.source("species", points), exact["reaction_rate"], atol=1e-13)
    assert_allclose(
        solution.source("momentum", points), exact["density"][:, None] * exact["body_force"], atol=1e-13
    )


def test_two_species_obey_ficks_law_with_vigness_rule_and_the_thermodynamic_factor():
    solution = solution_of("maxwell-stefan", 2)
    (X, J), D, A = at_points(solution, "X", "J"), *map(solution.parameters.get, "DA")
    fick = D[0, 1] ** X[:, 1] * D[1, 0] ** X[:, 0] * (1 - 2 * A[0, 1] * X.prod(axis=1))
    assert_allclose(J, -fick[:, None, None] * solution.gradient("X", POINTS[:, :1], 0.05), rtol=1e-12)


def test_a_dilute_electrolyte_obeys_nernst_and_planck():
    amounts = {"amounts": [1, "1e-9*(2 + x)", "1e-9*(3 - x^2)", 0]}
    solution = solution_of("electrolyte", 4, definitions=amounts)
    known, (X, N) = solution.parameters, at_points(solution, "X", "N")
    grad_X, grad_phi = (solution.gradient(name, POINTS[:, :1], 0.05) for name in ("X", "phi"))
    force = grad_X[..., 0] + known["charges"] * X * known["F"] / known["RT"] * grad_phi
    assert_allclose(N[:, 1:, 0], -(known["c"] * known["D"][0] * force)[:, 1:], rtol=1e-6)
    assert np.abs(X @ known["charges"]).max() < 1e-22


PRODUCTION = {
    "maxwell-stefan": ("J", "-inner(J, grad(mu))"),
    "electrolyte": ("N", "-inner(N, grad(mu))"),
    "sosm": ("dot(diag(M), N) - rho*outer(omega, v)", "inner(solve(diag(c), N), d) + inner(tau, grad(v))"),
    "soret": ("j", "-dot(q, grad(T))/T^2 - p/T*inner(V, grad(X))"),
    "dusty-gas": ("0*N", "-inner(N, grad(log(c)))"),
}
"""The fluxes that add up to zero in each model's frame, and the entropy production but for a factor."""


@pytest.mark.parametrize("model", mms.MODELS)
def test_the_fluxes_add_up_to_zero_and_produce_entropy(model):
    definitions = dict(zip(("relative", "production"), PRODUCTION[model], strict=True))
    relative, production = at_points(solution_of(model, 4, 2, definitions=definitions), *definitions)
    assert np.abs(relative.sum(axis=1)).max() < 1e-14
    assert production.min() > 0


def test_dufours_effect_is_reciprocal_to_sorets():
    """Only then is the entropy production a sum of squares: heat conduction, and friction."""
    squares = "conductivity*dot(grad(T), grad(T))/T^2 + p/T*inner(V, dot(drag, V))"
    definitions = {"production": PRODUCTION["soret"][1], "squares": squares}
    assert_allclose(*at_points(solution_of("soret", 3, 2, definitions=definitions), *definitions), rtol=1e-12)


def test_soret_says_that_it_violates_continuity_and_offers_the_conservative_form():
    text = mms.model_study("soret")
    assert "do not satisfy d(rho)/dt + div(rho v) = 0" in text
    offered = dict(re.findall(r'^# (\w+) = "(diff.*)"$', text, re.MULTILINE))
    plain = solution_of("soret", 3, 2)
    conservative = solution_of("soret", 3, 2, equations=offered)
    points, cp = POINTS[:, :2], plain.parameters["cp"]
    Y, T = at_points(plain, "Y", "T")
    mass = conservative.source("continuity", points, 0.05)
    assert np.abs(mass).max() > 0.1
    species = plain.source("species", points, 0.05) + Y * mass[:, None]
    assert_allclose(conservative.source("species", points, 0.05), species, atol=1e-12)
    energy = plain.source("energy", points, 0.05) + T * (species @ cp)
    assert_allclose(conservative.source("energy", points, 0.05), energy, atol=1e-11)


def test_the_change_that_the_plane_sosm_model_suggests_gives_the_stress_in_three_dimensions():
    assert "change I/2 to I/3" in mms.model_study("sosm", dimension=2)
    flat = tables("sosm", dimension=2)
    changed = {"tau": flat["definitions"]["tau"].replace("I/2", "I/3")}
    (plane,) = at_points(solution_of("sosm", 3, 2, definitions=changed), "tau")
    (solid,) = at_points(solution_of("sosm", 3, 3, fields={"v": [*flat["fields"]["v"], 0]}), "tau")
    assert_allclose(plane, solid[:, :2, :2], atol=1e-14)
