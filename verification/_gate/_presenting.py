"""What a report shows beside the verdicts of one setting: the next step, maps and grids."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import reports
from verification._gate._findings import Findings, Rated
from verification._gate._rates import would_decide
from verification._gate._sizes import mesh_sizes
from verification._sweep._record import Record, Refined, Refinement

_SHORT = ("fail", "inconclusive")
_TOO_SLOW = (
    "The limit is right, but is approached too slowly. Look for a boundary condition, a quadrature rule or "
    "a time stepper of too low an order, or a solution that is not smooth enough."
)
_OWN_STEPS = "The solver chooses its own time steps, so first try a tighter tolerance in time."


def presented(record: Record, found: Findings) -> Findings:
    """The findings with one next step, their caveats as notes, and the maps and grids of the errors."""
    if record.timed or found.limits:
        found = replace(found, rates=tuple(_with_one_next_step(record, found)))
    if record.expected.can_refine and not found.gates_fail:
        found = replace(found, rates=tuple(_with_lines_to_paste(record, found.rates)))
    notes = [f"{record.title}: {caveat}." for caveat in found.caveats]
    notes += [f"{record.title}: not verified: {part.name}, as {part.reason}." for part in found.unexercised]
    notes += [f'Chosen for "auto": {line}' for line in record.expected.chosen]
    maps, grids = tuple(_error_maps(record, found)), tuple(_error_grids(record))
    return found + Findings(maps=maps, grids=grids, notes=tuple(notes))


def _with_one_next_step(record: Record, found: Findings) -> list[Rated]:
    """The judgements with one piece of advice: that of a failed limit, or else of the worst verdict."""
    rates = list(found.rates)
    short = _short_of_a_pass(found)
    advice = {}
    if not all(limit.passed for limit in found.limits):
        # How space and time were told apart no longer matters.
        rates = [Rated(_beside_a_limit(rated)) for rated in rates]
    elif short:
        advice[short[0].series.name] = _next_step(record, found, short[0])
    for index, rated in enumerate(rates):
        if rated.judgement.verdict in _SHORT:
            rates[index] = rated.advising(advice.get(rated.judgement.series.name, ""))
    return rates


def _short_of_a_pass(found: Findings) -> list["reports.Judgement"]:
    """The judgements that fail, and then those that are inconclusive."""
    short = [rated.judgement for rated in found.rates if rated.judgement.verdict in _SHORT]
    return sorted(short, key=lambda judgement: judgement.verdict != "fail")


def _next_step(record: Record, found: Findings, worst: "reports.Judgement") -> str:
    """The advice on the worst judgement, in the light of what the limits have shown."""
    if worst.behaviour == "converged":
        misses_order = any(finding.verdict == "fail" and finding.order for finding in worst.findings)
        return _TOO_SLOW if misses_order and _vanish(record, found) else worst.advice
    if record.expected.limits and record.expected.limits.own_steps:
        # A check of the limit has given this advice already.
        return "" if found.checks else f"{_OWN_STEPS} {worst.advice}"
    return worst.advice


def _with_lines_to_paste(record: Record, rates: Sequence[Rated]) -> list[Rated]:
    """The judgements, of which the first that more levels could decide says how to have those added."""
    rates = list(rates)
    bounds: dict[Refined, int] = {}
    open_places = [k for k, rated in enumerate(rates) if would_decide(rated)]
    if not open_places or any(rated.judgement.verdict == "fail" for rated in rates):
        return rates
    for rated in (rates[k] for k in open_places):
        for refined in would_decide(rated):
            bounds[refined] = max(bounds.get(refined, 0), _deciding_level(record, rated, refined))
    lines = {"space": "`max_cells = {}` in [mesh]", "time": "`max_steps = {}` in [time]"}
    change = " and ".join(lines[refined].format(bound) for refined, bound in sorted(bounds.items()) if bound)
    first = rates[open_places[0]]
    if change:
        advice = f"{first.judgement.advice} With {change}, the study adds the levels that it needs."
        rates[open_places[0]] = first.advising(advice.strip())
    return rates


def _deciding_level(record: Record, rated: Rated, refined: Refined) -> int:
    """Four times the cells or steps that should decide a series: to confirm a pass, and as a margin."""
    series, size = rated.judgement.series, rated.judgement.deciding_size
    finest = (record.sizes if refined == "space" else record.steps)[-1]
    if refined != series.refined:
        return 4 * (rated.other_level or 2 * finest)
    return 4 * finest * (round(series.h[-1] / size) if size else 2)


def _vanish(record: Record, found: Findings) -> bool:
    """Whether there are limits, and each, with its doubt, is well below the finest error."""
    below = [3 * (limit.value + limit.doubt) < record.finest.errors[limit.quantity] for limit in found.limits]
    return bool(below) and all(below)


def _beside_a_limit(rated: Rated) -> "reports.Judgement":
    """A limit stalls the error just as the other resolution's error does, so that one is not blamed."""
    if rated.hidden and rated.judgement.verdict == "inconclusive":
        return replace(rated.judgement, reason="its rate cannot be told while an error does not vanish")
    return rated.judgement


def _error_maps(record: Record, found: Findings) -> Iterator["reports.ErrorMap"]:
    """The maps of the errors that fell short, failures first."""
    maps = record.finest.maps
    short = [limit.quantity for limit in found.limits if not limit.passed]
    short += [str(judgement.series.quantity) for judgement in _short_of_a_pass(found)]
    # The maximum norm of a field has the same map as the field.
    repeated = {f"{name}_max" for name in short}
    for quantity in dict.fromkeys(short):
        if maps and quantity in maps.pixels.keys() - repeated:
            yield reports.ErrorMap(quantity, maps.box, maps.values(quantity), group=record.title)


def _error_grids(record: Record) -> Iterator["reports.ErrorGrid"]:
    """The gated errors of every solve, if there are several meshes and several time steps."""
    sizes = record.sizes
    steps = record.steps
    if len(sizes) > 1 and len(steps) > 1:
        h = mesh_sizes(record.meshes)
        dt = tuple(record.end / n for n in steps)
        for name in record.expected.orders | record.expected.time_orders:
            rows = Refinement(record, "space").errors(name).tolist()
            yield reports.ErrorGrid(name, h, dt, tuple(map(tuple, rows)), group=record.title)
