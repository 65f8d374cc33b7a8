"""Material laws, inverted: concentrations from chemical potentials and pressure."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sosm._exceptions import InputError
from sosm._model._mixture import Array, pair_matrix, positive


class Material(Protocol):
    """What the solver asks of a material."""

    def concentrations(self, potentials: Array, pressure: Array, RT: float) -> Array:
        """Map potentials of shape (points, species) and pressures of shape (points,) to concentrations."""


@dataclass(frozen=True)
class IdealGas:
    """μ_i = RT ln(c_i / reference_concentration)."""

    reference_concentration: float = 1.0

    def __post_init__(self) -> None:
        positive("reference_concentration", self.reference_concentration)

    def concentrations(self, potentials: Array, pressure: Array, RT: float) -> Array:
        """Map potentials of shape (points, species) and pressures of shape (points,) to concentrations."""
        return self.reference_concentration * np.exp(potentials / RT)


@dataclass(frozen=True)
class IdealLiquid:
    """μ_i = V_i p + RT ln x_i, with the equation of state c_T = 1 / Σ V_i x_i.

    n potentials overdetermine n − 1 mole fractions, so only their differences are used.
    """

    molar_volumes: ArrayLike
    """V_i, the constant partial molar volume of each species."""

    def __post_init__(self) -> None:
        volumes = positive("molar_volumes", self.molar_volumes)
        if volumes.ndim != 1 or len(volumes) < 2:
            raise InputError("molar_volumes must list at least two species")
        object.__setattr__(self, "molar_volumes", tuple(volumes.tolist()))

    def concentrations(self, potentials: Array, pressure: Array, RT: float) -> Array:
        """Map potentials of shape (points, species) and pressures of shape (points,) to concentrations."""
        volumes = np.asarray(self.molar_volumes, dtype=float)
        if potentials.shape[1] != len(volumes):
            raise InputError(f"molar_volumes lists {len(volumes)} species, not {potentials.shape[1]}")
        x = self._mole_fractions((potentials - np.outer(pressure, volumes)) / RT)
        return x / (x @ volumes)[:, None]

    def _mole_fractions(self, log_activities: Array) -> Array:
        return _normalized_exp(log_activities)

    def _excess_energy(self, x: Array) -> Array:
        return np.zeros(len(x))

    def _common_potential(self, potentials: Array, pressure: Array, RT: float) -> Array:
        """Σ x_i μ_i less the molar Gibbs energy."""
        c = self.concentrations(potentials, pressure, RT)
        total = c.sum(axis=1)
        x = c / total[:, None]
        mixing = (x * np.log(np.maximum(x, np.finfo(float).tiny))).sum(axis=1) + self._excess_energy(x)
        return (x * potentials).sum(axis=1) - RT * mixing - pressure / total


@dataclass(frozen=True)
class Margules(IdealLiquid):
    """μ_i = V_i p + RT ln(γ_i x_i), with the excess Gibbs energy g = G^E/RT = Σ_{i≠j} A_ij x_i x_j².

    `interactions[i][j]` is A_ij, the value of ln γ_i at infinite dilution in species j.
    """

    interactions: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        matrix = pair_matrix("interactions", self.interactions, np.size(self.molar_volumes))
        object.__setattr__(self, "interactions", tuple(map(tuple, matrix.tolist())))
        x, curvature = _least_stable_composition(matrix)
        if curvature <= 0:
            raise InputError(
                "interactions make the mixture split into two phases: its Gibbs energy is not convex "
                f"near the mole fractions {np.round(x, 3).tolist()}"
            )

    def _mole_fractions(self, log_activities: Array) -> Array:
        matrix = np.asarray(self.interactions, dtype=float)
        chunks = np.array_split(log_activities, 1 + len(log_activities) // 4096)
        return np.concatenate([_invert_margules(matrix, chunk) for chunk in chunks])

    def _excess_energy(self, x: Array) -> Array:
        return (x * (x**2 @ np.asarray(self.interactions, dtype=float).T)).sum(axis=1)


def common_potential(material: Material, potentials: Array, pressure: Array, RT: float) -> Array:
    """At each point, the part that all potentials share and that the law ignores, as a liquid's does."""
    own = getattr(material, "_common_potential", None)
    return np.zeros(len(pressure)) if own is None else own(potentials, pressure, RT)


