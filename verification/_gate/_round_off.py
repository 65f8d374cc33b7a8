"""Keep round-off out of the evidence. It grows as the mesh is refined, and soonest in single precision."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

import reports
from verification._gate._findings import Findings
from verification._gate._series import Rated, rate_of
from verification._sweep._record import Record, Refinement

_FEWEST_MESHES = 3
_LEAST_GROWTH = 16
"""The factor by which any solve may raise the rounding of its numbers."""
_OFF_RATE = 0.05
"""A rate that is further than its tolerance from the order may have been moved by round-off."""


@lru_cache(maxsize=1)
def clear_meshes(record: Record) -> Record:
    """The record without the finest meshes on which round-off has spoiled a rate, if three are left."""
    spoiled = _spoiled(record)
    kept = record.sizes[: len(record.sizes) - spoiled]
    return record.with_meshes(kept) if spoiled and len(kept) >= _FEWEST_MESHES else record


def allowed_for(record: Record, found: Findings) -> Findings:
    """The findings with a word on any round-off. Where it leaves too few meshes, it is blamed on no term."""
    spoiled = _spoiled(record)
    if not spoiled:
        return found
    first, single = record.sizes[-spoiled], bool(record.finest.single_precision)
    cause = f"from N = {first} on, the error is within the round-off of {'single' if single else 'double'}"
    cause += " precision"
    if clear_meshes(record) is not record:
        return found + Findings(caveats=(f"{cause}, so only coarser meshes are judged",))
    if not single:
        return found
    coarser = [size for size in (first // 16, first // 8, first // 4, first // 2) if size > 1]
    advice = f"Compute in double precision, or use coarser meshes: in [mesh], put `cells = {coarser}`."
    rates = tuple(_undecided(rated, cause, advice) for rated in found.rates)
    return Findings(rates=rates, checks=found.checks)


def _undecided(rated: Rated, reason: str, advice: str) -> Rated:
    judgement = rated.judgement
    if judgement.verdict in ("pass", None):
        return rated
    findings = tuple(
        replace(finding, verdict="inconclusive", reason=reason) for finding in judgement.findings
    )
    judgement = replace(judgement, verdict="inconclusive", findings=findings, reason=reason, advice=advice)
    return Rated(replace(judgement, behaviour=reports.Behaviour.FLOOR))


@lru_cache(maxsize=1)
def _spoiled(record: Record) -> int:
    """The number of finest meshes on which some gated field has left its order, at the level of round-off."""
    if record.failed or not record.expected.limits or len(record.sizes) < _FEWEST_MESHES:
        return 0
    refinement = Refinement(record, "space")
    gated = [name for name in refinement.orders if name in record.finest.scales]
    return max((_spoiled_meshes(refinement, name) for name in gated), default=0)


def _spoiled_meshes(refinement: Refinement, name: str) -> int:
    judgement, order = rate_of(refinement, name).judgement, refinement.orders[name].order or 0
    if judgement.verdict == "pass" or len(judgement.series.errors) < len(refinement.solves):
        return 0
    spoiled = 0
    for count, (cells, outcome) in enumerate(list(refinement.solves.items())[:0:-1], 1):
        is_single = name.removesuffix("_max") in outcome.single_precision
        rounding = np.finfo(np.float32 if is_single else float).eps * outcome.scales[name]
        # The condition number of a second derivative grows like the square of the cells along a side.
        if outcome.errors[name] > rounding * max(_LEAST_GROWTH, cells**2):
            break
        if abs(judgement.pairwise[-count] - order) > _OFF_RATE:
            spoiled = count
    return spoiled
