"""Make the judgement on a series from a ruling on each expected order, or from an obstacle to all of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from reports._judge._judgement import Behaviour, Finding, Judgement, Verdict, worst
from reports._judge._levels import levels_of, rates
from reports._records import Concession, Expectation, Series

OrderKind = Literal["proved", "observed", "stated"]
ConcessionKind = Literal["order", "transient", "residuals", "floor"]


class GatedOrder(NamedTuple):
    kind: OrderKind
    order: float
    """Infinite where an exponential fall is expected."""


class Ruling(NamedTuple):
    """The verdict on a series against one expected order."""

    verdict: Verdict
    reason: str
    advice: str = ""
    concessions: tuple[Concession, ...] = ()
    """Those on which a pass relies."""


@dataclass(frozen=True)
class Obstacle:
    """Why a series shows no order, and the verdict if one is expected of it."""

    behaviour: Behaviour
    verdict: Verdict
    reason: str
    advice: str
    noise: bool = False
    """Whether even the pairwise rates mean nothing."""


def gated_orders(expectation: Expectation) -> list[GatedOrder]:
    """Each order that the gate holds, the highest first."""
    orders = [GatedOrder("stated", math.inf)] if expectation.exponential else []
    kinds: tuple[OrderKind, ...] = ("stated", "observed", "proved")
    for kind in kinds:
        order = getattr(expectation, kind)
        if order is not None:
            orders.append(GatedOrder(kind, order))
    return sorted(orders, key=lambda gated: -gated.order)


def from_rulings(
    series: Series,
    rulings: Mapping[GatedOrder, Ruling],
    *,
    description: str,
    behaviour: Behaviour,
    rate: float | None,
    uncertainty: float | None = None,
    asymptotic_range: tuple[float, float] | None = None,
) -> Judgement:
    """The first of the worst rulings decides. If nothing is expected, the `description` is the reason."""
    verdict = worst(ruling.verdict for ruling in rulings.values())
    decisive = next((ruling for ruling in rulings.values() if ruling.verdict == verdict), None)
    findings = tuple(
        Finding(against=kind, order=order, verdict=ruling.verdict, reason=ruling.reason)
        for (kind, order), ruling in rulings.items()
    )
    return Judgement(
        series=series,
        pairwise=rates(levels_of(series)),
        rate=rate,
        uncertainty=uncertainty,
        asymptotic_range=asymptotic_range,
        behaviour=behaviour,
        verdict=verdict,
        reason=decisive.reason if decisive else description,
        advice=decisive.advice if decisive else "",
        flags=(),
        findings=findings,
    )


def from_obstacle(series: Series, obstacle: Obstacle) -> Judgement:
    """The judgement on a series that shows no order. Its advice stands even if nothing is expected."""
    rulings = dict.fromkeys(gated_orders(series.expectation), Ruling(obstacle.verdict, obstacle.reason))
    judgement = from_rulings(
        series, rulings, description=obstacle.reason, behaviour=obstacle.behaviour, rate=None
    )
    pairwise = judgement.pairwise
    if obstacle.noise:
        pairwise = (math.nan,) * len(pairwise)
    has_rate = obstacle.behaviour is Behaviour.TOO_FEW_LEVELS and pairwise and math.isfinite(pairwise[-1])
    rate = pairwise[-1] if has_rate else None
    return replace(judgement, pairwise=pairwise, rate=rate, advice=obstacle.advice)


def with_concession(judgement: Judgement, kind: ConcessionKind, default_reason: str = "") -> Judgement:
    """Add to a pass the series' own concessions of this kind, or else one with the default reason, if any."""
    if judgement.verdict != "pass":
        return judgement
    added = [concession for concession in judgement.series.concessions if concession.kind == kind]
    if not added and default_reason:
        added = [Concession(kind, default_reason)]
    return replace(judgement, concessions=(*judgement.concessions, *added))
