"""The direct solvers, and how each recovers from a failure."""

import ctypes

import numpy as np
import pytest
import scipy.sparse as sparse

from sosm._firedrake import PETSc
from sosm._solvers._linear._cholmod import DefiniteFactors
from sosm._solvers._linear._mumps import Factors


def in_petsc(matrix):
    matrix = sparse.csr_array(matrix)
    csr = (matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data)
    return PETSc.Mat().createAIJ(matrix.shape, csr=csr, comm=PETSc.COMM_SELF)


def test_mumps_gets_more_workspace_and_then_names_the_cause(monkeypatch):
    # The small diagonal makes MUMPS put off more pivots than it has planned room for.
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(40, 40))
    saddle = sparse.kronsum(line, 0.7 * line) + 1e-9 * sparse.eye_array(1600)
    factors, rhs = Factors(in_petsc(saddle), "cholesky", 1), np.arange(1600.0)
    factors.factor()
    assert saddle @ factors.solve(rhs) == pytest.approx(rhs, abs=1e-4)
    monkeypatch.setattr("sosm._solvers._linear._mumps._MAX_SPARE_PERCENT", 1)
    with pytest.raises(MemoryError, match="workspace"):
        Factors(in_petsc(saddle), "cholesky", 1).factor()
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        Factors(in_petsc(np.ones((2, 2))), "lu", 200).factor()


def test_cholmod_follows_the_matrix_and_mumps_takes_over_at_a_negative_pivot(capfd):
    random = np.random.default_rng(0)
    root, rhs = random.normal(size=(200, 200)), random.normal(size=200)
    dense = root @ root.T + 200 * np.eye(200)
    matrix = in_petsc(dense)
    factors = DefiniteFactors(matrix, 20)
    levels = ctypes.CDLL(PETSc.__file__).omp_get_max_active_levels
    before = levels()
    for corner, package in ((500.0, "cholmod"), (900.0, "cholmod"), (-500.0, "mumps"), (500.0, "mumps")):
        dense[7, 7] = matrix[7, 7] = corner
        matrix.assemble()
        factors.factor()
        assert factors._solver.getFactorSolverType() == package
        assert factors.solve(rhs) == pytest.approx(np.linalg.solve(dense, rhs), abs=1e-14)
    assert levels() == before > 0
    assert capfd.readouterr() == ("", "")
