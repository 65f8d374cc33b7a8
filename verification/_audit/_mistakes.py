"""The catalogue of seeded changes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import sosm
from sosm import Discretization, Mixture, Problem
from verification._solvers._builtin._alteration import Alteration

_SLIGHT = 1 + 1e-7


@dataclass(frozen=True)
class SeededChange(Alteration):
    """A mistake that the gate must catch, or a harmless change that it must let pass."""

    description: str = ""
    harmless: bool = False
    """Whether the continuous solution stays the same, so that the gate must pass."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Its functions cannot be sent to a worker, but its name can.
        return named, (self.name,)


def named(name: str) -> SeededChange:
    return next(mistake for mistake in MISTAKES if mistake.name == name)


def _term(name: str, description: str, **wrong: Callable[..., Any]) -> SeededChange:
    """A mistake in the method of `sosm.Forms` that the one keyword names.

    The keyword's value replaces that method. It gets the forms, the right method, and the method's arguments.
    """
    ((method, function),) = wrong.items()

    def changed(forms: Any, *arguments: Any) -> Any:
        return function(forms, getattr(sosm.Forms, method).__get__(forms), *arguments)

    def scheme(right: Discretization) -> Discretization:
        return replace(right, forms=type("WrongForms", (sosm.Forms,), {method: changed}))

    return SeededChange(name, description, scheme=scheme)


def _dot(a: Any, b: Any) -> Any:
    return sosm.load_firedrake().dot(a, b)


def _compliance(name: str, description: str, trace: Callable[[Any, int], Any]) -> SeededChange:
    """A mistake in the coefficient of tr τ I, which `trace` gives from the forms and the dimension."""

    def compliance(forms: Any, _: Any, tau: Any) -> Any:
        coefficient = trace(forms, forms.spaces.dimension)
        return tau / (2 * forms.eta) + coefficient * sosm.load_firedrake().tr(tau) * forms.identity

    return _term(name, description, compliance=compliance)


def _mixture(**changes: Callable[[Mixture], Any]) -> Callable[[Problem], Problem]:
    def change(problem: Problem) -> Problem:
        values = {name: value(problem.mixture) for name, value in changes.items()}
        return replace(problem, mixture=replace(problem.mixture, **values))

    return change


def _property_high(name: str, factor: float = _SLIGHT) -> Callable[[Problem], Problem]:
    return _mixture(**{name: lambda mixture: factor * getattr(mixture, name)})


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


def _one_diffusivity_high(factor: float) -> Callable[[Mixture], Any]:
    def change(mixture: Mixture) -> Any:
        matrix = np.array(mixture.diffusivities)
        matrix[[0, 1], [1, 0]] *= factor
        return matrix

    return change


def _first_high(values: Any) -> Any:
    changed = np.array(values)
    changed[0] *= _SLIGHT
    return changed


def _data_high(name: str) -> Callable[[Problem], Problem]:
    def scaled(field: Any) -> Any:
        if field is None:
            return None
        if isinstance(field, Mapping):
            return {marker: scaled(part) for marker, part in field.items()}
        return (lambda x: _SLIGHT * field(x)) if callable(field) else _SLIGHT * np.asarray(field)

    return lambda problem: replace(problem, **{name: scaled(getattr(problem, name))})


def _one_marker_high(problem: Problem) -> Problem:
    if not isinstance(problem.molar_flux, Mapping):
        return problem
    high: Any = _data_high("molar_flux")(problem).molar_flux
    first = next(iter(high))
    fluxes: Any = dict(problem.molar_flux)
    fluxes[first] = high[first]
    return replace(problem, molar_flux=fluxes)


def _closure_high(kind: type) -> Callable[[Problem], Problem]:
    def change(problem: Problem) -> Problem:
        if not isinstance(problem.closure, kind):
            return problem
        closure: Any = problem.closure
        return replace(problem, closure=replace(closure, values=_first_high(closure.values)))

    return change


