"""A user's Python function as the solver."""

import os
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import sosm
from verification._exceptions import InputError, refusing, with_place
from verification._files import digest, file_digest
from verification._machine import FINGERPRINTED_PACKAGES
from verification._solvers._external import External
from verification._solvers._guest import load_function, names_taken
from verification._solvers._host import MISTAKES_IN_CODE, Host, host_of
from verification._solvers._interface import Dependencies, Level, MisfitError, Outcome
from verification._solvers._watching import find_module
from verification._study._exact import stated_equations
from verification._study._settings import FunctionSetting

_OUR_PACKAGES = ("mms", "reports", "sosm", "verification")

_kernel_environment = cache(sosm.kernel_environment)
"""It reads all of Firedrake's source, which once is enough for a process."""


@dataclass(frozen=True)
class Pickled:
    """A function that was given as an object, and the path on which its imports are found."""

    content: bytes
    path: tuple[str, ...]


def pickled(function: Callable[..., Any]) -> Pickled:
    import cloudpickle

    with refusing(
        TypeError, pickle.PicklingError, key="solver.callable cannot be sent to a worker process: "
    ):
        return Pickled(cloudpickle.dumps(function), tuple(str(Path(entry).absolute()) for entry in sys.path))


@dataclass(frozen=True)
class Function(External):
    setting: FunctionSetting
    given: Pickled | None = None

    @property
    def process(self) -> str:
        return f"function {self.setting.solver.callable} in {self.folder}"

    @property
    def _place(self) -> tuple[str, str]:
        module, _, name = self.setting.solver.callable.rpartition(":")
        return module, name

    @property
    def _takes_end(self) -> bool:
        return "end" in names_taken(self._load())

    def check(self, ranks: int) -> None:
        super().check(ranks)
        module, name = self._place
        if self.given is None and not (module and name.isidentifier()):
            raise InputError("solver.callable: write it as 'file.py:function' or 'package.module:function'")
        self._check_place()

    def _check_place(self) -> None:
        module, _ = self._place
        if self.given is None and module.partition(".")[0] in _OUR_PACKAGES and not module.endswith(".py"):
            raise InputError(
                f"solver.callable: {module!r} clashes with a package of sosm-verify; give its file's path"
            )
        if self.given is None and not any(path.exists() for path in self._named_files()):
            raise InputError(
                f"solver.callable: cannot find {module!r} in {self.folder} or among the installed packages"
            )

    def dependencies(self) -> Dependencies:
        found = super().dependencies()
        own = {"function": digest(self.given.content.hex())} if self.given else {}
        return replace(found, digests={**found.digests, **own})

    def solve(self, level: Level) -> Outcome:
        # The function may import Firedrake.
        os.environ.update(_kernel_environment())
        return super().solve(level)

    def loaded_files(self) -> dict[str, str]:
        return _loaded_modules()

    def _named_files(self) -> list[Path]:
        module, _ = self._place
        return [self.folder / module] if module.endswith(".py") else find_module(module, self.folder)

    def _report(self, level: Level) -> Any:
        try:
            function = self._load()
            return function(**self._arguments(level, names_taken(function)))
        except MISTAKES_IN_CODE as error:
            package = (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
            clash = (
                f"{error}. Where a function is called, {package!r} is a package of sosm-verify. "
                "If you have one of that name too, run your solver with solver.command"
            )
            raise MisfitError(clash if package in _OUR_PACKAGES else with_place(error)) from error

    def _arguments(self, level: Level, taken: set[str]) -> dict[str, Any]:
        """The keywords of a call. A function may take `steps` or `dt` alone, and may ask for `end`."""
        arguments: dict[str, Any] = dict(self._resolution(level))
        not_taken = {"steps", "dt"} - taken
        if len(not_taken) == 1 and "**" not in taken:
            arguments.pop(not_taken.pop(), None)
        if self.setting.time and "end" in taken:
            arguments["end"] = self._end(level)
        if self.setting.manufactured:
            arguments["solution"] = self._solution(level)
        elif self.setting.has_unknowns and "solution" in taken:
            arguments["solution"] = stated_equations(self.setting)
        return arguments | self.setting.parameters

    def _load(self) -> Any:
        if self.given is not None:
            sys.dont_write_bytecode = True
            sys.path[:] = self.given.path
            return pickle.loads(self.given.content)
        module, name = self._place
        function = load_function(self.folder, module, name)
        if function is None:
            raise MisfitError(f"solver.callable: {module} has no function {name!r}")
        return function


@dataclass(frozen=True)
class GuestFunction(Function):
    """A function that runs in the Python of `solver.python`."""

    @property
    def process(self) -> str:
        return f"{super().process} by {self.setting.solver.python}"

    @property
    def _host(self) -> Host:
        return host_of(self._python, self.folder, *self._place)

    @property
    def _takes_end(self) -> bool:
        return "end" in self._host.names_taken

    def _check_place(self) -> None:
        module, _ = self._place
        if self.given is not None:
            raise InputError("solver.python: give solver.callable as 'file.py:function', not as an object")
        if module.endswith(".py") and not (self.folder / module).is_file():
            raise InputError(f"solver.callable: cannot find {module!r} in {self.folder}")

    def solve(self, level: Level) -> Outcome:
        return External.solve(self, level)

    def loaded_files(self) -> dict[str, str]:
        return {}

    def _report(self, level: Level) -> Any:
        return self._host.call(self._arguments(level, self._host.names_taken))


def _loaded_modules() -> dict[str, str]:
    """The digest of each loaded module that neither a package's version nor our own source stands for."""
    installed = (str(Path(os.__file__).parent), *(path for path in sys.path if path.endswith("-packages")))
    digests = {}
    for name, module in list(sys.modules.items()):
        # Asking a lazy module for an attribute that it lacks could import something.
        path = getattr(module, "__dict__", {}).get("__file__")
        is_ours = name.partition(".")[0] in FINGERPRINTED_PACKAGES
        if isinstance(path, str) and not (is_ours or path.startswith(installed)):
            digests[path] = file_digest(Path(path))
    return digests
