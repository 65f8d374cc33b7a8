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
    _round_off,
    _start,
    _walls,
)
from verification._gate._findings import Findings
from verification._gate._presenting import presented
from verification._solvers._interface import Level
from verification._sweep._record import Record, Refined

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
    clear = _round_off.clear_meshes(record)
    found = sum((kind(clear) for kind in _FINDINGS), Findings())
    return presented(clear, _round_off.allowed_for(record, found))


def next_work(record: Record) -> tuple[list[Refined], list[Level]]:
    """The refinements that could change the verdict, the best first, and the probes if none is made."""
    clear = _round_off.clear_meshes(record)
    wanted = [] if record.stopped else _rates.wanted_refinements(clear, findings(record))
    if clear is not record:
        # A finer mesh would have still more round-off.
        wanted = [refined for refined in wanted if refined != "space"]
    probes = []
    for kind in _PROBES:
        probes += kind(clear)
    return wanted, list(dict.fromkeys(probes))
