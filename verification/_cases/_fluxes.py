"""The molar fluxes that a case prescribes on its named boundaries, in mol/(m² s)."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from verification._cases import _simplices as simplices
from verification._cases._schema import Boundary, Case, Mixture
from verification._cases._simplices import Array
from verification._cases._surface import Surface, spelled
from verification._exceptions import InputError
from verification._meshes._triangulation import Indices

BALANCE_TOLERANCE = 1e-6
"""Of a species' inflow. A steady state exists only if as much leaves as enters."""


@dataclass(frozen=True)
class Opening:
    """A boundary with the flux c_i v_i = profile · (vectors_i − inflow_i n), where the profile has mean 1."""

    name: str
    surface: Surface
    inflow: Array
    vectors: Array
    parabola: Array | None
    """Poiseuille's profile at the vertices of each facet; None for a uniform flux."""

    @cached_property
    def area(self) -> float:
        return float(simplices.measures(self.surface.corners).sum())

    @property
    def entering(self) -> Array:
        """Each species' rate into the domain through each facet, in mol/s (in 2D, per metre of depth)."""
        return self.entering_through(np.arange(len(self.surface.facets)), self.surface.corners)

    def entering_through(self, facets: Indices, pieces: Array) -> Array:
        """The same through one simplex within each of these facets."""
        points, weights = simplices.quadrature(pieces)
        return -np.einsum("kq,kqia,ka->ki", weights, self._flux(facets, points), self.surface.normals[facets])

    def at(self, points: Array) -> Array:
        """The vectors c_i v_i at points on this boundary."""
        return self._flux(self._locate(points), points[:, None])[:, 0]

    def _flux(self, facets: Indices, points: Array) -> Array:
        mean = self.vectors - self.inflow[:, None] * self.surface.normals[facets][:, None]
        return (self._shape(facets, points) / self._mean_shape)[..., None, None] * mean[:, None]

    def _shape(self, facets: Indices, points: Array) -> Array:
        if self.parabola is None:
            return np.ones(points.shape[:2])
        corners = self.surface.corners[facets]
        within = simplices.barycentric(corners, points)
        shape = np.einsum("kqv,kv->kq", within, self.parabola[facets])
        if corners.shape[1] == 2:
            # On a curve the vertex values are exact, and this term completes the parabola.
            shape += simplices.measures(corners)[:, None] ** 2 / 2 * within.prod(axis=2)
        return shape

    @cached_property
    def _mean_shape(self) -> float:
        points, weights = simplices.quadrature(self.surface.corners)
        return float(np.average(self._shape(np.arange(len(points)), points), weights=weights))

    def _locate(self, points: Array) -> Indices:
        """The facet that holds each point, tried in order of the distance to its centre."""
        corners = self.surface.corners
        tree, found = KDTree(corners.mean(axis=1)), np.full(len(points), -1)
        for rank in range(1, len(corners) + 1):
            if not len(left := np.flatnonzero(found < 0)):
                break
            distances, facets = (column[:, 0] for column in tree.query(points[left], k=[rank]))
            within = simplices.barycentric(corners[facets], points[left, None])
            gap = np.linalg.norm((within @ corners[facets])[:, 0] - points[left], axis=1)
            reach = distances + np.linalg.norm(corners[facets, 0] - corners[facets, 1], axis=1)
            hit = (within.min(axis=(1, 2)) > -1e-6) & (gap <= 1e-6 * reach)
            found[left[hit]] = facets[hit]
        if found.min(initial=0) < 0:
            raise ValueError(f"a point does not lie on the boundary {self.name!r}")
        return found


