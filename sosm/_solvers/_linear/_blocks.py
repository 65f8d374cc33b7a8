"""The linearized operator and its residual, assembled one pair of fields at a time.

Stress elements dominate code generation. Kept apart from the other fields, their kernels are the same
for every number of species, and their matrices are the same at every step. A subclass of the forms may break
that rule, or the operator's symmetry, so its residual is assembled whole.
"""

from collections.abc import Callable, Mapping
from typing import Any
from warnings import catch_warnings

import numpy as np
from ufl.classes import Zero

from sosm._discretization._forms import Forms
from sosm._discretization._kernels import assembler, cell_matrices
from sosm._discretization._spaces import Fields, Spaces, StateVector
from sosm._firedrake import Expr, PETSc
from sosm._model._mixture import Array

Bilinear = Callable[[Fields, Fields], Expr]
Blocks = Mapping[tuple[str, str], Array]
"""Cell matrices, by test field and trial field."""


def block(spaces: Spaces, integrand: Bilinear, row: str, column: str) -> Array | None:
    """The cell matrices between a test field and a trial field; None if the form does not couple them."""
    part = integrand(spaces.trial(column), spaces.test(row))
    return None if isinstance(part, Zero) else cell_matrices(part * spaces.cells.dx)


def multiply(matrices: Array, vectors: Array, *, transpose: bool = False) -> Array:
    """A matrix times a vector, on each cell."""
    if transpose:
        return (vectors[:, None, :] @ matrices)[:, 0]
    return (matrices @ vectors[..., None])[..., 0]


class CellUnknowns:
    """Moves one field between this rank's part of its vector, and a row of values for each cell."""

    def __init__(self, space: Any) -> None:
        nodes = space.cell_node_list[: space.mesh().cell_set.size]
        local = (nodes[..., None] * space.block_size + np.arange(space.block_size)).reshape(len(nodes), -1)
        self.indices = space.dof_dset.lgmap.indices[local]
        """Each cell's unknowns, in the field's global numbering."""
        self._vector = space.dof_dset.layout_vec.duplicate()
        self.size: int = self._vector.local_size
        self._cells = PETSc.Vec().createSeq(local.size, comm=PETSc.COMM_SELF)
        wanted = PETSc.IS().createGeneral(self.indices.ravel(), comm=PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self._vector, wanted, self._cells, None)

    def gather(self, vector: Array) -> Array:
        """A row of values for each cell."""
        self._vector.array_w[:] = vector
        self._scatter.scatter(self._vector, self._cells)
        return self._cells.array_r.reshape(self.indices.shape).copy()  # type: ignore[no-any-return]

    def sum(self, cells: Array) -> Array:
        """The vector in which each unknown has the sum of what its cells give it."""
        self._cells.array_w[:] = cells.ravel()
        self._vector.zeroEntries()
        self._scatter.scatter(self._cells, self._vector, addv=True, mode=True)
        return self._vector.array_r.copy()  # type: ignore[no-any-return]


def load_minus_operator(forms: Forms, x: Fields, name: str) -> Expr:
    """The residual's form for one test field."""
    spaces = forms.spaces
    test = spaces.test(name)
    parts = (
        (forms.l1_domain(test) + forms.l2(test) - forms.operator(x, test), spaces.cells.dx),
        (forms.l1_boundary(test), spaces.facets.ds),
    )
    return sum(integrand * measure for integrand, measure in parts if not isinstance(integrand, Zero))


def is_subclass(forms: Forms) -> bool:
    return type(forms) is not Forms


def assembled_fields(forms: Forms, state: StateVector) -> Fields:
    """The fields whose part of the residual is assembled. Stored matrices give that of the stress."""
    functions = dict(state.functions)
    if not is_subclass(forms):
        del functions["tau"]
    return forms.spaces.fields(functions)


class OperatorResidual:
    """ℓ − K x at the current coefficients."""

    def __init__(self, forms: Forms) -> None:
        self._forms = forms
        spaces = forms.spaces
        self.stress = self._stress_column()
        """The blocks that act on τ, by test field."""
        self.unknowns = {name: CellUnknowns(space) for name, space in spaces.of.items()}
        self.jumps = None
        """The stabilization's matrix, on p. It joins neighbouring cells, so it has no cell matrices."""
        jumps = forms.jumps(spaces.trial("p"), spaces.test("p"))
        if float(forms.stabilization) and not isinstance(jumps, Zero):
            self.jumps = assembler(jumps * spaces.dS)().petscmat
        self._state = StateVector(spaces)
        loads = {name: self._assembled_part(name) for name in spaces.of}
        self._assemblers = {name: assembler(form) for name, form in loads.items() if form != 0}
        self.slices = self._state.slices

    def __call__(self, x: Array) -> Array:
        self._state.write(x)
        residual = np.zeros_like(x)
        for name, assemble in self._assemblers.items():
            residual[self.slices[name]] = assemble().dat.data_ro.ravel()
        if not is_subclass(self._forms):
            self._subtract_stored(x, residual)
        return residual

    def stress_blocks(self) -> dict[str, Array]:
        """The blocks that act on τ at the current coefficients, by test field."""
        return self._stress_column() if is_subclass(self._forms) else self.stress

    def _stress_column(self) -> dict[str, Array]:
        forms = self._forms
        column = {name: block(forms.spaces, forms.operator, name, "tau") for name in forms.spaces.of}
        return {name: matrices for name, matrices in column.items() if matrices is not None}

    def _assembled_part(self, name: str) -> Expr:
        forms, spaces = self._forms, self._forms.spaces
        x = assembled_fields(forms, self._state)
        if not is_subclass(forms):
            return load_minus_operator(forms, spaces.fields({}) if name == "tau" else x, name)
        form = load_minus_operator(forms, x, name)
        # UFL warns of the jump of a test field that is zero.
        with catch_warnings(action="ignore", category=UserWarning):
            jumps = forms.jumps(x, spaces.test(name))
        if float(forms.stabilization) and not isinstance(jumps, Zero):
            form -= jumps * spaces.dS
        return form

    def _subtract_stored(self, x: Array, residual: Array) -> None:
        """Subtract the jumps, the column of τ, and its row, which is the column's transpose."""
        if self.jumps is not None:
            with self._state.functions["p"].dat.vec_ro as p:
                residual[self.slices["p"]] -= (self.jumps @ p).array_r
        tau = self.unknowns["tau"].gather(x[self.slices["tau"]])
        transposed = np.zeros_like(tau)
        for name, matrices in self.stress_blocks().items():
            residual[self.slices[name]] -= self.unknowns[name].sum(multiply(matrices, tau))
            if name != "tau":
                own = self.unknowns[name].gather(x[self.slices[name]])
                transposed += multiply(matrices, own, transpose=True)
        residual[self.slices["tau"]] -= self.unknowns["tau"].sum(transposed)
