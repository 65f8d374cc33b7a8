import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from reports import Behaviour, Expectation, Flag, Series, judge

seeded = settings(derandomize=True, deadline=None)


def with_rates(rates, *, cells=None, first=0.0123456789, floor=0.0, **expected):
    cells = cells or [4 * 2**k for k in range(len(rates) + 1)]
    errors = [first]
    for rate, coarse, fine in zip(rates, cells, cells[1:], strict=False):
        errors.append(errors[-1] * (coarse / fine) ** rate)
    return Series("e", tuple(1 / n for n in cells), tuple(errors), Expectation(**expected), floor=floor)


def with_errors(errors, order=2, **options):
    h = tuple(2.0**-k for k in range(2, len(errors) + 2))
    return Series("e", h, tuple(errors), Expectation(stated=order), **options)


@pytest.mark.parametrize(
    ("rates", "order"),
    [
        ((1.61, 1.89, 1.97, 1.99), 2),
        ((5.69, 1.58, 1.97, 1.99), 2),
        ((1.25, 0.66, 0.98, 1.00), 1),
        ((0.84, 0.93, 0.98), 1),
        ((1.75, 1.88, 1.95), 2),
        ((2.05, 2.01, 2.00), 2),
        ((2.000, 1.999, 1.997), 2),
        ((1.93, 2.04, 1.98), 2),
        ((2.06, 2.02, 1.97), 2),
        ((2.9, 2.95, 2.97), 3),
        ((3.8, 3.9, 3.96), 4),
        ((3.0, 3.0, 3.0, 2.993), 3),
        ((2.6, 2.3, 2.15, 2.07), 2),
        ((1.83, 1.57, 1.26, 1.08), 1),
        ((1.5, 1.75, 1.88), 2),
        ((1.98, 2.0), 2),
    ],
)
def test_right_code_passes(rates, order):
    judgement = judge(with_rates(rates, stated=order))
    assert judgement.verdict == "pass"
    assert judgement.pairwise == pytest.approx(rates)
    assert abs(judgement.rate - order) <= judgement.uncertainty + 0.01
    assert judgement.flags == ()


@pytest.mark.parametrize(
    ("rates", "order", "behaviour", "verdict"),
    [
        ((1.99, 1.97, 1.90), 2, "drifting", "inconclusive"),
        ((1.998, 1.99, 1.96), 2, "drifting", "inconclusive"),
        ((1.97, 1.95, 1.83), 2, "drifting", "fail"),
        ((1.96, 1.96, 1.88, 1.67), 2, "drifting", "fail"),
        ((1.97, 1.95, 1.83), 1, "drifting", "inconclusive"),
        ((2.5, 2.2, 2.0), 2, "settling", "inconclusive"),
        ((2.03, 2.07, 2.15), 2, "rising", "inconclusive"),
        ((1.0, 1.4, 1.7), 2, "rising", "inconclusive"),
        ((0.3, 0.9, 2.0), 2, "rising", "inconclusive"),
        ((1.75, 1.88, 1.95), 3, "rising", "fail"),
        ((1.9, 1.9, 1.9), 2, "converged", "fail"),
        ((1.2, 1.05, 1.01), 2, "converged", "fail"),
        ((2.0, 1.8, 2.9), 2, "erratic", "inconclusive"),
        ((1.5, 0.4, 0.03), 2, "stalled", "fail"),
        ((-0.5, -0.5, -0.5), 2, "stalled", "fail"),
        ((-49.6, 3.6, 2.3), 2, "blown up", "fail"),
        ((-49.6, 2.0, 2.0, 2.0), 2, "blown up", "fail"),
        ((2.0,), 2, "too few levels", "inconclusive"),
    ],
)
def test_doubtful_code_does_not_pass(rates, order, behaviour, verdict):
    judgement = judge(with_rates(rates, stated=order))
    assert (judgement.behaviour, judgement.verdict) == (behaviour, verdict)
    assert judgement.advice


@pytest.mark.parametrize("rates", [(1.97, 1.95, 1.83), (1.96, 1.96, 1.88, 1.67), (1.97, 1.95, 1.83, 1.57)])
def test_a_declared_transient_passes_with_its_own_flag(rates):
    judgement = judge(with_rates(rates, proved=1, transient=2))
    assert (judgement.verdict, judgement.flags) == ("pass", (Flag.TRANSIENT,))


@pytest.mark.parametrize("rates", [(1.6, 1.3, 0.9), (1.95, 1.8, 1.1)])
def test_a_transient_excuses_neither_a_lower_rate_nor_a_plunge(rates):
    assert judge(with_rates(rates, proved=1, transient=2)).verdict != "pass"


