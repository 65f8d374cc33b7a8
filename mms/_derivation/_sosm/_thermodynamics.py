"""From the chosen fields and a Gibbs energy to the whole thermodynamic state."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from mms._derivation._sosm._materials import Material
from mms._symbolic._program import NamedValue, Program, differentiate


@dataclass(frozen=True, kw_only=True)
class FreeFields:
    """The fields that are chosen freely, in the coordinates and the names of `steps`."""

    steps: tuple[NamedValue, ...]
    composition: tuple[sp.Expr, ...]
    """Concentrations of a gas, or mole fractions of a liquid."""
    pressure: sp.Expr | None = None
    """That of a liquid. The pressure of a gas follows from its concentrations."""
    velocity: tuple[sp.Expr, ...]
    species_velocity: tuple[tuple[sp.Expr, ...], ...] | None = None
    """The closed form, if one is known. Otherwise the Stefan–Maxwell equations are solved for it."""


def per_species(program: Program, name: str, latex: str, values: Iterable[sp.Expr]) -> list[sp.Symbol]:
    return [program.define(f"{name}_{i}", value, f"{latex}_{{{i}}}") for i, value in enumerate(values, 1)]


class ThermodynamicState:
    """Concentrations c, their total, mole fractions x, pressure p and potentials."""

    def __init__(self, program: Program, material: Material, free: FreeFields, RT: sp.Symbol) -> None:
        self._program = program
        if material.gaseous:
            self.c = per_species(program, "c", "c", free.composition)
            self.total = program.define("c_total", sp.Add(*self.c), "c_T")
            self.x = per_species(program, "x", "x", (c / self.total for c in self.c))
            self.p = program.define("p", material.pressure(self.total, RT), "p")
        else:
            self.x = per_species(program, "x", "x", free.composition)
            self.p = program.define("p", free.pressure, "p")
        self._gibbs = material.gibbs_energy(program, self.x, self.p, RT)
        self._volume = _partial(self._gibbs, self.p)
        if not material.gaseous:
            self.total = program.define("c_total", 1 / self._volume, "c_T")
            self.c = per_species(program, "c", "c", (x * self.total for x in self.x))

    @cached_property
    def potentials(self) -> list[sp.Symbol]:
        """μ_i = ∂(N g)/∂N_i = ∂g/∂x_i + g − Σ_j x_j ∂g/∂x_j."""
        slopes = [_partial(self._gibbs, x) for x in self.x]
        # Term by term, so that the logarithms cancel exactly.
        moments = []
        for x, slope in zip(self.x, slopes, strict=True):
            moments += [x * term for term in sp.Add.make_args(slope)]
        shared = self._program.define("mu_shared", self._gibbs - sp.Add(*moments), r"\mu_*")
        return per_species(self._program, "mu", r"\mu", (slope + shared for slope in slopes))

    @property
    def compressibility(self) -> sp.Expr:
        """−(∂V/∂p)/V, with the molar volume V = ∂g/∂p."""
        return -_partial(self._volume, self.p) * self.total


def _partial(value: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    terms = (term for term in sp.Add.make_args(value) if symbol in term.free_symbols)
    return differentiate(sp.Add(*terms), lambda other: sp.S.One if other == symbol else sp.S.Zero)
