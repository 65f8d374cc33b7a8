"""Right solvers of many kinds. Where one takes `factor`, that makes its leading coefficient wrong."""

import numpy as np
import skfem
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded
from scipy.sparse.linalg import cg, splu, spsolve
from skfem.helpers import ddot, div, dot, grad, sym_grad, trace


def conductivity(x, layers=False):
    return np.where(x < 0.5, 1.0, 10.0) if layers else 1 + x**2 / 2


def on_nodes(x, **fields):
    widths = np.diff(x)
    return {"points": x, "weights": (np.append(widths, 0) + np.append(0, widths)) / 2, **fields}


def tridiagonal(lower, diagonal, upper, right):
    bands = np.array([np.append(0 * upper[:1], upper), diagonal, np.append(lower, 0 * lower[:1])])
    return solve_banded((1, 1), bands, right)


def second_difference(cells, periodic=False):
    matrix = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (cells + 1 - periodic,) * 2).tolil()
    if periodic:
        matrix[0, -1] = matrix[-1, 0] = 1
    return matrix.tocsr() * cells**2


# Steady problems on a line. The equation is e, and the field is u.


def differences(cells, solution, stretch=1.0, precision="float64", speed=0.0, upwind=False, factor=1.0):
    """-(k u')' + speed u' + u = f, with values at both ends."""
    x = np.linspace(0, 1, cells + 1) ** stretch
    h = np.diff(x).astype(precision)
    conductance = (factor * conductivity((x[1:] + x[:-1]) / 2)).astype(precision) / h
    width = (h[1:] + h[:-1]) / 2
    behind, ahead = (speed, 0.0) if upwind else (speed / 2, speed / 2)
    lower, upper = -conductance[:-1] - behind, -conductance[1:] + ahead
    u = solution.value("u", x).astype(precision)
    right = width * solution.source("e", x[1:-1]).astype(precision)
    right[0] -= lower[0] * u[0]
    right[-1] -= upper[-1] * u[-1]
    u[1:-1] = tridiagonal(lower[1:], width - lower - upper, upper[:-1], right)
    return on_nodes(x, u=u)


def volumes(cells, solution, growth=0.0, right="value", layers=False, mean="harmonic", factor=1.0):
    """-(k u')' + u = f. The right wall has a value, a flux, a Robin condition or no flux."""
    faces = np.linspace(0, 1, cells + 1)
    faces = np.expm1(growth * faces) / np.expm1(growth) if growth else faces
    x, h = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    k = factor * conductivity(x, layers)
    inner = 2 / (h[1:] / k[1:] + h[:-1] / k[:-1]) if mean == "harmonic" else (k[1:] + k[:-1]) / 2 / np.diff(x)
    first, last = 2 * k[0] / h[0], 2 * k[-1] / h[-1]
    diagonal, source = h + np.append(first, inner) + np.append(inner, 0), h * solution.source("e", x)
    source[0] += first * solution.value("u", [0.0])[0]
    if right == "value":
        diagonal[-1] += last
        source[-1] += last * solution.value("u", [1.0])[0]
    elif right != "insulated":
        transfer = 2.0 * (right == "robin")
        diagonal[-1] += transfer * last / (transfer + last)
        source[-1] += solution.boundary("wall", [1.0])[0] * last / (transfer + last)
    return {"points": x, "weights": h, "u": tridiagonal(-inner, diagonal, -inner, source)}


def numerov(cells, solution):
    """u - u'' = f, at order 4."""
    x = np.linspace(0, 1, cells + 1)
    second = second_difference(cells)[1:-1]
    mass = sparse.eye(cells + 1).tocsr()[1:-1] + second / (12 * cells**2)
    matrix, u = mass - second, solution.value("u", x)
    u[1:-1] = 0
    u[1:-1] = spsolve(matrix[:, 1:-1], mass @ solution.source("e", x) - matrix @ u)
    return on_nodes(x, u=u)


