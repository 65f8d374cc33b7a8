"""Names for the settings of a study."""

import json
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from verification._study._settings import LEVELS_AND_GATE, Setting

Labels = dict[str, str | int | float | bool]
_UNNAMED = ("family", "material", "coefficients", "mesh_kind", "mesh_domain", "method", "kind", "closure")
"""The labels whose values need no name in a title."""


def flat(setting: Setting, *, defaults: bool = True) -> dict[str, Any]:
    """The values that define the problem, whatever the level, by dotted key."""
    omit = LEVELS_AND_GATE | {"chosen": True, "solver": {"time_limit", "sources", "reuse"}}
    tables = setting.model_dump(exclude=omit, exclude_none=True, exclude_defaults=not defaults)
    values = {}
    of_inner_tables: dict[str, Any] = {}
    for heading, table in tables.items():
        for key, value in table.items():
            if isinstance(value, dict):
                of_inner_tables |= {f"{heading}.{key}.{name}": entry for name, entry in value.items()}
            else:
                values[f"{heading}.{key}"] = value
    if "mesh.file" in values:
        values["mesh.file"] = Path(values["mesh.file"]).name
    return values | of_inner_tables


def label_settings(settings: Sequence[Setting], fixed: Sequence[Labels]) -> list[tuple[str, Labels]]:
    """For each setting, a distinct title, and its `fixed` labels with whatever the study varies.

    The title of a named variant says only what varies within it.
    """
    variants: dict[str | None, list[Setting]] = {}
    for setting in settings:
        variants.setdefault(setting.variant, []).append(setting)
    varied_within = {name: _varied_keys(members) for name, members in variants.items()}
    varied = _varied_keys(settings)

    labelled: dict[str, Labels] = {}
    for setting, own in zip(settings, fixed, strict=True):
        labels = own | _labels(setting, varied)
        shown = _labels(setting, varied_within[setting.variant]) if setting.variant else labels
        phrases = [setting.variant, *(_phrase(name, value) for name, value in shown.items())]
        title = ", ".join(phrase for phrase in phrases if phrase) or "your solver"
        if title in labelled:
            title += f" ({len(labelled) + 1})"
        labelled[title] = labels
    return list(labelled.items())


def _varied_keys(settings: Sequence[Setting]) -> list[str]:
    """The dotted keys in which the settings differ. A composed family goes by its name alone."""
    keys = dict.fromkeys(chain.from_iterable(flat(setting) for setting in settings))
    given = [flat(setting, defaults=False) for setting in settings]
    varied = []
    for key in keys:
        differs = any(values.get(key) != given[0].get(key) for values in given)
        if differs and not key.startswith("composed."):
            varied.append(key)
    return varied


def _labels(setting: Setting, keys: list[str]) -> Labels:
    values = flat(setting)
    return {_name(key): _scalar(values[key]) for key in keys if key in values}


def _name(key: str) -> str:
    table, name = key.split(".", 1)
    return f"{table}_{name}" if table in ("mesh", "time") else name


def _scalar(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value


def _phrase(name: str, value: Any) -> str:
    if name in _UNNAMED:
        return str(value)
    symbol = "n" if name == "species" else name
    return f"{symbol} = {value:g}" if isinstance(value, float) else f"{symbol} = {value}"
