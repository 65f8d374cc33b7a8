"""The limits of one setting's fields, the responses to its terms, and the terms that explain a limit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import reports
from verification._gate._causes import TermFit, explaining, fit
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
    """The limits of some fields, the response to each seed, and the next probes or else the causes."""

    def __init__(self, record: Record, gate: LimitGate, fields: list[str]) -> None:
        self.record = record
        self.gate = gate
        self.limits = limits_of(record, fields)
        self.probes = Probes(record, fields)
        self.components = {name: _component_limits(record, name) for name in fields}
        self.significant = [name for name, limit in self.limits.items() if limit.significant]
        self.large = [name for name, limit in self.limits.items() if limit.large]
        self._may_be_a_tolerance = gate.own_steps or not self.large
        self.responses = {seed: self.probes.response(seed) for seed in self._seeds()}
        self.fits = []
        """How well each seed explains the limits, if there are any to explain."""
        for seed, response in self.responses.items():
            if self.significant and response and response.fields:
                self.fits.append(fit(seed, response, self.limits))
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

    def responding(self, or_in_doubt: bool = False) -> set[str]:
        """The fields that some probe moves."""
        fields: set[str] = set()
        for response in filter(None, self.responses.values()):
            fields.update(response.fields)
            if or_in_doubt:
                fields.update(response.doubtful)
        return fields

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
        gradients = [Seed(gradient=name) for name in self.gate.gradients]
        return (
            self._missing([*self.responses, *gradients], level=0)
            or self._missing(filter(self._needs_finer, self.responses), level=1)
            or self._at_fitted_factors()
            or self._missing(map(Seed, self._suspected_entries()), level=0)
        )

    def _missing(self, seeds: Iterable[Seed], level: int) -> list[Level]:
        return [probe for seed in seeds for probe in self.probes.missing(seed, level)]

    def _needs_finer(self, seed: Seed) -> bool:
        """Whether there is a limit to explain, or a doubtful response that could halve the sensitivity."""
        response = self.responses[seed]
        if response is None:
            return False
        if self.significant:
            return True
        clear = sensitivity(response.fields, self.limits)
        hoped = sensitivity(response.doubtful, self.limits)
        return hoped is not None and (clear is None or hoped < clear / 2)

    def _at_fitted_factors(self) -> list[Level]:
        """Those of the five whole terms and the two parts that fit best."""
        ranked = sorted(self.fits, key=lambda found: found.unexplained)
        whole = [found for found in ranked if not found.seed.direction]
        parts = [found for found in ranked if found.seed.direction]
        probes = []
        for found in whole[:5] + parts[:2]:
            probes += self._at_its_factor(found)
        return probes

    def _at_its_factor(self, found: TermFit) -> list[Level]:
        """A probe with the fitted factor, if that is far from 1 and from the last that was tried."""
        mistake = abs(found.factor - 1)
        tried = list(self.probes.tried(found.seed, 1))
        settled = len(tried) > 3 or abs(found.factor - tried[-1]) < 0.02 * mistake
        if mistake <= _LINEAR or found.unexplained >= 0.7 or settled:
            return []
        return self.probes.missing(found.seed, 1, float(f"{found.factor:.4g}"))

    def _suspected_entries(self) -> list[int]:
        """The next entries to probe: first those whose indices are the components with the largest limits."""
        left = [k for k in self.gate.on_demand if Seed(k) not in self.responses]
        tried = len(self.gate.on_demand) - len(left)
        if not self.fits or tried >= _MOST_ENTRIES:
            return []
        if tried and explaining(self.fits, self._may_be_a_tolerance):
            return []
        parts = max((self.components[name] for name in self.significant), key=len)
        sizes = defaultdict(float, {k: limit.size for k, (limit, _) in enumerate(parts)})
        return sorted(left, key=lambda k: -min(sizes[i] for i in self.gate.terms[k].index))[:_BATCH]

    def _causes(self) -> tuple["reports.Cause", ...]:
        """Each term that explains the limit, once. A part is named only if no whole term does as well."""
        best = explaining(self.fits, self._may_be_a_tolerance)
        causes: dict[tuple[int | None, str], reports.Cause] = {}
        whole = [found for found in best if not found.seed.direction]
        for found in whole or best:
            causes.setdefault((found.seed.term, found.seed.direction), self._cause(found))
        if all(abs(cause.factor - 1) < LEAST_MISTAKE for cause in causes.values()):
            return ()
        return tuple(causes.values())

    def _cause(self, found: TermFit) -> "reports.Cause":
        seed = found.seed
        factor = found.factor
        # A solver with too much of a source needs data with less of it.
        if seed.term is not None and self.gate.terms[seed.term].kind == "source" and factor:
            factor = 1 / factor
        place = self.place(seed)
        return reports.Cause(**place, factor=factor, unexplained=found.unexplained, direction=seed.direction)


def _component_limits(record: Record, name: str) -> list[tuple[Extrapolated, float]]:
    """The limit of each component of a field, and the component's share of the field."""
    shares = enumerate(component_shares(record, name))
    return [(limits_of(component(record, name, k), [name])[name], share) for k, share in shares]
