"""Solve and judge in turn, until the verdict stands."""

from dataclasses import dataclass, field, replace
from typing import Any

from verification._gate._baseline import update_baselines, with_baselines
from verification._gate._evidence import next_work
from verification._gate._judging import judge_results
from verification._gate._rates import passes_on_added_levels
from verification._report import begin, preload
from verification._study._chosen import CHOSEN
from verification._study._settings import Setting
from verification._sweep._plan import Sweep, manifest_of
from verification._sweep._record import Record, Refined
from verification._sweep._running import STDERR, Runner
from verification._sweep._store import Manifest

_PROBE_SECONDS = 60
"""What a probe may take beyond three times the slowest solve, to start and to compile."""


@dataclass
class Run:
    name: str
    runner: Runner
    sweeps: list[Sweep]
    updating: bool
    """Whether the errors are to become the baseline, which then takes no part in deciding."""
    origin: dict[str, Any] = field(default_factory=dict)
    """The manifest's entries on the files that the results come from."""

    def decide(self) -> Manifest:
        """Solve, add finer levels where the study allows it, and then probes, until every verdict stands."""
        for note in self._manifest().notes:
            STDERR.print(f"warning: {note}")
        for lines in dict.fromkeys(sweep.expected.chosen for sweep in self.sweeps if sweep.expected.chosen):
            STDERR.print("\n".join((CHOSEN, *lines)))
        before: list[Sweep] = []
        while self.sweeps != before:
            self._solve()
            before = self.sweeps
            records = self._manifest().with_results(self.runner.outcomes)
            self.sweeps = [self._next(sweep, record) for sweep, record in zip(before, records, strict=True)]
        for record in records:
            if record.stopped and passes_on_added_levels(record):
                STDERR.print(f"warning: {record.title}: an unconfirmed pass, as {record.stopped}")
        if self.updating:
            self._update_baselines()
        return self._manifest()

    def _update_baselines(self) -> None:
        if judge_results(self._manifest(), self.runner.outcomes).assessment.verdict != "pass":
            STDERR.print("the baseline is left as it was, because the rates do not pass")
            return
        for path in update_baselines(self.sweeps, self.runner.outcomes):
            STDERR.print(f"baseline written to {path}")
        self.updating = False

    def _manifest(self) -> Manifest:
        manifest = manifest_of(self.name, self.sweeps, len(self.runner.reused)).model_copy(update=self.origin)
        return manifest if self.updating else with_baselines(manifest, self.sweeps)

    def _solve(self) -> None:
        runner = self.runner
        is_first_round = not runner.outcomes
        missing = runner.missing(job for sweep in self.sweeps for job in sweep.jobs)
        if is_first_round:
            runner.check(missing)
            runner.store.prepare()
            STDERR.print(f"{self.name}: {len(runner.reused)} results reused, {len(missing)} to solve")
        begin(self._manifest(), runner.store)
        for job in missing:
            runner.store.forget(job.key)
        runner.solve(missing, meanwhile=preload)

    def _next(self, sweep: Sweep, record: Record) -> Sweep:
        """The sweep with the work that its record calls for, or less a mesh that ran out of memory."""
        sweep.solver.check_outcomes(record.outcomes)
        if record.finest.balances and sweep.cover is None:
            return replace(sweep, cover=record.finest.balances.cover)
        finest = record.sizes[-1]
        faults = [outcome.fault for (size, _), outcome in record.grid.items() if size == finest]
        if sweep.coarser and "memory" in faults:
            return replace(sweep.coarser, stopped=f"the solve on N = {finest} ran out of memory")
        wanted, probes = next_work(record)
        setting = sweep.solver.setting
        bounds = {"space": setting.mesh.max_cells, "time": setting.max_steps}
        allowed = [refined for refined in wanted if bounds[refined] is not None]
        if allowed:
            return self._refined(sweep, record, allowed)
        if not probes:
            return sweep
        # A probe has a time limit, as its data may have no solution.
        seconds = _PROBE_SECONDS + 3 * max(outcome.seconds or 0 for outcome in record.grid.values())
        return replace(sweep, probes=(*sweep.probes, *probes), probe_time_limit=seconds)

    def _refined(self, sweep: Sweep, record: Record, allowed: list[Refined]) -> Sweep:
        """The sweep with one more level in the first way that is open, or with the reasons why none is."""
        reasons = []
        for refined in allowed:
            try:
                finer = self._finer(sweep, refined)
            except _NoFinerLevelError as error:
                reasons.append(str(error))
                continue
            aim = "to confirm its pass" if passes_on_added_levels(record) else "as it is inconclusive"
            STDERR.print(f"{sweep.title}: adding {_finest_level(finer.solver.setting, refined)}, {aim}")
            return finer
        return replace(sweep, stopped=", and ".join(reasons))

    def _finer(self, sweep: Sweep, refined: Refined) -> Sweep:
        """The sweep with one more level, if the study and the memory allow one."""
        setting = sweep.solver.setting
        setting = _with_finer_mesh(setting) if refined == "space" else _with_more_steps(setting)
        finer = sweep.refined(setting)
        for job in finer.jobs:
            need = self.runner.too_large(job)
            if need:
                raise _NoFinerLevelError(
                    f"{_finest_level(setting, refined)} is too large for memory: it {need}"
                )
        return finer


class _NoFinerLevelError(Exception):
    """The message says why no level can be added."""


def _with_finer_mesh(setting: Setting) -> Setting:
    mesh = setting.mesh
    size = mesh.finer()
    if size is None:
        reason = f"mesh.max_cells = {mesh.max_cells} allows no mesh much finer than N = {mesh.sizes[-1]}"
        raise _NoFinerLevelError(reason)
    return setting.changed("mesh", cells=[*mesh.sizes, size])


def _with_more_steps(setting: Setting) -> Setting:
    steps = 2 * setting.steps[-1]
    if steps > (setting.max_steps or 0):
        raise _NoFinerLevelError(f"time.max_steps = {setting.max_steps} does not allow {steps} steps")
    # The default of the maximum follows from the steps, and must not grow with them.
    return setting.changed("time", steps=[*setting.steps, steps], max_steps=setting.max_steps)


def _finest_level(setting: Setting, refined: Refined) -> str:
    return f"N = {setting.sizes[-1]}" if refined == "space" else f"{setting.steps[-1]} steps"
