"""Solvers of manufactured problems with stated boundaries, and the mistakes that people make in them.

`study(kind, seed, *mistakes)` gives the tables. `MISTAKES[kind]` says how to report each mistake.
"""

from pathlib import Path

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu, spsolve

SIZES = {"k": 1.02, "c": 0.97, "source": 1.01, "xx": 1.05, "alpha": 1.03, "value": 1.002, "flux": 0.98}


def factors(mistakes):
    """The factor on each coefficient. The seeds' mistakes are joined by commas."""
    return {name: size if name in mistakes.split(",") else 1.0 for name, size in SIZES.items()}


def on_axis(axis, dimension, operator, identity):
    whole = sparse.eye(1)
    for k in range(dimension):
        whole = sparse.kron(whole, operator if k == axis else identity)
    return whole.tocsr()


def grid(lines):
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


def finite_volumes(cells, solution, mistakes, graded):
    """The cells' centres and volumes, the matrix, and the load of the walls as a function of time."""
    wrong, p, d, has = (
        factors(mistakes),
        solution.parameters,
        solution.dimension,
        mistakes.split(",").__contains__,
    )
    even = np.linspace(0, 1, cells + 1)
    faces = even + 0.07 * np.sin(2 * np.pi * even) * graded
    centres, widths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    points, identity = grid([centres] * d), sparse.eye(cells)
    matrix, walls = wrong["c"] * p["c"] * sparse.eye(len(points)), []
    step = sparse.diags([-1.0, 1.0], [0, 1], (cells - 1, cells))
    for axis in range(d):
        radial = solution.coordinates == "axisymmetric" and axis == 0 and not has("metric")
        areas, volumes = (faces, centres * widths) if radial else (np.ones(cells + 1), widths)
        between = grid([faces[1:-1] if k == axis else centres for k in range(d)])
        behind = grid([centres[:-1] if k == axis else centres for k in range(d)])
        k = (
            wrong["k"]
            * (wrong["xx"] if axis == 0 else 1)
            * solution.value("k", behind if has("one cell") else between)
        )
        share = 0 * faces[1:-1] if has("upwind") else (faces[1:-1] - centres[:-1]) / np.diff(centres)
        mean = on_axis(axis, d, sparse.diags([1 - share, share], [0, 1], (cells - 1, cells)), identity)
        slope = on_axis(axis, d, sparse.diags(1 / np.diff(centres)) @ step, identity)
        balance = on_axis(axis, d, -sparse.diags(1 / volumes) @ step.T @ sparse.diags(areas[1:-1]), identity)
        speed = p["b"] * (solution.coordinates == "cartesian" or axis == 1)
        matrix = matrix + balance @ (speed * mean - sparse.diags(k) @ slope)
        for end, outward in ((0, -1), (-1, 1)):
            name, own = f"{'xyz'[axis]}{-end}", np.flatnonzero(points[:, axis] == centres[end])
            at = points[own].copy()
            at[:, axis] = faces[end]
            k = wrong["k"] * (wrong["xx"] if axis == 0 else 1) * solution.value("k", at)
            conductance = k / (widths[end] / 2) / (2 if name == "y0" and has("ghost") else 1)
            alpha = {"x1": wrong["alpha"] * p["alpha"], "y1": 0.0}.get(name)
            alpha = 0.0 if name == "x0" and solution.coordinates == "axisymmetric" else alpha
            # The wall's value is `own_share` of the cell's and `datum_share` of the datum.
            own_share, datum_share = 0, wrong["value"] if name == "y0" else 1
            if alpha is not None:
                own_share = conductance / (conductance + alpha)
                datum_share = (wrong["flux"] if name == "y1" else 1) / (conductance + alpha)
            scale, leaving = areas[end] / volumes[end], outward * speed - conductance
            diagonal = scale * (conductance + leaving * own_share)
            matrix = matrix + sparse.csr_matrix((diagonal, (own, own)), matrix.shape)
            walls.append((name, own, at, -scale * leaving * datum_share))

    def load(time, wall_times=None):
        found = wrong["source"] * solution.source(
            "heat", points + has("displaced") * np.eye(d)[0] / cells / 2, time
        )
        found += 0.05 * has("offset")
        for name, own, at, weights in walls:
            found[own] += weights * solution.boundary(name, at, (wall_times or {}).get(name, time))
        return found

    return points, grid([widths] * d).prod(axis=1), matrix.tocsc(), load


def volumes(cells, solution, mistakes="", graded=False):
    """Steady cell-centred volumes, with a Robin wall at x = 1, a flux at y = 1, and values elsewhere."""
    points, weights, matrix, load = finite_volumes(cells, solution, mistakes, graded)
    return {"points": points, "weights": weights, "T": spsolve(matrix, load(0.0))}


