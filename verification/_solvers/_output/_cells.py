"""The sizes and centroids of a grid's cells. VTK's filters give neither exactly for a warped cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import (
    VTK_LINE,
    VTK_POLY_LINE,
    VTK_POLYGON,
    VTK_POLYHEDRON,
    vtkCellTypeUtilities,
    vtkDataSetAttributes as Attributes,
    vtkLine,
)

from verification._arrays import Array
from verification._solvers._interface import MisfitError, SolveFailedError

_MAPPED = {3, 5, *range(8, 15), *range(21, 35), *range(68, 74)}
"""VTK's numbers for the linear, quadratic and Lagrange cells, which are images of a reference cell."""
_GHOST = Attributes.DUPLICATECELL | Attributes.REFINEDCELL | Attributes.HIDDENCELL
_STEP = 1e-5
"""The step by which shape functions are differenced. VTK's own derivatives are wrong for some cells."""


@dataclass(frozen=True)
class Cells:
    """Cells of one kind, with a row for each."""

    ids: Any
    nodes: Any
    sizes: Array
    centroids: Array


def dimension_of(grid: Any) -> int:
    return max(vtkCellTypeUtilities.GetDimension(int(kind)) for kind in np.unique(_kinds(grid)))


def measure(grid: Any, points: Array) -> Iterator[Cells]:
    """The cells of the highest dimension, less ghosts. The points have that many coordinates."""
    kinds = _kinds(grid)
    ghosts = grid.GetCellData().GetArray(Attributes.GhostArrayName())
    counts = np.diff(vtk_to_numpy(grid.GetCells().GetOffsetsArray()))
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    if not np.isfinite(points).all() or not 0 <= nodes.min() <= nodes.max() < len(points):
        raise SolveFailedError("the file has points that are not finite, or cells with points that it lacks")
    real = True if ghosts is None else vtk_to_numpy(ghosts).astype(int) & _GHOST == 0
    # XDMF has no line but a polyline of two nodes.
    kinds = np.where((kinds == VTK_POLY_LINE) & (counts == 2), VTK_LINE, kinds)
    for kind in np.unique(kinds).tolist():
        if vtkCellTypeUtilities.GetDimension(kind) < points.shape[1]:
            continue
        if kind not in (*_MAPPED, VTK_POLYGON, VTK_POLYHEDRON):
            name = vtkCellTypeUtilities.GetClassNameFromTypeId(kind)
            raise MisfitError(f"the file has cells of the kind {name}, which cannot be measured")
        for count in np.unique(counts[(kinds == kind) & real]):
            ids = np.flatnonzero((kinds == kind) & (counts == count) & real)
            own = _entries(grid.GetCells(), ids)[1].reshape(-1, count)
            with np.errstate(all="ignore"):
                if kind == VTK_POLYHEDRON:
                    signed, centroids = _polyhedra(grid, points, ids, points[own].mean(axis=1))
                elif kind == VTK_POLYGON:
                    signed, centroids = _polygons(points[own])
                else:
                    cell = vtkLine() if kind == VTK_LINE else grid.GetCell(ids[0])
                    signed, centroids = _mapped(cell, points[own])
            sizes = np.abs(signed)
            if not (sizes > 1e-9 * np.ptp(points[own], axis=1).prod(axis=1)).all():
                raise SolveFailedError("the file has a cell of size zero; check the order of its nodes")
            yield Cells(ids, own, sizes, centroids)


def _kinds(grid: Any) -> Any:
    return vtk_to_numpy(grid.GetCellTypes())


