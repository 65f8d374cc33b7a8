"""Errors that fall faster than any power, and errors at round-off. Run this file for error-rates.md."""

import math
import random
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from reports import Expectation, Series, judge

EXPONENTIAL = Expectation(exponential=True)
MESHES = ((4, 8, 16, 32), (8, 16, 32, 64), (8, 12, 16, 24, 32), (8, 16, 24, 32, 48, 64), (16, 32, 64, 128))


def series(cells, errors, expectation=EXPONENTIAL, **more):
    return Series("u", tuple(1 / n for n in cells), tuple(errors), expectation, **more)


def drawn(orders, rng, stall=0.0):
    """A series with 10% noise and round-off. An order is reached from below, and None is exponential."""
    cells = rng.choice(MESHES)
    order = rng.choice(orders)
    decay = rng.uniform(20, 80) / cells[-1]
    power = rng.randint(0, 4)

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


@cache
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
@pytest.mark.parametrize("power", [0, 8])
def test_an_exponential_fall_meets_any_order_even_with_a_power_beside_it(order, power):
    cells = (8, 16, 24, 32, 48, 64)
    errors = [0.1 * math.exp(-0.4 * n) * (8 / n) ** power + 1e-16 for n in cells]
    judgement = judge(series(cells, errors, Expectation(stated=order)))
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


def test_round_off_may_begin_at_any_small_error():
    errors = (8.1e-4, 1.9e-7, 3.7e-10, 1.4e-12, 4.5e-12)
    assert judge(series((4, 8, 12, 16, 24), errors, scale=1.3)).verdict == "pass"


if __name__ == "__main__":
    print(table())
