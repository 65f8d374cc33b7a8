"""Geometry on many simplices at once. `corners` has the shape (simplices, vertices, space dimension)."""

from itertools import combinations
from math import factorial

import numpy as np
import scipy  # Its parts load on first use, which spares every study half a second.
from numpy.typing import NDArray

from sosm._exceptions import InputError
from sosm._model._mixture import Array

Indices = NDArray[np.int64]


def diameters(corners: Array) -> Array:
    """The longest edges."""
    pairs = combinations(range(corners.shape[1]), 2)
    return np.max([np.linalg.norm(corners[:, a] - corners[:, b], axis=1) for a, b in pairs], axis=0)


def measures(corners: Array) -> Array:
    """Lengths, areas or volumes."""
    edges = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.abs(np.linalg.det(edges @ edges.mT))) / factorial(edges.shape[1])


def gradients(corners: Array) -> Array:
    """The gradient of each barycentric coordinate, along the simplex."""
    edges = corners[:, 1:] - corners[:, :1]
    others = np.linalg.solve(edges @ edges.mT, edges)
    return np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)


def barycentric(corners: Array, points: Array) -> Array:
    """The coordinates of points of shape (simplices, q, d), each in its own simplex."""
    coordinates = (points - corners[:, :1]) @ gradients(corners).mT
    coordinates[..., 0] += 1
    return coordinates


def locate(corners: Array, points: Array) -> Indices:
    """The simplex that holds each point, tried in order of the distance to its centre."""
    tree = scipy.spatial.KDTree(corners.mean(axis=1))
    sizes = diameters(corners)
    found = np.full(len(points), -1)
    for rank in range(1, len(corners) + 1):
        left = np.flatnonzero(found < 0)
        if len(left) == 0:
            break
        distances, nearest = tree.query(points[left], k=[rank])
        tried = nearest[:, 0]
        if distances.min() > sizes.max():
            break
        within = barycentric(corners[tried], points[left, None])
        gap = np.linalg.norm((within @ corners[tried])[:, 0] - points[left], axis=1)
        hit = (within.min(axis=(1, 2)) > -1e-6) & (gap <= 1e-6 * sizes[tried])
        found[left[hit]] = tried[hit]
    if found.min(initial=0) < 0:
        raise InputError(f"the point {points[found.argmin()].tolist()} does not lie on the mesh")
    return found


def quadrature(corners: Array) -> tuple[Array, Array]:
    """Points and weights on segments or triangles, exact to degree 8."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    s = (nodes + 1) / 2
    w = weights / 2
    rule = np.column_stack([1 - s, s])
    if corners.shape[1] == 3:
        s, t = np.repeat(s, len(s)), np.tile(s, len(s))
        rule = np.column_stack([1 - s, s * (1 - t), s * t])
        w = 2 * s * np.outer(w, w).ravel()
    return rule @ corners, np.outer(measures(corners), w)


def laplacian(points: Array, simplices: Indices) -> "scipy.sparse.csr_array":
    """The stiffness matrix of continuous linear elements."""
    slopes = gradients(points[simplices])
    local = measures(points[simplices])[:, None, None] * (slopes @ slopes.mT)
    rows, columns = np.broadcast_arrays(simplices[:, :, None], simplices[:, None, :])
    shape = (len(points), len(points))
    return scipy.sparse.coo_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=shape).tocsr()


def components(simplices: Indices, points: int) -> Indices:
    """A label for each point, shared by those that the simplices join."""
    first = simplices[:, 0].repeat(simplices.shape[1])
    links = (np.ones(simplices.size), (first, simplices.ravel()))
    graph = scipy.sparse.coo_array(links, shape=(points, points))
    _, labels = scipy.sparse.csgraph.connected_components(graph)
    return labels


def unshared_faces(simplices: Indices) -> tuple[Indices, Indices, Indices]:
    """The faces that only one simplex has: their sorted vertices, that simplex, and its opposite corner."""
    width = simplices.shape[1]
    faces = np.concatenate([np.delete(simplices, corner, axis=1) for corner in range(width)])
    distinct, first, counts = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    opposite, owners = np.divmod(first[counts == 1], len(simplices))
    return distinct[counts == 1], owners, opposite
