"""Two gases cross a channel in opposite directions."""

import numpy as np

import sosm

fd = sosm.load_firedrake()


def flux(points: np.ndarray) -> np.ndarray:
    """c_i v_i, of shape (points, species, directions): parabolic, so that it vanishes at the walls."""
    profile = 4 * points[:, 1] * (1 - points[:, 1])
    return profile[:, None, None] * np.array([[0.2, 0.0], [-0.1, 0.0]])


problem = sosm.Problem(
    mesh=fd.RectangleMesh(16, 8, 2.0, 1.0),
    mixture=sosm.Mixture([2.0, 3.0], [[0, 0.5], [0.5, 0]], RT=2.5, shear_viscosity=0.01, bulk_viscosity=0.01),
    material=sosm.IdealGas(),
    molar_flux={1: flux, 2: flux},  # the two ends; boundaries that are not listed are walls
    closure=sosm.TotalMoles([2.0, 2.0]),
    initial_concentrations=[1.0, 1.0],
    mean_pressure=5.0,
)
solution = sosm.solve(problem, sosm.Discretization("aw-cg2"), sosm.Iteration(tolerance=1e-8))
print(f"{len(solution.history)} steps, {solution.dofs} unknowns")
print("moles:", *(f"{fd.assemble(c * fd.dx):.4f}" for c in solution.concentration))