def periodic_stencil(cells, solution, accuracy=0, factor=1.0):
    """u - u'' = f, by central differences of an even order, or without one by Fourier's method."""
    x, waves = np.arange(cells) / cells, 2 * np.pi * np.fft.rfftfreq(cells, 1 / cells)
    squares, term = waves**2, (2 * np.sin(waves / cells / 2)) ** 2
    if accuracy:
        squares, power = 0, term
        for n in range(1, accuracy // 2 + 1):
            squares = squares + power * cells**2
            power = power * term * n**2 / ((2 * n + 1) * (2 * n + 2))
    u = np.fft.irfft(np.fft.rfft(solution.source("e", x)) / (1 + factor * squares), cells)
    return {"points": x, "weights": 1 / cells, "u": u}


def chebyshev_matrix(cells):
    x = (1 - np.cos(np.pi * np.arange(cells + 1) / cells)) / 2
    signs = np.r_[2, np.ones(cells - 1), 2] * (-1.0) ** np.arange(cells + 1)
    matrix = np.outer(signs, 1 / signs) / (x[:, None] - x + np.eye(cells + 1))
    return x, matrix - np.diag(matrix.sum(axis=1))


def chebyshev(cells, solution, factor=1.0):
    """-(k u')' + u = f by collocation."""
    x, slope = chebyshev_matrix(cells)
    matrix = np.eye(cells + 1) - slope @ (factor * conductivity(x)[:, None] * slope)
    right = solution.source("e", x)
    matrix[[0, -1]], right[[0, -1]] = np.eye(cells + 1)[[0, -1]], solution.value("u", x[[0, -1]])
    return on_nodes(x, u=np.linalg.solve(matrix, right))


def chebyshev_square(cells, solution):
    """Poisson's equation by collocation."""
    x, slope = chebyshev_matrix(cells)
    points = np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1).reshape(-1, 2)
    matrix = -np.kron(slope @ slope, np.eye(cells + 1)) - np.kron(np.eye(cells + 1), slope @ slope)
    wall, right = np.isin(points, x[[0, -1]]).any(axis=1), solution.source("e", points)
    matrix[wall], right[wall] = np.eye(len(points))[wall], solution.value("u", points[wall])
    weights = on_nodes(x)["weights"]
    return {
        "points": points,
        "weights": np.outer(weights, weights).ravel(),
        "u": np.linalg.solve(matrix, right),
    }


def newton(cells, solution):
    """u³ - u'' = f."""
    x, second = np.linspace(0, 1, cells + 1), second_difference(cells)[1:-1]
    u, f = np.interp(x, [0, 1], solution.value("u", [0.0, 1.0])), solution.source("e", x[1:-1])
    for _ in range(15):
        u[1:-1] -= spsolve(sparse.diags(3 * u[1:-1] ** 2) - second[:, 1:-1], u[1:-1] ** 3 - second @ u - f)
    return on_nodes(x, u=u)


def helmholtz(cells, solution, sign=1, factor=1.0):
    """-u'' - 4 u + 3i u = f."""
    x = np.linspace(0, 1, cells + 1)
    matrix = (sparse.eye(cells + 1) * (sign * 3j - 4) - factor * second_difference(cells)).tocsr()[1:-1]
    u = solution.value("u", x)
    u[1:-1] = 0
    u[1:-1] = spsolve(matrix[:, 1:-1], solution.source("e", x[1:-1]) - matrix @ u)
    return on_nodes(x, u=u)


def sphere(cells, solution):
    """u - laplacian(u) = f in a ball."""
    faces = np.linspace(0, 1, cells + 1)
    r, volume, area = (faces[1:] + faces[:-1]) / 2, np.diff(faces**3) / 3, faces**2 * cells
    area[-1] *= 2
    right = volume * solution.source("e", r)
    right[-1] += area[-1] * solution.value("u", [1.0])[0]
    u = tridiagonal(-area[1:-1], volume + area[1:] + area[:-1], -area[1:-1], right)
    return {"points": r, "weights": 4 * np.pi * volume, "u": u}


