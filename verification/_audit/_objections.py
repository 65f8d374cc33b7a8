"""What keeps a setting from passing, in a few words each."""

from collections.abc import Mapping

from verification._gate._judging import judge_results
from verification._solvers._interface import Outcome
from verification._sweep._plan import Sweep, manifest_of

NOT_CONVERGED = "no convergence"


def wrong_equations(sweep: Sweep, results: Mapping[str, Outcome]) -> list[str]:
    found = (results[job.key] for job in sweep.jobs if job.key in results)
    return [each.equation for outcome in found for each in outcome.residuals if not each.passed]


def objections(sweep: Sweep, results: Mapping[str, Outcome]) -> list[str]:
    """What has not passed in the results so far. The rates count only once every solve is there."""
    found = [results[job.key] for job in sweep.jobs if job.key in results]
    words = [f"{equation} residual" for equation in wrong_equations(sweep, results)]
    words += [name for outcome in found for name, (passed, _) in outcome.checks.items() if not passed]
    if failures := [outcome.failure for outcome in found if outcome.failure]:
        words += [
            NOT_CONVERGED if failure.startswith("not converged") else f"error: {failure}"
            for failure in failures
        ]
    elif len(found) == len(sweep.jobs):
        assessment = judge_results(manifest_of("", [sweep]), results).assessment
        words += [
            str(each.series.quantity) for each in assessment.judgements if each.verdict not in ("pass", None)
        ]
        words += [check.name for check in assessment.report.checks if not check.passed]
    return list(dict.fromkeys(words))
