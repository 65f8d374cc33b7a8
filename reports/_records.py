"""What a report is made from."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from reports._balances import Balance, Mistake, ResidualMap
from reports._terms import Cause, Coverage, Unexercised

Label = str | int | float | bool

PER_MESH = ("h", "errors", "baseline", "dofs", "seconds", "iterations", "degrees")
"""The fields of a `Series` that have a value for each level."""
EXPONENTIAL_RATE = 12
"""The rate that an error must pass to count as exponential. Schemes of a fixed order stay below it."""


@dataclass(frozen=True, kw_only=True)
class Expectation:
    """The orders expected of one series. The gate holds each of `proved`, `observed` and `stated`."""

    proved: float | None = None
    """The order that a theorem guarantees."""
    observed: float | None = None
    """The asymptotic order that approximation theory predicts and experiments show, without a proof."""
    stated: float | None = None
    """The order that the user asked for."""
    transient: float | None = None
    """A higher order, known to show on coarse meshes before the rate sinks to the expected one."""
    published: float | None = None
    """The rate that the paper reports. It is shown, never gated."""
    exponential: bool = False
    """Whether the error must fall faster than any power of h, until it reaches its floor."""

    def __post_init__(self) -> None:
        for kind, order in vars(self).items():
            if kind != "exponential" and order is not None and not 0 < order < math.inf:
                raise ValueError(f"the {kind} order must be a positive number, not {order}")

    @property
    def order(self) -> float | None:
        """The highest order that the gate holds. For an exponential fall, it is the rate to be passed."""
        if self.exponential:
            return EXPONENTIAL_RATE
        orders = (self.proved, self.observed, self.stated)
        return max((order for order in orders if order is not None), default=None)


@dataclass(frozen=True)
class Concession:
    """A way in which the gate asks less than a steady rate at the best order, and the reason for it."""

    kind: Literal["order", "transient", "residuals", "floor"]
    """A lowered order, a declared transient, a transient that only residuals bear out, or levels at a floor.
    """
    reason: str


@dataclass(frozen=True)
class Series:
    """One error quantity on a sequence of meshes. Per-mesh tuples follow the order of `h`."""

    name: str
    h: tuple[float, ...]
    """The mesh size of each level, or its time step if `refined` is "time"."""
    errors: tuple[float, ...]
    """The error on each level, in any unit. NaN where the solve failed."""
    expectation: Expectation = Expectation()
    _: KW_ONLY
    quantity: str | None = None
    """What the error is of, such as "mu". Within a group, a report shows it in place of `name`."""
    group: str = ""
    """Series of one group come from the same solves, and share a table and a figure."""
    labels: Mapping[str, Label] = field(default_factory=dict)
    """The group's parameters, such as `family`, `species` and `gamma`."""
    size_label: str | None = None
    """What `h` is, where that is not the report's `size_label`."""
    floor: float = 0.0
    """The error below which round-off or the solver's tolerance decides, in the unit of `errors`."""
    baseline: tuple[float | None, ...] | None = None
    """Accepted errors; None for a mesh that the baseline lacks."""
    baseline_tolerance: float = 0.05
    """The fraction by which an error may exceed its baseline."""
    dofs: tuple[float, ...] | None = None
    """The number of unknowns on each mesh."""
    seconds: tuple[float, ...] | None = None
    """The time of each solve, in seconds."""
    iterations: tuple[float, ...] | None = None
    """The number of nonlinear steps of each solve."""
    degrees: tuple[float, ...] | None = None
    """Given where the polynomial degree is refined. Rates and orders are then σ in error ∝ exp(−σ·degree)."""
    scale: float | None = None
    """The size of the exact quantity, in the norm and unit of `errors`. It tells round-off from a stall."""
    concessions: tuple[Concession, ...] = ()
    """The reasons for a lowered order, a transient or a floor, which a report gives if it relies on one."""
    consistent: bool = False
    """Whether residuals have shown that no term is wrong, so that a transient need not rule one out."""
    refined: Literal["space", "time"] = "space"
    """Whether `h` is a mesh size or a time step. Reasons and advice speak of the one that it is."""
    doubt: str = ""
    """Why `h` may have been misread, in words. If it is given, a pass becomes inconclusive."""

    def __post_init__(self) -> None:
        for key in PER_MESH:
            values = getattr(self, key)
            if values is not None and len(values) != len(self.h):
                raise ValueError(f"{self.name} has {len(self.h)} values of h but {len(values)} of {key}")
        if not all(0 <= degree <= 700 for degree in self.degrees or ()):
            raise ValueError(f"the degrees of {self.name} must be from 0 to 700")
        for key in ("floor", "baseline_tolerance"):
            if not 0 <= getattr(self, key) < math.inf:
                raise ValueError(f"{key} of {self.name} must be zero or positive, not {getattr(self, key)}")


@dataclass(frozen=True)
class Check:
    """Something that is judged and is not a rate, such as "every solve converged"."""

    name: str
    passed: bool
    reason: str
    group: str = ""
    """The section of the report that shows it, together with any series that has the same `group`."""
    _: KW_ONLY
    inconclusive: bool = False
    """Whether it is not passed for lack of evidence, and not because of any."""
    explanation: tuple[str, ...] = ()
    """Sentences on the cause of a failure."""
    advice: str = ""
    """What to do if it is not passed."""

    @property
    def verdict(self) -> Literal["pass", "fail", "inconclusive"]:
        if self.passed:
            return "pass"
        return "inconclusive" if self.inconclusive else "fail"


