"""The sentences that go with a verdict: what fell short, what was conceded, and what else to know."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from reports._judge._assessment import Assessment
from reports._judge._judgement import Flag, Judgement
from reports._records import Concession, Report
from reports._write._text import number, short_name


@dataclass(frozen=True)
class Remark:
    """A sentence about one series or check."""

    kind: str
    subject: str
    text: str
    advice: str = ""

    @property
    def sentence(self) -> str:
        about = f"{self.subject}: " if self.subject else ""
        return f"{about}{self.text}. {self.advice}" if self.advice else about + self.text


def shortfalls(assessment: Assessment) -> list[Remark]:
    """Everything that keeps the report from passing: the checks, the series, and then the causes."""
    report = assessment.report
    remarks = _unpassed_checks(report)
    for verdict in ("fail", "inconclusive"):
        for judgement in assessment.judgements:
            if judgement.verdict == verdict:
                subject = _subject(short_name(judgement.series), judgement.series.group)
                remarks.append(Remark(verdict, subject, judgement.reason, judgement.advice))
    several_groups = len({cause.group for cause in report.causes}) > 1
    for cause in report.causes:
        if cause.reason:
            remarks.append(Remark("cause", cause.group if several_groups else "", cause.reason))
    return remarks


def _unpassed_checks(report: Report) -> list[Remark]:
    """Failures come first. Each check is followed by its explanation, and its advice comes last."""
    limits_and_balances = report._limit_and_balance_checks
    unpassed = [check for check in report._all_checks if not check.passed]
    remarks = []
    for check in sorted(unpassed, key=lambda check: check.inconclusive):
        names_itself = check in limits_and_balances and not check.inconclusive
        subject = check.group if names_itself else _subject(check.name, check.group)
        remarks.append(Remark(check.verdict, subject, check.reason))
        remarks += [Remark("cause", "", sentence) for sentence in check.explanation]
        remarks[-1] = replace(remarks[-1], advice=check.advice)
    return remarks


def _subject(name: str, group: str) -> str:
    return f"{name} ({group})" if group and group not in name else name


def asides(judgements: Iterable[Judgement]) -> list[Remark]:
    """Flags, the factor per degree, and the reason wherever an ungated series shows no order."""
    remarks = []
    for judgement in judgements:
        name = short_name(judgement.series)
        ungated_without_order = judgement.verdict is None and judgement.uncertainty is None
        has_factor = judgement.series.degrees and judgement.verdict in ("pass", None)
        if judgement.flags:
            text = _transient(judgement) if Flag.TRANSIENT in judgement.flags else judgement.reason
            remarks.append(Remark(", ".join(judgement.flags), name, text, judgement.advice))
        elif ungated_without_order or has_factor:
            remarks.append(Remark(judgement.behaviour, name, judgement.reason, judgement.advice))
    return remarks


def _transient(judgement: Judgement) -> str:
    expectation = judgement.series.expectation
    if expectation.published is None:
        claim = f"a term of higher order, up to {expectation.transient:g}, still shows"
    else:
        claim = f"the paper's order {expectation.published:g} is known to be pre-asymptotic"
    rates = ", ".join(number(rate, ".2f") for rate in judgement.pairwise)
    return f"{claim} (rates here: {rates}); the gate holds order {expectation.order:g}"


def concessions(judgements: Iterable[Judgement]) -> list[Remark]:
    """A remark for each concession on which a pass relies, with the quantities that do."""
    relying: dict[Concession, list[str]] = {}
    for judgement in judgements:
        for concession in judgement.concessions:
            relying.setdefault(concession, []).append(short_name(judgement.series))
    return [
        Remark(f"conceded {concession.kind}", ", ".join(dict.fromkeys(names)), concession.reason)
        for concession, names in relying.items()
    ]


def hints(report: Report) -> list[Remark]:
    """One remark on the features that a passing study lacks. Each reason ends with what to do about it."""
    lacking = {}
    for feature in report.unexercised:
        if feature.hint:
            remedy = feature.reason.split(". ")[-1]
            lacking[feature.name] = f"{feature.name} ({remedy[:1].lower()}{remedy[1:]})"
    return [Remark("not exercised", "", "; ".join(lacking.values()))] if lacking else []
