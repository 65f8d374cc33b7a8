"""Boundary fluxes from mean values and profiles, in mol/(m² s)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import spsolve

from sosm._exceptions import InputError
from sosm._model._mixture import Array
from sosm._si import _simplices as simplices
from sosm._si._fluxes import BALANCE_TOLERANCE, Prescribed
from sosm._si._simplices import Indices
from sosm._si._triangulation import Surface, Triangulation


@dataclass(frozen=True, kw_only=True)
class Opening:
    """A boundary with the flux c_i v_i = profile · (flux_vectors_i − inflow_i n). The profile has mean 1."""

    inflow: ArrayLike = 0.0
    """Each species' mean molar flux into the domain, in mol/(m² s). A negative one leaves."""
    flux_vectors: ArrayLike = 0.0
    """Each species' mean flux vector, of shape (species, d), in mol/(m² s). It may have a tangential part."""
    outlet: bool = False
    """Whether this boundary also lets out whatever balances the others."""
    profile: Literal["uniform", "parabolic"] = "uniform"
    """`parabolic` is Poiseuille's profile for the shape of the opening, which vanishes on its rim."""


def boundary_fluxes(
    mesh: Triangulation, boundaries: Mapping[str, Opening], species: Sequence[str]
) -> dict[str, Callable[[Array], Array]]:
    """The `molar_flux` of a `Problem` with these openings. Fluxes that do not balance raise `InputError`.

    For each opening it is a function from points of shape (m, d), in metres, to the vectors c_i v_i, of shape
    (m, n, d), in mol/(m² s).

    - `mesh`: the mesh, in metres.
    - `boundaries`: the openings, by their names in the mesh. Other boundaries are walls.
    - `species`: the names of the n species, for messages.

    >>> import numpy as np
    >>> import sosm
    >>> corners = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
    >>> ends = {"left": np.array([[0, 3]]), "right": np.array([[1, 2]])}
    >>> mesh = sosm.Triangulation(corners, np.array([[0, 1, 2], [0, 2, 3]]), ends)
    >>> openings = {"left": sosm.Opening(inflow=[1, 2]), "right": sosm.Opening(outlet=True)}
    >>> fluxes = sosm.boundary_fluxes(mesh, openings, ["helium", "argon"])
    >>> fluxes["right"](np.array([[1.0, 0.5]]))[0, :, 0].round(6).tolist()
    [1.0, 2.0]
    """
    n = len(species)
    profiles = {name: _profile(mesh, name, opening, n) for name, opening in boundaries.items()}
    facets = {name: set(map(tuple, profile.surface.facets.tolist())) for name, profile in profiles.items()}
    for a, b in combinations(profiles, 2):
        if facets[a] & facets[b]:
            raise InputError(
                f"boundaries: {a!r} and {b!r} overlap, so their common part would have two fluxes"
            )

    def entering() -> Array:
        """Each species' rate into the domain, with a row for each facet."""
        rates = [Prescribed(profile.surface, profile, n).entering for profile in profiles.values()]
        return np.concatenate([np.zeros((1, n)), *rates])

    outlets = [name for name, opening in boundaries.items() if opening.outlet]
    if len(outlets) > 1:
        raise InputError(
            f"boundaries: only one can take what balances, but {' and '.join(outlets)} are outlets; "
            "give the others a negative inflow"
        )
    if outlets:
        outlet = profiles[outlets[0]]
        excess = entering().sum(axis=0) / outlet.surface.areas.sum()
        profiles[outlets[0]] = replace(outlet, inflow=outlet.inflow - excess)
    _check_balance(entering(), species, mesh.dimension)
    return dict(profiles)


@dataclass(frozen=True)
class _Profile:
    surface: Surface
    inflow: Array
    vectors: Array
    parabola: Array | None
    """Poiseuille's profile at the vertices of each facet; None for a uniform flux."""

    def __call__(self, points: Array) -> Array:
        """The vectors c_i v_i at points on this boundary."""
        facets = simplices.locate(self.surface.corners, points)
        mean = self.vectors - self.inflow[:, None] * self.surface.normals[facets][:, None]
        return (self._shape(facets, points[:, None]) / self._mean_shape)[..., None] * mean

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


def _profile(mesh: Triangulation, name: str, opening: Opening, species: int) -> _Profile:
    key = f"boundaries.{name}"
    d = mesh.dimension
    surface = mesh.surface(name)

    def shaped(field: str, shape: tuple[int, ...], needs: str) -> Array:
        try:
            values = np.asarray(getattr(opening, field), dtype=float)
        except ValueError:
            values = np.empty(0)
        if values.shape not in (shape, ()) or not np.isfinite(values).all():
            raise InputError(f"{key}.{field}: each of the {species} species needs {needs}")
        return np.broadcast_to(values, shape)

    if opening.profile not in ("uniform", "parabolic"):
        raise InputError(f"{key}.profile must be 'uniform' or 'parabolic', not {opening.profile!r}")
    return _Profile(
        surface,
        shaped("inflow", (species,), "a finite number"),
        shaped("flux_vectors", (species, d), f"{d} components, as the mesh is {d}D"),
        _poiseuille(mesh.points, surface, key) if opening.profile == "parabolic" else None,
    )


def _poiseuille(points: Array, surface: Surface, key: str) -> Array:
    """Solve −Δw = 1 along the boundary, with w = 0 on its rim."""
    facets = surface.facets
    rim = np.unique(simplices.unshared_faces(facets)[0])
    pieces = simplices.components(facets, len(points))
    if not np.isin(pieces[facets], pieces[rim]).all():
        raise InputError(f"{key}.profile: a closed boundary has no ends for a parabola; use uniform")
    width = facets.shape[1]
    inner = np.setdiff1d(facets, rim)
    w = np.zeros(len(points))
    if len(inner):
        load = np.bincount(facets.ravel(), surface.areas.repeat(width) / width)
        w[inner] = spsolve(simplices.laplacian(points, facets)[inner][:, inner], load[inner])
    elif width == 3:
        raise InputError(
            f"{key}.profile: the boundary has no inner vertex to carry a parabola; refine the mesh"
        )
    return w[facets]


def _check_balance(rates: Array, species: Sequence[str], dimension: int) -> None:
    entering = rates.clip(min=0).sum(axis=0)
    leaving = (-rates).clip(min=0).sum(axis=0)
    if not rates.any():
        raise InputError("boundaries: nothing enters or leaves, so there is no flow to solve for")
    unit = "mol/s" if dimension == 3 else "mol/s per metre of depth"
    tolerance = BALANCE_TOLERANCE * entering + 1e-12 * entering.sum()
    faults = []
    for i, name in enumerate(species):
        if abs(entering[i] - leaving[i]) > tolerance[i]:
            faults.append(f"{name} enters at {entering[i]:.8g} and leaves at {leaving[i]:.8g} {unit}")
    if faults:
        raise InputError(
            f"boundaries: the fluxes do not balance: {'; '.join(faults)}. "
            "Correct them, or let one boundary take the difference with outlet = true"
        )
