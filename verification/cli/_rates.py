"""`sosm rates`"""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from verification.cli import _table_options as options
from verification.cli._status import Status, stop


def rates(
    context: Context,
    source: options.Source,
    expect: Annotated[
        list[str] | None,
        Option(
            metavar="[COLUMN=]ORDER",
            help="The order to gate on, for all columns or one: 2, 3/2 or k+1. Where the degree is refined, "
            "a factor per degree such as 10x, or exponential. May be repeated.",
        ),
    ] = None,
    floor: Annotated[
        float, Option(metavar="E", help="The error below which round-off or a tolerance decides.")
    ] = 0.0,
    transient: Annotated[
        float | None,
        Option(metavar="ORDER", help="A higher order that is known to show before the expected one does."),
    ] = None,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write figures, tables and a report here.")
    ] = None,
    size: options.Size = None,
    size_kind: options.SizeKind = None,
    dim: options.Dim = None,
    ratio: options.Ratio = 2.0,
    columns: options.Columns = None,
    skip: options.Skip = None,
    groups: options.Groups = None,
    which: options.Which = None,
    form: options.Format = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    lines: options.Lines = None,
    rows: options.Rows = None,
    patterns: options.Patterns = None,
    log_base: options.LogBase = None,
) -> None:
    """Find the convergence rates in any solver's table of errors, and judge them."""
    import reports

    if out is not None and (out / "rates.json").is_file():
        # A table that is refused must not leave the last one's pass behind.
        reports.withdraw_report(out)
    orders = options.expected_orders(expect or [])
    if not 0 <= floor < math.inf:
        stop(Status.BAD_INPUT, f"--floor is {floor}; it must be zero or positive")
    if transient is not None and not 0 < transient < math.inf:
        stop(Status.BAD_INPUT, f"--transient is {transient}; it must be a positive order")
    table = options.read(context, errors=True)
    series = []
    for column in options.expecting(table, orders):
        expectation = replace(column.expectation, transient=transient)
        series.append(replace(column, floor=max(column.floor, floor), expectation=expectation))
    # The title keeps the test cases of two tables apart in a CI job.
    title = "Convergence rates" + ("" if source == "-" else f" in {source}")
    report = reports.Report(
        title, tuple(series), notes=table.notes, size_label=table.size_label, caveat=table.caveat
    )
    assessment = reports.assess(report)
    if as_json:
        print(json.dumps(assessment.to_json(), indent=2))
    else:
        # The notes are on standard error already.
        reports.print_report(replace(assessment, report=replace(report, notes=())))
    if out is not None:
        with options.writing_to(out):
            reports.write_report(assessment, out)
    if assessment.gated:
        raise SystemExit(Status.of(assessment.verdict))
