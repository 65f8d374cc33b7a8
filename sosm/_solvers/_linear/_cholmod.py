"""Direct solves with a positive definite matrix by CHOLMOD, which takes two thirds of MUMPS's time."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from sosm._firedrake import PETSc
from sosm._solvers._linear._mumps import Factors

_inserted_options = import_module("petsctools").inserted_options
_PREFIX = "sosm_definite_"
_OPTIONS = {"mat_cholmod_nmethods": 2, "mat_cholmod_print": 0}
"""Two methods mean an ordering by AMD. A third would be METIS, which takes longer than it saves."""


class DefiniteFactors(Factors):
    """MUMPS takes over on several ranks, and where CHOLMOD is missing or has failed.

    CHOLMOD stops at a pivot that round-off has made negative, whereas MUMPS goes on.
    """

    def __init__(self, matrix: Any, spare_percent: int) -> None:
        super().__init__(matrix, "cholesky", spare_percent)
        self._by_cholmod = matrix.comm.size == 1

    def factor(self) -> None:
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        if self._by_cholmod:
            self._solver = self._solver or self._new_solver("cholmod")
            self._solver.setOptionsPrefix(_PREFIX)
            try:
                with _one_thread(), _inserted_options(parameters=_OPTIONS, options_prefix=_PREFIX):
                    self._solver.setUp()
                return
            except PETSc.Error:
                self._solver.destroy()
                self._solver = None
                self._by_cholmod = False
        super().factor()


@contextmanager
def _one_thread() -> Iterator[None]:
    """Turn OpenMP off. CHOLMOD 3 starts four threads regardless, which treble its time on two cores."""
    # A symbol is looked for in all the libraries that PETSc has loaded.
    linked = ctypes.CDLL(PETSc.__file__)
    if not hasattr(linked, "omp_set_max_active_levels"):
        yield
        return
    before = linked.omp_get_max_active_levels()
    linked.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        linked.omp_set_max_active_levels(before)
