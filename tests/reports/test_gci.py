import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reports import gci


@settings(derandomize=True, deadline=None)
@given(st.floats(0.3, 5), st.floats(1.1, 4), st.floats(1.1, 4), st.sampled_from([1, -1]))
def test_a_power_law_is_recovered_for_any_ratios(order, r21, r32, sign):
    h = (r21, 1, r21 * r32)
    found = gci(h, [7 + sign * 0.01 * h[0] ** order, 7.01, 7 + 0.01 * h[2] ** order])
    assert found.order == pytest.approx(order, rel=1e-6)
    assert found.oscillating == (sign < 0)
    if sign > 0:
        assert found.extrapolated == pytest.approx(7)
        assert found.gci_fine == pytest.approx(1.25 * 0.01 / 7.01)
        assert found.extrapolated_error == pytest.approx(0.01 / 7)


def test_oscillating_values():
    found = gci([1, 2, 4], [10, 11, 7])
    assert (found.behaviour, found.approximate_error) == ("oscillating", 0.1)
    assert (found.order, found.extrapolated, found.gci_fine) == pytest.approx((2, 29 / 3, 0.125 / 3))
    assert "oscillate" in found.warnings[0]


@pytest.mark.parametrize(
    ("h", "values", "behaviour"),
    [
        ((1, 2, 4), (5, 1, 0), "diverging"),
        ((1, 2, 4), (5, 1, 2), "diverging"),
        ((1, 2, 4), (3, 2, 1), "diverging"),
        # The differences shrink, but only because the last refinement is small.
        ((1, 1.5, 12), (3, 2, 0), "diverging"),
        ((1, 2, 4), (1, 1, 1), "unchanged"),
        ((1, 2, 4), (1, 1, 2), "unchanged"),
        ((1, 2, 4), (1, 2, 2), "unchanged"),
        ((1, 2, 4, 8), (math.nan, 1, 2, 6), "not finite"),
    ],
)
def test_no_index_without_convergence(h, values, behaviour):
    found = gci(h, values)
    assert (found.behaviour, found.order, found.extrapolated, found.gci_fine) == (behaviour, None, None, None)
    assert found.warnings


def test_more_grids_show_the_trend():
    found = gci([8, 4, 2, 1], [41, 17, 5, 2], safety_factor=3)
    assert found.orders == pytest.approx((1, 2))
    assert (found.extrapolated, found.gci_fine) == pytest.approx((1, 1.5))
    assert "asymptotic" in found.warnings[0]


def test_a_finest_value_of_zero_has_only_an_absolute_uncertainty():
    found = gci([1, 2, 4], [0, 3, 15])
    assert found.gci_fine is None
    assert found.uncertainty == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("h", "message"),
    [
        ((1, 2), "2 spacings"),
        ((1, 2, 2), "same spacing"),
        ((0, 1, 2), "positive"),
        ((1, 2, math.nan), "finite"),
    ],
)
def test_bad_spacings(h, message):
    with pytest.raises(ValueError, match=message):
        gci(h, [1, 2, 6])
