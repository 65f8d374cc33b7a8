"""The report on a terminal."""

from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from reports._judge._assessment import Assessment
from reports._judge._judgement import Judgement
from reports._write._groups import MANY_GROUPS, Group, concessions_of_passes, groups_of, overview_table
from reports._write._headline import headline
from reports._write._remarks import Remark, asides, hints, shortfalls
from reports._write._tables import TextTable, error_table, rate_table
from reports._write._text import number, printable, short_name
from reports._write._variations import response_table, responses

_STYLES = {"pass": "green", "fail": "bold red", "inconclusive": "bold yellow"}
_SHORT = {"fitted rate": "fitted", "proved": "prov", "observed": "obs", "expected": "exp"}
_GAP = 2
"""The spaces between two columns."""


def print_report(assessment: Assessment, console: Console | None = None, *, brief: bool = False) -> None:
    """Print the rate tables, then the verdict and what fell short. It returns nothing.

    - `assessment`: what `assess` returned.
    - `console`: a Rich console, whose width the tables fit. The default is standard output.
    - `brief`: whether to leave out the tables of groups that pass. A report that passes takes a few lines.

    >>> from reports import Expectation, Report, Series, assess
    >>> series = Series("u", (0.4, 0.2, 0.1), (1.6e-2, 4e-3, 1e-3), Expectation(stated=2))
    >>> print_report(assess(Report("heat", (series,))), Console(color_system=None), brief=True)
    heat
      general: rates u 2.00
    PASS: 1 series as expected.
    """
    console = console or Console()
    report = assessment.report
    groups = groups_of(assessment)
    if brief and assessment.verdict == "pass":
        _print_pass(console, assessment, groups)
        return
    # One setting in space and time has three groups, which are read together.
    groups_per_setting = 3 if report.grids else 1
    many = len(groups) > (groups_per_setting if brief else MANY_GROUPS)
    with_series = [group for group in groups if group.judgements]
    shows_errors = len(with_series) == 1 or (report.grids and not many)

    _say(console, Text(printable(report.title), "bold"))
    # Failed residuals lead the shortfalls. They say most, so they come before the tables too.
    failed_residuals = [residual for residual in report.residuals if not residual.passed]
    for remark in shortfalls(assessment)[: len(failed_residuals)]:
        _print_remark(console, remark)
    for group in groups:
        if not (many and group.verdict == "pass"):
            _print_group(console, group, report.size_label if shows_errors else None)
    for response in responses(groups):
        _print_heading(console, response.caption)
        _print_table(console, response_table(response), together=1)
    if many:
        console.print()
        _print_table(console, overview_table(groups))
        _print_flag_counts(console, groups)
    for note in report.notes:
        console.print()
        _say(console, Text(printable(note)))
    console.print()
    _print_verdict(console, assessment)


def _print_pass(console: Console, assessment: Assessment, groups: list[Group]) -> None:
    """The main rates of each group, and only the flags that call for action."""
    _say(console, Text(printable(assessment.report.title), "bold"))
    # The limit of a study in space and time has a group of its own, of which the verdict line says enough.
    groups = [group for group in groups if group.judgements or not group.grids]
    for group in groups[:MANY_GROUPS]:
        shown = [judgement for judgement in group.judgements if judgement.verdict]
        if assessment.report.balances and not shown:
            shown = [judgement for judgement in group.judgements if judgement.rate is not None]
        rates = [f"{short_name(judgement.series)} {_rate(judgement)}" for judgement in shown]
        if len(rates) > 5:
            rates = [*rates[:5], "..."]
        found = f"rates {', '.join(rates)}" if rates else "every check passes"
        _say(console, Text(printable(f"  {group.title}: {found}")))
    if len(groups) > MANY_GROUPS:
        _say(console, Text(f"  and {len(groups) - MANY_GROUPS} more"))
    _print_flag_counts(console, groups, only_with_advice=True)
    _print_verdict(console, assessment)
    unverified = {part.name: part.reason for part in assessment.report.unexercised if not part.hint}
    for name, reason in list(unverified.items())[:3]:
        _print_remark(console, Remark("not verified", name, reason))
    for remark in hints(assessment.report):
        _print_remark(console, remark)


def _rate(judgement: Judgement) -> str:
    is_exponential = judgement.behaviour == "exponential" and not judgement.series.degrees
    return "exponential" if is_exponential else number(judgement.rate, ".2f")


def _print_group(console: Console, group: Group, size_label: str | None) -> None:
    """With a `size_label`, the errors are printed as well as the rates."""
    _print_heading(console, group.name)
    if size_label is not None and 0 < len(group.judgements) <= 6:
        _print_table(console, error_table(group.judgements, size_label), together=2)
        console.print()
    if group.judgements:
        _print_table(console, _fitting_rate_table(group, console.width))
    for caption, table in group.tables:
        _print_heading(console, caption)
        _print_table(console, table, together=1)
    # A check that is not passed is printed after the verdict.
    for remark in group.remarks:
        if remark.kind not in ("fail", "inconclusive"):
            _print_remark(console, remark)


