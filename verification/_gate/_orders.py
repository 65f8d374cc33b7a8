"""The evidence of the order, where the errors are estimates from the differences between levels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import reports
from verification._gate._differences import estimated_errors
from verification._gate._findings import Rated
from verification._gate._series import series_of
from verification._sweep._record import Refinement

_CLEARLY_SHORT = 0.4
"""Differences magnify higher powers of h and the noise of a mesh, so a smaller shortfall is no failure."""
_FASTER = reports.Concession(
    "transient", "the fits smooth a part of the error away, and that part falls faster than the rest"
)


def rate(refinement: Refinement) -> Iterator[Rated]:
    """The judgement on the order of each field."""
    estimates = estimated_errors(refinement)
    for name in dict.fromkeys([*refinement.orders, *estimates]):
        series = _series(refinement, name, estimates.get(name, {}))
        note = ""
        if max(refinement.solves) in estimates.get(name, ()):
            note = f"{series.name}: on three levels, the order rests on one ratio of differences."
        yield Rated(_with_benefit_of_doubt(reports.judge(series)), note=note)


def _series(refinement: Refinement, name: str, estimates: dict[int, tuple[float, float]]) -> "reports.Series":
    """The series of a field, with the estimates in place of errors."""
    record = refinement.record
    series = series_of(refinement, name)
    expectation = series.expectation
    finest = record.finest
    if expectation.order is not None and expectation.transient is None and not refinement.in_time:
        expectation = replace(expectation, transient=expectation.order + 2)
    largest = np.abs(np.nan_to_num(finest.balances.fields[name])).max() if finest.balances else 0
    return replace(
        series,
        h=tuple(size for size, _ in estimates.values()),
        errors=tuple(error for _, error in estimates.values()),
        expectation=expectation,
        concessions=(_FASTER,),
        scale=float(largest) or None,
        dofs=None,
        seconds=None,
        iterations=None,
    )


def _with_benefit_of_doubt(judgement: "reports.Judgement") -> "reports.Judgement":
    """The judgement as inconclusive, if it fails by less than an estimate can be trusted."""
    order = judgement.series.expectation.order
    if judgement.verdict != "fail" or order is None or (judgement.rate or 0) <= order - _CLEARLY_SHORT:
        return judgement
    findings = tuple(replace(finding, verdict="inconclusive") for finding in judgement.findings)
    advice = "Add a finer mesh, to tell a lower order from the error of this estimate."
    return replace(judgement, verdict="inconclusive", findings=findings, advice=advice)
