"""Stream functions of a plane flow, and the rolls that they show.

A steady flux N without sources is (∂ψ/∂y, −∂ψ/∂x). The contours of ψ are its streamlines, and a roll is
a region of closed contours.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from sosm._model._mixture import Array
from sosm._model._problem import Problem
from sosm._si import _simplices as simplices
from sosm._si._fluxes import BALANCE_TOLERANCE, prescribed
from sosm._si._simplices import Indices
from sosm._si._triangulation import Triangulation
from sosm._si._values import Values


@dataclass(frozen=True)
class Roll:
    """The strongest region of closed streamlines."""

    strength: float
    """What circulates on closed streamlines in the strongest roll, as a fraction of the throughput."""
    centre: list[float] | None


@dataclass(frozen=True)
class Stream:
    function: Array
    """ψ at the vertices, as a fraction of the throughput."""
    enclosed: Array
    """In a roll, ψ on its outermost streamline less ψ here; elsewhere 0."""
    roll: Roll


@dataclass(frozen=True)
class Streams:
    mesh: Triangulation
    species: tuple[Stream, ...]
    mass: Stream


def streams_of(problem: Problem, fine: Triangulation, nodes: Values, throughput: Array) -> Streams | None:
    """The stream functions over the throughput, or None in 3D, with a source, or with no inflow."""
    has_reactions = callable(problem.reaction_rate) or np.any(problem.reaction_rate)
    if fine.dimension != 2 or has_reactions or not throughput.any():
        return None
    masses = np.asarray(problem.mixture.molar_masses)
    openings = prescribed(problem)
    # A hole in the domain through which there is a net flux is a source too.
    loops = simplices.components(problem.mesh.surface().facets, len(fine.points))
    net = np.zeros((len(fine.points), len(masses)))
    for opening in openings.values():
        np.add.at(net, loops[opening.surface.facets[:, 0]], opening.entering)
    if np.any(np.abs(net) > 10 * BALANCE_TOLERANCE * throughput):
        return None
    boundary = fine.surface().facets

    def stream(flux: Array, weights: Array) -> Stream:
        """The stream function of the flux of this weighted sum of species."""
        total = weights @ throughput
        crossed: set[tuple[int, ...]] = set()
        for name, opening in openings.items():
            if np.abs(opening.entering @ weights).sum() > 1e-12 * total:
                crossed.update(map(tuple, fine.surface(name).facets.tolist()))
        is_wall = [tuple(facet) not in crossed for facet in boundary.tolist()]
        return stream_of(fine, flux.mean(axis=1) / total, boundary[is_wall])

    species = [stream(nodes.molar_flux[:, :, i], unit) for i, unit in enumerate(np.eye(len(masses)))]
    mass = stream(nodes.density[..., None] * nodes.velocity, masses)
    return Streams(fine, tuple(species), mass)


def stream_of(mesh: Triangulation, flux: Array, walls: Indices) -> Stream:
    """Fit ψ to a flux on each cell by least squares, constant along each wall so that no contour crosses."""
    count = len(mesh.points)
    corners = mesh.points[mesh.cells]
    slopes = simplices.measures(corners)[:, None] * flux[:, ::-1] * [-1, 1]
    load = np.bincount(mesh.cells.ravel(), (simplices.gradients(corners) @ slopes[..., None]).ravel())
    # All the vertices of a wall share one unknown, and the first unknown is zero.
    unknowns = simplices.components(walls, count)
    spread = coo_array((np.ones(count), (np.arange(count), unknowns))).tocsc()[:, 1:]
    matrix = spread.T @ simplices.laplacian(mesh.points, mesh.cells) @ spread
    psi = spread @ np.atleast_1d(spsolve(matrix.tocsc(), spread.T @ load))
    enclosed = _depths(mesh, psi) - _depths(mesh, -psi)
    peak = np.abs(enclosed).argmax()
    centre = mesh.points[peak].tolist() if enclosed.any() else None
    return Stream(psi, enclosed, Roll(float(abs(enclosed[peak])), centre))


def _depths(mesh: Triangulation, heights: Array) -> Array:
    """How deep water would stand at each vertex if it could drain over the boundary: a priority flood."""
    links = simplices.laplacian(mesh.points, mesh.cells)
    starts, neighbours = links.indptr.tolist(), links.indices.tolist()
    ground = heights.tolist()
    boundary, _, _ = simplices.unshared_faces(mesh.cells)
    water = {k: ground[k] for k in np.unique(boundary).tolist()}
    shore = sorted((height, k) for k, height in water.items())
    while shore:
        height, k = heapq.heappop(shore)
        for other in neighbours[starts[k] : starts[k + 1]]:
            if other not in water:
                water[other] = max(height, ground[other])
                heapq.heappush(shore, (water[other], other))
    return np.array([water[k] for k in range(len(ground))]) - heights
