"""One account of a failure, from the residuals of the error, the probes, and the largest error."""

from collections.abc import Iterator, Mapping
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
    if record.failed or record.expected.equations or _is_round_off(record, found):
        return found
    stays = _an_error_stays(record, found)
    if not stays and not found.rate_verdicts & {"fail", "inconclusive"}:
        return found + _beside_a_pass(record, found)
    mistakes, examined = _placed(with_spaced_meshes(record), stays or not found.limits)
    if record.expected.is_ode and found.diagnosis:
        # The probes see only the last value, which any term could explain. The history must name the term.
        if not any(mistake.name and not mistake.power for mistake in mistakes):
            return found
    elif _probes_tell_more(found, mistakes, examined):
        falling = [mistake for mistake in mistakes if mistake.power]
        return replace(found, causes=(*found.causes, *falling))
    mistakes = mistakes or list(misplaced_peaks(record))
    if mistakes:
        return _with_causes(found, mistakes)
    fits = record.finest.site_fits
    lacks_times = record.end and fits and len(fits.times) < 2
    if lacks_times and (stays or "fail" in found.rate_verdicts):
        return found + Findings(notes=(f"{record.title}: {_NEEDS_TIMES}",))
    return found


def _an_error_stays(record: Record, found: Findings) -> bool:
    """Whether a limit or the initial values fail, or a check leaves open whether they do."""
    if not all(limit.passed for limit in found.limits) or _start.findings(record).checks:
        return True
    return any(check.inconclusive for check in found.checks)


def _beside_a_pass(record: Record, found: Findings) -> Findings:
    """What the study is too plain to exercise, and the claims on its initial values."""
    spots = _blind_spots.findings(record).unexercised if found.gates_pass else ()
    notes = tuple(f"{record.title}: not exercised: {spot.name}, as {spot.reason}." for spot in spots)
    # Alone, a claim on the initial values would read like one on every term.
    terms = _start.claims(record) if found.terms else ()
    return Findings(unexercised=spots, notes=notes, terms=terms)


def _with_causes(found: Findings, mistakes: list["reports.Mistake"]) -> Findings:
    """The findings with these causes, in place of the guesses that the limits and the rates make."""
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
    """The mistakes that the residuals of the error show, and whether every equation could be examined."""
    fits = [outcome.site_fits for outcome in record.grid.values() if outcome.site_fits]
    layouts = {(fit.box, fit.times[0] == 0, len(fit.times) > 1) for fit in fits}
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
    if may_stay:
        yield "stays"
    if _all_above_first_order(record.expected.orders):
        yield "h"
    if _all_above_first_order(record.expected.time_orders):
        yield "dt"


def _all_above_first_order(expectations: Mapping[str, "reports.Expectation"]) -> bool:
    return min((expectation.order or 0 for expectation in expectations.values()), default=0) > 1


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
    """The terms that the mistakes name, with those that would look alike."""
    names = {mistake.name for mistake in mistakes}
    for mistake in mistakes:
        names.update(other.name for other in mistake.alike)
    return names
