"""The built-in solver behind the interface. Only `solve` needs Firedrake."""

import hashlib
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import sosm
from verification._exceptions import MachineError, refusing
from verification._machine import missing_firedrake
from verification._solvers._builtin._alteration import Alteration
from verification._solvers._builtin._checks import check_setting
from verification._solvers._builtin._cost import cost
from verification._solvers._builtin._expected import expected
from verification._solvers._interface import Cost, Dependencies, Expected, Level, Outcome, Solver
from verification._study._exact import mixture_solution
from verification._study._settings import BuiltInSetting


@dataclass(frozen=True)
class BuiltIn(Solver):
    setting: BuiltInSetting
    alteration: Alteration = field(default_factory=Alteration)

    @property
    def modules(self) -> tuple[str, ...]:
        return "verification._solvers._builtin._solving", __name__

    def check(self, ranks: int) -> None:
        check_setting(self.setting)

    def expected(self) -> Expected:
        return expected(self.setting)

    def cost(self, level: Level) -> Cost:
        return cost(self.setting, level)

    def dependencies(self) -> Dependencies:
        digests = {}
        if self._mesh_file is not None:
            digests["mesh"] = hashlib.sha256(self._mesh_file).hexdigest()
        if self.alteration.name:
            digests["mistake"] = self.alteration.name
        setting = self.setting
        exact = mixture_solution(setting)
        # The stress's kernels are the costliest, and are the same for any number of species.
        stress = f"{setting.family.stress} in {exact.dimension}D"
        others = (
            f"{stress}, {setting.family.name}, {setting.discretization.coefficients}, n = {exact.species}"
        )
        return Dependencies(digests, setting.solver.reuse is not False, (stress, others), missing_firedrake())

    @cached_property
    def _mesh_file(self) -> bytes | None:
        """The content of the mesh's file. It is pickled with the solver, as a worker may share no disk."""
        return None if self.setting.mesh.file is None else Path(self.setting.mesh.file).read_bytes()

    def solve(self, level: Level) -> Outcome:
        try:
            from verification._solvers._builtin._solving import solve
        except ImportError as error:
            raise MachineError(f"Firedrake cannot be imported ({error}); run `sosm setup`") from error
        with tempfile.TemporaryDirectory() as scratch, refusing(sosm.InputError):
            setting = self.setting
            if self._mesh_file is not None:
                Path(scratch, "mesh.msh").write_bytes(self._mesh_file)
                setting = setting.changed("mesh", file=str(Path(scratch, "mesh.msh")))
            return solve(setting, level, self.alteration)
