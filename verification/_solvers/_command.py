"""A user's program as the solver."""

import contextlib
import glob
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, product
from pathlib import Path
from time import perf_counter
from typing import Any

import mms
from reports import decode_text
from verification._exceptions import InputError
from verification._files import SCRATCH
from verification._machine import was_killed
from verification._solvers._external import External
from verification._solvers._interface import Fault, Level, MisfitError, SolveFailedError
from verification._solvers._output._files import FieldFiles, read_files
from verification._solvers._reported import gated_and_reserved, has_converged, read_output
from verification._solvers._templates import CaseFolder, parameter_variables, solution_variables
from verification._solvers._watching import find_module, walk
from verification._study._exact import stated_equations
from verification._study._settings import CommandSetting

_PLACEHOLDER = re.compile(r"(?<![{$])\{([A-Za-z_]\w*)\}")
_EXPORTS = {
    "exact.c": "c",
    "exact.f90": "fortran",
    "exact.py": "python",
    "exact_ufl.py": "ufl",
    "exact.txt": "plain",
}
_LAST_LINES = 8
"""How many lines of a failed command's output are quoted."""
_NEEDS = {"solution": "a [solution] with exact fields", "vtu": "a [solution]", "end": "time.end"}
"""What a study must have for each of these placeholders to exist."""
_UNMADE = Path(os.devnull)
"""Stands for the folder of a solve before there is one."""


@dataclass(frozen=True)
class Command(External):
    setting: CommandSetting

    def check(self, ranks: int) -> None:
        super().check(ranks)
        setting = self.setting
        for key, (program, *_) in self._commands(self._levels[0], _UNMADE).items():
            self._check_program(key, program)
        self._check_fields()
        if self._case:
            for level in self._levels:
                self._case.filled(self._template_values(level, _UNMADE))
        self._check_told(setting.sizes, "cells", "h", "mesh")
        if setting.time:
            self._check_told(setting.time.steps or [], "steps", "dt", "time step")

    def _check_program(self, key: str, program: str) -> None:
        """Refuse a program that does not exist, unless the build or the copy of the case will make it."""
        built = key == "command" and self.setting.solver.build is not None
        copied = self._case and Path(program).is_relative_to(_UNMADE)
        is_path = "/" in program or os.sep in program
        found = shutil.which(str(self.folder / program) if is_path else program)
        if not (built or copied or found):
            raise InputError(f"solver.{key}: cannot find the program {program!r}, or it is not executable")

    def _check_told(self, levels: list[int], count: str, size: str, what: str) -> None:
        """Refuse a command that has neither placeholder which would tell it the level."""
        if len(levels) > 1 and not (self._uses(count) or self._uses(size)):
            holder = "argument or template" if self._case else "argument"
            raise InputError(
                f"solver.command: no {holder} holds {{{count}}} or {{{size}}}, "
                f"so every {what} would be the same"
            )

    def _check_fields(self) -> None:
        """Refuse a `solver.fields` that is missing, needless, or outside the folder of a solve."""
        pattern = self.setting.solver.fields
        if pattern is None:
            if self.setting.has_unknowns and not self._uses("vtu"):
                raise InputError(
                    "solver.fields is missing; say in which file the command leaves the unknowns"
                )
            return
        if self.setting.solution is None:
            raise InputError("solver.fields: needs a [solution] to compare them with")
        place = Path(os.path.normpath(self._pattern(self._levels[0], _UNMADE)))
        if not place.is_relative_to(_UNMADE / "scratch"):
            raise InputError(
                f"solver.fields: {pattern!r} must lie in {{scratch}}, so that no solve is judged on the file "
                "of another"
            )

    @cached_property
    def _case(self) -> CaseFolder | None:
        case = self.setting.solver.case
        return None if case is None else CaseFolder(self.folder / case)

    def __getstate__(self) -> dict[str, Any]:
        # Compiled templates cannot be pickled; the copy makes its own.
        return {name: value for name, value in vars(self).items() if name != "_case"}

    @property
    def _levels(self) -> list[Level]:
        resolutions = product(self.setting.sizes, self.setting.steps or [0])
        return [Level(size, steps=steps) for size, steps in resolutions]

    @property
    def _takes_solution(self) -> bool:
        data = solution_variables(self._solution(Level(0))).keys() - {"parameters"} if self._case else ()
        return any(map(self._uses, ("solution", *data)))

    @property
    def _takes_end(self) -> bool:
        return self._uses("end")

    def _uses(self, placeholder: str) -> bool:
        words = (*(self.setting.solver.build or ()), *self.setting.solver.command)
        used = {*_PLACEHOLDER.findall(" ".join(words)), *(self._case.variables if self._case else ())}
        return placeholder in used - self.setting.parameters.keys()

    def _placeholders(self, level: Level, folder: Path) -> dict[str, Any]:
        values: dict[str, Any] = {
            "python": self._python,
            "scratch": folder / "scratch",
            **self._resolution(level),
        }
        if level.size:
            values["h"] = 1 / level.size
        if self.setting.time:
            values["end"] = self._end(level)
        if self.setting.solution is not None:
            values["vtu"] = folder / "scratch" / "fields.vtu"
        if self.setting.manufactured:
            values["solution"] = folder / "solution"
        return values | self.setting.parameters

    def _template_values(self, level: Level, folder: Path) -> dict[str, Any]:
        stated = {}
        if self.setting.manufactured:
            stated = solution_variables(self._solution(level))
        elif self.setting.has_unknowns:
            stated = parameter_variables(stated_equations(self.setting).parameters)
        return stated | self._placeholders(level, folder)

    def _commands(self, level: Level, folder: Path) -> dict[str, list[str]]:
        """The arguments of each command by its key. No shell sees them."""
        values = self._placeholders(level, folder)
        commands = {"build": self.setting.solver.build, "command": self.setting.solver.command}
        filled = {}
        for key, words in commands.items():
            if words:
                filled[key] = [_replaced(key, word, values) for word in words]
        return filled

    def _pattern(self, level: Level, folder: Path) -> str:
        values = {name: glob.escape(str(value)) for name, value in self._placeholders(level, folder).items()}
        return _replaced("fields", self.setting.solver.fields or "{vtu}", values)

    def _named_files(self) -> Iterator[Path]:
        """The case, and what an argument may name: a path, a program that a launcher starts, or a module."""
        if self.setting.solver.case is not None:
            yield from walk(self.folder / self.setting.solver.case)
        for level in self._levels:
            for words in self._commands(level, _UNMADE).values():
                yield from self._named_by(words)

    def _named_by(self, words: list[str]) -> Iterator[Path]:
        for before, word in pairwise(["", *words]):
            # An option may have its path after an equals sign.
            yield self.folder / word.split("=", 1)[-1]
            program = shutil.which(word)
            if program:
                yield Path(program)
            if before == "-m":
                yield from find_module(word, self.folder)

    def _prepare(self, level: Level, folder: Path) -> None:
        """Fill the folder of a solve with the exported solution and a copy of the case."""
        for part in ("scratch", "solution"):
            (folder / part).mkdir()
        if self._uses("solution"):
            for file, text in _exported(self._solution(level)).items():
                (folder / "solution" / file).write_text(text, encoding="utf-8")
        if self._case:
            self._case.copy(folder / "scratch", self._template_values(level, folder))

    def _report(self, level: Level) -> Any:
        # A folder for each solve, so that none can be judged on what another one wrote.
        with tempfile.TemporaryDirectory(dir=os.environ.get(SCRATCH), ignore_cleanup_errors=True) as name:
            folder = Path(name)
            self._prepare(level, folder)
            leaves_fields = self.setting.solver.fields or self._uses("vtu")
            files = FieldFiles(self._pattern(level, folder), folder / "scratch") if leaves_fields else None
            for key, arguments in self._commands(level, folder).items():
                start = perf_counter()
                output = _run(key, arguments, folder / "scratch")
            seconds = perf_counter() - start
            wanted = self._wanted(level)
            fields = {}
            if files and wanted and has_converged(read_output(output, ())):
                fields = read_files(files.written(), wanted, self.setting.solver.data)
            # A log may say what it likes of a field whose error is measured here.
            gated = self._gated - {*fields, *(f"{name}_max" for name in fields)}
            printed = read_output(output, gated)
            # The log of a program that was not written for this study is full of numbers that are no errors.
            printed = gated_and_reserved(printed, gated) if self.setting.solver.fields else printed
            return {"seconds": seconds} | printed | fields


