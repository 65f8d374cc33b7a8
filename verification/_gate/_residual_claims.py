"""The least mistake in each term that would have left a significant residual."""

import numpy as np
from numpy.linalg import norm

import reports
from verification._arrays import Array
from verification._gate._coverage import CLEAN, MARGIN
from verification._gate._differences import balances_in, spacings
from verification._gate._findings import Findings
from verification._gate._limits import SIGNIFICANT
from verification._gate._remainders import ITERATION, LEAST_MISTAKE, Remainders
from verification._solvers._interface import EquationGate
from verification._sweep._record import Record

LARGEST_CLAIM = 0.25
"""A larger mistake changes the fields so much that the response at these says nothing of it."""


def claims(record: Record, gate: EquationGate, remainders: Remainders) -> Findings:
    """The sensitivity of each term, which is that of its weakest part, and the parts that have none."""
    present = norm(remainders.moments, axis=-1)
    beyond_iteration = np.minimum(CLEAN * present, ITERATION * remainders.sizes)
    failing = np.maximum(SIGNIFICANT * remainders.doubts + present, beyond_iteration)
    strengths = np.where(remainders.judged, _lasting_responses(record) / failing, 0).max(axis=(1, 2))
    seen = {
        part: MARGIN * max(1 / strength, LEAST_MISTAKE)
        for part, strength in zip(gate.parts, strengths.tolist(), strict=True)
        if strength * LARGEST_CLAIM >= MARGIN
    }
    found = Findings()
    group = record.title
    for index, term in enumerate(gate.terms):
        if term.equation in gate.walls:
            continue
        least = [seen[index, part] for part in ("", *term.directions) if (index, part) in seen]
        sensitivity = max(least, default=None)
        coverage = reports.Coverage(term.name, term.equation, sensitivity, within=term.within, group=group)
        unseen = {coverage.label: "a mistake in it would leave no residual that these meshes can tell"}
        if least:
            flat = [direction for direction in term.directions if (index, direction) not in seen]
            unseen = {
                f"the {direction} part of {coverage.label}": "it is too small in this output"
                for direction in flat
            }
        unexercised = (reports.Unexercised(name, reason, group=group) for name, reason in unseen.items())
        found += Findings(terms=(coverage,), unexercised=tuple(unexercised))
    if gate.further_terms:
        reason = f"only the first {len(gate.terms)} get a sensitivity"
        further = reports.Unexercised(f"{gate.further_terms} further terms", reason, group=group)
        found += Findings(unexercised=(further,))
    return found


def _lasting_responses(record: Record) -> Array:
    """The size of each response, less all that could be discretization error, even at order 1."""
    *_, coarse, fine = balances_in(list(record.meshes.values()))
    *_, coarse_h, fine_h = spacings(record)
    errors = norm(fine.responses - coarse.responses, axis=-1) / (coarse_h / fine_h - 1)
    return np.maximum(norm(fine.responses, axis=-1) - errors, 0)