def stepping(cells, steps, dt, solution, mistakes="", initial_by=1.0):
    """The same in time, by Crank and Nicolson's scheme."""
    has = mistakes.split(",").__contains__
    points, weights, matrix, load = finite_volumes(cells, solution, mistakes, False)
    identity = sparse.eye(len(points))
    explicit = solution.parameters["c"] / 2 * identity * has("explicit")
    factor, behind = (
        splu((identity / dt + matrix / 2 - explicit).tocsc()),
        identity / dt - matrix / 2 - explicit,
    )
    history = [solution.value("T", points, dt * has("start")) * (1.01 if has("initial") else initial_by)]
    for middle in dt * (np.arange(steps) + 0.5):
        walls = {wall.name: middle for wall in solution.boundaries} | (
            {"y0": middle - dt / 2} if has("old value") else {}
        )
        history.append(factor.solve(behind @ history[-1] + load(middle + dt / 2 * has("late"), walls)))
    times = np.linspace(0, steps * dt, 9)
    return {"points": points, "weights": weights, "times": times, "T": np.array(history[:: steps // 8])}


def differences(cells, solution, mistakes="", alpha_by=1.0):
    """Central differences at nodes in 1D, in the form that the product rule gives."""
    wrong, p, has = factors(mistakes), solution.parameters, mistakes.split(",").__contains__
    x, h = np.linspace(0, 1, cells + 1), 1 / cells
    k = wrong["k"] * solution.value("k", x)
    drift = p["b"] - np.gradient(k, h, edge_order=2) * (not has("product"))
    back = p["b"] / (2 * h) * has("upwind")
    bands = [(-k / h**2 - drift / (2 * h) - back)[1:], 2 * k / h**2 + 2 * back + wrong["c"] * p["c"]]
    matrix = sparse.diags([*bands, (-k / h**2 + drift / (2 * h) - back)[:-1]], [-1, 0, 1]).tolil()
    load = wrong["source"] * solution.source("heat", x)
    matrix[0], matrix[-1] = np.eye(1, cells + 1), np.zeros(cells + 1)
    matrix[-1, -3:] = k[-1] / h * np.array([0, -1, 1] if has("one-sided") else [0.5, -2, 1.5])
    matrix[-1, -1] += alpha_by * wrong["alpha"] * p["alpha"]
    load[[0, -1]] = solution.boundary("x0", [0.0]).item(), solution.boundary("x1", [1.0]).item()
    return {
        "points": x,
        "weights": np.r_[0.5, np.ones(cells - 1), 0.5] * h,
        "T": spsolve(matrix.tocsc(), load),
    }


def rod(cells, steps, dt, solution):
    """Crank and Nicolson's scheme for the heat equation on a line. It has no mistake of its own."""
    x, times = np.linspace(0, 1, cells + 1), dt * np.arange(steps + 1)
    inner = sparse.diags(np.r_[0, np.ones(cells - 1), 0])
    half = inner @ sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (cells + 1,) * 2) * cells**2 * dt / 2
    factor, history = splu((sparse.eye(cells + 1) + half).tocsc()), [solution.value("T", x, 0.0)]
    for time in times[1:]:
        load = history[-1] - half @ history[-1] + dt * solution.source("heat", x, time - dt / 2)
        load[[0, -1]] = solution.boundary("left", [0.0], time).item(), solution.value("T", [1.0], time).item()
        history.append(factor.solve(load))
    weights = np.r_[0.5, np.ones(cells - 1), 0.5] / cells
    return {"points": x, "weights": weights, "times": times, "T": np.array(history)}


def disc(cells, solution, mistakes=""):
    """scikit-fem's linear elements in a disc with a Robin wall."""
    import skfem
    from skfem.helpers import dot, grad

    wrong, p = factors(mistakes), solution.parameters
    mesh = skfem.MeshTri.init_circle(round(np.log2(cells)) - 1).scaled(0.5).translated((0.5, 0.5))
    inside, wall = (
        skfem.Basis(mesh, skfem.ElementTriP1(), intorder=4),
        skfem.FacetBasis(mesh, skfem.ElementTriP1()),
    )

    def at(w):
        return np.moveaxis(np.asarray(w.x), 0, -1)

    def form(u, v, w):
        diffusion = wrong["k"] * solution.value("k", at(w)) * dot(grad(u), grad(v))
        return diffusion + (p["b"] * (u.grad[0] + u.grad[1]) + wrong["c"] * p["c"] * u) * v

    matrix = skfem.BilinearForm(form).assemble(inside)
    matrix += skfem.BilinearForm(lambda u, v, w: wrong["alpha"] * p["alpha"] * u * v).assemble(wall)
    load = skfem.LinearForm(lambda v, w: wrong["source"] * solution.source("heat", at(w)) * v).assemble(
        inside
    )
    load += skfem.LinearForm(lambda v, w: wrong["flux"] * solution.boundary("rim", at(w)) * v).assemble(wall)
    weights = skfem.LinearForm(lambda v, w: v).assemble(inside)
    return {"points": mesh.p.T, "weights": weights, "T": skfem.solve(matrix, load), "h": 1 / cells}


DIFFUSION = "div(k*grad(T))"
INSIDE = {"k": ("heat", "factor", DIFFUSION, 1.02), "c": ("heat", "factor", "c*T", 0.97)}
INSIDE["source"] = "heat", "factor", "source", 1.01
WALLS = {
    "alpha": ("x1", "factor", "alpha*T", 1.03),
    "value": ("y0", "factor", "datum", 1.002),
    "flux": ("y1", "factor", "datum", 0.98),
    "ghost": ("y0", "space", "datum", 0.5),
}
PLANE = (
    INSIDE
    | WALLS
    | {
        "xx": ("heat", "factor", DIFFUSION, 1.05),
        "upwind": ("heat", "space", "dot(w, grad(T))", -0.5),
        "one cell": ("heat", "space", "k0*(1 + x/2 + y^2/3)", -0.5),
        "offset": ("heat", "offset", "source", 0.05),
        "displaced": ("heat", "space", "source", 0.5),
    }
)
MISTAKES = {
    "plane": PLANE,
    "graded": {name: known for name, known in PLANE.items() if name != "displaced"},
    "cube": {name: PLANE[name] for name in ("k", "c", "alpha", "flux", "ghost", "upwind")},
    "cylinder": INSIDE | WALLS | {"metric": ("heat", "factor", DIFFUSION, 0.0)},
    "stepping": INSIDE
    | WALLS
    | {
        "late": ("heat", "time", "source", 0.5),
        "explicit": ("heat", "time", "c*T", -0.5),
        "old value": ("y0", "time", "datum", -0.5),
        "initial": ("initial", "factor", "datum", 1.01),
        "start": ("initial", "time", "datum", 1.0),
    },
    "differences": INSIDE
    | {
        "alpha": WALLS["alpha"],
        "upwind": PLANE["upwind"],
        "product": ("heat", "factor", DIFFUSION, 0.0),
        "one-sided": ("x1", "space", "k*dot(grad(T), n)", -0.5),
    },
    "disc": INSIDE | {"alpha": ("rim", "factor", "alpha*T", 1.03), "flux": ("rim", "factor", "datum", 0.98)},
}
"""For each kind of study and each mistake: its place, its kind, the term, and its size."""


def study(kind, seed, *mistakes):
    k, b, c, alpha, m, n, s = (
        np.random.default_rng(seed).uniform([0.5, 1, 1, 1, 1.5, 1.5, 0], [1, 2, 4, 3, 3, 3, 3]).round(2)
    )
    dimension = {"cube": 3, "differences": 1}.get(kind, 2)
    robin, flux = "k*dot(grad(T), n) + alpha*T", "k*dot(grad(T), n)"
    walls = {f"{axis}{end}": f"{axis} = {end}" for axis in "xyz"[:dimension] for end in (0, 1)}
    walls = {"rim": "(x - 0.5)^2 + (y - 0.5)^2 < 0.25"} if kind == "disc" else walls
    formulas = {
        "T": f"1 + sin({m}*x + {n}*y + {s} + 2*t) + cos({n}*x - {m}*y*y + 3*t + z)/2",
        "k": "k0*(1 + x/2 + y^2/3)",
        **walls,
    }
    if kind == "cylinder":
        formulas = {name: text.replace("x", "r").replace("y", "z") for name, text in formulas.items()}
        formulas |= {"T": f"1 + cos({m}*r)*sin({n}*z + {s}) + r^2*z", "k": "k0*(1 + z/2)"}
    elif dimension < 3:
        formulas = {name: text.replace("+ z", "") for name, text in formulas.items()}
    if dimension == 1:
        formulas = {name: text.replace("y", "0.5") for name, text in formulas.items()}
    conditions = {"x1": robin, "rim": robin, "y1": flux} | ({"x0": flux} if kind == "cylinder" else {})
    solution = {
        "kind": "pde",
        "dimension": dimension,
        "coordinates": "axisymmetric" if kind == "cylinder" else "cartesian",
        "parameters": {"k0": k, "b": b, "c": c, "alpha": alpha},
        "fields": {"T": formulas["T"] if kind == "stepping" else formulas["T"].replace("*t", "")},
        "definitions": {"k": formulas["k"], "w": [0, "b"] if kind == "cylinder" else ["b"] * dimension},
        "equations": {
            "heat": "diff(T, t) + " * (kind == "stepping") + f"dot(w, grad(T)) - {DIFFUSION} + c*T"
        },
        "boundaries": {
            name: {"where": formulas[name], "condition": conditions.get(name, "T")} for name in walls
        },
    }
    solver = kind if kind in ("stepping", "differences", "disc") else "volumes"
    cells = {"cube": [8, 11, 15, 20], "differences": [16, 32, 64, 128], "stepping": [8, 16, 24, 40]}
    tables = {
        "solution": solution,
        "solver": {"callable": f"{Path(__file__)}:{solver}"},
        "mesh": {"cells": cells.get(kind, [8, 16, 32, 64])},
        "parameters": {"mistakes": ",".join(mistakes)} | ({"graded": True} if kind == "graded" else {}),
        "gate": {"expect": {"T": 2}},
    }
    return tables | (
        {"time": {"steps": cells[kind], "paired": True, "end": 0.5}} if kind == "stepping" else {}
    )
