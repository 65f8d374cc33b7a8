"""What a user's function and a user's command have in common."""

import os
import sys
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

import mms
from reports import Expectation
from verification._exceptions import InputError
from verification._solvers import _unknowns
from verification._solvers._asking import expectation_of, statement_of, why_no_limit, with_terms_to_probe
from verification._solvers._error_fits import error_fits
from verification._solvers._extent import Box, Reads, watching
from verification._solvers._fields import FINE_BUCKETS, ExactFields
from verification._solvers._host import find_python, installed_records
from verification._solvers._interface import (
    Dependencies,
    Expected,
    Level,
    LimitGate,
    MisfitError,
    Outcome,
    Seed,
    Shift,
    SolveFailedError,
    Solver,
)
from verification._solvers._odes import is_ode, with_history, with_values_as_arrays
from verification._solvers._reported import gated_and_reserved, has_converged, real_numbers
from verification._solvers._wanted import Field, Wanted
from verification._solvers._watching import TooManyFilesError, watch
from verification._study._chosen import as_toml
from verification._study._exact import exact_solution, weaknesses
from verification._study._period import earlier_end
from verification._study._settings import ExternalSetting

_RESERVED = ("cells", "h", "dofs", "iterations", "seconds", "quantity", "error", "python", "solution")
_SNAPSHOTS = 9
"""The most times at which an error is fitted."""


