"""What a report shows beside the verdicts of one setting: the next step, maps and grids."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import reports
from verification._gate._findings import Findings
from verification._gate._rates import would_decide
from verification._gate._series import Rated, mesh_sizes
from verification._sweep._record import Record, Refined

_SHORT = ("fail", "inconclusive")
_TOO_SLOW = (
    "The limit is right, but is approached too slowly. Look for a boundary condition, a quadrature rule or "
    "a time stepper of too low an order, or a solution that is not smooth enough."
)
_OWN_STEPS = "The solver chooses its own time steps, so first try a tighter tolerance in time."


def presented(record: Record, found: Findings) -> Findings:
    if record.timed or found.limits:
        found = replace(found, rates=tuple(_with_one_next_step(record, found)))
    if record.expected.can_refine and not found.gates_fail:
        found = replace(found, rates=tuple(_with_lines_to_paste(record, found.rates)))
    notes = [f"{record.title}: {caveat}." for caveat in found.caveats]
    notes += [f"{record.title}: not verified: {each.name}, as {each.reason}." for each in found.unexercised]
    notes += [f'Chosen for "auto": {line}' for line in record.expected.chosen]
    maps, grids = tuple(_error_maps(record, found)), tuple(_error_grids(record))
    return found + Findings(maps=maps, grids=grids, notes=tuple(notes))


def _with_one_next_step(record: Record, found: Findings) -> list[Rated]:
    """The judgements with one piece of advice: that of a failed limit, or else of the worst verdict."""
    rated, kept = list(found.rates), {}
    short = [each.judgement for verdict in _SHORT for each in rated if each.judgement.verdict == verdict]
    if not all(limit.passed for limit in found.limits):
        # How space and time were told apart no longer matters.
        rated = [Rated(_beside_a_limit(each)) for each in rated]
    elif short:
        worst = short[0]
        on_rate = any(finding.verdict == "fail" and finding.order for finding in worst.findings)
        too_slow = on_rate and worst.behaviour == "converged" and _vanish(record, found)
        kept[worst.series.name] = _TOO_SLOW if too_slow else worst.advice
        if record.expected.limits and record.expected.limits.own_steps and worst.behaviour != "converged":
            kept[worst.series.name] = "" if found.checks else f"{_OWN_STEPS} {worst.advice}"
    for index, each in enumerate(rated):
        if each.judgement.verdict in _SHORT:
            advice = kept.get(each.judgement.series.name, "")
            rated[index] = replace(each, judgement=replace(each.judgement, advice=advice))
    return rated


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
        rates[open_places[0]] = replace(first, judgement=replace(first.judgement, advice=advice.strip()))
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
    below = [3 * (each.value + each.doubt) < record.finest.errors[each.quantity] for each in found.limits]
    return bool(below) and all(below)


def _beside_a_limit(rated: Rated) -> "reports.Judgement":
    """A limit stalls the error just as the other resolution's error does, so that one is not blamed."""
    if rated.hidden and rated.judgement.verdict == "inconclusive":
        return replace(rated.judgement, reason="its rate cannot be told while an error does not vanish")
    return rated.judgement


def _error_maps(record: Record, found: Findings) -> Iterator["reports.ErrorMap"]:
    """The maps of the errors that fell short, failures first."""
    judgements, maps = [rated.judgement for rated in found.rates], record.finest.maps
    short = [limit.quantity for limit in found.limits if not limit.passed]
    for verdict in _SHORT:
        short += (str(each.series.quantity) for each in judgements if each.verdict == verdict)
    # The maximum norm of a field has the same map as the field.
    repeated = {f"{name}_max" for name in short}
    for quantity in dict.fromkeys(short):
        if maps and quantity in maps.pixels.keys() - repeated:
            yield reports.ErrorMap(quantity, maps.box, maps.values(quantity), group=record.title)


def _error_grids(record: Record) -> Iterator["reports.ErrorGrid"]:
    """The gated errors of every solve, if there are several meshes and several time steps."""
    grid, sizes, steps = record.grid, record.sizes, record.steps
    if len(sizes) > 1 and len(steps) > 1:
        h, dt = mesh_sizes(record.meshes), tuple(record.end / n for n in steps)
        for name in record.expected.orders | record.expected.time_orders:
            rows = tuple(tuple(grid[size, n].errors.get(name, math.nan) for n in steps) for size in sizes)
            yield reports.ErrorGrid(name, h, dt, rows, group=record.title)
