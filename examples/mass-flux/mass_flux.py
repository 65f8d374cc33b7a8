"""An ideal gas of any number of species, by the mass-flux scheme of Baier-Reinio and Farrell.

The unknowns are the velocity v, the species' mass fluxes J, the pressure p, Ψ = 1/ρ, the potentials μ and the
mole fractions x. The velocity and each J·n are given on the boundary. See SIAM J. Sci. Comput. 48 (2026).
"""

import firedrake as fd
import numpy as np
from firedrake import Constant, div, dot, grad, inner
from firedrake.petsc import PETSc

LONGEST_STEP = 0.1
CLOSURE = ("pressure", "chemical_potential")


def solve(cells, degree, augmentation, solution):
    if solution.material.name != "ideal-gas" or degree < 2:
        raise ValueError("this example takes an ideal gas, and a degree of 2 or more")
    n = solution.species
    d = solution.dimension
    mixture = solution.mixture
    mesh = fd.UnitSquareMesh(cells, cells) if d == 2 else fd.UnitCubeMesh(cells, cells, cells)
    dx = fd.dx(mesh, degree=2 * degree + 2)
    ds = fd.ds(mesh, degree=2 * degree + 2)
    scalars = fd.FunctionSpace(mesh, "CG", degree - 1)
    species = fd.VectorFunctionSpace(mesh, "DG", degree - 1, dim=n)
    fluxes = fd.VectorFunctionSpace(mesh, "RT", degree, dim=n)
    Z = fd.VectorFunctionSpace(mesh, "CG", degree) * fluxes * scalars * scalars * species * species

    # Exact data enter as arrays of a higher degree, so that another solution compiles nothing.
    nodes = fd.Function(fd.VectorFunctionSpace(mesh, "CG", degree + 3)).interpolate(mesh.coordinates)
    exact = solution.evaluate(nodes.dat.data_ro)

    def data(values):
        return fd.Function(fd.TensorFunctionSpace(mesh, "CG", degree + 3, shape=values.shape[1:]), val=values)

    M = Constant(mixture.molar_masses)
    RT = Constant(mixture.RT)
    eta = Constant(mixture.shear_viscosity)
    zeta = Constant(mixture.bulk_viscosity)
    gamma = Constant(augmentation)
    inertia = Constant(float(solution.inertia))
    friction = Constant([[1 / D if D else 0 for D in row] for row in mixture.diffusivities])
    f = data(exact["body_force"])
    r = data(exact["reaction_rate"])

    z = fd.Function(Z)
    v, J, p, Psi, mu, x = fd.split(z)
    u, K, q, s, w, y = fd.TestFunctions(Z)
    c = [p / RT * x[i] / sum(x) for i in range(n)]
    rho = sum(M[i] * c[i] for i in range(n))
    J_all = sum(J[i, :] for i in range(n))
    K_all = sum(K[i, :] for i in range(n))
    v_i = [J[i, :] / (M[i] * c[i]) for i in range(n)]
    u_i = [K[i, :] / (M[i] * c[i]) for i in range(n)]
    drag = []
    for i in range(n):
        drag.append(sum(RT * c[i] * c[j] / sum(c) * friction[i, j] * (v_i[i] - v_i[j]) for j in range(n)))
    tau = 2 * eta * fd.dev(fd.sym(grad(v))) + zeta * div(v) * fd.Identity(d)
    slip = Psi * J_all - v
    residual = (
        inner(tau, grad(u))
        - p * div(u)
        - inertia * rho * inner(fd.outer(v, v), grad(u))
        - rho * dot(f, u)
        + sum(dot(drag[i], u_i[i]) - mu[i] * div(K[i, :]) / M[i] for i in range(n))
        + p * div(Psi * K_all)
        + gamma * dot(slip, Psi * K_all - u)
        + div(slip) * q
        + sum((div(J[i, :]) / M[i] - r[i]) * w[i] for i in range(n))
        + sum((mu[i] - RT * fd.ln(x[i] * p / RT)) * y[i] for i in range(n))
        + (1 / Psi - rho) * s
    ) * dx - dot(slip, fd.FacetNormal(mesh)) * q * ds
    given = (exact["velocity"], exact["molar_flux"] * np.array(mixture.molar_masses)[:, None])
    bcs = [
        fd.DirichletBC(Z.sub(k), fd.Function(Z[k]).interpolate(data(g)), "on_boundary")
        for k, g in enumerate(given)
    ]

    # The errors are measured at these points, which also give the means that close the problem.
    def sampled(value):
        element = fd.FiniteElement("Quadrature", mesh.ufl_cell(), 2 * degree + 2, quad_scheme="default")
        space = fd.FunctionSpace(
            mesh, fd.TensorElement(element, shape=value.ufl_shape) if value.ufl_shape else element
        )
        return fd.Function(space).interpolate(value)

    points = sampled(mesh.coordinates).dat.data_ro
    weights = fd.assemble(fd.TestFunction(sampled(p).function_space()) * dx).dat.data_ro
    means = {name: weights @ values for name, values in solution.evaluate(points, CLOSURE).items()}

    # Newton's method starts from a uniform gas that has those means, and the boundary's mean velocity.
    c_0 = np.exp(means["chemical_potential"] / mixture.RT)
    rho_0 = c_0 * mixture.molar_masses
    v_0 = bcs[0].function_arg.dat.data_ro[bcs[0].nodes].mean(axis=0)
    uniform = (
        v_0,
        np.outer(rho_0, v_0),
        means["pressure"],
        1 / rho_0.sum(),
        means["chemical_potential"],
        c_0 / c_0.sum(),
    )
    for part, value in zip(z.subfunctions, uniform, strict=True):
        part.interpolate(Constant(value))
    integrals = [fd.assemble(test * dx) for test in (q, *w)]
    targets = np.hstack([means[name] for name in CLOSURE])
    iterations = newton(residual, z, bcs, integrals, targets)

    fields = {
        "chemical_potential": mu,
        "pressure": p,
        "concentration": fd.as_vector(c),
        "molar_flux": fd.as_tensor([J[i, :] / M[i] for i in range(n)]),
        "velocity": v,
    }
    arrays = {name: sampled(value).dat.data_ro for name, value in fields.items()}
    return {"points": points, "weights": weights, "dofs": Z.dim(), "iterations": iterations, **arrays}


