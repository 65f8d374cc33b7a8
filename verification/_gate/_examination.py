"""The evidence of the limit: whether it vanishes, which term causes it, and what a pass covers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import reports
from verification._gate import _echo, _period
from verification._gate._causes import mistake_of
from verification._gate._claims import claims_of
from verification._gate._coverage import sensitivity_check
from verification._gate._examiner import Examiner
from verification._gate._findings import Findings
from verification._gate._limit_verdicts import limit_verdicts
from verification._gate._limits import limits_of, obstacle_in, with_spaced_meshes
from verification._solvers._interface import Level, LimitGate, Seed
from verification._sweep._record import Record

_NO_RESPONSE = "the solver's fields do not respond to the solution's data, or no probe could be solved"
_TOO_COARSE = (
    "the meshes are too coarse to tell the response to a mistake from the discretization error. Add two "
    "finer ones"
)
_OWN_STEPS = (
    "The solver chooses its own time steps, so this may be its error in time. Tighten its tolerance a "
    "hundredfold. If the error stays, check the boundary and initial values."
)
_FADED = (
    "a mistake in the data moves the answer on coarse meshes, but not on the finest. Check that the solver "
    "iterates until its answer stands, and does not lean on the exact field"
)


@dataclass(frozen=True)
class Examination:
    found: Findings = field(default_factory=Findings)
    wanted: list[Level] = field(default_factory=list)
    """The probes that are still needed."""
    unprobed: str = ""
    """Why some terms, or all, have no known sensitivity."""
    weakest: tuple[Seed, ...] = ()
    """For each term of the findings, the way of being wrong that its sensitivity rests on."""


def probes(record: Record) -> list[Level]:
    return examine(record).wanted


def findings(record: Record) -> Findings:
    examination = examine(record)
    gate = record.expected.limits
    found = examination.found
    if gate and gate.sensitivity and found.gates_pass and not examination.wanted and not record.failed:
        check = sensitivity_check(gate.sensitivity, found, examination.unprobed)
        found += Findings(checks=(replace(check, group=record.title),))
    if gate and found.terms:
        reason = "it is in no equation and no field, so no probe can change it"
        unused = (reports.Unexercised(name, reason, group=record.title) for name in gate.unused_parameters)
        found += Findings(unexercised=tuple(unused))
    return found


@lru_cache(maxsize=1)
def examine(record: Record) -> Examination:
    """Examine the gated fields that the solver handed back."""
    gate = record.expected.limits
    if gate is None or record.failed:
        return Examination()
    waiting = _period.probes(record)
    if waiting:
        return Examination(wanted=waiting)
    fields = [name for name in record.finest.moments if any(record.orders_of(name))]
    if not fields:
        return Examination(unprobed="the solver hands back no gated field")
    examined = _most_telling(record, gate, fields)
    obstacle = gate.obstacle or obstacle_in(examined, fields)
    if obstacle:
        found = Findings(caveats=(f"the limit of the error is not checked, as {obstacle}",))
        return Examination(found, _echo_probe(record, gate), obstacle)
    examiner = Examiner(examined, gate, fields)
    found = _on_limits(examiner)
    moved = examiner.responding(or_in_doubt=True)
    unprobed = gate.unprobed
    if gate.terms and not moved:
        unprobed = _TOO_COARSE if examiner.probes.have_an_effect else _NO_RESPONSE
    if unprobed:
        found += Findings(caveats=(f"not every term is examined, as {unprobed}",))
    if not found.gates_pass:
        return Examination(found, examiner.wanted, unprobed)
    covered = _covered(record, examiner, bool(moved))
    return replace(covered, found=found + covered.found, unprobed=covered.unprobed or unprobed)


def _on_limits(examiner: Examiner) -> Findings:
    """The verdict on each limit, and the terms that explain those that fail."""
    limits = limit_verdicts(examiner)
    small = [limit for limit in limits if limit.passed and limit.quantity in examiner.significant]
    caveats = tuple(f"the rates alone decide for {limit.quantity}: {limit.reason}" for limit in small)
    found = Findings(limits=limits, diagnosis=examiner.causes, caveats=caveats)
    if examiner.causes:
        return replace(found, causes=(mistake_of(examiner.causes),))
    return _with_doubt_in_time(found) if examiner.gate.own_steps else found


def _with_doubt_in_time(found: Findings) -> Findings:
    """The findings with an inconclusive check in place of each limit that fails unexplained."""
    checks = []
    for limit in found.limits:
        if not limit.passed:
            reason = f"an error of {limit.value:.1e} does not vanish with h, and no single term explains it"
            check = reports.Check(f"limit of {limit.quantity}", False, reason, limit.group)
            checks.append(replace(check, inconclusive=True, advice=_OWN_STEPS))
    passed = tuple(limit for limit in found.limits if limit.passed)
    return replace(found, limits=passed, checks=tuple(checks))


def _most_telling(record: Record, gate: LimitGate, fields: list[str]) -> Record:
    """The solves to examine: those that end within a period, unless the others show a large limit."""
    if not gate.thorough:
        return record
    own = with_spaced_meshes(record)
    earlier = _period.at_earlier_end(record)
    if earlier is None or gate.obstacle or obstacle_in(own, fields):
        return own
    large = any(limit.large for limit in limits_of(own, fields).values())
    return own if large else with_spaced_meshes(earlier)


def _echo_probe(record: Record, gate: LimitGate) -> list[Level]:
    probe = _echo.probe(record)
    return [probe] if gate.bumps and probe not in record.outcomes else []


def _covered(record: Record, examiner: Examiner, responds: bool) -> Examination:
    """What a pass covers. A field that no mistake moves as it should may be the solver's first guess."""
    claims = claims_of(examiner)
    if examiner.wanted:
        return Examination(wanted=examiner.wanted)
    if claims.missed or examiner.limits.keys() - examiner.responding():
        echo = _echo_probe(record, examiner.gate)
        if echo or not _echo.findings(record).gates_pass:
            return Examination(wanted=echo, unprobed="the answer is the solver's first guess")
    if claims.wanted or not responds:
        return Examination(wanted=claims.wanted)
    if claims.faded:
        return Examination(Findings(checks=(reports.Check("response", False, _FADED, record.title),)))
    return _claimed(examiner, claims.least)


