"""The solver's forms at fields that are given as arrays, by Firedrake's assembly and not the solver's."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module
from itertools import combinations
from typing import Any

import numpy as np

import sosm
from verification._arrays import Array, Samples, nan_as_infinite

fd = sosm.load_firedrake()
_get_assembler = import_module("firedrake.assemble").get_assembler

EQUATIONS = {
    "mu": "continuity",
    "p": "mass-average",
    "tau": "stress",
    "rotation": "stress",
    "v_species": "stefan-maxwell",
    "v": "momentum",
}
"""By the field that tests each."""
UNKNOWNS = {
    "mu": "chemical_potential",
    "grad_mu": "chemical_potential_gradient",
    "p": "pressure",
    "grad_p": "pressure_gradient",
    "tau": "stress",
    "div_tau": "stress_divergence",
    "v_species": "species_velocity",
    "v": "velocity",
    "rotation": "rotation",
}
"""The name of the sample for each of `sosm.Fields`."""
SOURCES = ("body_force", "reaction_rate", "molar_flux")


class WeakForms:
    """The residual is linear in the unknowns and the sources, so leaving some out isolates a term."""

    def __init__(self, forms: "sosm.Forms") -> None:
        self.forms = forms
        spaces = forms.spaces
        zero = spaces.fields({})
        self._data = {
            name: spaces.cells.function(getattr(zero, field).ufl_shape) for field, name in UNKNOWNS.items()
        }
        x = sosm.Fields(**{field: self._data[name] for field, name in UNKNOWNS.items()})
        self._data |= {name: getattr(forms.sources, name) for name in SOURCES}
        self.sources = {name: self._data[name].dat.data_ro.copy() for name in SOURCES}
        """As the solver has sampled them."""
        self._forms = {}
        # `fd.assemble` would redo the symbolic work at each call, which takes longer than the sums.
        self._assembler = cache(_get_assembler)
        for row in spaces.of:
            test = spaces.test(row)
            inside = forms.l1_domain(test) + forms.l2(test) - forms.operator(x, test)
            # Kept apart, the stress's costly kernel for the cells is the same for any number of species.
            parts = (inside * spaces.cells.dx, forms.l1_boundary(test) * spaces.facets.ds)
            self._forms[row] = [form for form in parts if form.arguments()]

    def __call__(self, values: Samples, rows: Iterable[str] | None = None) -> dict[str, Array]:
        """ℓ − K x by test field, as (test functions, species). Whatever `values` leaves out is zero."""
        self._load(values)
        try:
            return {row: self.assembled(row, self._forms[row]) for row in rows or self._forms}
        finally:
            self._load(self.sources)

    def assembled(self, row: str, forms: Iterable[Any]) -> Array:
        """The sum of these forms, whose test field is `row`, as (test functions, species)."""
        space = self.forms.spaces.of[row]
        parts = (self._assembler(form).assemble().dat.data_ro for form in forms)
        total = sum(parts, fd.Function(space).dat.data_ro)
        if row == "v_species":
            total = total.swapaxes(1, 2)
        return total.reshape(-1, self.forms.spaces.species if row in ("mu", "v_species") else 1)

    def norm(self, residual: Array) -> Array:
        """The norm for each species, so that a trace species is held to its own scale."""
        return np.sqrt(self.forms.spaces.mesh.comm.allreduce((residual**2).sum(axis=0)))

    def magnitudes(self, fields: Samples) -> dict[str, Array]:
        """The size against which each input has its round-off, the sources included."""
        inputs = self.sources | dict(fields)
        sizes = {name: np.abs(values) for name, values in inputs.items() if name in self._data}
        mixture = self.forms.problem.mixture
        # A species' velocity may be what is left of the drifts that opposing forces would cause.
        drift = np.max(mixture.diffusivities) / mixture.RT * sizes["chemical_potential_gradient"]
        sizes["species_velocity"] = sizes["species_velocity"] + drift
        sizes["molar_flux"] = sizes["molar_flux"] + (fields["concentration"][..., None] * drift).mean(axis=0)
        largest_entry = sizes["stress"].max(axis=(1, 2), keepdims=True)
        sizes["stress"] = np.broadcast_to(largest_entry, sizes["stress"].shape)
        return sizes

    def response(self, sizes: Samples) -> dict[str, Array]:
        """The norm of each residual for inputs of these sizes with random signs, at which nothing cancels."""
        random = np.random.default_rng(0)
        noise = {}
        for name, size in sizes.items():
            signs = 2 * random.integers(2, size=size.shape, dtype=np.int8) - 1
            noise[name] = size * signs
        return {row: self.norm(residual) for row, residual in self(noise).items()}

    def _load(self, values: Samples) -> None:
        for name, function in self._data.items():
            data = function.dat.data_wo
            data[...] = values[name].reshape(data.shape) if name in values else 0


def rotation(velocity_gradient: Array) -> Array:
    """The exact value of the multiplier that makes a stress symmetric: the skew part of ∇v."""
    pairs = combinations(range(velocity_gradient.shape[1]), 2)
    return np.stack([velocity_gradient[:, a, b] - velocity_gradient[:, b, a] for a, b in pairs], axis=1) / 2


def relative(sizes: Array, scales: Array) -> Array:
    """sizes / scales. It is 0 where the size is 0, and infinite for NaN, which must never pass for small."""
    with np.errstate(all="ignore"):
        return nan_as_infinite(np.where(sizes == 0, 0.0, sizes / scales))