def _normalized_exp(y: Array) -> Array:
    """exp(y) over its sum along the last axis."""
    # NumPy reduces slowly along a short last axis.
    x = np.exp(y - reduce(np.maximum, np.moveaxis(y, -1, 0))[..., None])
    return x / (x @ np.ones(x.shape[-1]))[..., None]


def _excess_gradient(A: Array, x: Array) -> Array:
    """∂g/∂x_i, which is ln γ_i up to a term common to all species."""
    return x**2 @ A.T + 2 * x * (x @ A)


def _excess_hessian(A: Array, x: Array) -> Array:
    half = 2 * A * x[:, None, :]
    return half + half.transpose(0, 2, 1) + 2 * (x @ A)[:, :, None] * np.eye(len(A))


def _invert_margules(A: Array, log_activities: Array) -> Array:
    """Solve y + ∇g(x) = ln a, where x ∝ exp(y), by Newton's method with backtracking.

    In logarithms a trace species keeps its relative accuracy. The Jacobian is regular wherever the
    Gibbs energy is convex, so the iteration converges from any start.
    """
    target = log_activities - log_activities.max(axis=1, keepdims=True)

    def residual(y: Array) -> Array:
        return y + _excess_gradient(A, _normalized_exp(y)) - target

    y = target - _excess_gradient(A, _normalized_exp(target))
    tolerance = 1e-14 * (1 + np.abs(A).max() + np.linalg.norm(target, axis=1))
    r = residual(y)
    for _ in range(100):
        size = np.linalg.norm(r, axis=1)
        x = _normalized_exp(y)
        if not np.any(size > tolerance):
            return x
        weighted = _excess_hessian(A, x) * x[:, None, :]
        jacobian = np.eye(len(A)) + weighted - weighted.sum(axis=2, keepdims=True) * x[:, None, :]
        step = np.linalg.solve(jacobian, r[..., None])[..., 0]
        for _ in range(40):
            r = residual(y - step)
            worse = np.linalg.norm(r, axis=1) > np.maximum(size, tolerance)
            if not worse.any():
                break
            step[worse] /= 2
        y = y - step
    raise FloatingPointError("the Margules law could not be inverted")


def _least_stable_composition(A: Array) -> tuple[Array, float]:
    """Where the Gibbs energy of mixing is least convex, and its curvature there (1 for an ideal liquid)."""
    n = len(A)

    def curvature(x: Array) -> Array:
        root = np.sqrt(x)[:, None, :] * (np.eye(n) - x[:, :, None])
        return 1 + np.linalg.eigvalsh(root.transpose(0, 2, 1) @ _excess_hessian(A, x) @ root)[:, 0]

    share = np.linspace(0.1, 0.9, 9)[:, None]
    binaries = [share * a + (1 - share) * b for a, b in combinations(np.eye(n), 2)]
    samples = np.concatenate([*binaries, np.random.default_rng(0).dirichlet(np.full(n, 0.5), 100 * n)])
    values = curvature(samples)
    if values.min() > 0.5:
        return samples[values.argmin()], float(values.min())
    # The import takes half a second, which most liquids are spared.
    from scipy.optimize import minimize

    searches = [
        minimize(lambda y: curvature(_normalized_exp(y[None]))[0], np.log(start + 1e-6))
        for start in samples[np.argsort(values)[:8]]
    ]
    worst = min(searches, key=lambda search: search.fun)
    return _normalized_exp(worst.x), float(worst.fun)