@pytest.mark.parametrize(
    ("rates", "order"), [((2.99, 2.90, 2.38), 2), ((3.0, 2.9, 1.05), 1), ((2.90, 2.38), 2)]
)
def test_a_transient_does_not_excuse_a_stall(rates, order):
    judgement = judge(with_rates(rates, stated=order, transient=3))
    assert judgement.verdict == "inconclusive"
    assert not judgement.concessions


@seeded
@given(st.integers(1, 3), st.integers(1, 2), st.floats(0.3, 3), st.sampled_from([1, 2]))
def test_a_transient_passes_its_own_two_powers_but_not_a_constant_in_place_of_one(order, gain, share, m):
    def verdict(low):
        errors = [
            ((2.0**k) ** ((order + gain) * m) + (share * 2.0 ** (k * low)) ** m) ** (1 / m) for k in range(5)
        ]
        expectation = Expectation(stated=order, transient=order + gain)
        return judge(Series("e", tuple(2.0**k for k in range(5)), tuple(errors), expectation)).verdict

    assert verdict(order) == "pass"
    assert verdict(0) != "pass"


def test_residuals_decide_a_transient_that_the_rates_leave_open_and_the_pass_says_so():
    series = with_rates((2.99, 2.91, 2.70), stated=2, transient=3)
    assert judge(series).verdict == "inconclusive"
    judgement = judge(replace(series, consistent=True))
    assert (judgement.verdict, [each.kind for each in judgement.concessions]) == (
        "pass",
        ["transient", "residuals"],
    )


@seeded
@given(
    st.lists(st.floats(-1, 9, allow_subnormal=False), min_size=2, max_size=6),
    st.integers(-120, 120),
    st.floats(1, 1e9),
)
def test_no_verdict_depends_on_the_unit_of_an_error_whose_scale_is_known(rates, exponent, scale):
    series = replace(with_rates(rates, stated=2), scale=scale)
    unit = 2.0**exponent
    other = replace(series, errors=tuple(unit * error for error in series.errors), scale=unit * scale)
    assert judge(other).verdict == judge(series).verdict
    bare = (judge(replace(each, scale=None)).verdict == "pass" for each in (series, other))
    assert len(set(bare)) == 1


@pytest.mark.parametrize("unit", [1e-20, 1e-9, 1, 1e12])
def test_bare_errors_that_settle_at_a_limit_fail_in_any_unit(unit):
    assert judge(with_errors([unit * (0.05 + 4.0**-k) for k in range(3, 7)])).verdict == "fail"


def test_a_rate_that_sinks_below_the_order_is_not_called_converged():
    judgement = judge(with_rates((1.95, 1.91, 1.87), stated=2))
    assert (judgement.behaviour, judgement.asymptotic_range) == ("settling", None)
    assert "is sinking" in judgement.reason


def test_each_expectation_gets_its_own_finding():
    judgement = judge(with_rates((1.94, 1.98, 2.0), proved=1, observed=2, stated=3))
    assert {f.against: f.verdict for f in judgement.findings} == {
        "proved": "pass",
        "observed": "pass",
        "stated": "fail",
    }
    assert judgement.verdict == "fail"
    assert "steady at 1.99, 1.01 short of the expected order 3" in judgement.reason
    assert "steady at 0.96, 0.04 short" in judge(with_rates((0.962, 0.962, 0.952), stated=1)).reason


def test_a_high_rate_is_flagged_unless_some_expectation_matches():
    assert judge(with_rates((2, 2, 2), proved=1)).flags == (Flag.ABOVE_EXPECTATION,)
    assert judge(with_rates((2, 2, 2), proved=1, observed=2)).flags == ()


def test_the_asymptotic_range_leaves_out_coarse_meshes():
    judgement = judge(with_rates((5.69, 1.58, 1.97, 1.99)))
    assert judgement.asymptotic_range == (1 / 16, 1 / 64)
    assert judgement.rate == pytest.approx(1.98)
    assert judgement.verdict is None


def test_three_uneven_levels_pass_and_three_close_ones_do_not():
    assert judge(with_rates((1.8, 1.93), cells=[2, 4, 6], stated=2)).verdict == "pass"
    assert judge(with_rates((2, 2), cells=[100, 101, 102], stated=2)).behaviour is Behaviour.TOO_FEW_LEVELS


def test_many_close_levels_do_not_hide_a_drift():
    h = tuple(1 / n for n in range(8, 65))
    series = Series("e", h, tuple(x**2 + 2e-5 for x in h), Expectation(stated=2))
    assert judge(series).behaviour is Behaviour.DRIFTING


@pytest.mark.parametrize("errors", [(0, 0, 0), (2e-16, 5e-16, 1e-16, 9e-16), (0, 1e-16, 0, 2e-16)])
def test_exact_errors_demonstrate_no_order(errors):
    judgement = judge(with_errors(errors))
    assert (judgement.behaviour, judgement.verdict, judgement.rate) == ("exact", "inconclusive", None)


