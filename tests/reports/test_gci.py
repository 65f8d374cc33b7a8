import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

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


def test_oscillating_values_are_recognized():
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
def test_bad_spacings_are_refused(h, message):
    with pytest.raises(ValueError, match=message):
        gci(h, [1, 2, 6])


def test_an_implausible_order_is_not_trusted():
    h, values = (4, 2, 1), (1.1, 1.001, 1.0)
    assert "implausibly high" in gci(h, values).warnings[0]
    found = gci(h, values, order=2)
    assert (found.order_used, found.safety_factor, found.gci_fine) == pytest.approx((2, 3, 1e-3))
    assert found.order == pytest.approx(6.629, abs=1e-3)


def test_a_confirmed_order_keeps_the_small_safety_factor():
    found = gci((4, 2, 1), (1.16, 1.04, 1.01), order=2)
    assert (found.safety_factor, found.warnings) == (1.25, ())
    assert found.asymptotic_ratio == pytest.approx(1.01 / 1.04)


def test_two_grids_need_the_formal_order():
    assert gci((2, 1), (1.04, 1.01), order=2).uncertainty == pytest.approx(0.03)
    with pytest.raises(ValueError, match="two and the formal order"):
        gci((2, 1), (1.04, 1.01))


@settings(derandomize=True, deadline=None)
@given(st.floats(0.3, 7), st.floats(0.5, 4))
def test_the_formal_order_never_lowers_the_uncertainty(apparent, formal):
    h = (4, 2, 1)
    values = [1 + 1e-3 * x**apparent for x in h]
    assert gci(h, values, order=formal).uncertainty >= gci(h, values).uncertainty * (1 - 1e-12)


@pytest.mark.parametrize("method", ["three-grids", "least-squares"])
def test_the_grid_for_a_target_meets_it(method):
    def index(h, **options):
        return gci(h, [100 + 0.1 * x**1.5 for x in h], method=method, **options)

    wanted = index((8, 4, 2, 1), target=1e-4).target_h
    assert index((8, 4, 2, wanted)).gci_fine == pytest.approx(1e-4, rel=2e-3)


GRIDS = np.array([4, 3.2, 2.5, 2, 1.6, 1])


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(0.55, 2), st.integers(-12, 12), st.integers(-6, 6), st.permutations(range(6)))
def test_least_squares_recover_a_power_in_any_units_and_order(order, decades, size, places):
    unit = 10.0**decades
    found = gci(
        10.0**size * GRIDS[places], unit * (2 - 0.01 * GRIDS[places] ** order), method="least-squares"
    )
    assert (found.order, found.safety_factor) == pytest.approx((order, 1.25), rel=1e-5)
    assert (found.extrapolated / unit, found.uncertainty / unit) == pytest.approx((2, 0.0125), rel=1e-4)


@pytest.mark.parametrize(
    ("values", "powers"),
    [(1 + 0.01 * GRIDS**3, [2]), (1 + 0.01 * GRIDS**0.2, [1, 2]), (1 + 0.01 * (GRIDS - 2.4) ** 2, [1, 2])],
)
def test_least_squares_fix_the_powers_where_the_order_is_not_credible(values, powers):
    found = gci(GRIDS, values, method="least-squares")
    assert ([p for _, p in found.terms], found.safety_factor) == (powers, 3)
    assert found.warnings


@pytest.mark.parametrize(
    ("values", "scattered"), [(1 + 0.01 * GRIDS**3, False), (np.array([1, 3, 0.5, 2.5, 1.5, 2]), True)]
)
def test_least_squares_agree_with_the_formulas_written_out(values, scattered):
    fits = []
    for weights in (np.full(6, 1 / 6), 1 / GRIDS / sum(1 / GRIDS)):
        for powers in ([1], [2], [1, 2])[: 2 + scattered]:
            basis = GRIDS[:, None] ** np.array([0, *powers])
            terms = np.linalg.solve(basis.T * weights @ basis, basis.T * weights @ values)
            misfit = values - basis @ terms
            σ = math.sqrt(6 * weights @ misfit**2 / (6 - len(terms)))
            fits.append((σ, abs(terms[1:].sum()), abs(misfit[-1])))
    (σ, error, misfit), data_range = min(fits), np.ptp(values) / 5
    assert (σ >= data_range) == scattered
    expected = 3 * σ / data_range * (error + σ + misfit) if scattered else 3 * error + σ + misfit
    assert gci(GRIDS, values, method="least-squares").uncertainty == pytest.approx(expected)


def test_least_squares_need_four_finite_values():
    with pytest.raises(ValueError, match="four grids"):
        gci((4, 2, 1), (17, 5, 2), method="least-squares")
    assert gci((8, 4, 2, 1), (math.nan, 17, 5, 2), method="least-squares").uncertainty is None
