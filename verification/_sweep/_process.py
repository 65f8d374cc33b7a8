"""The run's handle on a worker process."""

import os
import pickle
import threading
from collections.abc import Sequence

from verification._files import temporary_file
from verification._machine import was_killed
from verification._solvers._interface import Outcome
from verification._sweep._launch import IMPORT, Process
from verification._sweep._request import Request

ANSWER = "sosm-outcome "
RECYCLE_ABOVE = 2**30
"""Bytes. A process that still holds more after a solve is replaced."""


class Worker:
    """Starts on first use, and again after it dies, so that a crash or a time limit costs one solve."""

    def __init__(self, unused: Process | None = None) -> None:
        """It takes over a process on one rank, if it is given one that has done nothing yet."""
        self._process = unused
        self._serves: tuple[int, str | None] = (1, None)

    def prepare(self, ranks: int, kind: str, modules: Sequence[str]) -> Process:
        """A process that may solve for solvers of this kind. A new one begins by importing the modules."""
        process = self._process
        suitable = self._serves in ((ranks, kind), (ranks, None))
        if process is None or process.poll() is not None or not suitable:
            self.close()
            process = Process(ranks)
            self._serves = (ranks, None)
        if self._serves[1] is None:
            process.tell(IMPORT + " ".join(modules))
        self._process = process
        self._serves = (ranks, kind)
        return process

    def run(self, request: Request) -> Outcome:
        """The outcome of one request. A time limit or a dead process gives a failed one."""
        process = self.prepare(request.ranks, request.process, request.modules)
        time_limit = request.time_limit
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            process.kill()

        timer = threading.Timer(min(time_limit or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            outcome = _exchange(process, request)
        finally:
            timer.cancel()
        if outcome is None and expired.is_set():
            outcome = Outcome(failure=f"stopped at the time limit of {time_limit:g} s")
        elif outcome is None:
            outcome = _death(process)
        if outcome.failure or process.resident() > RECYCLE_ABOVE:
            self.close()
        return outcome

    def kill(self) -> None:
        """End the process from another thread."""
        process = self._process
        if process is not None:
            process.kill()

    def close(self) -> None:
        process = self._process
        self._process = None
        if process is not None:
            process.close()


def _death(process: Process) -> Outcome:
    status = process.wait()
    length = process.log.seek(0, os.SEEK_END)
    process.log.seek(max(0, length - 1000))
    last_words = process.log.read().decode(errors="replace").strip()
    killed = was_killed(status)
    cause = "was killed, perhaps for lack of memory" if killed else f"ended with status {status}"
    failure = f"the worker {cause}" + (f": {last_words}" if last_words else "")
    return Outcome(failure=failure, fault="memory" if killed else None)


def _exchange(process: Process, request: Request) -> Outcome | None:
    # Only the file's name passes through standard input: MPICH's launcher dies on some tens of kilobytes.
    with temporary_file(suffix=".request") as path:
        path.write_bytes(pickle.dumps(request))
        process.tell(str(path))
        for line in process.stdout or ():
            if line.startswith(ANSWER) and line.endswith("}\n"):
                return Outcome.model_validate_json(line.removeprefix(ANSWER))
    return None
