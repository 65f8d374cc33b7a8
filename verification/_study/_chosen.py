"""Choose the fields that are "auto" once, to suit the study's meshes and orders, and print them."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from verification._study._exact import description_of, pde_solution
from verification._study._schema import EXPONENTIAL
from verification._study._settings import Setting

CHOSEN = 'These fields were chosen for "auto". To keep them, put them in [solution.fields]:'
_LEAST_WAVENUMBER = 2.5
"""In radians across the domain."""
_FINEST_ERROR = 1e-6
"""The least (wavenumber/cells)^order on the finest mesh. Errors are often a thousandth of that."""
_RADIANS_PER_CELL = 0.5
"""The most by which a wave's phase may advance across one cell of the coarsest mesh."""


def with_chosen_fields(setting: Setting) -> Setting:
    """The setting with the formulas of its "auto" fields, which every solve and every report then shares."""
    table = setting.solution
    if table is None or table.kind != "pde" or not table.fields:
        return setting
    if not any(_may_be_auto(given) for given in table.fields.values()):
        return setting
    formulas = _formulas(description_of(setting), _wavenumber(setting))
    chosen = {name: formulas[name] for name, given in table.fields.items() if formulas[name] != given}
    return setting.model_copy(update={"chosen": chosen or None})


def as_toml(chosen: Mapping[str, Any]) -> list[str]:
    """A line for each field, which can take the place of its line in [solution.fields]."""
    lines = []
    for name, formula in chosen.items():
        key = name if name.isascii() else json.dumps(name, ensure_ascii=False)
        lines.append(f"{key} = {json.dumps(formula, ensure_ascii=False)}")
    return lines


def _may_be_auto(given: Any) -> bool:
    return isinstance(given, dict) or (isinstance(given, str) and given.strip().lower() == "auto")


@lru_cache(maxsize=64)
def _formulas(description: str, wavenumber: float) -> dict[str, Any]:
    return pde_solution(description, wavenumber=wavenumber).formulas


def _wavenumber(setting: Setting) -> float:
    """Shorter waves, where a high order on fine meshes would otherwise end in round-off."""
    orders = [math.inf if order == EXPONENTIAL else float(order) for order in setting.gate.expect.values()]
    if not (orders and setting.mesh.sizes):
        return _LEAST_WAVENUMBER
    above_round_off = setting.mesh.sizes[-1] * _FINEST_ERROR ** (1 / max(orders))
    still_resolved = setting.mesh.sizes[0] * _RADIANS_PER_CELL
    wanted = min(above_round_off, still_resolved)
    return round(max(_LEAST_WAVENUMBER, wanted), 1)
