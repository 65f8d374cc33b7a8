"""Sort the contents of a report into groups, each of which gets a section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reports._judge._assessment import Assessment
from reports._judge._judgement import Judgement, Verdict, worst
from reports._records import Check, ErrorGrid, Label, Residual
from reports._terms import Coverage
from reports._write._remarks import Remark, asides, concessions
from reports._write._tables import TextTable, solves_table
from reports._write._text import BLANK, percent, short_name

MANY_GROUPS = 6
"""With more groups than this, those that pass get one line each."""


@dataclass(frozen=True)
class Group:
    """The series and checks that come from the same solves."""

    name: str
    judgements: tuple[Judgement, ...]
    checks: tuple[Check, ...]
    residuals: tuple[Residual, ...]
    """These are among the checks too."""
    terms: tuple[Coverage, ...]
    grids: tuple[ErrorGrid, ...]

    @property
    def title(self) -> str:
        return self.name or "general"

    @property
    def labels(self) -> Mapping[str, Label]:
        return self.judgements[0].series.labels if self.judgements else {}

    @property
    def verdict(self) -> Verdict | None:
        on_series = [judgement.verdict for judgement in self.judgements]
        on_checks = [check.verdict for check in self.checks]
        return worst(on_series + on_checks)

    @property
    def tables(self) -> list[tuple[str, TextTable]]:
        """The tables beside those of the rates, each with its caption."""
        tables = [(f"The error in {grid.quantity} on every solve", solves_table(grid)) for grid in self.grids]
        if self.terms:
            rows = tuple((term.label, percent(term.sensitivity)) for term in self.terms)
            table = TextTable(("term", "mistake"), rows)
            tables.append(("The least mistake in each term that would fail", table))
        return tables

    @property
    def remarks(self) -> list[Remark]:
        """The checks, then the asides on the series. Residuals that pass share one line."""
        small = {}
        for residual in self.residuals:
            if residual.passed:
                small[residual._check] = f"{residual.equation} {residual.value:.0e}"
        remarks = [
            Remark(check.verdict, check.name, check.reason) for check in self.checks if check not in small
        ]
        if small:
            remarks.append(Remark("pass", "residuals", ", ".join(small.values())))
        return remarks + asides(self.judgements) + concessions(self.judgements)


def groups_of(assessment: Assessment) -> list[Group]:
    """The groups, in the order of their first series."""
    report = assessment.report
    judgements = assessment.judgements
    checks = report._all_checks
    names = [judgement.series.group for judgement in judgements]
    for records in (checks, report.terms, report.grids, report.maps):
        names += [record.group for record in records]

    def group(name: str) -> Group:
        return Group(
            name,
            tuple(judgement for judgement in judgements if judgement.series.group == name),
            tuple(check for check in checks if check.group == name),
            tuple(residual for residual in report.residuals if residual.group == name),
            tuple(term for term in report.terms if term.group == name),
            tuple(grid for grid in report.grids if grid.group == name),
        )

    return [group(name) for name in dict.fromkeys(names)]


def concessions_of_passes(groups: Sequence[Group]) -> list[Remark]:
    """The concessions of all groups that pass, for a report that gives those groups no section."""
    judgements: list[Judgement] = []
    for group in groups:
        if group.verdict == "pass":
            judgements += group.judgements
    return concessions(judgements)


def overview_table(groups: Sequence[Group]) -> TextTable:
    """A row per group: its verdict, and what fell short in it."""
    rows = []
    for group in groups:
        unpassed = [judgement for judgement in group.judgements if judgement.verdict not in ("pass", None)]
        names = [short_name(judgement.series) for judgement in unpassed]
        names += [check.name for check in group.checks if not check.passed]
        rows.append((group.title, group.verdict or BLANK, ", ".join(names)))
    return TextTable(("group", "verdict", "fell short"), tuple(rows))
