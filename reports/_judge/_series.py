"""Judge one series: screen its levels, find its trend, and hold that against each expectation."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

from reports._judge import _baseline
from reports._judge._degrees import FEWEST, Decay, find_decay
from reports._judge._exponential import exponential_fall, rule_on_a_power
from reports._judge._forecast import deciding_size
from reports._judge._judgement import Behaviour, Finding, Flag, Judgement, worst
from reports._judge._levels import Level, coarse_to_fine, place, rates, sizes, spaced
from reports._judge._models import tolerance
from reports._judge._rules import Ruling, describe, rule
from reports._judge._screen import BLOW_UP, SOLVER_NOISE, Obstacle, floor_of, scale_of, screen
from reports._judge._trend import FAINT, Trend, find_trend
from reports._judge._wording import WORDING
from reports._records import Concession, Expectation, Series

WELL_ABOVE = 0.5
"""The excess over the expected order that raises a flag."""
LIKELY_FLOOR = 1e-8
"""Errors that fall by three decades and stall below this share of the scale may be at a tolerance."""
LIKELY_ROUND_OFF = 1e-10
"""Errors that show their order and lose it below this share have probably met round-off."""
NEAR_FLOOR = 10
"""Within this factor of a declared floor, a low rate may be the floor's doing."""
FLOOR_REACH = 30
"""Above this multiple of it, a floor moves a rate by less than 0.05, and excuses no level."""
ABSURD = 12
"""No scheme in use has a rate above this, or above three times its stated order."""

DECLARE = "If you know the floor, declare it, as with `sosm rates --floor`."
PLATEAU = (
    "The error shows the order and then levels off near {:.1e}. If round-off or a solver's tolerance "
    "decides there, tighten the tolerance, or declare the floor, as with `sosm rates --floor`. If neither "
    "does, look for a small mistake in a coefficient, source or boundary condition."
)
BY_RESIDUALS = "the rates cannot yet tell the transient from a wrong term, which the residuals rule out"
SAY_SIZE_KIND = "Give --size-kind per-side if it does, and --size-kind count if it is a total."
FIND_SYMMETRY = (
    "Check that the error is measured against the exact solution, not its interpolant, and that "
    "neither the solution nor the mesh has a symmetry that cancels the leading term."
)

_Kind = Literal["proved", "observed", "stated"]


def judge(series: Series) -> Judgement:
    """Fit the rate of `series` and judge it, on its finest meshes. The levels may come in any order.

    >>> errors = Series("L2", (0.5, 0.25, 0.125), (0.4, 0.1, 0.025), Expectation(stated=3))
    >>> judge(errors).reason
    'the rate is steady at 2.00, 1.00 short of the expected order 3'
    """
    series = coarse_to_fine(series)
    levels = [Level(*pair) for pair in zip(sizes(series), series.errors, strict=True)]
    if series.degrees is None and not series.doubt and (falling := exponential_fall(levels, series)):
        return _with_baseline(_exponential(series, levels, falling))
    usable = screen(levels, series)
    if isinstance(usable, Obstacle):
        return _with_baseline(_without_order(series, levels, usable))
    judgement, kept = (_clear_of_floor if series.degrees is None else _by_degree)(series, levels, usable)
    if obstacle := _likely_floor(judgement, kept[-1].error) or _unearned(judgement, kept):
        return _with_baseline(_without_order(series, levels, obstacle))
    if _levels_off(judgement):
        judgement = replace(judgement, advice=PLATEAU.format(kept[-1].error))
    if len(kept) < len(levels):
        if judgement.verdict == "inconclusive" and series.degrees is None:
            # A finer level would be at the floor too.
            judgement = replace(judgement, advice=WORDING[series.refined].tighten, deciding_size=None)
        judgement = replace(
            judgement,
            behaviour=Behaviour.FLOOR,
            reason=f"{judgement.reason}; beyond {place(series, kept[-1].h)} the error is at its floor",
            flags=(*judgement.flags, Flag.FLOOR),
        )
        reason = f"a floor of {series.floor:.1e} is declared" if series.floor else "round-off is reached"
        judgement = _conceding(judgement, "floor", reason)
    return _with_baseline(_conceding(judgement, "order"))


