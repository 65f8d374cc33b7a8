"""A check of the derivation that shares no step with it.

Derivatives are complex-step differences of the evaluated fields, and each equation is stated again in NumPy.
"""

import numpy as np
from numpy.typing import ArrayLike

from mms._checks._circle import axis_comparisons
from mms._checks._jumps import jump_comparisons
from mms._checks._restatement import Restatement
from mms._derivation._interface import ExactSolution
from mms._derivation._pde import PdeSolution
from mms._derivation._sosm._solution import Solution
from mms._symbolic._kernel import COMPLEX_STEP
from mms._symbolic._series import onto_axis
from mms._validation import Array, InputError, read_seed, real_points

TOLERANCE = 1e-10
_POINTS = 64
# A difference of large values carries their round-off. They enter a scale with this weight: enough to
# excuse some hundreds of units in their last place, too little to hide a mistake in the difference.
_CANCELLED = 1e-3


class SelfCheckError(RuntimeError):
    """A solution does not satisfy its equations to round-off."""


def self_check(
    solution: ExactSolution, *, points: ArrayLike | None = None, seed: int = 0
) -> dict[str, float]:
    """Return the largest residual of each equation and identity, by name, relative to the size of its terms.

    - `solution`: any solution that `mms` has made.
    - `points`: where to check, of shape (m, d). By default 64 points are drawn from the solution's domain.
    - `seed`: a whole number, from which the points and the times are drawn.

    A residual above 1e-10 raises `SelfCheckError`.

    >>> from mms import paper_solution
    >>> max(self_check(paper_solution()).values()) < 1e-10
    True
    """
    if not isinstance(solution, Solution | PdeSolution):
        raise InputError(f"solution must be made by mms, but is a {type(solution).__name__}")
    generator = np.random.default_rng(read_seed(seed) % 2**64)
    where = None if points is None else real_points(points, solution.dimension)
    with np.errstate(all="ignore"):
        if isinstance(solution, Solution):
            residuals = _of_mixture(solution, where, generator)
        else:
            residuals = _of_pde(solution, where, generator)
    failed = [f"{name} {value:.1e}" for name, value in residuals.items() if not value <= TOLERANCE]
    if failed:
        raise SelfCheckError(
            f"the manufactured solution fails its self-check; relative residuals above {TOLERANCE:g}: "
            + ", ".join(failed)
        )
    return residuals


def _of_mixture(solution: Solution, points: Array | None, generator: np.random.Generator) -> dict[str, float]:
    """The relative residual of each equation of a mixture."""
    if points is None and solution._points is not None:
        points = generator.choice(solution._points, _POINTS)
    elif points is None:
        points = generator.random((_POINTS, solution.dimension))
    sample = _MixtureSample(solution, points)
    terms = sample.diffusion() | sample.flow() | sample.state()
    return {name: _relative(*pair) for name, pair in terms.items()}


def _of_pde(solution: PdeSolution, points: Array | None, generator: np.random.Generator) -> dict[str, float]:
    """The relative difference of each entry of a PDE from its restatement."""
    residuals: dict[str, float] = {}
    events = solution._evaluator.draw_events(generator, points)
    if solution.domain[0, 0] == 0:
        on_axis = onto_axis(events[:4]) if points is None else events[events[:, 0] == 0]
        residuals = {key: _relative(error, size) for key, error, size in axis_comparisons(solution, on_axis)}
        # The restatement has no limits. It checks the formulas that they are the limits of.
        events = events[events[:, 0] != 0]
        if not len(events):
            events = solution._evaluator.draw_events(generator)
    for key, error, size in jump_comparisons(solution, events):
        residuals[key] = max(residuals.get(key, 0.0), _relative(error, size))
    for key, derived, restated, cancelled in Restatement(solution, events, generator).comparisons():
        residual = _relative(derived - restated, _size(restated) + _CANCELLED * _size(cancelled))
        residuals[key] = float(np.maximum(residuals.get(key, 0.0), residual))
    return residuals


Residuals = dict[str, tuple[Array, Array]]
"""By name, a residual and the scale of its terms: one number, or one per species."""


