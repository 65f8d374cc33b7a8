"""Mixtures from a user's fields, and the checks on their composition."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import mms

MIXTURE = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
X, Y = 0.3, 0.8


def gas(concentration=1, velocity=0, **options):
    return mms.custom_solution(
        MIXTURE, mms.IdealGas(), concentrations=[1, concentration], velocity=[velocity, 0], **options
    )


def liquid(fractions, pressure="x"):
    material = mms.IdealLiquid([1, 2])
    return mms.custom_solution(
        MIXTURE, material, velocity=[0, 1], mole_fractions=fractions, pressure=pressure
    )


def test_binary_diffusion_follows_ficks_law():
    fields = {"concentrations": ["1 + 0.5*sin(x)", "2 - 0.5*sin(x)"], "velocity": [0, 0]}
    found = mms.custom_solution(MIXTURE, mms.IdealGas(), **fields).evaluate([[X, Y]])
    c, flux = found["concentration"][0], found["molar_flux"][0, :, 0]
    assert flux[0] - c[0] / 3 * flux.sum() == pytest.approx(-0.7 * 0.5 * math.cos(X))
    assert flux @ [1, 2.5] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "where"),
    [
        (0, r"is 0 at"),
        ("x - 0.25", r"is -0.25 at \(x, y\) = \(0, "),
        ("cos(pi*y/2)", r"is 0 at .*, 1\)"),
        ("(x - 0.3137)^2 + (y - 0.77)^2", r"is 0 at \(x, y\) = \(0.3137, 0.77\)"),
        ("1 + cos(pi*(x + 0.3137))", r"is 0 at \(x, y\) = \(0.6863, "),
        ("1 + x - 3*exp(-1e10*((x - 0.31372)^2 + (y - 0.71232)^2))", r"\(0.3137\d*, 0.7123\d*\)"),
        ("0.999 + sin(3200*pi*x)", "is -"),
    ],
)
def test_a_concentration_that_is_not_positive_is_located(text, where):
    with pytest.raises(mms.InputError, match=rf"^concentrations\[1\] must be positive.*{where}"):
        gas(text)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.tuples(*[st.floats(0, 1, allow_subnormal=False)] * 3), st.integers(1, 10))
def test_a_dip_in_a_cube_is_refused_only_if_it_reaches_zero(centre, sharpness):
    distance = " + ".join(f"({q} - {at!r})^2" for q, at in zip("xyz", centre, strict=True))

    def make(depth):
        fields = {"concentrations": [f"1 - {depth}*exp(-1e{sharpness}*({distance}))", 1], "velocity": [0] * 3}
        return mms.custom_solution(MIXTURE, mms.IdealGas(), **fields)

    assert make(0.999).dimension == 3
    with pytest.raises(mms.InputError, match="must be positive"):
        make(1.001)


@pytest.mark.parametrize("text", ["1e-20 + x", "exp(-40*x)", "x^2 - 2*x*y + y^2 + 1e-9"])
def test_a_small_positive_concentration_is_accepted(text):
    assert max(mms.self_check(gas(text)).values()) < 1e-11


def test_points_replace_the_unit_square():
    solution = gas("log(x)", points=[[2, 0], [3, 5]])
    assert max(mms.self_check(solution).values()) < 1e-12
    with pytest.raises(mms.InputError, match=r"is -1 at \(x, y\) = \(3, 5\)"):
        gas("2 - x", points=[[1, 0], [3, 5]])
    with pytest.raises(mms.InputError, match=r"chemical_potential is not finite at \(x, y\) = \(0.5, 0\)"):
        solution.evaluate([[2, 0], [0.5, 0]], ["chemical_potential"])


def test_the_last_mole_fraction_may_be_left_out():
    full = liquid(["0.2 + 0.3*x*y", "0.8 - 0.3*x*y"]).evaluate([[X, Y]])
    for name, values in liquid(["0.2 + 0.3*x*y"]).evaluate([[X, Y]]).items():
        assert_allclose(values, full[name], rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize(
    ("fractions", "pressure", "message"),
    [
        (["0.3", "0.6"], 0, "must sum to 1, but sum to 0.9"),
        (["0.5 + x"], 0, "last of mole_fractions.*must be positive"),
        ([0.2, 0.3, 0.5], 0, "mole_fractions needs 2"),
        ([0.5], None, "pressure is missing"),
        ([0.5], "q", "pressure: unknown name 'q'"),
    ],
)
def test_a_bad_liquid_is_named(fractions, pressure, message):
    with pytest.raises(mms.InputError, match=message):
        liquid(fractions, pressure)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pressure": 1}, "pressure does not apply to ideal-gas"),
        ({"concentrations": [1, 1, 1]}, "concentrations needs 2"),
        ({"velocity": ["x"]}, "velocity needs 2 or 3"),
        ({"velocity": "xy"}, "velocity must be a list"),
        ({"material": "ideal-gas"}, "material must be"),
        ({"material": mms.IdealLiquid([1, 2, 3])}, "molar_volumes needs 2"),
        ({"points": np.empty((0, 2))}, "at least one point"),
    ],
)
def test_arguments_that_do_not_fit_together_are_named(changes, message):
    arguments = {"material": mms.IdealGas(), "velocity": [0, 0], "concentrations": [1, 1]} | changes
    with pytest.raises(mms.InputError, match=message):
        mms.custom_solution(MIXTURE, **arguments)
