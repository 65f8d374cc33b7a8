"""Seed mistakes into the data of a user's study, and see whether the gate catches and names each."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import reports
from verification._audit._shifts import ShiftTrial, shift_trial, shifts_for
from verification._deciding import Run
from verification._exceptions import InputError
from verification._gate._examination import examine
from verification._gate._judging import judge_results
from verification._machine import installation
from verification._run import plan_study
from verification._solvers._external import External
from verification._study._exact import exact_solution
from verification._study._loading import load_study
from verification._sweep._plan import Sweep, manifest_of
from verification._sweep._pool import Pool
from verification._sweep._running import Runner
from verification._sweep._store import Store

_ABOVE_SENSITIVITY = 2
"""A seeded mistake is this many times the least that the study claims to see."""
_LARGEST = 0.5
"""The mistake that is seeded in a term that the study claims to see poorly, or not at all."""


@dataclass(frozen=True)
class TermTrial:
    group: str
    name: str
    equation: str
    description: str
    factor: float
    """The factor that the solver seems to have on the term."""
    caught: bool
    named: bool
    found: float | None
    """The factor in the diagnosis, if that names the term."""
    blamed: tuple[str, ...]
    """All the terms in the diagnosis."""


def audit_study(
    study: str, out: Path, size: float | None, workers: int | None, fresh: bool
) -> tuple[list[TermTrial], list[ShiftTrial]]:
    """A trial for each term and for each shift.

    A term is wrong by `size`, or by twice the least mistake that the study claims to see.
    """
    loaded = load_study(study)
    # A baseline would catch everything, and say nothing of the rest of the gate.
    settings = tuple(setting.changed("gate", baseline=None) for setting in loaded.settings)
    sweeps, _ = plan_study(replace(loaded, settings=settings), Store(out), 1, installation())
    if not all(isinstance(sweep.solver, External) for sweep in sweeps):
        raise InputError("STUDY must name a solver of your own; `sosm audit` alone audits the built-in one")
    with closing(Pool(workers)) as pool:
        runner = Runner(Store(out), pool, fresh=fresh)
        unchanged = Run(loaded.name, runner, sweeps, updating=False)
        assessment = judge_results(unchanged.decide(), runner.outcomes).assessment
        if assessment.verdict != "pass":
            raise InputError(f"the study must pass before it is audited; `sosm run {study}` shows why not")
        seeded: list[tuple[Sweep, reports.Coverage, float]] = []
        for sweep in unchanged.sweeps:
            seeded += _seeded(sweep, runner, size)
        run = Run(loaded.name, runner, [sweep for sweep, _, _ in seeded], updating=False)
        run.decide()
        term_trials = []
        for sweep, (_, term, factor) in zip(run.sweeps, seeded, strict=True):
            term_trials.append(_term_trial(sweep, term, factor, runner))
        shift_trials: list[ShiftTrial] = []
        for sweep in unchanged.sweeps:
            shift_trials += _shift_trials(sweep, runner)
        return term_trials, shift_trials


def _judge(sweep: Sweep, runner: Runner) -> tuple["reports.Report", bool]:
    """A sweep's report, and whether the gate caught something.

    A solve that breaks is no catch: it would say nothing of the gate.
    """
    judged = judge_results(manifest_of("", [sweep]), runner.outcomes)
    return judged.assessment.report, judged.assessment.verdict != "pass" and not judged.broken


def _shift_trials(sweep: Sweep, runner: Runner) -> Iterator[ShiftTrial]:
    """Run the sweep once with each shift of its data that should cost an order."""
    solver = sweep.solver
    assert isinstance(solver, External)
    report, _ = _judge(sweep, runner)
    shifts = list(shifts_for(solver, report))
    if not shifts:
        return
    # A shift is named from the error alone, so no probe is needed.
    setting = solver.setting.changed("gate", sensitivity=None, probes=False).changed("mesh", max_cells=None)
    sweeps = [
        _with_solver(sweep, replace(solver, setting=setting, shifted=shift), description)
        for shift, description in shifts
    ]
    run = Run(report.title, runner, sweeps, updating=False)
    run.decide()
    for shifted, (shift, description) in zip(run.sweeps, shifts, strict=True):
        shifted_report, caught = _judge(shifted, runner)
        in_time = shift.variable == exact_solution(setting).dimension
        yield shift_trial(sweep.title, shift, in_time, description, caught, shifted_report)


def _with_solver(sweep: Sweep, solver: External, mistake: str) -> Sweep:
    title = f"{sweep.title}, {mistake}"
    return Sweep(
        solver, title, sweep.labels, solver.dependencies(), sweep.installation, sweep.ranks, sweep.inputs
    )


def _seeded(
    sweep: Sweep, runner: Runner, size: float | None
) -> Iterator[tuple[Sweep, "reports.Coverage", float]]:
    """For each term, the sweep with data that make the solver seem to have a factor on it."""
    report, _ = _judge(sweep, runner)
    terms = [term for term in report.terms if term.equation != "initial"]
    gate = sweep.expected.limits
    if not terms or gate is None:
        why = " ".join(report.notes) or "It needs a [solution], gated fields, and gate.limit left on."
        raise InputError(f"no term of {sweep.title} can be probed. {why}")
    assert isinstance(sweep.solver, External)
    setting = sweep.solver.setting.changed("gate", sensitivity=None).changed("mesh", max_cells=None)
    weakest = examine(sweep.record.with_results(runner.outcomes)).weakest
    for index, term, seed in zip(gate.always, terms, weakest, strict=True):
        factor = 1 + (size or min(_ABOVE_SENSITIVITY * (term.sensitivity or 1), _LARGEST))
        in_data = factor if gate.terms[index].kind == "source" else 1 / factor
        solver = replace(sweep.solver, setting=setting, seeded=(seed, in_data))
        yield _with_solver(sweep, solver, f"term {index + 1}"), term, factor


def _term_trial(sweep: Sweep, term: "reports.Coverage", factor: float, runner: Runner) -> TermTrial:
    """Whether the gate caught the factor on a term, and whether it named that term."""
    report, caught = _judge(sweep, runner)
    found = None
    for cause in report.diagnosis:
        if (cause.name, cause.equation, cause.within) == (term.name, term.equation, term.within):
            found = cause.factor
            break
    return TermTrial(
        group=term.group,
        name=term.name,
        equation=term.equation,
        description=term.label,
        factor=factor,
        caught=caught,
        named=found is not None,
        found=found,
        blamed=tuple(cause.label for cause in report.diagnosis),
    )
