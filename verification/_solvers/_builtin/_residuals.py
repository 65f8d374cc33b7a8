"""Put the exact solution into the solver's own equations, material law and closure.

Two of the equations are integrated by parts, which leaves a quadrature error. That error is measured, by
the divergence theorem alone, and taken off. What is left of right code is round-off, on any mesh and for
any solution, however rough.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import sosm
from reports import Residual
from verification._arrays import Array, Mask
from verification._solvers._builtin._diagnosis import Defect, balanced, diagnose, factor, species_named
from verification._solvers._builtin._manufactured import Manufactured
from verification._solvers._builtin._weak import EQUATIONS, UNKNOWNS, WeakForms, fd, relative, rotation

TOLERANCE = 1e-12
"""A share of the size of the terms. Right code leaves about a thousandth of this."""
_NUDGE = 1e-8
"""The relative change in μ and p by which the conditioning of the material law is measured."""


def exact_residuals(manufactured: Manufactured, forms: "sosm.Forms") -> list[Residual]:
    """The residuals of the material law, of the closure and of each equation.

    The forms get the exact concentrations, so that a wrong material law does not spread to them. A closure
    that needs the law is left out if the law is wrong.
    """
    coefficients = forms.coefficients
    nodes = manufactured.in_solver_units(
        coefficients.nodes(), ("chemical_potential", "pressure", "concentration")
    )
    material = _material(forms, nodes["chemical_potential"], nodes["pressure"], nodes["concentration"])
    found = [material]
    if material.value <= TOLERANCE or isinstance(forms.problem.closure, sosm.MeanPotentials):
        found.append(_closure(manufactured, forms))
    coefficients.set(nodes["concentration"])
    worst: dict[str, Residual] = {}
    for residual in _equations(manufactured, WeakForms(forms)):
        if residual.equation not in worst or residual.value > worst[residual.equation].value:
            worst[residual.equation] = residual
    return [*found, *worst.values()]


def _material(forms: "sosm.Forms", mu: Array, p: Array, exact: Array) -> Residual:
    """How far the solver's law is from the `exact` concentrations, at the exact μ and p."""
    law = forms.coefficients.law
    random = np.random.default_rng(0)
    computed = law(mu, p)
    # Round-off in μ and p reaches c through the law's own conditioning.
    nudged = law(
        mu + _NUDGE * (np.abs(mu) + forms.problem.mixture.RT) * random.choice((-1, 1), mu.shape),
        p * (1 + _NUDGE * random.choice((-1, 1), p.shape)),
    )
    with np.errstate(all="ignore"):
        ratios = computed / exact
        conditioning = 1 + np.abs(nudged / computed - 1).max() / _NUDGE
        misses = relative(np.abs(ratios - 1).max(axis=0), conditioning)
    wrong = misses > TOLERANCE
    diagnosis = ""
    if wrong.any():
        diagnosis = f"the law gives other concentrations than the exact ones{species_named(wrong)}"
        if np.ptp(ratios[:, wrong]) < 1e-3 * np.abs(ratios - 1).max():
            diagnosis += f": they are {factor(ratios[:, wrong].mean())} times what they should be"
    return Residual(equation="material", value=misses.max(), limit=TOLERANCE, diagnosis=diagnosis)


def _closure(manufactured: Manufactured, forms: "sosm.Forms") -> Residual:
    """Move the exact μ_i and p by constants, and see whether the closure moves them back."""
    problem = forms.problem

    def exact(points: Any) -> tuple[Array, Array]:
        fields = manufactured.in_solver_units(points.coordinates, ("chemical_potential", "pressure"))
        return fields["chemical_potential"], fields["pressure"]

    mu, p = exact(forms.spaces.cells)
    mu_size = problem.mixture.RT + np.abs(mu).max()
    p_size = (np.abs(p).max() + abs(manufactured.units.ambient) / manufactured.units.stress) or 1.0
    mu_offsets = problem.mixture.RT * np.linspace(-0.3, 0.7, problem.mixture.species)
    p_offset = 0.4 * p_size

    def moved(points: Any) -> tuple[Array, Array]:
        mu, p = exact(points)
        return mu + mu_offsets, p + p_offset

    try:
        mu_shifts, p_shift = forms.coefficients.constants.shifts(moved)
    except (sosm.InputError, FloatingPointError, np.linalg.LinAlgError) as error:
        return Residual(equation="closure", value=np.inf, limit=TOLERANCE, diagnosis=str(error))
    mu_misses = relative(np.abs(mu_shifts + mu_offsets), mu_size)
    p_miss = float(relative(np.abs(p_shift + p_offset), np.asarray(p_size)))
    wrong = []
    if mu_misses.max() > TOLERANCE:
        wrong.append(f"the potentials{species_named(mu_misses > TOLERANCE)}")
    if p_miss > TOLERANCE:
        wrong.append("the pressure")
    diagnosis = ""
    if wrong:
        diagnosis = f"{type(problem.closure).__name__} leaves the wrong constant in {' and '.join(wrong)}"
    value = max(mu_misses.max(), p_miss)
    return Residual(equation="closure", value=value, limit=TOLERANCE, diagnosis=diagnosis)


