"""What a worker is sent."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass

from verification._sweep._plan import Job


@dataclass(frozen=True)
class Request:
    installation: Mapping[str, str]
    digests: Mapping[str, str]
    work: bytes
    """The solver and the level, to be unpickled only by the same code."""
    ranks: int
    process: str
    modules: tuple[str, ...]
    time_limit: float | None
    remote: bool

    @classmethod
    def of(cls, job: Job, *, remote: bool = False) -> "Request":
        solver = job.sweep.solver
        level = job.level
        digests = job.sweep.dependencies.digests
        where = level.ranks, solver.process, solver.modules
        work = pickle.dumps((solver, level))
        return cls(job.sweep.installation, digests, work, *where, job.time_limit, remote)
