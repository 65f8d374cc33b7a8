"""The verdict on a whole report, in one sentence."""

from collections.abc import Sequence

from reports._judge._assessment import Assessment
from reports._judge._judgement import Verdict
from reports._records import Report
from reports._write._text import percent


def headline(assessment: Assessment) -> str:
    if assessment.verdict is None:
        return "NOT GATED: no order was expected, so the rates are only reported."
    report = assessment.report
    on_series = [judgement.verdict for judgement in assessment.judgements if judgement.verdict]
    on_checks = [check.verdict for check in report._all_checks]
    conceded = [judgement for judgement in assessment.judgements if judgement.concessions]
    ungated = len(assessment.judgements) - len(on_series)

    clauses = []
    if on_series:
        clauses.append(_tally(on_series, "series"))
    if on_checks:
        clauses.append(_tally(on_checks, "check" if len(on_checks) == 1 else "checks"))
    if conceded:
        clauses.append(f"{len(conceded)} series passed with a concession")
    if assessment.verdict == "pass":
        clauses += _coverage(report)
    if ungated:
        clauses.append(f"nothing was expected of {ungated} {'more series' if on_series else 'series'}")
    if report.caveat:
        clauses.append(report.caveat)
    return f"{assessment.verdict.upper()}: {'; '.join(clauses)}."


def _tally(verdicts: Sequence[Verdict], noun: str) -> str:
    counts = []
    if "fail" in verdicts:
        counts.append(f"{verdicts.count('fail')} failed")
    if "inconclusive" in verdicts:
        counts.append(f"{verdicts.count('inconclusive')} inconclusive")
    if counts:
        return f"of {len(verdicts)} {noun}, {' and '.join(counts)}"
    return f"{len(verdicts)} {noun} as expected"


def _coverage(report: Report) -> list[str]:
    """What a pass says of the terms: the one that it holds least tightly, and what it does not verify."""
    seen = [term for term in report.terms if term.sensitivity is not None]
    unseen = [term.label for term in report.terms if term.sensitivity is None]
    unverified = [part.name for part in report.unexercised if not part.hint and part.name not in unseen]
    clauses = []
    if seen:
        worst = max(seen, key=lambda term: term.sensitivity or 0)
        if unverified:
            scope = "what it verifies"
        elif unseen:
            scope = "any term that it sees"
        else:
            scope = "any term"
        clauses.append(
            f"it would catch a mistake of {percent(worst.sensitivity)} in {scope} (worst: {worst.label})"
        )
    if unseen:
        clauses.append(f"warning: this study cannot see {_first_few(unseen, 2, ' or ')}")
    if unverified:
        clauses.append(f"not verified: {_first_few(unverified, 3, ', ')}")
    return clauses


def _first_few(names: Sequence[str], count: int, separator: str) -> str:
    distinct = list(dict.fromkeys(names))
    listed = separator.join(distinct[:count])
    return f"{listed} and {len(distinct) - count} more" if len(distinct) > count else listed
