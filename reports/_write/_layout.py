"""What every kind of output shows, as plain text. Each writer adds only its own markup and escaping."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from reports._judge._assessment import Assessment
from reports._judge._judgement import Flag, Judgement, Verdict, worst
from reports._records import Check, Concession, ErrorGrid, Label, Report, Residual, Series
from reports._terms import Coverage

BLANK = "-"
MANY_GROUPS = 6
"""With more groups than this, those that pass get one line each."""
_UNSETTLED = 1
"""With this uncertainty, a fitted rate could belong to any order, and is not shown."""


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


@dataclass(frozen=True)
class Group:
    """The series and checks that come from the same solves."""

    name: str
    judgements: tuple[Judgement, ...]
    checks: tuple[Check, ...]
    residuals: tuple[Residual, ...] = ()
    """These are among the checks too."""
    terms: tuple[Coverage, ...] = ()
    grids: tuple[ErrorGrid, ...] = ()

    @property
    def tables(self) -> list[tuple[str, "Grid"]]:
        """The tables beside those of the rates, each with its caption."""
        tables = [(f"The error in {each.quantity} on every solve", _solves_grid(each)) for each in self.grids]
        rows = tuple((each.label, percent(each.sensitivity)) for each in self.terms)
        caption = "The least mistake in each term that would fail"
        return tables + [(caption, Grid(("term", "mistake"), rows))] * bool(rows)

    @property
    def title(self) -> str:
        return self.name or "general"

    @property
    def remarks(self) -> list[Remark]:
        """The checks, then the asides on the series. Residuals that pass share one line."""
        quiet = {each._check: f"{each.equation} {each.value:.0e}" for each in self.residuals if each.passed}
        checks = [Remark(c.verdict, c.name, c.reason) for c in self.checks if c not in quiet]
        if quiet:
            checks.append(Remark("pass", "residuals", ", ".join(quiet.values())))
        return checks + asides(self.judgements) + concessions(self.judgements)

    @property
    def labels(self) -> Mapping[str, Label]:
        return self.judgements[0].series.labels if self.judgements else {}

    @property
    def verdict(self) -> Verdict | None:
        on_checks = [check.verdict for check in self.checks]
        return worst([*(judgement.verdict for judgement in self.judgements), *on_checks])


@dataclass(frozen=True)
class Grid:
    """A table of text, whose first column names the rows."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    def without(self, heading: str) -> "Grid":
        kept = [k for k, name in enumerate(self.header) if name != heading]
        header, *rows = (tuple(row[k] for k in kept) for row in (self.header, *self.rows))
        return Grid(header, tuple(rows))


def groups(assessment: Assessment) -> list[Group]:
    """The groups, in the order of their first series."""
    judgements, checks = assessment.judgements, assessment.report._gates
    report = assessment.report
    others = (each.group for records in (checks, report.terms, report.grids, report.maps) for each in records)
    names = dict.fromkeys([*(each.series.group for each in judgements), *others])
    return [
        Group(
            name,
            tuple(each for each in judgements if each.series.group == name),
            tuple(check for check in checks if check.group == name),
            tuple(each for each in report.residuals if each.group == name),
            tuple(each for each in report.terms if each.group == name),
            tuple(each for each in report.grids if each.group == name),
        )
        for name in names
    ]


