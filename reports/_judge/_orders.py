"""Hold the trend of a series against each expected order."""

import math
from dataclasses import replace

from reports._judge._exponential import rule_on_a_power
from reports._judge._judgement import Behaviour, Flag, Judgement
from reports._judge._levels import MeasuredLevel, level_name
from reports._judge._models import highest_order, shown_order, tolerance
from reports._judge._rulings import GatedOrder, Ruling, from_rulings, gated_orders, with_concession
from reports._judge._transient import is_transient, rules_out_lower_term
from reports._judge._trend import FAINT, SLOWING, Trend, find_trend
from reports._judge._wording import FIND_STALL, WORDING, Wording
from reports._records import Concession, Series

WELL_ABOVE = 0.5
"""The excess over the expected order that raises a flag."""
MAX_HALVINGS = 6
"""The most by which a forecast looks beyond the finest level."""

FIND_TERM = (
    "Look for a term of lower order: a wrong coefficient, source or boundary condition, too low a "
    "quadrature degree, or a solution that is not smooth enough."
)
FIND_SYMMETRY = (
    "Check that the error is measured against the exact solution, not its interpolant, and that "
    "neither the solution nor the mesh has a symmetry that cancels the leading term."
)
BY_RESIDUALS = "the rates cannot yet tell the transient from a wrong term, which the residuals rule out"


def judge_trend(series: Series, trend: Trend) -> Judgement:
    """The judgement on errors that fall like powers of h."""
    expectation = series.expectation
    order = expectation.order or 0.0
    sinking = trend.change < -FAINT and trend.shrink >= 0.5
    if trend.behaviour is Behaviour.CONVERGED and sinking and trend.last < order - tolerance(order):
        # So small a fall could be jitter, but below the expected order the rate cannot be called steady.
        trend = replace(trend, behaviour=Behaviour.SETTLING, rate=trend.last, asymptotic_range=None)

    rulings: dict[GatedOrder, Ruling] = {}
    for gated in gated_orders(expectation):
        ruling = _rule(trend, gated, series)
        # An order is a lower bound, so meeting a higher one meets this one.
        if ruling.verdict != "pass" and any(higher.verdict == "pass" for higher in rulings.values()):
            ruling = _met(trend, gated)
        rulings[gated] = ruling
    judgement = from_rulings(
        series,
        rulings,
        description=trend.describe(),
        behaviour=trend.behaviour,
        rate=trend.rate,
        uncertainty=trend.uncertainty,
        asymptotic_range=trend.asymptotic_range,
    )

    if judgement.verdict == "pass":
        conceded = [concession for ruling in rulings.values() for concession in ruling.concessions]
        for concession in dict.fromkeys(conceded):
            judgement = with_concession(judgement, concession.kind, concession.reason)
        return _with_flag(judgement, trend)
    if judgement.verdict == "inconclusive" and not expectation.exponential:
        return _with_forecast(judgement, trend)
    return judgement


def _rule(trend: Trend, gated: GatedOrder, series: Series) -> Ruling:
    order = gated.order
    if math.isinf(order):
        return rule_on_a_power(trend, series)
    if trend.behaviour is Behaviour.STALLED:
        return Ruling("fail", _shortfall(trend, gated), FIND_STALL)
    if order <= shown_order(trend, order):
        return _met(trend, gated)
    transient = series.expectation.transient
    if transient is not None and is_transient(trend, order, transient):
        return _rule_on_a_transient(trend, gated, transient, series)
    if highest_order(trend) < order:
        return Ruling("fail", _shortfall(trend, gated), FIND_TERM)
    return Ruling("inconclusive", _shortfall(trend, gated), _advice(trend, order, WORDING[series.refined]))


