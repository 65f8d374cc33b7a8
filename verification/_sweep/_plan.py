"""Turn solvers into jobs, and into a manifest that says what is expected of them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

from verification._files import digest
from verification._machine import installation
from verification._solvers._interface import Cost, Dependencies, Expected, Level, Solver
from verification._solvers._patches._records import Cover
from verification._study._labels import Labels, label_settings
from verification._study._settings import LEVELS_AND_GATE, Setting
from verification._sweep._record import Record
from verification._sweep._store import Manifest

_NO_EFFECT = LEVELS_AND_GATE | {"solver": {"time_limit", "reuse"}}
_NO_EFFECT["mesh"] = {*_NO_EFFECT["mesh"], "file"}


@dataclass(frozen=True, eq=False)
class Sweep:
    """One solver at one setting, on its sequence of meshes."""

    solver: Solver
    title: str
    labels: Labels
    dependencies: Dependencies
    installation: Mapping[str, str]
    ranks: int
    inputs: str = ""
    """A digest of the files beside the study, if the solver may read them."""
    coarser: "Sweep | None" = None
    """The sweep that this one adds a mesh or a number of time steps to."""
    stopped: str = ""
    """Why it gets no finer level."""
    probes: tuple[Level, ...] = ()
    probe_time_limit: float | None = None
    cover: Cover | None = None
    """The patches on which all solves are fitted, once one of them has chosen those."""

    @property
    def added(self) -> tuple[int, ...]:
        """The meshes that the study does not list."""
        return tuple(self.solver.setting.mesh.sizes[len(self._listed.mesh.sizes) :])

    @property
    def _listed(self) -> Setting:
        return self.coarser._listed if self.coarser else self.solver.setting

    @cached_property
    def expected(self) -> Expected:
        gate = self.solver.setting.gate
        return replace(self.solver.expected(), gated=gate.rates, baseline_tolerance=gate.baseline_tolerance)

    @cached_property
    def jobs(self) -> tuple["Job", ...]:
        setting = self.solver.setting
        resolutions = product(setting.sizes, setting.steps or [0])
        solves = [Level(size, ranks=self.ranks, steps=steps) for size, steps in resolutions]
        if self.expected.equations:
            solves = self._with_cover(solves)
        return tuple(
            Job(self, replace(level, ranks=self.solver.cost(level).ranks))
            for level in (*solves, *self.expected.further, *self.probes)
        )

    def _with_cover(self, solves: list[Level]) -> list[Level]:
        """One solve chooses the patches, and the others wait for it. Every patch needs three meshes."""
        listed = sorted({level.size for level in solves})
        # A pass on an added mesh is also judged without that mesh, so one more needs its terms.
        with_terms = listed[-3] if self.added else listed[-2]
        solves = [replace(level, with_terms=level.size >= with_terms) for level in solves]
        first = next(level for level in solves if level.size == listed[-3])
        if self.cover is None:
            return [first]
        return [level if level == first else replace(level, cover=self.cover) for level in solves]

    def refined(self, setting: Setting) -> "Sweep":
        """The sweep of a setting with one more level. Any patches are chosen again, and may be smaller."""
        return replace(self, solver=replace(self.solver, setting=setting), coarser=self, cover=None)

    @property
    def record(self) -> Record:
        """The record, as yet without outcomes."""
        setting = self.solver.setting
        levels = {job.key: job.level for job in self.jobs}
        added_steps = tuple(setting.steps[len(self._listed.steps) :])
        return Record(
            self.title, self.labels, self.expected, levels, setting.end, self.added, self.stopped, added_steps
        )


@dataclass(frozen=True, eq=False)
class Job:
    sweep: Sweep
    level: Level

    @property
    def steps(self) -> int:
        return self.level.steps or self.sweep.solver.setting.paired_steps(self.level.size)

    @cached_property
    def case(self) -> dict[str, Any]:
        """All that decides the result."""
        return {
            "setting": self.sweep.solver.setting.model_dump(mode="json", exclude=_NO_EFFECT),
            **asdict(self.level),
            "cover": self.level.cover and digest(asdict(self.level.cover)),
            "steps": self.steps,
            "fingerprint": {**self.sweep.installation, **self.sweep.dependencies.digests},
            "inputs": self.sweep.inputs,
        }

    @cached_property
    def key(self) -> str:
        return digest(self.case)

    @cached_property
    def cost(self) -> Cost:
        return self.sweep.solver.cost(self.level)

    @property
    def time_limit(self) -> float | None:
        stated = self.sweep.solver.setting.solver.time_limit
        return stated or (self.sweep.probe_time_limit if self.level.task == "probe" else None)

    @property
    def name(self) -> str:
        level = self.level
        setting = self.sweep.solver.setting
        parts = [self.sweep.title]
        if setting.mesh.sizes:
            parts.append(setting.mesh.name(level.size))
        elif level.size:
            parts.append(f"output {level.size}")
        if self.steps:
            parts.append(f"{self.steps} steps")
        if level.task != "solve":
            parts.append(level.task)
        return ", ".join(filter(None, parts))


def plan(
    solvers: Sequence[Solver], *, ranks: int = 1, installed: Mapping[str, str] | None = None
) -> list[Sweep]:
    """Check every setting, and give each a title."""
    for solver in solvers:
        solver.setting.check()
        solver.check(ranks)
    installed = installed or installation()
    names = label_settings(
        [solver.setting for solver in solvers], [solver.expected().labels for solver in solvers]
    )
    return [
        Sweep(solver, title, labels, solver.dependencies(), installed, ranks)
        for solver, (title, labels) in zip(solvers, names, strict=True)
    ]


def manifest_of(name: str, sweeps: Sequence[Sweep], reused: int = 0) -> Manifest:
    return Manifest(
        name=name,
        records=[sweep.record for sweep in sweeps],
        reused=reused,
        notes=[f"{sweep.title}: {warning}" for sweep in sweeps for warning in sweep.expected.warnings],
        fingerprint=dict(sweeps[0].installation),
    )
