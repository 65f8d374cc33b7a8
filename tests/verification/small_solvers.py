"""Small solvers of five kinds, each with its study, for measuring the search for a wrong term.

Each takes `wrong` and `by`, which put a factor on one of its terms, and a `variant` of its method. With a
`tolerance`, three of them iterate from the exact field until they meet it.
"""

from collections import defaultdict
from functools import partial

import numpy as np
import scipy.sparse as sparse
import skfem
from scipy.linalg import solve_banded
from scipy.sparse.linalg import bicgstab, cg, spsolve
from scipy.spatial import Delaunay
from skfem.helpers import ddot, div, dot, grad


def factors(wrong, by):
    return defaultdict(lambda: 1.0, {wrong: by})


def differences(cells, solution, wrong="", by=1.0, variant="", tolerance=0.0):
    """Central differences for a cubic reaction, by Picard's iteration."""
    f, p, h = factors(wrong, by), solution.parameters, 1 / cells
    points = np.mgrid[0 : 1 : (cells + 1) * 1j, 0 : 1 : (cells + 1) * 1j].reshape(2, -1).T
    line, eye = (cells + 1,) * 2, sparse.eye(cells + 1)
    second, first = (
        sparse.diags([1.0, -2, 1], [-1, 0, 1], line) / h**2,
        sparse.diags([-0.5, 0.5], [-1, 1], line) / h,
    )
    A = -f["k"] * p["k"] * sparse.kronsum(second, f["xx"] * second) + f["b"] * p["b"] * sparse.kron(
        first, eye
    )
    inner = (np.abs(points - 0.5) < 0.5 - h / 2).all(axis=1)
    u = f["boundary"] * solution.value("u", points) * ~inner
    load = (f["source"] * solution.source("q", points) - A @ u)[inner]
    kind, least_change = np.float32 if variant == "single" else float, 1e-4 if variant == "loose" else 1e-12
    if tolerance:
        u[inner] = solution.value("u", points[inner])
    for _ in range(12 if variant == "single" else 60):
        matrix = (A + sparse.diags(f["c"] * p["c"] * u**2)).tocsr()[inner][:, inner]
        if tolerance:
            new = bicgstab(matrix, load, x0=u[inner], rtol=tolerance)[0]
        else:
            new = spsolve(matrix.astype(kind), load.astype(kind))
        change, u[inner] = np.abs(new - u[inner]).max(), new
        if change < least_change:
            break
    weights = h**2 * np.where(np.abs(points - 0.5) > 0.5 - h / 2, 0.5, 1).prod(axis=1)
    return {"points": points, "weights": weights, "u": u.astype(kind)}


def square(cells, variant):
    if variant != "unstructured":
        return skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    points = np.mgrid[0 : 1 : (cells + 1) * 1j, 0 : 1 : (cells + 1) * 1j].reshape(2, -1)
    moves = np.random.default_rng(cells).uniform(-0.25, 0.25, points.shape) / cells
    points = points + moves * (points > 0) * (points < 1)
    return skfem.MeshTri(points, Delaunay(points.T).simplices.T.copy())


def from_guess(guess, tolerance, matrix, load):
    return cg(matrix, load, x0=guess, rtol=tolerance)[0]


def elements(cells, solution, wrong="", by=1.0, variant="", tolerance=0.0):
    """Linear elements, with the flux given on the top.

    The variant "gradient" builds that flux from the exact gradient, and "own flux" does so with its own k.
    """
    f, p = factors(wrong, by), solution.parameters
    basis = skfem.Basis(square(cells, variant).with_defaults(), skfem.ElementTriP1(), intorder=4)

    @skfem.BilinearForm
    def system(u, v, w):
        return f["k"] * p["k"] * (1 + f["x"] * w.x[0]) * dot(grad(u), grad(v)) + f["c"] * p["c"] * u * v

    load = skfem.LinearForm(lambda v, w: f["source"] * solution.source("q", w.x.T).T * v).assemble(basis)

    @skfem.LinearForm
    def wall(v, w):
        flux = solution.value("flux", w.x.T).T
        if variant in ("gradient", "own flux"):
            k = p["k"] * (f["k"] if variant == "own flux" else 1)
            flux = -k * (1 + w.x[0]) * solution.gradient("u", w.x.T).T
        return f["boundary"] * dot(flux, w.n) * v

    given, fixed = solution.value("u", basis.mesh.p.T), basis.get_dofs({"left", "right", "bottom"})
    solver = (lambda A, b: cg(A, b, rtol=1e-6)[0]) if variant == "loose" else None
    if tolerance:
        solver = partial(from_guess, np.delete(given, fixed.all()), tolerance)
    load -= wall.assemble(basis.boundary("top"))
    u = skfem.solve(*skfem.condense(system.assemble(basis), load, x=given, D=fixed), solver=solver)
    return {"points": basis.global_coordinates().T, "weights": basis.dx.T, "u": basis.interpolate(u).T}


