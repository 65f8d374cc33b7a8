"""All that the sweep, the store and the gate know of a solver."""

import re
import socket
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

import mms
from reports import Concession, Expectation, Residual
from verification._solvers._extent import Extent
from verification._solvers._maps import Maps
from verification._solvers._moments import Moments
from verification._solvers._patches._records import Balances, Cover, SiteFits
from verification._study._labels import Labels
from verification._study._settings import Setting

Task = Literal["solve", "stability", "residuals", "probe"]
Fault = Literal["misfit", "exit status", "memory", "not converged", "input"]
"""The kinds of failure that the harness acts on. After a misfit, every other level would fail alike."""
_CONTROL = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*\x07|[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class SolveFailedError(RuntimeError):
    """The solver ran, and gave nothing to judge."""

    def __init__(self, reason: str, fault: Fault | None = None) -> None:
        super().__init__(reason)
        self.fault = fault


class MisfitError(SolveFailedError):
    """The solver and the study do not fit together, so every other level would fail in the same way."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason, "misfit")


@dataclass(frozen=True)
class Seed:
    """A place in the data at which a probe puts a factor."""

    term: int | None = None
    """An index into the solution's terms."""
    direction: str = ""
    """The coordinate, if only the term's part along it is meant."""
    gradient: str = ""
    """A field whose gradient gets the factor too, as a solver may build a wall's flux from it."""


@dataclass(frozen=True)
class Shift:
    """A source or a datum that the audit takes at the wrong place or time."""

    name: str
    """That of its equation or boundary."""
    variable: int
    """The place of a coordinate, or the dimension for time."""
    amount: float
    """In cells or in time steps."""


@dataclass(frozen=True)
class Level:
    """One piece of work on one mesh."""

    size: int
    task: Task = "solve"
    ranks: int = field(default=1, compare=False)
    steps: int = 0
    """Of time, in a study that lists them."""
    factors: tuple[tuple[Seed, float], ...] = ()
    """The mistakes in the data of a probe."""
    bump: bool = False
    """Whether a probe's exact fields are bent, while their sources stay."""
    end: float = 0.0
    """The time at which a probe ends, if that is before the study's end."""
    cover: Annotated[Cover | None, Field(exclude=True)] = field(default=None, compare=False)
    """The patches on which to fit the fields, unless this solve is to choose them."""
    with_terms: bool = field(default=False, compare=False)
    """Whether each term is put to the fitted fields too, which only the two finest meshes need."""


@dataclass(frozen=True, kw_only=True)
class LimitGate:
    """How the error that refinement leaves is to be examined."""

    terms: tuple[mms.Term, ...] = ()
    """The terms to probe, in the order of the solution's."""
    on_demand: tuple[int, ...] = ()
    """The places of those that are probed only if there is a limit to explain."""
    sensitivity: float | None = None
    obstacle: str = ""
    """Why the limit can say nothing in this study."""
    unprobed: str = ""
    """Why there are no probes, or why some terms have none."""
    thorough: bool = False
    """False for results of formats 1 to 4, which lack the probes that confirm a claim."""
    bumps: bool = False
    """Whether the solver can be given bent fields, to see if it follows them."""
    gradients: tuple[str, ...] = ()
    """The fields from whose gradients a solver could build a wall's flux."""
    unused_parameters: tuple[str, ...] = ()
    """Those that only a boundary or the solver itself can use."""
    own_steps: bool = False
    """Whether the solver chooses its time steps, so that its error in time may stay in the limit."""

    @property
    def always(self) -> list[int]:
        """The places of the terms that are probed in every run."""
        return sorted(set(range(len(self.terms))) - set(self.on_demand))


@dataclass(frozen=True, kw_only=True)
class EquationGate:
    """The equations that a solver's own output must satisfy."""

    shapes: dict[str, tuple[int, ...]]
    """That of each equation."""
    terms: tuple[mms.Term, ...]
    coordinates: str
    """A letter for each."""
    walls: tuple[str, ...] = ()
    """The names of the stated boundaries."""
    further_terms: int = 0
    """How many terms there are beyond those that are examined."""
    unused_parameters: tuple[str, ...] = ()
    gated: bool = True
    """Whether the residuals are judged, and not only the orders."""
    sensitivity: float | None = None
    remove_mean: tuple[str, ...] = ()
    parameters_first: bool = False
    """Whether a parameter is named before a summand that explains a residual as well."""

    @property
    def parts(self) -> list[tuple[int, str]]:
        """The place of each term, with "" for the whole of it, and then with each of its directions."""
        return [(k, direction) for k, term in enumerate(self.terms) for direction in ("", *term.directions)]


@dataclass(frozen=True, kw_only=True)
class Expected:
    orders: dict[str, Expectation] = field(default_factory=dict)
    time_orders: dict[str, Expectation] = field(default_factory=dict)
    gated: bool = True
    """Whether the rates are judged."""
    baseline_tolerance: float = 0.05
    concessions: dict[str, tuple[Concession, ...]] = field(default_factory=dict)
    """By quantity, the reason for each lowered order, transient and floor."""
    labels: Labels = field(default_factory=dict)
    floor: float = 0.0
    """The error below which the solver's tolerance decides."""
    further: tuple[Level, ...] = ()
    """Work to do beside the solves."""
    violations: tuple[str, ...] = ()
    """Reasons why the setting cannot pass."""
    warnings: tuple[str, ...] = ()
    derived: tuple[str, ...] = ()
    """Quantities that follow from the others. A baseline may lack them, and the floor may hide them."""
    limits: LimitGate | None = None
    """What is asked of the limit of the error, if the solver may hand back fields."""
    equations: EquationGate | None = None
    """What is asked of the residuals, if there is no exact solution."""
    statement: str = ""
    """The keys of a PDE as JSON, from which the gate can derive it again."""
    side_names: dict[int, str] = field(default_factory=dict)
    """Those of the stated sides, by twice the axis, plus 1 at its upper end."""
    earlier_end: float = 0.0
    """A second time at which to judge, if the exact field at the end repeats the initial one."""
    is_ode: bool = False
    """Whether there is no mesh and no derivative in space, so that the time step alone makes the error."""
    can_refine: bool = False
    """Whether `mesh.max_cells` and `time.max_steps` are keys that the study could be given."""
    chosen: tuple[str, ...] = ()
    """A line of TOML for each field that was "auto"."""


@dataclass(frozen=True)
class Cost:
    memory: float = 0.0
    """Bytes at the peak; 0 if unknown."""
    ranks: int = 1
    """How many of the level's ranks have work to do."""


@dataclass(frozen=True)
class Dependencies:
    digests: Mapping[str, str]
    """Of all beyond the setting and this installation that decides a result."""
    reuse: bool
    """Whether equal digests are reason enough not to solve again."""
    kernels: tuple[str, ...] = ()
    """Names for the sets of compiled code that a process loads in order to solve."""
    lacking: str | None = None
    """What this machine would need in order to solve."""


class CompressedError(BaseModel):
    """An error field reduced to a few sums. The distance between two is about that between the fields."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")
    points: str
    """A digest of where the field was given. Only those that agree in it can be compared."""
    sums: list[float]


class Outcome(BaseModel):
    """What a worker answers."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")
    failure: str | None = None
    """Why there is no solution. A failed solve has no errors."""
    fault: Fault | None = None
    errors: dict[str, float] = Field(default_factory=dict)
    scales: dict[str, float] = Field(default_factory=dict)
    """For the errors that the harness measured, the same norm of the exact field."""
    components: dict[str, list[tuple[float, float]]] = Field(default_factory=dict)
    """For the errors of a vector or a tensor, the error and the scale at each value of its first index."""
    maps: Maps | None = None
    measures: dict[str, float] = Field(default_factory=dict)
    """For each field that a solver handed back, the sum of its weights."""
    extent: Extent | None = None
    single_precision: list[str] = Field(default_factory=list)
    """The fields that were handed back in single precision."""
    distances: dict[str, float] = Field(default_factory=dict)
    """For a probe with a bump or an earlier end, each field's distance from the answer that it must not give.

    That is the bent field, or the one at the study's end. The exact field has the distance 1.
    """
    sketches: dict[str, CompressedError] = Field(default_factory=dict)
    moments: dict[str, Moments] = Field(default_factory=dict)
    balances: Balances | None = None
    site_fits: SiteFits | None = None
    peaks: dict[str, list[float]] = Field(default_factory=dict)
    """For each field, the point of its largest error."""
    checks: dict[str, tuple[bool, str]] = Field(default_factory=dict)
    """By name, whether the solution passed a check of the solver's own, and why."""
    residuals: list[Residual] = Field(default_factory=list)
    inf_sup: float | None = None
    h: float | None = None
    spacing: float | None = None
    """Where a solver reports no h, the mean distance between its cells or points."""
    steps: int | None = None
    dt: float | None = None
    """The time step of a solve under `time.paired`."""
    cells: int | None = None
    dofs: int | None = None
    iterations: int | None = None
    history: list[float] = Field(default_factory=list)
    seconds: float | None = None
    peak_memory: int | None = None
    """Bytes: the most that the worker has held so far, summed over its ranks."""
    dependencies: dict[str, str] = Field(default_factory=dict)
    """The digests of the modules that a user's callable loaded, by path."""
    reusable: bool = True
    stamp: str = ""
    """Tells this outcome from any other that is stored under the same key."""
    host: str = Field(default_factory=socket.gethostname)
    finished: str = Field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))

    @field_validator("failure")
    @classmethod
    def _without_control_characters(cls, failure: str | None) -> str | None:
        """A failure may quote a solver, whose escape sequences a terminal would obey."""
        return failure and _CONTROL.sub("", failure)