def _print_flag_counts(console: Console, groups: list[Group], *, only_with_advice: bool = False) -> None:
    """Print the flags and concessions of the groups that got no table of their own."""
    flagged: dict[tuple[str, str], list[Remark]] = {}
    for group in groups:
        if group.verdict != "pass":
            continue
        for remark in asides(group.judgements):
            if remark.advice or not only_with_advice:
                flagged.setdefault((remark.kind, remark.subject), []).append(remark)
    for (kind, name), remarks in flagged.items():
        _print_remark(console, Remark(kind, name, f"in {len(remarks)} of {len(groups)} groups"))
    for remark in concessions_of_passes(groups):
        _print_remark(console, remark)


def _print_verdict(console: Console, assessment: Assessment) -> None:
    """Print the advice, the verdict and what fell short. Advice that follows from a cause comes after it."""
    remarks = shortfalls(assessment)
    advised = [remark for remark in remarks if remark.advice and remark.kind != "cause"]
    for advice in dict.fromkeys(remark.advice for remark in advised):
        _print_remark(console, Remark("advice", "", advice))
    _say(console, Text(headline(assessment), _STYLES.get(assessment.verdict or "", "bold")))
    for remark in remarks:
        _print_remark(console, Remark(remark.kind, remark.subject, remark.text))
        if remark.kind == "cause" and remark.advice:
            _print_remark(console, Remark("advice", "", remark.advice))


def _print_heading(console: Console, heading: str) -> None:
    console.print()
    if heading:
        _say(console, Text(printable(heading), "bold"))


def _print_remark(console: Console, remark: Remark) -> None:
    text = Text.assemble((f"[{remark.kind}] ", _STYLES.get(remark.kind, "cyan")), printable(remark.sentence))
    _say(console, text)


def _say(console: Console, text: Text) -> None:
    """Print one line, which only the terminal wraps, so that it can be searched for in a log."""
    encoding = console.encoding
    if "±".encode(encoding, "replace") == b"?":
        text.plain = text.plain.replace("±", "~")
    text.plain = text.plain.encode(encoding, "replace").decode(encoding)
    text.rstrip()
    console.print(text, soft_wrap=True)


def _fitting_rate_table(group: Group, width: int) -> TextTable:
    """The fullest rate table that fits. A remark below it gives any behaviour that matters."""
    full = rate_table(group.judgements)
    finest = rate_table(group.judgements, pairs=3)
    pairs = "pairwise" if finest == full else "finest pairs"
    choices = [
        full,
        full.without("behaviour"),
        _tightened(full, "pairwise").without("behaviour"),
        _tightened(finest, pairs).without("behaviour"),
    ]
    return next((table for table in choices if sum(_widths(table)) <= width + _GAP), choices[-1])


def _tightened(table: TextTable, pairs: str) -> TextTable:
    headings = _SHORT | {"pairwise rates": pairs}
    rows = []
    for name, *cells in table.rows:
        rows.append((name, *(cell.replace(" ± ", "±") for cell in cells)))
    return TextTable(tuple(headings.get(name, name) for name in table.header), tuple(rows))


def _widths(table: TextTable) -> list[int]:
    """The width of each column, with the gap after it."""
    widths = []
    for column in zip(table.header, *table.rows, strict=True):
        widths.append(_GAP + max(cell_len(printable(cell)) for cell in column))
    return widths


def _print_table(console: Console, table: TextTable, *, together: int = 0) -> None:
    """Print aligned columns. A wide table continues below, `together` columns at a time."""
    widths = _widths(table)
    for index, columns in enumerate(_bands(widths, console.width + _GAP, together)):
        if index:
            console.print()
        for row in (table.header, *table.rows):
            line = Text(style="dim" if row is table.header else "")
            for k in columns:
                cell = printable(row[k])
                line.append(cell, _STYLES.get(cell, "") if table.header[k] == "verdict" else "")
                line.append(" " * (widths[k] - cell_len(cell)))
            _say(console, line)


def _bands(widths: list[int], room: int, together: int) -> Iterator[list[int]]:
    """The columns of each part of a table that fits in `room`. Every part repeats the first column."""
    count = len(widths)
    together = together or count
    band = [0]
    for start in range(1, count, together):
        block = list(range(start, min(start + together, count)))
        if len(band) > 1 and sum(widths[k] for k in band + block) > room:
            yield band
            band = [0]
        band += block
    yield band