def _exponential(series: Series, levels: list[Level], falling: list[Level]) -> Judgement:
    """The judgement on errors that fall faster than any power, and so meet every order."""
    listed = ", ".join(f"{rate:.1f}" for rate in rates(falling[-4:]))
    found = f"the error falls faster than any power (rates {listed})"
    if falling[-1] != levels[-1]:
        found += f", until it reaches its floor at {place(series, falling[-1].h)}"
    rulings = {expected: Ruling("pass", found) for expected in _orders(series.expectation)}
    judgement = _ruled(series, levels, Decay(Behaviour.EXPONENTIAL, max(rates(falling)), 0), rulings, found)
    return replace(judgement, uncertainty=None)


def _conceding(judgement: Judgement, kind: Any, reason: str = "") -> Judgement:
    """A pass with the series' concession of this kind, or else with one for this reason, if there is one."""
    own = [each for each in judgement.series.concessions if each.kind == kind]
    used = own or [Concession(kind, reason)] * bool(reason)
    return replace(judgement, concessions=(*judgement.concessions, *used) * (judgement.verdict == "pass"))


def _clear_of_floor(
    series: Series, levels: list[Level], usable: list[Level]
) -> tuple[Judgement, list[Level]]:
    """The judgement on the most levels that show the order, if the floor accounts for the finer ones."""
    floor = floor_of(levels, series)
    whole = _with_order(series, levels, find_trend(usable))
    kept, judgement = usable, whole
    while not _decided(judgement, kept[-1].error > NEAR_FLOOR * floor):
        if kept[-1].error > FLOOR_REACH * floor or len(spaced(kept[:-1])) < 3:
            return whole, usable
        kept = kept[:-1]
        judgement = _with_order(series, levels, find_trend(kept))
    order = min(series.expectation.order or math.inf, judgement.rate or 0.0)
    restored = (rates([kept[-1], Level(h, error - floor)])[0] for h, error in usable[len(kept) :])
    return (whole, usable) if any(rate < order - FAINT for rate in restored) else (judgement, kept)


def _by_degree(series: Series, levels: list[Level], usable: list[Level]) -> tuple[Judgement, list[Level]]:
    """The judgement on the degrees whose errors are well above the floor."""
    floor = floor_of(levels, series)
    kept = list(usable)
    while len(kept) > FEWEST and kept[-1].error <= NEAR_FLOOR * floor:
        kept.pop()
    if len(kept) < FEWEST:
        reason = "it takes four degrees to tell an exponential fall from an algebraic one"
        obstacle = Obstacle(Behaviour.TOO_FEW_LEVELS, "inconclusive", reason, "Add a higher degree.")
        return _without_order(series, levels, obstacle), kept
    decay = find_decay(kept)
    rulings = {(kind, rate): decay.rule(rate) for kind, rate in _orders(series.expectation)}
    return _ruled(series, levels, decay, rulings, decay.describe()), kept


def _decided(judgement: Judgement, clear_of_floor: bool) -> bool:
    if judgement.verdict is None:
        return judgement.behaviour is Behaviour.CONVERGED
    return judgement.verdict == "pass" or (judgement.verdict == "fail" and clear_of_floor)


def _likely_floor(judgement: Judgement, error: float) -> Obstacle | None:
    """Why a low rate that ends at this error may be no fault of the method."""
    series, tighten = judgement.series, WORDING[judgement.series.refined].tighten
    if judgement.verdict == "fail" and error <= NEAR_FLOOR * series.floor:
        reason = f"{judgement.reason}, but the errors are close to their floor of {series.floor:.1e}"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, tighten)
    scale = scale_of(series)
    stalled = judgement.behaviour is Behaviour.STALLED
    shown = _shows_order(judgement)
    if (stalled and error <= min(LIKELY_FLOOR * scale, 1e-3 * series.errors[0])) or (
        (stalled or judgement.verdict == "fail") and shown and error <= LIKELY_ROUND_OFF * (series.scale or 1)
    ):
        reason = f"the error levels off towards {error:.1e}, probably at round-off or the solver's tolerance"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, f"{tighten} {DECLARE}")
    return None