def _equations(manufactured: Manufactured, weak: WeakForms) -> Iterator[Residual]:
    spaces = weak.forms.spaces
    names = {*UNKNOWNS.values(), "concentration", "velocity_gradient"} - {"rotation"}
    fields = manufactured.in_solver_units(spaces.cells.coordinates, names)
    fields["rotation"] = rotation(fields["velocity_gradient"])
    inputs = fields | weak.sources
    scales = weak.response(weak.magnitudes(fields))
    by_parts = _ByParts(manufactured, weak)
    for row, residual in weak(inputs).items():
        corrected = residual - by_parts.quadrature_error(row)
        on_boundary, uniform = by_parts.layout(row, residual)
        defect = Defect(corrected, scales[row], on_boundary, uniform)
        miss = relative(weak.norm(defect.residual), defect.scale).max()
        diagnosis = diagnose(weak, row, inputs, defect, TOLERANCE) if miss > TOLERANCE else ""
        yield Residual(equation=EQUATIONS[row], value=miss, limit=TOLERANCE, diagnosis=diagnosis)


class _ByParts:
    """∫ (div F) · w + F : ∇w − ∮ F n · w, which only quadrature keeps from being zero. No physics enters."""

    def __init__(self, manufactured: Manufactured, weak: WeakForms) -> None:
        self._manufactured = manufactured
        self._weak = weak
        self._spaces = weak.forms.spaces

    def quadrature_error(self, row: str) -> Array | float:
        """What the exact solution leaves in the residual of right forms."""
        cells, facets = self._spaces.cells, self._spaces.facets
        test = fd.TestFunction(self._spaces.of[row])
        if row == "mu":
            rate = self._exact(cells, "reaction_rate")
            flux = self._exact(cells, "molar_flux")
            inside = fd.dot(rate, test) + fd.inner(flux, fd.grad(test))
            outside = self._boundary(row, self._exact(facets, "molar_flux"))
            # The solver spreads each species' net imbalance evenly.
            return balanced(self._weak.assembled(row, [inside * cells.dx, outside]), self._uniform())
        if row == "tau":
            gradient = self._exact(cells, "velocity_gradient")
            velocity = self._exact(cells, "velocity")
            inside = -fd.inner(gradient, test) - fd.dot(velocity, fd.div(test))
            outside = self._boundary(row, self._exact(facets, "velocity"))
            return self._weak.assembled(row, [inside * cells.dx, outside])
        return 0.0

    def layout(self, row: str, residual: Array) -> tuple[Mask, Array | None]:
        """Which test functions reach the boundary, and for continuity what a uniform source gives each."""
        if row not in ("mu", "tau"):
            return np.zeros(len(residual), dtype=bool), None
        n, d = self._spaces.species, self._spaces.dimension
        noise = self._spaces.facets.function((n, d) if row == "mu" else (d,))
        noise.dat.data_wo[:] = np.random.default_rng(0).uniform(1, 2, noise.dat.data_ro.shape)
        touched = np.abs(self._weak.assembled(row, [self._boundary(row, noise)])).max(axis=1)
        uniform = self._uniform() if row == "mu" else None
        return touched > 1e-10 * touched.max(), uniform

    def _boundary(self, row: str, values: Any) -> Any:
        test = fd.TestFunction(self._spaces.of[row])
        normal = fd.FacetNormal(self._spaces.mesh)
        flux = -fd.dot(fd.dot(values, normal), test) if row == "mu" else fd.dot(fd.dot(test, normal), values)
        return flux * self._spaces.facets.ds

    def _uniform(self) -> Array:
        ones = self._spaces.cells.function((self._spaces.species,))
        ones.dat.data_wo[:] = 1
        test = fd.TestFunction(self._spaces.of["mu"])
        return self._weak.assembled("mu", [fd.dot(ones, test) * self._spaces.cells.dx])

    def _exact(self, points: Any, name: str) -> Any:
        values = self._manufactured.in_solver_units(points.coordinates, [name])[name]
        function = points.function(values.shape[1:])
        function.dat.data_wo[:] = values
        return function
