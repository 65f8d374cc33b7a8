"""What the gate says about one series."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from reports._records import Concession, Series

Verdict = Literal["pass", "fail", "inconclusive"]


class Behaviour(StrEnum):
    """What the errors do on the finest meshes, whatever is expected of them."""

    CONVERGED = "converged"
    RISING = "rising"
    SETTLING = "settling"
    DRIFTING = "drifting"
    ERRATIC = "erratic"
    STALLED = "stalled"
    FLOOR = "floor"
    EXACT = "exact"
    BLOWN_UP = "blown up"
    TOO_FEW_LEVELS = "too few levels"
    EXPONENTIAL = "exponential"
    ALGEBRAIC = "algebraic"
    INVALID = "invalid"


class Flag(StrEnum):
    """Something to know about a series. A flag never changes the verdict."""

    ABOVE_EXPECTATION = "well above expectation"
    TRANSIENT = "pre-asymptotic order"
    FLOOR = "finest levels at the floor"
    BELOW_BASELINE = "well below baseline"
    UNCONFIRMED = "unconfirmed"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The result against one expected order, or against the baseline."""

    against: Literal["proved", "observed", "stated", "baseline"]
    """Which order of the series' `Expectation` was tested, or "baseline" for its accepted errors."""
    order: float | None
    """The expected order, not the measured one. It is infinite for "exponential", and None for a baseline."""
    verdict: Verdict
    reason: str


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """The rates of a series, and whether they are the expected ones."""

    series: Series
    """The series that was judged, sorted from coarse to fine."""
    pairwise: tuple[float, ...]
    """The rate between each level and the next; NaN where there is none."""
    rate: float | None
    """The least-squares slope over the asymptotic range, or the finest pairwise rate if there is none."""
    uncertainty: float | None
    """An estimate of how far `rate` is from the order under endless refinement."""
    asymptotic_range: tuple[float, float] | None
    """The coarsest and finest h of the three or more levels on which the rate is steady."""
    behaviour: Behaviour
    verdict: Verdict | None
    """The worst of the findings; None where nothing is expected."""
    reason: str
    """The grounds for the verdict, in words."""
    advice: str
    """What to do about a series that did not pass."""
    flags: tuple[Flag, ...]
    findings: tuple[Finding, ...]
    """One for each expected order, and one for the baseline."""
    concessions: tuple[Concession, ...] = ()
    """Those on which a pass relies."""
    deciding_size: float | None = None
    """For an inconclusive series, the h at which it would pass if its rate goes on towards the order."""


def worst(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    """The verdict on a whole, from those on its parts."""
    given = set(verdicts)
    ranked: tuple[Verdict, ...] = ("fail", "inconclusive", "pass")
    return next((verdict for verdict in ranked if verdict in given), None)
