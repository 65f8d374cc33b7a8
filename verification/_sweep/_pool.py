"""Run jobs on this machine: the largest first, as many at once as the cores and the free memory allow."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from verification._machine import free_memory
from verification._solvers._interface import Outcome
from verification._sweep._plan import Job
from verification._sweep._process import Worker
from verification._sweep._request import Request

Finished = Callable[[Job, Outcome], None]


def run_locally(jobs: Sequence[Job], pool: Sequence[Worker], finished: Finished) -> None:
    """Call `finished` as each job ends, whether or not it succeeded. The workers stay ready for more."""
    needs = {job: job.cost.memory for job in jobs}
    waiting = sorted(jobs, key=lambda job: (needs[job], job.level.size), reverse=True)
    idle, budget = list(pool), free_memory()
    running: dict[Future[Outcome], tuple[Job, Worker]] = {}
    threads = ThreadPoolExecutor(max(1, len(pool)))
    try:
        while waiting or running:
            for job in list(waiting):
                if not idle:
                    break
                if not running or needs[job] + sum(needs[other] for other, _ in running.values()) <= budget:
                    waiting.remove(job)
                    worker = idle.pop()
                    running[threads.submit(worker.run, Request.of(job))] = job, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, worker = running.pop(future)
                idle.append(worker)
                finished(job, future.result())
    finally:
        # A worker may be just starting, so keep at it until every thread has returned.
        while wait(running, timeout=0.05).not_done:
            for worker in pool:
                worker.kill()
        threads.shutdown()
