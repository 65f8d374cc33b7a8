"""The evidence that a solver's own output meets the conditions that its study states for the boundaries."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.linalg import norm

import reports
from verification._gate._coverage import MARGIN
from verification._gate._findings import Findings
from verification._gate._limits import SIGNIFICANT, TOLERABLE
from verification._gate._placing._choosing import explaining
from verification._gate._placing._leads import Lead
from verification._gate._placing._places import Place, places_of
from verification._gate._placing._wording import mistake_at
from verification._gate._remainders import LEAST_MISTAKE
from verification._gate._residual_claims import LARGEST_CLAIM
from verification._study._exact import described_equations
from verification._sweep._record import Record

_JUDGED = 0.02
"""A wall is judged if its doubt is under this share of its terms on some patch."""


@lru_cache(maxsize=1)
def findings(record: Record) -> Findings:
    gate = record.expected.equations
    if gate is None or not (gate.gated and gate.walls):
        return Findings()
    if len(record.sizes) < 3 or not all(outcome.site_fits for outcome in record.grid.values()):
        return Findings()
    equations = described_equations(record.expected.statement)
    places = {place.name: place for place in places_of(record, equations, None)}
    return sum((_wall(record, name, places.get(name)) for name in gate.walls), Findings())


def _wall(record: Record, name: str, place: Place | None) -> Findings:
    """The check of one wall, with its causes if it fails, and its claims if it passes."""
    check = reports.Check(
        f"{name} boundary", False, "the output has no points there", record.title, inconclusive=True
    )
    if place is None:
        return Findings(checks=(replace(check, advice=f"Check boundaries.{name}.where."),))
    # No mistake counts that is smaller than one inside would have to be.
    lead = place.lead("stays").with_floor((TOLERABLE + LEAST_MISTAKE / SIGNIFICANT) * place.size)
    if lead.significant.any():
        chosen = explaining(place.bench, lead, place.candidates("stays")) or [[]]
        reason = (
            f"the output does not meet its condition: a residual stays, at {lead.ratio:,.0f} times its doubt"
        )
        mistakes = tuple(mistake_at(name, False, explanations, 0, record.title) for explanations in chosen)
        return Findings(checks=(replace(check, reason=reason, inconclusive=False),), causes=mistakes)
    if not (lead.doubts <= _JUDGED * place.size).any(axis=0).all():
        reason = "the fields are not smooth or not resolved there"
        return Findings(
            checks=(replace(check, reason=reason, advice="Add a finer mesh, or leave the boundary out."),)
        )
    passed = replace(check, passed=True, reason="no residual stays under refinement")
    return Findings(checks=(passed,), terms=_claims(record, place, lead))


def _claims(record: Record, place: Place, lead: Lead) -> tuple["reports.Coverage", ...]:
    """The sensitivity of each term that stands at this wall alone."""
    own = {(term.name, term.within) for term in place.bench.statement.terms if term.equation == place.name}
    failing = SIGNIFICANT * lead.doubts + lead.lengths
    terms = []
    for candidate in place.candidates("stays"):
        mistake = candidate.mistake
        if (mistake.name, mistake.within) in own and not (mistake.piece or mistake.direction):
            strength = float(np.max(norm(place.bench.moments(candidate.residual), axis=-1) / failing))
            least = MARGIN / strength if strength * LARGEST_CLAIM >= MARGIN else None
            term = reports.Coverage(str(mistake.name), place.name, least, within=mistake.within)
            terms.append(replace(term, group=record.title))
    return tuple(terms)
