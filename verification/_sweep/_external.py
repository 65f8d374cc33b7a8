"""Run one job with the user's solver: a Python callable, or a command."""

import importlib
import json
import math
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from time import perf_counter
from typing import Any

from verification._exceptions import InputError
from verification._files import file_digest
from verification._study._exact import exact_solution
from verification._study._schema import Setting
from verification._sweep._store import Outcome

_PLACEHOLDER = re.compile(r"(?<![{$])\{([A-Za-z_]\w*)\}")
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|(?i:nan|inf(?:inity)?))"
_REPORTED = re.compile(rf"\s*([^:=\s][^:=]*?)\s*[:=]\s*({_NUMBER})\s*")


def check_solver(setting: Setting, folder: Path) -> None:
    """Refuse a program or module that is not there."""
    solver = setting.solver
    if solver.command is not None:
        program = command_line(setting, 1)[0]
        if not shutil.which(folder / program if os.sep in program else program):
            raise InputError(f"solver.command: cannot find the program {program!r}, or it is not executable")
        if not any(name in ("cells", "h") for word in solver.command for name in _PLACEHOLDER.findall(word)):
            raise InputError(
                "solver.command: no argument holds {cells} or {h}, so every mesh would be the same"
            )
        return
    module, _, function = (solver.callable or "").rpartition(":")
    if not module or not function.isidentifier():
        raise InputError("solver.callable: write it as 'file.py:function' or 'package.module:function'")
    top = module.partition(".")[0]
    if module.endswith(".py"):
        found = (folder / module).is_file()
    else:
        found = bool(top) and any(f.find_spec(top, [str(folder), *sys.path]) for f in sys.meta_path)
    if not found:
        raise InputError(
            f"solver.callable: cannot find {module!r} in {folder} or among the installed packages"
        )


def command_line(setting: Setting, cells: int) -> list[str]:
    """The arguments, with each {name} replaced once. No shell sees them."""
    values = {**setting.parameters, "cells": cells, "h": 1 / cells, "python": sys.executable}

    def value(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise InputError(f"solver.command: {match[0]} is none of {', '.join(values)}")
        return str(values[match[1]])

    return [_PLACEHOLDER.sub(value, word) for word in setting.solver.command or ()]


def solve(setting: Setting, cells: int, folder: Path) -> Outcome:
    """Collect the numbers that the solver reports."""
    os.chdir(folder)
    start = perf_counter()
    if setting.solver.command is None:
        reported, dependencies = _call(setting, cells, folder), _loaded_modules()
    else:
        run = subprocess.run(command_line(setting, cells), capture_output=True, stdin=subprocess.DEVNULL)
        if run.returncode:
            said = (run.stderr or run.stdout).decode(errors="replace").strip()[-1000:]
            return Outcome(failure=f"the command ended with status {run.returncode}: {said}")
        reported, dependencies = parse_output(run.stdout.decode(errors="replace")), {}
    seconds = perf_counter() - start

    if not isinstance(reported, Mapping):
        return Outcome(
            failure=f"the solver must return a dict of errors by name, not {type(reported).__name__}"
        )
    if not reported.get("converged", True):
        return Outcome(failure="the solver reported that it did not converge")
    numbers = {}
    for name, value in reported.items():
        try:
            numbers[str(name)] = float(value)
        except (TypeError, ValueError):
            continue
    h = numbers.pop("h", 1 / cells)
    if not (math.isfinite(h) and h > 0):
        return Outcome(failure=f"the solver reported h = {h}")
    counts: dict[str, Any] = {
        name: int(numbers.pop(name)) for name in ("dofs", "iterations") if name in numbers
    }
    seconds = numbers.pop("seconds", seconds)
    errors = {name: value for name, value in numbers.items() if name not in ("cells", "converged")}
    for name in setting.gate.expect.keys() - errors.keys():
        return Outcome(failure=f"the solver reported no number for {name!r}, only for {sorted(errors)}")
    return Outcome(errors=errors, h=h, seconds=seconds, dependencies=dependencies, **counts)


def parse_output(text: str) -> dict[str, Any]:
    """The last JSON object that starts a line, or else all lines of the form `name: number`."""
    for start in reversed([match.end() - 1 for match in re.finditer(r"^ ?\{", text, re.MULTILINE)]):
        try:
            return dict(json.JSONDecoder().raw_decode(text, start)[0])
        except ValueError:
            continue
    matches = (_REPORTED.fullmatch(line) for line in text.splitlines() if len(line) < 1000)
    return {match[1]: float(match[2].lower().replace("d", "e")) for match in matches if match}


def _call(setting: Setting, cells: int, folder: Path) -> Any:
    module, _, name = (setting.solver.callable or "").rpartition(":")
    arguments: dict[str, Any] = {"cells": cells, **setting.parameters}
    if setting.solution is not None:
        arguments["solution"] = exact_solution(setting)
    # Bytecode is matched to its source by size and whole seconds, which would miss a quick edit.
    sys.dont_write_bytecode = True
    if module.endswith(".py"):
        sys.path.insert(0, str((folder / module).parent))
        module = Path(module).stem
    else:
        sys.path.insert(0, str(folder))
    names = vars(importlib.import_module(module))
    if not callable(names.get(name)):
        raise InputError(f"solver.callable: {module} has no function {name!r}")
    return names[name](**arguments)


def _loaded_modules() -> dict[str, str]:
    """The loaded modules that no package version stands for."""
    paths = {
        vars(module).get("__file__") for module in list(sys.modules.values()) if hasattr(module, "__dict__")
    }
    installed = (str(Path(os.__file__).parent), *(path for path in sys.path if path.endswith("-packages")))
    return {
        path: file_digest(Path(path))
        for path in paths
        if isinstance(path, str) and not path.startswith(installed)
    }
