"""Small solvers that can pass a study without being right. An argument off its default is a mistake."""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import cg, spsolve


def plate(cells, solution, method="direct", wrong_k=1.0, wrong_xx=1.0):
    """-k laplacian(T) = f with T given on the sides. Every method starts from the exact field."""
    points = np.mgrid[0 : 1 : (cells + 1) * 1j, 0 : 1 : (cells + 1) * 1j].reshape(2, -1).T
    inside = ((points > 0) & (points < 1)).all(axis=1)
    second = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(cells + 1,) * 2) * cells**2
    rows = (wrong_k * solution.parameters["k"] * sparse.kronsum(second, wrong_xx * second)).tocsr()[inside]
    T = np.array(solution.value("T", points))
    matrix = rows[:, inside]
    load = solution.source("heat", points[inside]) - rows[:, ~inside] @ T[~inside]
    if method == "direct":
        T[inside] = spsolve(matrix.tocsc(), load)
    elif method == "cg":
        T[inside] = cg(matrix, load, x0=T[inside], rtol=1e-5)[0]
    for _ in range(10 if method == "march" else 0):
        T[inside] += 0.2 / cells**2 * (load - matrix @ T[inside])

    def centres(nodes):
        nodes = nodes.reshape(cells + 1, cells + 1, *nodes.shape[1:])
        return (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4

    return {"points": centres(points), "weights": cells**-2.0, "T": centres(T)}


def part(cells, solution, shape):
    """The plate, with weight on only a part of it."""
    whole = plate(cells, solution)
    x, y = np.moveaxis(whole["points"], -1, 0)
    kept = {"left": x < 0.5, "low": y < 0.5, "ell": (x < 0.5) | (y < 0.5)}[shape]
    return whole | {"weights": whole["weights"] * kept}


def fin(cells, solution, wrong_alpha=1.0, own_datum=False, wrong_ghost=False):
    """-k T'' + T = f, with T given at x = 0 and k T' + alpha T = g at x = 1. It computes g by itself."""
    k, alpha = solution.parameters["k"], solution.parameters["alpha"]
    in_datum = alpha * (wrong_alpha if own_datum else 1)
    g = k * solution.gradient("T", [1.0]).item() + in_datum * solution.value("T", [1.0]).item()
    data = solution.source("heat", (np.arange(cells) + 0.5) / cells), solution.value("T", [0.0]).item(), g
    return cooled(cells, k, wrong_alpha * alpha, *data, wrong_ghost)


def heated_fin(cells, wrong_alpha=1.0):
    """The same with a source of 3, T = 1 at x = 0, and g = 0."""
    return cooled(cells, 0.8, wrong_alpha * 2.5, np.full(cells, 3.0), 1.0, 0.0)


def cooled(cells, k, alpha, source, value, g, wrong_ghost=False):
    h = 1 / cells
    left, right = k / h**2 * (1 if wrong_ghost else 2), 1 / (1 + alpha * h / (2 * k)) / h
    middle = np.full(cells, 2 * k / h**2 + 1)
    middle[[0, -1]] += np.array([left, right * alpha]) - k / h**2
    load = np.array(source)
    load[[0, -1]] += [left * value, right * g]
    matrix = sparse.diags([-k / h**2, middle, -k / h**2], [-1, 0, 1], shape=(cells, cells), format="csc")
    return {"points": (np.arange(cells) + 0.5) * h, "weights": h, "T": spsolve(matrix, load)}


def wave(cells, steps, dt, solution, speed=1.0, wrong_source=1.0):
    """Periodic advection by the Lax-Wendroff scheme, with the source added in two halves."""
    x = np.arange(cells) / cells
    u, courant = solution.value("u", x, 0.0), speed * solution.parameters["c"] * dt * cells
    times = dt * np.arange(steps + 1)[:, None]
    halves = wrong_source * dt / 2 * solution.source("e", np.tile(x[:, None], (steps + 1, 1, 1)), times)
    for step in range(steps):
        u = u + halves[step]
        ahead, behind = np.roll(u, -1), np.roll(u, 1)
        u = u - courant / 2 * (ahead - behind) + courant**2 / 2 * (ahead - 2 * u + behind) + halves[step + 1]
    return {"points": x, "weights": 1 / cells, "u": u}


def wave_to_time_one(cells, steps, solution):
    """A right solver that has its end time compiled in."""
    return wave(cells, steps, 1 / steps, solution)


def wave_errors(cells, steps, dt, solution):
    """A right solver that measures its own error, at a time that is compiled in."""
    found = wave(cells, steps, dt, solution)
    return {"u": np.abs(found["u"] - solution.value("u", found["points"], 1.0)).max()}
