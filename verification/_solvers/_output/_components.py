"""Find a field among the arrays of a file, and give its components the shape that the study states."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from verification._arrays import Array
from verification._solvers._fields import ExactFields
from verification._solvers._interface import MisfitError
from verification._solvers._wanted import Wanted

SINGLE_PRECISION = 1e-6
_SYMMETRIC = [0, 3, 5, 3, 1, 4, 5, 4, 2]
"""The place of each entry of a tensor among VTK's xx, yy, zz, xy, yz and xz."""
_DIRECTIONS = (("x", "y", "z"), ("r", "z", "theta"))


def find_array(arrays: Mapping[str, Array], name: str, wanted: Wanted) -> Array | None:
    """A field's values with a column for each component, from one array or from one for each component."""
    if name in arrays:
        return arrays[name]
    shape = wanted.shapes[name]
    if not shape:
        return None
    scalars = {}
    for own_name, values in arrays.items():
        if own_name.startswith(name) and values.shape[1] == 1:
            scalars[own_name.removeprefix(name).removeprefix("_").lower()] = values
    numbers = ["_".join(map(str, index)) for index in np.ndindex(shape)]
    if all(number in scalars for number in numbers):
        return np.hstack([scalars[number] for number in numbers])
    for directions in _DIRECTIONS:
        joined = _by_direction(scalars, directions, len(shape), wanted.dimension)
        if joined is not None:
            return joined
    return None


def _by_direction(
    scalars: Mapping[str, Array], directions: tuple[str, ...], rank: int, dimension: int
) -> Array | None:
    """The components in 3D. Here yx may be left to xy, and one that points out of the mesh to zero."""
    columns: list[Array] = []
    for index in product(range(3), repeat=rank):
        parts = [directions[axis] for axis in index]
        column = scalars.get("".join(parts), scalars.get("".join(reversed(parts))))
        if column is None and max(index) < dimension:
            return None
        columns.append(np.zeros_like(columns[0]) if column is None else column)
    return np.hstack(columns)


def shaped(name: str, points: Array, flat: Array, wanted: Wanted, from_dolfinx: bool) -> Array:
    """The values in the field's own shape. A file does not say how it lays out a tensor's entries."""
    shape = wanted.shapes[name]
    full = _fitting(_as_vtk(flat, shape))
    packed = []
    if len(shape) == 2 and (from_dolfinx or not full):
        full += _fitting(_leading(flat, shape))
        packed = _fitting(_triangle(flat, shape))
    readings = [wanted.in_order(name, points, reading) for reading in full + packed]
    if not readings:
        raise MisfitError(
            f"{name!r} in the file has {flat.shape[1]} components, but needs {math.prod(shape)}, "
            "or zeros in the others"
        )
    if all(np.array_equal(reading, readings[0], equal_nan=True) for reading in readings):
        return readings[0]
    if isinstance(wanted, ExactFields):
        exact = wanted.exact(name, points)
        return min(readings, key=lambda reading: float(np.linalg.norm(reading - exact)))
    # A symmetric tensor does not come of a wrong layout by chance.
    for reading in readings[: len(full)]:
        if shape[0] == shape[1] and _is_negligible(reading - reading.swapaxes(1, 2), reading):
            return reading
    raise MisfitError(
        f"the entries of {name!r} fit several layouts of a tensor, since some are zero everywhere. "
        f"Write each as a scalar, named {name}_xx, {name}_xy and so on"
    )


def _fitting(reading: Array | None) -> list[Array]:
    return [] if reading is None else [reading]


def _as_vtk(flat: Array, shape: tuple[int, ...]) -> Array | None:
    """VTK's vectors have three components and its tensors six or nine, whatever the dimension."""
    if flat.shape[1] == math.prod(shape):
        return flat.reshape(-1, *shape)
    if flat.shape[1] == 6 and len(shape) == 2:
        flat = flat[:, _SYMMETRIC]
    if not shape or max(shape) > 3 or flat.shape[1] != 3 ** len(shape):
        return None
    padded = flat.reshape(-1, *(3,) * len(shape)).copy()
    own = (slice(None), *map(slice, shape))
    kept = padded[own].copy()
    padded[own] = 0
    return kept if _is_negligible(padded, kept) else None


def _leading(flat: Array, shape: tuple[int, ...]) -> Array | None:
    """DOLFINx writes a tensor's own entries first, and then zeros up to nine."""
    count = math.prod(shape)
    if flat.shape[1] != 9 or count > 9 or flat[:, count:].any():
        return None
    return flat[:, :count].reshape(-1, *shape)


def _triangle(flat: Array, shape: tuple[int, ...]) -> Array | None:
    """Of a tensor in a symmetric space, DOLFINx writes only the lower triangle, row by row."""
    rows, columns = np.tril_indices(shape[0])
    entries = _leading(flat, rows.shape)
    if entries is None or shape[0] != shape[1]:
        return None
    tensor = np.zeros((len(flat), *shape))
    tensor[:, rows, columns] = tensor[:, columns, rows] = entries
    return tensor


def _is_negligible(values: Array, beside: Array) -> bool:
    return not values.any() or np.abs(values).max() <= SINGLE_PRECISION * np.abs(beside).max()
