"""A user's program as the solver."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any

import mms
from reports import decode_text
from verification._exceptions import InputError
from verification._solvers._external import External
from verification._solvers._interface import Level, SolveFailedError
from verification._solvers._reported import has_converged, read_output
from verification._solvers._vtu import read_fields
from verification._solvers._watching import find_module
from verification._study._settings import CommandSetting

_PLACEHOLDER = re.compile(r"(?<![{$])\{([A-Za-z_]\w*)\}")
_EXPORTS = {
    "exact.c": "c",
    "exact.f90": "fortran",
    "exact.py": "python",
    "exact_ufl.py": "ufl",
    "exact.txt": "plain",
}
_UNMADE = Path(os.devnull)
"""Stands for the folder of a solve before there is one."""


@dataclass(frozen=True)
class Command(External):
    setting: CommandSetting

    def check(self, ranks: int) -> None:
        super().check(ranks)
        setting = self.setting
        for key, (program, *_) in self._commands(self._levels[0], _UNMADE).items():
            built = key == "command" and setting.solver.build is not None
            if not built and not shutil.which(self.folder / program if os.sep in program else program):
                raise InputError(
                    f"solver.{key}: cannot find the program {program!r}, or it is not executable"
                )
        for names, levels, what in (
            (("cells", "h"), setting.sizes, "mesh"),
            (("steps", "dt"), setting.steps, "time step"),
        ):
            if len(levels) > 1 and not any(map(self._uses, names)):
                raise InputError(
                    f"solver.command: no argument holds {{{names[0]}}} or {{{names[1]}}}, "
                    f"so every {what} would be the same"
                )

    @property
    def _levels(self) -> list[Level]:
        return [
            Level(size, steps=steps) for size in self.setting.sizes for steps in self.setting.steps or [0]
        ]

    @property
    def _takes_solution(self) -> bool:
        return self._uses("solution")

    def _uses(self, placeholder: str) -> bool:
        words = (*(self.setting.solver.build or ()), *self.setting.solver.command)
        return placeholder not in self.setting.parameters and any(
            placeholder in _PLACEHOLDER.findall(w) for w in words
        )

    def _commands(self, level: Level, folder: Path) -> dict[str, list[str]]:
        """The arguments of each command by its key, with each {name} replaced once. No shell sees them."""
        values: dict[str, Any] = {
            "python": sys.executable,
            "scratch": folder / "scratch",
            **self._resolution(level),
        }
        values |= {"h": 1 / level.size} if level.size else {}
        if self.setting.solution is not None:
            values |= {"solution": folder / "solution", "vtu": folder / "scratch" / "fields.vtu"}
        values |= self.setting.parameters

        def value(key: str, match: re.Match[str]) -> str:
            if match[1] not in values:
                hint = "; it needs a [solution]" * (match[1] in ("solution", "vtu"))
                raise InputError(f"solver.{key}: {match[0]} is none of {', '.join(values)}{hint}")
            return str(values[match[1]])

        return {
            key: [_PLACEHOLDER.sub(partial(value, key), word) for word in words]
            for key in ("build", "command")
            if (words := getattr(self.setting.solver, key))
        }

    def _named_files(self) -> Iterator[Path]:
        """The files that an argument may name: a path, a program that a launcher starts, or a module."""
        for words in (words for level in self._levels for words in self._commands(level, _UNMADE).values()):
            for before, word in zip(["", *words], words, strict=False):
                yield self.folder / word.partition("=")[2 if "=" in word else 0]
                if program := shutil.which(word):
                    yield Path(program)
                if before == "-m":
                    yield from find_module(word, self.folder)

    def _report(self, level: Level) -> Any:
        # A folder for each solve, so that none can be judged on what another one wrote.
        with tempfile.TemporaryDirectory(prefix="sosm-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            for part in ("scratch", "solution"):
                (folder / part).mkdir()
            exported = _exported(self._solution(level)) if self._uses("solution") else {}
            for file, text in exported.items():
                (folder / "solution" / file).write_text(text, encoding="utf-8")
            for key, arguments in self._commands(level, folder).items():
                start = perf_counter()
                output = _run(key, arguments)
            reported = {"seconds": perf_counter() - start} | read_output(output, self._gated)
            if self._uses("vtu") and (comparison := self._comparison(level)) and has_converged(reported):
                exact = comparison.solution
                fields = read_fields(
                    folder / "scratch" / "fields.vtu", comparison.shapes, exact.dimension, exact.axisymmetric
                )
                reported |= {name: vars(field) for name, field in fields.items()}
            return reported


@lru_cache(maxsize=4)
def _exported(solution: mms.ExactSolution) -> dict[str, str]:
    texts = {}
    for file, language in _EXPORTS.items():
        # Only one-line expressions can be too long.
        with contextlib.suppress(mms.InputError):
            texts[file] = mms.export(solution, language)
    return texts


def _run(key: str, arguments: list[str]) -> str:
    try:
        run = subprocess.run(arguments, capture_output=True, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise SolveFailedError(f"solver.{key}: cannot run {arguments[0]!r}: {error.strerror}") from error
    if run.returncode == -signal.SIGKILL:
        raise MemoryError(f"the {key} was killed, perhaps for lack of memory")
    if run.returncode:
        said = decode_text(run.stderr or run.stdout)[0].strip()[-1000:]
        raise SolveFailedError(f"the {key} ended with status {run.returncode}: {said}")
    return decode_text(run.stdout)[0]
