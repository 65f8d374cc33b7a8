"""Accepted error sizes, kept in a file beside the study."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic import FiniteFloat

from reports import write_atomically
from verification._exceptions import InputError
from verification._solvers._interface import Outcome
from verification._study._labels import flat
from verification._study._settings import Setting
from verification._sweep._plan import Sweep
from verification._sweep._store import Group, Manifest, Stored, read_stored

Errors = dict[int, dict[str, FiniteFloat]]
"""By mesh, then by quantity."""


class Baseline(Stored):
    format_version: int = 1
    settings: dict[str, Errors]

    def errors_of(self, setting: Setting, group: Group) -> Errors:
        return self.settings.get(_identity(setting, group), {})


def _identity(setting: Setting, group: Group) -> str:
    """The problem and its discretization. The solver is left out: the errors must not depend on it."""
    values = sorted(flat(setting, defaults=False).items())
    if group.time is not None:
        values.append(("cells", setting.sizes[-1]) if group.in_time else ("steps", setting.steps[-1]))
    return " ".join(f"{key}={json.dumps(value)}" for key, value in values if not key.startswith("solver."))


def read_baseline(path: Path) -> Baseline:
    if not path.exists():
        raise InputError(f"gate.baseline: {path} does not exist; create it with --update-baseline")
    return read_stored(path, Baseline)


def with_baselines(manifest: Manifest, sweeps: Sequence[Sweep]) -> Manifest:
    """The manifest, with the accepted errors of each sweep that names a baseline."""
    paths = {sweep.solver.setting.gate.baseline for sweep in sweeps}
    baselines = {path: read_baseline(Path(path)) for path in paths if path is not None}
    groups = []
    owners = (sweep for sweep in sweeps for _ in sweep.groups())
    for sweep, group in zip(owners, manifest.groups, strict=True):
        if baseline := baselines.get(sweep.solver.setting.gate.baseline or ""):
            errors = baseline.errors_of(sweep.solver.setting, group)
            known = {name for accepted in errors.values() for name in accepted}
            unknown = [name for name in sweep.expected.derived if name not in known]
            group = group.model_copy(update={"baseline": errors, "unknown_to_baseline": unknown})
        groups.append(group)
    return manifest.model_copy(update={"groups": groups})


def update_baselines(sweeps: Sequence[Sweep], outcomes: Mapping[str, Outcome]) -> list[Path]:
    """Accept these errors. Entries for other settings and meshes stay."""
    files: dict[Path, dict[str, Errors]] = {}
    for setting, group in ((sweep.solver.setting, group) for sweep in sweeps for group in sweep.groups()):
        if setting.gate.baseline is None:
            continue
        path = Path(setting.gate.baseline)
        if path not in files:
            files[path] = dict(read_baseline(path).settings) if path.exists() else {}
        errors = files[path].setdefault(_identity(setting, group), {})
        for size, key in group.solves.items():
            if found := outcomes.get(key):
                errors[size] = {name: error for name, error in found.errors.items() if math.isfinite(error)}
    for path, entries in files.items():
        write_atomically(path, Baseline(settings=entries).model_dump_json(indent=1) + "\n")
    return list(files)
