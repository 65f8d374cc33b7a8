"""Expand a study file into the settings that it sweeps."""

import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sosm
from verification._exceptions import InputError
from verification._study._chosen import with_chosen_fields
from verification._study._schema import ComposedFamily
from verification._study._settings import (
    KINDS,
    BuiltInSetting,
    CommandSetting,
    ExternalSetting,
    FunctionSetting,
    OutputsSetting,
    Setting,
    SolutionSetting,
)
from verification._toml import TomlTable, locate, read_toml, respell, validate

BUILT_IN = Path(__file__).parents[1] / "studies"
MAX_SETTINGS = 1000

_TABLES = ["solution", "mixture", "problem", "discretization", "mesh", "time", "solver", "norms", "gate"]


def _owners() -> dict[tuple[str, str], type[Setting]]:
    """For each table and key, the first type of setting that has it."""
    owners = {}
    for kind in reversed(KINDS):
        for table in _TABLES:
            for key in kind.schemas().get(table, TomlTable).model_fields:
                owners[table, key] = kind
    return owners


_OWNERS = _owners()
# How deeply a single value of a key is nested in lists. One level more sweeps it.
_DEPTHS = {
    **dict.fromkeys(("concentrations", "mole_fractions", "velocity", "molar_masses", "molar_volumes"), 1),
    **dict.fromkeys(("cells", "refinements", "command", "sources", "stability"), 1),
    **dict.fromkeys(("steps", "build", "remove_mean", "outputs", "periodic"), 1),
    **dict.fromkeys(("diffusivities", "interactions", "domain"), 2),
}
_INNER_TABLES = ("parameters", "fields", "unknowns", "definitions", "equations", "boundaries")
"""The tables inside [solution]. A list of numbers sweeps a parameter, and in the others it is a vector."""


@dataclass(frozen=True)
class Study:
    name: str
    folder: Path
    """Paths are relative to it, and another solver runs in it."""
    settings: tuple[Setting, ...]
    functions: Mapping[str, Callable[..., Any]]
    """Those that a dict gave as `solver.callable`, by the name that stands for each."""
    path: Path | None = None
    """Its file, unless it was given as a dict."""


def load_study(study: str | os.PathLike[str] | Mapping[str, Any], *, only_solution: bool = False) -> Study:
    """Read a built-in study, a file, or a dict shaped like one, and check each table by itself.

    With `only_solution`, the keys that concern a solver are left out, so the study need not name one.
    """
    functions: dict[str, Callable[..., Any]] = {}
    if isinstance(study, Mapping):
        path = Path("study").absolute()
        given = _as_in_a_file(study, functions)
    else:
        path = locate(study, BUILT_IN, "study") if isinstance(study, str) else Path(study).absolute()
        given = read_toml(path)
    document = respell(given, ["name", "families", "variant", "parameters", *_TABLES])
    name = document.pop("name", path.stem)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"name: should be text, but is {name!r}")
    families = _composed_families(document.pop("families", {}))
    variants = document.pop("variant", None) or [{}]
    if not isinstance(variants, list) or not all(isinstance(variant, dict) for variant in variants):
        raise InputError("variant: write each one under a heading [[variant]]")
    base = _flatten(document)
    settings: dict[str, Setting] = {}
    for variant in variants:
        given = respell(variant, ["name", "parameters", *_TABLES], "variant: ")
        label = given.pop("name", None)
        overrides = _flatten(given)
        for tables in _sweep(base | overrides, MAX_SETTINGS - len(settings)):
            if "solution" in document:
                tables.setdefault("solution", {})
            kind = SolutionSetting if only_solution else _kind(tables.get("solver", {}))
            own = _own_tables(kind, tables) | {"variant": label}
            setting = validate(kind, own).resolved(path.parent, families)
            settings[setting.model_dump_json()] = with_chosen_fields(setting)
    file = None if isinstance(study, Mapping) else path
    return Study(name.strip(), path.parent, tuple(settings.values()), functions, file)