def _unearned(judgement: Judgement, levels: list[Level]) -> Obstacle | None:
    """Why rates that meet the order do not show it."""
    series, order = judgement.series, judgement.series.expectation.order
    if judgement.verdict != "pass" or order is None or series.degrees is not None:
        return None
    if series.doubt:
        return Obstacle(Behaviour.ERRATIC, "inconclusive", series.doubt, SAY_SIZE_KIND)
    finest = spaced(levels)[-3:]
    highest, blown_up = max(rates(finest)), finest[0].error > BLOW_UP * (series.scale or math.inf)
    if highest <= (order + 2 if blown_up else max(ABSURD, 3 * order)):
        return None
    reason = f"a rate of {highest:.3g} is no order of convergence: the coarser levels seem to have blown up"
    return Obstacle(Behaviour.ERRATIC, "inconclusive", reason, f"{WORDING[series.refined].refine}.")


def _shows_order(judgement: Judgement) -> bool:
    order = judgement.series.expectation.order or 1.0
    return any(rate >= order - tolerance(order) for rate in judgement.pairwise)


def _levels_off(judgement: Judgement) -> bool:
    """Whether errors that show their order lose most of it where a solver's tolerance could decide."""
    series = judgement.series
    if judgement.verdict in ("pass", None) or series.floor or not _shows_order(judgement):
        return False
    lost = judgement.pairwise[-1] < (series.expectation.order or 1.0) / 2
    return lost and series.errors[-1] <= SOLVER_NOISE * (series.scale or 1)


def _orders(expectation: Expectation) -> Iterator[tuple[_Kind, float]]:
    """Each gated order, the highest first."""
    kinds: tuple[_Kind, ...] = ("stated", "observed", "proved")
    given = [(kind, order) for kind in kinds if (order := getattr(expectation, kind)) is not None]
    if expectation.exponential:
        yield "stated", math.inf
    yield from sorted(given, key=lambda item: -item[1])


def _without_order(series: Series, levels: list[Level], obstacle: Obstacle) -> Judgement:
    pairwise = tuple(math.nan if obstacle.noise else rate for rate in rates(levels))
    findings = tuple(
        Finding(against=kind, order=order, verdict=obstacle.verdict, reason=obstacle.reason)
        for kind, order in _orders(series.expectation)
    )
    has_rate = obstacle.behaviour is Behaviour.TOO_FEW_LEVELS and pairwise and math.isfinite(pairwise[-1])
    return Judgement(
        series=series,
        pairwise=pairwise,
        rate=pairwise[-1] if has_rate else None,
        uncertainty=None,
        asymptotic_range=None,
        behaviour=obstacle.behaviour,
        verdict=obstacle.verdict if findings else None,
        reason=obstacle.reason,
        advice=obstacle.advice,
        flags=(),
        findings=findings,
    )


