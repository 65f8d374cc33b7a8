"""Keep errors near their floor, where round-off or a solver's tolerance decides, from spoiling a verdict."""

import math
from dataclasses import replace

from reports._judge._judgement import Behaviour, Flag, Judgement
from reports._judge._levels import MeasuredLevel, level_name, rate_between, spaced
from reports._judge._models import tolerance
from reports._judge._orders import judge_trend
from reports._judge._rulings import Obstacle, with_concession
from reports._judge._screen import NEAR_FLOOR, SOLVER_NOISE, floor_of, scale_of
from reports._judge._trend import FAINT, find_trend
from reports._judge._wording import WORDING
from reports._records import Series

LIKELY_TOLERANCE = 1e-8
"""Errors that fall by three decades and stall below this share of the scale may be at a tolerance."""
LIKELY_ROUND_OFF = 1e-10
"""Errors that show their order and lose it below this share have probably met round-off."""
FLOOR_REACH = 30
"""Above this multiple of it, a floor moves a rate by less than 0.05, and excuses no level."""

DECLARE = "If you know the floor, declare it, as with `sosm rates --floor`."
PLATEAU = (
    "The error shows the order and then levels off near {:.1e}. If round-off or a solver's tolerance "
    "decides there, tighten the tolerance, or declare the floor, as with `sosm rates --floor`. If neither "
    "does, look for a small mistake in a coefficient, source or boundary condition."
)


def judge_above_floor(series: Series, usable: list[MeasuredLevel]) -> tuple[Judgement, list[MeasuredLevel]]:
    """The judgement, and the levels that it rests on.

    While there is no clear verdict, the finest level is left out if it is within reach of the floor. If that
    brings no verdict, or the floor does not account for the levels left out, all of them are judged.
    """
    floor = floor_of(series)
    on_all = judge_trend(series, find_trend(usable))
    judgement = on_all
    kept = usable
    while not _is_decided(judgement, clear_of_floor=kept[-1].error > NEAR_FLOOR * floor):
        if kept[-1].error > FLOOR_REACH * floor or len(spaced(kept[:-1])) < 3:
            return on_all, usable
        kept = kept[:-1]
        judgement = judge_trend(series, find_trend(kept))

    # With the floor taken off its error, each level that was left out must keep up the rate.
    order = min(series.expectation.order or math.inf, judgement.rate or 0.0)
    for h, error in usable[len(kept) :]:
        if rate_between(kept[-1], MeasuredLevel(h, error - floor)) < order - FAINT:
            return on_all, usable
    return judgement, kept


def _is_decided(judgement: Judgement, *, clear_of_floor: bool) -> bool:
    if judgement.verdict is None:
        return judgement.behaviour is Behaviour.CONVERGED
    return judgement.verdict == "pass" or (judgement.verdict == "fail" and clear_of_floor)


def likely_floor(judgement: Judgement, finest_error: float) -> Obstacle | None:
    """Why a low rate that ends at this error may be no fault of the method."""
    series = judgement.series
    tighten = WORDING[series.refined].tighten
    failed = judgement.verdict == "fail"
    if failed and finest_error <= NEAR_FLOOR * series.floor:
        reason = f"{judgement.reason}, but the errors are close to their floor of {series.floor:.1e}"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, tighten)

    stalled = judgement.behaviour is Behaviour.STALLED
    lost_order = (stalled or failed) and _ever_shows_order(judgement)
    at_tolerance = finest_error <= min(LIKELY_TOLERANCE * scale_of(series), 1e-3 * series.errors[0])
    at_round_off = finest_error <= LIKELY_ROUND_OFF * (series.scale or 1)
    if (stalled and at_tolerance) or (lost_order and at_round_off):
        change = "levels off towards" if stalled else "loses its order near"
        reason = f"the error {change} {finest_error:.1e}, probably at round-off or the solver's tolerance"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, f"{tighten} {DECLARE}")
    return None


def with_plateau_advice(judgement: Judgement, finest_error: float) -> Judgement:
    """Suggest a floor, if errors show their order and lose most of it where a tolerance could decide."""
    series = judgement.series
    if judgement.verdict in ("pass", None) or series.floor or not _ever_shows_order(judgement):
        return judgement
    lost_order = judgement.pairwise[-1] < (series.expectation.order or 1.0) / 2
    if lost_order and series.errors[-1] <= SOLVER_NOISE * (series.scale or 1):
        return replace(judgement, advice=PLATEAU.format(finest_error))
    return judgement


def _ever_shows_order(judgement: Judgement) -> bool:
    order = judgement.series.expectation.order or 1.0
    return any(rate >= order - tolerance(order) for rate in judgement.pairwise)


def with_floor_noted(judgement: Judgement, finest_judged: float) -> Judgement:
    """Say that the levels beyond this size were left out, since they are at the floor."""
    series = judgement.series
    if judgement.verdict == "inconclusive" and series.degrees is None:
        # A finer level would be at the floor too.
        judgement = replace(judgement, advice=WORDING[series.refined].tighten, deciding_size=None)
    judgement = replace(
        judgement,
        behaviour=Behaviour.FLOOR,
        reason=f"{judgement.reason}; beyond {level_name(series, finest_judged)} the error is at its floor",
        flags=(*judgement.flags, Flag.FLOOR),
    )
    reason = f"a floor of {series.floor:.1e} is declared" if series.floor else "round-off is reached"
    return with_concession(judgement, "floor", reason)
