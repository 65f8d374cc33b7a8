"""Errors from which no order can be read: at round-off or a floor, blown up, or no numbers at all."""

import math

import pytest

from reports import Expectation, Flag, Series, judge


def with_errors(errors, order=2, **options):
    h = tuple(2.0**-k for k in range(2, len(errors) + 2))
    return Series("e", h, tuple(errors), Expectation(stated=order), **options)


@pytest.mark.parametrize("unit", [1e-20, 1e-9, 1, 1e12])
def test_bare_errors_that_settle_at_a_limit_fail_in_any_unit(unit):
    assert judge(with_errors([unit * (0.05 + 4.0**-k) for k in range(3, 7)])).verdict == "fail"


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
    errors = [1e-3 * 2.0**-drop for drop in (0, 2.33, 4.36, 6.36)]
    judgement = judge(with_errors(errors, floor=1e-7))
    assert (judgement.verdict, judgement.flags) == ("pass", ())


def test_a_declared_floor_does_not_excuse_a_stall_above_it():
    errors = [1e-2 * 4.0**-k + 1e-5 for k in range(7)]
    assert judge(with_errors(errors, floor=1e-7)).verdict == "fail"


def test_a_zero_on_the_coarsest_mesh_hides_no_stall():
    assert judge(with_errors((0, 0.5, 0.47, 0.46))).verdict == "fail"


def test_round_off_that_grows_is_no_instability():
    errors = (2.1e-12, 8.8e-12, 3.6e-11, 1.5e-10, 5.9e-10)
    judgement = judge(with_errors(errors))
    assert judgement.verdict == "inconclusive"
    assert "round-off" in judgement.reason


@pytest.mark.parametrize("errors", [(2e-12, 1e-9, 1e-5, 1e2), (1e-4, 4e-4, 1.6e-3, 6.4e-3)])
def test_an_error_that_grows_fast_or_is_large_is_an_instability(errors):
    assert judge(with_errors(errors)).behaviour == "blown up"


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


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e-3])
@pytest.mark.parametrize("level", range(5))
def test_a_bad_error_on_any_level_fails(bad, level):
    errors = [4.0**-k for k in range(5)]
    errors[level] = bad
    assert judge(with_errors(errors)).verdict == "fail"


@pytest.mark.parametrize("h", [(1, 0.5, 0.5, 0.25), (1, 0.5, 0.25, 0), (math.nan, 1, 0.5, 0.25)])
def test_a_size_that_is_repeated_or_not_positive_fails(h):
    assert judge(Series("e", h, tuple(x**2 for x in h), Expectation(stated=2))).verdict == "fail"


def test_records_refuse_unequal_lengths_and_an_order_that_is_no_number():
    with pytest.raises(ValueError, match="3 values of h but 2 of errors"):
        Series("e", (1, 0.5, 0.25), (1, 0.25))
    with pytest.raises(ValueError, match="stated order must be a positive number"):
        Expectation(stated=math.nan)
