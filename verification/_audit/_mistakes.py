"""The catalogue of seeded changes. It loads without Firedrake; the changed terms load in the workers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

import sosm
from sosm import Iteration, Mixture, Problem


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Mistake:
    name: str
    description: str
    terms: str = "Forms"
    """The class in `_terms` that states the equations."""
    problem: Callable[[Problem], Problem] = _same
    iteration: Callable[[Iteration], Iteration] = _same
    harmless: bool = False
    """Whether the continuous solution stays the same, so that the gate must pass."""

    @property
    def forms(self) -> Any:
        return getattr(import_module("verification._audit._terms"), self.terms)


def _mixture(**changes: Callable[[Mixture], Any]) -> Callable[[Problem], Problem]:
    def change(problem: Problem) -> Problem:
        values = {name: value(problem.mixture) for name, value in changes.items()}
        return replace(problem, mixture=replace(problem.mixture, **values))

    return change


def _margules(change: Callable[[Any], Any]) -> Callable[[Problem], Problem]:
    def changed(problem: Problem) -> Problem:
        if not isinstance(problem.material, sosm.Margules):
            return problem
        interactions = change(np.asarray(problem.material.interactions))
        return replace(problem, material=replace(problem.material, interactions=interactions))

    return changed


@dataclass(frozen=True)
class _Misinformed:
    """A material that is handed the wrong pressure or temperature."""

    material: sosm.Material
    pressure_factor: float = 1.0
    RT: float | None = None

    def concentrations(self, potentials: Any, pressure: Any, RT: float) -> Any:
        return self.material.concentrations(potentials, self.pressure_factor * pressure, self.RT or RT)


def _material(**changes: float) -> Callable[[Problem], Problem]:
    return lambda problem: replace(problem, material=_Misinformed(problem.material, **changes))


def _swapped_diffusivities(mixture: Mixture) -> Any:
    order = [1, 0, *range(2, mixture.species)]
    return np.asarray(mixture.diffusivities)[np.ix_(order, order)]


def _one_diffusivity_high(mixture: Mixture) -> Any:
    matrix = np.array(mixture.diffusivities)
    matrix[[0, 1], [1, 0]] *= 1.01
    return matrix


def _other_start(problem: Problem) -> Problem:
    factors = np.linspace(0.8, 1.2, problem.mixture.species)
    return replace(problem, initial_concentrations=factors * np.asarray(problem.initial_concentrations))


NO_MISTAKE = Mistake("none", "the solver as it is", harmless=True)

MISTAKES = (
    Mistake("pressure-diffusion-sign", "−ω_i ∇p in the driving force", "FlippedPressureDiffusion"),
    Mistake("pressure-diffusion-dropped", "no ω_i ∇p in the driving force", "DroppedPressureDiffusion"),
    Mistake("mole-for-mass-fractions", "x_i in place of ω_i", "MoleForMassFractions"),
    Mistake("x-for-c-in-force", "−x_i ∇μ_i in place of −c_i ∇μ_i", "MoleFractionInDrivingForce"),
    Mistake("pressure-gradient-sign", "div τ + ∇p in the Stokes equation", "FlippedPressureGradient"),
    Mistake("trace-coefficient-3d", "the compliance with d = 3 in 2D", "TraceCoefficientOf3D"),
    Mistake("trace-coefficient-d", "1/(dζ) in place of 1/(d²ζ)", "TraceCoefficientLacksD"),
    Mistake("drag-lacks-RT", "no RT in the transport matrix", "DragLacksRT"),
    Mistake("drag-lacks-cT", "no 1/c_T in the transport matrix", "DragLacksTotalConcentration"),
    Mistake("augmentation-lacks-v", "Σ ω_i v_i in place of Σ ω_i (v_i − v)", "AugmentationLacksVelocity"),
    Mistake("stress-boundary-missing", "no boundary term in s n", "MissingStressBoundaryTerm"),
    Mistake("flux-boundary-missing", "no boundary term in g_i", "MissingFluxBoundaryTerm"),
    Mistake("boundary-lacks-density", "g_v in place of g_v/ρ", "MassFluxForVelocity"),
    Mistake("boundary-slip-dropped", "only the normal part of g_v", "TangentialVelocityDropped"),
    Mistake("body-force-sign", "+ρf in place of −ρf", "FlippedBodyForce"),
    Mistake("body-force-lacks-density", "f in place of ρf", "BodyForceLacksDensity"),
    Mistake("reactions-1%", "every r_i 1% high", "ReactionsOnePercentHigh"),
    Mistake(
        "viscosities-swapped",
        "ζ and η swapped",
        problem=_mixture(
            shear_viscosity=lambda m: m.bulk_viscosity, bulk_viscosity=lambda m: m.shear_viscosity
        ),
    ),
    Mistake(
        "shear-viscosity-1%",
        "η 1% high",
        problem=_mixture(shear_viscosity=lambda m: 1.01 * m.shear_viscosity),
    ),
    Mistake(
        "bulk-viscosity-1%", "ζ 1% high", problem=_mixture(bulk_viscosity=lambda m: 1.01 * m.bulk_viscosity)
    ),
    Mistake(
        "diffusivities-swapped",
        "𝒟_13 and 𝒟_23 swapped",
        problem=_mixture(diffusivities=_swapped_diffusivities),
    ),
    Mistake("diffusivity-1%", "𝒟_12 1% high", problem=_mixture(diffusivities=_one_diffusivity_high)),
    Mistake(
        "molar-masses-reversed",
        "the molar masses in reverse order",
        problem=_mixture(molar_masses=lambda m: np.flip(m.molar_masses)),
    ),
    Mistake("material-lacks-RT", "exp(μ) in place of exp(μ/RT)", problem=_material(RT=1.0)),
    Mistake("liquid-lacks-Vp", "no V_i p in a liquid's potentials", problem=_material(pressure_factor=0.0)),
    Mistake(
        "activity-transposed", "A_ji in place of A_ij in the Margules law", problem=_margules(np.transpose)
    ),
    Mistake("activity-ideal", "activity coefficients of 1", problem=_margules(np.zeros_like)),
    Mistake(
        "stopped-early", "the iteration ends after two steps", iteration=lambda i: replace(i, tolerance=1e9)
    ),
    Mistake(
        "gamma-doubled",
        "twice the augmentation, which vanishes at a solution",
        "DoubledAugmentation",
        harmless=True,
    ),
    Mistake("other-start", "initial concentrations off by up to 20%", problem=_other_start, harmless=True),
)


def mistake_named(name: str) -> Mistake:
    return next(mistake for mistake in MISTAKES if mistake.name == name)
