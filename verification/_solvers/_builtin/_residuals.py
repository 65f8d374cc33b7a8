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
from verification._solvers._builtin._diagnosis import Defect, diagnose, factor, species_named
from verification._solvers._builtin._manufactured import Manufactured
from verification._solvers._builtin._weak import EQUATIONS, UNKNOWNS, WeakForms, fd, relative, rotation

LIMIT = 1e-12
"""Of the size of the terms. Right code leaves about a thousandth of this."""
_NUDGE = 1e-8


def exact_residuals(manufactured: Manufactured, forms: "sosm.Forms") -> list[Residual]:
    """The forms get the exact concentrations, so that a wrong material law does not spread to them."""
    coefficients = forms.coefficients
    nodes = manufactured.in_solver_units(
        coefficients.nodes(), ("chemical_potential", "pressure", "concentration")
    )
    material = _material(forms, nodes["chemical_potential"], nodes["pressure"], nodes["concentration"])
    found = [material]
    if material.value <= LIMIT or isinstance(forms.problem.closure, sosm.MeanPotentials):
        found.append(_closure(manufactured, forms))
    coefficients.set(nodes["concentration"])
    worst: dict[str, Residual] = {}
    for residual in _equations(manufactured, WeakForms(forms)):
        worst[residual.equation] = max(
            worst.get(residual.equation, residual), residual, key=lambda each: each.value
        )
    return [*found, *worst.values()]


def _material(forms: "sosm.Forms", mu: Array, p: Array, exact: Array) -> Residual:
    law, random = forms.coefficients.law, np.random.default_rng(0)
    computed = law(mu, p)
    # Round-off in μ and p reaches c through the law's own conditioning.
    nudged = law(
        mu + _NUDGE * (np.abs(mu) + forms.problem.mixture.RT) * random.choice((-1, 1), mu.shape),
        p * (1 + _NUDGE * random.choice((-1, 1), p.shape)),
    )
    with np.errstate(all="ignore"):
        ratios = computed / exact
        misses = relative(np.abs(ratios - 1).max(axis=0), 1 + np.abs(nudged / computed - 1).max() / _NUDGE)
    diagnosis = f"the law gives other concentrations than the exact ones{species_named(misses > LIMIT)}"
    if misses.max() > LIMIT and np.ptp(ratios[:, misses > LIMIT]) < 1e-3 * np.abs(ratios - 1).max():
        diagnosis += f": they are {factor(ratios[:, misses > LIMIT].mean())} times what they should be"
    return Residual(
        equation="material",
        value=misses.max(),
        limit=LIMIT,
        diagnosis=diagnosis if misses.max() > LIMIT else "",
    )


def _closure(manufactured: Manufactured, forms: "sosm.Forms") -> Residual:
    """Move the exact μ_i and p by constants, and see whether the closure moves them back."""
    problem = forms.problem

    def exact(points: Any) -> tuple[Array, Array]:
        fields = manufactured.in_solver_units(points.coordinates, ("chemical_potential", "pressure"))
        return fields["chemical_potential"], fields["pressure"]

    mu, p = exact(forms.spaces.cells)
    sizes = (
        problem.mixture.RT + np.abs(mu).max(),
        np.abs(p).max() + abs(manufactured.units.ambient) / manufactured.units.stress or 1.0,
    )
    offsets = problem.mixture.RT * np.linspace(-0.3, 0.7, problem.mixture.species), 0.4 * sizes[1]

    def moved(points: Any) -> tuple[Array, Array]:
        mu, p = exact(points)
        return mu + offsets[0], p + offsets[1]

    try:
        shifts = forms.coefficients.constants.shifts(moved)
    except (sosm.InputError, FloatingPointError, np.linalg.LinAlgError) as error:
        return Residual(equation="closure", value=np.inf, limit=LIMIT, diagnosis=str(error))
    in_mu, in_p = (relative(np.abs(np.add(shifts[k], offsets[k])), np.asarray(sizes[k])) for k in (0, 1))
    wrong = [f"the potentials{species_named(in_mu > LIMIT)}"] * bool(in_mu.max() > LIMIT) + [
        "the pressure"
    ] * bool(in_p > LIMIT)
    diagnosis = (
        f"{type(problem.closure).__name__} leaves the wrong constant in {' and '.join(wrong)}"
        if wrong
        else ""
    )
    return Residual(equation="closure", value=max(in_mu.max(), float(in_p)), limit=LIMIT, diagnosis=diagnosis)


