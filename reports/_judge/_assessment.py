"""The verdict on a whole report."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

from reports._judge._degrees import factor_per_degree
from reports._judge._judgement import Judgement, Verdict, worst
from reports._judge._series import judge
from reports._records import Report

FORMAT_VERSION = 1
_OF_A_CHECK = ("name", "group", "verdict", "reason", "explanation", "advice")


@dataclass(frozen=True)
class Assessment:
    """A report with a judgement for each of its series, in the same order."""

    report: Report
    judgements: tuple[Judgement, ...]

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict on any series or check; None if nothing was expected."""
        on_series = [judgement.verdict for judgement in self.judgements]
        on_checks = [check.verdict for check in self.report._all_checks]
        return worst(on_series + on_checks)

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
        contents: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "title": report.title,
            "verdict": self.verdict,
            "series": [_series_json(judgement) for judgement in self.judgements],
            "checks": [{key: getattr(check, key) for key in _OF_A_CHECK} for check in report.checks],
            "residuals": [asdict(residual) | {"passed": residual.passed} for residual in report.residuals],
        }
        for key in ("limits", "balances", "terms", "diagnosis", "causes", "unexercised"):
            contents[key] = [asdict(record) for record in getattr(report, key)]
        contents |= {"caveat": report.caveat, "notes": report.notes, "provenance": report.provenance}
        return plain(contents)


def assess(report: Report) -> Assessment:
    """Return the judgement on every series of a report, with the verdict on the whole.

    - `report`: the series and the checks that are judged together.

    >>> from reports import Check, Expectation, Report, Series
    >>> series = Series("u", (0.4, 0.2, 0.1), (1.6e-2, 4e-3, 1e-3), Expectation(stated=2))
    >>> assess(Report("heat", (series,))).verdict
    'pass'
    >>> assess(Report("heat", (series,), checks=(Check("solves", False, "one diverged"),))).verdict
    'fail'
    """
    return Assessment(report, tuple(judge(series) for series in report.series))


def _series_json(judgement: Judgement) -> dict[str, Any]:
    series = judgement.series
    entry = {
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
        factor = None if judgement.rate is None else factor_per_degree(judgement.rate)
        entry |= {"degrees": series.degrees, "factor": factor}
    # Labels are keys of their own too, unless they would replace one of the above.
    return entry | {key: value for key, value in series.labels.items() if key not in entry}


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
