"""Materials. Each is a molar Gibbs energy, with its textbook closed forms for the self-check."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import ClassVar

import numpy as np
import sympy as sp

from mms._symbolic._program import Program
from mms._validation import Array, Matrix, Vector, pair_matrix, positive_per_species


class Material(ABC):
    """A thermodynamic law. Its dataclass fields are its parameters; a tuple has one entry per species."""

    name: ClassVar[str]
    gaseous: ClassVar[bool] = False
    """A gas is given by its concentrations; a liquid by its mole fractions and pressure."""

    @abstractmethod
    def gibbs_energy(self, program: Program, x: Sequence[sp.Symbol], p: sp.Symbol, RT: sp.Symbol) -> sp.Expr:
        """Return the molar Gibbs energy, in energy per mole, as a formula in x, p, RT and constants only.

        - `program`: `program.define(name, number, latex)` gives a symbol for a constant.
        - `x`: a symbol for each of the n mole fractions.
        - `p`, `RT`: symbols for the pressure, and for the gas constant times the temperature.
        """

    def pressure(self, total_concentration: sp.Symbol, RT: sp.Symbol) -> sp.Expr:
        """Return the pressure of a gas as a formula: the p at which ∂g/∂p = 1/c_T.

        - `total_concentration`: a symbol for c_T, in moles per volume.
        - `RT`: a symbol for the gas constant times the temperature.
        """
        raise NotImplementedError(f"the concentrations of {self.name} do not determine its pressure")

    @abstractmethod
    def closed_form(self, x: Array, p: Array, RT: float) -> tuple[Array, Array]:
        """Return the potentials, of shape (m, n), and the molar volume, of shape (m,).

        - `x`: the mole fractions at m points, of shape (m, n).
        - `p`: the pressure, of shape (m,).
        - `RT`: the gas constant times the temperature, in energy per mole.

        They are written without the Gibbs energy, so that the self-check can compare the two.
        """


@dataclass(frozen=True)
class IdealGas(Material):
    """μ_i = RT ln c_i and p = RT Σ c_i."""

    name = "ideal-gas"
    gaseous = True

    def gibbs_energy(self, program: Program, x: Sequence[sp.Symbol], p: sp.Symbol, RT: sp.Symbol) -> sp.Expr:
        return RT * sp.log(p / RT) + _ideal_mixing(x, RT)

    def pressure(self, total_concentration: sp.Symbol, RT: sp.Symbol) -> sp.Expr:
        return RT * total_concentration

    def closed_form(self, x: Array, p: Array, RT: float) -> tuple[Array, Array]:
        return RT * np.log(x * p[:, None] / RT), RT / p


@dataclass(frozen=True)
class IdealLiquid(Material):
    """μ_i = V_i p + RT ln x_i and c_T = 1 / Σ V_i x_i."""

    name = "ideal-liquid"
    molar_volumes: Vector
    """V_i, the constant partial molar volume of each species."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "molar_volumes", positive_per_species("molar_volumes", self.molar_volumes))

    def gibbs_energy(self, program: Program, x: Sequence[sp.Symbol], p: sp.Symbol, RT: sp.Symbol) -> sp.Expr:
        volumes = [
            program.define(f"volume_{i}", V, f"V_{{{i}}}") for i, V in enumerate(self.molar_volumes, 1)
        ]
        return sp.Add(*(V * x_i * p for V, x_i in zip(volumes, x, strict=True))) + _ideal_mixing(x, RT)

    def closed_form(self, x: Array, p: Array, RT: float) -> tuple[Array, Array]:
        volumes = np.array(self.molar_volumes)
        return np.outer(p, volumes) + RT * np.log(x), x @ volumes


@dataclass(frozen=True)
class Margules(Material):
    """An ideal liquid plus the excess Gibbs energy RT Σ_{i≠j} A_ij x_i x_j²."""

    name = "margules"
    molar_volumes: Vector
    """V_i, the constant partial molar volume of each species."""
    interactions: Matrix
    """A_ij, which is ln γ_i at infinite dilution in species j. The diagonal is ignored."""

    def __post_init__(self) -> None:
        volumes = positive_per_species("molar_volumes", self.molar_volumes)
        object.__setattr__(self, "molar_volumes", volumes)
        object.__setattr__(self, "interactions", pair_matrix("interactions", self.interactions, len(volumes)))

    def gibbs_energy(self, program: Program, x: Sequence[sp.Symbol], p: sp.Symbol, RT: sp.Symbol) -> sp.Expr:
        excess = []
        for i, j in permutations(range(len(x)), 2):
            A = program.define(f"A_{i + 1}_{j + 1}", self.interactions[i][j], f"A_{{{i + 1},{j + 1}}}")
            excess.append(RT * A * x[i] * x[j] ** 2)
        return IdealLiquid(self.molar_volumes).gibbs_energy(program, x, p, RT) + sp.Add(*excess)

    def closed_form(self, x: Array, p: Array, RT: float) -> tuple[Array, Array]:
        ideal, volume = IdealLiquid(self.molar_volumes).closed_form(x, p, RT)
        A = np.array(self.interactions)
        dilute = x**2 @ A.T
        log_activity = dilute + 2 * x * (x @ A) - 2 * (x * dilute).sum(axis=1, keepdims=True)
        return ideal + RT * log_activity, volume


MATERIALS: dict[str, type[Material]] = {kind.name: kind for kind in (IdealGas, IdealLiquid, Margules)}


def _ideal_mixing(x: Sequence[sp.Symbol], RT: sp.Symbol) -> sp.Expr:
    return sp.Add(*(RT * x_i * sp.log(x_i) for x_i in x))
