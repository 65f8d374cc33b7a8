"""The verdict on a whole report."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

from reports._judge._judgement import Judgement, Verdict, worst
from reports._judge._series import judge
from reports._records import Report

FORMAT_VERSION = 1
_AS_THEY_ARE = ("limits", "balances", "terms", "diagnosis", "causes", "unexercised")


@dataclass(frozen=True)
class Assessment:
    """A report with a judgement for each of its series, in the same order."""

    report: Report
    judgements: tuple[Judgement, ...]

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict on any series or check; None if nothing was expected."""
        on_checks = [check.verdict for check in self.report._gates]
        return worst([*(judgement.verdict for judgement in self.judgements), *on_checks])

    @property
    def gated(self) -> bool:
        """Whether anything at all was expected."""
        return self.verdict is not None

    @property
    def passed(self) -> bool:
        """Whether nothing fell short, which holds too if nothing is gated. Prefer `verdict == "pass"`."""
        return self.verdict in ("pass", None)

    def to_json(self) -> dict[str, Any]:
        """The contents of `rates.json`: plain values only, and None for a number that is not finite."""
        report = self.report
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "title": report.title,
                "verdict": self.verdict,
                "series": [_series(judgement) for judgement in self.judgements],
                "checks": [
                    {"name": c.name, "group": c.group, "verdict": c.verdict, "reason": c.reason}
                    for c in report.checks
                ],
                "residuals": [asdict(each) | {"passed": each.passed} for each in report.residuals],
                **{key: list(map(asdict, getattr(report, key))) for key in _AS_THEY_ARE},
                "caveat": report.caveat,
                "notes": report.notes,
                "provenance": report.provenance,
            }
        )


def assess(report: Report) -> Assessment:
    """Judge every series of `report`."""
    return Assessment(report, tuple(judge(series) for series in report.series))


def _series(judgement: Judgement) -> dict[str, Any]:
    series = judgement.series
    fixed = {
        "name": series.name,
        "quantity": series.quantity,
        "group": series.group,
        "labels": series.labels,
        "h": series.h,
        "errors": series.errors,
        "pairwise": judgement.pairwise,
        "rate": judgement.rate,
        "uncertainty": judgement.uncertainty,
        "asymptotic_range": judgement.asymptotic_range,
        "behaviour": judgement.behaviour,
        "expected": asdict(series.expectation),
        "verdict": judgement.verdict,
        "reason": judgement.reason,
        "advice": judgement.advice,
        "flags": judgement.flags,
        "concessions": [asdict(concession) for concession in judgement.concessions],
        "findings": [asdict(finding) for finding in judgement.findings],
    }
    if series.degrees is not None:
        factor = None if judgement.rate is None else math.exp(min(judgement.rate, 700))
        fixed |= {"degrees": series.degrees, "factor": factor}
    return fixed | {key: value for key, value in series.labels.items() if key not in fixed}


def plain(value: Any) -> Any:
    """The value in JSON's types."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return str(value)
