"""Choose the fields that are "auto" once, to suit the study's meshes and orders, and print them."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import mms
from verification._study._exact import description_of, pde_solution
from verification._study._schema import EXPONENTIAL
from verification._study._settings import Setting

CHOSEN = 'These fields were chosen for "auto". To keep them, put them in [solution.fields]:'
_LEAST_WAVENUMBER = 2.5
"""In radians across the domain."""
_FINEST_ERROR = 1e-6
"""The least (wavenumber/cells)^order on the finest mesh. Errors are often a thousandth of that."""
_RADIANS_PER_CELL = 0.5
"""The most on the coarsest mesh."""


def with_chosen_fields(setting: Setting) -> Setting:
    """The setting with the formulas of its "auto" fields, which every solve and every report then shares."""
    table = setting.solution
    if table is None or table.kind != "pde" or not any(map(_may_be_auto, (table.fields or {}).values())):
        return setting
    formulas = _formulas(description_of(setting), _wavenumber(setting))
    chosen = {name: formulas[name] for name, given in (table.fields or {}).items() if formulas[name] != given}
    return setting.model_copy(update={"chosen": chosen or None})


def as_toml(chosen: Mapping[str, Any]) -> list[str]:
    """A line for each field, which can take the place of its line in [solution.fields]."""
    quoted = partial(json.dumps, ensure_ascii=False)
    return [f"{name if name.isascii() else quoted(name)} = {quoted(chosen[name])}" for name in chosen]


def _may_be_auto(given: Any) -> bool:
    return isinstance(given, dict) or (isinstance(given, str) and given.strip().lower() == "auto")


@lru_cache(maxsize=64)
def _formulas(description: str, wavenumber: float) -> dict[str, Any]:
    solution: mms.PdeSolution = pde_solution(description, wavenumber=wavenumber)
    return solution.formulas


def _wavenumber(setting: Setting) -> float:
    """Shorter waves, where a high order on fine meshes would otherwise end in round-off."""
    orders = [math.inf if order == EXPONENTIAL else float(order) for order in setting.gate.expect.values()]
    if not (orders and setting.mesh.sizes):
        return _LEAST_WAVENUMBER
    coarsest, finest = setting.mesh.sizes[0], setting.mesh.sizes[-1]
    wanted = min(finest * _FINEST_ERROR ** (1 / max(orders)), coarsest * _RADIANS_PER_CELL)
    return round(max(_LEAST_WAVENUMBER, wanted), 1)