def _as_in_a_file(value: Any, functions: dict[str, Callable[..., Any]]) -> Any:
    """Python's tuples, ranges, arrays, paths and functions as the values that a file would hold.

    A function is replaced by a name, under which it is added to `functions`.
    """
    if isinstance(value, Mapping):
        return {str(key): _as_in_a_file(item, functions) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_as_in_a_file(item, functions) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if callable(value):
        name = getattr(value, "__name__", "function")
        if name in functions:
            name += f" ({len(functions) + 1})"
        functions[name] = value
        return name
    return value.tolist() if hasattr(value, "tolist") else value


def _composed_families(tables: Any) -> dict[str, ComposedFamily]:
    if not isinstance(tables, dict):
        raise InputError("families: write each one under a heading [families.NAME]")
    families = {}
    for name, table in tables.items():
        if name.lower() in sosm.FAMILIES:
            raise InputError(f"families.{name}: this name is built in; choose another")
        family = validate(ComposedFamily, table, f"families.{name}")
        family = family.model_copy(update={"stress": family.stress.strip().lower()})
        try:
            sosm.Family(name=name, **family.model_dump())
        except sosm.InputError as error:
            raise InputError(f"families.{name}.{error}") from error
        families[name] = family
    return families


def _flatten(document: Mapping[str, Any]) -> dict[tuple[str, ...], Any]:
    """Each value by its path of keys, so that a variant can replace single ones."""
    values: dict[tuple[str, ...], Any] = {}
    for name, table in document.items():
        if not isinstance(table, dict):
            raise InputError(f"{name}: should be a table, under the heading [{name}]")
        known = [key for heading, key in _OWNERS if heading == name]
        keys = respell(table, known, f"{name}: ") if known else table
        for key, value in keys.items():
            if name == "solution" and key in _INNER_TABLES and isinstance(value, dict):
                values |= {(name, key, own): entry for own, entry in value.items()}
            else:
                values[name, key] = value
    return values


def _sweep(values: Mapping[tuple[str, ...], Any], room: int) -> Iterator[dict[str, Any]]:
    """The nested tables of each combination of the swept values. There may be `room` of them."""
    choices = {}
    for path, value in values.items():
        choices[path] = value if _is_swept(path, value) else [value]
        if not choices[path]:
            raise InputError(f"{'.'.join(path)}: the list is empty")
    count = math.prod(len(options) for options in choices.values())
    if count > room:
        swept = ", ".join(".".join(path) for path, options in choices.items() if len(options) > 1)
        raise InputError(
            f"{swept}: {count:,} combinations exceed the maximum of {MAX_SETTINGS:,} for a study"
        )
    for combination in itertools.product(*choices.values()):
        tables: dict[str, Any] = {}
        for (*parents, key), value in zip(choices, combination, strict=True):
            table = tables
            for parent in parents:
                table = table.setdefault(parent, {})
            table[key] = value
        yield tables


def _is_swept(path: tuple[str, ...], value: Any) -> bool:
    if path[:-1] == ("solution", "parameters"):
        # A list of lists is one matrix, so it takes a list of numbers or of matrices to sweep.
        return _depth(value) in (1, 3)
    if "parameters" in path[:-1] or path == ("mesh", "domain"):
        return isinstance(value, list)
    return len(path) == 2 and _depth(value) > _DEPTHS.get(path[1], 0)


def _depth(value: Any) -> int:
    """How deeply lists are nested, going by their first entries."""
    if not isinstance(value, list):
        return 0
    return 1 + _depth(value[0]) if value else 1


def _kind(solver: Mapping[str, Any]) -> type[Setting]:
    if "callable" in solver:
        return FunctionSetting
    if "command" in solver:
        return CommandSetting
    if "outputs" in solver:
        return OutputsSetting
    return BuiltInSetting


def _own_tables(kind: type[Setting], tables: Mapping[str, Any]) -> dict[str, Any]:
    """The tables without the keys of other kinds of solver. Such a key may only repeat its default."""
    own = {name: dict(table) for name, table in tables.items()}
    for (name, key), owner in _OWNERS.items():
        if key in own.get(name, ()) and key not in kind.schemas().get(name, TomlTable).model_fields:
            value = own[name].pop(key)
            given = validate(owner.schemas()[name], {key: value}, name)
            if given.model_dump(exclude_defaults=True) and kind is not SolutionSetting:
                raise InputError(f"{name}.{key}: {owner.needs}")
    if "parameters" in own and kind is BuiltInSetting:
        raise InputError(f"parameters: {ExternalSetting.needs}")
    return {name: table for name, table in own.items() if name in kind.model_fields}
