"""Everything outside the study that a result depends on. If any of it changes, the result is not reused."""

import os
import platform
import shutil
from importlib import metadata
from pathlib import Path
from typing import Any

from verification._exceptions import InputError
from verification._files import digest, file_digest
from verification._study._schema import Solver

_ROOT = Path(__file__).parents[2]
_NO_PART_IN_A_STUDY = ("cli", "_setup", "_cases")
_LIBRARIES = (
    *("firedrake", "firedrake-fiat", "fenics-ufl", "petsc", "petsc4py", "mpi4py", "loopy"),
    *("numpy", "scipy", "sympy", "gmsh", "meshio"),
)
_SOURCE_SUFFIXES = {
    *(".py", ".pyx", ".c", ".cc", ".cpp", ".cxx", ".cu", ".h", ".hh", ".hpp", ".so"),
    *(".f", ".for", ".f90", ".f95", ".f03", ".f08", ".jl", ".m", ".r", ".rs", ".go", ".sh"),
    *(".ufl", ".edp", ".geo", ".i", ".prm", ".nml", ".ini", ".cfg", ".yaml", ".yml"),
}
_MAX_FILES = 20_000


def own_fingerprint() -> dict[str, str]:
    """A digest of the solver's, the generator's and the harness's source, and the libraries' versions."""
    files = {
        path.relative_to(_ROOT).as_posix(): file_digest(path)
        for package in ("sosm", "mms", "verification")
        for path in (_ROOT / package).rglob("*.py")
        if path.relative_to(_ROOT).parts[1] not in _NO_PART_IN_A_STUDY
    }
    versions = {name: _version(name) for name in ("sosm-verify", *_LIBRARIES)}
    return {"source": digest(files), "python": platform.python_version(), **versions}


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "absent"


def external_fingerprint(solver: Solver, folder: Path) -> str:
    """A digest of another solver: its program, the files that it names, the source code beside them and
    beside the study, the files in `sources`, and the versions of all installed Python packages."""
    named = [folder / word.partition("=")[2 if "=" in word else 0] for word in solver.command or ()]
    if solver.callable is not None:
        named.append(folder / solver.callable.rpartition(":")[0])
    files = {path for path in named if os.path.isfile(path)}  # noqa: PTH113 (an argument may be too long for a path)
    folders = {folder, *(path.parent for path in files if path.suffix.lower() in _SOURCE_SUFFIXES)}
    if solver.command and (program := shutil.which(solver.command[0])):
        files.add(Path(program))
    for pattern in solver.sources:
        anchor = Path(pattern).anchor
        matches = (
            list(Path(anchor or folder).glob(pattern.removeprefix(anchor)))
            if pattern.strip("./")
            else [folder]
        )
        if not matches:
            raise InputError(f"solver.sources: {pattern!r} matches no file in {folder}")
        files.update(path for match in matches for path in (_walk(match) if match.is_dir() else [match]))
    for top in folders:
        files.update(path for path in _walk(top) if path.suffix.lower() in _SOURCE_SUFFIXES)
    packages: Any = sorted({(d.name or "", d.version or "") for d in metadata.distributions()})
    return digest([sorted((os.path.relpath(path, folder), file_digest(path)) for path in files), packages])


def _walk(top: Path) -> list[Path]:
    """The files below a folder, without hidden folders, environments, caches and our own results."""
    found: list[Path] = []
    for parent, folders, names in os.walk(top):
        if parent != str(top) and ("pyvenv.cfg" in names or "manifest.json" in names):
            folders.clear()
            continue
        folders[:] = [
            name for name in folders if name[0] != "." and name not in ("__pycache__", "node_modules")
        ]
        found += (Path(parent, name) for name in names)
        if len(found) > _MAX_FILES:
            raise InputError(
                f"solver: {top} holds more than {_MAX_FILES:,} files, too many to watch for changes; "
                "keep the study and its script in a folder of their own"
            )
    return found
