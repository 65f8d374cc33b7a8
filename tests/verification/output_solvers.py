"""Solvers that take no manufactured source, each with a seeded problem that has no known solution.

`study(kind, seed, ...)` gives the tables. A solver multiplies the term that `wrong` names by `by`.
"""

from pathlib import Path

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import bicgstab, spsolve


def draws(seed):
    generator = np.random.default_rng(seed)
    low, high = np.array([(0.3, 0.8), (1, 3), (1, 4), (2, 6), (1, 3), (1, 3), (0, 6)]).T
    return dict(
        zip(["k", "b", "c", "q", "m", "n", "s"], generator.uniform(low, high).round(3).tolist(), strict=True)
    )


def coefficients(seed, wrong, by, **changed):
    values = draws(seed) | changed
    return values | ({wrong: values[wrong] * by} if wrong in values else {})


def heating(p, points):
    return p["q"] * (1 + np.sin(p["m"] * points[0] + p["n"] * points[-1] + p["s"]))


def wall(p, points):
    return np.cos(p["n"] * points[0] - p["m"] * points[1] + p["s"])


def volumes(cells, seed, wrong="", by=1.0, variant="", dimension=2, tolerance=0.0):
    """Cell-centred finite volumes for convection, diffusion and reaction."""
    p = coefficients(seed, wrong, by)
    p["k"] /= 200 if variant == "layer" else 1
    even = np.linspace(0, 1, cells + 1)
    faces = even + 0.1 * np.sin(2 * np.pi * even) * (variant == "graded")
    centres, widths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    line = np.concatenate([[0], centres, [1]])
    slope = sparse.diags(1 / np.diff(line)) @ sparse.diags([-1.0, 1.0], [0, 1], (cells + 1, cells + 2))
    share = (faces - line[:-1]) / np.diff(line) * (variant not in ("upwind", "layer"))
    value = sparse.diags([1 - share, share], [0, 1], (cells + 1, cells + 2))
    balance = sparse.diags(1 / widths) @ sparse.diags([-1.0, 1.0], [0, 1], (cells, cells + 1))
    inner = sparse.eye(cells + 2).tocsr()[1:-1]

    def along(axis, operator):
        factors = [operator if k == axis else inner for k in range(dimension)]
        whole = factors[0]
        for factor in factors[1:]:
            whole = sparse.kron(whole, factor)
        return whole.tocsr()

    operator = p["c"] * along(0, inner)
    for axis in range(dimension):
        operator = operator + along(axis, balance @ (p["b"] / (axis + 1) * value - p["k"] * slope))
    everywhere = np.array(np.meshgrid(*[line] * dimension, indexing="ij")).reshape(dimension, -1)
    inside = ((everywhere > 0) & (everywhere < 1)).all(axis=0)
    walls = wall(p, everywhere[:, ~inside]) if variant != "lid" else 1.0 * (everywhere[1, ~inside] == 1)
    right = heating(p, everywhere[:, inside]) - operator[:, ~inside] @ walls
    if variant == "extra":
        right += by * np.exp(-20 * ((everywhere[:, inside].T - (0.7, 0.3)) ** 2).sum(axis=1))
    if tolerance or dimension == 3:
        u, _ = bicgstab(operator[:, inside], right, rtol=tolerance or 1e-12)
    else:
        u = spsolve(operator[:, inside], right)
    weights = np.prod(np.meshgrid(*[widths] * dimension, indexing="ij"), axis=0).ravel()
    u = u.astype(np.float32) if variant == "single" else u
    return {"points": everywhere[:, inside].T, "weights": weights, "u": u}


def triangles(cells, seed, variant):
    import skfem

    line = np.linspace(0, 1, cells + 1)
    mesh = skfem.MeshTri.init_tensor(line, line)
    if "unstructured" in variant:
        mesh = delaunay(cells, seed, variant)
    if "l-shape" in variant:
        mesh = mesh.remove_elements(lambda x: (x > 0.5).all(axis=0))
    return mesh


