"""The tables of a case file. Every value is in SI units."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from verification._study import _schema as study
from verification._toml import TomlTable

GAS_CONSTANT = 8.31446261815324
"""J/(mol K)"""
# The bounds keep every product of scales within floating point.
Size = Annotated[float, Field(ge=1e-30, le=1e30)]
Signed = Annotated[float, Field(ge=-1e30, le=1e30)]
Fraction = Annotated[float, Field(ge=0, le=1)]


def _exactly_one(table: TomlTable, *keys: str) -> None:
    given = [key for key in keys if getattr(table, key) is not None and getattr(table, key) is not False]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}; found {' and '.join(given) or 'none'}")


def _together(table: TomlTable, first: str, second: str) -> None:
    if (getattr(table, first) is None) != (getattr(table, second) is None):
        raise ValueError(f"{first} and {second} go together")


class CaseMixture(study.MixtureTable):
    """The fluid. Every list in a case follows the order of `species`."""

    species: Annotated[list[str], Field(min_length=2, max_length=study.MAX_SPECIES)]
    """The name of each species."""
    material: Literal["ideal-gas", "ideal-liquid", "margules"]
    """The thermodynamic law."""
    molar_masses: list[Size]
    """The molar masses, in kg/mol."""
    diffusivities: list[list[Signed]]
    """The symmetric matrix of Stefan–Maxwell diffusivities, in m²/s. Its diagonal is ignored."""
    shear_viscosity: Size
    """The shear viscosity, in Pa s."""
    bulk_viscosity: Size
    """The bulk viscosity, in Pa s."""
    temperature: Size | None = None
    """The temperature in K. Give either this or `RT`, in J/mol."""
    pressure: Size = 1e5
    """The ambient pressure in Pa, which sets the total concentration of a gas."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "temperature", "RT")
        names = {name.strip().casefold() for name in self.species}
        if "" in names or len(names) < len(self.species):
            raise ValueError("species: each needs a name of its own")
        needs = {"molar_volumes": not self.gas, "interactions": self.material == "margules"}
        for key, needed in needs.items():
            given = getattr(self, key) is not None
            if needed and not given:
                raise ValueError(f"the material {self.material} needs {key}")
            if given and not needed:
                raise ValueError(f"the material {self.material} takes no {key}")
        return self

    @property
    def gas(self) -> bool:
        return self.material == "ideal-gas"

    @property
    def thermal_energy(self) -> float:
        """RT, in J/mol."""
        return self.RT or GAS_CONSTANT * (self.temperature or 0.0)


class Junction(TomlTable):
    """Two inlets that join one channel.

    Its boundaries are `upper-inlet`, `lower-inlet`, `outlet` and `walls`.
    """

    inlet_width: Size
    """The width of each inlet."""
    inlet_length: Size
    """The length of each inlet's outer wall."""
    outlet_width: Size
    """The width of the outlet channel."""
    outlet_length: Size
    """The length of the outlet channel."""
    angle: Annotated[float, Field(ge=10, le=90)] = 45.0
    """The angle between each inlet and the axis, in degrees."""
    depth: Size | None = None
    """The depth of the ducts. With it, the mesh is 3D."""
    cell_size: Size
    """The size of a cell before refinement."""


class Strip(TomlTable):
    """A rectangle. Its boundaries are `left`, `right` and `sides`."""

    length: Size
    """The distance from `left` to `right`."""
    width: Size
    """The distance between the sides."""
    cell_size: Size
    """The size of a cell before refinement."""


class CaseMesh(TomlTable):
    """The domain. Give one of `file`, `[mesh.junction]` and `[mesh.strip]`."""

    file: str | None = None
    """A Gmsh file in format 2.2 or 4.1, text or binary, of up to 200 MB.

    It needs one connected domain of first-order triangles or tetrahedra. Its physical names, or the numbers
    of unnamed groups, name the boundaries.
    """
    unit: Literal["m", "cm", "mm", "um", "µm", "μm", "nm"] | None = None
    """The unit of length in `file`."""
    junction: Junction | None = None
    strip: Strip | None = None
    refinements: list[Annotated[int, Field(ge=0, le=30)]] = Field(default_factory=lambda: [0], min_length=1)
    """How often every edge is halved, for each solve. Curved walls keep the polygon of the first mesh."""

    @model_validator(mode="before")
    @classmethod
    def _listed_refinements(cls, given: object) -> object:
        """One number of refinements stands for a list of one."""
        if not isinstance(given, dict):
            return given
        table = dict(given)
        for key, value in given.items():
            if key.lower() == "refinements" and isinstance(value, int):
                table[key] = [value]
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "file", "junction", "strip")
        _together(self, "file", "unit")
        if len(set(self.refinements)) < len(self.refinements):
            raise ValueError(f"refinements: {self.refinements} lists a mesh twice")
        return self


