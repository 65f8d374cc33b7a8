"""`sosm rates`"""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from verification.cli import _table_options as options
from verification.cli._status import Status, stop


def rates(
    source: options.Source,
    expect: Annotated[
        list[str] | None,
        Option(
            metavar="[COLUMN=]ORDER", help="The order to gate on, for all columns or one. May be repeated."
        ),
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
    groups: options.Groups = None,
    which: options.Which = None,
    form: options.Format = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Find the convergence rates in any solver's table of errors, and judge them."""
    import reports

    order, named = _expected(expect or [])
    table = options.read(
        source,
        size=size,
        size_kind=size_kind,
        dim=dim,
        ratio=ratio,
        columns=columns or (),
        groups=groups or (),
        table=which,
        format=form,
        decimal=decimal,
        encoding=encoding,
    )
    try:
        series = table.expecting(order, named=named)
    except reports.TableError as error:
        stop(Status.BAD_INPUT, error)
    report = reports.Report("Convergence rates", series, notes=table.notes, size_label=table.size_label)
    assessment = reports.assess(report)
    if as_json:
        print(json.dumps(assessment.to_json(), indent=2))
    else:
        # The notes are on standard error already.
        reports.print_report(replace(assessment, report=replace(report, notes=())))
    if out is not None:
        try:
            reports.write_report(assessment, out)
        except OSError as error:
            stop(Status.BAD_INPUT, f"cannot write to {out}: {error.strerror}")
    if not assessment.passed:
        raise SystemExit(Status.GATE_FAILED)


def _expected(texts: list[str]) -> tuple[float | None, dict[str, float]]:
    """The order for every column, and those for named ones."""
    orders: dict[str | None, float] = {}
    for text in texts:
        name, equals, number = text.rpartition("=")
        top, slash, bottom = number.partition("/")
        try:
            order = float(top) / (float(bottom) if slash else 1)
        except (ValueError, ZeroDivisionError):
            order = math.nan
        if not 0 < order < math.inf:
            stop(
                Status.BAD_INPUT,
                f"--expect {text!r}: give a positive order, as in --expect 2 or --expect L2=2",
            )
        if orders.setdefault(name.strip() if equals else None, order) != order:
            stop(
                Status.BAD_INPUT, f"--expect {text!r} contradicts an earlier --expect; name each column once"
            )
    return orders.get(None), {name: order for name, order in orders.items() if name is not None}