def five_points(cells, solution, tolerance=0.0, precision="float64"):
    """Poisson's equation in two or three dimensions, solved directly or by conjugate gradients."""
    line, d = np.linspace(0, 1, cells + 1), solution.dimension
    points = np.stack(np.meshgrid(*[line] * d, indexing="ij"), axis=-1).reshape(-1, d)
    matrix = -second_difference(cells)
    for _ in range(d - 1):
        matrix = sparse.kronsum(matrix, -second_difference(cells), "csr")
    inner = ~np.isin(points, (0, 1)).any(axis=1)
    u = np.where(inner, 0, solution.value("u", points)).astype(precision)
    right = (solution.source("e", points) - matrix @ u)[inner].astype(precision)
    matrix = matrix[inner][:, inner].astype(precision)
    u[inner] = cg(matrix, right, rtol=tolerance)[0] if tolerance else spsolve(matrix, right)
    return {
        "points": points,
        "weights": np.prod(np.where(np.isin(points, (0, 1)), 0.5, 1) / cells, axis=1),
        "u": u,
    }


# Finite elements by scikit-fem.


def _mesh(shape, cells):
    line = np.linspace(0, 1, cells + 1)
    if shape == "disc":
        return skfem.MeshTri.init_circle(round(np.log2(cells)) - 1)
    if shape == "graded":
        return skfem.MeshTri.init_tensor(line**2, line**2)
    if shape == "Line":
        return skfem.MeshLine(line)
    return getattr(skfem, f"Mesh{shape}").init_tensor(*[line] * (3 if shape in ("Tet", "Hex") else 2))


def _last(values):
    return np.moveaxis(np.asarray(values), 0, -1)


def _first(values):
    return np.moveaxis(values, -1, 0)


def elements(cells, solution, element, shape="Tri", shift=1.0, layers=False):
    """-div(k grad(u)) + shift u = f, with values on all walls."""
    kind = getattr(skfem, f"Element{element}")()
    basis = skfem.Basis(
        _mesh(shape, cells), kind, intorder=min(2 * kind.maxdeg + 2, 10) if shape != "Tet" else 4
    )
    points = _last(basis.global_coordinates())
    k, f = conductivity(points[..., 0], layers), solution.source("e", points)
    matrix = skfem.BilinearForm(lambda u, v, _: k * dot(grad(u), grad(v)) + shift * u * v, dtype=f.dtype)
    right = skfem.LinearForm(lambda v, _: f * v, dtype=f.dtype).assemble(basis)
    walls = solution.value("u", basis.doflocs.T)
    u = skfem.solve(*skfem.condense(matrix.assemble(basis), right, x=walls, D=basis.get_dofs()))
    return {"points": points, "weights": basis.dx, "u": np.asarray(basis.interpolate(u))}


def elasticity(cells, solution, element):
    basis = skfem.Basis(
        _mesh("Tri", cells), skfem.ElementVector(getattr(skfem, f"Element{element}")()), intorder=6
    )
    points = _last(basis.global_coordinates())
    f = _first(solution.source("e", points))
    energy = skfem.BilinearForm(
        lambda u, v, _: 2 * ddot(sym_grad(u), sym_grad(v)) + 3 * trace(grad(u)) * div(v)
    )
    walls = basis.project(lambda x: _first(solution.value("u", _last(x))))
    right = skfem.LinearForm(lambda v, _: dot(f, v)).assemble(basis)
    u = skfem.solve(*skfem.condense(energy.assemble(basis), right, x=walls, D=basis.get_dofs()))
    return {"points": points, "weights": basis.dx, "u": _last(basis.interpolate(u))}


