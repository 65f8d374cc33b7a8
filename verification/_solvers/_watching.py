"""A digest of the files that another solver is likely to depend on."""

import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from verification._exceptions import InputError
from verification._files import digest, file_digest

_SOURCE_SUFFIXES = {
    *(".py", ".pyx", ".c", ".cc", ".cpp", ".cxx", ".cu", ".h", ".hh", ".hpp"),
    *(".so", ".dylib", ".dll", ".pyd", ".bat", ".cmd", ".ps1"),
    *(".f", ".for", ".f90", ".f95", ".f03", ".f08", ".jl", ".m", ".r", ".rs", ".go", ".sh"),
    *(".ufl", ".edp", ".geo", ".i", ".prm", ".nml", ".ini", ".cfg", ".yaml", ".yml"),
}
_MAX_FILES = 20_000
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.tmp")
"""The name of a file while `reports.write_atomically` writes it, perhaps for another run."""


class TooManyFilesError(InputError):
    """A folder is too large to watch."""


def find_module(name: str, folder: Path) -> list[Path]:
    """The file or the folders of a module's top package, without importing it."""
    top = name.partition(".")[0]
    if not top.isidentifier():
        return []
    for finder in sys.meta_path:
        spec = finder.find_spec(top, [str(folder), *sys.path])
        if spec:
            return [Path(path) for path in spec.submodule_search_locations or [spec.origin or ""]]
    return []


def watch(folder: Path, named: Iterable[Path], sources: Iterable[str]) -> str:
    """A digest of the named files, the code beside them and in the folder, `sources`, and all packages."""
    files = _with_code_nearby(set(named), folder)
    for pattern in sources:
        files.update(_matching(pattern, folder))
    digests = sorted((_name_from(folder, path), file_digest(path)) for path in files)
    return digest([digests, _installed_packages()])


def _with_code_nearby(named: set[Path], folder: Path) -> set[Path]:
    """The named files, and the source code in the folder, in a named package or beside a named script."""
    # Unlike `Path.is_file`, this takes an argument that is too long for a path.
    is_file = os.path.isfile
    files = set(filter(is_file, named))
    tops = {folder}
    for path in named:
        if is_file(path / "__init__.py") or is_file(path / "__main__.py"):
            tops.add(path)
    for script in filter(_is_source, files):
        parent = script.resolve().parent
        if not parent.name.endswith("-packages"):
            tops.add(parent)
    for top in tops:
        files.update(filter(_is_source, walk(top)))
    return files


def _is_source(path: Path) -> bool:
    return path.suffix.lower() in _SOURCE_SUFFIXES


def _matching(pattern: str, folder: Path) -> list[Path]:
    """The files that an entry of `solver.sources` names. A folder stands for all the files below it."""
    if not pattern.strip("./"):
        return walk(folder)
    anchor = Path(pattern).anchor
    # On Windows the anchor has a backslash, whichever slash the pattern has.
    matches = list(Path(anchor or folder).glob(pattern[len(anchor) :]))
    if not matches:
        raise InputError(f"solver.sources: {pattern!r} matches no file in {folder}")
    files = []
    for match in matches:
        files += walk(match) if match.is_dir() else [match]
    return files


def _name_from(folder: Path, path: Path) -> str:
    try:
        return os.path.relpath(path, folder)
    except ValueError:
        # On Windows, no relative path leads to another drive.
        return str(path)


def _installed_packages() -> list[tuple[str, str]]:
    """Each package with a digest of its record, which tells even two builds of one version apart."""
    records: set[Path] = set()
    for entry in sys.path:
        if entry.endswith("-packages"):
            records.update(Path(entry).glob("*.dist-info/RECORD"))
    return sorted((path.parent.name, file_digest(path)) for path in records)


def walk(top: Path) -> list[Path]:
    """The files below a folder and its links, but for hidden folders, environments, caches and results."""
    found: list[Path] = []
    seen: set[Path] = set()
    for parent, folders, names in os.walk(top, followlinks=True):
        real = Path(parent).resolve()
        is_environment_or_results = (
            "pyvenv.cfg" in names or "conda-meta" in folders or "manifest.json" in names
        )
        if real in seen or (is_environment_or_results and parent != str(top)):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(
            name for name in folders if name[0] != "." and name not in ("__pycache__", "node_modules")
        )
        found += (Path(parent, name) for name in names if not _DRAFT.fullmatch(name))
        if len(found) > _MAX_FILES:
            raise TooManyFilesError(
                f"solver: {top} holds more than {_MAX_FILES:,} files, too many to watch for changes; "
                "keep the study and its script in a folder of their own"
            )
    return found
