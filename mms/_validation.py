"""Refusals, and the checks on plain numbers that raise them."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_SPECIES = 100

Array = NDArray[np.float64]
Vector = Sequence[float]
Matrix = Sequence[Sequence[float]]


class InputError(ValueError):
    """An argument was refused. The message names it as a study file spells it."""


class ExpressionError(ValueError):
    """An expression was refused. The caller adds which entry holds it."""


def number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{key} must be a number, not {reprlib.repr(value)}")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{key} is too large for double precision") from None
    if not math.isfinite(result):
        raise InputError(f"{key} must be finite, not {result}")
    return result


def positive(key: str, value: object) -> float:
    result = number(key, value)
    if result <= 0:
        raise InputError(f"{key} must be positive, not {result:g}")
    return result


def integer(key: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{key} must be a whole number from {low} to {high}, not {reprlib.repr(value)}")
    return int(value)


def read_seed(value: object) -> int:
    return integer("seed", value, -(2**63), 2**63 - 1)


def known_keys(key: str, table: Mapping[Any, Any], known: Sequence[str]) -> dict[str, Any]:
    """The table with its keys in lower case. It is refused if one of them is not known."""
    lowered = {str(name).strip().lower(): value for name, value in table.items()}
    for name in lowered:
        if name not in known:
            raise InputError(f"{key}: unknown key {name!r}; the keys are {', '.join(known)}")
    return lowered


def entries(key: str, values: object, species: int | None = None) -> list[Any]:
    """The items of a list; one per species, if their number is given."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str | bytes) or not isinstance(values, Sequence):
        raise InputError(f"{key} must be a list, not {reprlib.repr(values)}")
    if species is not None and len(values) != species:
        raise InputError(f"{key} needs {species} entries, one per species, but has {len(values)}")
    return list(values)


def positive_per_species(key: str, values: object) -> tuple[float, ...]:
    items = entries(key, values)
    if not 2 <= len(items) <= MAX_SPECIES:
        raise InputError(
            f"{key} needs one entry for each of 2 to {MAX_SPECIES} species, but has {len(items)}"
        )
    return tuple(positive(f"{key}[{i}]", item) for i, item in enumerate(items))


def pair_matrix(key: str, rows: object, species: int) -> tuple[tuple[float, ...], ...]:
    """A square matrix of numbers, with zeros in place of its diagonal."""
    matrix = []
    for i, row in enumerate(entries(key, rows, species)):
        items = entries(f"{key}[{i}]", row, species)
        numbers = [0.0 if i == j else number(f"{key}[{i}][{j}]", item) for j, item in enumerate(items)]
        matrix.append(tuple(numbers))
    return tuple(matrix)


def point_array(points: ArrayLike, dimension: int) -> NDArray[Any]:
    """Finite points of shape (m, dimension), in real or complex double precision."""
    try:
        array = np.asarray(points, dtype=complex if np.iscomplexobj(points) else float)
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be an array of numbers: {error}") from None
    if array.ndim != 2 or array.shape[1] != dimension:
        raise InputError(
            f"points must have shape (m, {dimension}) for a solution in {dimension}D, not {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError("points must be finite")
    return array


def real_points(points: ArrayLike, dimension: int) -> NDArray[np.float64]:
    """The points as a real array, which is refused if it is empty."""
    array = point_array(points, dimension)
    if not len(array) or np.iscomplexobj(array):
        raise InputError("points must hold at least one point, and only real ones")
    return array
