"""Judge the errors of one group, level by level."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

import reports
from verification._gate._separation import Axis, Grid, time_differences
from verification._solvers._interface import Outcome
from verification._sweep._store import Group

_Level = TypeVar("_Level", int, tuple[int, int])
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


def outcomes(keys: Mapping[_Level, str], results: Mapping[str, Outcome]) -> dict[_Level, Outcome]:
    """The outcome on each level, coarse to fine. A missing one counts as a failure."""
    missing = Outcome(failure="no result is stored; run the study again")
    return {size: results.get(key, missing) for size, key in sorted(keys.items())}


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


def rate(group: Group, results: Mapping[str, Outcome]) -> Iterator[Rated]:
    """The judgement on each quantity that is expected or reported."""
    solves = outcomes(group.solves, results)
    reported = (name for outcome in solves.values() for name in outcome.errors)
    probes = outcomes(group.residuals, results).values()
    residuals = [each for outcome in probes for each in outcome.residuals]
    consistent = bool(residuals) and all(each.passed for each in residuals)
    for quantity in dict.fromkeys((*group.expectations, *reported)):
        series = _series(group, solves, quantity)
        waived = any(each.kind == "residuals" for each in series.concessions)
        series = replace(series, consistent=consistent or waived)
        if group.time is None:
            judgement = reports.judge(series)
            hidden = judgement.verdict == "inconclusive" and judgement.behaviour in ("floor", "exact")
            if hidden and quantity in group.derived:
                judgement = reports.judge(replace(series, expectation=reports.Expectation()))
            yield Rated(judgement)
            continue
        rated = SpaceTimeSeries(group, results, series, quantity).rated()
        # Beside gated errors, one that is neither gated nor visible would only distract.
        unseen = rated.hidden and rated.judgement.rate is None and not rated.judgement.verdict
        if not (unseen and group.expectations):
            yield rated


def _series(group: Group, solves: Mapping[int, Outcome], quantity: str) -> "reports.Series":
    def column(name: str) -> tuple[float, ...] | None:
        values = [getattr(outcome, name) for outcome in solves.values()]
        return None if set(values) == {None} else tuple(math.nan if v is None else v for v in values)

    errors = {size: outcome.errors.get(quantity, math.nan) for size, outcome in solves.items()}
    return reports.Series(
        f"{group.title}: {quantity}",
        _sizes(group, solves, group.in_time),
        tuple(errors.values()),
        reports.Expectation(**group.expectations.get(quantity, {})),
        quantity=quantity,
        group=group.title,
        labels=group.labels | ({"refined": group.time.refined} if group.time else {}),
        size_label="dt" if group.in_time else None,
        refined="time" if group.in_time else "space",
        floor=group.floor,
        scale=max(outcome.scales.get(quantity, 0.0) for outcome in solves.values()) or None,
        concessions=group.concessions.get(quantity, ()),
        baseline=_accepted(group, quantity, errors),
        baseline_tolerance=group.baseline_tolerance,
        dofs=column("dofs"),
        seconds=column("seconds"),
        iterations=column("iterations"),
    )


def _sizes(group: Group, solves: Mapping[int, Outcome], in_time: bool) -> tuple[float, ...]:
    return tuple(group.time.end / steps for steps in solves) if group.time and in_time else mesh_sizes(solves)


def _accepted(group: Group, quantity: str, errors: Mapping[int, float]) -> tuple[float | None, ...] | None:
    """A baseline need not know a mesh that the run has added by itself."""
    if group.baseline is None or quantity not in group.expectations or quantity in group.unknown_to_baseline:
        return None
    return tuple(
        group.baseline.get(size, {}).get(quantity, error if size in group.added else None)
        for size, error in errors.items()
    )


class SpaceTimeSeries:
    """The errors of one quantity as one resolution is refined, less those that the other resolution makes."""

    def __init__(
        self, group: Group, results: Mapping[str, Outcome], series: "reports.Series", quantity: str
    ) -> None:
        assert group.time is not None
        self._group, self._series, self._quantity = group, series, quantity
        self._rows = [outcomes(group.time.across(size), results) for size in sorted(group.solves)]
        self._other_order = group.time.other_orders.get(quantity)
        self._other, self._key = ("space", "mesh.cells") if group.in_time else ("time", "time.steps")

    def rated(self) -> Rated:
        series, count = self._series, len(self._series.h)
        if len(self._rows[0]) == 1:
            return Rated(self._judge_unseparated())
        grid = self._grid()
        if grid is None or (clear := grid.limits()) is None:
            return Rated(self._never_passing(*_UNSETTLED_ERRORS_MESSAGE))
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
        first = sorted(self._group.solves)[len(clear)]
        level = f"{first} steps" if self._group.in_time else f"N = {first}"
        hides, advice = f"the error in {self._other} hides this one from {level} on", self._advice(grid)
        if grid.leads:
            hides = f"this error leads, but the one in {self._other} has not settled enough to be taken out"
        if direct is None:
            return Rated(self._never_passing(hides, advice, hidden=True), hidden=True)
        if direct.verdict == "inconclusive":
            direct = replace(direct, reason=f"{direct.reason}; {hides}", advice=advice)
        return Rated(direct, True, f"{series.name}: {hides}, so only coarser levels are judged. {advice}")

    def _grid(self) -> Grid | None:
        """The errors of all solves, or None if one gave no error or two levels have the same size."""
        errors = np.array(
            [[each.errors.get(self._quantity, math.nan) for each in row.values()] for row in self._rows]
        )
        own = Axis(np.array(self._series.h), self._series.expectation.order)
        other = Axis(
            np.array(_sizes(self._group, self._rows[-1], not self._group.in_time)), self._other_order
        )
        refined = all((np.diff(axis.sizes) < 0).all() for axis in (own, other))
        return Grid(errors, own, other) if refined and ((errors >= 0) & (errors < 1e100)).all() else None

    def _time_differences(self, axis: Axis) -> list[float]:
        """The change in the field from each time step to the next, scaled to stand for its error in time.

        A wrong limit would cancel in them, so they count only where the order in space is gated too.
        """
        if not self._group.in_time or self._other_order is None:
            return []
        return time_differences([row[max(row)].sketches.get(self._quantity) for row in self._rows], axis)

    def _judge(self, errors: list[float] | tuple[float, ...]) -> "reports.Judgement":
        """The judgement with these errors on the coarsest levels. A baseline is scaled along with them."""
        series = self._series
        columns = {name: getattr(series, name) for name in ("h", "dofs", "seconds", "iterations")}
        kept = {name: column and column[: len(errors)] for name, column in columns.items()}
        baseline = series.baseline and tuple(
            accepted * error / measured if accepted and measured else accepted
            for accepted, error, measured in zip(series.baseline, errors, series.errors, strict=False)
        )
        return reports.judge(replace(series, errors=tuple(errors), baseline=baseline, **kept))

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

    def _advice(self, grid: Grid) -> str:
        target = max(self._rows[0]) * 2 ** math.ceil(math.log2(grid.shortfall()))
        what = "the mesh" if self._group.in_time else "the time step"
        return f"Refine {what}: extend {self._key} to {target} or more, doubling each time."
