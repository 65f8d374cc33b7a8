"""The evidence from an earlier time, where the exact field at the end repeats the initial one.

After a whole period many mistakes cancel. So every level is solved again to an earlier time, with as many
steps as before.
"""

from dataclasses import replace

import reports
from verification._gate._findings import Findings
from verification._gate._series import rate
from verification._solvers._interface import Level
from verification._sweep._record import MISSING, Record

_UNMOVED = 0.25
"""An answer that is this much nearer to the field at the study's end has ignored the earlier time."""


def probes(record: Record) -> list[Level]:
    if not record.expected.earlier_end or record.failed:
        return []
    return [probe for probe in _solves(record) if probe not in record.outcomes]


def findings(record: Record) -> Findings:
    if not record.expected.earlier_end or not all(probe in record.outcomes for probe in _solves(record)):
        return Findings()
    time = f"t = {record.expected.earlier_end:.3g}"
    earlier = at_earlier_end(record)
    if earlier is None:
        reason = (
            f"the exact field at the end repeats the initial one, so a wave could run backwards unseen, and "
            f"the solver could not be stopped at {time}. Let it take `end`, or `steps` and `dt`, or set "
            "time.end to no simple fraction of the period"
        )
        return Findings(
            unexercised=(reports.Unexercised("the motion within a period", reason, group=record.title),)
        )
    checks = []
    for refinement in earlier.refinements:
        for rated in rate(refinement):
            series = rated.judgement.series
            if rated.judgement.verdict == "fail":
                name = f"{series.quantity} at {time}"
                checks.append(reports.Check(name, False, rated.judgement.reason, series.group))
    caveat = f"the exact field at the end repeats the initial one, so the solver is judged at {time} too"
    return Findings(checks=tuple(checks), caveats=(caveat,))


def at_earlier_end(record: Record) -> Record | None:
    """The record of the solves and probes that end earlier, if the solver has followed that time."""
    end = record.expected.earlier_end
    solves = _solves(record)
    if not end or any(record.outcomes.get(probe, MISSING).failure for probe in solves):
        return None
    if any(distance < _UNMOVED for distance in record.outcomes[solves[-1]].distances.values()):
        return None
    outcomes = {level: outcome for level, outcome in record.outcomes.items() if level.end}
    for probe in solves:
        outcomes[replace(probe, task="solve")] = outcomes.pop(probe)
    return replace(record, end=end, baselines={}, outcomes=outcomes)


def _solves(record: Record) -> list[Level]:
    return [Level(size, "probe", steps=steps, end=record.expected.earlier_end) for size, steps in record.grid]
