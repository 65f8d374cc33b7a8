"""Bring the results of some jobs up to date, with a progress bar."""

import math
import shutil
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from verification._exceptions import InputError, MachineError
from verification._machine import cores, total_memory
from verification._solvers._interface import Outcome
from verification._study._exact import check_exact, exact_solution
from verification._sweep._cluster import run_on_cluster
from verification._sweep._plan import Job
from verification._sweep._pool import Finished, run_locally
from verification._sweep._process import Worker
from verification._sweep._store import Store

STDERR = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True, force_jupyter=False)
_NOT_TRIED = Outcome(failure="not tried, as it would fail like the first", misfit=True)


@dataclass
class Runner:
    """Holds the outcomes of one run, which no other run in the same folder can change."""

    store: Store
    workers: int | None = None
    scheduler: str | None = None
    fresh: bool = False
    resumed: Collection[str] = ()
    """Keys whose results may be reused, whatever their solver says."""
    verbose: bool = False
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    reused: set[str] = field(default_factory=set)
    _pool: list[Worker] = field(default_factory=list)

    def close(self) -> None:
        """End the workers, which are kept from one `solve` to the next."""
        for worker in self._pool:
            worker.close()

    def missing(self, jobs: Iterable[Job]) -> list[Job]:
        """Take up the stored results that may be reused, and list the other jobs, each once."""
        wanted = {job.key: job for job in jobs if job.key not in self.outcomes}
        for key, job in wanted.items():
            allowed = not self.fresh and (job.sweep.dependencies.reuse or key in self.resumed)
            if allowed and (found := self.store.reusable(key)):
                self.outcomes[key] = found
                self.reused.add(key)
        return [job for key, job in wanted.items() if key not in self.outcomes]

    def too_large(self, job: Job) -> str | None:
        """Why this machine cannot hold the job even with nothing else running, if it cannot."""
        if self.scheduler is not None or job.cost.memory <= (total := total_memory()):
            return None
        return f"would need about {job.cost.memory / 2**30:,.0f} GiB of this machine's {total / 2**30:.0f}"

    def check(self, jobs: Sequence[Job]) -> None:
        """Before anything is solved: the meshes fit, the tools exist, and the exact solutions are exact."""
        for job in jobs if self.scheduler is None else ():
            if reason := self.too_large(job):
                key = "gate.stability" if job.level.task == "stability" else job.sweep.solver.setting.mesh.key
                raise InputError(
                    f"{key}: {job.level.size} is too large for memory: {job.sweep.title} {reason}"
                )
            if job.sweep.dependencies.lacking:
                raise MachineError(job.sweep.dependencies.lacking)
            if job.level.ranks > 1 and not shutil.which("mpiexec"):
                raise MachineError("--ranks needs mpiexec, which is not on the PATH")
        settings = {job.sweep.title: job.sweep.solver.setting for job in jobs}
        solutions = {exact_solution(s): title for title, s in settings.items() if s.solution is not None}
        for exact, title in solutions.items():
            check_exact(exact, title)

    def solve(self, jobs: Sequence[Job]) -> None:
        """Store each outcome as it arrives."""
        if not jobs:
            return
        columns = (BarColumn(), MofNCompleteColumn(), "solves", TimeElapsedColumn())
        with Progress(*columns, console=STDERR, transient=True, disable=not STDERR.is_terminal) as progress:
            bar = progress.add_task("", total=len(jobs))

            def finished(job: Job, outcome: Outcome) -> None:
                self._keep(job, outcome)
                progress.advance(bar)
                if self.verbose or (outcome.failure and job.level.task != "probe"):
                    STDERR.print(
                        f"[{progress.tasks[0].completed:.0f}/{len(jobs)}] {job.name}: {_summary(outcome)}"
                    )

            self._run(trials := self._trials(jobs), finished)
            misfits = {
                sweep
                for sweep, own in groupby(trials, key=lambda job: job.sweep)
                if _all_would_fail([self.outcomes[job.key] for job in own])
            }
            for job in (job for job in jobs if job.sweep in misfits and job not in trials):
                self._keep(job, _NOT_TRIED)
            self._run([job for job in jobs if job.sweep not in misfits and job not in trials], finished)

    def _keep(self, job: Job, outcome: Outcome) -> None:
        self.store.save(job.key, job.case, outcome)
        self.outcomes[job.key] = outcome

    def _trials(self, jobs: Sequence[Job]) -> list[Job]:
        """The cheapest solves of each solver that has yet to show that it fits its study.

        There are as many as keep the workers busy.
        """
        untried = [
            sweep
            for sweep in dict.fromkeys(job.sweep for job in jobs)
            if sweep.solver.may_misfit and not any(job.key in self.outcomes for job in sweep.jobs)
        ]
        count = math.ceil((self.workers or cores()) / max(len(untried), 1))
        return [job for sweep in untried for job in [job for job in jobs if job.sweep is sweep][:count]]

    def _run(self, jobs: Sequence[Job], finished: Finished) -> None:
        if jobs and self.scheduler is not None:
            nothing_solved = self.outcomes.keys() <= self.reused
            run_on_cluster(jobs, self.scheduler, finished, STDERR.print, first=nothing_solved)
        elif jobs:
            count = min(len(jobs), self.workers or max(1, cores() // max(job.level.ranks for job in jobs)))
            self._pool += (Worker() for _ in range(count - len(self._pool)))
            run_locally(jobs, self._pool[:count], finished)


def _all_would_fail(trials: Sequence[Outcome]) -> bool:
    """Whether one trial is a misfit, or the command broke off with the same words on several levels."""
    first, *others = (each.failure or "" for each in trials)
    alike = first.startswith("the command ended") and set(others) == {first}
    return alike or any(each.misfit for each in trials)


def _summary(outcome: Outcome) -> str:
    if outcome.failure is not None:
        return f"FAILED: {outcome.failure}"
    if outcome.inf_sup is not None:
        return f"{outcome.inf_sup:.3g}"
    if outcome.residuals:
        return f"at most {max(residual.value for residual in outcome.residuals):.0e}"
    steps = "" if outcome.iterations is None else f"{outcome.iterations} steps, "
    return f"{steps}{outcome.seconds:.1f} s"
