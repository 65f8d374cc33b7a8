import numba
import pde

numba.config.DISABLE_JIT = True  # Compiling for each mesh would take longer than solving on it.


def solve(cells, dt, end, solution):
    grid = pde.SphericalSymGrid(1.0, cells)
    centres = grid.axes_coords[0]
    surface = {"value_expression": lambda inside, dr, r, t: solution.value("c", 1.0, t)}
    equation = pde.PDE(
        {"c": "diffusivity*laplace(c) - rate*c**2 + source(t)"},
        bc={"r-": {"derivative": 0}, "r+": surface},
        consts=dict(solution.parameters),
        user_funcs={"source": lambda t: solution.source("balance", centres, t)},
    )
    start = pde.ScalarField(grid, solution.value("c", centres, 0.0))
    c = equation.solve(start, end, dt, solver="euler", adaptive=False, backend="numpy", tracker=None)
    return {"points": centres, "weights": grid.cell_volumes, "c": c.data}
