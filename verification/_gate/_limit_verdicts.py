"""Say of each field's limit whether it passes, and why."""

from collections.abc import Iterator
from dataclasses import replace

import reports
from verification._gate._causes import blame
from verification._gate._components import is_trace, listed
from verification._gate._examiner import Examiner
from verification._gate._limits import Extrapolated

_UNEXPLAINED_ADVICE = (
    "Check the boundary and initial values and the solver's tolerances, and look for an extra term or "
    "several wrong ones. If the difference is meant, set gate.limit = false."
)


def limit_verdicts(examiner: Examiner) -> tuple["reports.Limit", ...]:
    """One for each field. Of those that fail, the clearest comes last, with the explanation."""
    limits = examiner.limits
    failed = examiner.significant if examiner.causes else examiner.large
    failed = sorted(failed, key=lambda name: limits[name].size / limits[name].doubt)
    verdicts = [_verdict(examiner, name, passed=True) for name in limits if name not in failed]
    verdicts += [_verdict(examiner, name, passed=False) for name in failed]
    if not failed:
        return (*verdicts, *_hidden_traces(examiner))
    return (*verdicts[:-1], _explained(examiner, verdicts[-1]))


def _verdict(examiner: Examiner, name: str, passed: bool) -> "reports.Limit":
    limit = examiner.limits[name]
    record = examiner.record
    refined = "h and dt" if record.timed else "h"
    if record.expected.is_ode:
        refined = "dt"
    stays = f"an error of {limit.size:.1e} does not vanish with {refined} (doubt {limit.doubt:.0e})"
    if not passed:
        reason = f"{name} converges to something else: {stays}"
        reason += _share_of_components(name, examiner.components[name])
    elif limit.significant:
        reason = f"{stays}, but that is small enough to be a tolerance or single precision"
    else:
        reason = f"an error of no more than {limit.size + limit.doubt:.0e} is seen to stay under refinement"
    return reports.Limit(name, limit.size, limit.doubt, passed, reason=reason, group=record.title)


def _explained(examiner: Examiner, verdict: "reports.Limit") -> "reports.Limit":
    causes = examiner.causes
    if causes:
        others = ", and then those that would look alike" if len(causes) > 1 else ""
        advice = f"Check {causes[0].label} in your code{others}."
        return replace(verdict, explanation=tuple(blame(causes)), advice=advice)
    explanation = "No single term explains it" if examiner.fits else "No probe shows which term it is"
    peak = examiner.record.finest.peaks.get(verdict.quantity)
    if peak:
        near = ", ".join(f"{value:.3g}" for value in peak)
        explanation += f". The error is largest near ({near}), but its cause may lie elsewhere"
    return replace(verdict, explanation=(explanation,), advice=_UNEXPLAINED_ADVICE)


def _hidden_traces(examiner: Examiner) -> Iterator["reports.Limit"]:
    """A verdict on each trace component whose limit fails."""
    for name, parts in examiner.components.items():
        for k, (limit, share) in enumerate(parts):
            if is_trace(share) and limit.large:
                reason = (
                    f"{name}[{k}], a trace that the norm of {name} hides, converges to something else: "
                    f"an error of {limit.size:.1e} does not vanish (doubt {limit.doubt:.0e})"
                )
                failed = reports.Limit(f"{name}[{k}]", limit.size, limit.doubt, False, reason=reason)
                yield replace(failed, advice=_UNEXPLAINED_ADVICE, group=examiner.record.title)


def _share_of_components(name: str, parts: list[tuple[Extrapolated, float]]) -> str:
    """The words that name the components with a limit, the largest first."""
    wrong = [k for k, (limit, _) in enumerate(parts) if limit.significant]
    wrong.sort(key=lambda k: -parts[k][0].size)
    if not wrong:
        return ""
    most = f", most in {name}[{wrong[0]}]" if len(wrong) == len(parts) else ""
    return f"; it is in {listed(name, wrong, len(parts))}{most}"