def _mapped(cell: Any, nodes: Array) -> tuple[Array, Array]:
    """The sizes and centroids of cells of this kind. The nodes have the axes (cell, node, coordinate)."""

    def shapes(at: Array) -> Array:
        values = [0.0] * nodes.shape[1]
        cell.InterpolateFunctions(at.tolist(), values)
        return np.array(values)

    sizes = np.zeros(len(nodes))
    moments = np.zeros_like(nodes[:, 0])
    relative = nodes - nodes[:, :1]
    for at, weight in _gauss_rule(cell):
        steps = _STEP * np.eye(3)[: nodes.shape[2]]
        slopes = np.array([shapes(at + step) - shapes(at - step) for step in steps]) / (2 * _STEP)
        part = weight * np.linalg.det(slopes @ relative)
        sizes += part
        moments += part[:, None] * (shapes(at) @ relative)
    return sizes, nodes[:, 0] + moments / sizes[:, None]


def _gauss_rule(cell: Any) -> Iterator[tuple[Array, float]]:
    """The points and weights of a product rule, collapsed onto a triangle, a tetrahedron or a wedge."""
    # By its number of edges, a cell has 2 or 3 axes that span a simplex, or else is a box.
    simplex_axes = {3: 2, 6: 3, 9: 2}.get(cell.GetNumberOfEdges(), 1)
    line, weights = np.polynomial.legendre.leggauss(2 if cell.IsLinear() else 5)
    for index in product(range(len(line)), repeat=cell.GetCellDimension()):
        at = np.zeros(3)
        weight = 1.0
        for axis, k in enumerate(index):
            room = 1 - at.sum() if axis < simplex_axes else 1
            at[axis] = room * (line[k] + 1) / 2
            weight = weight * room * weights[k] / 2
        yield at, weight


def _polygons(nodes: Array) -> tuple[Array, Array]:
    """The sizes and centroids of polygons, convex or not, from the signed triangles of a fan."""
    spokes = nodes - nodes[:, :1]
    pairs = np.stack([spokes[:, :-1], spokes[:, 1:]], axis=2)
    areas = np.linalg.det(pairs) / 2
    sizes = areas.sum(axis=1)
    return sizes, nodes[:, 0] + np.einsum("ct,cted->cd", areas, pairs) / (3 * sizes[:, None])


def _polyhedra(grid: Any, points: Array, ids: Any, apexes: Array) -> tuple[Array, Array]:
    """The sizes and centroids of polyhedra. VTK gives only the mean of the nodes, which is not the centroid.

    Each edge of a face makes a tetrahedron with the face's middle and the cell's apex, a point near the cell.
    """
    cell_of_face, faces = _entries(grid.GetPolyhedronFaceLocations(), ids)
    face, start = _entries(grid.GetPolyhedronFaces(), faces)
    cell = cell_of_face[face]
    counts = np.bincount(face)
    end = np.roll(start, -1)
    end[counts.cumsum() - 1] = start[counts.cumsum() - counts]
    middles = _sums(face, points[start]) / counts[:, None]
    spokes = np.stack([middles[face], points[start], points[end]], axis=1) - apexes[cell, None]
    volumes = np.linalg.det(spokes) / 6
    # Faces that all point one way pass each edge once in each direction. Others must be seen from the apex.
    if len(np.unique(np.column_stack([cell, start, end]), axis=0)) < len(cell):
        volumes *= np.sign(np.bincount(face, volumes))[face]
    sizes = np.bincount(cell, volumes).astype(float)
    return sizes, apexes + _sums(cell, volumes[:, None] * spokes.sum(axis=1) / 4) / sizes[:, None]


def _entries(lists: Any, chosen: Any) -> tuple[Any, Any]:
    """The chosen lists of a `vtkCellArray`, joined end to end.

    The first result says which of the chosen lists each entry belongs to, and the second holds the entries.
    """
    offsets = vtk_to_numpy(lists.GetOffsetsArray()).astype(int)
    counts = np.diff(offsets)[chosen]
    owners = np.repeat(np.arange(len(chosen)), counts)
    places = np.arange(len(owners)) + (offsets[chosen] - counts.cumsum() + counts)[owners]
    return owners, vtk_to_numpy(lists.GetConnectivityArray())[places].astype(int)


def _sums(groups: Any, rows: Array) -> Array:
    return np.column_stack([np.bincount(groups, column) for column in rows.T])
