"""Seeded mixtures solve their equations, and have no special structure."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mms

MATERIALS = ["ideal-gas", "ideal-liquid", "margules"]
POINTS = np.random.default_rng(2).random((50, 2))


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(2, 5), st.sampled_from(MATERIALS), st.integers(2, 3), st.integers(-5, 10**6))
def test_any_seed_solves_the_equations_and_is_positive_everywhere(species, material, dimension, seed):
    solution = mms.general_solution(species, material=material, dimension=dimension, seed=seed)
    assert max(mms.self_check(solution).values()) < 1e-12
    far = np.random.default_rng(0).normal(scale=100, size=(500, dimension))
    c = solution.evaluate(far, ["concentration"])["concentration"]
    assert c.min() > 0
    assert 0.8 < c.sum(axis=1).min() < c.sum(axis=1).max() < 3.1


def test_twenty_species_solve_the_equations():
    assert max(mms.self_check(mms.general_solution(20)).values()) < 1e-12


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(2, 20), st.sampled_from(MATERIALS), st.integers(0, 10**6))
def test_properties_all_differ_and_none_is_one(species, material, seed):
    mixture = mms.general_solution(species, material=material, seed=seed).mixture
    pairs = np.array(mixture.diffusivities)[np.triu_indices(species, 1)]
    values = [1, *mixture.molar_masses, *pairs, mixture.RT, mixture.shear_viscosity, mixture.bulk_viscosity]
    assert len(set(values)) == len(values)
    assert not 2 / 3 < mixture.bulk_viscosity / mixture.shear_viscosity < 3 / 2


@pytest.mark.parametrize("material", MATERIALS)
def test_nothing_vanishes_or_is_symmetric(material):
    solution = mms.general_solution(3, material=material)
    here = solution.evaluate(POINTS)
    for image in (POINTS[:, ::-1], 1 - POINTS, POINTS * [-1, 1] + [1, 0], POINTS * [1, -1] + [0, 1]):
        for name, values in solution.evaluate(image).items():
            assert np.abs(np.abs(values) - np.abs(here[name])).max() > 1e-3 * np.abs(values).max(), name
    assert np.abs(np.einsum("mkk->m", here["stress"])).max() > 0.05 * solution.mixture.bulk_viscosity
    for axis, side in np.ndindex(2, 2):
        edge = POINTS.copy()
        edge[:, axis] = side
        assert np.abs(solution.evaluate(edge)["molar_flux"][..., axis]).max(axis=0).min() > 1e-3


def test_a_seed_gives_the_same_values_each_time_and_other_seeds_do_not():
    first, again, other = (mms.general_solution(2, seed=s).evaluate(POINTS)["body_force"] for s in (4, 4, -4))
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_an_override_changes_no_other_draw():
    plain = mms.general_solution(2, material="margules")
    changed = mms.general_solution(2, material="margules", RT=7, molar_masses=[3, 1], molar_volumes=[2, 3])
    assert changed.mixture == replace(plain.mixture, RT=7, molar_masses=(3, 1))
    assert changed.material == replace(plain.material, molar_volumes=(2, 3))
    before, after = plain.evaluate(POINTS), changed.evaluate(POINTS)
    for name in ("pressure", "velocity"):
        assert_array_equal(before[name], after[name])
    assert_allclose(*(f["concentration"][:, 0] / f["concentration"][:, 1] for f in (before, after)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"material": "plasma"}, "material must be one of ideal-gas, ideal-liquid, margules"),
        ({"dimension": 1}, "dimension"),
        ({"seed": 0.5}, "seed"),
        ({"molar_masses": [1, 2]}, "molar_masses needs 3"),
        ({"diffusivities": 0.5}, "diffusivities must be a list"),
        ({"molar_volumes": [1, 2, 3]}, "molar_volumes does not apply"),
        ({"material": "ideal-liquid", "molar_volumes": [1, 2]}, "molar_volumes needs 3"),
        ({"material": "ideal-liquid", "interactions": np.zeros((3, 3))}, "interactions does not apply"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(mms.InputError, match=message):
        mms.general_solution(3, **options)


def test_the_draws_are_the_same_under_every_python():
    assert mms.general_solution(2).mixture.molar_masses == (2.3079, 4.5369)
