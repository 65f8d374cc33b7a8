"""The mistakes of a solver that has an exact solution, each in its place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

import mms
import reports
from verification._gate._limits import SIGNIFICANT
from verification._gate._placing._candidates import Candidate
from verification._gate._placing._choosing import explaining
from verification._gate._placing._leads import Falling, Lead
from verification._gate._placing._places import (
    Place,
    evolving_fields,
    places_of,
    plain_places,
    unstated_sides,
)
from verification._gate._placing._wording import mistake_at, mistake_at_unstated_side
from verification._sweep._record import Record

_FLOORS = {"stays": 5e-6, "h": 1e-7, "dt": 1e-7}
"""The share of the terms that a tolerance or round-off may leave in each part of a residual."""
_SPILL = 0.002
"""The share of the largest residual that its mistake may spill into other places, through the fits."""
_SHARED_DOUBT = 0.03
"""The share that is in doubt of a residual that is foretold from a factor in another place."""
_STAGE = "Check the time of each stage: one that is off shows as its weight times its shift"


@dataclass(frozen=True)
class _Found:
    """A mistake, with its best explanation and those that fit alike. It may have none."""

    place: Place
    lead: Lead
    explanations: Sequence["reports.Alternative"]


def mistakes_of(
    record: Record, exact: mms.PdeSolution, fallings: Sequence[Falling]
) -> tuple[list["reports.Mistake"], bool]:
    """The mistakes whose errors fall in one of these ways, and whether every equation could be examined."""
    places = [*places_of(record, exact.equations, exact), *_initial_values(record, exact)]
    leads = _leads(places, fallings)
    inside = [lead for (place, _), lead in leads.items() if place.inside]
    examined = all(lead.known.any(axis=0).all() for lead in inside)
    # An error of order h inside changes the flux at a wall, which so tells only if the inside is right.
    fluxes_tell = examined and not any(lead.suspect.any() for lead in inside)
    largest = max((_share(place, lead) for (place, _), lead in leads.items()), default=0.0)
    found: list[_Found] = []
    for (place, falling), lead in leads.items():
        lead = lead.with_floor(_SPILL * largest * place.size)
        if not lead.suspect.any():
            continue
        if place.inside or falling == "stays" or fluxes_tell or not place.has_a_flux:
            found += _beyond(found, place, lead)
    mistakes = [_mistake(placed, record) for placed in found]
    for falling in fallings:
        if examined and not mistakes:
            mistakes = list(_at_unstated_sides(record, exact, falling))
    return mistakes, examined and any(place.inside for place in places)


def _leads(places: Sequence[Place], fallings: Sequence[Falling]) -> dict[tuple[Place, Falling], Lead]:
    """The parts of each place's residual, those that stay first."""
    falling: dict[tuple[Place, Falling], Lead] = {}
    for way, place in product(fallings, places):
        if way != "stays":
            falling[place, way] = _lead(place, way)
    if "stays" not in fallings:
        return falling
    first_order = any(lead.suspect.any() for lead in falling.values())
    staying: dict[tuple[Place, Falling], Lead] = {
        (place, "stays"): _lead(place, "stays", first_order) for place in places
    }
    return staying | falling


def _share(place: Place, lead: Lead) -> float:
    """The largest significant residual, over the size of the terms."""
    return float((lead.lengths / place.size)[lead.significant].max(initial=0))


def _mistake(found: _Found, record: Record) -> "reports.Mistake":
    power = int(found.lead.falling != "stays")
    mistake = mistake_at(found.place.name, found.place.inside, found.explanations, power, record.title)
    if record.expected.is_ode and mistake.kind == "time" and mistake.name in ("source", "t"):
        return replace(mistake, reason=f"{mistake.reason}. {_STAGE}")
    return mistake


def _lead(place: Place, falling: Falling, first_order: bool = False) -> Lead:
    return place.lead(falling, first_order).with_floor(_FLOORS[falling] * place.size)


def _beyond(earlier: Sequence[_Found], place: Place, lead: Lead) -> list[_Found]:
    """The mistakes of a place that those found earlier do not account for."""
    candidates = place.candidates(lead.falling)
    others = [old for old in earlier if old.place is not place and old.lead.falling == lead.falling]
    rest = _without_shared_terms(others, place, lead, candidates)
    if not rest.suspect.any():
        return []
    chosen = explaining(place.bench, rest, candidates) if rest is not lead else []
    chosen = chosen or explaining(place.bench, lead, candidates)
    inside = [old for old in others if old.place.inside and not place.inside and place.has_a_flux]
    if not chosen:
        # A mistake inside that has no name may well be in the wall's flux too.
        unnamed = lead.significant.any() and all(old.explanations for old in inside)
        return [_Found(place, lead, ())] if unnamed else []
    # A coefficient that is typed as a number, inside and in a wall's flux, is still one mistake.
    sizes = [mistake.size for old in inside for mistake in old.explanations if mistake.kind == "factor"]
    further = [explanations for explanations in chosen if not _repeats_a_factor(explanations, sizes)]
    return [_Found(place, lead, explanations) for explanations in further]


