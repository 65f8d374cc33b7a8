"""Refinement in the polynomial degree, under which the error of a smooth solution falls like exp(−σ·degree).

A level's h is exp(−degree) here, so that its rates are values of σ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reports._judge._judgement import Behaviour, Judgement
from reports._judge._levels import MeasuredLevel, rates, rounding, slope
from reports._judge._models import tolerance
from reports._judge._rulings import Obstacle, Ruling, from_obstacle, from_rulings, gated_orders
from reports._judge._screen import NEAR_FLOOR, floor_of
from reports._judge._wording import FIND_STALL
from reports._records import Series

_FEWEST_DEGREES = 4
"""It takes this many degrees to tell an exponential from a power."""
_STALL = 0.02
"""The σ below which the error has stopped falling."""
_ADD_DEGREE = "Add a higher degree."
_FIND_SINGULARITY = (
    "Look for a solution or a boundary that is not smooth, too low a quadrature degree, or an error that the "
    "degree does not reduce, such as that of the time step."
)


@dataclass(frozen=True)
class _Decay:
    """How the error falls at the highest degrees."""

    behaviour: Behaviour
    rate: float
    uncertainty: float

    def describe(self) -> str:
        factor = f"a factor of {factor_per_degree(self.rate):.3g} per degree"
        return {
            Behaviour.EXPONENTIAL: f"the error falls exponentially, by {factor}",
            Behaviour.ALGEBRAIC: f"the error falls no faster than a power of the degree, at last by {factor}",
            Behaviour.DRIFTING: f"the error's fall slows down, to {factor}",
            Behaviour.STALLED: "the error has stopped falling with the degree",
        }[self.behaviour]


def factor_per_degree(rate: float) -> float:
    """exp(σ), capped so that it cannot overflow."""
    return math.exp(min(rate, 700))


def judge_by_degree(series: Series, usable: list[MeasuredLevel]) -> tuple[Judgement, list[MeasuredLevel]]:
    """The judgement on the degrees whose errors are well above the floor, and those degrees."""
    floor = floor_of(series)
    kept = list(usable)
    while len(kept) > _FEWEST_DEGREES and kept[-1].error <= NEAR_FLOOR * floor:
        kept.pop()
    if len(kept) < _FEWEST_DEGREES:
        reason = "it takes four degrees to tell an exponential fall from an algebraic one"
        obstacle = Obstacle(Behaviour.TOO_FEW_LEVELS, "inconclusive", reason, _ADD_DEGREE)
        return from_obstacle(series, obstacle), kept
    decay = _find_decay(kept)
    judgement = from_rulings(
        series,
        {gated: _rule(decay, gated.order) for gated in gated_orders(series.expectation)},
        description=decay.describe(),
        behaviour=decay.behaviour,
        rate=decay.rate,
        uncertainty=decay.uncertainty,
    )
    return judgement, kept


def _rule(decay: _Decay, expected: float) -> Ruling:
    found = decay.describe()
    target = f"the expected factor {factor_per_degree(expected):.3g}"
    least = expected - tolerance(expected)
    if decay.behaviour is Behaviour.STALLED:
        return Ruling("fail", found, FIND_STALL)
    if decay.behaviour is Behaviour.ALGEBRAIC:
        return Ruling("fail", found, _FIND_SINGULARITY)
    if decay.behaviour is Behaviour.EXPONENTIAL and decay.rate >= least:
        return Ruling("pass", f"{found}, and meets {target}")
    if decay.rate + decay.uncertainty < least:
        return Ruling("fail", f"{found}, short of {target}", _FIND_SINGULARITY)
    return Ruling("inconclusive", f"{found}, so {target} is not established", _ADD_DEGREE)


def _find_decay(levels: Sequence[MeasuredLevel]) -> _Decay:
    """Compare the higher degrees with the lower. No rate rests on one step, as parity may matter."""
    half = max(3, math.ceil(len(levels) / 2))
    early = slope(levels[:half])
    late = slope(levels[-half:])
    finest = slope(levels[-3:])
    rate = min(late, finest)

    # An exponential keeps all of its early rate. A power of the degree keeps only this share.
    power = [MeasuredLevel(h, 1 / (1 - math.log(h))) for h, _ in levels]
    share = slope(power[-half:]) / slope(power[:half])
    late_of_power = early * share

    two_steps_back, _, last_step = rates(levels[-4:])
    keeps_rate = rate >= early * (1 + share) / 2 and last_step >= two_steps_back - abs(early) / 4
    matches_power = abs(late - late_of_power) <= early * (1 - share) / 4
    slower_than_power = late <= late_of_power and late_of_power <= 1.5 * finest
    if finest < _STALL:
        behaviour = Behaviour.STALLED
    elif keeps_rate:
        behaviour = Behaviour.EXPONENTIAL
    elif matches_power or slower_than_power:
        behaviour = Behaviour.ALGEBRAIC
    else:
        behaviour = Behaviour.DRIFTING
    uncertainty = max(abs(late - early), abs(late - finest)) + rounding(levels)
    return _Decay(behaviour, rate, uncertainty)
