"""Keep round-off out of the evidence. It grows as the mesh is refined, and soonest in single precision."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

import reports
from verification._gate._findings import Findings, Rated
from verification._gate._series import rate_of
from verification._sweep._record import Record, Refinement

_FEWEST_MESHES = 3
_LEAST_GROWTH = 16
"""The factor by which any solve may raise the rounding of its numbers."""


@lru_cache(maxsize=1)
def clear_meshes(record: Record) -> Record:
    """The record without the finest meshes on which round-off has spoiled a rate, if three are left."""
    spoiled = _spoiled(record)
    kept = record.sizes[: len(record.sizes) - spoiled]
    return record.with_meshes(kept) if spoiled and len(kept) >= _FEWEST_MESHES else record


def allowed_for(record: Record, found: Findings) -> Findings:
    """The findings with a word on any round-off. It excuses only the fields whose errors it could be."""
    spoiled = _spoiled(record)
    if not spoiled:
        return found
    first = record.sizes[-spoiled]
    precision = "single" if record.finest.single_precision else "double"
    cause = f"from N = {first} on, the error is within the round-off of {precision} precision"
    advice = _advice(first, is_single=precision == "single")
    if clear_meshes(record) is record:
        return _without_noisy_fields(record, found, cause, advice)
    found += Findings(caveats=(f"{cause}, so only coarser meshes are judged",))
    if found.fails or "inconclusive" not in found.rate_verdicts:
        return found
    # What the coarser meshes leave open, no finer one can decide.
    rates = tuple(_undecided(rated, cause, advice) for rated in found.rates)
    return Findings(rates=rates, checks=found.checks)


def _without_noisy_fields(record: Record, found: Findings, reason: str, advice: str) -> Findings:
    """The findings where too few meshes are left. Nothing is held against a field that may be round-off."""

    def is_noisy(name: str) -> bool:
        return name not in record.finest.scales or _noisy_meshes(record, name) > 0

    rates = []
    for rated in found.rates:
        is_excused = is_noisy(str(rated.judgement.series.quantity))
        rates.append(_undecided(rated, reason, advice) if is_excused else rated)
    limits = tuple(limit for limit in found.limits if not limit.passed and not is_noisy(limit.quantity))
    return Findings(rates=tuple(rates), checks=found.checks, limits=limits)


def _advice(first: int, is_single: bool) -> str:
    """How to get three meshes or more that are coarser than the `first` with round-off."""
    coarser = [first // share for share in (16, 8, 4, 2) if first // share > 1]
    if len(coarser) >= _FEWEST_MESHES:
        on_meshes = f"use coarser meshes: in [mesh], put `cells = {coarser}`."
    else:
        on_meshes = "choose fields that vary more, so that the error is larger."
    return f"Compute in double precision, or {on_meshes}" if is_single else on_meshes.capitalize()


def _undecided(rated: Rated, reason: str, advice: str) -> Rated:
    """The judgement as inconclusive, unless it passes, is not gated, or misses its baseline."""
    judgement = rated.judgement
    on_baseline = [finding.verdict for finding in judgement.findings if finding.against == "baseline"]
    if judgement.verdict in ("pass", None) or "fail" in on_baseline:
        return rated
    findings = [replace(finding, verdict="inconclusive", reason=reason) for finding in judgement.findings]
    judgement = replace(judgement, verdict="inconclusive", reason=reason, advice=advice)
    return Rated(replace(judgement, findings=tuple(findings), behaviour=reports.Behaviour.FLOOR))


@lru_cache(maxsize=1)
def _spoiled(record: Record) -> int:
    """The number of finest meshes on which round-off has taken a gated field off its order."""
    if record.failed or not record.expected.limits or len(record.sizes) < _FEWEST_MESHES:
        return 0
    gated = [name for name in record.expected.orders if name in record.finest.scales]
    return max((_spoiled_meshes(record, name) for name in gated), default=0)


def _spoiled_meshes(record: Record, name: str) -> int:
    """The fewest meshes that keep the field from passing, if round-off could account for their errors."""
    noisy = _noisy_meshes(record, name)
    if not noisy:
        return 0
    for count in range(min(noisy, len(record.sizes) - _FEWEST_MESHES) + 1):
        coarser = record.with_meshes(record.sizes[: len(record.sizes) - count])
        if rate_of(Refinement(coarser, "space"), name).judgement.verdict == "pass":
            return count
    # The judge of a series knows the floor of double precision.
    return noisy if _is_single(record, name) else 0


def _noisy_meshes(record: Record, name: str) -> int:
    """The number of finest meshes on which the field's error is no more than round-off could leave."""
    rounding = np.finfo(np.float32 if _is_single(record, name) else float).eps * record.finest.scales[name]
    noisy = 0
    for cells, outcome in reversed(record.meshes.items()):
        # The condition number of a second derivative grows like the square of the cells along a side.
        if outcome.errors[name] > rounding * max(_LEAST_GROWTH, cells**2 / 4):
            break
        noisy += 1
    return noisy


def _is_single(record: Record, name: str) -> bool:
    return name.removesuffix("_max") in record.finest.single_precision
