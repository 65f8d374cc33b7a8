"""What the Jacobian has beyond the operator: the derivative of the forms through their coefficients.

UFL differentiates the forms by each coefficient's nodal values. The chain rule, cell by cell, then takes
those columns to the unknowns of μ and p. So a subclass of the forms gets its own Jacobian.
"""

import numpy as np
from ufl.algorithms import expand_derivatives

from sosm._discretization._forms import Forms
from sosm._discretization._kernels import basis_at_nodes, cell_matrices
from sosm._discretization._spaces import StateVector
from sosm._firedrake import Expr, fd
from sosm._model._mixture import Array
from sosm._solvers._linear._blocks import Blocks, assembled_fields, load_minus_operator


class Jacobian:
    """The blocks that Newton's method adds to the operator."""

    def __init__(self, forms: Forms, state: StateVector) -> None:
        self._forms = forms
        self._state = state
        x = assembled_fields(forms, state)
        self._residuals = {row: load_minus_operator(forms, x, row) for row in forms.spaces.of}
        self._derivatives: dict[Expr, dict[str, Expr]] = {}

    def blocks(self) -> Blocks:
        """The cells' matrices at the state, whose concentrations the coefficients must hold."""
        spaces = self._forms.spaces
        mu, p = self._state.functions["mu"], self._state.functions["p"]
        cells = spaces.mesh.cell_set.size
        n = spaces.species
        blocks: dict[tuple[str, str], Array] = {}
        for field, points, at_nodes in self._forms.coefficients.derivatives(mu, p):
            derivatives = self._derivatives_by(field)
            if not derivatives:
                continue
            slopes = points.by_cell(at_nodes)
            slopes = slopes.reshape(*slopes.shape[:2], -1, n + 1)
            bases = {name: basis_at_nodes(spaces.of[name], points.space()) for name in ("mu", "p")}
            for row, form in derivatives.items():
                by_field = cell_matrices(form).reshape(cells, -1, *slopes.shape[1:3])
                # Indexed by cell, test function, node of the field, and unknown at that node.
                by_unknown = (by_field.swapaxes(1, 2) @ slopes).swapaxes(1, 2)
                for column, part in (("mu", by_unknown[..., :n]), ("p", by_unknown[..., n:])):
                    matrices = np.moveaxis(np.tensordot(part, bases[column], (2, 0)), 3, 2)
                    blocks[row, column] = blocks.get((row, column), 0) - matrices.reshape(*part.shape[:2], -1)
        return blocks

    def _derivatives_by(self, field: Expr) -> dict[str, Expr]:
        """The derivative of each residual that depends on this coefficient."""
        if field not in self._derivatives:
            trial = fd.TrialFunction(field.function_space())
            derivatives = {}
            for row, form in self._residuals.items():
                if form != 0 and field in form.coefficients():
                    derivative = expand_derivatives(fd.derivative(form, field, trial))
                    if not derivative.empty():
                        derivatives[row] = derivative
            self._derivatives[field] = derivatives
        return self._derivatives[field]
