"""The tables of a study file, at one point of its sweep."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, GetPydanticSchema, PlainSerializer, StringConstraints, WrapValidator

import sosm
from verification._toml import Positive, TomlTable

MAX_SPECIES = 40
Formula = Any
"""Text or a number. `mms` parses it, and says what is wrong with it."""
EXPONENTIAL = "exponential"


def _exponential_or_number(given: Any, as_number: Callable[[Any], float]) -> float | str:
    is_word = isinstance(given, str) and given.strip().lower() == EXPONENTIAL
    return EXPONENTIAL if is_word else as_number(given)


Order = Annotated[
    float | str,
    GetPydanticSchema(lambda _, handler: handler(Positive)),
    WrapValidator(_exponential_or_number),
    PlainSerializer(lambda order: order),
]


class SolutionTable(TomlTable):
    """The manufactured solution. The built-in solver takes the paper's if this table is left out."""

    kind: Literal["paper", "general", "custom", "pde"] = "paper"
    """The paper's solution, a seeded mixture, a mixture from your formulas, or any system of equations."""
    species: Annotated[int, Field(ge=2, le=MAX_SPECIES)] | None = None
    """The number of species of a `paper` or `general` solution, 3 by default."""
    material: Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True)] = "ideal-gas"
    """The thermodynamic law of a mixture: `ideal-gas`, `ideal-liquid` or `margules`."""
    dimension: Annotated[int, Field(ge=1, le=3)] | None = None
    """The dimension of a `general` solution (2 or 3) or of a `pde`, 2 by default."""
    seed: int = 0
    """Selects the fields that are `"auto"`, or a `general` solution, which is the same under every NumPy."""
    amplitude: float = 1.0
    """The factor on g in the `paper` solution, at most 1000 in size."""
    concentrations: list[Formula] | None = None
    """A formula for each species of a `custom` gas."""
    mole_fractions: list[Formula] | None = None
    """Formulas for a `custom` liquid: all n, which must sum to 1, or the first n − 1."""
    pressure: Formula = None
    """The formula for the pressure of a `custom` liquid."""
    velocity: list[Formula] | None = None
    """The mass-average velocity of a `custom` mixture. Its length sets the dimension."""
    inertia: bool = False
    """Adds div(ρ v ⊗ v) to a mixture's momentum equation. The built-in solver refuses it."""
    coordinates: Literal["cartesian", "axisymmetric", "spherical"] = "cartesian"
    """The coordinates of a `pde`: x, y and z; r and z; or r alone, with `dimension = 1`."""
    domain: list[list[Formula]] | None = None
    """The least and greatest value of each coordinate of a `pde`. The checks use the unit box without it."""
    parameters: dict[str, Formula] | None = None
    """The constants of a `pde`, by name. A list of numbers sweeps one. A list of rows is a matrix, or a
    vector if it has one row."""
    fields: dict[str, Formula] | None = None
    """The exact fields of a `pde`, by name. A list is a vector, and a list of rows is a tensor.

    With `"auto"`, or a table with any of `shape`, `divergence_free` and `range`, the field is chosen for you.
    """
    unknowns: dict[str, Formula] | None = None
    """In place of `fields`, for a solver without an exact solution: the shape of each field in its output.

    That is `"scalar"`, `"vector"`, `"tensor"`, a length, or a pair of lengths.
    """
    definitions: dict[str, Formula] | None = None
    """Further named expressions of a `pde`, such as fluxes and stresses."""
    equations: dict[str, Formula] | None = None
    """The equations of a `pde`, by name. The source of each is its expression at the exact fields.

    With `unknowns`, each equals 0.
    """
    boundaries: dict[str, Formula] | None = None
    """The boundaries of a `pde`, by name. Each is a table with the keys `where`, `condition` and `zero`."""
    periodic: list[str] | str | None = None
    """The coordinates in which a `pde` is periodic, as in `["x"]`. The period is the width of `domain`."""


