"""The evidence of the residuals: whether a solver's own output satisfies its equations in the limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.linalg import norm

import reports
from verification._gate._causes import blame
from verification._gate._coverage import sensitivity_check
from verification._gate._differences import balances_in, spacings
from verification._gate._findings import Findings
from verification._gate._remainders import LEAST_REFINEMENT, Remainders, remainders_of
from verification._gate._residual_causes import Explanation, explanations, without
from verification._gate._residual_claims import claims
from verification._gate._residual_places import Places
from verification._solvers._interface import EquationGate
from verification._solvers._patches._records import Balances
from verification._sweep._record import Record

_ENOUGH = 0.5
"""The share of the domain that a pass must have judged."""
_TOLERANCE = 1e-3
"""A residual under this share of the terms may be an iteration's, unless a term explains it."""
_TIGHTEN = "Tighten the tolerances of the solver's iterations"
_TIME_STEP = " An error in time stays too, unless the time step falls with the mesh."


@lru_cache(maxsize=1)
def findings(record: Record) -> Findings:
    gate, finest = record.expected.equations, record.finest.balances
    if gate is None or not gate.gated or record.failed:
        return Findings()
    if finest is None or not balances_in(list(record.meshes.values())):
        reason = "some meshes have no results; run the study again"
        return Findings(checks=(reports.Check("equations", False, reason, record.title),))
    judge = _Judge(record, gate, finest)
    found = sum(judge.equations(), Findings())
    return found + judge.coverage(found) if found.gates_pass else found


