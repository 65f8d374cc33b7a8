"""One point of a study's sweep. Each kind of solver has a type of setting, with only its own keys."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self, get_args

from pydantic import Field

import sosm
from verification._exceptions import InputError
from verification._meshes._schema import MeshSizes, MeshTable
from verification._study import _schema as tables
from verification._toml import TomlTable, spelled

MAX_SOLVES = 400
"""The most meshes times time steps that one setting may have."""
_STEPS_WITH_CELLS = 16
"""The factor by which the time steps may grow, if a study allows finer meshes and says nothing of steps."""
_LEVELS = {"mesh": {"cells", "refinements", "max_cells"}, "time": {"steps", "max_steps"}}
LEVELS_AND_GATE: Any = {"variant": True, "gate": True, **_LEVELS}
"""The keys that say which solves there are and how they are judged, but nothing of any one solve."""


class Setting(TomlTable):
    """One sequence of meshes, with everything else fixed."""

    needs: ClassVar[str]
    """What to tell a user who gives a key of this type of setting to another type of solver."""

    variant: str | None = None
    """The name of the variant that this setting belongs to."""
    solution: tables.SolutionTable | None = None
    chosen: dict[str, Any] | None = None
    """The formulas of the fields that are "auto"."""
    mixture: tables.MixtureTable = tables.MixtureTable()
    mesh: MeshSizes = MeshSizes()
    solver: tables.SolverTable = tables.SolverTable()
    gate: tables.Gate = tables.Gate()

    @classmethod
    def schemas(cls) -> dict[str, type[TomlTable]]:
        """The type of each table, by its heading."""
        schemas = {}
        for name, field in cls.model_fields.items():
            # An optional table is a union with None.
            for schema in get_args(field.annotation) or [field.annotation]:
                if isinstance(schema, type) and issubclass(schema, TomlTable):
                    schemas[name] = schema
        return schemas

    @property
    def sizes(self) -> list[int]:
        """The sizes of the meshes, coarse to fine. A study in time alone has one of size 0."""
        if self.steps and not self.mesh.sizes:
            return [0]
        return self.mesh.sizes

    @property
    def steps(self) -> list[int]:
        """The numbers of time steps with which every mesh is solved, from few to many."""
        return []

    @property
    def has_unknowns(self) -> bool:
        """Whether the study states equations, but no exact solution."""
        return self.solution is not None and self.solution.unknowns is not None

    @property
    def manufactured(self) -> bool:
        """Whether the study has an exact solution."""
        return self.solution is not None and self.solution.unknowns is None

    def paired_steps(self, size: int) -> int:
        """The number of time steps that goes with this mesh alone, or 0 if `time.paired` is not set."""
        return 0

    @property
    def end(self) -> float:
        """The time at which the errors are measured."""
        return 0.0

    @property
    def max_steps(self) -> int | None:
        """The most time steps that a run may add, or None if it may add none."""
        return None

    def check(self) -> None:
        """Refuse keys that contradict each other."""
        mesh = self.mesh
        gate = self.gate
        refines_space = gate.expect or not self.steps
        if refines_space or mesh.sizes or mesh.max_cells:
            mesh.check_sizes(mesh.key, mesh.sizes, 3 if gate.rates and refines_space else 1)
        if mesh.max_cells is not None and mesh.max_cells < mesh.sizes[-1]:
            raise InputError(f"mesh.max_cells: {mesh.max_cells} is below the finest mesh, {mesh.sizes[-1]}")
        if not gate.rates and (gate.expect or self.steps or gate.baseline):
            raise InputError("gate.rates: without rates, gate.expect and a baseline would hold nothing")

    def changed(self, table: str, **keys: Any) -> Self:
        """The setting with these keys of one table replaced."""
        return self.model_copy(update={table: getattr(self, table).model_copy(update=keys)})

    def resolved(self, folder: Path, families: Mapping[str, tables.ComposedFamily]) -> Self:
        """The setting with its paths taken from the study's folder, and its names from the study's tables."""
        setting = self
        for table, key in (("gate", "baseline"), ("mesh", "file")):
            path = getattr(getattr(self, table), key, None)
            if path is not None:
                setting = setting.changed(table, **{key: str(folder / path)})
        return setting


class SolutionSetting(Setting):
    """The keys that decide the exact solution, whichever solver the study names."""

    solution: tables.SolutionTable = tables.SolutionTable()
    mesh: MeshTable = MeshTable()
    time: tables.Time = tables.Time()


class BuiltInSetting(Setting):
    needs = "applies only to the built-in solver; pass yours [parameters]"

    solution: tables.SolutionTable = tables.SolutionTable()
    problem: tables.ProblemTable = tables.ProblemTable()
    discretization: tables.DiscretizationTable = tables.DiscretizationTable()
    composed: tables.ComposedFamily | None = None
    mesh: MeshTable = MeshTable()
    solver: tables.BuiltInTable = tables.BuiltInTable()
    gate: tables.BuiltInGate = tables.BuiltInGate()

    @property
    def family(self) -> sosm.Family:
        name = self.discretization.family
        return sosm.Family(name=name, **self.composed.model_dump()) if self.composed else sosm.FAMILIES[name]

    def check(self) -> None:
        if self.solution.inertia:
            raise InputError(f"solution.inertia: {ExternalSetting.needs}")
        if self.solution.kind == "pde":
            raise InputError(f'solution.kind: "pde" {ExternalSetting.needs}')
        if tables.EXPONENTIAL in self.gate.expect.values():
            raise InputError(f'gate.expect: "exponential" {ExternalSetting.needs}')
        misplaced = ["refinements"] if self.mesh.file is None else ["cells", "max_cells"]
        for key in misplaced:
            if getattr(self.mesh, key) is not None:
                raise InputError(f"mesh.{key}: give mesh.cells, or else mesh.file with mesh.refinements")
        super().check()
        if self.gate.stability is not None:
            self.mesh.check_sizes("gate.stability", self.gate.stability)

    def resolved(self, folder: Path, families: Mapping[str, tables.ComposedFamily]) -> Self:
        names = (*sosm.FAMILIES, *families)
        name = spelled(self.discretization.family, names, "discretization.family", "the families")
        setting = super().resolved(folder, families).changed("discretization", family=name)
        return setting.model_copy(update={"composed": families.get(name)})


class ExternalSetting(Setting):
    needs = "needs a solver of your own; name it in solver.callable, solver.command or solver.outputs"

    time: tables.Time | None = None
    solver: tables.ExternalTable = tables.ExternalTable()
    norms: tables.Norms = tables.Norms()
    gate: tables.ExternalGate = tables.ExternalGate()
    parameters: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Values that your solver gets by name, as keywords or placeholders. A list sweeps one."""

    @property
    def steps(self) -> list[int]:
        return sorted(self.time.steps or ()) if self.time and not self.time.paired else []

    def paired_steps(self, size: int) -> int:
        if not (self.time and self.time.paired and self.time.steps):
            return 0
        # A mesh that `mesh.max_cells` adds has no partner, and goes on as the last two did.
        pairs = dict(zip(self.mesh.sizes, sorted(self.time.steps), strict=False))
        if size in pairs or len(pairs) < 2:
            return pairs.get(size, self.time.steps[-1])
        coarse, fine = list(pairs)[-2:]
        refinements = math.log(size / fine, fine / coarse)
        return round(pairs[fine] * (pairs[fine] / pairs[coarse]) ** refinements)

    @property
    def end(self) -> float:
        return self.time.end if self.time else 0.0

    @property
    def max_steps(self) -> int | None:
        if not (self.time and self.steps and (self.time.max_steps or self.mesh.max_cells)):
            return None
        return self.time.max_steps or _STEPS_WITH_CELLS * self.steps[-1]

    def check(self) -> None:
        if self.time and self.time.paired:
            self._check_pairs(self.mesh.cells or [], self.time.steps or [])
        steps = self.steps
        if len(set(steps)) < len(steps):
            raise InputError(f"time.steps: {steps} lists a number twice")
        if self.gate.expect_time and len(steps) < 3:
            raise InputError(f"time.steps: too few; gate.expect_time needs 3, but there are {len(steps)}")
        count = len(steps) * len(self.sizes)
        if count > MAX_SOLVES:
            raise InputError(
                f"time.steps: with every mesh that is {count:,} solves, and the maximum is {MAX_SOLVES}"
            )
        if self.time and self.time.max_steps and self.time.max_steps < max(steps, default=math.inf):
            raise InputError(
                "time.max_steps: needs time.steps that are not paired, and none of them above it"
            )
        if self.has_unknowns and tables.EXPONENTIAL in self.gate.expect.values():
            raise InputError('gate.expect: "exponential" needs solution.fields, to measure the errors')
        if self.gate.sensitivity and not (self.solution and self.gate.limit and self.gate.probes):
            raise InputError("gate.sensitivity: needs a [solution], with gate.limit and gate.probes left on")
        super().check()

    def _check_pairs(self, cells: list[int], steps: list[int]) -> None:
        if not steps or len(steps) != len(cells):
            raise InputError(
                f"time.paired: needs an entry of time.steps for each of the {len(cells)} meshes, "
                f"but there are {len(steps)}"
            )
        coarse_to_fine = [count for _, count in sorted(zip(cells, steps, strict=True))]
        if coarse_to_fine != sorted(set(steps)):
            raise InputError(f"time.paired: a finer mesh needs more steps, but {cells} have {steps}")
        if self.gate.expect_time:
            raise InputError(
                "gate.expect_time: with time.paired, h and dt fall together; "
                "give the order in h in gate.expect"
            )


