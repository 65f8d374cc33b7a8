"""One account of a failure, from the residuals of the error, the probes, and the largest error."""

from collections.abc import Iterator
from dataclasses import replace

import mms
import reports
from verification._gate import _blind_spots, _start
from verification._gate._findings import Findings
from verification._gate._limits import with_spaced_meshes
from verification._gate._peaks import misplaced_peaks
from verification._gate._placing._leads import Falling
from verification._gate._placing._mistakes import mistakes_of
from verification._study._exact import described_solution
from verification._sweep._record import Record

_NEEDS_TIMES = "Hand back the fields at six `times` or more, to have a mistake inside or at the start placed."


def with_account(record: Record, found: Findings) -> Findings:
    """The findings with their causes, or with what their pass lacks. This changes no verdict."""
    short = bool(found.rate_verdicts & {"fail", "inconclusive"})
    stays = not all(limit.passed for limit in found.limits) or bool(_start.findings(record).checks)
    stays |= any(check.inconclusive for check in found.checks)
    if record.failed or record.expected.equations or _is_round_off(record, found):
        return found
    if not (short or stays):
        spots = _blind_spots.findings(record).unexercised if found.gates_pass else ()
        notes = tuple(f"{record.title}: not exercised: {spot.name}, as {spot.reason}." for spot in spots)
        # Alone, a claim on the initial values would read like one on every term.
        terms = _start.claims(record) if found.terms else ()
        return found + Findings(unexercised=spots, notes=notes, terms=terms)
    mistakes, examined = _placed(with_spaced_meshes(record), stays or not found.limits)
    if record.expected.is_ode and found.diagnosis:
        # The probes see only the last value, which any term could explain. The history must name the term.
        if not any(mistake.name and not mistake.power for mistake in mistakes):
            return found
    elif _probes_tell_more(found, mistakes, examined):
        mistakes = [mistake for mistake in mistakes if mistake.power]
        return replace(found, causes=(*found.causes, *mistakes))
    mistakes = mistakes or list(misplaced_peaks(record))
    if not mistakes:
        lacks_times = record.end and record.finest.site_fits and len(record.finest.site_fits.times) < 2
        fails = stays or "fail" in found.rate_verdicts
        if fails and lacks_times:
            return found + Findings(notes=(f"{record.title}: {_NEEDS_TIMES}",))
        return found
    # The places say what the guesses of the limits and the rates would.
    limits = tuple(replace(limit, explanation=(), advice="") for limit in found.limits)
    rates = tuple(rated.advising("") if rated.judgement.verdict == "fail" else rated for rated in found.rates)
    named = _names(mistakes)
    diagnosis = tuple(cause for cause in found.diagnosis if cause.name in named)
    return replace(found, rates=rates, limits=limits, diagnosis=diagnosis, causes=tuple(mistakes))


def _is_round_off(record: Record, found: Findings) -> bool:
    """Whether single precision hides an order, so that the error holds nothing to place."""
    hidden = "inconclusive" in found.rate_verdicts
    return bool(record.finest.single_precision) and hidden and not found.gates_fail


def _placed(record: Record, may_stay: bool) -> tuple[list["reports.Mistake"], bool]:
    fits = [outcome.site_fits for outcome in record.grid.values() if outcome.site_fits]
    layouts = {(own.box, own.times[0] == 0, len(own.times) > 1) for own in fits}
    are_comparable = len(fits) == len(record.grid) and len(layouts) == 1
    levels = record.steps if record.expected.is_ode else record.sizes
    if not are_comparable or not record.expected.statement or len(levels) < 3:
        return [], False
    exact = described_solution(record.expected.statement)
    assert isinstance(exact, mms.PdeSolution)
    try:
        return mistakes_of(record, exact, list(_fallings(record, may_stay)))
    except mms.InputError:
        # The equations are too large to be derived again with a factor on each term.
        return [], False


def _fallings(record: Record, may_stay: bool) -> Iterator[Falling]:
    """The ways to fall that are too slow for the expected orders."""
    in_space, in_time = (
        min((expectation.order or 0 for expectation in orders.values()), default=0)
        for orders in (record.expected.orders, record.expected.time_orders)
    )
    if may_stay:
        yield "stays"
    if in_space > 1:
        yield "h"
    if in_time > 1:
        yield "dt"


def _probes_tell_more(found: Findings, mistakes: list["reports.Mistake"], examined: bool) -> bool:
    """Whether the probes name a term, and the residuals agree, name none, or could not see the inside."""
    staying = [mistake for mistake in mistakes if not mistake.power]
    if not found.diagnosis or len(staying) > 1:
        return bool(found.diagnosis) and not examined
    if not staying or not examined:
        return True
    (placed,) = staying
    probed = found.diagnosis[0]
    in_place = placed.equation in probed.equation.split(", ")
    return in_place and (placed.name is None or probed.name in _names(staying))


def _names(mistakes: list["reports.Mistake"]) -> set[str | None]:
    return {mistake.name for mistake in mistakes} | {
        other.name for mistake in mistakes for other in mistake.alike
    }
