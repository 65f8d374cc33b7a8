"""The discrete inf-sup constant of the linearized system."""

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import scipy.sparse as sparse
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, eigsh

from sosm._discretization._forms import Forms
from sosm._discretization._spaces import StateVector
from sosm._exceptions import InputError
from sosm._firedrake import PETSc
from sosm._model._mixture import Array, positive
from sosm._model._problem import Discretization, Problem
from sosm._solvers._iteration import linearize
from sosm._solvers._linear._blocks import Bilinear, CellUnknowns, block
from sosm._solvers._linear._mumps import Factors

_SHIFT = 1e-8
"""Makes a singular system factorable, and is the least constant that can be told from zero."""


def inf_sup_constant(
    problem: Problem,
    discretization: Discretization | None = None,
    *,
    concentrations: Callable[[Array], ArrayLike] | None = None,
) -> float:
    """The discrete inf-sup constant: the least |λ| with K x = λ N x, where μ_i and p have zero mean.

    K is the linearized operator, and N the inner product of the paper's norm on Θ × Q. A result near 1e-8 or
    below means that K is singular.

    - `problem`: on a small Firedrake mesh and one MPI rank, with a `pressure_scale` of 1.
    - `discretization`: the elements and the augmentation. By default `Discretization()`.
    - `concentrations`: those at which K is linearized, in the problem's units, as a function from points of
      shape (m, d) to values of shape (m, n). By default the initial ones.

    >>> import numpy as np
    >>> import sosm
    >>> fd = sosm.load_firedrake()
    >>> problem = sosm.Problem(
    ...     mesh=fd.UnitSquareMesh(2, 2),
    ...     mixture=sosm.Mixture([1, 2, 3], np.ones((3, 3)), RT=1, shear_viscosity=1, bulk_viscosity=1),
    ...     material=sosm.IdealGas(),
    ...     molar_flux=0,
    ...     closure=sosm.MeanPotentials([0, 0, 0]),
    ...     initial_concentrations=[1, 1, 1],
    ... )
    >>> sosm.inf_sup_constant(problem) > 0.01
    True
    """
    if problem.mesh.comm.size > 1 or problem.pressure_scale != 1:
        raise InputError("the inf-sup constant needs one MPI rank, and a pressure_scale of 1 for symmetry")
    forms = linearize(problem, discretization)
    if concentrations is not None:
        forms.coefficients.set(positive("concentrations", concentrations(forms.coefficients.nodes())))
    operator = _assemble(forms, forms.operator)
    gram = _assemble(forms, forms.inner_product)

    # The constants in μ_i and p are in the kernel, and are projected out of each solve.
    state = StateVector(forms.spaces)
    n = forms.spaces.species
    constants = np.zeros((state.size, n + 1))
    constants[state.slices["mu"], :n] = np.tile(np.eye(n), (forms.spaces.of["mu"].node_count, 1))
    constants[state.slices["p"], n] = 1
    masses = gram @ constants
    duals = masses / np.einsum("ki,ki->i", constants, masses)
    shifted = (operator - _SHIFT * gram).sorted_indices()
    csr = (shifted.indptr.astype(PETSc.IntType), shifted.indices.astype(PETSc.IntType), shifted.data)
    solver = Factors(PETSc.Mat().createAIJ(shifted.shape, csr=csr, comm=PETSc.COMM_SELF), "lu", 1000)
    solver.factor()

    def inverse(b: Array) -> Array:
        x = solver.solve(b - duals @ (constants.T @ b))
        return x - constants @ (duals.T @ x)

    start = np.random.default_rng(0).standard_normal(state.size)
    inverted = LinearOperator(operator.shape, inverse, dtype=float)
    values = eigsh(
        operator, 1, gram, sigma=_SHIFT, OPinv=inverted, v0=start, tol=1e-3, return_eigenvectors=False
    )
    return float(abs(values[0]))


def _assemble(forms: Forms, integrand: Bilinear) -> Any:
    """A symmetric matrix from the blocks of one triangle, the same blocks as the fast method compiles."""
    spaces = forms.spaces
    state = StateVector(spaces)
    indices = {
        name: CellUnknowns(spaces.of[name]).indices + part.start for name, part in state.slices.items()
    }
    total = sparse.csr_array((state.size, state.size))
    names = ["tau"] + [name for name in indices if name != "tau"]
    for column, row in combinations_with_replacement(names, 2):
        values = block(spaces, integrand, row, column)
        if values is not None:
            rows, columns = np.broadcast_arrays(indices[row][:, :, None], indices[column][:, None, :])
            part = sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=total.shape)
            total += part if row == column else part + part.T
    return total
