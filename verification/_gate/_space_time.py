"""Judge the error in space, or that in time, of a study that refines both."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

import reports
from verification._gate._findings import Rated
from verification._gate._richardson import Resolutions
from verification._gate._separation import SETTLED, ErrorTable, time_differences, without_time_error
from verification._gate._sizes import level_sizes
from verification._sweep._record import Refinement

_FEWEST_LEVELS = 3
_MOST_UNEXPLAINED = 0.5
"""The share of the finest squared error that may belong to neither space nor time."""
_UNEXPLAINED_ERROR_MESSAGE = (
    "a part of the finest error falls with neither the mesh size nor the time step",
    "Look for a wrong coefficient, source or boundary value, or a solver's tolerance.",
)
_UNSETTLED_ERRORS_MESSAGE = (
    "the errors do not settle as both resolutions are refined",
    "Look for an instability, or a solve that did not converge.",
)


class SpaceTimeSeries:
    """The errors of one quantity as one resolution is refined, less those that the other resolution makes."""

    def __init__(self, refinement: Refinement, series: "reports.Series", quantity: str) -> None:
        self._refinement = refinement
        self._series = series
        self._quantity = quantity
        self._rows = list(refinement.rows.values())
        self._in_time = refinement.in_time
        other = Refinement(refinement.record, "space" if self._in_time else "time")
        self._other = other.refined
        self._other_order = other.orders.get(quantity, reports.Expectation()).order
        self._key = "mesh.cells" if self._in_time else "time.steps"

    def rated(self) -> Rated:
        """The judgement on as many levels as are clear of the other resolution's error."""
        if len(self._rows[0]) == 1:
            return Rated(self._judge_unseparated())
        spectral = self._spectral()
        if spectral is not None:
            return Rated(spectral)
        table = self._table()
        clear = None if table is None else table.limits()
        if table is None or clear is None:
            return Rated(self._never_passing(*_UNSETTLED_ERRORS_MESSAGE))
        clear = max(clear, self._clear_of_time_error(), key=len)
        if len(clear) == len(self._rows):
            return Rated(self._judge(clear))
        return self._partly_hidden(table, clear)

    def _partly_hidden(self, table: ErrorTable, clear: list[float]) -> Rated:
        """The judgement where only the coarsest levels have errors that are `clear` of the other part."""
        direct = self._judge(clear) if len(clear) >= _FEWEST_LEVELS else None
        if direct and direct.verdict == "fail":
            return Rated(direct)
        if table.unexplained > _MOST_UNEXPLAINED:
            return Rated(self._never_passing(*_UNEXPLAINED_ERROR_MESSAGE))
        differences = self._time_differences(table.own) or table.drops()
        if differences and len(self._rows) > _FEWEST_LEVELS:
            note = f"the error in {self._other} hides this one, so it is measured from each level to the next"
            return Rated(self._judge(differences), note=f"{self._series.name}: {note}")
        first = list(self._refinement.rows)[len(clear)]
        level = f"{first} steps" if self._in_time else f"N = {first}"
        hides = f"the error in {self._other} hides this one from {level} on"
        if table.leads:
            hides = f"this error leads, but the one in {self._other} has not settled enough to be taken out"
        target = max(self._rows[0]) * 2 ** math.ceil(math.log2(table.shortfall()))
        what = "the mesh" if self._in_time else "the time step"
        advice = f"Refine {what}: extend {self._key} to {target} or more, doubling each time."
        if direct is None:
            return Rated(self._never_passing(hides, advice, hidden=True), hidden=True, other_level=target)
        if direct.verdict == "inconclusive":
            direct = replace(direct, reason=f"{direct.reason}; {hides}", advice=advice)
        note = f"{self._series.name}: {hides}, so only coarser levels are judged. {advice}"
        return Rated(direct, hidden=True, note=note, other_level=target)

    def _clear_of_time_error(self) -> list[float]:
        """The errors in space from the extrapolated fields, up to the first that is in doubt."""
        clear = []
        for error, doubt in self._without_time_error:
            if not doubt <= SETTLED * error:
                break
            clear.append(error)
        return clear

    @cached_property
    def _without_time_error(self) -> list[tuple[float, float]]:
        """On each mesh, the size of the error field as dt goes to 0, and its doubt."""
        if self._in_time:
            return []
        steps = Resolutions(1 / np.array([*self._rows[0]]), self._other_order)
        limits = []
        for row in self._rows:
            sketches = [outcome.sketches.get(self._quantity) for outcome in row.values()]
            limits.append(without_time_error(sketches, steps))
        return limits

    def _spectral(self) -> "reports.Judgement | None":
        """The judgement on an exponential fall in space, whose floor is what is left of the error in time."""
        limits = self._without_time_error
        if not limits or not np.isfinite(limits).all():
            return None
        errors, doubts = zip(*limits, strict=True)
        judgement = self._judge(errors, floor=doubts[-1])
        return judgement if judgement.behaviour == "exponential" else None

    def _table(self) -> ErrorTable | None:
        """The errors of all solves, or None if one gave no error or two levels have the same size."""
        errors = self._refinement.errors(self._quantity)
        own = Resolutions(np.array(self._series.h), self._series.expectation.order)
        sizes = level_sizes(self._rows[-1], self._refinement.record.end, not self._in_time)
        other = Resolutions(np.array(sizes), self._other_order)
        refined = all((np.diff(axis.sizes) < 0).all() for axis in (own, other))
        are_usable = ((errors >= 0) & (errors < 1e100)).all()
        return ErrorTable(errors, own, other) if refined and are_usable else None

    def _time_differences(self, axis: Resolutions) -> list[float]:
        """The change in the field from each time step to the next, scaled to stand for its error in time.

        A wrong limit would cancel in them, so they count only where the order in space is gated too.
        """
        if not self._in_time or self._other_order is None:
            return []
        return time_differences([row[max(row)].sketches.get(self._quantity) for row in self._rows], axis)

    def _judge(self, errors: Sequence[float], **changes: Any) -> "reports.Judgement":
        """The judgement with these errors on the coarsest levels. A baseline is scaled along with them."""
        series = self._series
        columns = {name: getattr(series, name) for name in ("h", "dofs", "seconds", "iterations")}
        kept = {name: column and column[: len(errors)] for name, column in columns.items()}
        baseline = series.baseline and tuple(
            accepted * error / measured if accepted and measured else accepted
            for accepted, error, measured in zip(series.baseline, errors, series.errors, strict=False)
        )
        return reports.judge(replace(series, errors=tuple(errors), baseline=baseline, **kept, **changes))

    def _judge_unseparated(self) -> "reports.Judgement":
        judgement = self._judge(self._series.errors)
        if judgement.verdict in ("pass", None) or 0 in self._rows[0]:
            return judgement
        doubt = f"The error in {self._other} may hide this one: list more levels in {self._key} to tell."
        return replace(judgement, advice=f"{doubt} {judgement.advice}".strip())

    def _never_passing(self, reason: str, advice: str, hidden: bool = False) -> "reports.Judgement":
        """A judgement that fails or is inconclusive. If the errors are `hidden`, no rate can fail either."""
        judgement = self._judge(self._series.errors)
        if judgement.verdict == "fail" and not hidden:
            return judgement
        findings = tuple(_left_open(finding, reason) for finding in judgement.findings)
        if any(finding.verdict == "fail" for finding in findings):
            return replace(judgement, findings=findings)
        return replace(
            judgement,
            rate=None,
            uncertainty=None,
            asymptotic_range=None,
            behaviour=reports.Behaviour.FLOOR if hidden else reports.Behaviour.ERRATIC,
            verdict=judgement.verdict and "inconclusive",
            reason=reason,
            advice=advice,
            flags=(),
            findings=findings,
        )


def _left_open(finding: "reports.Finding", reason: str) -> "reports.Finding":
    """The finding as inconclusive, unless it is on a baseline, which holds whatever makes the error."""
    if finding.against == "baseline":
        return finding
    return replace(finding, verdict="inconclusive", reason=reason)
