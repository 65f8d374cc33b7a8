"""The fields in a mesh file, at the places where it stores them."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from verification._arrays import Array
from verification._solvers._interface import MisfitError, SolveFailedError
from verification._solvers._output._cells import Cells, dimension_of, measure
from verification._solvers._wanted import Field, Wanted

_SINGLE_PRECISION = 1e-6
_SYMMETRIC = [0, 3, 5, 3, 1, 4, 5, 4, 2]
"""The place of each entry of a tensor among VTK's xx, yy, zz, xy, yz and xz."""
Measured = dict[bytes, list[Cells]]
"""The cells of each mesh that has been read, which the snapshots of a series often share."""


def read_fields(grids: list[Any], wanted: Wanted, data: str, measured: Measured) -> dict[str, Field]:
    """The arrays that have a field's name. Where cells and points both have one, `data` says which counts."""
    if not grids:
        raise SolveFailedError("the file has no cells")
    # Blocks of a lower dimension are boundaries.
    highest = max(map(dimension_of, grids))
    blocks = [_Block(grid, wanted, measured) for grid in _merged(grids) if dimension_of(grid) == highest]
    blocks = [block for block in blocks if block.cells]
    count, fields = sum(len(cells.ids) for block in blocks for cells in block.cells), {}
    for name, shape in wanted.shapes.items():
        parts = [found for block in blocks if (found := block.field(name, data))]
        if 0 < len(parts) < len(blocks):
            raise MisfitError(f"only {len(parts)} of the {len(blocks)} blocks of the file have {name!r}")
        if parts:
            points, weights, values = map(np.concatenate, zip(*parts, strict=True))
            values = _unpadded(name, values, shape)
            fields[name] = Field(points, weights, wanted.in_order(name, points, values), count)
    wanted.require(fields, [name for block in blocks for name in block.names()])
    return fields


def _merged(grids: list[Any]) -> list[Any]:
    """One grid for each distinct mesh, with the arrays of all its copies. XDMF has a copy for each field."""
    if len(grids) == 1:
        return grids
    meshes: dict[bytes, Any] = {}
    for grid in grids:
        first = meshes.setdefault(_identity(grid), grid)
        for kept, own in (
            (first.GetCellData(), grid.GetCellData()),
            (first.GetPointData(), grid.GetPointData()),
        ):
            for k in range(own.GetNumberOfArrays()):
                kept.AddArray(own.GetAbstractArray(k))
    return list(meshes.values())


def _identity(grid: Any) -> bytes:
    """A digest of the mesh. Two pieces of a small one can differ only in which cells are ghosts."""
    digest = hashlib.sha256()
    for array in grid.GetPoints().GetData(), grid.GetCells().GetConnectivityArray(), grid.GetCellGhostArray():
        if array is not None:
            digest.update(vtk_to_numpy(array).data)
    return digest.digest()


def bounds(grids: list[Any]) -> Array:
    """The least value of each coordinate, and then the greatest."""
    boxes = np.reshape([grid.GetBounds() for grid in grids], (-1, 3, 2))
    return np.array([boxes[..., 0].min(axis=0, initial=np.inf), boxes[..., 1].max(axis=0, initial=-np.inf)])


class _Block:
    """One grid in the solution's coordinates. A grid that is one cell thick counts as its cross-section."""

    def __init__(self, grid: Any, wanted: Wanted, measured: Measured) -> None:
        self._grid, d, own = grid, wanted.dimension, dimension_of(grid)
        if own < d:
            raise MisfitError(f"the file has no cells of dimension {d}")
        points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)
        low, sides = points.min(axis=0), np.ptp(points, axis=0)
        between = np.minimum(points - low, low + sides - points) > _SINGLE_PRECISION * sides
        if between[:, d:own].any() or (sides[own:] > _SINGLE_PRECISION * sides[:d].max()).any():
            raise MisfitError(
                f"the solution has dimension {d}, so the file's mesh must be flat or one cell thick "
                f"in {' and '.join('xyz'[d:])}"
            )
        self._points, thickness = points[:, :d], sides[d:own].prod()
        self.cells: list[Cells] = []
        mesh = _identity(grid)
        if mesh not in measured:
            measured[mesh] = list(measure(grid, points[:, :own]))
        for each in measured[mesh]:
            centroids = each.centroids[:, :d]
            sizes = each.sizes / thickness * _volume_factor(wanted.coordinates, centroids[:, 0])
            self.cells.append(replace(each, sizes=sizes, centroids=centroids))

    def names(self) -> Iterator[str]:
        for arrays in (self._grid.GetCellData(), self._grid.GetPointData()):
            yield from filter(None, map(arrays.GetArrayName, range(arrays.GetNumberOfArrays())))

    def field(self, name: str, data: str) -> tuple[Array, ...] | None:
        """The points, weights and values. A node's weight is its share of the cells around it."""
        on_cells, on_points = _array(self._grid.GetCellData(), name), _array(self._grid.GetPointData(), name)
        if on_cells is not None and (data == "cells" or on_points is None):
            parts = ((each.centroids, each.sizes, on_cells[each.ids]) for each in self.cells)
            return tuple(map(np.concatenate, zip(*parts, strict=True)))
        if on_points is None:
            return None
        shares = np.zeros(len(self._points))
        for each in self.cells:
            np.add.at(shares, each.nodes, each.sizes[:, None] / each.nodes.shape[1])
        return self._points[shares > 0], shares[shares > 0], on_points[shares > 0]


def _volume_factor(coordinates: str, r: Array) -> Array | float:
    return {"axisymmetric": 2 * np.pi * r, "spherical": 4 * np.pi * r**2}.get(coordinates, 1.0)


def _array(arrays: Any, name: str) -> Array | None:
    """The values, with a column for each component. VTK reads Exodus's u_x and u_y as one array, u_."""
    for found in map(arrays.GetArray, (name, f"{name}_")):
        if found is not None:
            return np.asarray(vtk_to_numpy(found), dtype=float).reshape(-1, found.GetNumberOfComponents())
    return None


def _unpadded(name: str, flat: Array, shape: tuple[int, ...]) -> Array:
    """VTK's vectors have three components and its tensors six or nine, whatever the dimension."""
    if (count := flat.shape[1]) == math.prod(shape):
        return flat.reshape(-1, *shape)
    flat = flat[:, _SYMMETRIC] if count == 6 and len(shape) == 2 else flat
    if shape and max(shape) <= 3 and flat.shape[1] == 3 ** len(shape):
        padded, own = flat.reshape(-1, *(3,) * len(shape)).copy(), (slice(None), *map(slice, shape))
        kept = padded[own].copy()
        padded[own] = 0
        if not padded.any() or np.abs(padded).max() <= _SINGLE_PRECISION * np.abs(kept).max():
            return kept
    raise MisfitError(
        f"{name!r} in the file has {count} components, but needs {math.prod(shape)}, or zeros in the others"
    )
