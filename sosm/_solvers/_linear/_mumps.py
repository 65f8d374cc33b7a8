"""Direct solves by MUMPS, through PETSc."""

from typing import Any

import numpy as np

from sosm._firedrake import PETSc
from sosm._model._mixture import Array

# The values of INFOG(1), from the MUMPS users' guide.
_SHORT_OF_WORKSPACE = (-8, -9, -11, -12, -14, -15, -17, -20)
_SHORT_OF_MEMORY = (-5, -7, -13, -19)
_SINGULAR = (-6, -10, -40)
_MAX_SPARE_PERCENT = 5000


class Factors:
    """The "lu" or "cholesky" factors of a matrix. The workspace starts `spare_percent` above the estimate."""

    def __init__(self, matrix: Any, kind: str, spare_percent: int, *, threshold: float | None = None) -> None:
        """A pivot below the share `threshold` of its column is put off. MUMPS has a default of its own."""
        self._matrix = matrix
        self._kind = kind
        self._spare = spare_percent
        self._threshold = threshold
        self._solver: Any = None

    def factor(self) -> None:
        """Factor the matrix as it now is. The ordering is computed only once."""
        while True:
            error = self._attempt()
            if not error:
                return
            self._solver.destroy()
            self._solver = None
            if error in _SHORT_OF_WORKSPACE and self._spare < _MAX_SPARE_PERCENT:
                self._spare = 3 * max(self._spare, 20)
            elif error in _SHORT_OF_WORKSPACE:
                raise MemoryError(
                    f"MUMPS ran out of workspace, with {self._spare}% above its estimate (error {error})"
                )
            elif error in _SHORT_OF_MEMORY:
                raise MemoryError(f"MUMPS could not allocate its factors (error {error})")
            else:
                cause = "the linear system is singular" if error in _SINGULAR else "the factorization failed"
                raise np.linalg.LinAlgError(f"{cause} (MUMPS error {error})")

    def solve(self, rhs: Array) -> Array:
        """This rank's part of the solution."""
        x, b = self._matrix.createVecs()
        b.array_w[:] = rhs
        self._solver.apply(b, x)
        return x.array_r.copy()

    def _new_solver(self, package: str) -> Any:
        solver = PETSc.PC().create(comm=self._matrix.comm)
        solver.setOperators(self._matrix)
        solver.setType(self._kind)
        solver.setFactorSolverType(package)
        return solver

    def _attempt(self) -> int:
        """Factor once, and return MUMPS's error code, or 0."""
        if self._solver is None:
            self._solver = self._new_solver("mumps")
            self._solver.setFactorSetUpSolverType()
            self._solver.getFactorMatrix().setMumpsIcntl(14, self._spare)
            if self._threshold is not None:
                self._solver.getFactorMatrix().setMumpsCntl(1, self._threshold)
        self._solver.setUp()
        if not self._solver.getFailedReason():
            return 0
        return int(self._solver.getFactorMatrix().getMumpsInfog(1) or -1)
