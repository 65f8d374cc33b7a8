"""The multiplier that joins a broken stress: one unknown for each of the stress's on an inner facet."""

from typing import Any

import numpy as np

from sosm._discretization._kernels import cell_matrices
from sosm._discretization._spaces import Spaces
from sosm._firedrake import PETSc, fd
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import CellUnknowns


class Facets:
    """The two cells of a facet give it opposite signs. On the boundary its sign is 0."""

    def __init__(self, spaces: Spaces, tau: CellUnknowns) -> None:
        mesh = spaces.mesh
        d = spaces.dimension
        stresses = spaces.of["tau"]
        self._comm = mesh.comm
        cells, self._width = tau.indices.shape
        # A cell's unknowns of the stress, with a row for each of its facets.
        nodes = np.array(list(stresses.finat_element.entity_dofs()[d - 1].values()))
        by_facet = (nodes[..., None] * d + np.arange(d)).reshape(d + 1, -1)
        self._block = by_facet.shape[1]
        # Both cells of a facet must list its unknowns in the same order.
        order = tau.indices[:, by_facet].argsort(axis=2)
        self._chosen = np.take_along_axis(by_facet[None], order, axis=2).reshape(cells, -1)
        self.unknowns = CellUnknowns(fd.VectorFunctionSpace(mesh, "CR", 1, dim=self._block))
        # Number the cells from 1. The sum on a facet, less a cell's number, is its neighbour's or else 0.
        first = sum(mesh.comm.allgather(cells)[: mesh.comm.rank]) + 1.0
        numbers = np.broadcast_to(first + np.arange(cells)[:, None], self._chosen.shape)
        neighbours = self.unknowns.gather(self.unknowns.sum(numbers)) - numbers
        self._signs = np.where(neighbours > 0, np.sign(numbers - neighbours), 0)

        linear = fd.VectorFunctionSpace(mesh, "CG", 1)
        self.linear = CellUnknowns(linear)
        s = fd.TestFunction(stresses)
        w = fd.TrialFunction(linear)
        moments = cell_matrices((fd.dot(fd.div(s), w) + fd.inner(s, fd.grad(w))) * spaces.cells.dx)
        # Facet k lies opposite vertex k.
        touches = np.kron(1 - np.eye(d + 1), np.ones((self._block, d)))
        self.traces = self.outward(moments) * touches
        """On each cell, the multiplier that stands for a linear velocity: ∫ s n · w."""

    def outward(self, stress: Array, batch: slice = slice(None)) -> Array:
        """Each cell's part of the jumps, from the stress's unknowns on axis 1."""
        chosen, signs = self._chosen[batch], self._signs[batch]
        return (stress[np.arange(len(chosen))[:, None], chosen].T * signs.T).T

    def inward(self, multiplier: Array) -> Array:
        """The transpose of `outward`."""
        loads = np.zeros((len(multiplier), self._width))
        np.put_along_axis(loads, self._chosen, self._signs * multiplier, axis=1)
        return loads

    def matrix(self) -> Any:
        """An empty matrix on the multiplier, with a dense block for each pair of facets of a cell."""
        sizes = (self.unknowns.size, None)
        # A facet meets the other facets of both its cells, which another rank may own.
        neighbours = 2 * (self._chosen.shape[1] // self._block - 1)
        remote = neighbours if self._comm.size > 1 else 0
        return PETSc.Mat().createBAIJ(
            (sizes, sizes), self._block, nnz=(neighbours + 1, remote), comm=self._comm
        )

    def add(self, matrix: Any, batch: slice, values: Array) -> None:
        """Add these cells' matrices, and the identity on the boundary."""
        values = values + (self._signs[batch] == 0)[:, None] * np.eye(values.shape[1])
        blocks = self.unknowns.indices[batch, :: self._block] // self._block
        matrix.setValuesBlockedRCV(blocks, blocks, values.reshape(len(values), -1), addv=True)
