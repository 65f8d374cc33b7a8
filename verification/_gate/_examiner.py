"""The limits of one setting's fields, the responses to its terms, and the terms that explain a limit."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import reports
from verification._gate._causes import Fit, explaining, fit
from verification._gate._components import component, component_shares
from verification._gate._coverage import LEAST_MISTAKE, sensitivity
from verification._gate._limits import Extrapolated, limits_of
from verification._gate._probes import Probes
from verification._solvers._interface import Level, LimitGate, Seed
from verification._sweep._record import Record

_LINEAR = 0.03
"""A fitted mistake above this is tried in a probe of its own, as the response need not be linear."""
_BATCH = 24
"""The entries of vectors and matrices that are probed before the limit is fitted again."""
_MOST_ENTRIES = 240
"""The search for a wrong entry ends after this many."""


class Examiner:
    def __init__(self, record: Record, gate: LimitGate, fields: list[str]) -> None:
        self.record, self.gate = record, gate
        self.limits, self.probes = limits_of(record, fields), Probes(record, fields)
        self.components = {name: _component_limits(record, name) for name in fields}
        self.significant = [name for name, limit in self.limits.items() if limit.significant]
        self.large = [name for name, limit in self.limits.items() if limit.large]
        self._may_be_a_tolerance = gate.own_steps or not self.large
        self.responses = {seed: self.probes.response(seed) for seed in self._seeds()}
        seen = {seed: response for seed, response in self.responses.items() if response and response.fields}
        self.fits = [fit(seed, response, self.limits) for seed, response in seen.items() if self.significant]
        self.wanted = self._wanted()
        """The coarse probes that are still needed."""
        self.causes = () if self.wanted else self._causes()

    def place(self, seed: Seed) -> dict[str, Any]:
        """The fields with which a report names the seed's term."""
        assert seed.term is not None
        term = self.gate.terms[seed.term]
        return {
            "name": term.name,
            "equation": term.equation,
            "within": term.within,
            "group": self.record.title,
        }

    def _seeds(self) -> Iterator[Seed]:
        """Each way in which a term can be wrong: as a whole, in one direction, or but for a wall's flux."""
        read = set()
        for name in self.gate.gradients:
            response = self.probes.response(Seed(gradient=name))
            if response and (response.fields or response.doubtful):
                read.add(name)
        for index in sorted({*self.gate.always, *self.probes.terms}):
            term = self.gate.terms[index]
            yield Seed(index)
            yield from (Seed(index, gradient=name) for name in term.fluxes if name in read)
            yield from (Seed(index, direction) for direction in term.directions)

    def _wanted(self) -> list[Level]:
        """The next probes: each seed on the coarser level, then some on the finer, then large factors.

        Entries of vectors and matrices follow in batches, for as long as a limit is unexplained.
        """
        probes, gradients = self.probes, [Seed(gradient=name) for name in self.gate.gradients]
        if first := [level for seed in (*self.responses, *gradients) for level in probes.missing(seed, 0)]:
            return first
        unclear = filter(self._needs_finer, self.responses)
        if second := [level for seed in unclear for level in probes.missing(seed, 1)]:
            return second
        ranked = sorted(self.fits, key=lambda found: found.unexplained)
        nearest = [found for found in ranked if not found.seed.direction][:5]
        nearest += [found for found in ranked if found.seed.direction][:2]
        wanted = [level for found in nearest for level in self._at_its_factor(found)]
        return wanted or [level for k in self._suspected_entries() for level in probes.missing(Seed(k), 0)]

    def _needs_finer(self, seed: Seed) -> bool:
        """Whether there is a limit to explain, or a doubtful response that could halve the sensitivity."""
        if (response := self.responses[seed]) is None or self.significant:
            return response is not None
        clear, hoped = (sensitivity(slopes, self.limits) for slopes in (response.fields, response.doubtful))
        return hoped is not None and (clear is None or hoped < clear / 2)

    def _at_its_factor(self, found: Fit) -> list[Level]:
        """A probe with the fitted factor, if that is far from 1 and from the last that was tried."""
        mistake, tried = abs(found.factor - 1), list(self.probes.tried(found.seed, 1))
        settled = len(tried) > 3 or abs(found.factor - tried[-1]) < 0.02 * mistake
        if mistake <= _LINEAR or found.unexplained >= 0.7 or settled:
            return []
        return self.probes.missing(found.seed, 1, float(f"{found.factor:.4g}"))

    def _suspected_entries(self) -> list[int]:
        """The next entries to probe: first those whose indices are the components with the largest limits."""
        left = [k for k in self.gate.on_demand if Seed(k) not in self.responses]
        tried = len(self.gate.on_demand) - len(left)
        if (
            not self.fits
            or tried >= _MOST_ENTRIES
            or (tried and explaining(self.fits, self._may_be_a_tolerance))
        ):
            return []
        parts = max((self.components[name] for name in self.significant), key=len)
        sizes = defaultdict(float, {k: limit.size for k, (limit, _) in enumerate(parts)})
        return sorted(left, key=lambda k: -min(sizes[i] for i in self.gate.terms[k].index))[:_BATCH]

    def _causes(self) -> tuple["reports.Cause", ...]:
        """Each term that explains the limit, once. A part is named only if no whole term does as well."""
        best = explaining(self.fits, self._may_be_a_tolerance)
        causes: dict[tuple[int | None, str], reports.Cause] = {}
        for found in [found for found in best if not found.seed.direction] or best:
            causes.setdefault((found.seed.term, found.seed.direction), self._cause(found))
        if all(abs(cause.factor - 1) < LEAST_MISTAKE for cause in causes.values()):
            return ()
        return tuple(causes.values())

    def _cause(self, found: Fit) -> "reports.Cause":
        seed, factor = found.seed, found.factor
        # A solver with too much of a source needs data with less of it.
        if seed.term is not None and self.gate.terms[seed.term].kind == "source" and factor:
            factor = 1 / factor
        place = self.place(seed)
        return reports.Cause(**place, factor=factor, unexplained=found.unexplained, direction=seed.direction)


def _component_limits(record: Record, name: str) -> list[tuple[Extrapolated, float]]:
    """The limit of each component of a field, and the component's share of the field."""
    shares = enumerate(component_shares(record, name))
    return [(limits_of(component(record, name, k), [name])[name], share) for k, share in shares]
