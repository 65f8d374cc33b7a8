"""The evidence that no single series shows: failed solves, residuals, stability and a solver's own checks."""

import math
from collections.abc import Iterator
from dataclasses import replace

import reports
from verification._gate._findings import Findings
from verification._gate._sizes import mesh_sizes
from verification._solvers._interface import Level, Task
from verification._sweep._record import Record, Refinement

_BLOW_UP = 10
_NOISE = 1e-10
"""Errors below this share of the exact field may grow as they like."""
_SINGULAR = 1e-7
"""An inf-sup constant below this is zero but for round-off."""
_MAX_DECAY = 0.2
"""The order in h at which an inf-sup constant may still be falling. Unstable pairings lose a whole order."""
_WORK: dict[Task, str] = {"solve": "solve", "stability": "inf-sup constant", "residuals": "residuals"}

_Check = tuple[str, bool, str]
"""The name, whether it is passed, and why."""


def findings(record: Record) -> Findings:
    section = record.refinements[0].title
    checks: list[reports.Check] = []
    if record.timed:
        for refinement in record.refinements:
            checks += _growth(refinement)
    for name, passed, reason in (*_solves(record), *_weights(record)):
        checks.append(reports.Check(name, passed, reason, section))
    residuals = tuple(replace(residual, group=section) for residual in record.residuals)
    return Findings(checks=tuple(checks), residuals=residuals)


def _solves(record: Record) -> Iterator[_Check]:
    """The checks on the work itself: violations, failures, a solver's own checks, and stability."""
    for violation in record.expected.violations:
        yield "structural condition", False, violation
    failures: dict[str, list[str]] = {}
    for task, words in _WORK.items():
        for level, outcome in record.of(task).items():
            if outcome.failure:
                failures.setdefault(outcome.failure, []).append(f"{words} {_place(level)}")
    for failure, (first, *others) in failures.items():
        yield f"{first} and {len(others)} more" if others else first, False, failure
    own: dict[str, _Check] = {}
    for level, outcome in record.of("solve").items():
        for name, (passed, reason) in outcome.checks.items():
            # The first failure of a check stands, and otherwise its last pass.
            if name not in own or own[name][1]:
                own[name] = name, passed, f"{_place(level)}, {reason}"
    yield from own.values()
    stability = record.of("stability").values()
    measured = [(found.h, found.inf_sup) for found in stability if found.h and found.inf_sup is not None]
    if stability and len(measured) == len(stability):
        yield "inf-sup constant", *judge_stability(measured)


def _place(level: Level) -> str:
    mesh = f"on mesh {level.size}"
    steps = f"with {level.steps} steps"
    if not level.steps:
        return mesh
    return f"{mesh} {steps}" if level.size else steps


def judge_stability(constants: list[tuple[float, float]]) -> tuple[bool, str]:
    """Whether the inf-sup constants, given with h from coarse to fine, stay away from zero."""
    listed = ", ".join(f"{constant:.3g}" for _, constant in constants)
    if not all(constant > _SINGULAR for _, constant in constants):
        return False, f"{listed}: the linear system is singular"
    (h0, coarse), (h1, fine) = constants[-2:]
    decay = math.log(coarse / fine) / math.log(h0 / h1)
    if decay > _MAX_DECAY:
        return False, f"{listed}: falls like h^{decay:.2f}, so it is not bounded away from zero"
    return True, f"{listed}: bounded"


def _weights(record: Record) -> Iterator[_Check]:
    """A failed check for weights whose sum depends on h, which would add to every rate."""
    if len(record.meshes) < 2:
        return
    *_, coarse, fine = record.meshes.values()
    *_, before, after = mesh_sizes(record.meshes)
    for name in sorted(coarse.measures.keys() & fine.measures.keys()):
        sums = coarse.measures[name], fine.measures[name]
        if abs(math.log(sums[0] / sums[1])) > abs(math.log(before / after)) / 2:
            reason = (
                f"they add up to {sums[0]:.3g} and then {sums[1]:.3g} on the two finest meshes, "
                "but must give the size of the domain on each"
            )
            yield f"weights of {name}", False, reason


def _growth(refinement: Refinement) -> Iterator["reports.Check"]:
    """A failed check for each error that is far above those of the coarsest mesh."""
    grid, coarsest = refinement.record.grid, refinement.record.sizes[0]
    for quantity in refinement.orders:
        errors = {at: outcome.errors[quantity] for at, outcome in grid.items() if quantity in outcome.errors}
        usual = [error for (cells, _), error in errors.items() if cells == coarsest and math.isfinite(error)]
        noise = _NOISE * max(outcome.scales.get(quantity, 0.0) for outcome in grid.values())
        for (cells, steps), error in errors.items():
            if cells and not 0 <= error <= max(_BLOW_UP * max(usual, default=0), noise):
                reason = (
                    f"the error is {error:.2e} at N = {cells} with {steps} steps. "
                    "Every time step must be stable on every mesh"
                )
                yield reports.Check(f"stability of {quantity}", False, reason, refinement.title)
                break
