"""The verdict on rates that are steady, rising or falling."""

import math
import random
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from reports import Behaviour, Expectation, Flag, Series, judge

seeded = settings(derandomize=True, deadline=None)


def with_rates(rates, *, cells=None, first=0.0123456789, **expected):
    cells = cells or [4 * 2**k for k in range(len(rates) + 1)]
    errors = [first]
    for rate, coarse, fine in zip(rates, cells, cells[1:], strict=False):
        errors.append(errors[-1] * (coarse / fine) ** rate)
    return Series("e", tuple(1 / n for n in cells), tuple(errors), Expectation(**expected))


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
@given(st.integers(1, 3), st.integers(1, 2), st.floats(0.33, 3), st.sampled_from([1, 2]))
def test_a_transient_passes_its_own_two_powers_but_not_a_constant_in_place_of_one(order, gain, share, m):
    """The constant raises the finest error by 5% or more. Rates cannot tell a smaller one from noise."""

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
    assert (judgement.verdict, [concession.kind for concession in judgement.concessions]) == (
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
    bare = (judge(replace(version, scale=None)).verdict == "pass" for version in (series, other))
    assert len(set(bare)) == 1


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
    return [max(-0.49, min(0.49, departure + rng.gauss(0, noise))) for departure in smooth]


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
    a, b = (judge(Series("e", *zip(*table, strict=True), series.expectation)) for table in (rows, other))
    assert (b.verdict, b.behaviour, b.rate) == (a.verdict, a.behaviour, pytest.approx(a.rate))


@pytest.mark.parametrize("rates", [(2.31, 2.82, 2.96), (2.22, 2.33, 2.83, 3.07), (2.38, 2.88, 2.87)])
def test_an_error_on_its_way_through_zero_does_not_pass(rates):
    assert judge(with_rates(rates, stated=2)).verdict == "inconclusive"


def test_a_rate_that_falls_to_its_order_says_which_mesh_would_decide():
    judgement = judge(with_rates([6.05, 5.80, 5.11, 4.37], stated=4))
    assert judgement.verdict == "inconclusive"
    assert f"h = {judgement.deciding_size:.4g}" in judgement.advice
    halvings = round(math.log2(judgement.series.h[-1] / judgement.deciding_size))
    further = [4 + 0.37 / 3**k for k in range(1, halvings + 1)]
    assert judge(with_rates([6.05, 5.80, 5.11, 4.37, *further], stated=4)).verdict == "pass"


def test_the_examples_in_the_manual_get_their_behaviours_and_verdicts():
    page = (Path(__file__).parents[2] / "docs/method/verdicts.md").read_text(encoding="utf-8")
    behaviours = re.findall(r"^\| (\w+) \|.*\| ([\d., ]+) \|$", page, re.MULTILINE)
    verdicts = re.findall(r"^\| ([\d., ]+) \| (\d) \| `(\w+)` \|", page, re.MULTILINE)
    assert behaviours
    assert verdicts

    def judged(rates, **expected):
        return judge(with_rates([float(rate) for rate in rates.split(",")], **expected))

    for behaviour, rates in behaviours:
        assert judged(rates).behaviour == behaviour
    for rates, order, verdict in verdicts:
        assert judged(rates, stated=int(order)).verdict == verdict
