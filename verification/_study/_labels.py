"""Names for the settings of a study."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from verification._study._exact import exact_solution
from verification._study._schema import Setting

Labels = dict[str, str | int | float | bool]


def flat(setting: Setting, *, defaults: bool = True) -> dict[str, Any]:
    """The values that define the meshes' common problem, by dotted key."""
    omit: Any = {"gate": True, "mesh": {"cells", "refinements"}, "solver": {"time_limit", "sources"}}
    tables = setting.model_dump(exclude=omit, exclude_none=True, exclude_defaults=not defaults)
    values = {f"{table}.{key}": value for table, keys in tables.items() for key, value in keys.items()}
    return values | ({"mesh.file": Path(setting.mesh.file).name} if setting.mesh.file else {})


def label_settings(settings: Sequence[Setting]) -> list[tuple[str, Labels]]:
    """For each setting, a distinct title, and its family, species and whatever the study varies."""
    rows = [flat(setting) for setting in settings]
    keys = dict.fromkeys(key for row in rows for key in row if not key.startswith("composed."))
    varied = [key for key in keys if any(row.get(key) != rows[0].get(key) for row in rows)]
    labelled: dict[str, Labels] = {}
    for setting, row in zip(settings, rows, strict=True):
        labels: Labels = {}
        if not setting.solver.external:
            labels = {"family": setting.discretization.family, "species": exact_solution(setting).species}
        labels |= {_name(key): _scalar(row[key]) for key in varied if key in row}
        title = ", ".join(_phrase(name, value) for name, value in labels.items()) or "your solver"
        labelled[title if title not in labelled else f"{title} ({len(labelled) + 1})"] = labels
    return list(labelled.items())


def _name(key: str) -> str:
    table, name = key.split(".", 1)
    return f"mesh_{name}" if table == "mesh" else name


def _scalar(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value


def _phrase(name: str, value: Any) -> str:
    if name in ("family", "material", "coefficients", "mesh_kind", "mesh_domain", "method", "kind"):
        return str(value)
    return f"{'n' if name == 'species' else name} = {f'{value:g}' if isinstance(value, float) else value}"
