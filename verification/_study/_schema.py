"""The tables of a study file, at one point of its sweep."""

from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints

import sosm
from verification._toml import Positive, Table

MAX_SPECIES = 40
Formula = Any
"""Text or a number. `mms` parses it, and says what is wrong with it."""


class Solution(Table):
    kind: Literal["paper", "general", "custom", "pde"] = "paper"
    species: Annotated[int, Field(ge=2, le=MAX_SPECIES)] | None = None
    material: Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True)] = "ideal-gas"
    dimension: Annotated[int, Field(ge=1, le=3)] | None = None
    seed: int = 0
    amplitude: float = 1.0
    concentrations: list[Formula] | None = None
    mole_fractions: list[Formula] | None = None
    pressure: Formula = None
    velocity: list[Formula] | None = None
    inertia: bool = False
    coordinates: Literal["cartesian", "axisymmetric", "spherical"] = "cartesian"
    domain: list[list[Formula]] | None = None
    parameters: dict[str, Formula] | None = None
    fields: dict[str, Formula] | None = None
    definitions: dict[str, Formula] | None = None
    equations: dict[str, Formula] | None = None


class Time(Table):
    steps: Annotated[list[Annotated[int, Field(ge=1, le=10**12)]], Field(min_length=1)] | None = None
    end: Positive = 1.0
    paired: bool = False


class Norms(Table):
    """The way in which the fields that a solver hands back are measured."""

    remove_mean: list[str] = Field(default_factory=list)


class Mixture(Table):
    molar_masses: list[Positive] | None = None
    diffusivities: list[list[float]] | None = None
    RT: Positive | None = None
    shear_viscosity: Positive | None = None
    bulk_viscosity: Positive | None = None
    molar_volumes: list[Positive] | None = None
    interactions: list[list[float]] | None = None


class Problem(Table):
    """The way in which the exact solution is put to the built-in solver."""

    closure: Literal["mean-potentials", "total-moles", "boundary-composition", "free-outflow"] = (
        "mean-potentials"
    )
    fluxes: Literal["whole", "by-marker"] = "whole"
    pressure_scale: Annotated[float, Field(ge=1e-30, le=1e30)] = 1.0
    units: Literal["as-given", "si"] = "as-given"


class Scheme(Table):
    family: str = "aw-cg2"
    coefficients: Literal["dg0", "quadrature"] = "quadrature"
    gamma: Positive = 0.1

    def with_family(self, family: sosm.Family) -> sosm.Discretization:
        return sosm.Discretization(family, self.coefficients, self.gamma)


class Discretization(Scheme):
    inflow: Literal["density", "paper"] | None = None

    @property
    def gives_density(self) -> bool:
        return self.inflow == "density" or (self.inflow is None and self.coefficients != "dg0")


class ComposedFamily(Table):
    stress: str
    potential: int
    pressure: int
    velocity: int
    species_velocity: int


class Iteration(Table):
    method: Literal["fast", "newton", "plain"] = "fast"
    tolerance: Positive = 1e-7
    max_steps: Annotated[int, Field(ge=1)] = 100
    relaxation: Annotated[float, Field(gt=0, le=1)] = 1.0
    anderson_depth: Annotated[int, Field(ge=0, le=100)] | None = None

    def iteration(self) -> sosm.Iteration:
        return sosm.Iteration(**self.model_dump(include=set(Iteration.model_fields)))


class SolverTable(Table):
    """The keys of [solver] that every kind of solver has."""

    time_limit: Positive | None = None
    reuse: bool | None = None


class BuiltInTable(SolverTable, Iteration):
    pass


class ExternalTable(SolverTable):
    sources: list[str] = Field(default_factory=list)


class FunctionTable(ExternalTable):
    callable: str = ""


class CommandTable(ExternalTable):
    command: Annotated[list[str], Field(min_length=1)] = Field(default_factory=list)
    build: Annotated[list[str], Field(min_length=1)] | None = None
    case: str | None = None
    fields: str | None = None
    data: Literal["cells", "points"] = "cells"


class Gate(Table):
    rates: bool = True
    expect: dict[str, Positive] = Field(default_factory=dict)
    transient: dict[str, Positive] = Field(default_factory=dict)
    baseline: str | None = None
    baseline_tolerance: Annotated[float, Field(ge=0)] = 0.05


class BuiltInGate(Gate):
    stability: list[Annotated[int, Field(ge=0, le=10**9)]] | None = None


class ExternalGate(Gate):
    expect_time: dict[str, Positive] = Field(default_factory=dict)
    limit: bool = True
    probes: bool = True
    sensitivity: Positive | None = None
