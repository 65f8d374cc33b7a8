"""Solve and judge in turn, until the verdict stands."""

from dataclasses import dataclass, field, replace
from typing import Any

from verification._gate._baseline import update_baselines, with_baselines
from verification._gate._evidence import next_work
from verification._gate._judging import judge_results
from verification._gate._rates import passes_on_added_meshes
from verification._report import begin, preload
from verification._sweep._plan import Sweep, manifest_of
from verification._sweep._record import Record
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
        """Solve, add finer meshes where the study allows it, and then probes, until every verdict stands."""
        for note in self._manifest().notes:
            STDERR.print(f"warning: {note}")
        before: list[Sweep] = []
        while self.sweeps != before:
            self._solve()
            before, records = self.sweeps, self._manifest().with_results(self.runner.outcomes)
            self.sweeps = list(map(self._next, before, records))
        for record in records:
            if record.stopped and passes_on_added_meshes(record):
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
        runner, first = self.runner, not self.runner.outcomes
        missing = runner.missing(job for sweep in self.sweeps for job in sweep.jobs)
        if first:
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
        finer_mesh, probes = next_work(record)
        if finer_mesh and sweep.solver.setting.mesh.max_cells is not None:
            return self._refined(sweep, record)
        if not probes:
            return sweep
        # A probe has a time limit, as its data may have no solution.
        limit = _PROBE_SECONDS + 3 * max(outcome.seconds or 0 for outcome in record.grid.values())
        return replace(sweep, probes=(*sweep.probes, *probes), probe_time_limit=limit)

    def _refined(self, sweep: Sweep, record: Record) -> Sweep:
        """The sweep with one more mesh, or with the reason why it can have none."""
        mesh = sweep.solver.setting.mesh
        if (size := mesh.finer()) is None:
            reason = f"mesh.max_cells = {mesh.max_cells} allows no mesh much finer than N = {mesh.sizes[-1]}"
            return replace(sweep, stopped=reason)
        finer = sweep.refined(size)
        for need in filter(None, map(self.runner.too_large, finer.jobs)):
            return replace(sweep, stopped=f"N = {size} is too large for memory: it {need}")
        aim = "to confirm its pass" if passes_on_added_meshes(record) else "as it is inconclusive"
        STDERR.print(f"{sweep.title}: adding N = {size}, {aim}")
        return finer
