"""The fields in a mesh file, at the places where it stores them."""

import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from verification._arrays import Array
from verification._solvers._interface import MisfitError, SolveFailedError
from verification._solvers._output._cells import Cells, dimension_of, measure
from verification._solvers._output._components import SINGLE_PRECISION, find_array, shaped
from verification._solvers._output._mending import JOINER, is_from_dolfinx
from verification._solvers._wanted import Field, Wanted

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
    from_dolfinx = any(map(is_from_dolfinx, grids))
    fields = {}
    for name in wanted.shapes:
        found = {block: block.field(name, data) for block in blocks}
        parts = {block: part for block, part in found.items() if part}
        if not parts:
            continue
        if not _covers(list(parts), [block for block in blocks if block not in parts]):
            raise MisfitError(f"only {len(parts)} of the {len(blocks)} blocks of the file have {name!r}")
        points, weights, flat = map(np.concatenate, zip(*parts.values(), strict=True))
        values = shaped(name, points, flat.astype(float), wanted, from_dolfinx)
        count = sum(len(cells.ids) for block in parts for cells in block.cells)
        fields[name] = Field(points, weights, values, count)
    wanted.require(fields, [name for block in blocks for name in (*block.on_cells, *block.on_points)])
    return fields


def has_fields(grids: list[Any], wanted: Wanted) -> bool:
    """Whether the grids hold any of the wanted fields, and not just a mesh."""
    for grid in grids:
        for table in (grid.GetCellData(), grid.GetPointData()):
            arrays = _arrays(table)
            if any(find_array(arrays, name, wanted) is not None for name in wanted.shapes):
                return True
    return False


def _covers(blocks: "list[_Block]", others: "list[_Block]") -> bool:
    """Whether the blocks have every cell of the others, which then are copies of the mesh."""
    if not others:
        return True
    from scipy.spatial import KDTree

    own = np.concatenate([block.landmarks for block in blocks])
    distances, _ = KDTree(own).query(np.concatenate([block.landmarks for block in others]))
    return bool(distances.max() <= 1e-12 * np.abs(own).max())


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
        self._grid = grid
        d = wanted.dimension
        own = dimension_of(grid)
        if own < d:
            raise MisfitError(f"the file has no cells of dimension {d}")
        points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)
        low = points.min(axis=0)
        sides = np.ptp(points, axis=0)
        between = np.minimum(points - low, low + sides - points) > SINGLE_PRECISION * sides
        if between[:, d:own].any() or (sides[own:] > SINGLE_PRECISION * sides[:d].max()).any():
            raise MisfitError(
                f"the solution has dimension {d}, so the file's mesh must be flat or one cell thick "
                f"in {' and '.join('xyz'[d:])}"
            )
        self._wanted = wanted
        self.on_cells = _arrays(grid.GetCellData())
        self.on_points = _arrays(grid.GetPointData())
        self._points = points[:, :d]
        thickness = sides[d:own].prod()
        self.cells: list[Cells] = []
        mesh = _identity(grid)
        if mesh not in measured:
            measured[mesh] = list(measure(grid, points[:, :own]))
        for cells in measured[mesh]:
            centroids = cells.centroids[:, :d]
            sizes = cells.sizes / thickness * _volume_factor(wanted.coordinates, centroids[:, 0])
            self.cells.append(replace(cells, sizes=sizes, centroids=centroids))

    @cached_property
    def landmarks(self) -> Array:
        """A point for each cell that does not depend on its degree: the mean of its first corners."""
        corners = dimension_of(self._grid) + 1
        return np.concatenate([self._points[cells.nodes[:, :corners]].mean(axis=1) for cells in self.cells])

    def field(self, name: str, data: str) -> tuple[Array, ...] | None:
        """The points, weights and values. A node's weight is its share of the cells around it."""
        on_cells = find_array(self.on_cells, name, self._wanted)
        on_points = find_array(self.on_points, name, self._wanted)
        if on_cells is not None and (data == "cells" or on_points is None):
            parts = ((cells.centroids, cells.sizes, on_cells[cells.ids]) for cells in self.cells)
            return tuple(map(np.concatenate, zip(*parts, strict=True)))
        if on_points is None:
            return None
        shares = np.zeros(len(self._points))
        for cells in self.cells:
            np.add.at(shares, cells.nodes, cells.sizes[:, None] / cells.nodes.shape[1])
        return self._points[shares > 0], shares[shares > 0], on_points[shares > 0]


def _volume_factor(coordinates: str, r: Array) -> Array | float:
    return {"axisymmetric": 2 * np.pi * r, "spherical": 4 * np.pi * r**2}.get(coordinates, 1.0)


def _arrays(table: Any) -> dict[str, Array]:
    """The numbers of a grid's cells or points by name, with a column for each component."""
    arrays = {}
    for array in map(table.GetArray, range(table.GetNumberOfArrays())):
        if array is None or not array.GetName() or array.IsA("vtkBitArray"):
            continue
        values = vtk_to_numpy(array).reshape(-1, array.GetNumberOfComponents())
        names = array.GetName().split(JOINER)
        if len(names) == 1:
            arrays[names[0]] = values
        else:
            arrays |= {name: values[:, k : k + 1] for k, name in enumerate(names)}
    return arrays
