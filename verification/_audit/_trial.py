"""Run the default studies once with each change."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from verification._audit._mistakes import MISTAKES, Mistake
from verification._exceptions import InputError, MachineError
from verification._gate import judge_results, outcomes
from verification._study._loading import Study, load_study
from verification._sweep._plan import Plan, plan_study
from verification._sweep._running import STDERR, check_jobs, run_jobs
from verification._sweep._store import Store

NOT_CONVERGED = "no convergence"


@dataclass(frozen=True)
class Trial:
    name: str
    description: str
    harmless: bool
    caught: bool
    caught_by: tuple[str, ...]
    """The quantities whose rates did not pass, or that the solver did not converge."""
    caught_by_paper_solution: bool


def run_audit(
    names: Sequence[str], out: Path, *, workers: int | None = None, fresh: bool = False
) -> list[Trial]:
    """Try the named changes, or all of them."""
    known = {mistake.name: mistake for mistake in MISTAKES}
    for name in names:
        if name not in known:
            raise InputError(f"--only: {name!r} is none of {', '.join(known)}")
    chosen = [known[name] for name in names] or list(MISTAKES)
    return try_mistakes(chosen, load_study("audit"), Store(out), workers=workers, fresh=fresh)


def try_mistakes(
    mistakes: Sequence[Mistake],
    study: Study,
    store: Store,
    *,
    workers: int | None = None,
    fresh: bool = False,
) -> list[Trial]:
    """The unchanged solver must pass first, or a gate that fails everything would score full marks."""
    plans = {
        name: plan_study(study, mistake=name) for name in (None, *(mistake.name for mistake in mistakes))
    }
    missing = [job for plan in plans.values() for job in plan.jobs if fresh or not store.has(job)]
    check_jobs(missing, local=True)
    store.prepare()
    STDERR.print(f"audit: {len(mistakes)} changes, {len(missing)} solves")
    for job in missing:
        store.forget(job)
    # One solve that does not converge fails its setting, so the cheap meshes go first.
    failed: set[tuple[str | None, str]] = set()
    for size in sorted({job.size for job in missing}):
        level = [job for job in missing if job.size == size and (job.mistake, job.title) not in failed]
        run_jobs(level, store, workers=workers)
        failed |= {(job.mistake, job.title) for job in level if not store.has(job)}
    if objections := [text for group in _objections(plans[None], store) for text in group]:
        raise MachineError(f"the unchanged solver does not pass the gate, in {', '.join(objections)}")

    trials = []
    for mistake in mistakes:
        by_setting = _objections(plans[mistake.name], store)
        by_paper = any(
            found
            for found, setting in zip(by_setting, study.settings, strict=True)
            if setting.solution and setting.solution.kind == "paper"
        )
        caught_by = tuple(dict.fromkeys(text for found in by_setting for text in found))
        trials.append(
            Trial(mistake.name, mistake.description, mistake.harmless, bool(caught_by), caught_by, by_paper)
        )
    return trials


def _objections(plan: Plan, store: Store) -> list[list[str]]:
    """For each setting, what keeps it from passing. A crash is no catch: it would say nothing of the gate."""
    judgements = judge_results(plan.manifest, store).assessment.judgements
    found = []
    for group in plan.manifest.groups:
        failures = [outcome.failure for outcome in outcomes(group.solves, store).values() if outcome.failure]
        if failures and not any(failure.startswith("not converged") for failure in failures):
            raise MachineError(f"the audit could not run {group.title}: {failures[0]}")
        own = (j for j in judgements if j.series.group == group.title and j.verdict != "pass")
        found.append([NOT_CONVERGED] if failures else [str(j.series.quantity) for j in own])
    return found
