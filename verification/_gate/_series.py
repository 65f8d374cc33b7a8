"""Judge the errors of one refinement, level by level."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import reports
from verification._gate._findings import Rated
from verification._gate._sizes import level_sizes
from verification._gate._space_time import SpaceTimeSeries
from verification._sweep._record import Refinement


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
    """The judgement on one quantity. One that follows from the others is not gated below its floor."""
    series = series_of(refinement, quantity)
    if refinement.record.timed:
        return SpaceTimeSeries(refinement, series, quantity).rated()
    judgement = reports.judge(series)
    hidden = judgement.verdict == "inconclusive" and judgement.behaviour in ("floor", "exact")
    if hidden and quantity in refinement.record.expected.derived:
        judgement = reports.judge(replace(series, expectation=reports.Expectation()))
    return Rated(judgement)


def series_of(refinement: Refinement, quantity: str) -> "reports.Series":
    """The errors of one quantity, with all that is expected and known of them."""
    record = refinement.record
    expected = record.expected
    solves = refinement.solves

    def column(name: str) -> tuple[float, ...] | None:
        values = [getattr(outcome, name) for outcome in solves.values()]
        return None if set(values) == {None} else tuple(math.nan if v is None else v for v in values)

    errors = {size: outcome.errors.get(quantity, math.nan) for size, outcome in solves.items()}
    concessions = expected.concessions.get(quantity, ())
    waived = any(concession.kind == "residuals" for concession in concessions)
    residuals = [residual.passed for residual in record.residuals]
    return reports.Series(
        f"{refinement.title}: {quantity}",
        level_sizes(solves, record.end, refinement.in_time),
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


def _accepted(
    refinement: Refinement, quantity: str, errors: Mapping[int, float]
) -> tuple[float | None, ...] | None:
    """A baseline need not know a derived quantity, nor a level that the run has added by itself."""
    record = refinement.record
    baseline = record.baselines.get(refinement.refined)
    if baseline is None or quantity not in refinement.orders:
        return None
    accepted = {level: known[quantity] for level, known in baseline.items() if quantity in known}
    if quantity in record.expected.derived and not accepted:
        return None
    for level in record.added_steps if refinement.in_time else record.added:
        if level in errors:
            accepted.setdefault(level, errors[level])
    return tuple(accepted.get(level) for level in errors)
