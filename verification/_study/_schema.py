"""The tables of a study file, at one point of its sweep."""

from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints

import sosm
from verification._toml import Positive, Table

MAX_SPECIES = 40
Formula = Any
"""Text or a number. `mms` parses it, and says what is wrong with it."""


class Solution(Table):
    kind: Literal["paper", "general", "custom"] = "paper"
    species: Annotated[int, Field(ge=2, le=MAX_SPECIES)] | None = None
    material: Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True)] = "ideal-gas"
    dimension: Annotated[int, Field(ge=2, le=3)] | None = None
    seed: int = 0
    amplitude: float = 1.0
    concentrations: list[Formula] | None = None
    mole_fractions: list[Formula] | None = None
    pressure: Formula = None
    velocity: list[Formula] | None = None


class Mixture(Table):
    molar_masses: list[Positive] | None = None
    diffusivities: list[list[float]] | None = None
    RT: Positive | None = None
    shear_viscosity: Positive | None = None
    bulk_viscosity: Positive | None = None
    molar_volumes: list[Positive] | None = None
    interactions: list[list[float]] | None = None


class Discretization(Table):
    family: str = "aw-cg2"
    coefficients: Literal["dg0", "quadrature"] = "quadrature"
    gamma: Positive = 0.1


class ComposedFamily(Table):
    stress: str
    potential: int
    pressure: int
    velocity: int
    species_velocity: int


class Mesh(Table):
    cells: list[Annotated[int, Field(ge=1, le=10**9)]] | None = None
    kind: Literal["uniform", "crossed", "perturbed", "unstructured"] = "uniform"
    domain: Literal["square", "l-shape"] = "square"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    file: str | None = None
    refinements: list[Annotated[int, Field(ge=0, le=30)]] | None = None

    @property
    def sizes(self) -> list[int]:
        """What tells the meshes apart, coarse to fine."""
        return sorted((self.cells if self.file is None else self.refinements) or ())


class Iteration(Table):
    method: Literal["fast", "plain"] = "fast"
    tolerance: Positive = 1e-7
    max_steps: Annotated[int, Field(ge=1)] = 100
    relaxation: Annotated[float, Field(gt=0, le=1)] = 1.0
    anderson_depth: Annotated[int, Field(ge=0, le=100)] | None = None

    def iteration(self) -> sosm.Iteration:
        return sosm.Iteration(**self.model_dump(include=set(Iteration.model_fields)))


class Solver(Iteration):
    time_limit: Positive | None = None
    callable: str | None = None
    command: Annotated[list[str], Field(min_length=1)] | None = None
    sources: list[str] = Field(default_factory=list)

    @property
    def external(self) -> bool:
        return self.callable is not None or self.command is not None


class Gate(Table):
    expect: dict[str, Positive] = Field(default_factory=dict)
    baseline: str | None = None
    baseline_tolerance: Annotated[float, Field(ge=0)] = 0.05
    stability: list[Annotated[int, Field(ge=0, le=10**9)]] | None = None


class Setting(Table):
    """One sequence of meshes, with everything else fixed."""

    solution: Solution | None = None
    mixture: Mixture = Mixture()
    discretization: Discretization = Discretization()
    composed: ComposedFamily | None = None
    mesh: Mesh = Mesh()
    solver: Solver = Solver()
    gate: Gate = Gate()
    parameters: dict[str, bool | int | float | str] = Field(default_factory=dict)

    @property
    def family(self) -> sosm.Family:
        name = self.discretization.family
        return sosm.Family(name=name, **self.composed.model_dump()) if self.composed else sosm.FAMILIES[name]
