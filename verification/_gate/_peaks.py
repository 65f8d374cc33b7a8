"""The evidence of the largest error, which shows a mistake in one row of cells that a mean hides."""

from collections.abc import Iterator

import numpy as np

import reports
from verification._gate._findings import Findings
from verification._gate._series import rate_of
from verification._sweep._record import Record, Refinement

_CLEARLY_LOWER = 0.6
"""By this much the rate of the largest error must fall short. A logarithm costs it up to a half."""


def findings(record: Record) -> Findings:
    caveats = [
        f"the largest error of {name} has only order {rate:.2f}, and lies {_where(record, name)[1]}"
        for name, rate in _lagging(record)
    ]
    return Findings(caveats=tuple(caveats))


def misplaced_peaks(record: Record) -> Iterator["reports.Mistake"]:
    """A mistake at each largest error that falls more slowly than the mean one."""
    for name, rate in _lagging(record):
        side, where = _where(record, name)
        if side:
            reason = (
                f"The error of {name} is confined to a few cells {where}, and has only order {rate:.2f} there"
            )
            place = tuple(record.finest.peaks[name])
            yield reports.Mistake(
                side, "unknown", power=max(round(rate), 0), place=place, reason=reason, group=record.title
            )


def _lagging(record: Record) -> Iterator[tuple[str, float]]:
    """The gated fields whose largest error has a lower order than is expected, and than their mean."""
    if record.failed or len(record.sizes) < 3:
        return
    for name in record.finest.peaks:
        order, _ = record.orders_of(name)
        mean = rate_of(Refinement(record, "space"), name).judgement
        largest = rate_of(Refinement(record, "space"), f"{name}_max").judgement
        if order is None or mean.rate is None:
            continue
        if largest.behaviour in ("floor", "exact") or len(largest.pairwise) < 2:
            continue
        # An error in one row of cells has half an order more in the mean.
        if np.max(largest.pairwise[-2:]) < min(order - _CLEARLY_LOWER, mean.rate - 0.3):
            yield name, largest.pairwise[-1]


def _where(record: Record, name: str) -> tuple[str, str]:
    """The side at which the largest error lies, if any, and its place in words."""
    peak, extent = record.finest.peaks[name], record.finest.extent
    near = f"near ({', '.join(f'{value:.3g}' for value in peak)})"
    fits = record.finest.site_fits
    stated = record.expected.side_names
    if fits is None or extent is None:
        return "", near
    for axis, ends in enumerate(fits.box):
        for end, position in enumerate(ends):
            if abs(peak[axis] - position) < 2.1 * (ends[1] - ends[0]) / record.sizes[-1]:
                side = stated.get(2 * axis + end, f"{extent.names[axis]} = {position:g}")
                return side, f"at `{side}`, {near}"
    return "", near
