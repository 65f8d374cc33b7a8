"""Find the files in which a solver has left its fields, and read them."""

import glob
import os
import re
import zipfile
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from verification._solvers._interface import MisfitError, SolveFailedError
from verification._solvers._wanted import Wanted

_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")


class FieldFiles:
    """The files that a command writes to a pattern. Those that are there before it runs do not count."""

    def __init__(self, pattern: str, scratch: Path) -> None:
        self._pattern = pattern
        self._scratch = scratch
        self._before = _matches(pattern)

    def written(self) -> list[Path]:
        paths = [path for path, _ in _matches(self._pattern) - self._before]
        if paths:
            return paths
        scratch = glob.escape(str(self._scratch))
        newest = sorted(_matches(f"{scratch}/**"), key=itemgetter(1), reverse=True)[:5]
        names = ", ".join(str(path.relative_to(self._scratch)) for path, _ in newest)
        place = self._pattern.replace(scratch, "{scratch}")
        place = place.replace("{scratch}" + os.sep + "fields.vtu", "{vtu}")
        hint = f". The newest files in {{scratch}} are {names}; solver.fields says which to read"
        raise MisfitError(f"the command wrote nothing to {place}{hint if names else ''}")


def _matches(pattern: str) -> set[tuple[Path, int]]:
    """The files that match and are not empty, each with the time of its last change."""
    paths = map(Path, glob.glob(pattern, recursive=True))  # noqa: PTH207 (the pattern is absolute)
    return {(path, path.stat().st_mtime_ns) for path in paths if path.is_file() and path.stat().st_size}


def read_files(paths: Sequence[Path], wanted: Wanted, data: str) -> dict[str, Any]:
    """What a file or a series of files holds, as a function would hand it back."""
    paths = sorted(paths, key=_by_numbers)
    if paths[-1].suffix.lower() == ".npz":
        return _arrays(paths[-1])
    # Importing VTK takes half a second.
    from verification._solvers._output._series import read_series

    return read_series(paths, wanted, data)


def _by_numbers(path: Path) -> list[Any]:
    """A key by which 9 comes before 10, and 0.25 before 0.5."""
    return [float(part) if k % 2 else part for k, part in enumerate(_NUMBER.split(str(path)))]


def _arrays(path: Path) -> dict[str, Any]:
    """The arrays of a NumPy archive. Those named NAME_points and NAME_weights belong to that field alone."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            arrays: dict[str, Any] = dict(archive)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise SolveFailedError(f"cannot read {path.name}: {error}") from error
    for name in list(arrays):
        keys = [key for key in ("points", "weights") if f"{name}_{key}" in arrays]
        if keys:
            arrays[name] = {key: arrays.pop(f"{name}_{key}") for key in keys} | {"values": arrays[name]}
    return arrays
