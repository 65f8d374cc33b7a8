"""The two questions to ask of a setting's record: what its evidence says, and what to solve next.

Both functions are pure. A kind of evidence is a module with a function `findings(record)`, and with
`probes(record)` if it needs further solves. It takes part once it is listed here.
"""

from verification._gate import (
    _echo,
    _examination,
    _extent,
    _guards,
    _peaks,
    _period,
    _rates,
    _residuals,
    _start,
    _walls,
)
from verification._gate._findings import Findings
from verification._gate._presenting import presented
from verification._solvers._interface import Level
from verification._sweep._record import Record

_FINDINGS = (
    _rates.findings,
    _guards.findings,
    _extent.findings,
    _period.findings,
    _examination.findings,
    _echo.findings,
    _residuals.findings,
    _walls.findings,
    _peaks.findings,
    _start.findings,
)
_PROBES = (_period.probes, _examination.probes)


def findings(record: Record) -> Findings:
    """What the outcomes so far say."""
    return presented(record, sum((kind(record) for kind in _FINDINGS), Findings()))


def next_work(record: Record) -> tuple[bool, list[Level]]:
    """Whether a finer mesh could change the verdict, and the probes to solve if none is added."""
    finer_mesh = not record.stopped and _rates.need_finer_mesh(record, findings(record))
    return finer_mesh, list(dict.fromkeys(level for kind in _PROBES for level in kind(record)))
