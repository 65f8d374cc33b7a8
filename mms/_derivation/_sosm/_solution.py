"""A manufactured solution, and its values at points."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mms._derivation._interface import ExactSolution, Term
from mms._derivation._sosm._equations import FIELDS, Derivation
from mms._derivation._sosm._materials import Material
from mms._derivation._sosm._mixture import Mixture
from mms._derivation._sosm._terms import mixture_terms, with_factors
from mms._derivation._sosm._thermodynamics import FreeFields
from mms._symbolic._document import Document
from mms._symbolic._kernel import Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._program import COORDINATES
from mms._symbolic._space import Tensor
from mms._validation import Array, InputError, point_array

_SECTIONS = {
    "Composition, pressure and velocity": ("concentration", "pressure", "velocity"),
    "Density and mass flux": ("density", "mass_flux"),
    "Chemical potentials": ("chemical_potential",),
    "Viscous stress and body force": ("stress", "body_force"),
    "Species velocities": ("species_velocity",),
    "Reaction rates": ("reaction_rate",),
}
_LEGEND = r"""The concentrations $c_i$, mole fractions $x_i$, chemical potentials $\mu_i$, pressure $p$,
velocities $v$ and $v_i$ and viscous stress $\tau$ below solve the Stokes--Onsager--Stefan--Maxwell equations
with $\nabla\cdot\tau - \nabla p%s = -\rho f$ and $\nabla\cdot(c_i v_i) = r_i$.
Each value is defined by earlier ones."""
_ELIMINATION = r"""With the driving forces $d_i$, the velocities $u_i = v_i - v$ solve $M^\gamma u = d$,
by the factorization $M^\gamma = LU$. A tilde marks a result of forward substitution."""


@dataclass(frozen=True, eq=False)
class Solution(ExactSolution):
    """Exact fields and sources, as made by `paper_solution`, `general_solution` or `custom_solution`."""

    mixture: Mixture
    material: Material
    _free: FreeFields = field(repr=False)
    _points: Array | None = field(default=None, repr=False)
    """Points of the domain, unless it is the unit square or cube."""
    inertia: bool = False
    """Whether the body force balances div(ρ v ⊗ v) too."""

    def __post_init__(self) -> None:
        if not isinstance(self.inertia, bool | np.bool_):
            raise InputError(f"inertia must be true or false, not {self.inertia!r}")

    @property
    def species(self) -> int:
        """The number of species."""
        return self.mixture.species

    @cached_property
    def domain(self) -> Array:
        points = np.eye(len(self._free.velocity)) if self._points is None else self._points
        return np.column_stack([points.min(axis=0), points.max(axis=0)])

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return mixture_terms(self.mixture, self.material, self.inertia)

    def evaluate(self, points: ArrayLike, names: Iterable[str] | None = None) -> dict[str, NDArray[Any]]:
        """Return fields by name. Their axes run over points, then species, then directions.

        - `points`: coordinates, of shape (m, d). Complex ones give complex values, for complex-step
          derivatives. A point at which a field is not finite is refused.
        - `names`: keys of `shapes`, by default all. Only what they need is derived and computed.
        """
        array = point_array(points, self.dimension)
        if isinstance(names, str):
            names = [names]
        wanted = list(FIELDS if names is None else names)
        for name in wanted:
            if name not in FIELDS:
                raise InputError(f"names: unknown field {name!r}; the fields are {', '.join(FIELDS)}")
        values = self._kernel(frozenset(wanted))(array)
        return {name: values[name] for name in wanted}

    def _outputs(self, group: str) -> dict[str, tuple[str, tuple[int, ...]]]:
        keys = {
            "values": {name: name for name in FIELDS},
            "gradients": {name: f"{name}_gradient" for name in ("chemical_potential", "pressure")},
            "sources": {"momentum": "body_force", "continuity": "reaction_rate"},
        }[group]
        sizes = {"n": self.species, "d": self.dimension}
        outputs = {}
        for name, key in keys.items():
            axes, _ = FIELDS[key]
            outputs[name] = key, tuple(sizes[axis] for axis in axes)
        return outputs

    def _output_keys(self) -> tuple[str, ...]:
        return tuple(FIELDS)

    def _compute(self, keys: tuple[str, ...], events: Array) -> dict[str, Array]:
        return self.evaluate(events[:, :-1], keys)

    def _derive(self) -> Derivation:
        if not self._factors:
            return Derivation(self.mixture, self.material, self._free, self.inertia, factors={})
        factors: dict[str, float] = {}
        for index, factor, _ in self._factors:
            term = self.terms[index]
            name = term.equation if term.kind == "source" else term.name
            factors[name] = factors.get(name, 1.0) * factor
        # A closed form of the species velocities holds only for the properties that it was made for.
        free = replace(self._free, species_velocity=None)
        mixture = with_factors(self.mixture, factors)
        material = with_factors(self.material, factors)
        return Derivation(mixture, material, free, self.inertia, factors)

    def _fields(self, derivation: Derivation, names: Iterable[str]) -> dict[str, Tensor]:
        return {name: self._multiplied(name, np.array(getattr(derivation, name), object)) for name in names}

    def _document(self) -> Document:
        # A new derivation, so that the text does not depend on what was evaluated before.
        derivation = self._derive()
        meanings = {name: meaning for name, (_, meaning) in FIELDS.items()}
        if self.inertia:
            meanings["body_force"] = "f, with div tau - grad p - div(rho v v) = -rho f"
        introduction = [
            f"Material: {self.material.name}; {self.species} species in {self.dimension}D.",
            _LEGEND % (r" - \nabla\cdot(\rho v\otimes v)" if self.inertia else ""),
        ]
        if self._free.species_velocity is None or self._factors:
            introduction.append(_ELIMINATION)
        properties = vars(self.mixture) | vars(self.material)
        return Document(
            program=derivation.program,
            coordinates=COORDINATES[: self.dimension],
            outputs=self._fields(derivation, FIELDS),
            meanings=meanings,
            title=(
                "A manufactured solution of the Stokes-Onsager-Stefan-Maxwell equations, from sosm-verify:",
                f"{self.material.name}, {self.species} species, {self.dimension}D.",
            ),
            axes="with the species index before the direction",
            properties=[f"{key} = {np.array(value).tolist()}" for key, value in properties.items()],
            introduction=introduction,
            sections=_SECTIONS,
        )

    @cached_property
    def _derivation(self) -> Derivation:
        return self._derive()

    @cached_property
    def _kernels(self) -> dict[frozenset[str], Kernel]:
        return {}

    def _kernel(self, names: frozenset[str]) -> Kernel:
        if names not in self._kernels:
            outputs = self._fields(self._derivation, sorted(names))
            listing = make_listing(self._derivation.program, outputs)
            self._kernels[names] = Kernel(listing, COORDINATES[: self.dimension])
        return self._kernels[names]
