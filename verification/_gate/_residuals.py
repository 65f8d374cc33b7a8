"""The evidence of the residuals: whether a solver's own output satisfies its equations in the limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

import reports
from verification._gate import _residual_advice as advice
from verification._gate._causes import blame, mistake_of
from verification._gate._coverage import sensitivity_check
from verification._gate._differences import balances_in
from verification._gate._findings import Findings
from verification._gate._remainders import LEAST_MISTAKE, remainders_of
from verification._gate._residual_causes import Explanation, explanations, without
from verification._gate._residual_claims import claims
from verification._gate._residual_places import Places
from verification._solvers._interface import EquationGate
from verification._solvers._patches._records import Balances
from verification._sweep._record import Record

_ENOUGH = 0.5
"""The share of the domain that a pass must have judged."""
_TIME_STEP = " An error in time stays too, unless the time step falls with the mesh."


@lru_cache(maxsize=1)
def findings(record: Record) -> Findings:
    gate = record.expected.equations
    finest = record.finest.balances
    if gate is None or not gate.gated or record.failed:
        return Findings()
    if finest is None or not balances_in(list(record.meshes.values())):
        reason = "some meshes have no results; run the study again"
        return Findings(checks=(reports.Check("equations", False, reason, record.title),))
    judge = _Judge(record, gate, finest)
    found = sum(judge.equations(), Findings())
    return found + judge.coverage(found.balances) if found.gates_pass else found


class _Judge:
    """Judges the equations one by one, and takes each mistake that it names out of the later ones."""

    def __init__(self, record: Record, gate: EquationGate, finest: Balances) -> None:
        self._record = record
        self._gate = gate
        self._finest = finest
        self._remainders = remainders_of(record)
        self._left = self._remainders
        """What the mistakes that are found so far do not account for."""
        ends = np.cumsum([0] + [math.prod(shape) for shape in gate.shapes.values()]).tolist()
        self._rows = {name: slice(ends[k], ends[k + 1]) for k, name in enumerate(gate.shapes)}
        self._on_time_steps = _TIME_STEP if finest.cover.timed and not record.timed else ""

    def equations(self) -> Iterator[Findings]:
        """The findings on each equation, the clearest failure first, so that a term is blamed only once."""
        title = self._record.title
        failing = np.where(self._remainders.significant, self._remainders.ratios, 0)
        for name, rows in sorted(self._rows.items(), key=lambda item: -failing[:, item[1]].max()):
            explained = self._explanations(rows)
            places = Places(self._gate, self._finest, self._remainders, rows)
            ratio = np.where(self._remainders.judged, self._remainders.ratios, 0)[:, rows].max()
            balance = reports.Balance(name, "pass", float(ratio), places.share, group=title)
            picture = Findings(residual_maps=(places.picture(name, title),))
            yield self._equation(balance, explained, places) + picture

    def coverage(self, balances: Sequence["reports.Balance"]) -> Findings:
        """What a pass covers, and what it does not."""
        gate = self._gate
        title = self._record.title
        found = claims(self._record, gate, self._remainders)
        if self._finest.responses.any() and not any(term.sensitivity for term in found.terms):
            reason = "no mistake in any term would leave a residual that these meshes can tell"
            choose = "Choose a problem in which the terms are at work."
            idle = reports.Check("terms", False, reason, title, inconclusive=True, advice=choose)
            return Findings(checks=(idle,))
        if gate.sensitivity is not None:
            found += Findings(checks=(replace(sensitivity_check(gate.sensitivity, found, ""), group=title),))
        reasons = dict.fromkeys(
            self._unstated(), "the study does not state them, and the equations hold with any"
        )
        reasons |= dict.fromkeys(gate.unused_parameters, "it is in no equation")
        unexercised = tuple(reports.Unexercised(name, why, group=title) for name, why in reasons.items())
        caveat = f"{_percent(min(balance.judged for balance in balances))} of the domain is judged"
        return Findings(unexercised=unexercised, caveats=(caveat,)) + found

    def _unstated(self) -> list[str]:
        """The words for the boundary and initial values that are not verified, if there are any."""
        kinds = []
        if len(self._record.expected.side_names) < 2 * len(self._gate.coordinates):
            kinds.append("other boundary" if self._gate.walls else "boundary")
        if self._finest.cover.timed:
            kinds.append("initial")
        return [f"{' and '.join(kinds)} values"] if kinds else []

    def _explanations(self, rows: slice) -> list[Explanation]:
        """The terms that explain an equation's residual. If none does, its rough patches are not judged."""
        if not self._left.significant[:, rows].any():
            return []
        explained = explanations(self._gate, self._finest, self._left, rows)
        rough = self._left.rough(rows)
        if explained or not rough.any():
            return explained
        self._remainders = self._remainders.unjudged(rough)
        self._left = self._left.unjudged(rough)
        return self._explanations(rows)

    def _equation(
        self, balance: "reports.Balance", explained: Sequence[Explanation], places: Places
    ) -> Findings:
        """The verdict on one equation, given the terms that would explain its residual."""
        rows = self._rows[balance.equation]
        left = self._left
        if not left.significant[:, rows].any():
            if not self._remainders.significant[:, rows].any():
                return self._quiet(balance, places, "no residual stays under refinement")
            explanation = ("The same mistake accounts for that",)
            return Findings(balances=(replace(_failed(balance), explanation=explanation),))
        if not explained:
            return self._unnamed(balance, places)
        if abs(explained[0].factor - 1) < LEAST_MISTAKE:
            return self._quiet(balance, places, "no more stays than an iteration's tolerance may leave")
        if advice.may_be_an_iteration(self._record, left, rows):
            return self._unnamed(balance, places)
        self._left = without(self._finest, left, explained[0])
        return self._named(_failed(balance), explained, places)

    def _quiet(self, balance: "reports.Balance", places: Places, found: str) -> Findings:
        """The verdict on an equation against which nothing speaks."""
        share = _percent(balance.judged)
        if balance.judged >= _ENOUGH:
            reason = ". ".join([f"{found}, on {share} of the domain", *places.not_judged()])
            return Findings(balances=(replace(balance, reason=reason),))
        reason = f"only {share} of the domain can be judged, and a pass needs half"
        step = advice.for_too_little_judged(self._record, self._remainders, self._rows[balance.equation])
        return Findings(balances=(replace(balance, verdict="inconclusive", reason=reason, advice=step),))

    def _named(
        self, balance: "reports.Balance", explained: Sequence[Explanation], places: Places
    ) -> Findings:
        causes = [self._cause(explanation, balance.equation) for explanation in explained]
        step = f"Check {causes[0].label} in your code and its input.{self._on_time_steps}"
        balance = replace(balance, explanation=(*blame(causes), *places.not_judged()), advice=step)
        return Findings(balances=(balance,), causes=(replace(mistake_of(causes), place=places.peak),))

    def _cause(self, explanation: Explanation, equation: str) -> "reports.Cause":
        index, direction = self._gate.parts[explanation.part]
        term = self._gate.terms[index]
        place = {"within": term.within, "direction": direction, "group": self._record.title}
        return reports.Cause(term.name, equation, explanation.factor, explanation.unexplained, **place)

    def _unnamed(self, balance: "reports.Balance", places: Places) -> Findings:
        """A residual that no term explains is a failure only if nothing innocent could leave it."""
        rows = self._rows[balance.equation]
        left = self._left
        size = f"{float(f'{100 * left.largest_share(rows):.2g}'):g}% of the terms"
        step = advice.for_an_unexplained_residual(self._record, left, rows)
        if step:
            reason = f"a residual of {size} seems to stay, near {places.name(places.peak)}"
            balance = replace(
                balance, verdict="inconclusive", reason=reason, advice=step + self._on_time_steps
            )
            return Findings(balances=(balance,))
        explanation = (
            f"No factor on one term explains it. The solver has a term that `{balance.equation}` lacks, "
            "or has several wrong",
            f"It is largest near {places.name(places.peak)}, and reaches {size}",
            *places.not_judged(),
        )
        step = f"Look for a source, a stabilization or a model that is switched on. {advice.TIGHTEN} too."
        balance = replace(_failed(balance), explanation=explanation, advice=step + self._on_time_steps)
        mistake = reports.Mistake(balance.equation, "unknown", place=places.peak, group=balance.group)
        return Findings(balances=(balance,), causes=(mistake,))


def _failed(balance: "reports.Balance") -> "reports.Balance":
    reason = (
        f"the output does not satisfy `{balance.equation}`: a residual stays under refinement, "
        f"at {balance.ratio:,.0f} times its doubt"
    )
    return replace(balance, verdict="fail", reason=reason)


def _percent(share: float) -> str:
    return f"{math.floor(100 * share + 1e-6)}%"