def stokes(cells, solution, velocity, pressure, shape="Tri"):
    """Stokes flow between no-slip walls. The solver takes no boundary values."""
    kinds = (
        skfem.ElementVector(getattr(skfem, f"Element{velocity}")()),
        getattr(skfem, f"Element{pressure}")(),
    )
    flow, load = (skfem.Basis(_mesh(shape, cells), kind, intorder=6) for kind in kinds)
    points = _last(flow.global_coordinates())
    f = _first(solution.source("momentum", points))
    viscous = skfem.BilinearForm(lambda u, v, _: ddot(grad(u), grad(v))).assemble(flow)
    mass = skfem.BilinearForm(lambda u, q, _: -div(u) * q).assemble(flow, load)
    right = np.append(skfem.LinearForm(lambda v, _: dot(f, v)).assemble(flow), load.zeros())
    matrix = sparse.bmat([[viscous, mass.T], [mass, None]], "csr")
    u, p = np.split(
        skfem.solve(*skfem.condense(matrix, right, D=np.append(flow.get_dofs().all(), flow.N))), [flow.N]
    )
    fields = {"u": _last(flow.interpolate(u)), "p": np.asarray(load.interpolate(p))}
    return {"points": points, "weights": flow.dx, **fields}


# Problems in space and time, on a periodic line.


def _line(cells, solution, spectral=False):
    """The points, the initial field, and the second derivative's factor on each Fourier mode."""
    x, waves = np.arange(cells) / cells, 2 * np.pi * np.fft.fftfreq(cells, 1 / cells)
    second = -(waves**2) if spectral else -((2 * cells * np.sin(waves / cells / 2)) ** 2)
    return x, solution.value("u", x, 0.0), second


def theta(cells, steps, dt, solution, weight=0.5, spectral=False, factor=1.0):
    """u_t = D u'' + f, where D may be imaginary."""
    x, start, second = _line(cells, solution, spectral)
    rate = factor * solution.parameters["D"] * second * (1j if solution.is_complex else 1)
    u, f = np.fft.fft(start), np.fft.fft(solution.source("e", x, 0.0))
    for n in range(1, steps + 1):
        before, f = f, np.fft.fft(solution.source("e", x, n * dt))
        u = (u + dt * ((1 - weight) * (rate * u + before) + weight * f)) / (1 - dt * weight * rate)
    u = np.fft.ifft(u)
    return {"points": x, "weights": 1 / cells, "u": u if solution.is_complex else u.real}


def heat_between_walls(cells, steps, dt, solution, scheme):
    """u_t = D u'' + f with values at both ends, by Crank–Nicolson or BDF2."""
    x, one = np.linspace(0, 1, cells + 1), sparse.eye(cells + 1).tocsr()
    inner = sparse.diags(np.r_[0, np.ones(cells - 1), 0])
    rate = solution.parameters["D"] * inner @ second_difference(cells)
    trapezoid, backward = (splu((one - share * dt * rate).tocsc()) for share in (1 / 2, 2 / 3))
    before = u = solution.value("u", x, 0.0)
    for n in range(1, steps + 1):
        is_backward = scheme == "bdf2" and n > 1
        if is_backward:
            right = (4 * u - before + 2 * dt * solution.source("e", x, n * dt)) / 3
        else:
            right = u + dt * (rate @ u / 2 + solution.source("e", x, (n - 0.5) * dt))
        right[[0, -1]] = solution.value("u", x[[0, -1]], n * dt)
        before, u = u, (backward if is_backward else trapezoid).solve(right)
    return on_nodes(x, u=u)


def allen_cahn(cells, steps, dt, solution):
    """u_t = D u'' + u - u³ + f, with an explicit reaction."""
    x, u, second = _line(cells, solution)
    for n in range(1, steps + 1):
        right = u + dt * (u - u**3 + solution.source("e", x, n * dt))
        u = np.fft.ifft(np.fft.fft(right) / (1 - dt * solution.parameters["D"] * second)).real
    return {"points": x, "weights": 1 / cells, "u": u}


def advection(cells, steps, dt, solution, accuracy):
    """u_t + u' = f, by upwind differences of order 1 or 3 and Shu and Osher's three stages."""
    x, u, _ = _line(cells, solution)
    stencil = {1: {0: 1, 1: -1}, 3: {-1: 1 / 3, 0: 1 / 2, 1: -1, 2: 1 / 6}}[accuracy]

    def euler(u, t):
        slope = cells * sum(weight * np.roll(u, shift) for shift, weight in stencil.items())
        return u + dt * (solution.source("e", x, t) - slope)

    for t in dt * np.arange(steps):
        u = u / 3 + 2 / 3 * euler(3 / 4 * u + euler(euler(u, t), t + dt) / 4, t + dt / 2)
    return {"points": x, "weights": 1 / cells, "u": u}


