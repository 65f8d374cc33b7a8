"""Run settings of the default gate once with each change."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import cast

from verification._audit._mistakes import MISTAKES, SeededChange, named
from verification._audit._objections import cheapest_first, finished, objections, wrong_equations
from verification._exceptions import InputError, MachineError
from verification._solvers._builtin._solver import BuiltIn
from verification._solvers._choice import solvers_of
from verification._study._loading import load_study
from verification._sweep._plan import Job, Sweep, plan
from verification._sweep._pool import Pool
from verification._sweep._running import STDERR, Runner
from verification._sweep._store import Store


@dataclass(frozen=True)
class Trial:
    name: str
    description: str
    harmless: bool
    caught: bool
    caught_by: tuple[str, ...]
    """The residuals, checks and quantities that did not pass, or that the solver did not converge."""
    caught_by_paper_solution: bool
    equations: tuple[str, ...]
    """Those whose residuals did not pass."""


def run_audit(
    names: Sequence[str], out: Path, *, workers: int | None = None, fresh: bool = False
) -> list[Trial]:
    """Try the named changes, or all of them.

    The unchanged solver must pass first, or a gate that fails everything would score full marks.
    """
    known = {mistake.name: mistake for mistake in MISTAKES}
    for name in names:
        if name not in known:
            raise InputError(f"--only: {name!r} is none of {', '.join(known)}")
    mistakes = [known[name] for name in names] or list(MISTAKES)
    with closing(Pool(workers)) as pool:
        runner = Runner(Store(out), pool, fresh=fresh)
        return _trials(mistakes, runner)


def _trials(mistakes: Sequence[SeededChange], runner: Runner) -> list[Trial]:
    """Try each change on one study after another, until one of them catches it."""
    runner.store.prepare()
    STDERR.print(f"audit: {len(mistakes)} changes")
    tried: dict[str, list[Sweep]] = {mistake.name: [] for mistake in mistakes}

    def caught(name: str) -> bool:
        return any(objections(sweep, runner.outcomes) for sweep in tried[name])

    # The rarer paths are tried only on what the common settings miss, and the last only on mistakes.
    for study in ("audit", "paths", "viscous-small"):
        left = []
        for mistake in mistakes:
            if not caught(mistake.name) and not (mistake.harmless and study == "viscous-small"):
                left.append(mistake.name)
        if not left:
            break
        unchanged = plan(solvers_of(load_study(study)))
        _solve(runner, unchanged)
        found = _all_objections(unchanged, runner)
        if found:
            raise MachineError(f"the unchanged solver does not pass the gate, in {', '.join(found)}")
        to_solve = []
        for name in left:
            tried[name] += [_seeded(sweep, name) for sweep in unchanged]
            to_solve += tried[name]
        _solve(runner, to_solve)
    return [_trial(mistake, tried[mistake.name], runner) for mistake in mistakes]


def _seeded(sweep: Sweep, name: str) -> Sweep:
    solver = replace(cast(BuiltIn, sweep.solver), alteration=named(name))
    return replace(sweep, solver=solver, title=f"{name}, {sweep.title}", dependencies=solver.dependencies())


def _solve(runner: Runner, sweeps: Iterable[Sweep]) -> None:
    """Solve each setting until its first objection, taking the residuals first and then the cheap meshes."""
    jobs: list[Job] = []
    for sweep in sweeps:
        jobs += sweep.jobs
    missing = runner.missing(jobs)
    runner.check(missing)
    for _, stage in groupby(sorted(missing, key=cheapest_first), cheapest_first):
        runner.solve([job for job in stage if not objections(job.sweep, runner.outcomes)])


def _all_objections(sweeps: Iterable[Sweep], runner: Runner) -> list[str]:
    found = []
    for sweep in sweeps:
        found += objections(sweep, runner.outcomes)
    return found


def _trial(mistake: SeededChange, sweeps: Sequence[Sweep], runner: Runner) -> Trial:
    """A crash is no catch: it would say nothing of the gate."""
    equations = []
    for sweep in sweeps:
        for outcome in finished(sweep, runner.outcomes):
            if outcome.failure and outcome.fault != "not converged":
                raise MachineError(f"the audit could not run {mistake.name}: error: {outcome.failure}")
        equations += wrong_equations(sweep, runner.outcomes)
    caught_by = _all_objections(sweeps, runner)
    papers = [sweep for sweep in sweeps if getattr(sweep.solver.setting.solution, "kind", None) == "paper"]
    return Trial(
        name=mistake.name,
        description=mistake.description,
        harmless=mistake.harmless,
        caught=bool(caught_by),
        caught_by=tuple(dict.fromkeys(caught_by)),
        caught_by_paper_solution=bool(_all_objections(papers, runner)),
        equations=tuple(dict.fromkeys(equations)),
    )