def delaunay(cells, seed, variant):
    """A new mesh from Gmsh, of a square, an L or a ring."""
    import gmsh
    import skfem

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    shapes = gmsh.model.occ
    if "ring" in variant:
        hole = 0.03 if "narrow" in variant else 0.15
        shapes.cut(
            [(2, shapes.addDisk(0.5, 0.5, 0, 0.5, 0.5))], [(2, shapes.addDisk(0.55, 0.5, 0, hole, hole))]
        )
    else:
        square = shapes.addRectangle(0, 0, 0, 1, 1)
        if "l-shape" in variant:
            shapes.cut([(2, square)], [(2, shapes.addRectangle(0.5, 0.5, 0, 1, 1))])
    shapes.synchronize()
    size = np.random.default_rng([seed, cells]).uniform(0.95, 1.05) / cells
    for name, number in {"MeshSizeMin": size, "MeshSizeMax": size, "Algorithm": 5}.items():
        gmsh.option.setNumber(f"Mesh.{name}", number)
    gmsh.model.mesh.generate(2)
    tags, points, _ = gmsh.model.mesh.getNodes()
    corners = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3)
    gmsh.finalize()
    points = points.reshape(-1, 3)[tags.argsort(), :2]
    return skfem.MeshTri(points.T.copy(), np.searchsorted(np.sort(tags), corners).T.copy())


def elements(cells, seed, wrong="", by=1.0, variant=""):
    """scikit-fem's Lagrange elements for the equation of `volumes`."""
    import skfem
    from skfem.helpers import dot, grad

    p = coefficients(seed, wrong, by)
    element = skfem.ElementTriP2() if "quadratic" in variant else skfem.ElementTriP1()
    basis = skfem.Basis(triangles(cells, seed, variant), element, intorder=4)

    def form(u, v, w):
        return p["k"] * dot(grad(u), grad(v)) + (p["b"] * (u.grad[0] + u.grad[1] / 2) + p["c"] * u) * v

    matrix = skfem.BilinearForm(form).assemble(basis)
    right = skfem.LinearForm(lambda v, w: heating(p, w.x) * v).assemble(basis)
    u = skfem.solve(*skfem.condense(matrix, right, wall(p, basis.doflocs), D=basis.get_dofs()))
    return {"points": basis.doflocs.T, "u": u}


def cavity(cells, seed, wrong="", by=1.0):
    """scikit-fem's Taylor–Hood elements for Brinkman's flow under a lid, which has two singular corners."""
    import skfem
    from skfem.helpers import ddot, div, dot, grad

    p = coefficients(seed, wrong, by)
    velocity = skfem.Basis(triangles(cells, seed, ""), skfem.ElementVector(skfem.ElementTriP2()))
    pressure = velocity.with_element(skfem.ElementTriP1())
    drag = skfem.BilinearForm(lambda u, v, w: p["k"] * ddot(grad(u), grad(v)) + 10 * p["c"] * dot(u, v))
    mass = skfem.BilinearForm(lambda u, q, w: -div(u) * q).assemble(velocity, pressure)
    matrix = sparse.bmat([[drag.assemble(velocity), mass.T], [mass, None]], "csr")
    known = np.zeros(matrix.shape[0])
    known[velocity.get_dofs(lambda x: x[1] == 1).all("u^1")] = 1
    known[velocity.get_dofs(lambda x: x[0] % 1 == 0).all()] = 0
    fixed = np.append(velocity.get_dofs().all(), velocity.N)
    found = skfem.solve(*skfem.condense(matrix, 0 * known, known, D=fixed))
    return {
        "U": {"points": velocity.doflocs.T[::2], "values": found[: velocity.N].reshape(-1, 2)},
        "p": {"points": pressure.doflocs.T, "values": found[velocity.N :]},
    }