def leapfrog(cells, steps, dt, solution):
    """u_tt = u'' + f."""
    x, u, _ = _line(cells, solution)
    second, v = second_difference(cells, periodic=True), solution.value("v", x, 0.0)
    for n in range(steps):
        v = v + (dt if n else dt / 2) * (second @ u + solution.source("e", x, n * dt))
        u = u + dt * v
    return {"points": x, "weights": 1 / cells, "u": u}


def own_steps(cells, end, solution, method="LSODA", tolerance=1e-8, spectral=False, factor=1.0):
    """u_t = D u'' + f by SciPy's adaptive steppers."""
    x, start, second = _line(cells, solution, spectral)
    rate = (
        factor
        * solution.parameters["D"]
        * np.fft.ifft(second[:, None] * np.fft.fft(np.eye(cells), axis=0), axis=0).real
    )
    options = {"jac": lambda *_: rate} if method != "RK45" else {}
    found = solve_ivp(
        lambda t, u: rate @ u + solution.source("e", x, t),
        (0, end),
        start,
        method,
        rtol=tolerance,
        atol=tolerance,
        **options,
    )
    return {"points": x, "weights": 1 / cells, "u": found.y[:, -1]}


# Time steppers alone. They need no points.

TABLEAUS = {
    "euler": ([[]], [1]),
    "heun": ([[], [1]], [1 / 2, 1 / 2]),
    "kutta": ([[], [1 / 2], [-1, 2]], [1 / 6, 2 / 3, 1 / 6]),
    "classic": ([[], [1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
    "butcher": (
        [
            [],
            [1 / 4],
            [1 / 8, 1 / 8],
            [0, -1 / 2, 1],
            [3 / 16, 0, 0, 9 / 16],
            np.array([-3, 2, 12, -12, 8]) / 7,
        ],
        np.array([7, 0, 32, 12, 32, 7]) / 90,
    ),
}


def runge_kutta(steps, dt, solution, method, early_stage=None, factor=1.0):
    """y' + k (1 + t) y² = f. An `early_stage` is taken at the start of the step."""
    rows, weights = TABLEAUS[method]
    y, k = solution.value("u", time=0.0), factor * solution.parameters["k"]
    for t in dt * np.arange(steps):
        slopes = []
        for stage, row in enumerate(rows):
            value, time = y + dt * np.dot(row, slopes), t + dt * sum(row) * (stage != early_stage)
            slopes.append(solution.source("e", time=time) - k * (1 + time) * value**2)
        y = y + dt * np.dot(weights, slopes)
    return {"u": y}


def stiff(steps, dt, solution, scheme):
    """y' + k y = f for a large k."""
    k = solution.parameters["k"]
    before = y = solution.value("u", time=0.0)
    for n in range(1, steps + 1):
        f = solution.source("e", time=n * dt)
        if scheme == "bdf2" and n > 1:
            before, y = y, (4 * y - before + 2 * dt * f) / (3 + 2 * dt * k)
        else:
            before, y = y, (y + dt * f) / (1 + dt * k)
    return {"u": y}


def pendulum(steps, dt, solution):
    """y'' + sin(y) = f, by Verlet's method. It hands back every step, at a point."""
    point = [[0.5, 0.5]]
    path, v = [solution.value("u", point, 0.0)], solution.value("v", point, 0.0)
    for n in range(steps):
        v = v + (dt if n else dt / 2) * (solution.source("e", point, n * dt) - np.sin(path[-1]))
        path.append(path[-1] + dt * v)
    return {"points": point, "weights": 1.0, "times": dt * np.arange(steps + 1), "u": np.array(path)}
