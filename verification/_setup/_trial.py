"""A script that proves an installation: it compiles a kernel and solves with MUMPS."""

import sys

from sosm import load_firedrake


def main() -> None:
    fd = load_firedrake()
    space = fd.FunctionSpace(fd.UnitSquareMesh(4, 4), "CG", 1)
    x, y = fd.SpatialCoordinate(space.mesh())
    trial, test, solution = fd.TrialFunction(space), fd.TestFunction(space), fd.Function(space)
    # The projection of a linear function is that function, whose maximum is 3.
    fd.solve(
        trial * test * fd.dx == (x + 2 * y) * test * fd.dx,
        solution,
        solver_parameters={"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
    )
    with solution.dat.vec_ro as values:
        maximum = values.max()[1]
    if not abs(maximum - 3) < 1e-10:
        sys.exit(f"MUMPS gave a maximum of {maximum}, not 3")


if __name__ == "__main__":
    main()