def _rule_on_a_transient(trend: Trend, gated: GatedOrder, transient: float, series: Series) -> Ruling:
    """A rate between the two orders passes if the errors, or else the residuals, rule out a lower order."""
    known = f"order {transient:g} is known to be pre-asymptotic"
    passing = f"{_met(trend, gated).reason}, as {known}"
    declared = Concession("transient", f"order {transient:g} is declared to be pre-asymptotic")
    if rules_out_lower_term(trend, gated.order, transient):
        return Ruling("pass", passing, concessions=(declared,))
    if series.consistent:
        return Ruling("pass", passing, concessions=(declared, Concession("residuals", BY_RESIDUALS)))
    return Ruling(
        "inconclusive",
        f"{trend.describe()}; {known}, but a term below {_name(gated)} explains the errors about as well "
        "or better",
        f"{WORDING[series.refined].refine}, to see at which order the rate settles.",
    )


def _name(gated: GatedOrder) -> str:
    kind = "expected" if gated.kind == "stated" else gated.kind
    return f"the {kind} order {gated.order:g}"


def _met(trend: Trend, gated: GatedOrder) -> Ruling:
    return Ruling("pass", f"{trend.describe()}, and meets {_name(gated)}")


def _shortfall(trend: Trend, gated: GatedOrder) -> str:
    """The reason for a rate that does not pass."""
    order = gated.order
    if trend.behaviour is Behaviour.CONVERGED or trend.rate < order - tolerance(order):
        gap = order - trend.rate
    else:
        gap = order - min(trend.rate, trend.last)
    if gap >= 0.005:
        return f"{trend.describe()}, {gap:.2f} short of {_name(gated)}"
    return f"{trend.describe()}, so {_name(gated)} is not established"


def _advice(trend: Trend, order: float, words: Wording) -> str:
    """What to do about an inconclusive rate."""
    if trend.behaviour is Behaviour.ERRATIC:
        return words.erratic
    if trend.change >= 0:
        if trend.last > order:
            return f"Two error terms may be cancelling. {words.refine}."
        return f"{words.too_coarse} to show the order. {words.refine}."

    if trend.behaviour is Behaviour.SETTLING:
        advice = f"{words.refine}."
    else:
        advice = f"A term of lower order may be taking over. {words.refine} to see it."
    # Only a declaration that would be accepted is worth suggesting.
    for higher in (order + 1, order + 2):
        if is_transient(trend, order, higher) and rules_out_lower_term(trend, order, higher):
            return (
                f"{advice} If order {higher:g} is known to show first, declare that with `gate.transient` "
                "in a study, or with `sosm rates --transient`."
            )
    return advice


def _with_flag(judgement: Judgement, trend: Trend) -> Judgement:
    """Flag a pass whose rate is well above the order."""
    order = judgement.series.expectation.order or 0.0
    transient = judgement.series.expectation.transient or 0.0
    if trend.rate > max(order, transient) + WELL_ABOVE:
        return replace(judgement, flags=(Flag.ABOVE_EXPECTATION,), advice=FIND_SYMMETRY)
    if transient > order and max(trend.rates[-3:]) > order + (transient - order) / 4:
        return replace(judgement, flags=(Flag.TRANSIENT,))
    return judgement


def _with_forecast(judgement: Judgement, trend: Trend) -> Judgement:
    """Add to the advice how fine a level would decide, if the rate is on its way to the order."""
    order = judgement.series.expectation.order or 0.0
    size = _deciding_size(trend, order)
    if size is None:
        return judgement
    level = f"{level_name(judgement.series, size)}, or {trend.levels[-1].h / size:.0f} times finer,"
    forecast = f"If the rate goes on towards {order:g}, {level} would decide."
    return replace(judgement, advice=f"{judgement.advice} {forecast}", deciding_size=size)


def _deciding_size(trend: Trend, order: float) -> float | None:
    """The h at which the order would pass, if the rate goes on towards it as it last did."""
    distance_before = trend.rates[-2] - order
    distance = trend.last - order
    if not distance_before or not 0 < distance / distance_before < SLOWING:
        return None
    # The next power of h is seldom more than two above the order.
    shrink = max(distance / distance_before, 1 / 4)
    levels = list(trend.levels)
    for _ in range(MAX_HALVINGS):
        distance *= shrink
        finer = MeasuredLevel(levels[-1].h / 2, levels[-1].error / 2 ** (order + distance))
        levels.append(finer)
        if finer.error > 0 and shown_order(find_trend(levels), order) >= order:
            return finer.h
    return None
