"""A worker process: reads the names of requests' files on standard input, and answers on standard output."""

import ctypes
import gc
import os
import pickle
import shutil
import signal
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue

import psutil

from verification._exceptions import InputError, MachineError, with_place
from verification._files import SCRATCH
from verification._machine import installation
from verification._solvers._interface import Outcome
from verification._sweep._launch import IMPORT
from verification._sweep._process import ANSWER, RECYCLE_ABOVE
from verification._sweep._request import Request

_RARE_COLLECTIONS = 100_000
"""Symbolic work makes many small objects, and Python's usual threshold spends a tenth of the time on them."""
_OPTIONAL_IN_FIREDRAKE = ("matplotlib", "numba", "vtkmodules")
"""Firedrake imports these if it can, which is a third of its start, though no solve of ours needs them."""
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1"}
"""Without these, Open MPI starts a daemon and probes for networks, of which one rank needs neither."""


def _outcome(request: Request) -> Outcome:
    solver, level = pickle.loads(request.work)
    if request.remote:
        _require_same(request.digests, solver.dependencies().digests)
    outcome: Outcome = solver.solve(level)
    # Edits during the run, or files that the solver wrote, leave it open which code gave this result.
    settled = all(request.digests.values()) and solver.dependencies().digests == request.digests
    return outcome.model_copy(update={"reusable": settled, "dependencies": solver.loaded_files()})


def _require_same(senders: Mapping[str, str], ours: Mapping[str, str]) -> None:
    """A result is stored under the sender's fingerprint, so it must come from the same code."""
    different = [name for name, value in ours.items() if senders.get(name) != value]
    if different:
        raise MachineError(
            f"the worker's {', '.join(different)} differs from that with which the run began; "
            "run again, with the same code on every machine"
        )


def _listen(requests: "SimpleQueue[str]", source: int) -> None:
    """Pass requests on. When the run that sends them dies, die with it, and take any child along."""
    with os.fdopen(source, encoding="utf-8") as lines:
        for line in lines:
            requests.put(line)
    # The children go first, since Windows cannot remove a file that is open.
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    shutil.rmtree(os.environ[SCRATCH], ignore_errors=True)
    # The group also holds the processes whose own parents have ended.
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _load(modules: Sequence[str]) -> None:
    """Import modules of ours. What cannot be imported is reported by the solve that needs it."""
    unused = [name for name in _OPTIONAL_IN_FIREDRAKE if name not in sys.modules]
    sys.modules.update(dict.fromkeys(unused))  # type: ignore[arg-type]
    added = {name: value for name, value in _ALONE.items() if name not in os.environ}
    os.environ.update(added)
    with suppress(Exception):
        for module in modules:
            import_module(module)
    for name in added:
        del os.environ[name]
    for name in unused:
        del sys.modules[name]
    gc.freeze()


def _release_memory() -> None:
    """Give a solve's memory back to the system, so that the process need not be replaced."""
    gc.collect()
    # What is left is loaded code and its caches, which need not be searched again.
    gc.freeze()
    if sys.platform == "linux" and psutil.Process().memory_info().rss > RECYCLE_ABOVE:
        # Only the GNU C library has this function.
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def main(ranks: int) -> None:
    """Answer requests until the run ends. On several ranks, the first reads them for all."""
    # Solvers read and print as they like; only this loop holds the real streams.
    source = os.dup(0)
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    installed = installation()
    comm = import_module("mpi4py.MPI").COMM_WORLD if ranks > 1 else None
    leads = comm is None or comm.rank == 0
    requests: SimpleQueue[str] = SimpleQueue()
    if leads:
        threading.Thread(target=_listen, args=(requests, source), daemon=True).start()
    while True:
        line = requests.get().rstrip("\n") if leads else ""
        line = comm.bcast(line) if comm else line
        if line.startswith(IMPORT):
            _load(line.split()[1:])
            continue
        gc.set_threshold(_RARE_COLLECTIONS)
        content = Path(line).read_bytes() if leads else b""
        request = pickle.loads(comm.bcast(content) if comm else content)
        try:
            if comm and comm.size != ranks:
                raise MachineError(f"mpiexec started {comm.size} rank, not {ranks}; it is not PETSc's MPI")
            _require_same(request.installation, installed)
            outcome = _outcome(request)
        except (InputError, MachineError) as error:
            outcome = Outcome(failure=str(error))
        except MemoryError as error:
            outcome = Outcome(failure=f"out of memory: {error}", fault="memory")
        except Exception as error:
            outcome = Outcome(failure=with_place(error))
        _release_memory()
        # A failure may be one rank's alone, so any rank reports it; the run then replaces the worker.
        if leads or outcome.failure:
            print(f"\n{ANSWER}{outcome.model_dump_json()}", file=answers, flush=True)