class FunctionSetting(ExternalSetting):
    solver: tables.FunctionTable = tables.FunctionTable()


class CommandSetting(ExternalSetting):
    needs = "applies only with solver.command, in place of solver.callable"

    solver: tables.CommandTable = tables.CommandTable()


class OutputsSetting(ExternalSetting):
    needs = "takes the place of solver.callable and solver.command; give only one"

    solver: tables.OutputsTable = tables.OutputsTable()

    @property
    def sizes(self) -> list[int]:
        """Without `mesh.cells`, the place of each output in its list."""
        return self.mesh.sizes or list(range(1, len(self.solver.outputs) + 1))

    def check(self) -> None:
        count = len(self.solver.outputs)
        self.mesh.check_sizes("solver.outputs", list(range(1, count + 1)))
        if self.solution is None:
            raise InputError(
                "solver.outputs: needs a [solution], with the equations that they should satisfy"
            )
        if len(self.sizes) != count:
            raise InputError(
                f"mesh.cells: there are {count} outputs; leave [mesh] out, or list one size for each"
            )
        given = {
            "mesh.max_cells": self.mesh.max_cells,
            "time.steps": self.time and self.time.steps,
            "solver.python": self.solver.python,
            "parameters": self.parameters,
        }
        for key, value in given.items():
            if value:
                raise InputError(f"{key}: solver.outputs are finished runs, which it cannot change")
        ExternalSetting.check(self.changed("mesh", cells=self.sizes))


KINDS: tuple[type[Setting], ...] = (BuiltInSetting, FunctionSetting, CommandSetting, OutputsSetting)
