"""What a kind of evidence says of one setting."""

from dataclasses import dataclass

import reports
from verification._gate._series import Rated


@dataclass(frozen=True)
class Findings:
    """The findings of several kinds, or of several settings, are joined with `+`."""

    rates: tuple[Rated, ...] = ()
    checks: tuple["reports.Check", ...] = ()
    residuals: tuple["reports.Residual", ...] = ()
    limits: tuple["reports.Limit", ...] = ()
    terms: tuple["reports.Coverage", ...] = ()
    diagnosis: tuple["reports.Cause", ...] = ()
    unexercised: tuple["reports.Unexercised", ...] = ()
    maps: tuple["reports.ErrorMap", ...] = ()
    grids: tuple["reports.ErrorGrid", ...] = ()
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    """Clauses that go beside the verdict, as they say what it does not rest on."""

    @property
    def gates_pass(self) -> bool:
        """Whether all but the rates is passed."""
        return all(each.passed for gates in (self.checks, self.residuals, self.limits) for each in gates)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(**{name: own + getattr(other, name) for name, own in vars(self).items()})
