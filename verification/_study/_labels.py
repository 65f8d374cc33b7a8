"""Names for the settings of a study."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from verification._study._settings import LEVELS_AND_GATE, Setting

Labels = dict[str, str | int | float | bool]
_UNNAMED = ("family", "material", "coefficients", "mesh_kind", "mesh_domain", "method", "kind", "closure")
"""The labels whose values need no name in a title."""


def flat(setting: Setting, *, defaults: bool = True) -> dict[str, Any]:
    """The values that define the meshes' common problem, by dotted key."""
    omit = LEVELS_AND_GATE | {"chosen": True, "solver": {"time_limit", "sources", "reuse"}}
    tables = setting.model_dump(exclude=omit, exclude_none=True, exclude_defaults=not defaults)
    values = {f"{table}.{key}": value for table, keys in tables.items() for key, value in keys.items()}
    for key in [key for key, value in values.items() if isinstance(value, dict)]:
        named = values.pop(key)
        values |= {f"{key}.{name}": value for name, value in named.items()}
    return values | ({"mesh.file": Path(values["mesh.file"]).name} if "mesh.file" in values else {})


def label_settings(settings: Sequence[Setting], fixed: Sequence[Labels]) -> list[tuple[str, Labels]]:
    """For each setting, a distinct title, and its `fixed` labels with whatever the study varies.

    The title of a named variant says only what varies within it.
    """

    def varied(among: Sequence[Setting]) -> list[str]:
        keys = dict.fromkeys(key for each in among for key in flat(each) if not key.startswith("composed."))
        given = [flat(each, defaults=False) for each in among]
        return [key for key in keys if any(row.get(key) != given[0].get(key) for row in given)]

    def labels_of(row: dict[str, Any], keys: list[str]) -> Labels:
        return {_name(key): _scalar(row[key]) for key in keys if key in row}

    names = [setting.variant for setting in settings]
    within = {name: varied([each for each in settings if each.variant == name]) for name in set(names)}
    everywhere = varied(settings)
    labelled: dict[str, Labels] = {}
    for name, own, row in zip(names, fixed, map(flat, settings), strict=True):
        labels = own | labels_of(row, everywhere)
        shown = labels_of(row, within[name]) if name else labels
        title = ", ".join(filter(None, (name, *(_phrase(*item) for item in shown.items())))) or "your solver"
        labelled[title if title not in labelled else f"{title} ({len(labelled) + 1})"] = labels
    return list(labelled.items())


def _name(key: str) -> str:
    table, name = key.split(".", 1)
    return f"{table}_{name}" if table in ("mesh", "time") else name


def _scalar(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value


def _phrase(name: str, value: Any) -> str:
    if name in _UNNAMED:
        return str(value)
    return f"{'n' if name == 'species' else name} = {f'{value:g}' if isinstance(value, float) else value}"
