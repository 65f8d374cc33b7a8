"""The evidence that a solver solves, and does not hand back the exact field that it started from.

One probe bends the exact field inside the domain, and leaves the sources and the boundary values. A solver
that really solves gives the same answer as before.
"""

from collections.abc import Iterator

import reports
from verification._gate._findings import Findings
from verification._solvers._interface import Level
from verification._sweep._record import Record

_NEAR = 0.5
"""An answer follows the bump if it is nearer to the bent field than this share of the bump."""
_NEAR_INSIDE_A_BOX = 0.1
"""The same for a domain that does not fill its box. The bump then reaches its boundary values."""


def probe(record: Record) -> Level:
    return record.probe(*max(record.grid), bump=True)


def findings(record: Record) -> Findings:
    return Findings(checks=tuple(_checks(record)))


def _checks(record: Record) -> Iterator["reports.Check"]:
    for outcome in (outcome for level, outcome in record.of("probe").items() if level.bump):
        near = _NEAR if outcome.extent and outcome.extent.fills_box else _NEAR_INSIDE_A_BOX
        for name, distance in outcome.distances.items():
            if distance < near:
                reason = (
                    "the solver's answer is its first guess: when the exact field was bent, with the same "
                    f"sources and boundary values, {name} followed it to {1 - distance:.0%}. Start from "
                    "another guess, or iterate until the answer stands. If the study is only of an "
                    "interpolation, set gate.probes = false"
                )
                yield reports.Check(f"solving for {name}", False, reason, record.title)
