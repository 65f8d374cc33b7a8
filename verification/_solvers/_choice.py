"""The solver that each setting names."""

from typing import cast

from verification._solvers._builtin._solver import BuiltIn
from verification._solvers._command import Command
from verification._solvers._function import Function, GuestFunction, pickled
from verification._solvers._interface import Solver
from verification._solvers._outputs import Outputs
from verification._study._loading import Study
from verification._study._settings import (
    BuiltInSetting,
    CommandSetting,
    FunctionSetting,
    OutputsSetting,
    Setting,
)


def solvers_of(study: Study) -> list[Solver]:
    return [_solver(setting, study) for setting in study.settings]


def _solver(setting: Setting, study: Study) -> Solver:
    if isinstance(setting, FunctionSetting):
        function = study.functions.get(setting.solver.callable)
        kind = GuestFunction if setting.solver.python else Function
        return kind(setting, study.folder, pickled(function) if function else None)
    if isinstance(setting, CommandSetting):
        return Command(setting, study.folder)
    if isinstance(setting, OutputsSetting):
        return Outputs(setting, study.folder)
    return BuiltIn(cast(BuiltInSetting, setting), study.folder)
