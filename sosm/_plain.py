"""The paper's linear solve: the monolithic system, assembled and factored afresh at each step."""

from functools import cached_property
from typing import Any

import numpy as np

from sosm._firedrake import fd
from sosm._forms import Forms
from sosm._kernels import compiling
from sosm._mixture import Array

_MUMPS_LU = {
    "mat_type": "aij",
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    # Pivoting on the zero diagonal blocks needs more workspace than MUMPS estimates.
    "mat_mumps_icntl_14": 200,
}


class _PinFirstNode(fd.DirichletBC):  # type: ignore[name-defined]
    """Zero at one node, which removes the constants from the kernel."""

    def __init__(self, space: Any) -> None:
        super().__init__(space, 0, "on_boundary")

    @cached_property
    def nodes(self) -> Any:
        return np.flatnonzero(self.function_space().dof_dset.lgmap.block_indices == 0).astype(np.int32)


class PlainStep:
    """One Picard step by a direct solve."""

    def __init__(self, forms: Forms) -> None:
        spaces = forms.spaces
        names = list(spaces.of)
        mixed = fd.MixedFunctionSpace(list(spaces.of.values()))
        x = spaces.fields(dict(zip(names, fd.TrialFunctions(mixed), strict=True)))
        test = spaces.fields(dict(zip(names, fd.TestFunctions(mixed), strict=True)))
        dx, ds = spaces.cells.dx, spaces.facets.ds
        self._unknowns = fd.Function(mixed)
        self._system = fd.LinearVariationalProblem(
            forms.operator(x, test) * dx,
            (forms.l1_domain(test) + forms.l2(test)) * dx + forms.l1_boundary(test) * ds,
            self._unknowns,
            bcs=[_PinFirstNode(mixed.sub(names.index(name))) for name in ("mu", "p")],
        )
        self._solver: Any = None

    def __call__(self, iterate: Array, history: list[float]) -> Array:
        """The solution of the equations linearized at the current coefficients."""
        try:
            if self._solver is None:
                with compiling(self._system.J.signature(), self._unknowns.comm):
                    self._solver = fd.LinearVariationalSolver(self._system, solver_parameters=_MUMPS_LU)
                    self._solver.solve()
            else:
                self._solver.solve()
        except fd.ConvergenceError as error:
            raise np.linalg.LinAlgError("MUMPS could not factor the linear system") from error
        return np.concatenate([part.dat.data_ro.ravel() for part in self._unknowns.subfunctions])
