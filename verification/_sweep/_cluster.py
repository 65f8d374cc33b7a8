"""Run jobs on a Dask cluster. Requests and outcomes travel through Dask, so no disk is shared."""

from collections.abc import Callable, Sequence
from time import monotonic, sleep
from typing import Any

from verification._exceptions import MachineError
from verification._solvers._interface import Outcome
from verification._sweep._plan import Job
from verification._sweep._pool import Finished
from verification._sweep._process import Worker
from verification._sweep._request import Request

_PATIENCE = 120.0
"""Seconds for which a run that has lost its last worker waits for another."""


def run_on_cluster(
    jobs: Sequence[Job], address: str, finished: Finished, say: Callable[[str], None], first: bool
) -> None:
    """Call `finished` as each job ends, whether or not it succeeded.

    Only the `first` jobs of a run wait for a worker without end, as a cluster may still be starting.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise MachineError("--scheduler needs Dask: install sosm-verify with its extra [cluster]") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MachineError(f"--scheduler: cannot reach {address}: {error}") from error
    with client:
        futures = {
            client.submit(_run, Request.of(job, remote=True), pure=False, priority=job.cost.memory): job
            for job in jobs
        }
        if first and not client.nthreads():
            say(f"waiting for {address} to have a worker")
            client.wait_for_workers(1)
        deadline = None
        while futures:
            sleep(0.2)
            for future in [future for future in futures if future.done()]:
                finished(futures.pop(future), _outcome(future))
            if not futures or _has_workers(client):
                deadline = None
            elif deadline is None:
                say(f"the cluster has lost its last worker; waiting {_PATIENCE:g} s for another")
                deadline = monotonic() + _PATIENCE
            elif monotonic() > deadline:
                for job in futures.values():
                    finished(job, Outcome(failure=f"the cluster had no worker for {_PATIENCE:g} s"))
                return


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    # What a client raises without its scheduler depends on how far its reconnecting has got.
    except Exception:
        return False


def _outcome(future: Any) -> Outcome:
    try:
        return Outcome.model_validate_json(future.result())
    # Dask raises here whatever became of the task or of its worker.
    except Exception as error:
        return Outcome(failure=f"the cluster lost the solve: {error!r}")


def _run(request: Request) -> str:
    """Solve in a process of its own, as PETSc is not safe in Dask's threads."""
    worker = Worker()
    try:
        return worker.run(request).model_dump_json()
    finally:
        worker.close()
