"""The gate of `sosm gci`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import reports

_OSCILLATING = "the values oscillate from grid to grid"


def assess_values(
    title: str,
    series: Sequence[reports.Series],
    results: Mapping[str, reports.GridConvergence],
    largest: float | None,
) -> reports.Assessment:
    """Hold each value to its expected order, if it has one, and its index to the `largest` that passes."""
    gated = [_as_errors(column, results[column.name]) for column in series if column.expectation.order]
    checks = []
    if largest is not None:
        checks = [_check(name, found, largest) for name, found in results.items()]
    on_three_grids = any(len(results[column.name].h) == 3 for column in gated)
    caveat = "on three grids, an order rests on one ratio of differences" if on_three_grids else ""
    assessment = reports.assess(reports.Report(title, tuple(gated), checks=tuple(checks), caveat=caveat))
    return replace(assessment, judgements=tuple(map(_with_own_advice, assessment.judgements)))


def _with_own_advice(judgement: reports.Judgement) -> reports.Judgement:
    """The judge takes any doubt for one about the sizes, and advises on those."""
    return replace(judgement, advice="Add a finer grid.") if judgement.reason == _OSCILLATING else judgement


def _as_errors(series: reports.Series, found: reports.GridConvergence) -> reports.Series:
    errors = reports.estimate_errors(found.h, found.values) if len(found.h) > 2 else []
    doubt = _OSCILLATING if found.oscillating else series.doubt
    estimated = reports.Series(series.name, found.h[: len(errors)], tuple(errors), series.expectation)
    return replace(estimated, scale=abs(found.values[-1]) or None, doubt=doubt)


def _check(name: str, found: reports.GridConvergence, largest: float) -> reports.Check:
    title = f"GCI of {name}"
    if found.gci_fine is None:
        reason = "; ".join(("there is no index", *found.warnings))
        return reports.Check(title, False, reason, inconclusive=found.behaviour in ("unchanged", "monotone"))
    reason = f"it is {100 * found.gci_fine:.3g}%, and the maximum is {100 * largest:g}%"
    if found.gci_fine > largest:
        return reports.Check(title, False, reason)
    if found.behaviour not in ("monotone", "two grids"):
        doubt = f"{reason}, but the values are {found.behaviour}"
        return reports.Check(title, False, doubt, inconclusive=True, advice="Add a finer grid.")
    return reports.Check(title, True, reason)
