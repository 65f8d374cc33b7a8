"""Gate the limit of a user's solver, name the term that causes it, and say what a pass covers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import reports
from verification._gate._causes import Fit, blame, explaining, fit, location
from verification._gate._components import component, component_shares, is_trace, listed
from verification._gate._coverage import LEAST_MISTAKE, sensitivity, sensitivity_check
from verification._gate._findings import Findings
from verification._gate._limits import Extrapolated, limits_of, obstacle_in
from verification._gate._probes import Probes
from verification._solvers._interface import Level, LimitGate
from verification._sweep._record import Record

_LINEAR = 0.03
"""A fitted mistake above this is tried in a probe of its own, as the response need not be linear."""
_BATCH = 24
"""The entries of vectors and matrices that are probed before the limit is fitted again."""
_MOST_ENTRIES = 240
"""The search for a wrong entry ends after this many."""
_UNEXPLAINED_ADVICE = (
    "Check the boundary and initial values and the solver's tolerances, and look for an extra term or "
    "several wrong ones. If the difference is meant, set gate.limit = false."
)
_NO_RESPONSE = "the solver's fields do not respond to the solution's data, or no probe could be solved"


def probes(record: Record) -> list[Level]:
    gate, fields = record.expected.limits, _fields(record)
    if gate is None or not fields or gate.obstacle or obstacle_in(record, fields):
        return []
    return _Examiner(record, gate, fields).wanted()


def findings(record: Record) -> Findings:
    gate, fields = record.expected.limits, _fields(record)
    if gate is None or any(outcome.failure for outcome in record.grid.values()):
        return Findings()
    if not fields:
        found, unprobed = Findings(), "the solver hands back no gated field"
    elif unprobed := gate.obstacle or obstacle_in(record, fields):
        found = Findings(caveats=(f"the limit of the error is not checked, as {unprobed}",))
    else:
        examiner = _Examiner(record, gate, fields)
        found, unprobed = examiner.findings(), examiner.unprobed
    if gate.sensitivity is not None and found.gates_pass and not probes(record):
        check = sensitivity_check(gate.sensitivity, found.terms, unprobed)
        found += Findings(checks=(replace(check, group=record.title),))
    return found + Findings(notes=tuple(f"{record.title}: {caveat}." for caveat in found.caveats))


def _fields(record: Record) -> list[str]:
    """The gated fields that the solver handed back."""
    return [name for name in record.finest.moments if any(record.orders_of(name))]


class _Examiner:
    """The limits of one setting's fields, and the responses to its terms so far."""

    def __init__(self, record: Record, gate: LimitGate, fields: list[str]) -> None:
        self._record, self._gate = record, gate
        self._limits, self._probes = limits_of(record, fields), Probes(record, fields)
        self._components = {name: _component_limits(record, name) for name in fields}
        probed = sorted({*gate.always, *(probe.term for probe in record.of("probe"))})
        self._responses = {k: self._probes.response(k) for k in probed}
        self._significant = [name for name, limit in self._limits.items() if limit.significant]
        self._large = [name for name, each in self._limits.items() if each.large]
        seen = {k: each for k, each in self._responses.items() if each and each.fields}
        self._fits = [fit(k, each, self._limits) for k, each in seen.items() if self._significant]
        self._responds = any(each and (each.fields or each.doubtful) for each in self._responses.values())
        self.unprobed = _NO_RESPONSE if gate.terms and not self._responds else gate.unprobed

    def findings(self) -> Findings:
        causes = tuple(map(self._cause, [] if self.wanted() else explaining(self._fits, not self._large)))
        if all(abs(each.factor - 1) < LEAST_MISTAKE for each in causes):
            causes = ()
        limits = tuple(self._records(causes))
        limits += tuple(self._hidden_traces()) if all(limit.passed for limit in limits) else ()
        covered = self._responds and all(limit.passed for limit in limits)
        terms = map(self._coverage, self._gate.always if covered else ())
        small = (each for each in limits if each.passed and each.quantity in self._significant)
        notes = [f"the rates alone decide for {each.quantity}: {each.reason}" for each in small]
        notes += [f"not every term is examined, as {self.unprobed}"] * bool(self.unprobed)
        lists = dict.fromkeys(self._gate.terms[k].name.partition("[")[0] for k in self._gate.on_demand)
        if covered and lists:
            notes.append(
                f"single entries of {', '.join(lists)} are not probed, unless gate.sensitivity is set"
            )
        return Findings(limits=limits, terms=tuple(terms), diagnosis=causes, caveats=tuple(notes))

    def _coverage(self, term: int) -> "reports.Coverage":
        response = self._responses[term]
        least = sensitivity(response.fields, self._limits) if response else None
        return reports.Coverage(**self._place(term), sensitivity=least)

    def wanted(self) -> list[Level]:
        """The next probes: each term on the coarser level, then some on the finer, then large factors.

        Entries of vectors and matrices follow in batches, for as long as a limit is unexplained.
        """
        probes = self._probes
        if first := [level for k in self._responses for level in probes.missing(k, 0)]:
            return first
        unclear = filter(self._needs_finer, self._responses)
        if second := [level for k in unclear for level in probes.missing(k, 1)]:
            return second
        wanted = []
        for each in sorted(self._fits, key=lambda each: each.unexplained)[:5]:
            mistake, tried = abs(each.factor - 1), probes.of(each.term, 1)
            settled = len(tried) > 3 or abs(each.factor - tried[-1].factor) < 0.02 * mistake
            if mistake > _LINEAR and each.unexplained < 0.7 and not settled:
                wanted += probes.missing(each.term, 1, float(f"{each.factor:.4g}"))
        return wanted or [level for k in self._suspected_entries() for level in probes.missing(k, 0)]

    def _suspected_entries(self) -> list[int]:
        """The next entries to probe: first those whose indices are the components with the largest limits."""
        left = [k for k in self._gate.on_demand if k not in self._responses]
        tried = len(self._gate.on_demand) - len(left)
        if not self._fits or tried >= _MOST_ENTRIES or (tried and explaining(self._fits, not self._large)):
            return []
        parts = max((self._components[name] for name in self._significant), key=len)
        sizes = defaultdict(float, {k: each.size for k, (each, _) in enumerate(parts)})
        return sorted(left, key=lambda k: -min(sizes[i] for i in self._gate.terms[k].index))[:_BATCH]

    def _needs_finer(self, term: int) -> bool:
        """Whether there is a limit to explain, or a doubtful response that could halve the sensitivity."""
        if (response := self._responses[term]) is None or self._significant:
            return response is not None
        clear, hoped = (sensitivity(each, self._limits) for each in (response.fields, response.doubtful))
        return hoped is not None and (clear is None or hoped < clear / 2)

    def _place(self, index: int) -> dict[str, Any]:
        term, title = self._gate.terms[index], self._record.title
        return {"name": term.name, "equation": term.equation, "within": term.within, "group": title}

    def _cause(self, found: Fit) -> "reports.Cause":
        # A solver with too much of a source needs data with less of it.
        inverse = self._gate.terms[found.term].kind == "source" and found.factor
        factor = 1 / found.factor if inverse else found.factor
        return reports.Cause(**self._place(found.term), factor=factor, unexplained=found.unexplained)

    def _records(self, causes: tuple["reports.Cause", ...]) -> Iterator["reports.Limit"]:
        """A record for each field. Of those that fail, the clearest comes last, with the explanation."""
        limits, refined = self._limits, "h and dt" if self._record.timed else "h"
        failed = self._significant if causes else self._large
        failed = sorted(failed, key=lambda name: limits[name].size / limits[name].doubt)
        for name in (*(name for name in limits if name not in failed), *failed):
            size, doubt = limits[name].size, limits[name].doubt
            stays = f"an error of {size:.1e} does not vanish with {refined} (doubt {doubt:.0e})"
            reason = f"an error of no more than {size + doubt:.0e} is seen to stay under refinement"
            if name in failed:
                reason = f"{name} converges to something else: {stays}"
                reason += _share_of_components(name, self._components[name])
            elif name in self._significant:
                reason = f"{stays}, but that is small enough to be a tolerance or single precision"
            said = self._explanation(name, causes) if [name] == failed[-1:] else {}
            title = self._record.title
            yield reports.Limit(name, size, doubt, name not in failed, reason=reason, group=title, **said)

    def _hidden_traces(self) -> Iterator["reports.Limit"]:
        """A record for each trace component whose limit fails."""
        for name, parts in self._components.items():
            for k, (limit, share) in enumerate(parts):
                if is_trace(share) and limit.large:
                    reason = (
                        f"{name}[{k}], a trace that the norm of {name} hides, converges to something else: "
                        f"an error of {limit.size:.1e} does not vanish (doubt {limit.doubt:.0e})"
                    )
                    failed = reports.Limit(f"{name}[{k}]", limit.size, limit.doubt, False, reason=reason)
                    yield replace(failed, advice=_UNEXPLAINED_ADVICE, group=self._record.title)

    def _explanation(self, name: str, causes: tuple["reports.Cause", ...]) -> dict[str, Any]:
        if causes:
            others = ", and then those that would look alike" * (len(causes) > 1)
            advice = f"Check {causes[0].label} in your code{others}."
            return {"explanation": tuple(blame(causes)), "advice": advice}
        where = location(
            self._limits[name], self._record.finest.moments[name], self._record.finest.measures[name]
        )
        tried = "No single term explains it" if self._fits else "No probe shows which term it is"
        return {"explanation": (f"{tried}. It is largest {where}",), "advice": _UNEXPLAINED_ADVICE}


def _component_limits(record: Record, name: str) -> list[tuple[Extrapolated, float]]:
    """The limit of each component of a field, and the component's share of the field."""
    shares = enumerate(component_shares(record, name))
    return [(limits_of(component(record, name, k), [name])[name], share) for k, share in shares]


def _share_of_components(name: str, parts: list[tuple[Extrapolated, float]]) -> str:
    """The words that name the components with a limit, the largest first."""
    wrong = [k for k, (limit, _) in enumerate(parts) if limit.significant]
    wrong.sort(key=lambda k: -parts[k][0].size)
    most = f", most in {name}[{wrong[0]}]" if len(wrong) == len(parts) > 0 else ""
    return f"; it is in {listed(name, wrong, len(parts))}{most}" if wrong else ""