def test_solver_noise_gets_no_rate():
    judgement = judge(with_errors((4e-14, 8e-15, 2e-14, 2e-7, 3e-7, 4e-7)))
    assert (judgement.behaviour, judgement.verdict, judgement.rate) == ("floor", "inconclusive", None)


def test_an_order_shown_above_round_off_passes():
    judgement = judge(with_errors([1e-4 * 64.0**-k + 3e-14 for k in range(8)], order=6))
    assert (judgement.behaviour, judgement.verdict, judgement.flags) == ("floor", "pass", (Flag.FLOOR,))
    assert judgement.rate == pytest.approx(6, abs=0.02)


def test_tiny_errors_that_keep_their_rate_are_not_round_off():
    judgement = judge(with_errors([1e-13 * 64.0**-k for k in range(5)], order=6))
    assert (judgement.behaviour, judgement.verdict, judgement.flags) == ("converged", "pass", ())


@pytest.mark.parametrize(("last", "floor"), [(0, 0), (1e-16, 0), (1e-10, 1e-9)])
def test_an_error_that_suddenly_vanishes_does_not_pass(last, floor):
    judgement = judge(with_errors((1.6e-2, 4e-3, 1e-3, last), floor=floor))
    assert (judgement.behaviour, judgement.verdict) == ("erratic", "inconclusive")


def test_a_solver_floor_passes_only_when_it_is_declared():
    errors = [1e-4 * 16.0**-k + 1e-10 for k in range(9)]
    assert (judge(with_errors(errors, 4)).behaviour, judge(with_errors(errors, 4)).verdict) == (
        "floor",
        "inconclusive",
    )
    assert judge(with_errors(errors, 4, floor=1e-10)).verdict == "pass"
    assert judge(with_errors(errors, 4, floor=1e-5)).verdict == "inconclusive"


def test_a_level_far_above_the_floor_is_never_left_out():
    judgement = judge(with_rates((2.33, 2.03, 2.00), first=1e-3, floor=1e-7, stated=2))
    assert (judgement.verdict, judgement.flags) == ("pass", ())


def test_a_declared_floor_does_not_excuse_a_stall_above_it():
    errors = [1e-2 * 4.0**-k + 1e-5 for k in range(7)]
    assert judge(with_errors(errors, floor=1e-7)).verdict == "fail"


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e-3])
@pytest.mark.parametrize("level", range(5))
def test_a_bad_error_on_any_level_fails(bad, level):
    errors = [4.0**-k for k in range(5)]
    errors[level] = bad
    assert judge(with_errors(errors)).verdict == "fail"


@pytest.mark.parametrize("h", [(1, 0.5, 0.5, 0.25), (1, 0.5, 0.25, 0), (math.nan, 1, 0.5, 0.25)])
def test_bad_sizes_fail(h):
    assert judge(Series("e", h, tuple(x**2 for x in h), Expectation(stated=2))).verdict == "fail"


@pytest.mark.parametrize(
    ("baseline", "verdict", "words"),
    [
        ((1.0, 0.24, 0.0625), "pass", "steady"),
        ((1.0, 0.2, 0.0625), "fail", "25.0% above its baseline"),
        ((1.0, 0.25, None), "inconclusive", "no error for h = 0.0625"),
        ((1.0, math.nan, 0.0625), "inconclusive", "no error for h = 0.125"),
    ],
)
def test_baseline(baseline, verdict, words):
    judgement = judge(with_errors((1.0, 0.25, 0.0625), baseline=baseline))
    assert judgement.verdict == verdict
    assert words in judgement.reason


def test_a_baseline_gates_on_its_own_and_follows_its_mesh():
    series = Series("e", (0.25, 1.0, 0.5), (0.1, 1.6, 0.4), baseline=(0.1, 1.6, 1.0))
    assert (judge(series).verdict, judge(series).flags) == ("pass", (Flag.BELOW_BASELINE,))


def test_records_refuse_nonsense():
    with pytest.raises(ValueError, match="3 values of h but 2 of errors"):
        Series("e", (1, 0.5, 0.25), (1, 0.25))
    with pytest.raises(ValueError, match="stated order must be a positive number"):
        Expectation(stated=math.nan)


@seeded
@given(
    st.integers(1, 5),
    st.floats(-30, 10, allow_subnormal=False),
    st.lists(st.floats(1.3, 3), min_size=2, max_size=5),
    st.integers(0, 99),
)
def test_a_pure_power_passes_its_order_only_in_any_units_and_row_order(order, decades, ratios, seed):
    h = [0.5, *(0.5 / np.cumprod(ratios))]
    random.Random(seed).shuffle(h)
    errors = tuple(10**decades * x**order for x in h)
    judgement = judge(Series("e", tuple(h), errors, Expectation(stated=order)))
    assert judgement.verdict == "pass"
    assert judgement.rate == pytest.approx(order)
    assert judgement.series.h == tuple(sorted(h, reverse=True))
    assert judge(Series("e", tuple(h), errors, Expectation(stated=order + 0.25))).verdict == "fail"


