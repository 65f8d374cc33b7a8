"""Join the findings on each setting of a study into one assessment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import reports
from verification._gate._account import with_account
from verification._gate._evidence import findings, next_work
from verification._gate._findings import Findings
from verification._gate._round_off import clear_meshes
from verification._solvers._interface import Outcome
from verification._sweep._record import MISSING, Record
from verification._sweep._store import Manifest


@dataclass(frozen=True)
class Judged:
    assessment: "reports.Assessment"
    broken: bool
    """Whether a solve failed or is missing, other than for a family known to be unsuitable."""


def judge_results(manifest: Manifest, results: Mapping[str, Outcome], *, final: bool = False) -> Judged:
    """The assessment of the results so far. If they are `final`, a probe that is still missing fails."""
    found = Findings()
    finished = []
    broken = False
    for record in manifest.with_results(results):
        found += with_account(clear_meshes(record), findings(record))
        if final and _lacks_a_probe(record):
            check = reports.Check("probes", False, "some are not stored; run the study again", record.title)
            found += Findings(checks=(check,))
        outcomes = [outcome for level, outcome in record.outcomes.items() if level.task != "probe"]
        broken |= not record.expected.violations and any(outcome.failure for outcome in outcomes)
        finished += [outcome for outcome in outcomes if not outcome.failure]
    provenance = {name: value for name, value in manifest.fingerprint.items() if value != "absent"}
    if finished:
        provenance["hosts"] = ", ".join(sorted({outcome.host for outcome in finished}))
        provenance["finished"] = max(outcome.finished for outcome in finished)
    caveat = "; ".join(_caveats(manifest, found))
    report = found.report(manifest.name, manifest.notes, provenance=provenance, caveat=caveat)
    return Judged(reports.Assessment(report, tuple(rated.judgement for rated in found.rates)), broken)


def _lacks_a_probe(record: Record) -> bool:
    _, wanted = next_work(record)
    planned = (outcome for level, outcome in record.outcomes.items() if level.task == "probe")
    return bool(wanted) or MISSING in planned


def _caveats(manifest: Manifest, found: Findings) -> Iterator[str]:
    if manifest.reused:
        yield f"{manifest.reused} of {len(manifest.keys)} results reused from an earlier run"
    passes = [rated for rated in found.rates if rated.judgement.verdict == "pass"]
    partial = [rated.judgement.series.name for rated in passes if rated.hidden]
    if partial:
        yield f"the other resolution's error hides the finest levels of {' and '.join(partial[:3])}"
    flagged = [rated.judgement for rated in passes if reports.Flag.UNCONFIRMED in rated.judgement.flags]
    doubted = list(dict.fromkeys(judgement.series.group for judgement in flagged))
    if doubted:
        yield f"the pass of {' and '.join(doubted[:3])} is unconfirmed on a finer mesh"
    yield from list(dict.fromkeys(found.caveats))[:2]
