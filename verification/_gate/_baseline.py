"""Accepted error sizes, kept in a file beside the study."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import FiniteFloat

from reports import write_atomically
from verification._exceptions import InputError
from verification._solvers._interface import Outcome
from verification._study._labels import flat
from verification._study._settings import Setting
from verification._sweep._plan import Sweep
from verification._sweep._record import Errors, Refinement
from verification._sweep._store import Manifest, Stored, read_stored


class Baseline(Stored):
    format_version: int = 1
    settings: dict[str, dict[int, dict[str, FiniteFloat]]]


def _identity(setting: Setting, refinement: Refinement) -> str:
    """The problem and its discretization. The solver is left out: the errors must not depend on it."""
    values = sorted(flat(setting, defaults=False).items())
    if setting.steps:
        values.append(("cells", setting.sizes[-1]) if refinement.in_time else ("steps", setting.steps[-1]))
    return " ".join(f"{key}={json.dumps(value)}" for key, value in values if not key.startswith("solver."))


def read_baseline(path: Path) -> Baseline:
    if not path.exists():
        raise InputError(f"gate.baseline: {path} does not exist; create it with --update-baseline")
    return read_stored(path, Baseline)


def with_baselines(manifest: Manifest, sweeps: Sequence[Sweep]) -> Manifest:
    """The manifest, with the accepted errors of each sweep that names a baseline."""
    records = manifest.with_results({})
    for index, sweep in enumerate(sweeps):
        setting = sweep.solver.setting
        record = records[index]
        if setting.gate.baseline is not None:
            known = read_baseline(Path(setting.gate.baseline)).settings
            accepted = {}
            for refinement in record.refinements:
                accepted[refinement.refined] = known.get(_identity(setting, refinement), {})
            records[index] = replace(record, baselines=accepted)
    return manifest.model_copy(update={"records": records})


def update_baselines(sweeps: Sequence[Sweep], outcomes: Mapping[str, Outcome]) -> list[Path]:
    """Accept these errors. Entries for other settings and meshes stay."""
    files: dict[Path, dict[str, Errors]] = {}
    for sweep in sweeps:
        setting = sweep.solver.setting
        if setting.gate.baseline is None:
            continue
        path = Path(setting.gate.baseline)
        if path not in files:
            files[path] = dict(read_baseline(path).settings) if path.exists() else {}
        for refinement in sweep.record.with_results(outcomes).refinements:
            errors = files[path].setdefault(_identity(setting, refinement), {})
            for size, found in refinement.solves.items():
                errors[size] = {name: error for name, error in found.errors.items() if math.isfinite(error)}
    for path, entries in files.items():
        write_atomically(path, Baseline(settings=entries).model_dump_json(indent=1) + "\n")
    return list(files)