@seeded
@given(st.integers(1, 4), st.floats(0.1, 10), st.floats(0.1, 1), st.integers(3, 6))
def test_rounding_to_three_digits_still_passes(order, constant, coarsest, count):
    h = [coarsest / 2**k for k in range(count)]
    rounded = [tuple(float(f"{x:.2e}") for x in xs) for xs in (h, [constant * x**order for x in h])]
    assert judge(Series("e", *rounded, Expectation(stated=order))).verdict == "pass"


@settings(seeded, max_examples=400)
@given(
    st.lists(
        st.tuples(
            st.floats(allow_subnormal=False) | st.floats(1e-3, 1),
            st.floats(allow_subnormal=False) | st.floats(0, 1, allow_subnormal=False),
        ),
        max_size=6,
    )
)
def test_any_numbers_get_a_verdict_and_only_falling_errors_pass(levels):
    h, errors = tuple(x for x, _ in levels), tuple(e for _, e in levels)
    judgement = judge(Series("e", h, errors, Expectation(stated=1)))
    assert judgement.reason
    assert judgement.verdict in ("pass", "fail", "inconclusive")
    if judgement.verdict == "pass":
        assert len(levels) >= 3
        assert all(0 <= error < math.inf for error in errors)
        assert judgement.series.errors[-1] < judgement.series.errors[0]


RANK = {"fail": 0, "inconclusive": 1, "pass": 2}
ORDERS = st.integers(1, 4)


@st.composite
def departures(draw):
    """Of the rates from the order: one that fades or grows, and some noise. All are under a half."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    size, factor, noise = rng.uniform(-0.45, 0.45), rng.uniform(0.2, 0.9), rng.choice((0, 0.01, 0.05, 0.15))
    smooth = [size * factor**k for k in range(rng.randint(2, 5))][:: rng.choice((1, 1, -1))]
    return [max(-0.49, min(0.49, each + rng.gauss(0, noise))) for each in smooth]


def rank(departures, order, expected=None):
    return RANK[judge(with_rates([order + d for d in departures], stated=expected or order)).verdict]


@settings(seeded, max_examples=400)
@given(departures(), ORDERS, st.floats(0.01, 0.99))
def test_plainly_better_evidence_never_gets_a_worse_verdict(off, order, share):
    before = rank(off, order)
    assert rank([share * d for d in off], order) >= before
    assert rank(off, order, expected=share * order) >= before
    assert rank([*off[:-1], max(off[-1], share * off[-1])], order) >= before
    assert rank([*off, 0, 0, 0], order) == RANK["pass"]
    if off[-1] >= 0:
        assert rank([*off, off[-1]], order) >= before


@settings(seeded, max_examples=200)
@given(departures(), ORDERS, st.integers(-6, 20), st.integers(-9, 9), st.randoms(), st.sampled_from([3, 17]))
def test_units_and_row_order_change_nothing(off, order, decades, size, rng, digits):
    series = with_rates([order + d for d in off], first=1234.56789, stated=order)
    rows = [(h, float(f"{error:.{digits}g}")) for h, error in zip(series.h, series.errors, strict=True)]
    other = [(h * 10.0**size, error * 10.0**decades) for h, error in rng.sample(rows, len(rows))]
    a, b = (judge(Series("e", *zip(*each, strict=True), series.expectation)) for each in (rows, other))
    assert (b.verdict, b.behaviour, b.rate) == (a.verdict, a.behaviour, pytest.approx(a.rate))


@pytest.mark.parametrize("rates", [(2.31, 2.82, 2.96), (2.22, 2.33, 2.83, 3.07), (2.38, 2.88, 2.87)])
def test_an_error_on_its_way_through_zero_does_not_pass(rates):
    assert judge(with_rates(rates, stated=2)).verdict == "inconclusive"


def test_a_zero_on_the_coarsest_mesh_hides_no_stall():
    assert judge(with_errors((0, 0.5, 0.47, 0.46))).verdict == "fail"


@pytest.mark.parametrize(
    ("errors", "scale", "verdict"),
    [
        ((3e45, 8e22, 2.1, 5.6e-23), None, "inconclusive"),
        ((1e7, 1e5, 1e3, 1e1), 1.0, "inconclusive"),
        ((1e-1, 1e-3, 1e-5, 1e-7), 1.0, "pass"),
    ],
)
def test_coarse_meshes_that_blew_up_show_no_order(errors, scale, verdict):
    series = Series("u", (0.5, 0.25, 0.125, 0.0625), errors, Expectation(stated=3), scale=scale)
    assert judge(series).verdict == verdict