def taylor_hood(cells, solution, wrong="", by=1.0, variant=""):
    """Stokes flow with drag and rotation."""
    f, c = factors(wrong, by), solution.parameters
    element = skfem.ElementVector(skfem.ElementTriP2()) * skfem.ElementTriP1()
    basis = skfem.Basis(square(cells, variant), element, intorder=6)

    @skfem.BilinearForm
    def system(u, p, v, q, w):
        forces = f["drag"] * c["drag"] * dot(u, v) + f["spin"] * c["spin"] * (u[0] * v[1] - u[1] * v[0])
        pressure = -f["grad(p)"] * p * div(v) - q * div(u) - 1e-11 * p * q
        return f["nu"] * c["nu"] * ddot(grad(u), grad(v)) + forces + pressure

    load = skfem.LinearForm(lambda v, q, w: f["source"] * dot(solution.source("momentum", w.x.T).T, v))
    given, fixed = basis.zeros(), basis.get_dofs()
    for axis, name in enumerate(("u^1^1", "u^2^1")):
        at = fixed.all(name)
        given[at] = f["boundary"] * solution.value("u", basis.doflocs[:, at].T)[:, axis]
    held = [*fixed.all(["u^1^1", "u^2^1"]), fixed.all("u^2")[0]]
    u, p = basis.interpolate(
        skfem.solve(*skfem.condense(system.assemble(basis), load.assemble(basis), x=given, D=np.array(held)))
    )
    return {"points": basis.global_coordinates().T, "weights": basis.dx.T, "u": u.T, "p": p.T}


def upwind(cells, solution, wrong="", by=1.0, variant="", tolerance=0.0):
    """First-order finite volumes for steady transport with decay."""
    f, p, h = factors(wrong, by), solution.parameters, 1 / cells
    line = h * (np.arange(cells) + 0.5)
    points = np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1)
    a, b, slope = f["a"] * p["a"] / h, f["b"] * p["b"] / h, sparse.diags([-1.0, 1], [-1, 0], (cells, cells))
    load = f["source"] * solution.source("q", points)
    load[0] += a * f["boundary"] * solution.value("u", points[0] * [0, 1])
    load[:, 0] += b * solution.value("u", points[:, 0] * [1, 0])
    A = sparse.kronsum(b * slope, a * slope) + f["c"] * p["c"] * sparse.eye(cells**2)
    u = solution.value("u", points).ravel() if tolerance else spsolve(A.tocsc(), load.ravel())
    while tolerance and np.linalg.norm(left := load.ravel() - A @ u) > tolerance * np.linalg.norm(load):
        u += left / A.diagonal()
    return {"points": points, "weights": h**2, "u": u.reshape(cells, cells)}


