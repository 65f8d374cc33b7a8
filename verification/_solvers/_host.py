"""The worker's end of a function that runs in another Python. `_guest.py` is the other end."""

import os
import pickle
import shutil
import subprocess
import sys
from collections import deque
from functools import lru_cache
from pathlib import Path
from threading import Thread
from typing import Any

from verification._exceptions import InputError
from verification._solvers import _guest
from verification._solvers._interface import MisfitError, SolveFailedError

MISTAKES_IN_CODE = (AttributeError, ImportError, NameError, SyntaxError, TypeError)
"""Exceptions that no other mesh would avoid."""
_OF_THIS_PYTHON = ("PYTHONHOME", "PYTHONPATH", "VIRTUAL_ENV", "PETSC_DIR", "PETSC_ARCH")
"""Variables that would make another environment load parts of ours."""
_LAST_LINES = 8
"""How many lines of output are quoted if the process ends."""
_SECONDS_TO_END = 5
_RECORDS = "site-packages/*.dist-info/RECORD"
_START = "import runpy, sys; del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
"""As a plain script, the guest would have our private modules on its path."""


def find_python(given: str, folder: Path) -> Path:
    """The interpreter that a study names, by its path, its environment's folder, or its name."""
    place = folder / os.path.expandvars(Path(given).expanduser())
    inside = [place / name for name in ("bin/python", "Scripts/python.exe", "python.exe")]
    for candidate in (place, *inside, Path(given)):
        found = shutil.which(str(candidate))
        if found:
            # A link is not resolved, since its place tells a virtual environment.
            return Path(found).absolute()
    raise InputError(f"solver.python: cannot find {given!r}, or it is not executable")


def environment_of(python: Path) -> dict[str, str]:
    """The variables with which its environment finds its own programs, such as compilers."""
    variables = {name: value for name, value in os.environ.items() if name not in _OF_THIS_PYTHON}
    variables["PATH"] = os.pathsep.join((str(python.parent), variables.get("PATH", "")))
    if (python.parent.parent / "conda-meta").is_dir():
        variables["CONDA_PREFIX"] = str(python.parent.parent)
    return variables


def installed_records(python: Path) -> list[Path]:
    """The files that change when a package is installed in its environment."""
    patterns = ("conda-meta/history", f"lib/python*/{_RECORDS}", f"Lib/{_RECORDS}")
    return [path for pattern in patterns for path in python.parent.parent.glob(pattern)]


class Host(_guest.Channel):
    """A process that has loaded the function. It ends when the worker does."""

    def __init__(self, python: Path, folder: Path, module: str, name: str) -> None:
        arguments = [str(python), "-c", _START, _guest.__file__, module, name]
        try:
            self._process = subprocess.Popen(
                arguments,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                cwd=folder,
                env=environment_of(python),
            )
        except OSError as error:
            raise MisfitError(f"solver.python: cannot run {python}: {error.strerror}") from error
        assert self._process.stdout and self._process.stdin
        super().__init__(self._process.stdout, self._process.stdin)
        self._objects: list[Any] = []
        self._last_lines: deque[str] = deque(maxlen=_LAST_LINES)
        self._listener = Thread(target=self._pass_on_output, daemon=True)
        self._listener.start()
        try:
            self.names_taken = set(self.call(None))
        except SolveFailedError as error:
            raise MisfitError(f"solver.python: {error}") from error

    def call(self, keywords: dict[str, Any] | None) -> Any:
        """What the function returns. Without keywords, the names of those that it takes."""
        self._objects.clear()
        try:
            self.send(keywords)
            while True:
                kind, *content = self.receive()
                if kind == "answer":
                    return content[0]
                if kind == "error":
                    raise _failure(*content)
                self._answer(kind, *content)
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise self._ended() from error

    def _pass_on_output(self) -> None:
        for raw in self._process.stderr or ():
            line = raw.decode(errors="replace").rstrip()
            print(line, file=sys.stderr, flush=True)
            self._last_lines.append(line)

    def _ended(self) -> SolveFailedError:
        host_of.cache_clear()
        try:
            status = self._process.wait(_SECONDS_TO_END)
        except subprocess.TimeoutExpired:
            self._process.kill()
            status = self._process.wait()
        self._listener.join(_SECONDS_TO_END)
        return SolveFailedError("\n".join([f"that Python ended with status {status}", *self._last_lines]))

    def _answer(self, kind: str, target: Any, *details: Any) -> None:
        try:
            value = getattr(target, details[0]) if kind == "get" else target(*details[0], **details[1])
        except Exception as error:
            self.send(type(error).__name__, str(error))
        else:
            self.send("", value)

    def _number_of(self, value: Any) -> int:
        self._objects.append(value)
        return len(self._objects) - 1

    def _object_at(self, number: int) -> Any:
        return self._objects[number]


host_of = lru_cache(maxsize=1)(Host)
"""A worker keeps its process, since a solver's library may take seconds to import."""


def _failure(kinds: list[str], message: str) -> Exception:
    if "MemoryError" in kinds:
        return MemoryError(message)
    is_misfit = any(kind.__name__ in kinds for kind in MISTAKES_IN_CODE)
    return MisfitError(message) if is_misfit else SolveFailedError(message)