class Time(TomlTable):
    """The time steps of a time-dependent problem."""

    steps: Annotated[list[Annotated[int, Field(ge=1, le=10**12)]], Field(min_length=1)] | None = None
    """The numbers of steps. Every mesh is solved with each of them, unless they are paired."""
    end: Positive = 1.0
    """The time at which the errors are measured. Solves start at time 0."""
    paired: bool = False
    """Solves each mesh only with the entry of `steps` in the same place."""
    max_steps: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """Doubles the steps, up to this number, while that could decide a verdict.

    With `mesh.max_cells`, the default is 16 times the largest of `steps`.
    """


class Norms(TomlTable):
    """The way in which the fields that a solver hands back are measured."""

    remove_mean: list[str] = Field(default_factory=list)
    """The fields that are fixed only up to a constant, such as a pressure."""


class MixtureTable(TomlTable):
    """The properties of a mixture, in any consistent units.

    A `custom` solution needs all that apply to its material. In a `general` one each key replaces the seeded
    value, and the `paper` one takes `RT` and the viscosities.
    """

    molar_masses: list[Positive] | None = None
    """The molar mass of each species."""
    diffusivities: list[list[float]] | None = None
    """The symmetric matrix of Stefan–Maxwell diffusivities. Its diagonal is ignored."""
    RT: Positive | None = None
    """The gas constant times the temperature."""
    shear_viscosity: Positive | None = None
    """The shear viscosity η."""
    bulk_viscosity: Positive | None = None
    """The bulk viscosity ζ."""
    molar_volumes: list[Positive] | None = None
    """The molar volume of each species of a liquid."""
    interactions: list[list[float]] | None = None
    """For `margules`: row i, column j is ln γ_i at infinite dilution in species j."""


class ProblemTable(TomlTable):
    """The way in which the exact solution is put to the built-in solver."""

    closure: Literal["mean-potentials", "total-moles", "boundary-composition", "free-outflow"] = (
        "mean-potentials"
    )
    """What fixes the constants in the potentials.

    The last two choices act on the side through which most leaves, and `free-outflow` needs a `custom`
    solution that does not diffuse there.
    """
    fluxes: Literal["whole", "by-marker"] = "whole"
    """With `by-marker`, each side has its own flux data, and a side without flux is a wall."""
    pressure_scale: Annotated[float, Field(ge=1e-30, le=1e30)] = 1.0
    """The unit of the pressure and the stress."""
    units: Literal["as-given", "si"] = "as-given"
    """With `si`, the problem goes through `sosm.simulate`, which scales it and converts the result back."""


class Scheme(TomlTable):
    family: str = "aw-cg2"
    """The name of the element family. `sosm families` lists those that are built in."""
    coefficients: Literal["dg0", "quadrature"] = "quadrature"
    """Whether concentrations are piecewise constant, as in the paper, or exact at quadrature points."""
    gamma: Positive = 0.1
    """The augmentation parameter γ."""

    def with_family(self, family: sosm.Family) -> sosm.Discretization:
        return sosm.Discretization(family, self.coefficients, self.gamma)


class DiscretizationTable(Scheme):
    """The scheme of the built-in solver."""

    inflow: Literal["density", "paper"] | None = None
    """Whether the density is given where the mixture enters, or computed as in the paper.

    The default is `paper` with `dg0` coefficients, and `density` otherwise.
    """

    @property
    def gives_density(self) -> bool:
        return self.inflow == "density" or (self.inflow is None and self.coefficients != "dg0")


class ComposedFamily(TomlTable):
    """An element family of your own, for `discretization.family`."""

    stress: str
    """The stress element: `aw`, `jm`, `hz3` or `hz4`, or the weakly symmetric `bdm1`, `bdm2` or `bdm3`.

    Only the last three exist in 3D.
    """
    potential: int
    """The degree of the continuous chemical potentials."""
    pressure: int
    """The degree of the continuous pressure."""
    velocity: int
    """The degree of the discontinuous mass-average velocity."""
    species_velocity: int
    """The degree of the discontinuous species velocities."""