def _without_shared_terms(
    earlier: Sequence[_Found], place: Place, lead: Lead, candidates: Sequence[Candidate]
) -> Lead:
    """The lead, less what a wrong coefficient leaves that stands here and in an earlier place."""
    for old in earlier:
        for mistake, candidate in product(old.explanations, candidates):
            residual = candidate.left_by(mistake)
            if residual is not None:
                moments = place.bench.moments(residual)
                doubt = _SHARED_DOUBT * np.linalg.norm(moments, axis=-1)
                lead = replace(lead, moments=lead.moments - moments).with_floor(doubt)
                # The explanations are alternatives, so only one of them is taken away.
                break
    return lead


def _repeats_a_factor(explanations: Sequence["reports.Alternative"], sizes: Sequence[float | None]) -> bool:
    """Whether one of the explanations is a factor on a term with one of these sizes."""
    own = [found.size for found in explanations if found.kind == "factor" and found.name != "datum"]
    pairs = product(filter(None, own), filter(None, sizes))
    return any(abs(mine - size) < 0.05 * abs(size - 1) for mine, size in pairs)


def _initial_values(record: Record, exact: mms.PdeSolution) -> Iterator[Place]:
    """The value at time 0 of each field that the equations differentiate in time."""
    fits = record.finest.site_fits
    if fits is not None and len(fits.times) > 1 and fits.times[0] == 0:
        for field in evolving_fields(exact, fits):
            yield from plain_places(record, exact, field, "initial")[:1]


def _at_unstated_sides(
    record: Record, exact: mms.PdeSolution, falling: Falling
) -> Iterator["reports.Mistake"]:
    """The sides through which an error flows in.

    A right condition on a field that diffuses gives e ∂e/∂n ≤ 0, be it on the value, the flux or both.
    """
    fits = record.finest.site_fits
    diffusing = {name for term in exact.terms for name in term.fluxes}
    guilty: dict[str, reports.Mistake] = {}
    if fits is None:
        return
    for field in sorted(diffusing & fits.coefficients.keys()):
        places = {side: plain_places(record, exact, field, side) for side in unstated_sides(record, exact)}
        leads = {}
        for side, pair in places.items():
            if pair:
                leads[side] = [_lead(place, falling) for place in pair]
        for side, (value, slope) in leads.items():
            # The name of a side starts with its coordinate.
            others = [other for name, (other, _) in leads.items() if name != side and name[0] == side[0]]
            if _flows_in(value, slope) and not any(_are_alike(value, other) for other in others):
                guilty.setdefault(side, _at_a_side(record, side, places[side], leads[side]))
    yield from guilty.values()


def _flows_in(value: Lead, slope: Lead) -> bool:
    """Whether the error times its outward slope is clearly positive somewhere, and negative nowhere."""
    known = value.known & slope.known
    inflow = np.sum(value.moments * slope.moments, axis=-1)[known]
    doubt = value.doubts[known] * slope.lengths[known] + slope.doubts[known] * value.lengths[known]
    doubt += value.doubts[known] * slope.doubts[known]
    return bool((inflow > SIGNIFICANT / 2 * doubt).any() and (inflow > -doubt).all())


def _are_alike(first: Lead, second: Lead) -> bool:
    """Whether two opposite sides have the same error, as periodic ones do."""
    if first.moments.shape != second.moments.shape:
        return False
    allowed = 0.02 * first.lengths + first.doubts + second.doubts
    return bool((np.abs(first.lengths - second.lengths) < allowed).all())


def _at_a_side(
    record: Record, side: str, places: Sequence[Place], leads: Sequence[Lead]
) -> "reports.Mistake":
    """The side's condition is not known, so only a wrong datum for the value or for the flux can be named."""
    power = int(leads[0].falling != "stays")
    for noun, place, lead in zip(("value", "flux"), places, leads, strict=True):
        data = place.candidates(lead.falling)
        chosen = explaining(place.bench, lead, data, must_be_round=True) if lead.significant.any() else []
        if len(chosen) == 1:
            return mistake_at(side, False, chosen[0], power, record.title, noun)
    return mistake_at_unstated_side(side, power, record.title)
