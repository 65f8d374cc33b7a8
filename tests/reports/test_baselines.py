"""A series against its accepted errors."""

import math

import pytest

from reports import Concession, Expectation, Flag, Series, judge


@pytest.mark.parametrize(
    ("baseline", "verdict", "words"),
    [
        ((1.0, 0.24, 0.0625), "pass", "steady"),
        ((1.0, 0.2, 0.0625), "fail", "25.0% above its baseline"),
        ((1.0, 0.25, None), "inconclusive", "no error for h = 0.0625"),
        ((1.0, math.nan, 0.0625), "inconclusive", "no error for h = 0.125"),
    ],
)
def test_errors_may_exceed_their_baseline_by_its_tolerance(baseline, verdict, words):
    series = Series("e", (0.25, 0.125, 0.0625), (1.0, 0.25, 0.0625), Expectation(stated=2), baseline=baseline)
    judgement = judge(series)
    assert judgement.verdict == verdict
    assert words in judgement.reason


def test_a_baseline_gates_on_its_own_and_follows_its_mesh():
    series = Series("e", (0.25, 1.0, 0.5), (0.1, 1.6, 0.4), baseline=(0.1, 1.6, 1.0))
    assert (judge(series).verdict, judge(series).flags) == ("pass", (Flag.BELOW_BASELINE,))


@pytest.mark.parametrize(("accepted", "kinds"), [(1.0, ["order"]), (0.5, []), (None, [])])
def test_a_series_that_misses_its_baseline_has_not_passed_with_a_concession(accepted, kinds):
    series = Series(
        "e",
        (0.25, 0.125, 0.0625),
        (1.0, 0.25, 0.0625),
        Expectation(stated=2),
        baseline=(accepted, 0.25, 0.0625),
        concessions=(Concession("order", "a boundary layer costs half an order"),),
    )
    assert [concession.kind for concession in judge(series).concessions] == kinds
