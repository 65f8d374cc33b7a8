"""Hold the size of the errors against accepted ones."""

import math
from dataclasses import replace

from reports._judge._judgement import Behaviour, Finding, Flag, Judgement, Verdict, worst
from reports._judge._wording import WORDING
from reports._records import Series

ADVICE = "If the errors are as they should be, update the baseline."


def with_baseline(judgement: Judgement) -> Judgement:
    """Join the judgement on the rates with that against the series' baseline, if it has one."""
    series = judgement.series
    if series.baseline is None:
        return judgement
    verdict, reason = _compare(series, series.baseline)
    finding = Finding(against="baseline", order=None, verdict=verdict, reason=reason)
    joined = replace(
        judgement, verdict=worst([judgement.verdict, verdict]), findings=(*judgement.findings, finding)
    )
    # Errors that match their baseline excuse neither a blow-up nor a table that makes no sense.
    if judgement.behaviour in (Behaviour.INVALID, Behaviour.BLOWN_UP):
        return replace(joined, verdict="fail")

    if verdict != "pass" and judgement.verdict in ("pass", None):
        return replace(joined, reason=reason, advice=ADVICE, concessions=())
    if verdict != "pass" or judgement.verdict is None:
        joined = replace(joined, reason=f"{judgement.reason}; {reason}")
    if joined.verdict == "pass" and _is_well_below(series, series.baseline):
        joined = replace(joined, flags=(*joined.flags, Flag.BELOW_BASELINE), advice=joined.advice or ADVICE)
    return joined


def _is_well_below(series: Series, baseline: tuple[float | None, ...]) -> bool:
    """Whether an error could double before the baseline noticed."""
    pairs = zip(series.errors, baseline, strict=True)
    return any(accepted is not None and series.floor < error < accepted / 2 for error, accepted in pairs)


def _compare(series: Series, baseline: tuple[float | None, ...]) -> tuple[Verdict, str]:
    allowed = f"{100 * series.baseline_tolerance:g}%"
    symbol = WORDING[series.refined].symbol
    missing = []
    excesses = []
    for h, error, accepted in zip(series.h, series.errors, baseline, strict=True):
        if not 0 <= error < math.inf:
            return "fail", f"the error at {symbol} = {h:.4g} is {error:g}"
        if accepted is None or not 0 <= accepted < math.inf:
            missing.append(f"{h:.4g}")
        elif error > max(accepted * (1 + series.baseline_tolerance), series.floor):
            excess = error / accepted - 1 if accepted else math.inf
            excesses.append((excess, h, error, accepted))
    if excesses:
        excess, h, error, accepted = max(excesses)
        by = f"{100 * excess:.1f}% " if accepted else ""
        return "fail", (
            f"the error {error:.3e} at {symbol} = {h:.4g} is {by}above its baseline {accepted:.3e} "
            f"({allowed} allowed)"
        )
    if missing or not baseline:
        return "inconclusive", f"the baseline has no error for {symbol} = {', '.join(missing) or 'any mesh'}"
    return "pass", f"every error is at most {allowed} above its baseline"
