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
    residual: Array
    """By test function and species."""
    scale: Array
    on_boundary: Mask
    uniform: Array | None
    """The residual of a uniform source, by which the solver balances the data."""


def diagnose(weak: WeakForms, row: str, inputs: Samples, defect: Defect, limit: float) -> str:
    wrong = relative(weak.norm(defect.residual), defect.scale) > limit
    place = f"wrong {_place(weak, defect, limit)}{species_named(wrong)}"

    def comparable(residual: Array) -> Array:
        if defect.uniform is not None:
            residual = residual - defect.uniform * residual.sum(axis=0) / defect.uniform.sum(axis=0)
        return (residual[:, wrong] / np.maximum(defect.scale[wrong], np.finfo(float).tiny ** 0.25)).ravel()

    target, fits, absent = comparable(defect.residual), [], []
    for name, whole in _terms(weak, row, inputs, wrong):
        term = comparable(whole)
        if not term.any():
            absent.append(name)
            continue
        excess = float(term @ target / (term @ term))
        if np.linalg.norm(target - excess * term) <= max(_REMOVED * np.linalg.norm(target), limit / 100):
            size = (
                "should not be there"
                if abs(1 - excess) < 1e-9
                else f"is {factor(1 / (1 - excess))} times what it should be"
            )
            fits.append(f"{name} {size}")
    if fits:
        return f"{place}: {', or '.join(fits)}"
    missing = ", and ".join(f"{name} is missing" for name in absent)
    return f"{place}: {missing or 'no one term, rescaled, removes it'}"


def species_named(wrong: Mask) -> str:
    """The words that name these species, or nothing if they are all of them."""
    return "" if wrong.all() else f" for species {', '.join(str(k + 1) for k in np.flatnonzero(wrong))}"


def factor(value: float) -> str:
    """The factor as text, with three digits of its distance from 1."""
    digits = 3 + max(0, -math.floor(math.log10(abs(value - 1) or 1)))
    return f"{value:.{min(digits, 15)}g}"


def _place(weak: WeakForms, defect: Defect, limit: float) -> str:
    inside = defect.residual[~defect.on_boundary]
    if defect.uniform is not None and len(inside):
        uniform = defect.uniform[~defect.on_boundary]
        inside = inside - uniform * inside.sum(axis=0) / uniform.sum(axis=0)
    clean = len(inside) and relative(weak.norm(inside), defect.scale).max() <= limit / 10
    return "on the boundary" if clean else "inside the domain"


def _terms(weak: WeakForms, row: str, inputs: Samples, wrong: Mask) -> Iterator[tuple[str, Array]]:
    """The terms whose inputs are not zero, without the augmentation, which vanishes at a solution."""
    forms, stress = weak.forms, inputs["stress"]
    bulk = np.einsum("kaa,bc->kbc", stress, np.eye(stress.shape[1])) / stress.shape[1]
    parts = {
        name: (name, values)
        for name, values in inputs.items()
        if name != "rotation" or name in forms.spaces.of
    }
    parts |= {"shear": ("stress", stress - bulk), "bulk": ("stress", bulk)}

    def term(name: str) -> Array:
        with _assigned(forms.gamma, 0):
            return weak(dict([parts[name]]), [row])[row]

    for name, needs in _TERMS[row].items():
        if needs in parts and parts[needs][1].any():
            yield name, term(needs)
    if row == "v_species" and wrong.sum() == 2 < len(wrong):
        whole = forms.inverse_diffusivities.values().reshape(len(wrong), -1)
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