@dataclass(frozen=True)
class External(Solver):
    """A user's solver. Nothing tells what it depends on, so its results are reused only on request."""

    setting: ExternalSetting
    seeded: tuple[Seed, float] | None = field(default=None, kw_only=True)
    """A factor that the audit has put into the data."""
    shifted: Shift | None = field(default=None, kw_only=True)
    """A shift that it has put there."""
    reads_folder = may_misfit = True
    without_data: ClassVar[str] = "solver.command has no {solution}, and no template has its data"
    """Why no probe can reach the solver, if it does not take the solution."""
    can_refine: ClassVar[bool] = True
    """Whether the solver can be run on a level that the study does not list."""

    @property
    def process(self) -> str:
        return f"external in {self.folder}"

    @abstractmethod
    def _report(self, level: Level) -> Any:
        """Run the solver, and return its numbers and fields by name."""

    @property
    @abstractmethod
    def _takes_end(self) -> bool:
        """Whether the solver is told the end time."""

    @abstractmethod
    def _named_files(self) -> Iterable[Path]:
        """Whatever the study's description of the solver may point to."""

    def _resolution(self, level: Level) -> dict[str, int | float]:
        """What tells the solver which level to solve."""
        steps = level.steps or self.setting.paired_steps(level.size)
        resolution: dict[str, int | float] = {"cells": level.size} if level.size else {}
        if steps:
            resolution |= {"steps": steps, "dt": self._end(level) / steps}
        return resolution

    @property
    def _python(self) -> Path:
        given = self.setting.solver.python
        return find_python(given, self.folder) if given else Path(sys.executable)

    @property
    def _gated(self) -> set[str]:
        return {*self.setting.gate.expect, *self.setting.gate.expect_time}

    @property
    def _is_ode(self) -> bool:
        setting = self.setting
        return setting.manufactured and not any(setting.sizes) and is_ode(exact_solution(setting))

    def _end(self, level: Level) -> float:
        return level.end or self.setting.end

    def _gated_values(self) -> tuple[str, ...]:
        """The names of the solution's values whose errors, or whose gradients' errors, are gated."""
        gated = {name.removesuffix("_max").removeprefix("grad_") for name in self._gated} | self._gated
        return tuple(name for name in exact_solution(self.setting).shapes if name in gated)

    def _solution(self, level: Level) -> mms.ExactSolution:
        """The solution that the solver is given, with the changes of the audit and of a probe."""
        bent = self._gated_values() if level.bump else ()
        solution = _changed(exact_solution(self.setting), self._factors(level), bent, self.setting.end)
        if self.shifted is None:
            return solution
        assert isinstance(solution, mms.PdeSolution)
        units = [*np.ptp(solution.domain, axis=1) / (level.size or 1), self._resolution(level).get("dt", 0)]
        name, variable, amount = astuple(self.shifted)
        return _shifted(solution, name, variable, amount * units[variable])

    def _factors(self, level: Level) -> tuple[tuple[Seed, float], ...]:
        return (self.seeded, *level.factors) if self.seeded else level.factors

    def _comparison(self, level: Level) -> ExactFields | None:
        """The exact values to measure against. They have no bump, and no factor on a gradient."""
        if not self.setting.manufactured:
            return None
        factors = tuple((replace(seed, gradient=""), factor) for seed, factor in self._factors(level))
        exact = _changed(exact_solution(self.setting), factors, (), self.setting.end)
        comparison = ExactFields(exact, self._end(level))
        comparison.default_point = exact.domain.mean(axis=1)[None] if self._is_ode else None
        comparison.history = _SNAPSHOTS if self.setting.time and level.task == "solve" else 0
        if level.size and level.steps and not (level.factors or level.bump):
            comparison.buckets = FINE_BUCKETS
        return comparison

    def _wanted(self, level: Level) -> Wanted | None:
        """The fields to look for in what the solver hands back."""
        return _unknowns.wanted_of(self.setting) if self.setting.has_unknowns else self._comparison(level)

    @property
    def _takes_solution(self) -> bool:
        """Whether the solver is given the solution, so that a probe can reach it."""
        return True

    def check(self, ranks: int) -> None:
        setting = self.setting
        if ranks > 1:
            raise InputError("--ranks applies only to the built-in solver; put mpiexec in solver.command")
        if not (self._gated or setting.has_unknowns):
            raise InputError(
                f"gate.{'expect' if any(setting.sizes) else 'expect_time'} is missing; "
                "say which order each of your solver's errors should have"
            )
        reserved = (*_RESERVED, "steps", "dt") if setting.time and setting.time.steps else _RESERVED
        for name in setting.parameters:
            if name in reserved or not name.isidentifier():
                raise InputError(
                    f"parameters.{name}: use letters, digits and _, and none of {', '.join(reserved)}"
                )
        for name, order in setting.gate.transient.items():
            orders = (setting.gate.expect.get(name), setting.gate.expect_time.get(name))
            stated = [given for given in orders if isinstance(given, int | float)]
            if order <= min(stated, default=order):
                raise InputError(f"gate.transient.{name}: needs a lower order under this name in gate.expect")
        if setting.has_unknowns:
            _unknowns.check_unknowns(setting)
            return
        comparison = self._comparison(Level(0))
        fields = comparison.shapes if comparison else {}
        for name in setting.norms.remove_mean:
            if name not in fields:
                known = ", ".join(fields) or "the study has no [solution]"
                raise InputError(f"norms.remove_mean: {name!r} is not among the fields: {known}")

    def expected(self) -> Expected:
        setting = self.setting

        def expectations(orders: Mapping[str, float | str]) -> dict[str, Expectation]:
            return {name: expectation_of(orders[name], setting.gate.transient.get(name)) for name in orders}

        return Expected(
            orders=expectations(setting.gate.expect),
            time_orders=expectations(setting.gate.expect_time),
            is_ode=self._is_ode,
            can_refine=self.can_refine,
            chosen=tuple(as_toml(setting.chosen or {})),
            warnings=weaknesses(exact_solution(setting)) if setting.manufactured else (),
            limits=self._limit_gate() if setting.manufactured and setting.gate.limit else None,
            equations=_unknowns.gate_of(setting) if setting.has_unknowns else None,
            earlier_end=self._earlier_end(),
            **statement_of(setting),
        )

    def _earlier_end(self) -> float:
        setting = self.setting
        if not (setting.manufactured and setting.time and setting.gate.probes):
            return 0.0
        exact = exact_solution(setting)
        return earlier_end(exact, self._gated_values() or tuple(exact.shapes), setting.end)

    def _obstacle(self) -> str:
        return why_no_limit(self.setting, self._is_ode)

    def _limit_gate(self) -> LimitGate:
        """What is asked of the limit of the error, and why it cannot be asked if that is so."""
        setting = self.setting
        is_probed = setting.gate.probes and self._takes_solution
        gate = LimitGate(
            sensitivity=setting.gate.sensitivity,
            thorough=True,
            bumps=is_probed,
            own_steps=setting.time is not None and not setting.time.steps,
            obstacle=self._obstacle(),
        )
        if gate.obstacle:
            return gate
        if not is_probed:
            reason = self.without_data if setting.gate.probes else "gate.probes is false"
            return replace(gate, unprobed=reason)
        return with_terms_to_probe(gate, setting)

    def dependencies(self) -> Dependencies:
        table = self.setting.solver
        reuse = bool(table.sources) if table.reuse is None else table.reuse
        packages = installed_records(self._python) if table.python else []
        try:
            watched = watch(self.folder, [*self._named_files(), *packages], table.sources)
        except TooManyFilesError:
            if reuse:
                raise
            watched = ""
        mistake = self.seeded or self.shifted
        seeded = {"mistake": repr(mistake)} if mistake else {}
        return Dependencies({"solver": watched, **seeded}, reuse, (self.process,))

    def solve(self, level: Level) -> Outcome:
        os.chdir(self.folder)
        start = perf_counter()
        try:
            reported, reads = self._watched_report(level)
            return self._with_domain(self._outcome(reported, level, perf_counter() - start), reads.sources)
        except SolveFailedError as error:
            return Outcome(failure=str(error), fault=error.fault)

    def _watched_report(self, level: Level) -> tuple[Any, Reads]:
        """Run the solver, and note how it reads the solution."""
        if not self.setting.manufactured:
            return self._report(level), Reads()
        solution = self._solution(level)
        with watching(solution) as reads:
            reported = self._report(level)
        if reads.without_points:
            reported = with_values_as_arrays(reported, solution.shapes)
        return reported, reads

    def _with_domain(self, outcome: Outcome, sourced: Box) -> Outcome:
        """The outcome with the box that its fields should cover: the stated one, or that of its sources."""
        if outcome.extent is None or self.setting.solution is None or self.setting.has_unknowns:
            return outcome
        domain = exact_solution(self.setting).domain.tolist() if self.setting.solution.domain else sourced
        extent = outcome.extent.model_copy(update={"domain": domain or None})
        return outcome.model_copy(update={"extent": extent})

    def _outcome(self, reported: Any, level: Level, seconds: float) -> Outcome:
        """What the solver has handed back, checked and measured."""
        if not isinstance(reported, Mapping):
            kind = type(reported).__name__
            raise MisfitError(f"the solver must return a dict of errors or fields by name, not {kind}")
        if not has_converged(reported):
            raise SolveFailedError("the solver reported that it did not converge")
        if self.setting.has_unknowns:
            measured = _unknowns.outcome_of(self.setting, level, reported)
            numbers = real_numbers(gated_and_reserved(reported, ()), ())
        else:
            measured, numbers = self._compared(reported, level)
        h, spacing = self._size(level, measured)
        if "h" in numbers:
            h = numbers.pop("h")
            spacing = None
        counts: dict[str, int] = {
            name: int(numbers.pop(name)) for name in ("dofs", "iterations") if name in numbers
        }
        seconds = numbers.pop("seconds", seconds)
        errors = numbers | measured.errors
        lacking = sorted(self._gated - errors.keys())
        if lacking and not self.setting.has_unknowns:
            raise MisfitError(f"the solver reported no number for {lacking[0]!r}, only for {sorted(errors)}")
        found = {"errors": errors, "h": h, "spacing": spacing, "seconds": seconds}
        steps = self.setting.paired_steps(level.size)
        if steps:
            found |= {"steps": steps, "dt": self._end(level) / steps}
        return measured.model_copy(update=found | counts)

    def _compared(self, reported: Mapping[Any, Any], level: Level) -> tuple[Outcome, dict[str, float]]:
        """The errors of the fields that the solver handed back, and the numbers that it reported."""
        comparison = self._comparison(level)
        remove_mean = self.setting.norms.remove_mean
        wanted = self._wanted(level)
        snapshots = wanted.snapshots(reported) if wanted else {0.0: {}}
        fields = snapshots[max(snapshots)]
        for name in remove_mean:
            if name not in fields:
                raise MisfitError(
                    f"norms.remove_mean names {name!r}, but the solver handed back no such field"
                )
        if level.end and not fields and not self._takes_end:
            raise SolveFailedError("the solver measures its own errors, and is not told the end time")
        rival = ExactFields(self._solution(level), self.setting.end) if level.bump or level.end else None
        measured = comparison.outcome(fields, remove_mean, rival) if comparison else Outcome()
        if comparison and fields and level.task == "solve":
            if self._is_ode:
                snapshots = with_history(comparison, snapshots, level, self._fields_at)
            fits = error_fits(exact_solution(self.setting), comparison, snapshots, measured, remove_mean)
            measured = measured.model_copy(update={"site_fits": fits})
        others = {name: value for name, value in reported.items() if name not in fields}
        numbers = real_numbers(others, self._gated - measured.errors.keys())
        echoes = {"cells", *self._resolution(level), *(("points", "weights") if fields else ())}
        return measured, {name: value for name, value in numbers.items() if name not in echoes}

    def _fields_at(self, level: Level) -> dict[str, Field]:
        """The fields of a further solve."""
        wanted = self._wanted(level)
        reported, _ = self._watched_report(level)
        assert wanted is not None
        snapshots = wanted.snapshots(reported)
        return snapshots[max(snapshots)]

    def _size(self, level: Level, measured: Outcome) -> tuple[float | None, float | None]:
        """The outcome's h and its spacing, for a solver that reports no h."""
        return 1 / level.size if level.size else None, measured.spacing


@lru_cache(maxsize=4)
def _changed(
    solution: mms.ExactSolution, factors: tuple[tuple[Seed, float], ...], bent: tuple[str, ...], end: float
) -> mms.ExactSolution:
    for seed, factor in factors:
        if seed.term is not None:
            solution = solution.with_factor(seed.term, factor, seed.direction)
        if seed.gradient:
            solution = solution.with_gradient_factor(seed.gradient, factor)
    return solution.with_bump(bent, end) if bent else solution


_shifted = lru_cache(maxsize=1)(mms.PdeSolution.with_shift)
"""A solve asks for its solution several times, and must get the same one."""