def burgers(cells, steps, dt, solution, wrong="", by=1.0, variant=""):
    """Viscous Burgers on a line, with implicit diffusion. The explicit fluxes may have a limiter."""
    f, p, h = factors(wrong, by), solution.parameters, 1 / cells
    x, times = h * (np.arange(-2, cells + 2) + 0.5), dt * np.arange(steps + 1)[:, None]
    events = np.broadcast_to(x[:, None], (steps + 1, cells + 4, 1))
    exact, source = solution.value("u", events, times), f["source"] * solution.source("q", events, times)
    u, ghosts, r = exact[0].copy(), [0, 1, -2, -1], f["nu"] * p["nu"] * dt / h**2
    bands = np.array([[-r], [1 + 2 * r], [-r]]) * np.ones(cells)
    for n in range(steps):
        left, right = np.diff(u)[:-1], np.diff(u)[1:]
        limited = (left * np.abs(right) + right * np.abs(left)) / (np.abs(left) + np.abs(right) + 1e-300)
        face = (u[1:-1] + (limited if variant == "limiter" else (left + right) / 2) / 2)[:-1]
        load = u[2:-2] + dt * (source[n + 1, 2:-2] - f["a"] * p["a"] * np.diff(face**2 / 2) / h)
        u[ghosts] = f["boundary"] * exact[n + 1, ghosts]
        load[[0, -1]] += r * u[[1, -2]]
        u[2:-2] = solve_banded((1, 1), bands, load, check_finite=False)
    return {"points": x[2:-2], "weights": h, "u": u[2:-2]}


def wave(draw, *variables):
    return " + ".join([*(f"{draw(1, 3):.2f}*{name}" for name in variables), f"{draw(0, 3):.2f}"])


def study(kind, seed, **parameters):
    """The study of one solver, with fields and coefficients that the seed draws."""
    generator, variant = np.random.default_rng(seed), parameters.get("variant")
    draw = generator.uniform
    u = f"{draw(0.5, 1.5):.2f}*sin({wave(draw, 'x', 'y')}) + {draw(-1, 1):.2f}*cos({wave(draw, 'x')})*y"
    if variant == "eigenfunction":
        u = "sin(pi*x)*sin(pi*y)"
    if variant == "singular":
        u = f"(x^2 + y^2 + 1e-30)^0.25 + 0.1*({u})"
    stream = f"sin({wave(draw, 'x', 'y')}) + cos({wave(draw, 'x')})*y^2"
    names, fields, definitions, equations, cells, expect = {
        "differences": ("k b c", {"u": u}, {}, {"q": "-k*laplacian(u) + b*diff(u, x) + c*u^3"}, 8, {"u": 2}),
        "elements": (
            "k c",
            {"u": u},
            {"flux": "-k*(1 + x)*grad(u)"},
            {"q": "div(flux) + c*u"},
            8,
            {"u": 1.5 if variant == "singular" else 2},
        ),
        "taylor_hood": (
            "nu drag spin",
            {"u": [f"diff({stream}, y)", f"-diff({stream}, x)"], "p": u},
            {"turned": ["-u[1]", "u[0]"]},
            {"momentum": "-nu*laplacian(u) + drag*u + spin*turned + grad(p)", "mass": "div(u)"},
            4,
            {"u": 3} if variant == "velocity" else {"u": 3, "p": 2},
        ),
        "upwind": ("a b c", {"u": u}, {}, {"q": "a*diff(u, x) + b*diff(u, y) + c*u"}, 16, {"u": 1}),
        "burgers": (
            "a nu",
            {"u": f"1 + {draw(0.3, 0.6):.2f}*sin(2*({wave(draw, 'x', 't')}))"},
            {},
            {"q": "diff(u, t) + a*u*diff(u, x) - nu*laplacian(u)"},
            16,
            {"u": 2},
        ),
    }[kind]
    sizes = {"k": 0.5, "nu": 0.1}
    values = {name: round(sizes.get(name, 1) * draw(0.7, 1.4), 2) for name in names.split()}
    solution = {"parameters": values, "fields": fields, "definitions": definitions, "equations": equations}
    tables = {
        "solution": {"kind": "pde", "dimension": 1 if kind == "burgers" else 2, **solution},
        "solver": {"callable": f"{__file__}:{kind}"},
        "parameters": parameters,
        "mesh": {"cells": [cells * 2**k for k in range(3 if variant == "three levels" else 4)]},
        "norms": {"remove_mean": ["p"] * (kind == "taylor_hood")},
        "gate": {"expect": expect},
    }
    if kind == "burgers":
        tables["time"] = {"steps": [80, 160, 320, 640], "end": 0.2}
        tables["gate"]["expect_time"] = {"u": 1}
    return tables
