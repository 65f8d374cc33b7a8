"""The manufactured solution of the paper."""

import sympy as sp

from mms._derivation._sosm._materials import IdealGas
from mms._derivation._sosm._mixture import Mixture
from mms._derivation._sosm._solution import Solution
from mms._derivation._sosm._thermodynamics import FreeFields, per_species
from mms._symbolic._program import COORDINATES, Program
from mms._validation import MAX_SPECIES, InputError, integer, number

# Concentrations then span a factor of up to exp(1000 / 60), or 2e7.
_MAX_AMPLITUDE = 1000


def paper_solution(
    species: int = 3,
    *,
    amplitude: float = 1.0,
    RT: float = 1.0,
    shear_viscosity: float = 0.1,
    bulk_viscosity: float = 0.1,
    inertia: bool = False,
) -> Solution:
    """Return the paper's solution: an ideal gas with c_i = exp(g / D_i) and v_i = D_i ∇g on the unit square.

    Here g = amplitude · xy(1 − x)(1 − y)/5, D_i = 1/2 + i/4, 𝒟_ij = D_i D_j and M_i = 1. All values are pure
    numbers.

    - `species`: the number of species, from 2 to 100.
    - `amplitude`: the factor on g, at most 1000 in size.
    - `RT`: the gas constant times the temperature. It multiplies both sides of the Onsager–Stefan–Maxwell
      equations, so the same diffusivities serve for any RT.
    - `shear_viscosity`, `bulk_viscosity`: η and ζ.
    - `inertia`: whether the body force balances div(ρ v ⊗ v) too.

    >>> paper_solution().value("concentration", [[0.5, 0.5]]).round(4).tolist()
    [[1.0168, 1.0126, 1.0101]]
    """
    n = integer("species", species, 2, MAX_SPECIES)
    if abs(number("amplitude", amplitude)) > _MAX_AMPLITUDE:
        raise InputError(f"amplitude must be at most {_MAX_AMPLITUDE} in size, not {amplitude}")
    factors = [1 / 2 + i / 4 for i in range(1, n + 1)]
    diffusivities = [[a * b for b in factors] for a in factors]
    mixture = Mixture([1.0] * n, diffusivities, RT, shear_viscosity, bulk_viscosity)

    program = Program()
    x, y = COORDINATES[:2]
    D = per_species(program, "D", "D", factors)
    scale = program.define("amplitude", float(amplitude), "a")
    bump = scale * x * y * (1 - x) * (1 - y) / 5
    g = program.define("g", bump, "g")
    grad_g = [program.define(f"g_{q}", sp.factor(bump.diff(q)), f"g_{q}") for q in (x, y)]
    c = [sp.exp(g / D_i) for D_i in D]
    # With equal molar masses, v = Σ x_i v_i.
    weighted = program.define("D_sum", sp.Add(*(D_i * c_i for D_i, c_i in zip(D, c, strict=True))), "S_D")
    mean = program.define("D_mean", weighted / program.define("c_sum", sp.Add(*c), "S"), r"\bar{D}")
    species_velocity = []
    for D_i in D:
        species_velocity.append(tuple(D_i * slope for slope in grad_g))
    free = FreeFields(
        steps=program.steps,
        composition=tuple(c),
        velocity=tuple(mean * slope for slope in grad_g),
        species_velocity=tuple(species_velocity),
    )
    return Solution(mixture, IdealGas(), free, inertia=inertia)
