"""How often the gate is wrong on synthetic series. Run this file for docs/method/error-rates.md."""

import math
import random
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

from reports import Behaviour, Expectation, Series, judge

COUNT = 1000
HALVINGS = 3
"""How many finer meshes an undecided series may get."""
SEED = "fresh measurement"
"""Tune the rules with any other seed, so that this one stays a fair measure."""


@dataclass(frozen=True)
class Scenario:
    """Errors like h^order, with the ranges from which their departures are drawn."""

    name: str
    max_wrong_verdicts: int
    """The most wrong verdicts allowed: fails on right code, passes on wrong code."""
    added: int = 0
    """The most false passes that adding meshes may bring."""
    higher: tuple[float, float] = (-0.3, 1.0)
    """A term one or two orders higher, relative to the leading one on the coarsest mesh."""
    lower: tuple[float, float] = (0, 0)
    """A term one order lower, or constant, relative to the leading one on the finest mesh."""
    deficit: tuple[float, float] = (0, 0)
    squares: bool = False
    uneven: bool = False
    noise: float = 0
    jitter: float = 0
    """Noise on the coarsest mesh that averages out like h, as on perturbed meshes in two dimensions."""
    rounded: bool = False
    floor: bool = False
    transient: bool = False


TRANSIENT = {"higher": (3, 30), "transient": True}
BESIDE = {"higher": (1, 10), "lower": (0.3, 1), "transient": True}
RIGHT = (
    Scenario("A higher power, added", 0),
    Scenario("A higher power, root-sum-square", 0, higher=(0, 3), squares=True),
    Scenario("A higher power, up to 10 times the leading one", 0, higher=(1, 10)),
    Scenario("Uneven ratios", 0, uneven=True),
    Scenario("h and errors rounded to 3 digits", 0, rounded=True),
    Scenario("Mesh jitter: 3% on the coarsest, falling like h", 3, jitter=0.03),
    Scenario("1% noise on every level", 1, noise=0.01),
    Scenario("5% noise on every level", 40, noise=0.05),
    Scenario("A declared floor among the errors", 2, floor=True),
    Scenario("A declared transient", 0, squares=True, **TRANSIENT),
    Scenario("A declared transient, added, with 1% noise", 0, noise=0.01, **TRANSIENT),
)
WRONG = (
    Scenario("Order short by 0.5 to 1", 0, deficit=(0.5, 0.99)),
    Scenario("Order short by 0.2 to 0.5", 5, deficit=(0.2, 0.5)),
    Scenario("Order short by 0.5 to 1, uneven, 1% noise", 0, deficit=(0.5, 0.99), uneven=True, noise=0.01),
    Scenario("A lower power, 1 to 100 times the leading one", 0, lower=(1, 100)),
    Scenario("A lower power, 30% to 100%", 1, lower=(0.3, 1)),
    Scenario("The same, root-sum-square", 5, lower=(0.3, 1), squares=True),
    Scenario("The same, of opposite sign", 70, lower=(-0.9, -0.3)),
    Scenario("The same, uneven, 1% noise", 2, lower=(0.3, 1), uneven=True, noise=0.01),
    Scenario("The same, with a declared floor 100 times smaller", 0, lower=(0.3, 1), floor=True),
    Scenario("A lower power, 10% to 30%", 45, lower=(0.1, 0.3)),
    Scenario("A lower power, 1% to 10%", 570, lower=(0.01, 0.1)),
    Scenario("Order short by 0.2 to 0.5, 5% noise", 45, added=1, deficit=(0.2, 0.5), noise=0.05),
    Scenario(
        "Order short by 0.5 to 1, under a higher power up to 10 times it",
        40,
        deficit=(0.5, 0.99),
        higher=(1, 10),
    ),
    Scenario(
        "Order short by 0.5 to 1, a declared floor among the errors", 0, deficit=(0.5, 0.99), floor=True
    ),
    Scenario(
        "A lower power, 30% to 100%, under a higher one up to 10 times", 25, lower=(0.3, 1), higher=(1, 10)
    ),
    Scenario("The same, with that declared as a transient", 90, **BESIDE),
    Scenario("The same, with 1% noise", 175, noise=0.01, **BESIDE),
    Scenario("A lower power, 1 to 10 times, under a declared transient", 30, lower=(1, 10), **TRANSIENT),
    Scenario("Order short by 0.5 to 1, under a declared transient", 325, deficit=(0.5, 0.99), **TRANSIENT),
)


