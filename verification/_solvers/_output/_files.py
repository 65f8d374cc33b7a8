"""Find the file in which a command has left its last fields, and read it."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from verification._solvers._fields import Comparison
from verification._solvers._interface import MisfitError, SolveFailedError

_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")


def read_last(paths: Sequence[Path], comparison: Comparison, data: str) -> dict[str, Any]:
    """What the last file of a series holds, by name."""
    *earlier, last = sorted(paths, key=_by_numbers)
    if last.suffix.lower() == ".npz":
        return _arrays(last)
    # Importing VTK takes half a second.
    from verification._solvers._output._grids import bounds, read_fields

    fields = read_fields(last, comparison, data)
    if earlier:
        before, own = bounds(earlier[-1]), bounds(last)
        if (np.abs(before - own) > 0.1 * np.ptp(own, axis=0) + 1e-6 * np.abs(own).max()).any():
            raise MisfitError(
                f"solver.fields matches {earlier[-1].name} and {last.name}, which cover different regions "
                "and so are no series in time. Name the one file that has the whole mesh, such as the .pvtu"
            )
    return dict(fields)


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
        if keys := [key for key in ("points", "weights") if f"{name}_{key}" in arrays]:
            arrays[name] = {key: arrays.pop(f"{name}_{key}") for key in keys} | {"values": arrays[name]}
    return arrays
