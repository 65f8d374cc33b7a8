"""Judge the errors of one refinement, level by level."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

import reports
from verification._gate._richardson import Axis
from verification._gate._separation import SETTLED, Grid, time_differences, without_time_error
from verification._solvers._interface import Outcome
from verification._sweep._record import Refinement

_FEWEST_LEVELS = 3
_LEAST_GROWTH = 0.8
"""A power of `cells`. Refining two directions of three gives 2/3."""
_IRREGULAR = 0.05
"""A share of one cell. Staggered grids stray from a linear function by less."""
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


@dataclass(frozen=True)
class Rated:
    """A judgement, and what the separation of space from time did to it."""

    judgement: "reports.Judgement"
    hidden: bool = False
    """Whether the error of the other resolution kept some levels out of it."""
    note: str = ""
    other_level: int | None = None
    """The cells or steps that the other resolution needs, if it hides this one."""


def mesh_sizes(solves: Mapping[int, Outcome]) -> tuple[float, ...]:
    """The measured h. A solve that died before measuring it gets a nominal one, to keep its row."""
    if is_unstructured(solves):
        return tuple(outcome.spacing or 0.0 for outcome in solves.values())
    nominal = {size: 2.0**-size if 0 in solves else 1 / size for size in solves}
    scale = next((outcome.h / nominal[size] for size, outcome in solves.items() if outcome.h), 1.0)
    return tuple(outcome.h or scale * nominal[size] for size, outcome in solves.items())


def is_unstructured(solves: Mapping[int, Outcome]) -> bool:
    """Whether the meshes' own spacing is a better h than 1/cells.

    On structured meshes the number of spacings to a side is a linear function of `cells`. A number that
    grows much more slowly is that of a refinement in one direction or of a sample, and would raise the rates.
    """
    if len(solves) < 3 or not all(size and outcome.spacing for size, outcome in solves.items()):
        return False
    cells, counts = np.array([(size, 1 / (each.spacing or 1)) for size, each in solves.items()]).T
    growth = np.log(counts[-1] / counts[0]) / np.log(cells[-1] / cells[0])
    if growth < _LEAST_GROWTH or (np.diff(counts) <= 0).any():
        return False
    return bool(np.abs(np.polynomial.Polynomial.fit(counts, cells, 1)(counts) - cells).max() > _IRREGULAR)


def rate(refinement: Refinement) -> Iterator[Rated]:
    """The judgement on each quantity that is expected or reported."""
    reported = (name for outcome in refinement.solves.values() for name in outcome.errors)
    for quantity in dict.fromkeys((*refinement.orders, *reported)):
        rated = rate_of(refinement, quantity)
        # Beside gated errors, one that is neither gated nor visible would only distract.
        unseen = rated.hidden and rated.judgement.rate is None and not rated.judgement.verdict
        if not (unseen and refinement.orders):
            yield rated


def rate_of(refinement: Refinement, quantity: str) -> Rated:
    series = series_of(refinement, quantity)
    if refinement.record.timed:
        return SpaceTimeSeries(refinement, series, quantity).rated()
    judgement = reports.judge(series)
    hidden = judgement.verdict == "inconclusive" and judgement.behaviour in ("floor", "exact")
    if hidden and quantity in refinement.record.expected.derived:
        judgement = reports.judge(replace(series, expectation=reports.Expectation()))
    return Rated(judgement)


def series_of(refinement: Refinement, quantity: str) -> "reports.Series":
    record, expected, solves = refinement.record, refinement.record.expected, refinement.solves

    def column(name: str) -> tuple[float, ...] | None:
        values = [getattr(outcome, name) for outcome in solves.values()]
        return None if set(values) == {None} else tuple(math.nan if v is None else v for v in values)

    errors = {size: outcome.errors.get(quantity, math.nan) for size, outcome in solves.items()}
    concessions = expected.concessions.get(quantity, ())
    waived = any(concession.kind == "residuals" for concession in concessions)
    residuals = [each.passed for outcome in record.of("residuals").values() for each in outcome.residuals]
    return reports.Series(
        f"{refinement.title}: {quantity}",
        _sizes(solves, record.end, refinement.in_time),
        tuple(errors.values()),
        refinement.orders.get(quantity, reports.Expectation()),
        quantity=quantity,
        group=refinement.title,
        labels=record.labels | ({"refined": refinement.refined} if record.timed else {}),
        size_label="dt" if refinement.in_time else None,
        refined=refinement.refined,
        floor=expected.floor,
        scale=max(outcome.scales.get(quantity, 0.0) for outcome in solves.values()) or None,
        concessions=concessions,
        consistent=waived or (bool(residuals) and all(residuals)),
        baseline=_accepted(refinement, quantity, errors),
        baseline_tolerance=expected.baseline_tolerance,
        dofs=column("dofs"),
        seconds=column("seconds"),
        iterations=column("iterations"),
    )


def _sizes(solves: Mapping[int, Outcome], end: float, in_time: bool) -> tuple[float, ...]:
    return tuple(end / steps for steps in solves) if in_time else mesh_sizes(solves)


def _accepted(
    refinement: Refinement, quantity: str, errors: Mapping[int, float]
) -> tuple[float | None, ...] | None:
    """A baseline need not know a derived quantity, nor a level that the run has added by itself."""
    baseline = refinement.record.baselines.get(refinement.refined)
    if baseline is None or quantity not in refinement.orders:
        return None
    if quantity in refinement.record.expected.derived and not any(
        quantity in each for each in baseline.values()
    ):
        return None
    added = refinement.record.added_steps if refinement.in_time else refinement.record.added
    return tuple(baseline.get(n, {}).get(quantity, errors[n] if n in added else None) for n in errors)


class SpaceTimeSeries:
    """The errors of one quantity as one resolution is refined, less those that the other resolution makes."""

    def __init__(self, refinement: Refinement, series: "reports.Series", quantity: str) -> None:
        self._refinement, self._series, self._quantity = refinement, series, quantity
        self._rows, self._in_time = list(refinement.rows.values()), refinement.in_time
        self._other, self._key = ("space", "mesh.cells") if self._in_time else ("time", "time.steps")
        others = Refinement(refinement.record, "space" if self._in_time else "time").orders
        self._other_order = others.get(quantity, reports.Expectation()).order

    def rated(self) -> Rated:
        series, count = self._series, len(self._series.h)
        if len(self._rows[0]) == 1:
            return Rated(self._judge_unseparated())
        if spectral := self._spectral():
            return Rated(spectral)
        grid = self._grid()
        if grid is None or (clear := grid.limits()) is None:
            return Rated(self._never_passing(*_UNSETTLED_ERRORS_MESSAGE))
        settled = takewhile(lambda limit: limit[1] <= SETTLED * limit[0], self._without_time_error)
        clear = max(clear, [error for error, _ in settled], key=len)
        if len(clear) == count:
            return Rated(self._judge(clear))
        direct = self._judge(clear) if len(clear) >= _FEWEST_LEVELS else None
        if direct and direct.verdict == "fail":
            return Rated(direct)
        if grid.unexplained > _MOST_UNEXPLAINED:
            return Rated(self._never_passing(*_UNEXPLAINED_ERROR_MESSAGE))
        if count > _FEWEST_LEVELS and (indirect := self._time_differences(grid.own) or grid.drops()):
            note = f"the error in {self._other} hides this one, so it is measured from each level to the next"
            return Rated(self._judge(indirect), note=f"{series.name}: {note}")
        first = list(self._refinement.rows)[len(clear)]
        level = f"{first} steps" if self._in_time else f"N = {first}"
        hides = f"the error in {self._other} hides this one from {level} on"
        target = max(self._rows[0]) * 2 ** math.ceil(math.log2(grid.shortfall()))
        what = "the mesh" if self._in_time else "the time step"
        advice = f"Refine {what}: extend {self._key} to {target} or more, doubling each time."
        if grid.leads:
            hides = f"this error leads, but the one in {self._other} has not settled enough to be taken out"
        if direct is None:
            return Rated(self._never_passing(hides, advice, hidden=True), hidden=True, other_level=target)
        if direct.verdict == "inconclusive":
            direct = replace(direct, reason=f"{direct.reason}; {hides}", advice=advice)
        note = f"{series.name}: {hides}, so only coarser levels are judged. {advice}"
        return Rated(direct, True, note, target)

    @cached_property
    def _without_time_error(self) -> list[tuple[float, float]]:
        """On each mesh, the size of the error field as dt goes to 0, and its doubt."""
        if self._in_time:
            return []
        steps = Axis(1 / np.array([*self._rows[0]]), self._other_order)
        sketches = [[outcome.sketches.get(self._quantity) for outcome in row.values()] for row in self._rows]
        return [without_time_error(row, steps) for row in sketches]

    def _spectral(self) -> "reports.Judgement | None":
        """The judgement on an exponential fall in space, whose floor is what is left of the error in time."""
        limits = self._without_time_error
        if not limits or not np.isfinite(limits).all():
            return None
        errors, doubts = zip(*limits, strict=True)
        judgement = self._judge(errors, floor=doubts[-1])
        return judgement if judgement.behaviour == "exponential" else None

    def _grid(self) -> Grid | None:
        """The errors of all solves, or None if one gave no error or two levels have the same size."""
        errors = np.array(
            [[each.errors.get(self._quantity, math.nan) for each in row.values()] for row in self._rows]
        )
        own = Axis(np.array(self._series.h), self._series.expectation.order)
        sizes = _sizes(self._rows[-1], self._refinement.record.end, not self._in_time)
        other = Axis(np.array(sizes), self._other_order)
        refined = all((np.diff(axis.sizes) < 0).all() for axis in (own, other))
        return Grid(errors, own, other) if refined and ((errors >= 0) & (errors < 1e100)).all() else None

    def _time_differences(self, axis: Axis) -> list[float]:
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
        findings = tuple(
            each if each.against == "baseline" else replace(each, verdict="inconclusive", reason=reason)
            for each in judgement.findings
        )
        if any(each.verdict == "fail" for each in findings):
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