def _with_order(series: Series, levels: list[Level], trend: Trend) -> Judgement:
    expectation, order = series.expectation, series.expectation.order or 0.0
    sinking = trend.change < -FAINT and trend.shrink >= 0.5 and trend.last < order - tolerance(order)
    if trend.behaviour is Behaviour.CONVERGED and sinking:
        # So small a fall could be jitter, but below the expected order the rate cannot be called steady.
        trend = replace(trend, behaviour=Behaviour.SETTLING, rate=trend.last, asymptotic_range=None)
    rulings: dict[tuple[_Kind, float], Ruling] = {}
    for kind, order in _orders(expectation):
        target = f"the {'expected' if kind == 'stated' else kind} order {order:g}"
        ruling = rule_on_a_power(trend, series) if math.isinf(order) else rule(trend, order, target, series)
        # An order is a lower bound, so meeting a higher one meets this one.
        if ruling.verdict != "pass" and any(higher.verdict == "pass" for higher in rulings.values()):
            ruling = Ruling("pass", f"{describe(trend)}, and meets {target}")
        rulings[kind, order] = ruling
    judgement = _ruled(series, levels, trend, rulings, describe(trend))
    for name in dict.fromkeys(name for ruling in rulings.values() for name in ruling.conceded):
        declared = f"order {expectation.transient:g} is declared to be pre-asymptotic"
        judgement = _conceding(judgement, name, declared if name == "transient" else BY_RESIDUALS)
    if judgement.verdict == "inconclusive" and not expectation.exponential:
        return _with_forecast(judgement, trend)
    flags = _flags(trend, expectation) if judgement.verdict == "pass" else ()
    if not flags:
        return judgement
    return replace(judgement, flags=flags, advice=FIND_SYMMETRY * (Flag.ABOVE_EXPECTATION in flags))


def _with_forecast(judgement: Judgement, trend: Trend) -> Judgement:
    order = judgement.series.expectation.order or 0.0
    size = deciding_size(trend, order)
    if size is None:
        return judgement
    level = f"{place(judgement.series, size)}, or {trend.levels[-1].h / size:.0f} times finer,"
    forecast = f"If the rate goes on towards {order:g}, {level} would decide."
    return replace(judgement, advice=f"{judgement.advice} {forecast}", deciding_size=size)


def _ruled(
    series: Series,
    levels: list[Level],
    fit: Trend | Decay,
    rulings: dict[tuple[_Kind, float], Ruling],
    found: str,
) -> Judgement:
    verdict = worst(ruling.verdict for ruling in rulings.values())
    decisive = next((ruling for ruling in rulings.values() if ruling.verdict == verdict), None)
    return Judgement(
        series=series,
        pairwise=rates(levels),
        rate=fit.rate,
        uncertainty=fit.uncertainty,
        asymptotic_range=fit.asymptotic_range,
        behaviour=fit.behaviour,
        verdict=verdict,
        reason=decisive.reason if decisive else found,
        advice=decisive.advice if decisive else "",
        flags=(),
        findings=tuple(
            Finding(against=kind, order=order, verdict=ruling.verdict, reason=ruling.reason)
            for (kind, order), ruling in rulings.items()
        ),
    )


def _flags(trend: Trend, expectation: Expectation) -> tuple[Flag, ...]:
    order, transient = expectation.order or 0.0, expectation.transient or 0.0
    if trend.rate > max(order, transient) + WELL_ABOVE:
        return (Flag.ABOVE_EXPECTATION,)
    if transient > order and max(trend.rates[-3:]) > order + (transient - order) / 4:
        return (Flag.TRANSIENT,)
    return ()


def _with_baseline(judgement: Judgement) -> Judgement:
    finding = _baseline.against_baseline(judgement.series)
    if finding is None:
        return judgement
    findings = (*judgement.findings, finding)
    # Errors that match their baseline excuse neither a blow-up nor a table that makes no sense.
    broken = judgement.behaviour in (Behaviour.INVALID, Behaviour.BLOWN_UP)
    verdict = "fail" if broken else worst(each.verdict for each in findings)
    reason, advice, flags = judgement.reason, judgement.advice, judgement.flags
    if finding.verdict != "pass" and not broken:
        order_holds = judgement.verdict in ("pass", None)
        reason = finding.reason if order_holds else f"{reason}; {finding.reason}"
        advice = _baseline.ADVICE if order_holds else advice
    elif judgement.verdict is None and not broken:
        reason = f"{reason}; {finding.reason}"
    if verdict == "pass" and _baseline.well_below_baseline(judgement.series):
        flags, advice = (*flags, Flag.BELOW_BASELINE), advice or _baseline.ADVICE
    return replace(judgement, verdict=verdict, reason=reason, advice=advice, flags=flags, findings=findings)
