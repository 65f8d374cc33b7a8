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
        return cls(
            installation=job.sweep.installation,
            digests=job.sweep.dependencies.digests,
            work=pickle.dumps((solver, level)),
            ranks=level.ranks,
            process=solver.process,
            modules=solver.modules,
            time_limit=job.time_limit,
            remote=remote,
        )