class IterationTable(TomlTable):
    method: Literal["fast", "newton", "plain"] = "fast"
    """The nonlinear iteration.

    `plain` is the paper's, with a fresh LU factorization at each Picard step. `fast` reuses its factors, and
    turns to `newton` when it is slow, unless `anderson_depth` is 0 or `relaxation` is below 1.
    """
    tolerance: Positive = 1e-7
    """The size of the last update, in the absolute norm of Θ × Q. Keep it well below the least error."""
    max_steps: Annotated[int, Field(ge=1)] = 100
    """The most steps of all kinds.

    Picard's iteration also gives up after 30 / `relaxation` steps without progress.
    """
    relaxation: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The damping of Anderson mixing.

    With `anderson_depth = 0` it is the weight of the new concentrations, as in the paper, and the tolerance
    shrinks with it.
    """
    anderson_depth: Annotated[int, Field(ge=0, le=100)] | None = None
    """The number of past steps that Anderson mixing combines: by default 10, or 0 for `plain`."""

    def iteration(self) -> sosm.Iteration:
        return sosm.Iteration(**self.model_dump(include=set(IterationTable.model_fields)))


class SolverTable(TomlTable):
    """The solver. It is the built-in one unless `callable`, `command` or `outputs` names your own."""

    time_limit: Positive | None = None
    """The most seconds for one solve, start-up and compilation included."""
    reuse: bool | None = None
    """Whether stored results may be reused. By default only those of the built-in solver are."""


class BuiltInTable(SolverTable, IterationTable):
    pass


class ExternalTable(SolverTable):
    sources: list[str] = Field(default_factory=list)
    """Further files, folders or patterns on which the solver depends. Giving them turns reuse on."""
    python: str | None = None
    """The Python that runs `callable`, and that `{python}` names. It needs NumPy, but not this package."""


class FunctionTable(ExternalTable):
    callable: str = ""
    """A Python function, as `file.py:function` or `package.module:function`."""


class FilesTable(ExternalTable):
    data: Literal["cells", "points"] = "cells"
    """Which array to take where a file has cell data and point data under one name."""


class CommandTable(FilesTable):
    command: Annotated[list[str], Field(min_length=1)] = Field(default_factory=list)
    """A program and its arguments, with placeholders such as `{cells}`. No shell is involved."""
    build: Annotated[list[str], Field(min_length=1)] | None = None
    """A command that runs before each solve, with the same placeholders."""
    case: str | None = None
    """A folder of input files and templates, which is copied to `{scratch}` for each solve."""
    fields: str | None = None
    """The file in `{scratch}` in which the solver leaves its fields, `{vtu}` by default.

    It may have a `*`.
    """


class OutputsTable(FilesTable):
    outputs: list[str] = Field(default_factory=list)
    """The files of finished runs, one for each mesh, from coarse to fine. A name may have a `*`."""


class Gate(TomlTable):
    """What a study must show in order to pass."""

    rates: bool = True
    """If false, only the built-in solver's residuals and solutions are checked, and one mesh is enough."""
    expect: dict[str, Order] = Field(default_factory=dict)
    """The expected order in space, by quantity, as in `{ u = 2 }`. It replaces that of an element family.

    With `"exponential"`, the error of your own solver must fall faster than any power of h.
    """
    transient: dict[str, Positive] = Field(default_factory=dict)
    """A higher order that shows on coarse levels before the expected one does, by quantity."""
    baseline: str | None = None
    """A file of accepted errors, which `sosm run --update-baseline` writes."""
    baseline_tolerance: Annotated[float, Field(ge=0)] = 0.05
    """The fraction by which an error may exceed its baseline."""


class BuiltInGate(Gate):
    stability: list[Annotated[int, Field(ge=0, le=10**9)]] | None = None
    """The meshes on which to compute and gate the discrete inf-sup constant."""


class ExternalGate(Gate):
    expect_time: dict[str, Positive] = Field(default_factory=dict)
    """The expected order in time, by quantity."""
    limit: bool = True
    """Checks that each field converges to the exact one, or with `unknowns` that the equations hold.

    Turn it off for a solver that is meant to differ, as by a regularization.
    """
    probes: bool = True
    """Makes the further coarse solves that name a wrong term and measure the sensitivity."""
    sensitivity: Positive | None = None
    """Passes only if a relative mistake of this size in any term would have failed."""
