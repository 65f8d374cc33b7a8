"""Run settings of the default gate once with each change."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import cast

from verification._audit._mistakes import MISTAKES, Mistake, named
from verification._audit._objections import objections, wrong_equations
from verification._exceptions import InputError, MachineError
from verification._solvers._builtin._solver import BuiltIn
from verification._solvers._choice import solvers_of
from verification._study._loading import load_study
from verification._sweep._plan import Job, Sweep, plan
from verification._sweep._pool import Pool
from verification._sweep._running import STDERR, Runner
from verification._sweep._store import Store


@dataclass(frozen=True)
class Trial:
    name: str
    description: str
    harmless: bool
    caught: bool
    caught_by: tuple[str, ...]
    """The residuals, checks and quantities that did not pass, or that the solver did not converge."""
    caught_by_paper_solution: bool
    equations: tuple[str, ...]
    """Those whose residuals did not pass."""


def run_audit(
    names: Sequence[str], out: Path, *, workers: int | None = None, fresh: bool = False
) -> list[Trial]:
    """Try the named changes, or all of them.

    The unchanged solver must pass first, or a gate that fails everything would score full marks.
    """
    known = {mistake.name: mistake for mistake in MISTAKES}
    for name in names:
        if name not in known:
            raise InputError(f"--only: {name!r} is none of {', '.join(known)}")
    mistakes = [known[name] for name in names] or list(MISTAKES)
    with closing(Pool(workers)) as pool:
        runner = Runner(Store(out), pool, fresh=fresh)
        return _trials(mistakes, runner)


def _trials(mistakes: Sequence[Mistake], runner: Runner) -> list[Trial]:
    runner.store.prepare()
    STDERR.print(f"audit: {len(mistakes)} changes")
    tried: dict[str, list[Sweep]] = {mistake.name: [] for mistake in mistakes}

    def caught(name: str) -> bool:
        return any(objections(sweep, runner.outcomes) for sweep in tried[name])

    # The rarer paths are tried only on what the common settings miss, and the last only on mistakes.
    for study in ("audit", "paths", "viscous-small"):
        wanted = (each.name for each in mistakes if not (each.harmless and study == "viscous-small"))
        if not (left := [name for name in wanted if not caught(name)]):
            break
        unchanged = plan(solvers_of(load_study(study)))
        _solve(runner, unchanged)
        if found := [text for sweep in unchanged for text in objections(sweep, runner.outcomes)]:
            raise MachineError(f"the unchanged solver does not pass the gate, in {', '.join(found)}")
        for name in left:
            tried[name] += (_seeded(sweep, name) for sweep in unchanged)
        _solve(runner, [sweep for name in left for sweep in tried[name]])
    return [_trial(mistake, tried[mistake.name], runner) for mistake in mistakes]


def _seeded(sweep: Sweep, name: str) -> Sweep:
    solver = replace(cast(BuiltIn, sweep.solver), alteration=named(name))
    return replace(sweep, solver=solver, title=f"{name}, {sweep.title}", dependencies=solver.dependencies())


def _solve(runner: Runner, sweeps: Iterable[Sweep]) -> None:
    """Solve each setting until its first objection, taking the residuals first and then the cheap meshes."""

    def stage(job: Job) -> tuple[bool, int]:
        return job.level.task != "residuals", job.level.size

    missing = runner.missing(job for sweep in sweeps for job in sweep.jobs)
    runner.check(missing)
    for _, jobs in groupby(sorted(missing, key=stage), stage):
        runner.solve([job for job in jobs if not objections(job.sweep, runner.outcomes)])


def _trial(mistake: Mistake, sweeps: Sequence[Sweep], runner: Runner) -> Trial:
    """A crash is no catch: it would say nothing of the gate."""
    found = {sweep: objections(sweep, runner.outcomes) for sweep in sweeps}
    caught_by = tuple(dict.fromkeys(text for texts in found.values() for text in texts))
    for outcome in (runner.outcomes.get(job.key) for sweep in sweeps for job in sweep.jobs):
        if outcome and outcome.failure and outcome.fault != "not converged":
            raise MachineError(f"the audit could not run {mistake.name}: error: {outcome.failure}")
    by_paper = any(
        texts and getattr(sweep.solver.setting.solution, "kind", None) == "paper"
        for sweep, texts in found.items()
    )
    equations = tuple(
        dict.fromkeys(name for sweep in sweeps for name in wrong_equations(sweep, runner.outcomes))
    )
    return Trial(
        mistake.name, mistake.description, mistake.harmless, bool(caught_by), caught_by, by_paper, equations
    )