@dataclass(frozen=True)
class Residual:
    """How far the exact solution is from satisfying one of a solver's equations, relative to its terms."""

    equation: str
    value: float
    limit: float
    """The tolerance: the largest `value` that passes."""
    _: KW_ONLY
    diagnosis: str = ""
    """Where the residual lies, and what would remove it."""
    group: str = ""
    """The section of the report that shows it, together with any series that has the same `group`."""

    @property
    def passed(self) -> bool:
        return self.value <= self.limit

    @property
    def _check(self) -> Check:
        size = f"the residual is {self.value:.1e}, {'within' if self.passed else 'above'} {self.limit:.1e}"
        reason = size if self.passed or not self.diagnosis else f"{self.diagnosis}; {size}"
        return Check(f"{self.equation} equation", self.passed, reason, self.group)


@dataclass(frozen=True)
class Limit:
    """The part of a field's error that does not vanish under refinement."""

    quantity: str
    """The name of the field, or of one of its components, such as "c[2]"."""
    value: float
    """Its size, in the L² norm."""
    doubt: float
    """An estimate of the error in `value`."""
    passed: bool
    """Whether the gate accepts it. A report takes this as given, whatever `value` and `doubt` are."""
    _: KW_ONLY
    reason: str = ""
    explanation: tuple[str, ...] = ()
    """Sentences on the cause of a limit that fails."""
    advice: str = ""
    """What to do about a limit that fails."""
    group: str = ""
    """The section of the report that shows it, together with any series that has the same `group`."""

    @property
    def _check(self) -> Check:
        name = f"limit of {self.quantity}"
        return Check(
            name, self.passed, self.reason, self.group, explanation=self.explanation, advice=self.advice
        )


@dataclass(frozen=True)
class ErrorMap:
    """Where one error lies, in a plane domain or along a line."""

    quantity: str
    box: tuple[float, float, float, float]
    """The least and the greatest x, and then y. On a line, both values of y are 0."""
    values: tuple[tuple[float, ...], ...]
    """The root mean square error in each pixel, by rows of rising y. NaN outside the domain."""
    _: KW_ONLY
    group: str = ""
    """The section of the report that shows it, together with any series that has the same `group`."""


@dataclass(frozen=True)
class ErrorGrid:
    """One error as it was measured with every mesh size and every time step."""

    quantity: str
    h: tuple[float, ...]
    dt: tuple[float, ...]
    errors: tuple[tuple[float, ...], ...]
    """A row for each mesh size."""
    _: KW_ONLY
    group: str = ""
    """The section of the report that shows it, together with any series that has the same `group`."""


@dataclass(frozen=True)
class Report:
    """Everything that is judged and shown together."""

    title: str
    series: tuple[Series, ...]
    _: KW_ONLY
    checks: tuple[Check, ...] = ()
    notes: tuple[str, ...] = ()
    """Remarks to print with the report. They do not change the verdict."""
    provenance: Mapping[str, str] = field(default_factory=dict)
    """Versions and settings to list in the report."""
    size_label: str = "h"
    """What tables and figures call the `h` of a series, such as "h (m)"."""
    residuals: tuple[Residual, ...] = ()
    """How well the exact solution satisfies the solver's equations. Each is judged as a check."""
    maps: tuple[ErrorMap, ...] = ()
    """These are drawn, but not gated."""
    caveat: str = ""
    """A clause that goes wherever the verdict does, such as that stored results were reused."""
    limits: tuple[Limit, ...] = ()
    """The errors that stay under refinement. Each is judged as a check."""
    terms: tuple[Coverage, ...] = ()
    """What a pass covers of each term."""
    diagnosis: tuple[Cause, ...] = ()
    """For each group whose limit fails, the terms that explain it, with the best first."""
    grids: tuple[ErrorGrid, ...] = ()
    """These are shown, but not gated."""
    unexercised: tuple[Unexercised, ...] = ()
    """What a pass does not verify. The verdict names these, and they do not change it."""
    balances: tuple[Balance, ...] = ()
    """Whether the solver's own output satisfies each equation. Each is judged as a check."""
    causes: tuple[Mistake, ...] = ()
    """The mistakes that account for the failures."""
    residual_maps: tuple[ResidualMap, ...] = ()
    """These are drawn, but not gated."""

    @property
    def _limit_and_balance_checks(self) -> tuple[Check, ...]:
        """The limits and the balances as checks. If one fails, its reason names its subject."""
        checks = [limit._check for limit in self.limits]
        for balance in self.balances:
            check = Check(
                f"{balance.equation} equation",
                balance.verdict == "pass",
                balance.reason,
                balance.group,
                inconclusive=balance.verdict == "inconclusive",
                explanation=balance.explanation,
                advice=balance.advice,
            )
            checks.append(check)
        return tuple(checks)

    @property
    def _all_checks(self) -> tuple[Check, ...]:
        """All that is judged beside the rates. `checks` come last, as they say least about a failure."""
        residuals = [residual._check for residual in self.residuals]
        return (*residuals, *self._limit_and_balance_checks, *self.checks)