def _equations(manufactured: Manufactured, weak: WeakForms) -> Iterator[Residual]:
    spaces = weak.forms.spaces
    names = {*UNKNOWNS.values(), "concentration", "velocity_gradient"} - {"rotation"}
    fields = manufactured.in_solver_units(spaces.cells.coordinates, names)
    fields["rotation"] = rotation(fields["velocity_gradient"])
    inputs, scales = fields | weak.sources, weak.response(weak.magnitudes(fields))
    parts = _ByParts(manufactured, weak)
    for row, residual in weak(inputs).items():
        defect = Defect(residual - parts.quadrature_error(row), scales[row], *parts.layout(row, residual))
        misses = relative(weak.norm(defect.residual), defect.scale)
        diagnosis = diagnose(weak, row, inputs, defect, LIMIT) if misses.max() > LIMIT else ""
        yield Residual(equation=EQUATIONS[row], value=misses.max(), limit=LIMIT, diagnosis=diagnosis)


class _ByParts:
    """∫ (div F) · w + F : ∇w − ∮ F n · w, which only quadrature keeps from being zero. No physics enters."""

    def __init__(self, manufactured: Manufactured, weak: WeakForms) -> None:
        self._manufactured, self._weak, self._spaces = manufactured, weak, weak.forms.spaces

    def quadrature_error(self, row: str) -> Array | float:
        """What the exact solution leaves in the residual of right forms."""
        if row not in ("mu", "tau"):
            return 0.0
        cells, test = self._spaces.cells, fd.TestFunction(self._spaces.of[row])
        if row == "mu":
            inside = fd.dot(self._exact(cells, "reaction_rate"), test) + fd.inner(
                self._exact(cells, "molar_flux"), fd.grad(test)
            )
        else:
            inside = -fd.inner(self._exact(cells, "velocity_gradient"), test) - fd.dot(
                self._exact(cells, "velocity"), fd.div(test)
            )
        outside = self._boundary(
            row, self._exact(self._spaces.facets, "molar_flux" if row == "mu" else "velocity")
        )
        error = self._weak.assembled(row, [inside * cells.dx, outside])
        if row == "mu":
            # The solver spreads each species' net imbalance evenly.
            uniform = self._uniform()
            error = error - uniform * error.sum(axis=0) / uniform.sum(axis=0)
        return error

    def layout(self, row: str, residual: Array) -> tuple[Mask, Array | None]:
        """Which test functions reach the boundary, and for continuity what a uniform source gives each."""
        if row not in ("mu", "tau"):
            return np.zeros(len(residual), dtype=bool), None
        n, d = self._spaces.species, self._spaces.dimension
        noise = self._spaces.facets.function((n, d) if row == "mu" else (d,))
        noise.dat.data_wo[:] = np.random.default_rng(0).uniform(1, 2, noise.dat.data_ro.shape)
        touched = np.abs(self._weak.assembled(row, [self._boundary(row, noise)])).max(axis=1)
        return touched > 1e-10 * touched.max(), self._uniform() if row == "mu" else None

    def _boundary(self, row: str, values: Any) -> Any:
        test, normal = fd.TestFunction(self._spaces.of[row]), fd.FacetNormal(self._spaces.mesh)
        flux = -fd.dot(fd.dot(values, normal), test) if row == "mu" else fd.dot(fd.dot(test, normal), values)
        return flux * self._spaces.facets.ds

    def _uniform(self) -> Array:
        ones = self._spaces.cells.function((self._spaces.species,))
        ones.dat.data_wo[:] = 1
        return self._weak.assembled(
            "mu", [fd.dot(ones, fd.TestFunction(self._spaces.of["mu"])) * self._spaces.cells.dx]
        )

    def _exact(self, points: Any, name: str) -> Any:
        values = self._manufactured.in_solver_units(points.coordinates, [name])[name]
        function = points.function(values.shape[1:])
        function.dat.data_wo[:] = values
        return function
