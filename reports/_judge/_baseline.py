"""Hold the size of the errors against accepted ones."""

import math

from reports._judge._judgement import Finding, Verdict
from reports._judge._wording import WORDING
from reports._records import Series

ADVICE = "If the errors are as they should be, update the baseline."


def against_baseline(series: Series) -> Finding | None:
    """The result against the series' baseline, if it has one."""
    if series.baseline is None:
        return None
    verdict, reason = _compare(series, series.baseline)
    return Finding(against="baseline", order=None, verdict=verdict, reason=reason)


def well_below_baseline(series: Series) -> bool:
    """Whether the errors could double before the baseline noticed."""
    pairs = zip(series.errors, series.baseline or (), strict=False)
    return any(accepted is not None and series.floor < error < accepted / 2 for error, accepted in pairs)


def _compare(series: Series, baseline: tuple[float | None, ...]) -> tuple[Verdict, str]:
    allowed = f"{100 * series.baseline_tolerance:g}%"
    missing, excesses, symbol = [], [], WORDING[series.refined].size
    for h, error, accepted in zip(series.h, series.errors, baseline, strict=True):
        if not 0 <= error < math.inf:
            return "fail", f"the error at {symbol} = {h:.4g} is {error:g}"
        if accepted is None or not 0 <= accepted < math.inf:
            missing.append(f"{h:.4g}")
        elif error > max(accepted * (1 + series.baseline_tolerance), series.floor):
            excesses.append((error / accepted - 1 if accepted else math.inf, h, error, accepted))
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