class _MixtureSample:
    """Fields and their gradients at some points. A gradient's last axis is the direction."""

    def __init__(self, solution: Solution, points: Array) -> None:
        self.mixture = solution.mixture
        self.material = solution.material
        self.inertia = solution.inertia
        self.field = solution.evaluate(points)
        steps = 1j * COMPLEX_STEP * np.eye(solution.dimension)
        stepped = [solution.evaluate(points + step) for step in steps]
        self.grad = {}
        for name in self.field:
            self.grad[name] = np.stack([fields[name].imag / COMPLEX_STEP for fields in stepped], axis=-1)
        self.c = self.field["concentration"]
        self.total = self.c.sum(axis=1)
        self.rho = self.c @ np.array(self.mixture.molar_masses)
        self.omega = self.c * self.mixture.molar_masses / self.rho[:, None]
        extent = max(np.ptp(points, axis=0).max(), _size(points)) or 1.0
        self.wavenumber = 1 / extent + _size(self.grad["concentration"] / self.total[:, None, None])

    def slope(self, name: str, *, by_species: bool = False) -> Array:
        """The size of a field's gradient, and of its round-off should the field be constant."""
        size = _sizes if by_species else _size
        return size(self.grad[name]) + _CANCELLED * self.wavenumber * size(self.field[name])

    def diffusion(self) -> Residuals:
        field = self.field
        grad = self.grad
        c = self.c
        omega = self.omega
        RT = self.mixture.RT
        v, v_i = field["velocity"], field["species_velocity"]
        D = np.array(self.mixture.diffusivities)
        inverse_D = np.divide(1, D, out=np.zeros_like(D), where=D > 0)
        drag = RT * np.einsum("mi,mj,ij->mij", c, c / self.total[:, None], inverse_D)[..., None]
        friction = drag * (v_i[:, :, None] - v_i[:, None, :])
        force = -c[..., None] * grad["chemical_potential"] + omega[..., None] * grad["pressure"][:, None]

        mu_slope = self.slope("chemical_potential", by_species=True) + _CANCELLED * self.wavenumber * RT
        force_size = _sizes(c) * mu_slope + _sizes(omega) * self.slope("pressure")
        friction_size = _sizes(friction) + _CANCELLED * _sizes(drag * v_i[:, :, None])
        # The diffusion velocity that the cancelled parts of the driving forces would cause.
        drift = _CANCELLED * D.max() * (_size(force_size / _sizes(c)) / RT + self.wavenumber)
        flux_slope = self.slope("molar_flux", by_species=True) + self.wavenumber * _sizes(c) * drift
        flux = c[..., None] * v_i
        return {
            "osm": (force - friction.sum(axis=2), force_size + friction_size),
            "continuity": (np.einsum("mikk->mi", grad["molar_flux"]) - field["reaction_rate"], flux_slope),
            "gibbs_duhem": (force.sum(axis=1), force_size.sum()),
            "mass_average": (v - np.einsum("mi,mik->mk", omega, v_i), _size(v_i) + drift),
            "driving_force": (field["driving_force"] - force, force_size),
            "chemical_potential_gradient": (
                field["chemical_potential_gradient"] - grad["chemical_potential"],
                mu_slope,
            ),
            "molar_flux": (field["molar_flux"] - flux, _sizes(flux)),
        }

    def flow(self) -> Residuals:
        field = self.field
        grad = self.grad
        eta, zeta = self.mixture.shear_viscosity, self.mixture.bulk_viscosity
        v, grad_v = field["velocity"], grad["velocity"]
        d = v.shape[1]
        strain = (grad_v + grad_v.transpose(0, 2, 1)) / 2
        dilation = np.einsum("mkk,ab->mab", strain, np.eye(d))
        stress = 2 * eta * (strain - dilation / d) + zeta * dilation
        div_tau = np.einsum("mabb->ma", grad["stress"])

        stress_size = (eta + zeta) * self.slope("velocity")
        cancelled = stress_size + (eta + zeta) * self.wavenumber * _size(v)
        stress_slope = self.slope("stress") + _CANCELLED * self.wavenumber * cancelled
        momentum = div_tau - grad["pressure"] + self.rho[:, None] * field["body_force"]
        inertia_size = np.array(0.0)
        if self.inertia:
            flux, grad_flux = field["mass_flux"], grad["mass_flux"]
            momentum -= np.einsum("mab,mb->ma", grad_v, flux) + np.einsum("ma,mbb->ma", v, grad_flux)
            inertia_size = _size(v) * (_size(self.rho) * self.slope("velocity") + self.slope("mass_flux"))
        return {
            "stress_law": (field["stress"] - stress, stress_size),
            "stokes": (momentum, stress_slope + self.slope("pressure") + inertia_size),
            "stress_divergence": (field["stress_divergence"] - div_tau, stress_slope),
            "pressure_gradient": (field["pressure_gradient"] - grad["pressure"], self.slope("pressure")),
            "mass_flux": (field["mass_flux"] - self.rho[:, None] * v, _size(self.rho[:, None] * v)),
        }

    def state(self) -> Residuals:
        field = self.field
        RT = self.mixture.RT
        mu, volume = self.material.closed_form(self.c / self.total[:, None], field["pressure"], RT)
        return {
            "material_law": (field["chemical_potential"] - mu, _sizes(mu) + RT),
            "equation_of_state": (self.total * volume - 1, np.array(1.0)),
            "density": (field["density"] - self.rho, _size(self.rho)),
        }


def _size(values: Array) -> Array:
    return np.abs(values).max()


def _sizes(values: Array) -> Array:
    """The size for each species, so that a trace species is held to its own scale."""
    return np.abs(values).max(axis=(0, *range(2, values.ndim)))


def _relative(residual: Array, scale: Array) -> float:
    """The residual relative to the terms: NaN if anything is not finite, and zero if every term is."""
    if not np.isfinite(scale).all():
        return float("nan")
    size = _sizes(residual) if np.ndim(scale) else _size(residual)
    return float(np.max(np.where(size == 0, 0.0, size / scale)))
