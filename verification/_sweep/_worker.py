"""A worker process: reads one request a line on standard input, and answers each on standard output."""

import base64
import gc
import json
import os
import signal
import sys
import tempfile
import threading
import traceback
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import sosm
from verification._exceptions import InputError, MachineError
from verification._study._schema import Setting
from verification._sweep import _external
from verification._sweep._fingerprint import external_fingerprint, own_fingerprint
from verification._sweep._process import ANSWER
from verification._sweep._store import Outcome


def _outcome(request: dict[str, Any]) -> Outcome:
    setting, folder = Setting.model_validate(request["setting"]), Path(request["folder"])
    if setting.solver.external:
        if request.get("remote"):
            _require_same(request["fingerprint"], {"solver": external_fingerprint(setting.solver, folder)})
        outcome = _external.solve(setting, request["size"], folder)
        # Edits during the run, or files that the solver wrote, leave it open which code gave this result.
        settled = external_fingerprint(setting.solver, folder) == request["fingerprint"]["solver"]
        return outcome.model_copy(update={"reusable": settled})
    try:
        solving = import_module("verification._sweep._solving")
    except ImportError as error:
        raise MachineError(f"Firedrake cannot be imported ({error}); run `sosm setup`") from error
    with tempfile.TemporaryDirectory() as scratch:
        if request["mesh_data"] is not None:
            path = Path(scratch, "mesh.msh")
            path.write_bytes(base64.b64decode(request["mesh_data"]))
            setting = setting.model_copy(update={"mesh": setting.mesh.model_copy(update={"file": str(path)})})
        solved: Outcome = solving.solve(setting, request["size"], request["task"], request["mistake"])
    return solved


def _require_same(senders: dict[str, str], ours: dict[str, str]) -> None:
    """A result is stored under the sender's fingerprint, so it must come from the same code."""
    if different := [name for name, value in ours.items() if senders.get(name) != value]:
        raise MachineError(
            f"the worker's {', '.join(different)} differs from that with which the run began; "
            "run again, with the same code on every machine"
        )


def _listen(requests: "SimpleQueue[str]", source: int) -> None:
    """Pass requests on. When the run that sends them dies, die with it, and take any child along."""
    with os.fdopen(source) as lines:
        for line in lines:
            requests.put(line)
    if os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def main(ranks: int) -> None:
    # Solvers read and print as they like; only this loop holds the real streams.
    source, answers = os.dup(0), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    fingerprint = own_fingerprint()
    comm = sosm.load_firedrake().COMM_WORLD if ranks > 1 else None
    leads = comm is None or comm.rank == 0
    requests: SimpleQueue[str] = SimpleQueue()
    if leads:
        threading.Thread(target=_listen, args=(requests, source), daemon=True).start()
    while True:
        line = requests.get() if leads else ""
        request = json.loads(comm.bcast(line) if comm else line)
        try:
            if comm and comm.size != ranks:
                raise MachineError(f"mpiexec started {comm.size} rank, not {ranks}; it is not PETSc's MPI")
            _require_same(request["fingerprint"], fingerprint)
            outcome = _outcome(request)
        except (InputError, MachineError, sosm.InputError) as error:
            outcome = Outcome(failure=str(error))
        except Exception as error:
            where = traceback.extract_tb(error.__traceback__)[-1]
            outcome = Outcome(failure=f"{type(error).__name__}: {error} ({where.filename}:{where.lineno})")
        # A failure may be one rank's alone, so any rank reports it; the run then replaces the worker.
        if leads or outcome.failure:
            print(f"\n{ANSWER}{outcome.model_dump_json()}", file=answers, flush=True)
        gc.collect()
        if comm:
            # PETSc frees parallel objects only when all ranks ask it to.
            import_module("petsc4py.PETSc").garbage_cleanup(comm)


if __name__ == "__main__":
    main(int(sys.argv[1]))
