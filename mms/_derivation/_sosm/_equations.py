"""Every field and source of the Stokes–Onsager–Stefan–Maxwell equations, derived when first asked for."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import combinations, combinations_with_replacement

import sympy as sp

from mms._derivation._sosm._materials import Material
from mms._derivation._sosm._mixture import Mixture
from mms._derivation._sosm._thermodynamics import FreeFields, ThermodynamicState, per_species
from mms._symbolic._elimination import Factorization
from mms._symbolic._program import COORDINATES, Program

Vector = list[sp.Expr]
Table = list[list[sp.Expr]]

FIELDS = {
    "concentration": ("n", "c_i"),
    "chemical_potential": ("n", "mu_i"),
    "pressure": ("", "p"),
    "velocity": ("d", "v, the mass average"),
    "species_velocity": ("nd", "v_i"),
    "stress": ("dd", "tau, the viscous stress"),
    "body_force": ("d", "f, with div tau - grad p = -rho f"),
    "reaction_rate": ("n", "r_i = div(c_i v_i)"),
    "density": ("", "rho"),
    "driving_force": ("nd", "d_i = -c_i grad mu_i + omega_i grad p"),
    "chemical_potential_gradient": ("nd", "grad mu_i"),
    "pressure_gradient": ("d", "grad p"),
    "stress_divergence": ("d", "div tau"),
    "mass_flux": ("d", "rho v"),
    "molar_flux": ("nd", "c_i v_i"),
}
"""For each public attribute of a `Derivation`, its axes (n species, d directions) and its meaning."""


class Derivation:
    """The fields as named values of `program`, or nested lists of them with the species index first."""

    def __init__(
        self,
        mixture: Mixture,
        material: Material,
        free: FreeFields,
        inertia: bool,
        factors: Mapping[str, float],
    ) -> None:
        """`factors` multiply summands and sources, by the name of the summand or of the equation."""
        self._factors = factors
        self.program = Program(free.steps)
        self._mixture = mixture
        self._free = free
        self._inertia = inertia
        self._species = range(mixture.species)
        self._axes = range(len(free.velocity))
        define = self.program.define
        self._RT = define("RT", mixture.RT, r"\mathit{RT}")
        self._eta = define("eta", mixture.shear_viscosity, r"\eta")
        self._zeta = define("zeta", mixture.bulk_viscosity, r"\zeta")
        self._masses = per_species(self.program, "M", "M", mixture.molar_masses)
        self._state = ThermodynamicState(self.program, material, free, self._RT)
        self.concentration = self._state.c
        self.pressure = self._state.p
        self.velocity = self._vector("v", "v", lambda k: free.velocity[k])

    @property
    def chemical_potential(self) -> Vector:
        return self._state.potentials

    @property
    def compressibility(self) -> sp.Expr:
        return self._state.compressibility

    @cached_property
    def density(self) -> sp.Expr:
        """ρ = Σ M_i c_i."""
        return self.program.define("rho", _dot(self._masses, self.concentration), r"\rho")

    @cached_property
    def mass_fraction(self) -> Vector:
        """ω_i = M_i c_i / ρ."""
        values = [self._masses[i] * self.concentration[i] / self.density for i in self._species]
        return per_species(self.program, "omega", r"\omega", values)

    @cached_property
    def chemical_potential_gradient(self) -> Table:
        return [self._gradient(mu) for mu in self.chemical_potential]

    @cached_property
    def pressure_gradient(self) -> Vector:
        return self._gradient(self.pressure)

    @cached_property
    def driving_force(self) -> Table:
        """d_i = −c_i ∇μ_i + ω_i ∇p."""
        c = self.concentration
        omega = self.mass_fraction
        grad_mu = self.chemical_potential_gradient
        grad_p = self.pressure_gradient
        return self._table("force", "d", lambda i, k: -c[i] * grad_mu[i][k] + omega[i] * grad_p[k])

    @cached_property
    def transport_matrix(self) -> Table:
        """M^γ = M + γ ω ωᵀ, where M_ij = −RT c_i c_j / (𝒟_ij c_T) and the rows of M sum to zero."""
        define = self.program.define
        omega = self.mass_fraction
        state = self._state
        pairs = {(i, j): self._mixture.diffusivities[i][j] for i, j in combinations(self._species, 2)}
        # Any γ > 0 gives the same velocities. One of the size of M keeps M^γ well conditioned in any units.
        typical = math.sqrt(min(pairs.values())) * math.sqrt(max(pairs.values()))
        gamma = define("augmentation", self._RT * state.total / typical, r"\gamma")
        weight = per_species(self.program, "weight", "w", (gamma * w for w in omega))
        partial = per_species(self.program, "partial", r"\pi", (self._RT * c for c in state.c))
        drag = {}
        for (i, j), value in pairs.items():
            D = define(f"D_{i + 1}_{j + 1}", value, rf"\mathcal{{D}}_{{{i + 1},{j + 1}}}")
            drag[i, j] = drag[j, i] = define(
                f"drag_{i + 1}_{j + 1}",
                self._factor_on("drag") * partial[i] * state.x[j] / D,
                f"K_{{{i + 1},{j + 1}}}",
            )
        matrix = {}
        for i, j in combinations_with_replacement(self._species, 2):
            onsager = sp.Add(*(drag[i, k] for k in self._species if k != i)) if i == j else -drag[i, j]
            matrix[i, j] = matrix[j, i] = define(
                f"onsager_{i + 1}_{j + 1}", onsager + weight[i] * omega[j], rf"M^\gamma_{{{i + 1},{j + 1}}}"
            )
        return [[matrix[i, j] for j in self._species] for i in self._species]

    @cached_property
    def _factorization(self) -> Factorization:
        return Factorization(self.program, self.transport_matrix)

    @cached_property
    def _relative_velocity(self) -> Table:
        """u_i = v_i − v solves M^γ u = d, and Σ d_i = 0 gives Σ ω_i u_i = 0. Indexed [axis][species]."""
        solve = self._factorization.solve
        table = []
        for k, q in zip(self._axes, COORDINATES, strict=False):
            forces = [d[k] for d in self.driving_force]
            table.append(solve(forces, f"u_#_{q}", f"u_{{#,{q}}}"))
        return table

    @cached_property
    def species_velocity(self) -> Table:
        known = self._free.species_velocity
        if known is not None:
            return self._table("v", "v", lambda i, k: known[i][k])
        return self._table("v", "v", lambda i, k: self.velocity[k] + self._relative_velocity[k][i])

    @cached_property
    def species_divergence(self) -> Vector:
        """div v_i. Differentiating M^γ u = d gives M^γ div u = div d − ∇M^γ · u: one more solve."""
        if self._free.species_velocity is not None:
            return [self._divergence(v) for v in self.species_velocity]
        u = self._relative_velocity
        right = []
        for d, row in zip(self.driving_force, self.transport_matrix, strict=True):
            div_d = self._divergence(d)
            grad_M_dot_u = []
            for j in self._species:
                grad_M_dot_u += [self.program.derivative(row[j], k) * u[k][j] for k in self._axes]
            right.append(div_d - sp.Add(*grad_M_dot_u))
        relative = self._factorization.solve(right, "div_u_#", r"\nabla\cdot u_{#}")
        return [self._expansion + div_u for div_u in relative]

    @cached_property
    def reaction_rate(self) -> Vector:
        """r_i = div(c_i v_i) = c_i div v_i + ∇c_i · v_i."""
        species = zip(self.concentration, self.species_velocity, self.species_divergence, strict=True)
        rates = (c * div + _dot(self._gradient(c), v) for c, v, div in species)
        return per_species(self.program, "r", "r", [self._factor_on("continuity") * rate for rate in rates])

    @cached_property
    def _expansion(self) -> sp.Expr:
        return self.program.define("div_v", self._divergence(self.velocity), r"\nabla\cdot v")

    @cached_property
    def stress(self) -> Table:
        """τ = 2η (ε(v) − (div v / d) I) + ζ (div v) I."""
        grad_v = [self._gradient(v) for v in self.velocity]
        tau = {}
        for k, m in combinations_with_replacement(self._axes, 2):
            value = self._eta * (grad_v[k][m] + grad_v[m][k])
            if k == m:
                value += (self._zeta - 2 * self._eta / len(self._axes)) * self._expansion
            index = f"{COORDINATES[k]}{COORDINATES[m]}"
            tau[k, m] = tau[m, k] = self.program.define(f"tau_{index}", value, rf"\tau_{{{index}}}")
        return [[tau[k, m] for m in self._axes] for k in self._axes]

    @cached_property
    def stress_divergence(self) -> Vector:
        return self._vector("div_tau", r"(\nabla\cdot\tau)", lambda k: self._divergence(self.stress[k]))

    @cached_property
    def body_force(self) -> Vector:
        """div τ − ∇p = −ρ f, and with inertia div τ − ∇p − div(ρ v ⊗ v) = −ρ f."""
        grad_p = [self._factor_on("grad(pressure)") * component for component in self.pressure_gradient]
        div_tau = [self._factor_on("div(stress)") * component for component in self.stress_divergence]
        forces = [grad_p[k] - div_tau[k] for k in self._axes]
        if self._inertia:
            for k, v in enumerate(self.velocity):
                forces[k] += self._factor_on("inertia") * self._divergence([v * m for m in self.mass_flux])
        return self._vector("f", "f", lambda k: self._factor_on("momentum") * forces[k] / self.density)

    @cached_property
    def mass_flux(self) -> Vector:
        return self._vector("rho_v", r"(\rho v)", lambda k: self.density * self.velocity[k])

    @cached_property
    def molar_flux(self) -> Table:
        return self._table("N", "N", lambda i, k: self.concentration[i] * self.species_velocity[i][k])

    def _factor_on(self, term: str) -> float:
        return self._factors.get(term, 1)

    def _gradient(self, scalar: sp.Expr) -> Vector:
        return [self.program.derivative(scalar, k) for k in self._axes]

    def _divergence(self, vector: Vector) -> sp.Expr:
        return sp.Add(*(self.program.derivative(vector[k], k) for k in self._axes))

    def _vector(self, name: str, latex: str, entry: Callable[[int], sp.Expr]) -> Vector:
        axes = zip(self._axes, COORDINATES, strict=False)
        return [self.program.define(f"{name}_{q}", entry(k), f"{latex}_{q}") for k, q in axes]

    def _table(self, name: str, latex: str, entry: Callable[[int, int], sp.Expr]) -> Table:
        """A name for the entry of each species and each direction."""
        table = []
        for i in self._species:
            row = []
            for k, q in zip(self._axes, COORDINATES, strict=False):
                row.append(
                    self.program.define(f"{name}_{i + 1}_{q}", entry(i, k), f"{latex}_{{{i + 1},{q}}}")
                )
            table.append(row)
        return table


def _dot(left: Sequence[sp.Expr], right: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*(a * b for a, b in zip(left, right, strict=True)))