@dataclass(frozen=True)
class Solver(ABC):
    """A solver at one setting. It is pickled, and solves in a worker process, perhaps on another machine."""

    setting: Setting
    folder: Path
    """The study's."""
    reads_folder: ClassVar[bool] = False
    """Whether it may read any file in the study's folder."""
    may_misfit: ClassVar[bool] = False
    """Whether a solve can show that the solver and the study do not fit together."""

    @property
    def process(self) -> str:
        """Only solvers that agree in this may run one after another in the same process."""
        return ""

    @property
    def modules(self) -> tuple[str, ...]:
        """Those of ours that a worker can import before it is given a solve."""
        return (type(self).__module__,)

    @abstractmethod
    def check(self, ranks: int) -> None:
        """Raise `InputError`, with the key, if the setting cannot be solved on this many MPI ranks."""

    def check_outcomes(self, outcomes: Mapping[Level, Outcome]) -> None:  # noqa: B027 (most solvers need none)
        """Raise `InputError` if the outcomes so far show that the study's files are not usable."""

    @abstractmethod
    def expected(self) -> Expected:
        """What the gate is to hold."""

    def cost(self, level: Level) -> Cost:
        return Cost()

    @abstractmethod
    def solve(self, level: Level) -> Outcome:
        """The outcome, or an exception that fails this level alone."""

    @abstractmethod
    def dependencies(self) -> Dependencies:
        """What the results depend on, as it is now."""

    def loaded_files(self) -> dict[str, str]:
        """By path, the digest of each further file that the solves in this process turned out to need."""
        return {}
