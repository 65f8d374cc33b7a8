"""The viscous length of gases and liquids."""

import pytest

import mms

MIXTURE = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)


def test_viscous_length_of_a_gas_is_the_largest_on_its_domain():
    fields = {"velocity": ["3*x", "4*x"], "concentrations": ["1 + y", 1]}
    square = mms.custom_solution(MIXTURE, mms.IdealGas(), **fields)
    elsewhere = mms.custom_solution(MIXTURE, mms.IdealGas(), **fields, points=[[2, 1], [0, 0]])
    assert mms.viscous_length(square) == pytest.approx(0.01 * 5 / (1.3 * 2))
    assert mms.viscous_length(elsewhere) == pytest.approx(0.01 * 10 / (1.3 * 3))
    assert 0 < mms.viscous_length(mms.general_solution(3, dimension=3)) < 1 / 400


def test_a_liquid_has_a_viscous_length_only_if_its_species_differ_in_density():
    fields = {"velocity": [3, 4], "mole_fractions": [0.5], "pressure": "x"}
    alike, unlike = (mms.custom_solution(MIXTURE, mms.IdealLiquid(V), **fields) for V in ([2, 5], [1, 1]))
    assert mms.viscous_length(alike) == pytest.approx(0, abs=1e-15)
    # c_i = 1/2 and ρ = 7/4, so M_i/ρ − V_i = ∓3/7.
    assert mms.viscous_length(unlike) == pytest.approx(0.01 * 5 * (3 / 7) ** 2 / 1.3)
