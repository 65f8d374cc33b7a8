"""What keeps a setting from passing, in a few words each."""

from collections.abc import Mapping

from verification._gate._evidence import findings
from verification._solvers._interface import Outcome
from verification._sweep._plan import Job, Sweep

_NOT_CONVERGED = "no convergence"


def cheapest_first(job: Job) -> tuple[bool, int]:
    """A key that sorts the residuals before the solves, and coarse meshes before fine ones."""
    return job.level.task != "residuals", job.level.size


def finished(sweep: Sweep, outcomes: Mapping[str, Outcome]) -> list[Outcome]:
    """The outcomes that a sweep has so far."""
    return [outcomes[job.key] for job in sweep.jobs if job.key in outcomes]


def wrong_equations(sweep: Sweep, outcomes: Mapping[str, Outcome]) -> list[str]:
    equations = []
    for outcome in finished(sweep, outcomes):
        equations += [residual.equation for residual in outcome.residuals if not residual.passed]
    return equations


def objections(sweep: Sweep, outcomes: Mapping[str, Outcome]) -> list[str]:
    """What has not passed in the outcomes so far. The rates count only once every solve is there."""
    done = finished(sweep, outcomes)
    words = [f"{equation} residual" for equation in wrong_equations(sweep, outcomes)]
    for outcome in done:
        words += [name for name, (passed, _) in outcome.checks.items() if not passed]
    failed = [outcome for outcome in done if outcome.failure]
    for outcome in failed:
        words.append(_NOT_CONVERGED if outcome.fault == "not converged" else str(outcome.failure))
    if not failed and len(done) == len(sweep.jobs):
        found = findings(sweep.record.with_results(outcomes))
        for rated in found.rates:
            if rated.judgement.verdict not in ("pass", None):
                words.append(str(rated.judgement.series.quantity))
        words += [check.name for check in found.checks if not check.passed]
    return list(dict.fromkeys(words))