class _Judge:
    def __init__(self, record: Record, gate: EquationGate, finest: Balances) -> None:
        self._record, self._gate, self._finest = record, gate, finest
        self._remainders = remainders_of(record)
        ends = np.cumsum([0, *map(math.prod, gate.shapes.values())]).tolist()
        self._rows = dict(zip(gate.shapes, map(slice, ends, ends[1:]), strict=True))

    def equations(self) -> Iterator[Findings]:
        """The findings on each equation, the clearest failure first. A term is blamed only once."""
        remainders = left = self._remainders
        ratios = np.where(remainders.judged, remainders.ratios, 0)
        failing = np.where(remainders.significant, ratios, 0)
        for name, rows in sorted(self._rows.items(), key=lambda item: -failing[:, item[1]].max()):
            places = Places(self._finest, remainders, rows)
            ratio = float(ratios[:, rows].max())
            balance = reports.Balance(name, "pass", ratio, places.share, group=self._record.title)
            if not remainders.significant[:, rows].any():
                found = Findings(balances=(self._quiet(balance, places),))
            elif not left.significant[:, rows].any():
                explanation = ("The same mistake accounts for that",)
                found = Findings(balances=(replace(_failed(balance), explanation=explanation),))
            elif explained := explanations(self._gate, self._finest, left, rows):
                found = self._named(_failed(balance), explained, places)
                left = without(self._finest, left, explained[0])
            else:
                found = self._unnamed(_failed(balance), left, places)
            yield found + Findings(residual_maps=(places.picture(name, self._gate, self._record.title),))

    def coverage(self, passed: Findings) -> Findings:
        """What a pass covers, and what it does not."""
        gate, title = self._gate, self._record.title
        found = claims(gate, self._finest, self._remainders, title)
        if found.terms and not any(term.sensitivity for term in found.terms) and self._finest.responses.any():
            reason = "no mistake in any term would leave a residual that these meshes can tell"
            advice = "Choose a problem in which the terms are at work."
            return Findings(
                checks=(reports.Check("terms", False, reason, title, inconclusive=True, advice=advice),)
            )
        if gate.sensitivity is not None:
            found += Findings(checks=(replace(sensitivity_check(gate.sensitivity, found, ""), group=title),))
        values = "boundary and initial values" if self._finest.cover.timed else "boundary values"
        unverified = {values: "the study does not state them, and the equations hold with any"}
        unverified |= dict.fromkeys(gate.unused_parameters, "it is in no equation")
        least = min(passed.balances, key=lambda balance: balance.judged)
        unexercised = (reports.Unexercised(name, reason, group=title) for name, reason in unverified.items())
        caveat = f"{_percent(least.judged)} of the domain is judged"
        return Findings(unexercised=tuple(unexercised), caveats=(caveat,)) + found

    def _quiet(self, balance: "reports.Balance", places: Places) -> "reports.Balance":
        """The verdict on an equation that has no significant residual."""
        if balance.judged >= _ENOUGH:
            reason = f"no residual stays under refinement, on {_percent(balance.judged)} of the domain"
            return replace(
                balance, reason="; ".join([reason, *_not_judged(places, "not judged: the regions near")])
            )
        reason = f"only {_percent(balance.judged)} of the domain can be judged, and a pass needs half"
        return replace(balance, verdict="inconclusive", reason=reason, advice=self._what_would_help(balance))

    def _what_would_help(self, balance: "reports.Balance") -> str:
        remainders, rows = self._remainders, self._rows[balance.equation]
        unjudged = ~remainders.judged[:, rows]
        doubts, of_fit = remainders.doubts[:, rows][unjudged], remainders.fit_doubts[:, rows][unjudged]
        sizes = spacings(self._record)
        if not sizes[-2] > LEAST_REFINEMENT * sizes[-1]:
            return "The two finest meshes are nearly alike. Refine each mesh by a factor of 1.3 or more."
        if np.median(self._finest.round_off[:, rows][unjudged] / doubts) > 0.3:
            return "The output has too few digits. Write it in double precision."
        more = "a finer mesh, and save more times" if self._finest.cover.timed else "a finer mesh"
        if np.mean(2 * of_fit >= doubts) > 0.5:
            return f"The fields are not smooth at this resolution. Add {more}, or choose a smoother problem."
        return f"The residual has not settled. Add {more}. {_TIGHTEN} if that does not help."

    def _named(
        self, balance: "reports.Balance", explained: Sequence[Explanation], places: Places
    ) -> Findings:
        causes = [self._cause(explanation, balance.equation) for explanation in explained]
        best, *others = causes
        alike = tuple(
            reports.Alternative(
                "factor", other.name, other.factor, within=other.within, direction=other.direction
            )
            for other in others
        )
        mistake = reports.Mistake(
            balance.equation,
            "factor",
            best.name,
            best.factor,
            within=best.within,
            direction=best.direction,
            place=places.peak,
            alike=alike,
            group=balance.group,
        )
        advice = f"Check {best.label} in your code and its input."
        if abs(best.factor - 1) < _TOLERANCE:
            advice += " An iteration that stops early can look the same."
        explanation = (*blame(causes), *_not_judged(places, "Not judged: the regions near"))
        balance = replace(balance, explanation=explanation, advice=advice + self._on_time_steps)
        return Findings(balances=(balance,), causes=(mistake,))

    def _cause(self, explanation: Explanation, equation: str) -> "reports.Cause":
        index, direction = self._gate.parts[explanation.part]
        term, factor, unexplained = self._gate.terms[index], explanation.factor, explanation.unexplained
        return reports.Cause(
            term.name, equation, factor, unexplained, within=term.within, direction=direction
        )

    def _unnamed(self, balance: "reports.Balance", left: Remainders, places: Places) -> Findings:
        """A residual that no term explains is a failure only if nothing innocent could leave it."""
        rows = self._rows[balance.equation]
        share = (norm(left.moments, axis=-1) / left.sizes)[:, rows][left.significant[:, rows]].max()
        stays = f"a residual of {100 * share:.2g}% of the terms stays, and no term explains it"
        unrefined = self._unrefined_coordinates()
        if unrefined or share < _TOLERANCE:
            advice = f"{_TIGHTEN}. If it still stays, look for a small term that the study does not state."
            if unrefined:
                advice = f"The meshes are not refined along {' or '.join(unrefined)}. Refine them every way."
            balance = replace(
                balance, verdict="inconclusive", reason=stays, advice=advice + self._on_time_steps
            )
            return Findings(balances=(balance,))
        explanation = (
            f"No factor on a stated term explains it: the solver has a term that `{balance.equation}` lacks, "
            "or has more than one wrong",
            f"It is largest near {_point(places.peak)}, and reaches {100 * share:.2g}% of the terms",
            *_not_judged(places, "Not judged: the regions near"),
        )
        advice = f"Look for a source, a stabilization or a model that is switched on. {_TIGHTEN} too."
        balance = replace(balance, explanation=explanation, advice=advice + self._on_time_steps)
        mistake = reports.Mistake(balance.equation, "unknown", place=places.peak, group=balance.group)
        return Findings(balances=(balance,), causes=(mistake,))

    def _unrefined_coordinates(self) -> list[str]:
        *_, coarse, fine = balances_in(list(self._record.meshes.values()))
        counts = zip(self._gate.coordinates, coarse.lines, fine.lines, strict=True)
        return [name for name, before, after in counts if before == after]

    @property
    def _on_time_steps(self) -> str:
        return _TIME_STEP if self._finest.cover.timed and not self._record.timed else ""


def _failed(balance: "reports.Balance") -> "reports.Balance":
    reason = (
        f"the output does not satisfy `{balance.equation}`: a residual stays under refinement, "
        f"at {balance.ratio:.0f} times its doubt"
    )
    return replace(balance, verdict="fail", reason=reason)


def _not_judged(places: Places, opening: str) -> list[str]:
    gaps = places.gaps()
    if not gaps:
        return []
    return [f"{opening} {' and '.join(map(_point, gaps))}, where the fields are not smooth or not resolved"]


def _point(point: Sequence[float]) -> str:
    return f"({', '.join(f'{value:.2g}' for value in point)})"


def _percent(share: float) -> str:
    return f"{math.floor(100 * share + 1e-6)}%"
