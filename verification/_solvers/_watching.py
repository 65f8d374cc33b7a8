"""A digest of the files that another solver is likely to depend on."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from verification._exceptions import InputError
from verification._files import digest, file_digest

_SOURCE_SUFFIXES = {
    *(".py", ".pyx", ".c", ".cc", ".cpp", ".cxx", ".cu", ".h", ".hh", ".hpp", ".so"),
    *(".f", ".for", ".f90", ".f95", ".f03", ".f08", ".jl", ".m", ".r", ".rs", ".go", ".sh"),
    *(".ufl", ".edp", ".geo", ".i", ".prm", ".nml", ".ini", ".cfg", ".yaml", ".yml"),
}
_MAX_FILES = 20_000


class TooManyFilesError(InputError):
    """A folder is too large to watch."""


def find_module(name: str, folder: Path) -> list[Path]:
    """The file or the folders of a module's top package, without importing it."""
    top = name.partition(".")[0]
    specs = (
        finder.find_spec(top, [str(folder), *sys.path]) for finder in sys.meta_path if top.isidentifier()
    )
    spec = next(filter(None, specs), None)
    return [Path(path) for path in spec.submodule_search_locations or [spec.origin or ""]] if spec else []


def watch(folder: Path, named: Iterable[Path], sources: Iterable[str]) -> str:
    """A digest of the named files, the code beside them and in the folder, `sources`, and all packages."""
    # Unlike `Path.is_file`, this takes an argument that is too long for a path.
    named, is_file = set(named), os.path.isfile
    files = set(filter(is_file, named))
    scripts = {path.resolve() for path in files if path.suffix.lower() in _SOURCE_SUFFIXES}
    packages = {path for path in named if is_file(path / "__init__.py") or is_file(path / "__main__.py")}
    for top in {
        folder,
        *packages,
        *(path.parent for path in scripts if not path.parent.name.endswith("-packages")),
    }:
        files.update(path for path in walk(top) if path.suffix.lower() in _SOURCE_SUFFIXES)
    for pattern in sources:
        anchor = Path(pattern).anchor
        matches = (
            list(Path(anchor or folder).glob(pattern.removeprefix(anchor)))
            if pattern.strip("./")
            else [folder]
        )
        if not matches:
            raise InputError(f"solver.sources: {pattern!r} matches no file in {folder}")
        files.update(path for match in matches for path in (walk(match) if match.is_dir() else [match]))
    # A record lists the digest of every file of a package, so it tells two builds of one version apart.
    records = {
        path
        for entry in sys.path
        if entry.endswith("-packages")
        for path in Path(entry).glob("*.dist-info/RECORD")
    }
    installed = sorted((path.parent.name, file_digest(path)) for path in records)
    return digest([sorted((os.path.relpath(path, folder), file_digest(path)) for path in files), installed])


def walk(top: Path) -> list[Path]:
    """The files below a folder and its links, but for hidden folders, environments, caches and results."""
    found: list[Path] = []
    seen: set[Path] = set()
    for parent, folders, names in os.walk(top, followlinks=True):
        real = Path(parent).resolve()
        if real in seen or (seen and ("pyvenv.cfg" in names or "manifest.json" in names)):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(
            name for name in folders if name[0] != "." and name not in ("__pycache__", "node_modules")
        )
        found += (Path(parent, name) for name in names)
        if len(found) > _MAX_FILES:
            raise TooManyFilesError(
                f"solver: {top} holds more than {_MAX_FILES:,} files, too many to watch for changes; "
                "keep the study and its script in a folder of their own"
            )
    return found
