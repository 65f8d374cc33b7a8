"""The numbers that a user's solver reports. A gated or reserved one that cannot be read fails the solve."""

import math
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

import reports
from verification._solvers._interface import SolveFailedError

_MEASURES = ("h", "dofs", "iterations", "seconds")
_ROUND_OFF = 1e-8
"""An imaginary part up to this share of the real one is dropped, as a complex build leaves it on a norm."""


def read_output(text: str, gated: Collection[str]) -> dict[str, Any]:
    """The values in a command's output, by name."""
    try:
        return reports.read_values(text, gated, _MEASURES)
    except reports.TableError as error:
        raise SolveFailedError(f"the solver's output cannot be read: {error}") from None


def gated_and_reserved(reported: Mapping[str, Any], gated: Collection[str]) -> dict[str, Any]:
    """The values under gated and reserved names."""
    return {
        name: value
        for name, value in reported.items()
        if name in gated or str(name).lower() in (*_MEASURES, "converged")
    }


def has_converged(reported: Mapping[Any, Any]) -> bool:
    """Whether `converged` is absent, true, or a positive number such as PETSc's reason."""
    flags = (value for name, value in reported.items() if str(name).lower() == "converged")
    return all(_required("converged", flag) > 0 for flag in flags)


def real_numbers(reported: Mapping[Any, Any], gated: Collection[str]) -> dict[str, float]:
    """The values that are real numbers. Any other is left out, unless its name is gated or reserved."""
    numbers = {}
    for key, value in reported.items():
        name = str(key)
        if name in gated or (name in _MEASURES and value is not None):
            numbers[name] = _required(name, value)
        elif name.lower() != "converged":
            number = _real(name, value)
            if number is not None:
                numbers[name] = number
    for name in numbers.keys() & _MEASURES:
        if not 0 <= numbers[name] < math.inf or (name == "h" and not numbers[name]):
            raise SolveFailedError(f"the solver reported {name} = {numbers[name]}")
    return numbers


def _required(name: str, value: Any) -> float:
    number = _real(name, value)
    if number is None or (name != "converged" and isinstance(value, bool | np.bool_)):
        kind = "true or false" if name == "converged" else "a real number"
        raise SolveFailedError(f"the solver reported {name} = {reprlib.repr(value)}, which is not {kind}")
    return number


def _real(name: str, value: Any) -> float | None:
    try:
        if isinstance(value, str):
            key = name if name == "converged" else "value"
            return float(reports.read_values(f"{key} = {' '.join(value.split())}", [key])[key])
        number = complex(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError, OverflowError):
        return None
    return None if number.imag and not abs(number.imag) <= _ROUND_OFF * abs(number.real) else number.real