def _volume_high(problem: Problem) -> Problem:
    material = problem.material
    if not isinstance(material, sosm.IdealLiquid):
        return problem
    return replace(problem, material=replace(material, molar_volumes=_first_high(material.molar_volumes)))


def _concentration_high(solution: Any) -> None:
    solution.concentration.dat.data[:] *= _SLIGHT


def _other_start(problem: Problem) -> Problem:
    factors = np.linspace(0.8, 1.2, problem.mixture.species)
    return replace(problem, initial_concentrations=factors * np.asarray(problem.initial_concentrations))


def _unscaled_law(problem: Problem) -> Problem:
    return replace(problem, material=_Misinformed(problem.material, 1 / problem.pressure_scale))


# In the short functions below, f is the forms, and the second argument is the right method.
MISTAKES = (
    _term("pressure-diffusion-sign", "−ω_i ∇p in d_i", driving_force=lambda f, d, mu, p: d(mu, -p)),
    _term("pressure-diffusion-dropped", "no ω_i ∇p in d_i", driving_force=lambda f, d, mu, p: d(mu, 0 * p)),
    _term("mole-for-mass-fractions", "x_i in place of ω_i", mass_fractions=lambda f, _: f.c / sum(f.c)),
    _term("x-for-c-in-force", "x_i ∇μ_i for c_i ∇μ_i", driving_force=lambda f, d, mu, p: d(mu / sum(f.c), p)),
    _term("pressure-gradient-sign", "div τ + ∇p", stress_divergence=lambda f, _, x: x.div_tau + x.grad_p),
    _compliance("trace-coefficient-3d", "d = 3 in 2D", lambda f, d: 1 / (9 * f.zeta) - 1 / (6 * f.eta)),
    _compliance("trace-coefficient-d", "1/(dζ) for 1/(d²ζ)", lambda f, d: (1 / f.zeta - 0.5 / f.eta) / d),
    _term("drag-lacks-RT", "no RT in the transport matrix", drag=lambda f, drag, v: drag(v) / f.RT),
    _term("drag-lacks-cT", "no 1/c_T in the transport matrix", drag=lambda f, drag, v: drag(v) * sum(f.c)),
    _term(
        "augmentation-lacks-v",
        "Σ ω_i v_i in place of Σ ω_i (v_i − v)",
        mass_average_defect=lambda f, _, q: _dot(f.mass_fractions(), q.v_species),
    ),
    _term("stress-boundary-missing", "no boundary term in s n", boundary_velocity=lambda f, v: 0 * v()),
    _term("flux-boundary-missing", "no boundary term in g_i", outflow=lambda f, g: 0 * g()),
    _term("boundary-lacks-density", "g_v in place of g_v/ρ", boundary_inverse_density=lambda f, _: 1),
    _term(
        "boundary-slip-dropped",
        "only the normal part of g_v",
        boundary_velocity=lambda f, v: _dot(v(), f.normal) * f.normal,
    ),
    _term("body-force-sign", "+ρf in place of −ρf", l2=lambda f, l2, test: -l2(test)),
    _term("body-force-lacks-density", "f for ρf", l2=lambda f, l2, u: l2(u) * f.coefficients.inverse_density),
    _term("penalty-missing", "no penalty on jumps of ∇p", jumps=lambda f, jumps, x, y: 1e-30 * jumps(x, y)),
    _term("reactions-1%", "every r_i 1% high", l1_domain=lambda f, l1, test: 1.01 * l1(test)),
    SeededChange(
        "viscosities-swapped",
        "ζ and η swapped",
        problem=_mixture(
            shear_viscosity=lambda m: m.bulk_viscosity, bulk_viscosity=lambda m: m.shear_viscosity
        ),
    ),
    SeededChange("shear-viscosity-1%", "η 1% high", problem=_property_high("shear_viscosity", 1.01)),
    SeededChange("bulk-viscosity-1%", "ζ 1% high", problem=_property_high("bulk_viscosity", 1.01)),
    SeededChange(
        "diffusivities-swapped",
        "𝒟_13 and 𝒟_23 swapped",
        problem=_mixture(diffusivities=_swapped_diffusivities),
    ),
    SeededChange(
        "diffusivity-1%", "𝒟_12 1% high", problem=_mixture(diffusivities=_one_diffusivity_high(1.01))
    ),
    SeededChange(
        "molar-masses-reversed",
        "the molar masses in reverse order",
        problem=_mixture(molar_masses=lambda m: np.flip(m.molar_masses)),
    ),
    SeededChange("material-lacks-RT", "exp(μ) in place of exp(μ/RT)", problem=_material(RT=1.0)),
    SeededChange(
        "liquid-lacks-Vp", "no V_i p in a liquid's potentials", problem=_material(pressure_factor=0.0)
    ),
    SeededChange(
        "activity-transposed", "A_ji in place of A_ij in the Margules law", problem=_margules(np.transpose)
    ),
    SeededChange("activity-ideal", "activity coefficients of 1", problem=_margules(np.zeros_like)),
    SeededChange(
        "stopped-early", "the iteration ends after two steps", iteration=lambda i: replace(i, tolerance=1e9)
    ),
    _compliance("trace-coefficient-2d", "d = 2 in 3D", lambda f, d: 1 / (4 * f.zeta) - 1 / (4 * f.eta)),
    _term("force-lacks-scale", "no pressure_scale in d_i", B=lambda f, B, theta, q, scale=1: B(theta, q)),
    SeededChange("material-lacks-scale", "no pressure_scale in the material law", problem=_unscaled_law),
    SeededChange("shear-viscosity-1e-7", "η high", problem=_property_high("shear_viscosity")),
    SeededChange("bulk-viscosity-1e-7", "ζ high", problem=_property_high("bulk_viscosity")),
    SeededChange(
        "diffusivity-1e-7", "𝒟_12 high", problem=_mixture(diffusivities=_one_diffusivity_high(_SLIGHT))
    ),
    SeededChange(
        "molar-mass-1e-7", "M_1 high", problem=_mixture(molar_masses=lambda m: _first_high(m.molar_masses))
    ),
    SeededChange("RT-1e-7", "RT high", problem=_property_high("RT")),
    SeededChange("molar-volume-1e-7", "V_1 high", problem=_volume_high),
    SeededChange("activity-1e-7", "every A_1j high", problem=_margules(_first_high)),
    SeededChange("body-force-1e-7", "f high", problem=_data_high("body_force")),
    SeededChange("reactions-1e-7", "every r_i high", problem=_data_high("reaction_rate")),
    SeededChange("flux-1e-7", "every boundary flux high", problem=_data_high("molar_flux")),
    SeededChange("marker-flux-1e-7", "the flux on one marker high", problem=_one_marker_high),
    SeededChange(
        "inflow-density-1e-7", "the density at an inflow high", problem=_data_high("inflow_density")
    ),
    SeededChange("mean-pressure-1e-7", "the mean of p high", problem=_data_high("mean_pressure")),
    SeededChange("mean-potential-1e-7", "the mean of μ_1 high", problem=_closure_high(sosm.MeanPotentials)),
    SeededChange("total-moles-1e-7", "the amount of species 1 high", problem=_closure_high(sosm.TotalMoles)),
    SeededChange(
        "composition-1e-7", "x_1 on the boundary high", problem=_closure_high(sosm.BoundaryComposition)
    ),
    SeededChange("concentration-1e-7", "Solution.concentration high", solution=_concentration_high),
    SeededChange(
        "gamma-doubled",
        "twice the augmentation",
        scheme=lambda right: replace(right, gamma=2 * right.gamma),
        harmless=True,
    ),
    SeededChange(
        "other-start", "initial concentrations off by up to 20%", problem=_other_start, harmless=True
    ),
)