def burgers(cells, seed, wrong="", by=1.0, variant="", steps=None):
    """A periodic conservation law with decay, by a limited scheme. With a shock it has no viscosity."""
    p, x = coefficients(seed, wrong, by), (np.arange(cells) + 0.5) / cells
    viscosity = 0 if variant == "shock" else p["k"] / 20

    def change(u):
        before, after = u - np.roll(u, 1), np.roll(u, -1) - u
        slope = (before + after) / 2
        if variant:
            slope = np.where(before * after > 0, np.sign(slope) * np.minimum(abs(before), abs(after)), 0)
        flux = p["b"] / 2 * (u + slope / 2) ** 2 / 2 - viscosity * cells * after
        return -cells * (flux - np.roll(flux, 1)) - p["c"] * u

    steps = steps or 8 * (cells // 4 + cells**2 // 200)
    wave = np.sin(2 * np.pi * x + p["s"])
    dt, history = 0.2 / steps, [1.5 + 0.3 * wave + (0.7 * (x < 0.5) if variant == "shock" else 0)]
    for _ in range(steps):
        history.append(history[-1] + dt * change(history[-1] + dt / 2 * change(history[-1])))
    return {"points": x, "times": np.linspace(0, 0.2, 9), "u": np.array(history[:: steps // 8])}


def allen_cahn(cells, seed, wrong="", by=1.0):
    """FiPy's finite volumes with backward Euler's steps, which fall like h²."""
    import fipy

    p, mesh = coefficients(seed, wrong, by), fipy.Grid2D(1 / cells, 1 / cells, cells, cells)
    x, y = np.pi * mesh.cellCenters.value
    u = fipy.CellVariable(
        mesh, value=0.3 * np.cos(p["s"]) + 0.5 * np.cos(x) + 0.4 * np.cos(x) * np.cos(2 * y)
    )
    equation = fipy.TransientTerm() == fipy.DiffusionTerm(p["k"] / 10) + p["c"] * u * (1 - u**2)
    steps, history = cells**2 // 8, [u.value.copy()]
    for _ in range(steps):
        equation.solve(u, dt=0.2 / steps, solver=fipy.LinearLUSolver(tolerance=1e-13))
        history.append(u.value.copy())
    times = np.linspace(0, 0.2, 9)
    return {"points": mesh.cellCenters.value.T, "times": times, "u": np.array(history[:: steps // 8])}


def radial(cells, seed, wrong="", by=1.0, variant="axisymmetric"):
    """Finite volumes for diffusion and reaction in a sphere, or in a cylinder with r and z."""
    p, faces = coefficients(seed, wrong, by), np.linspace(0, 1, cells + 1)
    centres = (faces[1:] + faces[:-1]) / 2

    def diffusion(power):
        slope = cells * sparse.diags([-1.0, 1.0], [-1, 0], (cells + 1, cells)).tolil()
        slope[0, 0], slope[-1, -1] = 0, -2 * cells
        balance = sparse.diags([-1.0, 1.0], [0, 1], (cells, cells + 1)) @ sparse.diags(faces**power)
        return -p["k"] * sparse.diags((power + 1) / np.diff(faces ** (power + 1))) @ balance @ slope

    operator, points = diffusion(2), centres[None]
    if variant == "axisymmetric":
        operator = sparse.kronsum(diffusion(0), diffusion(1))
        points = np.array(np.meshgrid(centres, centres, indexing="ij")).reshape(2, -1)
    right = p["q"] * (1 + np.cos(p["m"] * points[0]) * np.cos(p["n"] * points[-1]))
    return {"points": points.T, "u": spsolve((operator + p["c"] * sparse.eye(len(right))).tocsc(), right)}


TRANSPORT = "b*dot(w, grad(u)) - k*laplacian(u) + c*u - q*(1 + sin(m*x + n*{last} + s))"
CELLS = {"volumes": 16, "elements": 12, "cavity": 8, "burgers": 40, "allen_cahn": 8, "radial": 12}


def study(kind, seed, cells=None, **parameters):
    variant, dimension = parameters.get("variant", ""), parameters.get("dimension", 2)
    solution = {"kind": "pde", "dimension": dimension, "unknowns": {"u": "scalar"}}
    tables, known = {}, draws(seed)
    if kind in ("volumes", "elements"):
        known["k"] /= 200 if variant == "layer" else 1
        solution["definitions"] = {"w": [1 / (axis + 1) for axis in range(dimension)]}
        solution["equations"] = {"transport": TRANSPORT.format(last="xyz"[dimension - 1])}
    elif kind == "cavity":
        solution["unknowns"] = {"U": "vector", "p": "scalar"}
        solution["equations"] = {"momentum": "grad(p) - k*laplacian(U) + 10*c*U", "mass": "div(U)"}
    elif kind == "radial":
        last = "r" if variant == "spherical" else "z"
        solution |= {"coordinates": variant, "dimension": 1 if variant == "spherical" else 2}
        solution["equations"] = {"balance": f"c*u - k*laplacian(u) - q*(1 + cos(m*r)*cos(n*{last}))"}
    elif kind == "burgers":
        viscous = "" if variant == "shock" else " - k/20*laplacian(u)"
        solution |= {"dimension": 1, "equations": {"law": f"diff(u, t) + b/4*diff(u^2, x) + c*u{viscous}"}}
        tables["time"] = {"end": 0.2}
    else:
        solution["equations"] = {"phase": "diff(u, t) - k/10*laplacian(u) - c*u*(1 - u^2)"}
        tables["time"] = {"end": 0.2}
    words = "".join(letter if letter.isalpha() else " " for letter in str(solution["equations"])).split()
    solution["parameters"] = {name: value for name, value in known.items() if name in words}
    if cells is None:
        ratios = (1, 2, 3, 4) if kind == "allen_cahn" else (1, 2, 4, 8)
        cells = [12, 16, 24, 32] if dimension == 3 else [CELLS[kind] * ratio for ratio in ratios]
    return tables | {
        "solution": solution,
        "solver": {"callable": f"{Path(__file__)}:{kind}"},
        "mesh": {"cells": cells},
        "parameters": {"seed": seed, **parameters},
    }
