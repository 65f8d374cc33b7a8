import math

import pytest
from hypothesis import given, settings, strategies as st

from reports import Expectation, Series, judge

seeded = settings(derandomize=True, deadline=None)
DEGREES = st.builds(
    lambda first, step, count: range(first, first + step * count, step),
    st.integers(0, 4),
    st.integers(1, 2),
    st.integers(4, 8),
)


def judged(degrees, error, rate):
    h, errors = tuple(1 / (p + 1) for p in degrees), tuple(map(error, degrees))
    return judge(Series("e", h, errors, Expectation(stated=rate), degrees=tuple(degrees)))


@seeded
@given(DEGREES, st.floats(0.5, 1.4))
def test_an_exponential_passes_its_own_rate_and_no_higher_one(degrees, rate):
    judgement = judged(degrees[::-1], lambda p: 3 * math.exp(-rate * p), rate)
    assert (judgement.behaviour, judgement.verdict) == ("exponential", "pass")
    assert judgement.rate == pytest.approx(rate)
    assert judged(degrees, lambda p: 3 * math.exp(-rate * p), 1.2 * rate).verdict == "fail"


@seeded
@given(DEGREES, st.floats(1, 8), st.floats(0.5, 4))
def test_a_power_of_the_degree_never_passes(degrees, power, shift):
    assert judged(degrees, lambda p: (p + shift) ** -power, 0.1).verdict != "pass"


@seeded
@given(DEGREES, st.floats(0.5, 1.2), st.floats(3, 100))
def test_an_error_that_the_degree_does_not_reduce_never_passes(degrees, rate, size):
    stall = size * math.exp(-rate * degrees[-1])
    assert judged(degrees, lambda p: math.exp(-rate * p) + stall, 0.1).verdict != "pass"


def test_odd_and_even_degrees_may_differ():
    assert judged(range(1, 8), lambda p: math.exp(-2 * p - 0.8 * (p % 2)), 2).verdict == "pass"


def test_round_off_ends_the_fall_without_failing_it():
    judgement = judged(range(1, 12), lambda p: 50.0**-p + 2e-15, math.log(50))
    assert (judgement.behaviour, judgement.verdict) == ("floor", "pass")


def test_three_degrees_are_too_few():
    assert judged(range(1, 4), lambda p: 10.0**-p, 1).verdict == "inconclusive"