def openings_of(case: Case, surface: Surface) -> tuple[Opening, ...]:
    """The case's boundaries on this mesh, if their fluxes balance. The rest of the surface is a wall."""
    found = {name: _opening(name, table, case.mixture, surface) for name, table in case.boundaries.items()}
    for a, b in combinations(found, 2):
        if set(map(tuple, found[a].surface.facets.tolist())) & set(
            map(tuple, found[b].surface.facets.tolist())
        ):
            raise InputError(
                f"boundaries: {a!r} and {b!r} overlap, so their common part would have two fluxes"
            )
    net = np.concatenate([opening.entering for opening in found.values()]).sum(axis=0)
    for name, table in case.boundaries.items():
        if table.outlet:
            found[name] = replace(found[name], inflow=-net / found[name].area)
    openings = tuple(found.values())
    _check_balance(openings, case.mixture.species, surface.mesh.dimension)
    return openings


def throughput(openings: tuple[Opening, ...]) -> Array:
    """All that enters, by species. A stagnant species has the sum of the others, as a scale."""
    entering = np.concatenate([opening.entering for opening in openings]).clip(min=0).sum(axis=0)
    return np.where(entering > 1e-12 * entering.sum(), entering, entering.sum())


def _opening(name: str, table: Boundary, mixture: Mixture, whole: Surface) -> Opening:
    key, n, d = f"boundaries.{name}", len(mixture.species), whole.mesh.dimension
    surface = whole.part(name, "boundaries")
    inflow = np.array(table.inflow or np.zeros(n), dtype=float)
    if table.species is not None and table.speed is not None:
        i = mixture.species.index(spelled(table.species, mixture.species, f"{key}.species", "the species"))
        volumes = mixture.molar_volumes or [mixture.thermal_energy / mixture.pressure] * n
        inflow[i] = table.speed / volumes[i]
    if any(len(vector) != d for vector in table.flux_vectors or ()):
        raise InputError(f"{key}.flux_vectors: the mesh is {d}D, so each vector needs {d} components")
    vectors = np.array(table.flux_vectors or np.zeros((n, d)), dtype=float)
    parabola = _poiseuille(surface, key) if table.profile == "parabolic" else None
    return Opening(spelled(name, whole.mesh.boundaries, key, ""), surface, inflow, vectors, parabola)


def _poiseuille(surface: Surface, key: str) -> Array:
    """Solve −Δw = 1 along the boundary, with w = 0 on its rim."""
    points, facets = surface.mesh.points, surface.facets
    rim = np.unique(simplices.unshared_faces(facets)[0])
    pieces = simplices.components(facets, len(points))
    if not np.isin(pieces[facets], pieces[rim]).all():
        raise InputError(f"{key}.profile: a closed boundary has no ends for a parabola; use uniform")
    width, inner = facets.shape[1], np.setdiff1d(facets, rim)
    w = np.zeros(len(points))
    if len(inner):
        load = np.bincount(facets.ravel(), simplices.measures(surface.corners).repeat(width) / width)
        w[inner] = spsolve(simplices.laplacian(points, facets)[inner][:, inner], load[inner])
    elif width == 3:
        raise InputError(
            f"{key}.profile: the boundary has no inner vertex to carry a parabola; refine the mesh"
        )
    return w[facets]


def _check_balance(openings: tuple[Opening, ...], species: list[str], dimension: int) -> None:
    rates = np.concatenate([opening.entering for opening in openings])
    entering, leaving = rates.clip(min=0).sum(axis=0), (-rates).clip(min=0).sum(axis=0)
    if not rates.any():
        raise InputError("boundaries: nothing enters or leaves, so there is no flow to solve for")
    unit = "mol/s" if dimension == 3 else "mol/s per metre of depth"
    limit = BALANCE_TOLERANCE * entering + 1e-12 * entering.sum()
    if faults := [
        f"{species[i]} enters at {entering[i]:.8g} and leaves at {leaving[i]:.8g} {unit}"
        for i in np.flatnonzero(np.abs(entering - leaving) > limit)
    ]:
        raise InputError(
            f"boundaries: the fluxes do not balance: {'; '.join(faults)}. "
            "Correct them, or let one boundary take the difference with outlet = true"
        )
