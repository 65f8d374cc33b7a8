"""Direct solves by MUMPS, through PETSc."""

from typing import Any

import numpy as np

from sosm._firedrake import PETSc
from sosm._mixture import Array


def mumps(matrix: Any, kind: str, spare_percent: int) -> Any:
    """A solver of kind "lu" or "cholesky", with this much more workspace than MUMPS estimates."""
    solver = PETSc.PC().create(comm=matrix.comm)
    solver.setOperators(matrix)
    solver.setType(kind)
    solver.setFactorSolverType("mumps")
    solver.setFactorSetUpSolverType()
    solver.getFactorMatrix().setMumpsIcntl(14, spare_percent)
    return solver


def factorize(solver: Any) -> None:
    """Factor the matrix as it now is. The ordering is computed only once."""
    solver.setUp()
    if solver.getFailedReason():
        raise np.linalg.LinAlgError(f"MUMPS ended with error {solver.getFactorMatrix().getMumpsInfog(1)}")


def apply(solver: Any, rhs: Array) -> Array:
    """This rank's part of the solution."""
    x, b = solver.getOperators()[0].createVecs()
    b.array_w[:] = rhs
    solver.apply(b, x)
    return x.array_r.copy()