class CaseBoundary(TomlTable):
    """An opening, with one of `inflow`, `speed`, `outlet` and `flux_vectors`.

    A boundary that is not listed is a no-slip wall. Without an outlet, each species must balance to one part
    in a million.
    """

    inflow: list[Signed] | None = None
    """Each species' mean molar flux into the domain, in mol/(m² s). A negative one leaves."""
    species: str | None = None
    """The one pure species that enters at `speed`."""
    speed: Size | None = None
    """The mean speed at which `species` enters, in m/s."""
    outlet: bool = False
    """Whether this boundary takes what balances the others. At most one does."""
    flux_vectors: list[list[Signed]] | None = None
    """Each species' whole flux vector. Its tangential part sets the slip of the mass flux."""
    profile: Literal["uniform", "parabolic"] = "uniform"
    """The shape of the flux.

    Use `parabolic` next to a no-slip wall, where `uniform` makes the stress singular. In 3D it is
    Poiseuille's profile for the shape of the opening.
    """
    density: Size | None = None
    """The density where the mixture enters, in kg/m³.

    It matters on a mesh that resolves the viscous length.
    """

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _together(self, "species", "speed")
        _exactly_one(self, "inflow", "speed", "outlet", "flux_vectors")
        return self


class CaseClosure(TomlTable):
    """What fixes the constant that flux conditions leave free in each chemical potential.

    Give one of `mole_fractions`, `total_moles`, `mean_potentials` and `free_outflow`.
    """

    boundary: str | None = None
    """The boundary on which `mole_fractions` holds. A gas has the ambient pressure there."""
    mole_fractions: list[Annotated[float, Field(gt=0, lt=1)]] | None = None
    """The mean composition on `boundary`."""
    total_moles: list[Size] | None = None
    """The moles of each species in the domain, per metre of depth in 2D. A liquid must fill the domain."""
    mean_potentials: list[Signed] | None = None
    """The mean chemical potentials, in J/mol.

    A gas has μ_i = RT ln(c_i RT / `pressure`). For a liquid only the differences count.
    """
    free_outflow: str | None = None
    """An outlet through which nothing diffuses, so that each species leaves as it arrives."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _together(self, "boundary", "mole_fractions")
        _exactly_one(self, "mole_fractions", "total_moles", "mean_potentials", "free_outflow")
        if self.mole_fractions is not None and abs(sum(self.mole_fractions) - 1) > 1e-6:
            raise ValueError(f"mole_fractions must sum to 1, not {sum(self.mole_fractions):.7g}")
        return self


class Tube(TomlTable):
    """A Stefan tube, of which the mesh is a strip next to the liquid. It takes the place of `[closure]`."""

    length: Size
    """The length of the whole tube."""
    top_mole_fractions: list[Fraction]
    """The composition at the open end."""
    interface_mole_fractions: Annotated[list[Fraction], Field(min_length=1)] | None = None
    """A composition at the liquid, with which to compare the computed one."""
    tolerance: Size = 0.002
    """The largest difference that this comparison allows."""


class Section(TomlTable):
    """The plane of the flux check.

    By default it is parallel to the main outlet, a quarter of the way upstream.
    """

    point: list[Signed]
    """A point of the plane, in metres."""
    normal: list[Signed]
    """Its normal."""


class Checks(TomlTable):
    """What the solution must meet in order to pass."""

    section: Section | None = None
    flux_tolerance: Size = 0.01
    """The largest miss of a species' flux through the section.

    It is relative to the inflow of that species, or to the total inflow for a stagnant one.
    """
    max_linear_solves: Annotated[int, Field(ge=1)] | None = None
    """The most linear solves that any mesh may take."""
    mixing_boundary: str | None = None
    """The boundary on which the segregation is measured."""


class CaseDiscretization(study.Scheme):
    """The scheme. In 3D, set `family = "afw2"`."""

    gamma: Size = 1.0
    """The dimensionless augmentation.

    1 is near the scaled drag, and gives a smaller mass-average defect than 0.1.
    """


class CaseIteration(study.IterationTable):
    """The nonlinear iteration, which works on the scaled problem."""

    anderson_depth: Annotated[int, Field(ge=0, le=100)] = 30
    """The number of past steps that Anderson mixing combines."""


class Case(TomlTable):
    name: str | None = None
    """The title of the report, and the folder under `build/`. It is the file's name by default."""
    mixture: CaseMixture
    mesh: CaseMesh
    boundaries: Annotated[dict[str, CaseBoundary], Field(min_length=1)]
    closure: CaseClosure | None = None
    tube: Tube | None = None
    discretization: CaseDiscretization = CaseDiscretization()
    solver: CaseIteration = CaseIteration()
    checks: Checks = Checks()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _exactly_one(self, "closure", "tube")
        tables: dict[str, TomlTable | None] = {
            "mixture": self.mixture,
            "closure": self.closure,
            "tube": self.tube,
        }
        for name, boundary in self.boundaries.items():
            tables[f"boundaries.{name}"] = boundary
        count = len(self.mixture.species)
        for name, table in tables.items():
            for key, values in table or ():
                # The published composition may leave out the last species, which makes up the rest.
                allowed = (count, count - 1) if key == "interface_mole_fractions" else (count,)
                if isinstance(values, list) and len(values) not in allowed:
                    raise ValueError(f"{name}.{key}: has {len(values)} entries for {count} species")
        return self
