"""Run studies in this process, cheapest work first, and print the gate's first objection, if it has one."""

import sys
from collections.abc import Iterable

from verification._audit._objections import cheapest_first, objections
from verification._solvers._choice import solvers_of
from verification._solvers._interface import Outcome
from verification._study._loading import load_study
from verification._sweep._plan import Job, plan


def first_objection(studies: Iterable[str]) -> str | None:
    jobs: list[Job] = []
    for study in studies:
        for sweep in plan(solvers_of(load_study(study))):
            jobs += sweep.jobs
    outcomes: dict[str, Outcome] = {}
    for job in sorted(jobs, key=cheapest_first):
        if job.key not in outcomes:
            outcomes[job.key] = job.sweep.solver.solve(job.level)
        found = objections(job.sweep, outcomes)
        if found:
            return ", ".join(found)
    return None


if __name__ == "__main__":
    print(f"objection: {first_objection(sys.argv[1:]) or ''}")
