"""Files that a solver has already written, as the solver."""

import glob
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from verification._exceptions import InputError
from verification._solvers._external import External
from verification._solvers._interface import Level, Outcome
from verification._solvers._output._files import read_files
from verification._solvers._wanted import Wanted
from verification._study._settings import OutputsSetting


@dataclass(frozen=True)
class Outputs(External):
    setting: OutputsSetting
    without_data = "solver.outputs are finished runs"
    can_refine = False

    @property
    def _takes_end(self) -> bool:
        return False

    @property
    def _takes_solution(self) -> bool:
        return False

    def check(self, ranks: int) -> None:
        outputs = self.setting.solver.outputs
        for name in outputs:
            if not self._files(name):
                raise InputError(f"solver.outputs: there is no file {name!r} in {self.folder}")
        for first, second in combinations(outputs, 2):
            if self._files(first)[-1].samefile(self._files(second)[-1]):
                raise InputError(f"solver.outputs: {first!r} and {second!r} are one file, given twice")
        super().check(ranks)

    def check_outcomes(self, outcomes: Mapping[Level, Outcome]) -> None:
        spacings = {}
        for level, outcome in outcomes.items():
            if outcome.fault == "input":
                raise InputError(f"solver.outputs: {self._name(level)}: {outcome.failure}")
            if outcome.h is not None:
                spacings[self._name(level)] = outcome.h
        for (coarse, coarse_h), (fine, fine_h) in pairwise(spacings.items()):
            if fine_h >= coarse_h:
                raise InputError(
                    f"solver.outputs: {fine!r} is not finer than {coarse!r}, as their spacings are "
                    f"{fine_h:.3g} and {coarse_h:.3g}. List each mesh once, from coarse to fine"
                )

    def solve(self, level: Level) -> Outcome:
        outcome = super().solve(level)
        if outcome.failure:
            return outcome.model_copy(update={"fault": "input"})
        return outcome.model_copy(update={"seconds": None})

    def _name(self, level: Level) -> str:
        return self.setting.solver.outputs[self.setting.sizes.index(level.size)]

    def _files(self, name: str) -> list[Path]:
        """The file of this name, or else those that match it as a pattern."""
        if (self.folder / name).is_file():
            return [self.folder / name]
        matches = glob.glob(name, root_dir=self.folder)  # noqa: PTH207 (the pattern may be absolute)
        return sorted(path for path in map(self.folder.joinpath, matches) if path.is_file())

    def _named_files(self) -> list[Path]:
        return [path for name in self.setting.solver.outputs for path in self._files(name)]

    def _earlier_end(self) -> float:
        return 0.0

    def _obstacle(self) -> str:
        return ""

    def _wanted(self, level: Level) -> Wanted | None:
        wanted = super()._wanted(level)
        if wanted is not None and self.setting.time:
            wanted.end = self.setting.time.end
        return wanted

    def _size(self, level: Level, measured: Outcome) -> tuple[float | None, float | None]:
        return measured.spacing, None

    def _report(self, level: Level) -> Any:
        wanted = self._wanted(level)
        assert wanted is not None
        reported = read_files(self._files(self._name(level)), wanted, self.setting.solver.data)
        wanted.require([name for name in wanted.shapes if name in reported], reported)
        return reported
