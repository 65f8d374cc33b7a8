"""Transient Maxwell–Stefan diffusion of any number of species, in scikit-fem's linear elements."""

import numpy as np
import scipy.sparse
import skfem
from skfem.models import mass


def fick_matrix(X, D, A):
    """F in J = -F grad X, for mole fractions with the species along the last axis."""
    n = X.shape[-1]
    own, other = X[..., :, None], X[..., None, :]
    dilute, weight = D + np.eye(n), (1 + other - own) / 2
    friction = (1 - np.eye(n)) / (dilute**weight * dilute.T ** (1 - weight))
    B = np.eye(n) * (friction @ own) - own * friction
    frame = own * np.ones(n)
    # X_i grad log(activity_i), by Margules's law. The gradients of X add up to zero.
    thermodynamic = np.eye(n) + own * (A - (X @ A)[..., None, :])
    return np.linalg.solve(B + frame, thermodynamic)


def stiffness(basis, X, D, A):
    """The matrix of the integral of F grad X . grad v, with the unknowns by node and then by species."""
    shapes = np.array([function[0] for function in basis.basis])
    slopes = np.array([function[0].grad for function in basis.basis])
    F = fick_matrix(np.einsum("aeq,aei->eqi", shapes, X[basis.element_dofs]), D, A)
    blocks = np.einsum("adeq,bdeq,eq,eqij->aibje", slopes, slopes, basis.dx, F, optimize=True)
    index = basis.element_dofs[:, None] * len(D) + np.arange(len(D))[:, None]
    rows, columns = np.broadcast_arrays(index[:, :, None, None], index[None, None])
    return scipy.sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))


def advance(basis, capacity, X, dt, D, A, load=0.0, boundary=None):
    """One implicit Euler step, with F from the step before. Without `boundary` values, nothing leaves."""
    matrix = scipy.sparse.kron(capacity / dt, np.eye(len(D)), "csr") + stiffness(basis, X, D, A)
    right, known = (capacity @ X / dt + load).ravel(), np.full(X.shape, np.nan)
    if boundary is not None:
        known[basis.mesh.boundary_nodes()] = boundary
    fixed = np.flatnonzero(np.isfinite(known))
    system = skfem.condense(scipy.sparse.csr_matrix(matrix), right, known.ravel(), D=fixed)
    return skfem.solve(*system, permc_spec="MMD_AT_PLUS_A").reshape(X.shape)


def solve(cells, steps, dt, solution):
    kind = (skfem.MeshLine1, skfem.MeshTri, skfem.MeshTet)[solution.dimension - 1]
    mesh = kind.init_tensor(*[np.linspace(0, 1, cells + 1)] * solution.dimension)
    basis = skfem.Basis(mesh, mesh.elem(), intorder=3)
    D, A = solution.parameters["D"], solution.parameters["A"]
    nodes, capacity = mesh.p.T, mass.assemble(basis)
    X = solution.value("X", nodes, 0.0)
    for time in dt * np.arange(1, steps + 1):
        load = capacity @ solution.source("species", nodes, time)
        X = advance(
            basis, capacity, X, dt, D, A, load, solution.value("X", nodes[mesh.boundary_nodes()], time)
        )
    values = np.stack([basis.interpolate(species) for species in X.T], axis=-1)
    return {"points": np.moveaxis(basis.global_coordinates(), 0, -1), "weights": basis.dx, "X": values}
