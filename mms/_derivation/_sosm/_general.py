"""Seeded solutions with no special structure for a mistake to hide behind."""

import inspect
import math
from itertools import combinations, permutations
from typing import Any

import sympy as sp

from mms._derivation._draws import Draws, pair_table, rounded
from mms._derivation._sosm._materials import MATERIALS, Material
from mms._derivation._sosm._mixture import Mixture
from mms._derivation._sosm._solution import Solution
from mms._derivation._sosm._thermodynamics import FreeFields, per_species
from mms._symbolic._program import Program
from mms._validation import MAX_SPECIES, InputError, Matrix, Vector, entries, integer, read_seed

# The ranges of the mixture's properties neither overlap nor contain 1, so no two values are equal.
RANGES = {
    "molar_masses": (1.5, 5.0),
    "diffusivities": (0.35, 0.95),
    "RT": (1.2, 1.45),
    # The viscosities in 2D. They are small, but what a seed gives is fixed; the study "viscous" raises them.
    "gas_shear_viscosity": (1.2e-3, 1.5e-3),
    "gas_bulk_viscosity": (0.5e-3, 0.7e-3),
    "liquid_shear_viscosity": (9e-3, 12e-3),
    "liquid_bulk_viscosity": (4e-3, 6e-3),
    "molar_volumes": (0.4, 0.9),
    "interactions": (0.2, 0.9),  # a symmetric binary splits above 2
    "total_concentration": (1.6, 2.4),  # of a gas
    "abundance": (1.0, 2.0),  # relative to the other species
    "composition_variation": (0.15, 0.25),  # relative; below 1, so that concentrations stay positive
    "liquid_pressure": (0.08, 0.12),  # V p / RT
    "pressure_variation": (0.4, 0.6),  # relative
    "mean_velocity": (0.15, 0.3),
    "velocity_variation": (0.2, 0.4),
}
_COARSER_IN_3D = 4
"""3D meshes are about this much coarser, so the viscosities are this much higher."""


def general_solution(
    species: int,
    *,
    material: str = "ideal-gas",
    dimension: int = 2,
    seed: int = 0,
    molar_masses: Vector | None = None,
    diffusivities: Matrix | None = None,
    RT: float | None = None,
    shear_viscosity: float | None = None,
    bulk_viscosity: float | None = None,
    molar_volumes: Vector | None = None,
    interactions: Matrix | None = None,
    inertia: bool = False,
) -> Solution:
    """Return a solution with smooth seeded fields: no symmetry, non-zero boundary fluxes, and div v ≠ 0.

    Its domain is the unit square or cube, and any consistent units will do. A property that is given
    replaces the seeded one, and changes no other draw.

    - `species`: the number n of species, from 2 to 100.
    - `material`: a key of `MATERIALS`.
    - `dimension`: 2 or 3.
    - `seed`: a whole number, from which the fields and the properties are drawn.
    - `molar_masses`: of shape (n,), in mass per mole.
    - `diffusivities`: symmetric, of shape (n, n), in area per time.
    - `RT`: the gas constant times the temperature, in energy per mole.
    - `shear_viscosity`, `bulk_viscosity`: in pressure times time.
    - `molar_volumes`: for a liquid, of shape (n,), in volume per mole.
    - `interactions`: for "margules", pure numbers of shape (n, n).
    - `inertia`: whether the body force balances div(ρ v ⊗ v) too.

    >>> liquid = general_solution(4, material="ideal-liquid", seed=1)
    >>> liquid.value("species_velocity", [[0.2, 0.7]]).shape
    (1, 4, 2)
    """
    n = integer("species", species, 2, MAX_SPECIES)
    dimension = integer("dimension", dimension, 2, 3)
    seed = read_seed(seed)
    if not isinstance(material, str) or material not in MATERIALS:
        raise InputError(f"material must be one of {', '.join(MATERIALS)}, not {material!r}")
    kind = MATERIALS[material]
    seeded = _properties(Draws(seed, "properties"), n, "gas" if kind.gaseous else "liquid")
    if dimension == 3:
        for key in ("shear_viscosity", "bulk_viscosity"):
            seeded[key] *= _COARSER_IN_3D
    given = {
        "molar_masses": molar_masses,
        "diffusivities": diffusivities,
        "RT": RT,
        "shear_viscosity": shear_viscosity,
        "bulk_viscosity": bulk_viscosity,
        "molar_volumes": molar_volumes,
        "interactions": interactions,
    }
    mixture_keys = inspect.signature(Mixture).parameters
    material_keys = inspect.signature(kind).parameters
    values = dict(seeded)
    for key, value in given.items():
        if value is None:
            continue
        if key not in mixture_keys and key not in material_keys:
            raise InputError(f"{key} does not apply to material {material!r}")
        values[key] = entries(key, value, n) if isinstance(seeded[key], list) else value
    return Solution(
        Mixture(**{key: values[key] for key in mixture_keys}),
        kind(**{key: values[key] for key in material_keys}),
        _fields(seed, kind, n, dimension, seeded["RT"] * n / math.fsum(seeded["molar_volumes"])),
        inertia=inertia,
    )


def _properties(draws: Draws, n: int, phase: str) -> dict[str, Any]:
    pairs = list(combinations(range(n), 2))
    ordered_pairs = list(permutations(range(n), 2))
    return {
        "RT": draws.one(RANGES["RT"]),
        "shear_viscosity": draws.one(RANGES[f"{phase}_shear_viscosity"]),
        "bulk_viscosity": draws.one(RANGES[f"{phase}_bulk_viscosity"]),
        "molar_masses": draws.several(RANGES["molar_masses"], n),
        "diffusivities": pair_table(n, pairs, draws.several(RANGES["diffusivities"], len(pairs))),
        "molar_volumes": draws.several(RANGES["molar_volumes"], n),
        "interactions": pair_table(
            n, ordered_pairs, draws.several(RANGES["interactions"], len(ordered_pairs))
        ),
    }


def _fields(seed: int, kind: type[Material], n: int, dimension: int, pressure_unit: float) -> FreeFields:
    """`pressure_unit` is RT over the mean molar volume."""
    flow = Draws(seed, "flow")
    draws = Draws(seed, "composition")
    velocity = tuple(
        flow.signed(RANGES["mean_velocity"]) + flow.waves(dimension, flow.one(RANGES["velocity_variation"]))
        for _ in range(dimension)
    )
    abundances = draws.several(RANGES["abundance"], n)
    scale = draws.one(RANGES["total_concentration"]) / math.fsum(abundances)
    means = [rounded(scale * abundance) for abundance in abundances]
    amounts = tuple(
        mean + draws.waves(dimension, mean * draws.one(RANGES["composition_variation"])) for mean in means
    )
    if kind.gaseous:
        return FreeFields(steps=(), composition=amounts, velocity=velocity)
    program = Program()
    shares = per_species(program, "share", "s", amounts)
    total = program.define("share_total", sp.Add(*shares), "s_T")
    level = rounded(flow.one(RANGES["liquid_pressure"]) * pressure_unit)
    return FreeFields(
        steps=program.steps,
        composition=tuple(share / total for share in shares),
        pressure=level + flow.waves(dimension, level * flow.one(RANGES["pressure_variation"])),
        velocity=velocity,
    )
