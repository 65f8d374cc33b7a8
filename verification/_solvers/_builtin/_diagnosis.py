"""Say where an equation's residual lies, and which one term, rescaled, would remove it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from verification._arrays import Array, Mask, Samples
from verification._solvers._builtin._weak import WeakForms, relative

_TERMS: dict[str, dict[str, str]] = {
    "mu": {
        "the flux c_i v_i": "species_velocity",
        "the reaction rate r_i": "reaction_rate",
        "the boundary flux": "molar_flux",
    },
    "p": {"the term Σ ω_i v_i": "species_velocity", "the term in v": "velocity"},
    "tau": {
        "the shear compliance 1/η": "shear",
        "the bulk compliance 1/ζ": "bulk",
        "the whole compliance": "stress",
        "the term in v": "velocity",
        "the symmetry multiplier": "rotation",
        "the boundary velocity": "molar_flux",
    },
    "rotation": {},
    "v_species": {
        "the force c_i ∇μ_i": "chemical_potential_gradient",
        "the pressure diffusion ω_i ∇p": "pressure_gradient",
        "the drag": "species_velocity",
    },
    "v": {
        "the viscous force div τ": "stress_divergence",
        "the pressure gradient": "pressure_gradient",
        "the body force ρf": "body_force",
    },
}
"""By test field, each term and the input that it is linear in."""
_REMOVED = 1e-3
"""The share of the residual that a rescaled term may leave."""


@dataclass(frozen=True)
class Defect:
    """What the exact solution leaves in one equation."""

    residual: Array
    """By test function and species."""
    scale: Array
    """By species, the size of the equation's terms."""
    on_boundary: Mask
    """Which test functions reach the boundary."""
    uniform: Array | None
    """The residual of a uniform source, by which the solver balances the data."""


def diagnose(weak: WeakForms, row: str, inputs: Samples, defect: Defect, tolerance: float) -> str:
    """A sentence on where the equation is wrong, and on the terms whose rescaling would mend it."""
    wrong = relative(weak.norm(defect.residual), defect.scale) > tolerance
    place = f"wrong {_place(weak, defect, tolerance)}{species_named(wrong)}"

    def comparable(residual: Array) -> Array:
        """One vector for all the wrong species, each relative to its own scale."""
        if defect.uniform is not None:
            residual = balanced(residual, defect.uniform)
        return (residual[:, wrong] / np.maximum(defect.scale[wrong], np.finfo(float).tiny ** 0.25)).ravel()

    target = comparable(defect.residual)
    allowed = max(_REMOVED * np.linalg.norm(target), tolerance / 100)
    fits = []
    absent = []
    for name, whole in _terms(weak, row, inputs, wrong):
        term = comparable(whole)
        if not term.any():
            absent.append(f"{name} is missing")
            continue
        excess = float(term @ target / (term @ term))
        if np.linalg.norm(target - excess * term) <= allowed:
            if abs(1 - excess) < 1e-9:
                fits.append(f"{name} should not be there")
            else:
                fits.append(f"{name} is {factor(1 / (1 - excess))} times what it should be")
    if fits:
        return f"{place}: {', or '.join(fits)}"
    if absent:
        return f"{place}: {', and '.join(absent)}"
    return f"{place}: no one term, rescaled, removes it"


def balanced(residual: Array, uniform: Array) -> Array:
    """A residual of continuity, less the uniform source that makes each species' sum zero."""
    return residual - uniform * residual.sum(axis=0) / uniform.sum(axis=0)


def species_named(wrong: Mask) -> str:
    """The words that name these species, or nothing if they are all of them."""
    return "" if wrong.all() else f" for species {', '.join(str(k + 1) for k in np.flatnonzero(wrong))}"


def factor(value: float) -> str:
    """The factor as text, with three digits of its distance from 1."""
    digits = 3 + max(0, -math.floor(math.log10(abs(value - 1) or 1)))
    return f"{value:.{min(digits, 15)}g}"


def _place(weak: WeakForms, defect: Defect, tolerance: float) -> str:
    inside = defect.residual[~defect.on_boundary]
    if len(inside) == 0:
        return "inside the domain"
    if defect.uniform is not None:
        inside = balanced(inside, defect.uniform[~defect.on_boundary])
    clean = relative(weak.norm(inside), defect.scale).max() <= tolerance / 10
    return "on the boundary" if clean else "inside the domain"


def _terms(weak: WeakForms, row: str, inputs: Samples, wrong: Mask) -> Iterator[tuple[str, Array]]:
    """The terms whose inputs are not zero, without the augmentation, which vanishes at a solution."""
    forms = weak.forms
    stress = inputs["stress"]
    bulk = np.einsum("kaa,bc->kbc", stress, np.eye(stress.shape[1])) / stress.shape[1]
    # For each part, the input that holds it and its values.
    parts = {name: (name, values) for name, values in inputs.items()}
    parts["shear"] = "stress", stress - bulk
    parts["bulk"] = "stress", bulk
    if "rotation" not in forms.spaces.of:
        del parts["rotation"]

    def term(part: str) -> Array:
        name, values = parts[part]
        with _assigned(forms.gamma, 0):
            return weak({name: values}, [row])[row]

    for description, part in _TERMS[row].items():
        if part in parts and parts[part][1].any():
            yield description, term(part)
    species = len(wrong)
    if row == "v_species" and species > 2 and wrong.sum() == 2:
        whole = forms.inverse_diffusivities.values().reshape(species, species)
        with _assigned(forms.inverse_diffusivities, whole * np.outer(wrong, wrong)):
            drag = term("species_velocity")
        yield "the drag 1/𝒟_ij between them", drag


@contextmanager
def _assigned(constant: Any, values: Any) -> Iterator[None]:
    before = constant.values().reshape(constant.ufl_shape).copy()
    constant.assign(values)
    try:
        yield
    finally:
        constant.assign(before)
