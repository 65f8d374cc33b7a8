"""Errors that fall faster than any power, and errors at round-off. Run this file for error-rates.md."""

import math
import random
from collections import Counter
from pathlib import Path

import pytest
from rich.console import Console

from reports import Expectation, Report, Series, assess, judge, print_report

EXPONENTIAL = Expectation(exponential=True)
MESHES = ((4, 8, 16, 32), (8, 16, 32, 64), (8, 12, 16, 24, 32), (8, 16, 24, 32, 48, 64), (16, 32, 64, 128))


def series(cells, errors, expectation=EXPONENTIAL, **more):
    return Series("u", tuple(1 / n for n in cells), tuple(errors), expectation, **more)


def drawn(orders, rng, stall=0.0):
    """A series with 10% noise and round-off. An order is reached from below, and None is exponential."""
    cells, order = rng.choice(MESHES), rng.choice(orders)
    decay, power = rng.uniform(20, 80) / cells[-1], rng.randint(0, 4)

    def error(n):
        fall = math.exp(-decay * n) * (cells[0] / n) ** power
        if order is not None:
            fall = (1 + (decay * n / order) ** 2) ** (-order / 2)
        return fall * math.exp(rng.gauss(0, 0.1)) + 1e-16 * n * rng.uniform(0.3, 3) + stall

    return series(cells, map(error, cells), scale=1.0)


ROWS = {
    "Exponential": ([None], 0.0),
    "Exponential, and then a stall at 1e-7": ([None], 1e-7),
    "Order 1 to 8": (range(1, 9), 0.0),
    "Order 10 or 12": ([10, 12], 0.0),
    "Order 16": ([16], 0.0),
}


def counts(row):
    orders, stall = ROWS[row]
    return Counter(judge(drawn(orders, random.Random(f"{row} {k}"), stall)).verdict for k in range(1000))


def table():
    lines = ["| The error | Pass | Inconclusive | Fail |", "| --- | --: | --: | --: |"]
    for row in ROWS:
        found = counts(row)
        lines.append(f"| {row} | {found['pass']} | {found['inconclusive']} | {found['fail']} |")
    return "\n".join(lines)


def test_an_exponential_fall_passes_and_a_fixed_order_does_not():
    assert counts("Exponential")["pass"] >= 950
    assert counts("Order 1 to 8")["pass"] == counts("Order 10 or 12")["pass"] == 0


def test_the_manual_has_todays_counts():
    assert table() in (Path(__file__).parents[2] / "docs/method/error-rates.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("order", [1, 4, 30])
def test_an_exponential_fall_meets_any_order(order):
    errors = (1.3e-3, 1.6e-7, 2.5e-10, 9e-13, 1e-16, 2e-16)
    judgement = judge(series((8, 16, 24, 32, 48, 64), errors, Expectation(stated=order)))
    assert (judgement.verdict, judgement.behaviour) == ("pass", "exponential")


@pytest.mark.parametrize(
    "errors",
    [
        (3e45, 8e22, 2.1, 5.6e-23),
        (1e12, 1e9, 1e3, 1e-6),
        (4e-2, 1e-2, 2.5e-3, 1e-16),
        (1e-2, 2e-3, 4e-4, 1e-8),
    ],
    ids=["absurd", "blown up", "a reference row", "a change of sign"],
)
def test_a_sudden_fall_is_not_exponential(errors):
    assert judge(series((8, 16, 32, 64), errors)).verdict != "pass"


def test_round_off_that_grows_is_no_instability():
    errors = (2.1e-12, 8.8e-12, 3.6e-11, 1.5e-10, 5.9e-10)
    judgement = judge(series((4, 8, 16, 32, 64), errors, Expectation(stated=2)))
    assert judgement.verdict == "inconclusive"
    assert "round-off" in judgement.reason


@pytest.mark.parametrize("errors", [(2e-12, 1e-9, 1e-5, 1e2), (1e-4, 4e-4, 1.6e-3, 6.4e-3)])
def test_an_error_that_grows_fast_or_is_large_is_one(errors):
    assert judge(series((4, 8, 16, 32), errors, Expectation(stated=2))).behaviour == "blown up"


def from_rates(rates, order):
    errors = [2.0 ** -sum(rates[:k]) for k in range(len(rates) + 1)]
    return series([4 * 2**k for k in range(len(errors))], errors, Expectation(stated=order))


def test_a_rate_that_falls_to_its_order_says_which_mesh_would_decide():
    judgement = judge(from_rates([6.05, 5.80, 5.11, 4.37], 4))
    assert judgement.verdict == "inconclusive"
    assert f"h = {judgement.deciding_size:.4g}" in judgement.advice
    halvings = round(math.log2(judgement.series.h[-1] / judgement.deciding_size))
    further = [4 + 0.37 / 3**k for k in range(1, halvings + 1)]
    assert judge(from_rates([6.05, 5.80, 5.11, 4.37, *further], 4)).verdict == "pass"


def test_a_rate_that_could_be_any_is_not_printed_as_one():
    console = Console(record=True, width=120)
    print_report(assess(Report("rates", (from_rates([0.5, 1.0, 2.0], 2),))), console)
    assert "±" not in console.export_text()


if __name__ == "__main__":
    print(table())
