"""A solver of one's own, as a Python function: −u'' = f on (0, 1) by central differences."""

import numpy as np
from scipy.linalg import solve_banded


def solve(cells: int, wavenumber: float) -> dict[str, float]:
    """Return the errors by name. The exact solution is sin(wavenumber · x)."""
    h = 1 / cells
    x = np.linspace(0, 1, cells + 1)
    exact = np.sin(wavenumber * x)
    rhs = (h * wavenumber) ** 2 * exact[1:-1]
    rhs[-1] += exact[-1]
    bands = np.outer([-1, 2, -1], np.ones(cells - 1))
    error = solve_banded((1, 1), bands, rhs) - exact[1:-1]
    return {"L2": np.sqrt(h * error @ error), "max": np.abs(error).max(), "dofs": cells - 1}
