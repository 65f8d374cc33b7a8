"""The report on a terminal."""

from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from reports._judge._assessment import Assessment
from reports._judge._judgement import Judgement
from reports._write import _layout
from reports._write._layout import MANY_GROUPS, Grid, Group, Remark, number, printable, short_name
from reports._write._sweeps import response_grid, responses

_STYLES = {"pass": "green", "fail": "bold red", "inconclusive": "bold yellow"}
_SHORT = {"fitted rate": "fitted", "proved": "prov", "observed": "obs", "expected": "exp"}


def print_report(assessment: Assessment, console: Console | None = None, *, brief: bool = False) -> None:
    """Print the rate tables, then the verdict and what fell short. The default console is standard output.

    With `brief`, the groups that pass get no tables, and a report that passes takes a few lines.
    """
    console = console or Console()
    report = assessment.report
    groups = _layout.groups(assessment)
    if brief and assessment.verdict == "pass":
        _print_pass(console, assessment, groups)
        return
    # The groups of one setting in space and time are read together.
    many = len(groups) > (1 + 2 * bool(report.grids) if brief else MANY_GROUPS)
    alone = sum(bool(group.judgements) for group in groups) == 1 or (report.grids and not many)
    _say(console, Text(printable(report.title), "bold"))
    for remark in _layout.shortfalls(assessment)[: sum(not each.passed for each in report.residuals)]:
        _print_remark(console, remark)
    for group in groups:
        if not (many and group.verdict == "pass"):
            _print_group(console, group, report.size_label if alone else None)
    for response in responses(groups):
        _print_heading(console, response.caption)
        _print_grid(console, response_grid(response), together=1)
    if many:
        console.print()
        _print_grid(console, _layout.overview_grid(groups))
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
        found = f"rates {', '.join(rates[:5])}{', ...' * (len(rates) > 5)}" if rates else "every check passes"
        _say(console, Text(printable(f"  {group.title}: {found}")))
    if len(groups) > MANY_GROUPS:
        _say(console, Text(f"  and {len(groups) - MANY_GROUPS} more"))
    _print_flag_counts(console, groups, advised=True)
    _print_verdict(console, assessment)
    unverified = {part.name: part.reason for part in assessment.report.unexercised if not part.hint}
    for name, reason in list(unverified.items())[:3]:
        _print_remark(console, Remark("not verified", name, reason))
    for remark in _layout.hints(assessment.report):
        _print_remark(console, remark)


def _rate(judgement: Judgement) -> str:
    is_exponential = judgement.behaviour == "exponential" and not judgement.series.degrees
    return "exponential" if is_exponential else number(judgement.rate, ".2f")


def _print_group(console: Console, group: Group, size_label: str | None) -> None:
    _print_heading(console, group.name)
    if size_label is not None and 0 < len(group.judgements) <= 6:
        _print_grid(console, _layout.error_grid(group.judgements, size_label), together=2)
        console.print()
    if group.judgements:
        _print_grid(console, _fitting_rate_grid(group, console.width))
    for caption, grid in group.tables:
        _print_heading(console, caption)
        _print_grid(console, grid, together=1)
    # A check that is not passed is printed after the verdict.
    for remark in (each for each in group.remarks if each.kind not in ("fail", "inconclusive")):
        _print_remark(console, remark)


def _print_flag_counts(console: Console, groups: list[Group], *, advised: bool = False) -> None:
    """Print the flags and concessions of the groups that got no table of their own."""
    flagged: dict[tuple[str, str], list[Remark]] = {}
    for group in groups:
        for remark in _layout.asides(group.judgements) if group.verdict == "pass" else ():
            if remark.advice or not advised:
                flagged.setdefault((remark.kind, remark.subject), []).append(remark)
    for (kind, name), remarks in flagged.items():
        _print_remark(console, Remark(kind, name, f"in {len(remarks)} of {len(groups)} groups"))
    passed = (each for group in groups if group.verdict == "pass" for each in group.judgements)
    for remark in _layout.concessions(passed):
        _print_remark(console, remark)


def _print_verdict(console: Console, assessment: Assessment) -> None:
    """Print the advice, the verdict and what fell short. Advice that follows from a cause comes after it."""
    shortfalls = _layout.shortfalls(assessment)
    for advice in dict.fromkeys(each.advice for each in shortfalls if each.advice and each.kind != "cause"):
        _print_remark(console, Remark("advice", "", advice))
    _say(console, Text(_layout.headline(assessment), _STYLES.get(assessment.verdict or "", "bold")))
    for remark in shortfalls:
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


def _fitting_rate_grid(group: Group, width: int) -> Grid:
    """The fullest rate table that fits. A remark below it gives any behaviour that matters."""
    full = _layout.rate_grid(group.judgements)
    finest = _layout.rate_grid(group.judgements, pairs=3)
    pairs = "pairwise" if finest == full else "finest pairs"
    choices = [
        full,
        full.without("behaviour"),
        _tightened(full, "pairwise").without("behaviour"),
        _tightened(finest, pairs).without("behaviour"),
    ]
    return next((grid for grid in choices if sum(_widths(grid)) <= width + 2), choices[-1])


def _tightened(grid: Grid, pairs: str) -> Grid:
    headings = _SHORT | {"pairwise rates": pairs}
    return Grid(
        tuple(headings.get(name, name) for name in grid.header),
        tuple((name, *(cell.replace(" ± ", "±") for cell in cells)) for name, *cells in grid.rows),
    )


def _widths(grid: Grid) -> list[int]:
    """The width of each column, with the gap after it."""
    return [
        2 + max(cell_len(printable(cell)) for cell in column)
        for column in zip(grid.header, *grid.rows, strict=True)
    ]


def _print_grid(console: Console, grid: Grid, *, together: int = 0) -> None:
    """Print aligned columns. A wide table continues below, `together` columns at a time."""
    widths = _widths(grid)
    for index, columns in enumerate(_bands(widths, console.width + 2, together)):
        if index:
            console.print()
        for row in (grid.header, *grid.rows):
            line = Text(style="dim" if row is grid.header else "")
            for k in columns:
                cell = printable(row[k])
                line.append(cell, _STYLES.get(cell, "") if grid.header[k] == "verdict" else "")
                line.append(" " * (widths[k] - cell_len(cell)))
            _say(console, line)


def _bands(widths: list[int], room: int, together: int) -> Iterator[list[int]]:
    band = [0]
    for start in range(1, len(widths), together or len(widths)):
        block = list(range(start, min(start + (together or len(widths)), len(widths))))
        if len(band) > 1 and sum(widths[k] for k in band + block) > room:
            yield band
            band = [0]
        band += block
    yield band
