"""Read the wanted times of a series of mesh files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from verification._solvers._interface import MisfitError
from verification._solvers._output._formats import read_grids, times_in
from verification._solvers._output._grids import Measured, bounds, has_fields, read_fields
from verification._solvers._wanted import Wanted


def read_series(paths: Sequence[Path], wanted: Wanted, data: str) -> dict[str, Any]:
    """The fields by name. If `times` are among them, each field is a list with an entry for each time."""
    files: dict[float, Path] = {}
    if wanted.history or wanted.end is not None:
        files = {time: path for path in paths for time in times_in(path)}
    # Some writers give a lone snapshot the time 0, whatever its own.
    if files.keys() <= {0}:
        return dict(read_fields(_last_grids(paths), wanted, data, {}))
    known = sorted(files)
    # DOLFINx lists the bare mesh under the time 0, though the fields may begin later.
    if wanted.history and known[0] == 0 and not has_fields(read_grids(files[0], 0), wanted):
        del known[0]
    times = [known[place] for place in wanted.chosen_times(np.array(known))]
    measured: Measured = {}
    snapshots = [read_fields(read_grids(files[time], time), wanted, data, measured) for time in times]
    if any(fields.keys() != snapshots[-1].keys() for fields in snapshots):
        times = times[-1:]
        snapshots = snapshots[-1:]
    series: dict[str, Any] = {"times": times}
    for name in snapshots[-1]:
        series[name] = [fields[name] for fields in snapshots]
    return series


def _last_grids(paths: Sequence[Path]) -> list[Any]:
    """The grids of the last file, unless the files are pieces of one mesh, and no series in time."""
    *earlier, last = paths
    grids = read_grids(last)
    if earlier:
        before = bounds(read_grids(earlier[-1]))
        own = bounds(grids)
        if (np.abs(before - own) > 0.1 * np.ptp(own, axis=0) + 1e-6 * np.abs(own).max()).any():
            raise MisfitError(
                f"the pattern matches {earlier[-1].name} and {last.name}, which cover different regions "
                "and so are no series in time. Name the one file that has the whole mesh, such as the .pvtu"
            )
    return grids
