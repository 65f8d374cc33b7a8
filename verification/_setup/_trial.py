"""A script that proves an installation, by a real solve: a gas that moves as a whole keeps its speed."""

import sys

import numpy as np

import sosm


def main() -> None:
    solve = sosm.solve
    fd = sosm.load_firedrake()
    concentrations, velocity = np.array([1.0, 2.0, 3.0]), np.array([0.3, 0.1])
    # Three species and the default family, so that the first study finds its kernels compiled.
    problem = sosm.Problem(
        mesh=fd.UnitSquareMesh(4, 4),
        mixture=sosm.Mixture([1.0, 2.0, 4.0], np.ones((3, 3)), 1.0, 0.01, 0.01),
        material=sosm.IdealGas(),
        molar_flux=np.outer(concentrations, velocity),
        closure=sosm.TotalMoles(concentrations),
        initial_concentrations=1.1 * concentrations,
    )
    miss = np.abs(solve(problem).velocity.dat.data_ro - velocity).max()
    if not miss < 1e-6:
        sys.exit(f"the velocity of a uniform flow is wrong by {miss}")


if __name__ == "__main__":
    main()