def synthetic(scenario, rng):
    """One error model on its 3 to 6 levels, and then with each further halving."""
    order = rng.randint(1, 4)
    h = [1.0]
    for _ in range(rng.randint(2, 5)):
        h.append(h[-1] / (rng.uniform(1.4, 2.5) if scenario.uneven else 2))
    count = len(h)
    finest = h[-1]
    h += [finest / 2**k for k in range(1, HALVINGS + 1)]
    leading = order - rng.uniform(*scenario.deficit)
    higher = rng.uniform(*scenario.higher)
    gain = 1 if scenario.transient else rng.randint(1, 2)
    lower = rng.uniform(*scenario.lower)
    low_order = rng.choice((0, order - 1))
    floor = finest**leading * (lower / 100 if lower else 10 ** rng.uniform(-2, 1)) if scenario.floor else 0
    unit = 10 ** rng.uniform(-3, 1)

    def error(x):
        terms = (
            x**leading,
            higher * x ** (leading + gain),
            lower * finest**order * (x / finest) ** low_order,
        )
        total = math.hypot(*terms) if scenario.squares else abs(sum(terms))
        return (
            unit
            * (total + floor * rng.random())
            * math.exp(rng.gauss(0, scenario.noise + scenario.jitter * x))
        )

    columns = [x * math.sqrt(2) / 4 for x in h], [error(x) for x in h]
    digits = 3 if scenario.rounded else 17
    sizes, errors = (tuple(float(f"{value:.{digits}g}") for value in column) for column in columns)
    expectation = Expectation(stated=order, transient=order + 1 if scenario.transient else None)
    for n in range(count, len(h) + 1):
        yield Series(scenario.name, sizes[:n], errors[:n], expectation, floor=unit * floor)


@cache
def judgements(scenario, seed=SEED):
    """For each error model, the judgement on its own levels, and the one at which refinement stops."""
    pairs = []
    for index in range(COUNT):
        sequence = map(judge, synthetic(scenario, random.Random(f"{seed} {scenario.name} {index}")))
        first = last = next(sequence)
        if first.verdict == "inconclusive":
            for following in sequence:
                passed_twice = last.verdict == "pass" and following.verdict == "pass"
                last = following
                if passed_twice or last.verdict == "fail":
                    break
        pairs.append((first, last))
    return pairs


def tally(scenario, *, refined=False):
    return Counter(last.verdict if refined else first.verdict for first, last in judgements(scenario))


def added_passes(scenario):
    return tally(scenario, refined=True)["pass"] - tally(scenario)["pass"]


def stopping_table():
    lines = ["| Series | Meshes | Pass | Inconclusive | Fail |", "| --- | --- | --: | --: | --: |"]
    for name, scenarios in (
        ("Right code", RIGHT),
        ("Wrong code, noise up to 1%", [scenario for scenario in WRONG if scenario.noise <= 0.01]),
        ("Wrong code, 5% noise", [scenario for scenario in WRONG if scenario.noise > 0.01]),
    ):
        for refined, meshes in ((False, "As given"), (True, "Added")):
            counts = sum((tally(scenario, refined=refined) for scenario in scenarios), Counter())
            lines.append(
                f"| {name} | {meshes} | {counts['pass']} | {counts['inconclusive']} | {counts['fail']} |"
            )
    return "\n".join(lines)


def conceded_kinds(judgement):
    return [concession.kind for concession in judgement.concessions]


def tables():
    lines = ["| Right code | Pass | Inconclusive | False fail |", "| --- | --: | --: | --: |"]
    for scenario in RIGHT:
        counts = tally(scenario)
        lines.append(f"| {scenario.name} | {counts['pass']} | {counts['inconclusive']} | {counts['fail']} |")
    lines += [
        "",
        "| Wrong code | Fail | Inconclusive | False pass | Of those, on 3 levels | By a transient |",
    ]
    lines += ["| --- | --: | --: | --: | --: | --: |"]
    for scenario in WRONG:
        counts = tally(scenario)
        passes = [first for first, _ in judgements(scenario) if first.verdict == "pass"]
        three = sum(len(judgement.series.h) == 3 for judgement in passes)
        excused = sum("transient" in conceded_kinds(judgement) for judgement in passes)
        cells = (scenario.name, counts["fail"], counts["inconclusive"], counts["pass"], three, excused)
        lines.append(f"| {' | '.join(map(str, cells))} |")
    steady = []
    for scenario in RIGHT:
        steady += [first for first, _ in judgements(scenario) if first.behaviour is Behaviour.CONVERGED]
    covered = sum(abs(found.rate - found.series.expectation.order) <= found.uncertainty for found in steady)
    lines += [
        "",
        f"On right code, rate ± uncertainty held the order in {covered} of {len(steady)} converged series.",
    ]
    return "\n".join(lines)


@pytest.mark.parametrize("scenario", RIGHT, ids=lambda scenario: scenario.name)
def test_right_code_seldom_fails(scenario):
    assert tally(scenario)["fail"] <= scenario.max_wrong_verdicts


@pytest.mark.parametrize("scenario", WRONG, ids=lambda scenario: scenario.name)
def test_wrong_code_seldom_passes(scenario):
    assert tally(scenario)["pass"] <= scenario.max_wrong_verdicts


@pytest.mark.parametrize("scenario", WRONG, ids=lambda scenario: scenario.name)
def test_adding_meshes_until_decided_lets_hardly_any_more_wrong_code_pass(scenario):
    assert added_passes(scenario) <= scenario.added


def test_right_code_is_seldom_undecided():
    assert sum(tally(scenario)["inconclusive"] for scenario in RIGHT) <= 0.1 * COUNT * len(RIGHT)


@pytest.mark.parametrize("table", [tables, stopping_table])
def test_the_manual_has_todays_counts(table):
    assert table() in (Path(__file__).parents[2] / "docs/method/error-rates.md").read_text(encoding="utf-8")


if __name__ == "__main__":
    print(tables(), stopping_table(), sep="\n\n")