def _replaced(key: str, text: str, values: Mapping[str, Any]) -> str:
    """The text of a key, with each {name} replaced once."""
    for name in _PLACEHOLDER.findall(text):
        if name not in values:
            hint = f"; it needs {_NEEDS[name]}" if name in _NEEDS else ""
            raise InputError(f"solver.{key}: {{{name}}} is none of {', '.join(values)}{hint}")
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), text)


@lru_cache(maxsize=4)
def _exported(solution: mms.ExactSolution) -> dict[str, str]:
    texts = {}
    for file, language in _EXPORTS.items():
        # Only one-line expressions can be too long.
        with contextlib.suppress(mms.InputError):
            texts[file] = mms.export(solution, language)
    return texts


def _run(key: str, arguments: list[str], scratch: Path) -> str:
    try:
        run = subprocess.run(arguments, capture_output=True, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise MisfitError(f"solver.{key}: cannot run {arguments[0]!r}: {error.strerror}") from error
    if was_killed(run.returncode):
        raise MemoryError(f"the {key} was killed, perhaps for lack of memory")
    if run.returncode:
        lines = decode_text(run.stderr or run.stdout)[0].replace(str(scratch), "{scratch}").splitlines()
        said = "\n".join([line for line in lines if line.strip()][-_LAST_LINES:])[-1000:]
        # A shell ends with 126 or 127 when it cannot start a program.
        fault: Fault = "misfit" if key == "build" or run.returncode in (126, 127) else "exit status"
        raise SolveFailedError(f"the {key} ended with status {run.returncode}: {said}", fault)
    return decode_text(run.stdout)[0]
