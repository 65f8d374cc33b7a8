"""Run jobs on this machine, as many at once as the cores and the free memory allow.

Several studies may share a pool, each from a thread of its own.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue

from verification._machine import cores, free_memory
from verification._solvers._interface import Outcome, Solver
from verification._sweep._launch import Process
from verification._sweep._plan import Job
from verification._sweep._process import Worker
from verification._sweep._request import Request

Finished = Callable[[Job, Outcome], None]


@dataclass(frozen=True, eq=False)
class _Task:
    job: Job
    request: Request
    memory: float
    batch_memory: float
    """That of the largest job that came with it."""
    answers: "SimpleQueue[tuple[Job, Outcome | BaseException]]"


class Pool:
    """Workers that start when they are first needed, and stay ready for more until `close`."""

    def __init__(self, size: int | None = None, started: Process | None = None) -> None:
        """The default size is the number of cores, over the most ranks that a job has needed.

        A process that was `started` early becomes the first worker.
        """
        self._stated_size = size
        self._ranks = 1
        self._budget = 0.0
        self._workers: list[Worker] = [Worker(started)]
        self._prepared = False
        self._waiting: list[_Task] = []
        self._running: dict[Worker, _Task] = {}
        self._kernels: dict[Worker, set[str]] = {}
        self._closed = False
        self._state = threading.Condition()
        self._turn = threading.Lock()
        self._holder = threading.local()

    @property
    def size(self) -> int:
        return self._stated_size or max(1, cores() // self._ranks)

    def prepare(self, solver: Solver, count: int) -> None:
        """Start up to this many workers, to import what the solver needs while the first study is planned."""
        with self._state:
            if not (self._closed or self._prepared or self._kernels):
                self._prepared = True
                self._workers += (Worker() for _ in range(1, min(count, self.size)))
                for worker in self._workers:
                    worker.prepare(1, solver.process, solver.modules)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keep out the threads of other studies, except while this one waits for its jobs."""
        with self._turn:
            self._holder.has_turn = True
            try:
                yield
            finally:
                self._holder.has_turn = False

    def run(
        self, jobs: Sequence[Job], finished: Finished, meanwhile: Callable[[], None] | None = None
    ) -> None:
        """Start the jobs, call `meanwhile`, and call `finished` as each ends, whether or not it succeeded."""
        answers: SimpleQueue[tuple[Job, Outcome | BaseException]] = SimpleQueue()
        largest = max(job.cost.memory for job in jobs)
        tasks = [_Task(job, Request.of(job), job.cost.memory, largest, answers) for job in jobs]
        with self._state:
            if self._closed:
                raise KeyboardInterrupt
            if not self._running:
                self._budget = free_memory()
            self._ranks = max(self._ranks, *(job.level.ranks for job in jobs))
            self._waiting += tasks
            self._dispatch()
        try:
            if meanwhile:
                meanwhile()
            for _ in tasks:
                job, outcome = self._next(answers)
                if isinstance(outcome, BaseException):
                    raise outcome
                finished(job, outcome)
        finally:
            self._cancel(lambda task: task.answers is answers)

    def close(self) -> None:
        """End the workers. A study that is still waiting for one is interrupted."""
        with self._state:
            self._closed = True
        self._cancel(lambda _: True)
        for worker in self._workers:
            worker.close()

    def _next(
        self, answers: "SimpleQueue[tuple[Job, Outcome | BaseException]]"
    ) -> tuple[Job, Outcome | BaseException]:
        if not getattr(self._holder, "has_turn", False):
            return answers.get()
        self._turn.release()
        try:
            return answers.get()
        finally:
            self._turn.acquire()

    def _cancel(self, chosen: Callable[[_Task], bool]) -> None:
        with self._state:
            for task in filter(chosen, list(self._waiting)):
                self._waiting.remove(task)
                task.answers.put((task.job, KeyboardInterrupt()))
            # A worker may be just starting, so keep at it until its thread has returned.
            while any(map(chosen, self._running.values())):
                for worker, task in self._running.items():
                    if chosen(task):
                        worker.kill()
                self._state.wait(0.05)

    def _dispatch(self) -> None:
        while not self._closed and len(self._running) < self.size:
            room = self._budget - sum(task.memory for task in self._running.values())
            fitting = [task for task in self._waiting if task.memory <= room or not self._running]
            if not fitting:
                return
            if len(self._workers) == len(self._running):
                self._workers.append(Worker())
            worker = next(worker for worker in self._workers if worker not in self._running)
            task = self._choice(worker, fitting)
            self._running[worker] = task
            self._waiting.remove(task)
            self._kernels.setdefault(worker, set()).update(task.job.sweep.dependencies.kernels)
            threading.Thread(target=self._work, args=(worker, task), daemon=True).start()

    def _choice(self, worker: Worker, tasks: Sequence[_Task]) -> _Task:
        """The largest job of the study with the largest jobs, so that studies end one after another.

        A job whose kernels only other workers hold comes last. It would load them again, or wait idle while
        they are compiled.
        """
        elsewhere = set().union(*self._kernels.values()) - self._kernels.get(worker, set())

        def priority(task: _Task) -> tuple[float, ...]:
            shared = len(elsewhere.intersection(task.job.sweep.dependencies.kernels))
            return -shared, task.batch_memory, task.memory, task.job.level.size

        return max(tasks, key=priority)

    def _work(self, worker: Worker, task: _Task) -> None:
        outcome: Outcome | BaseException
        try:
            outcome = worker.run(task.request)
        except Exception as error:
            outcome = error
        with self._state:
            task.answers.put((task.job, KeyboardInterrupt() if self._closed else outcome))
            del self._running[worker]
            self._dispatch()
            self._state.notify_all()