def _claimed(examiner: Examiner, least: Mapping[Seed, float | None]) -> Examination:
    """The sensitivity of each term, which is that of its weakest seed, and the seeds that have none."""
    gate = examiner.gate
    found = Findings()
    weakest = []
    for index in gate.always:
        whole = Seed(index)
        seeds = [seed for seed in least if seed.term == index]
        seen = [seed for seed in seeds if least[seed] is not None] if least[whole] else []
        unseen = [seed for seed in seeds if seed not in seen] if seen else [whole]
        weakest.append(max(seen, key=lambda seed: least[seed] or 0, default=whole))
        term = reports.Coverage(**examiner.place(whole), sensitivity=least[weakest[-1]])
        found += Findings(terms=(term,), unexercised=tuple(_unexercised(term, seed) for seed in unseen))
    lists = dict.fromkeys(gate.terms[k].name.partition("[")[0] for k in gate.on_demand)
    if lists:
        caveat = f"single entries of {', '.join(lists)} are not probed, unless gate.sensitivity is set"
        found += Findings(caveats=(caveat,))
    return Examination(found, weakest=tuple(weakest))


def _unexercised(term: "reports.Coverage", seed: Seed) -> "reports.Unexercised":
    name = term.label
    reason = "no gated field responds to a mistake in it"
    if term.name == "datum":
        reason = "the solver does not read it, so one mistake could be in both condition and datum"
    if seed.direction:
        name = f"the {seed.direction} part of {name}"
        reason += f". Choose fields that vary more along {seed.direction}"
    if seed.gradient:
        name = f"{name} where the wall's flux does not share its mistake"
    return reports.Unexercised(name, reason, group=term.group)
