"""The linearized operator and its residual, assembled one pair of fields at a time.

Stress elements dominate code generation. Kept apart from the other fields, their kernels are the same
for every number of species, and their matrices are the same at every step.
"""

from typing import Any

import numpy as np
from ufl.classes import Zero

from sosm._firedrake import Expr
from sosm._forms import Forms
from sosm._kernels import assembler
from sosm._mixture import Array
from sosm._spaces import State


def matrix(integrand: Expr, dx: Any) -> Any | None:
    """The PETSc matrix of a bilinear integrand; None if it is zero."""
    return None if isinstance(integrand, Zero) else assembler(integrand * dx, mat_type="aij")().petscmat


def multiply(mat: Any, vector: Array, *, transpose: bool = False) -> Array:
    """This rank's part of a matrix-vector product."""
    right, left = mat.createVecs()
    source, target = (left, right) if transpose else (right, left)
    source.array_w[:] = vector
    (mat.multTranspose if transpose else mat.mult)(source, target)
    product = target.array_r.copy()
    for vec in (right, left):
        vec.destroy()
    return product


def stress_matrices(forms: Forms) -> dict[str, Any]:
    """The column of the operator that acts on τ, by test field."""
    spaces = forms.spaces
    trial = spaces.trial("tau")
    blocks = {name: matrix(forms.operator(trial, spaces.test(name)), spaces.cells.dx) for name in spaces.of}
    return {name: block for name, block in blocks.items() if block is not None}


def load_minus_operator(forms: Forms, x: Any, name: str) -> Expr:
    """The residual's form for one test field."""
    spaces = forms.spaces
    test = spaces.test(name)
    parts = (
        (forms.l1_domain(test) + forms.l2(test) - forms.operator(x, test), spaces.cells.dx),
        (forms.l1_boundary(test), spaces.facets.ds),
    )
    return sum(integrand * measure for integrand, measure in parts if not isinstance(integrand, Zero))


class Residual:
    """ℓ − K x at the current coefficients."""

    def __init__(self, forms: Forms) -> None:
        spaces = forms.spaces
        self.stress = stress_matrices(forms)
        self._state = State(spaces)
        others = spaces.fields({name: f for name, f in self._state.functions.items() if name != "tau"})
        loads = {
            name: load_minus_operator(forms, spaces.fields({}) if name == "tau" else others, name)
            for name in spaces.of
        }
        self._assemblers = {name: assembler(form) for name, form in loads.items() if form != 0}
        self.slices = self._state.slices

    def __call__(self, x: Array) -> Array:
        self._state.write(x)
        residual = np.zeros_like(x)
        for name, assemble in self._assemblers.items():
            residual[self.slices[name]] = assemble().dat.data_ro.ravel()
        tau = self.slices["tau"]
        for name, block in self.stress.items():
            residual[self.slices[name]] -= multiply(block, x[tau])
            if name != "tau":
                residual[tau] -= multiply(block, x[self.slices[name]], transpose=True)
        return residual