def printable(text: str) -> str:
    """`text` on one line, without the control characters that terminals obey and XML forbids."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+", " ", text)


def number(value: float | None, spec: str) -> str:
    return BLANK if value is None or math.isnan(value) else format(value, "z" + spec)


def percent(share: float | None) -> str:
    return "not seen" if share is None else f"{float(f'{100 * share:.2g}'):g}%"


def short_name(series: Series) -> str:
    """The name of a series within its group."""
    return series.quantity or series.name


def subject(name: str, group: str) -> str:
    return f"{name} ({group})" if group and group not in name else name


def fitted(judgement: Judgement) -> str:
    """The rate and its uncertainty, which is rounded up."""
    if judgement.uncertainty is None:
        return number(judgement.rate, ".2f")
    if judgement.uncertainty >= _UNSETTLED:
        return "unsettled"
    hundredths = max(1, math.ceil(100 * judgement.uncertainty))
    return f"{number(judgement.rate, '.2f')} ± {hundredths / 100:.2f}"


def rate_grid(judgements: Sequence[Judgement], *, pairs: int | None = None) -> Grid:
    """A row per series: its last `pairs` pairwise rates, the fit, the expectations and the verdict."""
    columns = {
        "quantity": [short_name(each.series) for each in judgements],
        "pairwise rates": [_pairwise(each.pairwise, pairs) for each in judgements],
        "fitted rate": [fitted(each) for each in judgements],
    }
    optional = {"proved": "proved", "observed": "observed", "stated": "expected", "published": "paper"}
    for kind, heading in optional.items():
        orders = [getattr(each.series.expectation, kind) for each in judgements]
        if any(order is not None for order in orders):
            specs = (".2f" if each.series.degrees else "g" for each in judgements)
            columns[heading] = list(map(number, orders, specs))
    for row, judgement in enumerate(judgements):
        if judgement.series.expectation.exponential:
            columns.setdefault("expected", [BLANK] * len(judgements))[row] = "exponential"
    columns["behaviour"] = [str(each.behaviour) for each in judgements]
    if any(each.verdict for each in judgements):
        columns["verdict"] = [each.verdict or BLANK for each in judgements]
    return Grid(tuple(columns), tuple(zip(*columns.values(), strict=True)))


def _pairwise(rates: Sequence[float], pairs: int | None) -> str:
    shown = rates[-pairs:] if pairs else rates
    return " ".join(number(rate, ".2f") for rate in shown) or BLANK


def size_name(judgements: Sequence[Judgement], default: str) -> str:
    return next((each.series.size_label for each in judgements if each.series.size_label), default)


def error_grid(judgements: Sequence[Judgement], size_label: str) -> Grid:
    """A row per mesh, and for each series a column of errors and one of rates."""
    size_label = size_name(judgements, size_label)
    columns = []
    for each in judgements:
        # A size that occurs twice keeps both of its rows.
        seen: Counter[str] = Counter()
        cells = {}
        sizes = each.series.degrees or each.series.h
        for h, error, rate in zip(sizes, each.series.errors, (None, *each.pairwise), strict=False):
            seen[repr(h)] += 1
            cells[repr(h), seen[repr(h)]] = (f"{error:.3e}", number(rate, ".2f"))
        columns.append(cells)
    by_degree = all(each.series.degrees for each in judgements)
    rows = dict.fromkeys(key for cells in columns for key in cells)
    keys = sorted(rows, key=lambda key: float(key[0]), reverse=not by_degree)
    return Grid(
        (
            "degree" if by_degree else size_label,
            *(text for each in judgements for text in (short_name(each.series), "rate")),
        ),
        tuple(
            (f"{float(key[0]):.4g}", *(text for cells in columns for text in cells.get(key, (BLANK, BLANK))))
            for key in keys
        ),
    )


def _solves_grid(grid: ErrorGrid) -> Grid:
    rows = zip(grid.h, grid.errors, strict=True)
    return Grid(
        ("h", *(f"dt = {dt:.4g}" for dt in grid.dt)),
        tuple((f"{h:.4g}", *(f"{error:.3e}" for error in errors)) for h, errors in rows),
    )


def shortfalls(assessment: Assessment) -> list[Remark]:
    """Everything that keeps the gate shut, failures first."""
    report = assessment.report
    checks, self_explaining = [], report._self_explaining
    unpassed = [check for check in report._gates if not check.passed]
    for check in sorted(unpassed, key=lambda check: check.inconclusive):
        names_itself = check in self_explaining and not check.inconclusive
        about = check.group if names_itself else subject(check.name, check.group)
        checks.append(Remark(check.verdict, about, check.reason))
        checks += (Remark("cause", "", sentence) for sentence in check.explanation)
        checks[-1] = replace(checks[-1], advice=check.advice)
    series = [
        Remark(verdict, subject(short_name(each.series), each.series.group), each.reason, each.advice)
        for verdict in ("fail", "inconclusive")
        for each in assessment.judgements
        if each.verdict == verdict
    ]
    several = len({cause.group for cause in report.causes}) > 1
    causes = [
        Remark("cause", cause.group if several else "", cause.reason)
        for cause in report.causes
        if cause.reason
    ]
    return checks + series + causes


def asides(judgements: Iterable[Judgement]) -> list[Remark]:
    """Flags, the factor per degree, and the reason wherever an ungated series shows no order."""
    remarks = []
    for each in judgements:
        name = short_name(each.series)
        if Flag.TRANSIENT in each.flags:
            remarks.append(Remark(", ".join(each.flags), name, _transient(each), each.advice))
        elif each.flags:
            remarks.append(Remark(", ".join(each.flags), name, each.reason, each.advice))
        elif (each.verdict is None and each.uncertainty is None) or (
            each.series.degrees and each.verdict in ("pass", None)
        ):
            remarks.append(Remark(each.behaviour, name, each.reason, each.advice))
    return remarks


def concessions(judgements: Iterable[Judgement]) -> list[Remark]:
    """A remark for each concession on which a pass relies, with the quantities that do."""
    names: dict[Concession, dict[str, None]] = {}
    for each in judgements:
        for concession in each.concessions:
            names.setdefault(concession, {})[short_name(each.series)] = None
    return [Remark(f"conceded {each.kind}", ", ".join(own), each.reason) for each, own in names.items()]


def _transient(judgement: Judgement) -> str:
    expectation = judgement.series.expectation
    if expectation.published is None:
        claim = f"a term of higher order, up to {expectation.transient:g}, still shows"
    else:
        claim = f"the paper's order {expectation.published:g} is known to be pre-asymptotic"
    rates = ", ".join(number(rate, ".2f") for rate in judgement.pairwise)
    return f"{claim} (rates here: {rates}); the gate holds order {expectation.order:g}"


def headline(assessment: Assessment) -> str:
    """The verdict on the whole report, in one sentence."""
    if assessment.verdict is None:
        return "NOT GATED: no order was expected, so the rates are only reported."
    series = [each.verdict for each in assessment.judgements if each.verdict]
    checks = [check.verdict for check in assessment.report._gates]
    parts = [_tally(verdicts, noun) for verdicts, noun in ((series, "series"), (checks, "check")) if verdicts]
    if conceded := sum(bool(each.concessions) for each in assessment.judgements):
        parts.append(f"{conceded} series passed with a concession")
    parts += _coverage(assessment.report) if assessment.verdict == "pass" else ()
    if ungated := len(assessment.judgements) - len(series):
        parts.append(f"nothing was expected of {ungated} {'more ' if series else ''}series")
    return f"{assessment.verdict.upper()}: {'; '.join(filter(None, (*parts, assessment.report.caveat)))}."


def hints(report: Report) -> list[Remark]:
    """One remark on the features that a passing study lacks."""
    lacking = {spot.name: spot.reason.rpartition(". ")[2] for spot in report.unexercised if spot.hint}
    text = "; ".join(f"{name} ({step[:1].lower()}{step[1:]})" for name, step in lacking.items())
    return [Remark("not exercised", "", text)] if lacking else []


def _coverage(report: Report) -> list[str]:
    """What a pass says of the terms: the one that it holds least tightly, and what it does not verify."""
    unseen = list(dict.fromkeys(each.label for each in report.terms if each.sensitivity is None))
    others = list(
        dict.fromkeys(each.name for each in report.unexercised if not each.hint and each.name not in unseen)
    )
    seen = [each for each in report.terms if each.sensitivity is not None]
    parts = []
    if seen:
        worst = max(seen, key=lambda each: each.sensitivity or 0)
        which = "any term that it sees" if unseen else "any term"
        which = "what it verifies" if others else which
        parts.append(
            f"it would catch a mistake of {percent(worst.sensitivity)} in {which} (worst: {worst.label})"
        )
    if unseen:
        more = f" and {len(unseen) - 2} more" * (len(unseen) > 2)
        parts.append(f"warning: this study cannot see {' or '.join(unseen[:2])}{more}")
    if others:
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        parts.append(f"not verified: {', '.join(others[:3])}{more}")
    return parts


def _tally(verdicts: Sequence[Verdict], noun: str) -> str:
    total, counts = len(verdicts), Counter(verdicts)
    things = f"{total} {noun}{'s' if total > 1 and not noun.endswith('s') else ''}"
    if counts["pass"] == total:
        return f"{things} as expected"
    words: dict[Verdict, str] = {"fail": "failed", "inconclusive": "inconclusive"}
    return f"of {things}, " + " and ".join(
        f"{counts[key]} {word}" for key, word in words.items() if counts[key]
    )


def overview_grid(all_groups: Sequence[Group]) -> Grid:
    """A row per group: its verdict, and what fell short in it."""
    rows = []
    for group in all_groups:
        short = [short_name(each.series) for each in group.judgements if each.verdict not in ("pass", None)]
        short += [check.name for check in group.checks if not check.passed]
        rows.append((group.title, group.verdict or BLANK, ", ".join(short)))
    return Grid(("group", "verdict", "fell short"), tuple(rows))