def newton(residual, z, bcs, integrals, means):
    """The equations tested with constants are redundant. One row of each makes way for a mean."""

    def flat(function):
        return np.concatenate([part.ravel() for part in function.dat.data_ro])

    rows = np.array([flat(integral) for integral in integrals])
    pins = rows.argmax(axis=1).astype(PETSc.IntType)
    jacobian = fd.derivative(residual, z)
    lu = PETSc.KSP().create()
    lu.setType("preonly")
    lu.pc.setType("lu")
    lu.pc.setFactorSolverType("mumps")
    for bc in bcs:
        bc.apply(z)
    for step in range(1, 31):
        matrix = fd.assemble(jacobian, bcs=bcs, mat_type="aij").petscmat
        matrix.zeroRows(pins)
        lu.setOperators(matrix)
        # The step with the pinned values held, and the response to moving each of them.
        loads = np.zeros((1 + len(pins), rows.shape[1]))
        loads[0] = -flat(fd.assemble(residual, bcs=bcs))
        loads[:, pins] = np.eye(1 + len(pins), len(pins), -1)
        answers = np.zeros_like(loads)
        for load, answer in zip(loads, answers, strict=True):
            lu.solve(PETSc.Vec().createWithArray(load), PETSc.Vec().createWithArray(answer))
        moves = np.linalg.solve(rows @ answers[1:].T, means - rows @ (flat(z) + answers[0]))
        change = answers[0] + moves @ answers[1:]
        size = np.abs(change).max()
        if not np.isfinite(size):
            break
        with z.dat.vec as unknowns:
            unknowns.array += change * LONGEST_STEP / max(size, LONGEST_STEP)
        if size < 1e-7:
            return step
    raise RuntimeError("Newton's method did not converge")
