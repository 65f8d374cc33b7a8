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
        mesh, stresses, d = spaces.mesh, spaces.of["tau"], spaces.dimension
        cells, self._width = tau.indices.shape
        own = np.array(list(stresses.finat_element.entity_dofs()[d - 1].values()))
        own = (own[..., None] * d + np.arange(d)).reshape(d + 1, -1)
        self._block, self._comm = own.shape[1], mesh.comm
        # Both cells of a facet must list its unknowns in the same order.
        order = tau.indices[:, own].argsort(axis=2)
        self._chosen = np.take_along_axis(own[None], order, axis=2).reshape(cells, -1)
        self.unknowns = CellUnknowns(fd.VectorFunctionSpace(mesh, "CR", 1, dim=self._block))
        first = sum(mesh.comm.allgather(cells)[: mesh.comm.rank]) + 1.0
        numbers = np.broadcast_to(first + np.arange(cells)[:, None], self._chosen.shape)
        neighbours = self.unknowns.gather(self.unknowns.sum(numbers)) - numbers
        self._signs = np.sign(numbers - neighbours) * (neighbours > 0)

        linear = fd.VectorFunctionSpace(mesh, "CG", 1)
        self.linear = CellUnknowns(linear)
        s, w = fd.TestFunction(stresses), fd.TrialFunction(linear)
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
        sizes, others = (self.unknowns.size, None), self._chosen.shape[1] // self._block - 1
        return PETSc.Mat().createBAIJ(
            (sizes, sizes),
            self._block,
            nnz=(2 * others + 1, 2 * others * (self._comm.size > 1)),
            comm=self._comm,
        )

    def add(self, matrix: Any, batch: slice, values: Array) -> None:
        """Add these cells' matrices, and the identity on the boundary."""
        values = values + (self._signs[batch] == 0)[:, None] * np.eye(values.shape[1])
        blocks = self.unknowns.indices[batch, :: self._block] // self._block
        matrix.setValuesBlockedRCV(blocks, blocks, values.reshape(len(values), -1), addv=True)
