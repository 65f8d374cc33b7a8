"""Run what a plan lacks, with a progress bar."""

import os
import shutil
from collections.abc import Sequence
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

import mms
from verification._exceptions import InputError, MachineError
from verification._study._exact import exact_solution
from verification._sweep._cluster import run_on_cluster
from verification._sweep._jobs import Job
from verification._sweep._memory import check_memory
from verification._sweep._pool import run_locally
from verification._sweep._store import Outcome, Store

STDERR = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def check_jobs(jobs: Sequence[Job], *, local: bool) -> None:
    """Before anything is solved: the meshes fit, the tools exist, and the exact solutions are exact."""
    if local:
        for job in jobs:
            check_memory(job)
        if any(not job.setting.solver.external for job in jobs) and find_spec("firedrake") is None:
            raise MachineError("Firedrake is not installed; run `sosm setup`")
        if any(job.ranks > 1 for job in jobs) and not shutil.which("mpiexec"):
            raise MachineError("--ranks needs mpiexec, which is not on the PATH")
    solutions = {exact_solution(job.setting): job for job in jobs if job.setting.solution is not None}
    for exact, job in solutions.items():
        try:
            mms.self_check(exact)
        except mms.InputError as error:
            raise InputError(f"solution: {error}") from error
        except mms.SelfCheckError as error:
            raise MachineError(
                f"{job.title}: the manufactured solution fails its self-check: {error}"
            ) from error


def run_jobs(
    jobs: Sequence[Job], store: Store, *, workers: int | None = None, scheduler: str | None = None
) -> None:
    """Store each outcome as it arrives."""
    if not jobs:
        return
    columns = (BarColumn(), MofNCompleteColumn(), "solves", TimeElapsedColumn())
    with Progress(*columns, console=STDERR, transient=True, disable=not STDERR.is_terminal) as progress:
        bar = progress.add_task("", total=len(jobs))

        def finished(job: Job, outcome: Outcome) -> None:
            store.save(job, outcome)
            progress.advance(bar)
            STDERR.print(f"[{progress.tasks[0].completed:.0f}/{len(jobs)}] {job.name}: {_summary(outcome)}")

        if scheduler is not None:
            run_on_cluster(jobs, scheduler, finished)
        else:
            run_locally(jobs, workers or max(1, _cores() // max(job.ranks for job in jobs)), finished)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _summary(outcome: Outcome) -> str:
    if outcome.failure is not None:
        return f"FAILED: {outcome.failure}"
    if outcome.inf_sup is not None:
        return f"{outcome.inf_sup:.3g}"
    steps = "" if outcome.iterations is None else f"{outcome.iterations} steps, "
    return f"{steps}{outcome.seconds:.1f} s"
