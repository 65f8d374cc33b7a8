"""Compile each kernel once per user, and do not read the same headers for each.

Firedrake caches kernels on disk, but processes that start together would each generate the same ones.
A lock per kernel makes the others wait, and then read the cache.
"""

import hashlib
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock

from sosm._firedrake import MPI, PETSc
from sosm._runtime import cache_directory

_HEADERS = ("complex.h", "math.h", "petsc.h")
"""Those with which every kernel begins. Reading them is half the work of compiling a small one."""
_INCLUDE_PATH = "C_INCLUDE_PATH"

_petsctools = import_module("petsctools")
_compilation: Any = import_module("pyop2.compilation")
# PyOP2 would run the compiler to ask for its version each time that it loads a kernel, even a cached one.
_compilation._compiler = _compilation._compiler or _compilation.sniff_compiler(
    _petsctools.get_petscvariables()["CC"], MPI.COMM_SELF
)


@contextmanager
def compiling(signature: str, comm: Any) -> Iterator[None]:
    """Hold the lock of a kernel that has not been compiled yet. One rank holds it for all."""
    folder = Path(os.environ.get("PYOP2_CACHE_DIR") or cache_directory() / "kernels", "compiled")
    done = folder / _digest(signature)
    if comm.rank > 0 or done.exists():
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(done.with_suffix(".lock")):
        if not done.exists():
            with _including(_precompiled_headers(folder)):
                yield
            done.touch()
            return
    yield


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def _precompiled_headers(parent: Path) -> Path:
    """A folder with a file that GCC takes in place of the headers. It ignores one that does not suit it."""
    compiler = _compilation._compiler(_petsctools.get_petsc_dirs(prefix="-I", subdir="include"))
    command = [compiler.cc, *compiler.cflags, "-c", "-x", "c-header"]
    # GCC checks its own version and flags, but not whether the headers have changed.
    folder = parent / _digest(repr((command, PETSc.Sys.getVersion(), _petsctools.get_petscvariables())))
    source = folder / "source"
    draft = folder / "draft"
    finished = folder / f"{_HEADERS[0]}.gch"
    folder.mkdir(exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if not finished.exists():
            source.write_text("".join(f"#include <{header}>\n" for header in _HEADERS))
            compiled = subprocess.run([*command, source, "-o", draft], capture_output=True)
            if compiled.returncode == 0:
                draft.replace(finished)
    return folder


@contextmanager
def _including(folder: Path) -> Iterator[None]:
    """Let the C compiler look here for headers. A flag would change each kernel's key in the cache."""
    before = os.environ.get(_INCLUDE_PATH)
    os.environ[_INCLUDE_PATH] = f"{folder}{os.pathsep}{before}" if before else str(folder)
    try:
        yield
    finally:
        del os.environ[_INCLUDE_PATH]
        if before is not None:
            os.environ[_INCLUDE_PATH] = before
