"""The evidence of the rates: whether each error falls at its order, and whether a finer level would tell."""

from dataclasses import replace

import reports
from verification._gate import _orders, _residuals
from verification._gate._components import with_components
from verification._gate._findings import Findings, Rated
from verification._gate._series import rate
from verification._gate._sizes import is_unstructured
from verification._sweep._record import Record, Refined

_NOT_HELPED_BY_REFINEMENT = ("floor", "exact")
"""Errors that behave like this need another tolerance or another solution."""


def findings(record: Record) -> Findings:
    rates = _rates(record)
    notes = []
    if record.stopped and passes_on_added_levels(record):
        rates = [_unconfirmed(rated, record.stopped) for rated in rates]
        notes.append(f"{record.title}: an unconfirmed pass, as {record.stopped}")
    elif record.stopped:
        notes.append(f"{record.title}: still inconclusive, as {record.stopped}")
    if record.expected.equations:
        notes.append(f"{record.title}: the errors are estimates, from the differences between the levels.")
    elif is_unstructured(record.meshes):
        notes.append(f"{record.title}: on unstructured meshes, h is the mean spacing of the cells or points.")
    return Findings(rates=tuple(rates), notes=tuple(notes))


def passes_on_added_levels(record: Record) -> bool:
    """Whether the run has added levels, and the rates and residuals pass with them."""
    if not (record.added or record.added_steps) or not _residuals.findings(record).gates_pass:
        return False
    return all(rated.judgement.verdict in ("pass", None) for rated in _rates(record))


def wanted_refinements(record: Record, found: Findings) -> list[Refined]:
    """What to refine, the best first. Wrong code can pass by chance, so a pass on added levels needs more."""
    if passes_on_added_levels(record):
        added: dict[Refined, tuple[int, ...]] = {"space": record.added, "time": record.added_steps}
        return [refined for refined in added if added[refined] and not _passes_without_last(record, refined)]
    if found.fails:
        return []
    wanted = {refined for rated in found.rates for refined in would_decide(rated)}
    if record.expected.equations and not found.gates_pass:
        wanted.add("space")
    # More steps cost less than a finer mesh, and a finer mesh is hidden all the more by the error in time.
    return sorted(wanted, reverse=True)


def would_decide(rated: Rated) -> list[Refined]:
    """The refinements that could decide an inconclusive series, the best first."""
    judgement = rated.judgement
    on_rates = [finding.verdict for finding in judgement.findings if finding.against != "baseline"]
    if "inconclusive" not in on_rates:
        return []
    if judgement.series.refined == "time":
        # The floor of an error in time is the mesh's.
        if judgement.behaviour == "floor":
            return ["space"]
        return [] if judgement.behaviour == "exact" else ["time"]
    wanted: list[Refined] = ["time"] if rated.hidden else []
    return wanted if judgement.behaviour in _NOT_HELPED_BY_REFINEMENT else [*wanted, "space"]


def _passes_without_last(record: Record, refined: Refined) -> bool:
    """Whether the pass stood before the last level was added, so that this level confirms it."""
    before = record.without_last_added(refined)
    if refined == "space":
        return passes_on_added_levels(before)
    # Steps that only uncover the error in space give the rates in time no further chance.
    rates = [rated for rated in _rates(before) if rated.judgement.series.refined == "time"]
    return all(rated.judgement.verdict in ("pass", None) for rated in rates)


def _rates(record: Record) -> list[Rated]:
    if not record.expected.gated:
        return []
    rates: list[Rated] = []
    for refinement in record.refinements:
        if record.expected.equations:
            rates += _orders.rate(refinement)
        else:
            rates += [with_components(rated, refinement) for rated in rate(refinement)]
    return rates


def _unconfirmed(rated: Rated, why: str) -> Rated:
    judgement = rated.judgement
    if judgement.verdict != "pass":
        return rated
    reason = f"{judgement.reason}; this is unconfirmed, as {why}"
    flags = (*judgement.flags, reports.Flag.UNCONFIRMED)
    return replace(rated, judgement=replace(judgement, reason=reason, flags=flags))
