"""The evidence of the rates: whether each error falls at its order, and whether a finer mesh would tell."""

from dataclasses import replace

import reports
from verification._gate import _orders, _residuals
from verification._gate._components import with_components
from verification._gate._findings import Findings
from verification._gate._series import Rated, is_unstructured, rate
from verification._sweep._record import Record

_BEYOND_MESHES = ("floor", "exact")
"""Errors that behave like this need another tolerance or another solution."""


def findings(record: Record) -> Findings:
    rates, notes = _rates(record), []
    if record.stopped and passes_on_added_meshes(record):
        rates = [_unconfirmed(rated, record.stopped) for rated in rates]
        notes.append(f"{record.title}: an unconfirmed pass, as {record.stopped}")
    elif record.stopped:
        notes.append(f"{record.title}: still inconclusive, as {record.stopped}")
    if record.expected.equations:
        notes.append(f"{record.title}: the errors are estimates, from the differences between the levels.")
    elif is_unstructured(record.meshes):
        notes.append(f"{record.title}: on unstructured meshes, h is the mean spacing of the cells or points.")
    return Findings(rates=tuple(rates), notes=tuple(notes))


def passes_on_added_meshes(record: Record) -> bool:
    if not record.added or not _residuals.findings(record).gates_pass:
        return False
    return all(rated.judgement.verdict in ("pass", None) for rated in _rates(record))


def need_finer_mesh(record: Record, found: Findings) -> bool:
    """Whether to add a mesh. Wrong code can pass by chance, so a pass on added meshes needs one more."""
    if passes_on_added_meshes(record):
        before = {level: each for level, each in record.outcomes.items() if level.size != record.added[-1]}
        return not passes_on_added_meshes(replace(record, outcomes=before, added=record.added[:-1]))
    judgements = [rated.judgement for rated in found.rates]
    if found.gates_fail or any(judgement.verdict == "fail" for judgement in judgements):
        return False
    return not found.gates_pass or any(map(_waits_for_a_mesh, judgements))


def _waits_for_a_mesh(judgement: "reports.Judgement") -> bool:
    if not any(each.verdict == "inconclusive" and each.against != "baseline" for each in judgement.findings):
        return False
    if judgement.series.refined == "time":
        # The floor of an error in time is the mesh's.
        return judgement.behaviour == "floor"
    return judgement.behaviour not in _BEYOND_MESHES


def _rates(record: Record) -> list[Rated]:
    refinements = record.refinements if record.expected.gated else []
    if record.expected.equations:
        return [rated for refinement in refinements for rated in _orders.rate(refinement)]
    return [with_components(rated, refinement) for refinement in refinements for rated in rate(refinement)]


def _unconfirmed(rated: Rated, why: str) -> Rated:
    judgement = rated.judgement
    if judgement.verdict != "pass":
        return rated
    reason = f"{judgement.reason}; this is unconfirmed, as {why}"
    flags = (*judgement.flags, reports.Flag.UNCONFIRMED)
    return replace(rated, judgement=replace(judgement, reason=reason, flags=flags))
