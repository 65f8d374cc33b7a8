"""The components of a vector field, such as its species, each judged as if it were a field by itself."""

from dataclasses import replace

from verification._gate._findings import Rated
from verification._gate._listing import first_few
from verification._gate._series import rate_of
from verification._sweep._record import Record, Refinement

_TRACE = 0.03
"""A component below this share of its field is gated by itself, as the field's norm would hide its errors."""
_ZERO = 1e-12
"""A component below this share of its field is zero, and has no scale of its own."""
_MOST_NAMED = 6


def component(record: Record, quantity: str, index: int) -> Record:
    """The record of the solves, as it would be if the quantity were its one component."""
    found = {}
    for level, outcome in record.of("solve").items():
        parts = outcome.components[quantity]
        moments = outcome.moments.get(quantity)
        error, scale = parts[index]
        whole = outcome.scales[quantity]
        own = {
            "errors": {quantity: error},
            "scales": {quantity: scale if scale > _ZERO * whole else whole},
            "moments": {quantity: moments.component(index, len(parts))} if moments else {},
            "sketches": {},
        }
        found[level] = outcome.model_copy(update=own)
    return replace(record, outcomes=found, baselines={})


def component_shares(record: Record, quantity: str) -> list[float]:
    """The size of each component over that of the field; nothing for a scalar, or if a solve failed."""
    if not all(quantity in outcome.components for outcome in record.grid.values()):
        return []
    return [scale / (record.finest.scales[quantity] or 1) for _, scale in record.finest.components[quantity]]


def is_trace(share: float) -> bool:
    return _ZERO < share < _TRACE


def listed(field: str, indices: list[int], count: int) -> str:
    """Some of a field's components, as a message names them."""
    if len(indices) == count:
        return f"all {count} components"
    return first_few([f"{field.removesuffix('_max')}[{k}]" for k in indices], _MOST_NAMED)


def with_components(rated: Rated, refinement: Refinement) -> Rated:
    """The judgement with the names of the components that fall short. A trace that fails makes it fail."""
    whole = rated.judgement
    quantity = str(whole.series.quantity)
    shares = component_shares(refinement.record, quantity)
    if whole.verdict is None or not shares:
        return rated
    judged = {}
    for k, share in enumerate(shares):
        if whole.verdict != "pass" or is_trace(share):
            alone = replace(refinement, record=component(refinement.record, quantity, k))
            judged[k] = rate_of(alone, quantity).judgement
    verdict = "fail" if any(judgement.verdict == "fail" for judgement in judged.values()) else whole.verdict
    short = [k for k, judgement in judged.items() if judgement.verdict == verdict]
    if verdict == "pass" or not short:
        return rated
    names = listed(quantity, short, len(shares))
    if whole.verdict == "pass":
        own = judged[short[0]]
        reason = f"the whole passes, but hides the trace {names}: {own.reason}"
        return replace(rated, judgement=replace(own, reason=reason))
    state = "failing" if verdict == "fail" else "inconclusive"
    which = f"{state}: {names}" if verdict == whole.verdict else f"{names} alone would fail"
    return replace(rated, judgement=replace(whole, reason=f"{whole.reason} ({which})"))
