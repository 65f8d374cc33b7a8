"""What a kind of evidence says of one setting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import reports


@dataclass(frozen=True)
class Rated:
    """A judgement, and what the separation of space from time did to it."""

    judgement: "reports.Judgement"
    hidden: bool = False
    """Whether the error of the other resolution kept some levels out of it."""
    note: str = ""
    other_level: int | None = None
    """The cells or steps that the other resolution needs, if it hides this one."""

    def advising(self, advice: str) -> "Rated":
        return replace(self, judgement=replace(self.judgement, advice=advice))


@dataclass(frozen=True)
class Findings:
    """The findings of several kinds, or of several settings, are joined with `+`."""

    rates: tuple[Rated, ...] = ()
    checks: tuple["reports.Check", ...] = ()
    residuals: tuple["reports.Residual", ...] = ()
    limits: tuple["reports.Limit", ...] = ()
    balances: tuple["reports.Balance", ...] = ()
    causes: tuple["reports.Mistake", ...] = ()
    terms: tuple["reports.Coverage", ...] = ()
    diagnosis: tuple["reports.Cause", ...] = ()
    unexercised: tuple["reports.Unexercised", ...] = ()
    maps: tuple["reports.ErrorMap", ...] = ()
    residual_maps: tuple["reports.ResidualMap", ...] = ()
    grids: tuple["reports.ErrorGrid", ...] = ()
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    """Clauses that go beside the verdict, as they say what it does not rest on."""

    @property
    def gates_pass(self) -> bool:
        """Whether all but the rates is passed."""
        return self._verdicts <= {"pass"}

    @property
    def gates_fail(self) -> bool:
        """Whether anything but the rates fails, as opposed to being inconclusive."""
        return "fail" in self._verdicts

    @property
    def rate_verdicts(self) -> set[str | None]:
        """The verdicts that the rates have, with None for one that is not gated."""
        return {rated.judgement.verdict for rated in self.rates}

    @property
    def fails(self) -> bool:
        """Whether anything fails, be it a rate or not."""
        return self.gates_fail or "fail" in self.rate_verdicts

    @property
    def _verdicts(self) -> set[str]:
        passed = [residual.passed for residual in self.residuals] + [limit.passed for limit in self.limits]
        verdicts = {check.verdict for check in self.checks} | {balance.verdict for balance in self.balances}
        return {*verdicts, "pass" if all(passed) else "fail"}

    def report(self, title: str, notes: Sequence[str], **more: Any) -> "reports.Report":
        """The report of these findings, after some `notes`, and with `more` of its fields."""
        on_rates = [rated.note for rated in self.rates if rated.note and rated.judgement.verdict]
        own = {name: value for name, value in vars(self).items() if name not in ("rates", "caveats")}
        own["notes"] = tuple(dict.fromkeys((*notes, *on_rates, *self.notes)))
        return reports.Report(title, tuple(rated.judgement.series for rated in self.rates), **own, **more)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(**{name: own + getattr(other, name) for name, own in vars(self).items()})
