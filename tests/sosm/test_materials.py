import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import mms
import sosm

seeded = settings(derandomize=True, deadline=None, max_examples=25)


@seeded
@given(st.integers(2, 6), st.integers(0, 10**6), st.floats(0, 60, allow_subnormal=False))
def test_margules_is_inverted_down_to_trace_species(n, seed, spread):
    rng = np.random.default_rng(seed)
    volumes, interactions = rng.uniform(0.5, 2, n), rng.uniform(-1, 1.1, (n, n))
    x = np.exp(-spread * rng.random((20, n)))
    x /= x.sum(axis=1, keepdims=True)
    p = rng.normal(size=20)
    try:
        material = sosm.Margules(volumes, interactions)
    except sosm.InputError:
        interactions /= 3
        material = sosm.Margules(volumes, interactions)
    potentials, molar_volume = mms.Margules(volumes, interactions).closed_form(x, p, 1.7)
    computed = material.concentrations(potentials + rng.normal(size=(20, 1)), p, 1.7)
    np.testing.assert_allclose(computed, x / molar_volume[:, None], rtol=1e-9)


def test_the_asymmetric_binary_follows_the_textbook_formula():
    A12, A21, x1, x2 = 0.4498, 0.4952, 0.3, 0.7
    activity = [x2**2 * (A12 + 2 * (A21 - A12) * x1), x1**2 * (A21 + 2 * (A12 - A21) * x2)]
    potentials = 2.0 * (np.log([[x1, x2]]) + activity)
    c = sosm.Margules([2, 3], [[0, A12], [A21, 0]]).concentrations(potentials, np.zeros(1), 2.0)
    np.testing.assert_allclose(c, [[x1 / 2.7, x2 / 2.7]], rtol=1e-12)


def test_a_binary_is_inverted_just_below_its_critical_point_and_refused_above():
    x = np.linspace(0.001, 0.999, 999)
    potentials = np.log([x, 1 - x]).T + 1.999 * np.array([1 - x, x]).T ** 2
    c = sosm.Margules([1, 1], [[0, 1.999], [1.999, 0]]).concentrations(potentials, 0 * x, 1.0)
    np.testing.assert_allclose(c[:, 0], x, atol=1e-9)
    with pytest.raises(sosm.InputError, match="two phases"):
        sosm.Margules([1, 1], [[0, 2.001], [2.001, 0]])


def test_a_ternary_that_splits_is_refused_though_each_of_its_binaries_mixes():
    interactions = np.array([[0, -6, 1.5], [-6, 0, 1.5], [1.5, 1.5, 0]])
    for pair in ([0, 1], [0, 2], [1, 2]):
        sosm.Margules([1, 1], interactions[np.ix_(pair, pair)])
    with pytest.raises(sosm.InputError, match="two phases"):
        sosm.Margules([1, 1, 1], interactions)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"molar_masses": [1]}, "at least two species"),
        ({"molar_masses": [1, -1]}, "molar_masses must be positive"),
        ({"diffusivities": [[0, 1], [2, 0]]}, "symmetric.*species 1 and 2"),
        ({"diffusivities": [[0, 1], [1]]}, "2 rows of 2"),
        ({"shear_viscosity": 0}, "shear_viscosity"),
        ({"RT": float("nan")}, "RT"),
    ],
)
def test_a_bad_mixture_is_refused_by_name(change, message):
    good = {"molar_masses": [1, 2], "diffusivities": [[0, 1], [1, 0]], "RT": 1}
    with pytest.raises(sosm.InputError, match=message):
        sosm.Mixture(**good | {"shear_viscosity": 1, "bulk_viscosity": 1} | change)
