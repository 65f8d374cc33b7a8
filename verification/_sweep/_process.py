"""The run's handle on a worker process."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from typing import Any

import psutil

from verification._sweep._store import Outcome

ANSWER = "sosm-outcome "
_OF_AN_MPI_JOB = re.compile("PMIX?_(?!MCA)|ORTE_|OMPI_(MCA_(orte_|ess|pmix)|APP_CTX|COMM_WORLD|UNIVERSE)")
"""Variables that a caller under MPI hands down. A worker is an MPI job of its own."""
_RECYCLE_ABOVE = 2**30
"""Bytes. A process keeps much of what a large solve allocated, so it is replaced after one."""


class Worker:
    """Starts on first use, and again after it dies, so that a crash or a time limit costs one solve."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._ranks = 0

    def run(self, request: dict[str, Any], time_limit: float | None) -> Outcome:
        if self._process is None or self._process.poll() is not None or self._ranks != request["ranks"]:
            self.close()
            self._process = self._start(request["ranks"])
        process = self._process
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            _kill(process)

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
            outcome = Outcome(failure=self._cause_of_death(process))
        if outcome.failure or sum(map(_resident, _family(process))) > _RECYCLE_ABOVE:
            self.close()
        return outcome

    def kill(self) -> None:
        """End the process from another thread."""
        if (process := self._process) is not None:
            _kill(process)

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            _kill(process)
            with contextlib.suppress(BrokenPipeError), process:
                self._log.close()

    def _start(self, ranks: int) -> "subprocess.Popen[str]":
        self._ranks = ranks
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        environment = {name: value for name, value in os.environ.items() if not _OF_AN_MPI_JOB.match(name)}
        environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        launcher = []
        if ranks > 1:
            launcher = ["mpiexec", "-n", str(ranks)]
            # Several workers run at once, and Open MPI would bind them all to the same cores.
            environment = {
                "OMPI_MCA_hwloc_base_binding_policy": "none",
                "OMPI_MCA_rmaps_base_oversubscribe": "1",
                "PRTE_MCA_hwloc_default_binding_policy": "none",
                "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
            } | environment
            if os.geteuid() == 0:
                environment |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        return subprocess.Popen(
            [*launcher, sys.executable, "-P", "-m", "verification._sweep._worker", str(ranks)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        )

    def _cause_of_death(self, process: "subprocess.Popen[str]") -> str:
        status = process.wait()
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 1000))
        last_words = self._log.read().decode(errors="replace").strip()
        cause = (
            "was killed, perhaps for lack of memory"
            if status == -signal.SIGKILL
            else f"ended with status {status}"
        )
        return f"the worker {cause}" + (f": {last_words}" if last_words else "")


def _exchange(process: Any, request: dict[str, Any]) -> Outcome | None:
    with contextlib.suppress(BrokenPipeError):
        print(json.dumps(request), file=process.stdin, flush=True)
    for line in process.stdout:
        if line.startswith(ANSWER) and line.endswith("}\n"):
            return Outcome.model_validate_json(line.removeprefix(ANSWER))
    return None


def _family(process: "subprocess.Popen[str]") -> list[psutil.Process]:
    try:
        parent = psutil.Process(process.pid)
        return [parent, *parent.children(recursive=True)] if process.returncode is None else []
    except psutil.Error:
        return []


def _resident(process: psutil.Process) -> int:
    try:
        return int(process.memory_info().rss)
    except psutil.Error:
        return 0


def _kill(process: "subprocess.Popen[str]") -> None:
    for member in _family(process):
        with contextlib.suppress(psutil.Error):
            member.kill()
