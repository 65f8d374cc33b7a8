"""Start and end a worker's process. This imports little, so that a command can start one first of all."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile

import psutil

from verification._files import SCRATCH

IMPORT = "import "
"""The start of a line that names modules for the worker to load. Any other line names a request's file."""
_PROGRAM = "import gc; gc.set_threshold(0); from verification._sweep._worker import main; main({})"
"""Imports leave little garbage, so the worker collects none before its first request."""
_OF_AN_MPI_JOB = re.compile(
    "PMIX?_(?!MCA)|ORTE_|OMPI_(MCA_(orte_|ess|pmix)|APP_CTX|COMM_WORLD|UNIVERSE)"
    "|SLURM_(STEP|PROCID|LOCALID|GTIDS|SRUN_|PMI)"
)
"""Variables that a caller under MPI or `srun` hands down. A worker is an MPI job of its own."""


class Process(subprocess.Popen[str]):
    """A worker on this many MPI ranks. What it prints beside its answers goes to `log`."""

    def __init__(self, ranks: int = 1) -> None:
        self.log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        environment = {name: value for name, value in os.environ.items() if not _OF_AN_MPI_JOB.match(name)}
        environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        # A worker that is killed cannot remove its solves' folders, so they lie in one that we remove.
        self._scratch = tempfile.TemporaryDirectory(prefix="sosm-", ignore_cleanup_errors=True)
        environment[SCRATCH] = self._scratch.name
        launcher = []
        if ranks > 1:
            launcher = ["mpiexec", "-n", str(ranks)]
            # Several workers run at once, and Open MPI would bind them all to the same cores.
            environment = {
                "OMPI_MCA_hwloc_base_binding_policy": "none",
                "OMPI_MCA_rmaps_base_oversubscribe": "1",
                # A rank that spins while it waits makes a solve ten times as slow on a busy machine.
                "OMPI_MCA_mpi_yield_when_idle": "1",
                "PRTE_MCA_hwloc_default_binding_policy": "none",
                "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
            } | environment
            if sys.platform != "win32" and os.geteuid() == 0:
                environment |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        # In a group of its own, the worker does not get the user's Ctrl-C. The run ends it then.
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP
        super().__init__(
            [*launcher, sys.executable, "-P", "-c", _PROGRAM.format(ranks)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            env=environment,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=flags,
        )

    def tell(self, line: str) -> None:
        # Writing to a process that has ended is a broken pipe, or on Windows an invalid argument.
        with contextlib.suppress(OSError):
            print(line, file=self.stdin, flush=True)

    def resident(self) -> int:
        """The bytes that it and its children hold."""
        total = 0
        for member in self._family():
            with contextlib.suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def kill(self) -> None:
        """Kill it and its children."""
        for member in self._family():
            with contextlib.suppress(psutil.Error):
                member.kill()

    def close(self) -> None:
        self.kill()
        with contextlib.suppress(OSError), self:
            self.log.close()
        self._scratch.cleanup()

    def _family(self) -> list[psutil.Process]:
        try:
            parent = psutil.Process(self.pid)
            return [parent, *parent.children(recursive=True)] if self.returncode is None else []
        except psutil.Error:
            return []
