"""What keeps a setting from passing, in a few words each."""

from collections.abc import Mapping

from verification._gate._evidence import findings
from verification._solvers._interface import Outcome
from verification._sweep._plan import Sweep

NOT_CONVERGED = "no convergence"


def wrong_equations(sweep: Sweep, results: Mapping[str, Outcome]) -> list[str]:
    found = (results[job.key] for job in sweep.jobs if job.key in results)
    return [each.equation for outcome in found for each in outcome.residuals if not each.passed]


def objections(sweep: Sweep, results: Mapping[str, Outcome]) -> list[str]:
    """What has not passed in the results so far. The rates count only once every solve is there."""
    found = [results[job.key] for job in sweep.jobs if job.key in results]
    words = [f"{equation} residual" for equation in wrong_equations(sweep, results)]
    words += [name for outcome in found for name, (passed, _) in outcome.checks.items() if not passed]
    if failed := [outcome for outcome in found if outcome.failure]:
        words += [NOT_CONVERGED if each.fault == "not converged" else str(each.failure) for each in failed]
    elif len(found) == len(sweep.jobs):
        said = findings(sweep.record.with_results(results))
        judgements = [rated.judgement for rated in said.rates]
        words += [str(each.series.quantity) for each in judgements if each.verdict not in ("pass", None)]
        words += [check.name for check in said.checks if not check.passed]
    return list(dict.fromkeys(words))
