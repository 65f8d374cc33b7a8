"""Bring the results of some jobs up to date, with a progress bar."""

import math
import shutil
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count, groupby
from uuid import uuid4

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from verification._exceptions import InputError, MachineError
from verification._machine import total_memory
from verification._solvers._interface import Outcome
from verification._study._exact import check_exact, exact_solution
from verification._sweep._cluster import run_on_cluster
from verification._sweep._plan import Job
from verification._sweep._pool import Finished, Pool
from verification._sweep._store import Store

STDERR = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True, force_jupyter=False)
_NOT_TRIED = Outcome(failure="not tried, as it would fail like the first", fault="misfit")


@dataclass
class Runner:
    """Holds the outcomes of one run, which no other run in the same folder can change."""

    store: Store
    pool: Pool = field(default_factory=Pool)
    scheduler: str | None = None
    fresh: bool = False
    resumed: Collection[str] = ()
    """Keys whose results may be reused, whatever their solver says."""
    verbose: bool = False
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    reused: set[str] = field(default_factory=set)
    progress: Progress | None = None
    """A display that is shared with other studies."""

    def missing(self, jobs: Iterable[Job]) -> list[Job]:
        """Take up the stored results that may be reused, and list the other jobs, each once."""
        wanted = {job.key: job for job in jobs if job.key not in self.outcomes}
        for key, job in wanted.items():
            allowed = not self.fresh and (job.sweep.dependencies.reuse or key in self.resumed)
            found = self.store.reusable(key) if allowed else None
            if found is not None:
                self.outcomes[key] = found
                self.reused.add(key)
        return [job for key, job in wanted.items() if key not in self.outcomes]

    def too_large(self, job: Job) -> str | None:
        """Why this machine cannot hold the job even with nothing else running, if it cannot."""
        total = total_memory()
        if self.scheduler is not None or job.cost.memory <= total:
            return None
        return f"would need about {job.cost.memory / 2**30:,.0f} GiB of this machine's {total / 2**30:.0f}"

    def check(self, jobs: Sequence[Job]) -> None:
        """Before anything is solved: the meshes fit, the tools exist, and the exact solutions are exact."""
        if self.scheduler is None:
            for job in jobs:
                self._check_machine(job)
        stating = [job.sweep for job in jobs if job.sweep.solver.setting.manufactured]
        titles = {exact_solution(sweep.solver.setting): sweep.title for sweep in stating}
        for exact, title in titles.items():
            check_exact(exact, title)

    def _check_machine(self, job: Job) -> None:
        reason = self.too_large(job)
        if reason:
            key = "gate.stability" if job.level.task == "stability" else job.sweep.solver.setting.mesh.key
            raise InputError(f"{key}: {job.level.size} is too large for memory: {job.sweep.title} {reason}")
        if job.sweep.dependencies.lacking:
            raise MachineError(job.sweep.dependencies.lacking)
        if job.level.ranks > 1 and not shutil.which("mpiexec"):
            raise MachineError("--ranks needs mpiexec, which is not on the PATH")

    def solve(self, jobs: Sequence[Job], meanwhile: Callable[[], None] | None = None) -> None:
        """Store each outcome as it arrives. `meanwhile` may be called while this machine's workers solve."""
        if not jobs:
            return
        with ExitStack() as stack:
            progress = self.progress or stack.enter_context(progress_display())
            # A display that is shared must say which study a line belongs to.
            study = self.store.directory.name if self.progress else ""
            bar = progress.add_task(study, total=len(jobs))
            stack.callback(progress.remove_task, bar)
            done = count(1)
            told: set[str] = set()

            def finished(job: Job, outcome: Outcome) -> None:
                self._keep(job, outcome)
                progress.advance(bar)
                place = f"{study} [{next(done)}/{len(jobs)}]".lstrip()
                if self.verbose:
                    STDERR.print(f"{place} {job.name}: {_summary(outcome)}")
                elif outcome.failure and job.level.task != "probe" and outcome.fault != "input":
                    reason = "as before" if outcome.failure in told else outcome.failure
                    told.add(outcome.failure)
                    STDERR.print(f"{place} {job.name}: FAILED: {reason}")

            self._run_trials_first(jobs, finished, meanwhile)

    def _run_trials_first(
        self, jobs: Sequence[Job], finished: Finished, meanwhile: Callable[[], None] | None
    ) -> None:
        """Run the cheapest jobs, and then the others, unless those would all fail in the same way."""
        trials = self._trials(jobs)
        self._run(trials, finished, meanwhile)
        misfits = set()
        for sweep, own in groupby(trials, key=lambda job: job.sweep):
            if _all_would_fail([self.outcomes[job.key] for job in own]):
                misfits.add(sweep)
        others = [job for job in jobs if job not in trials]
        for job in others:
            if job.sweep in misfits:
                self._keep(job, _NOT_TRIED)
        self._run([job for job in others if job.sweep not in misfits], finished, meanwhile)

    def _keep(self, job: Job, outcome: Outcome) -> None:
        self.outcomes[job.key] = outcome.model_copy(update={"stamp": uuid4().hex})
        self.store.save(job.key, job.case, self.outcomes[job.key])

    def restore(self, jobs: Iterable[Job]) -> dict[str, str]:
        """Store again each outcome that another run has replaced, and return the stamps by key."""
        stamps = {}
        for job in jobs:
            own, stored = self.outcomes[job.key], self.store.outcome(job.key)
            if stored is None or stored.stamp != own.stamp:
                self.store.save(job.key, job.case, own)
            stamps[job.key] = own.stamp
        return stamps

    def _trials(self, jobs: Sequence[Job]) -> list[Job]:
        """The cheapest solves of each solver that has yet to show that it fits its study.

        There are as many as keep the workers busy.
        """
        untried = []
        for sweep in dict.fromkeys(job.sweep for job in jobs):
            if sweep.solver.may_misfit and not any(job.key in self.outcomes for job in sweep.jobs):
                untried.append(sweep)
        trials = []
        for sweep in untried:
            own = [job for job in jobs if job.sweep is sweep]
            trials += own[: math.ceil(self.pool.size / len(untried))]
        return trials

    def _run(self, jobs: Sequence[Job], finished: Finished, meanwhile: Callable[[], None] | None) -> None:
        if jobs and self.scheduler is not None:
            nothing_solved = self.outcomes.keys() <= self.reused
            run_on_cluster(jobs, self.scheduler, finished, STDERR.print, first=nothing_solved)
        elif jobs:
            self.pool.run(jobs, finished, meanwhile)


def progress_display() -> Progress:
    """A bar for each batch of solves, if there is a terminal."""
    name = TextColumn("{task.description}", markup=False)
    columns = (name, BarColumn(), MofNCompleteColumn(), "solves", TimeElapsedColumn())
    return Progress(*columns, console=STDERR, transient=True, disable=not STDERR.is_terminal)


def _all_would_fail(trials: Sequence[Outcome]) -> bool:
    """Whether one trial is a misfit, or the command broke off with the same words on several levels."""
    first, *others = trials
    alike = first.fault == "exit status" and {other.failure for other in others} == {first.failure}
    return alike or any(trial.fault in ("misfit", "input") for trial in trials)


def _summary(outcome: Outcome) -> str:
    if outcome.failure is not None:
        return f"FAILED: {outcome.failure}"
    if outcome.inf_sup is not None:
        return f"{outcome.inf_sup:.3g}"
    if outcome.residuals:
        return f"at most {max(residual.value for residual in outcome.residuals):.0e}"
    steps = "" if outcome.iterations is None else f"{outcome.iterations} steps, "
    return "read" if outcome.seconds is None else f"{steps}{outcome.seconds:.1f} s"
