"""`sosm gci`"""

import json
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Option

from verification.cli import _table_options as options
from verification.cli._status import Status, stop

if TYPE_CHECKING:
    from reports import GridConvergence


def gci(
    source: options.Source,
    as_json: options.Json = False,
    safety_factor: Annotated[float, Option(metavar="F", help="The index's factor of safety.")] = 1.25,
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
    """Extrapolate values computed on three or more grids, and give their grid convergence index."""
    import reports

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
        errors=False,
    )
    results = {}
    for series in table.series:
        try:
            results[series.name] = reports.gci(series.h, series.errors, safety_factor=safety_factor)
        except ValueError as error:
            stop(Status.BAD_INPUT, f"{series.name!r}: {error}")
    if as_json:
        listed = [
            {"name": name, **asdict(found), "values": [x if math.isfinite(x) else None for x in found.values]}
            for name, found in results.items()
        ]
        print(json.dumps({"series": listed, "safety_factor": safety_factor, "notes": table.notes}, indent=2))
    else:
        print("\n\n".join(_described(name, found) for name, found in results.items()))
    if any(found.order is None for found in results.values()):
        raise SystemExit(Status.GATE_FAILED)


def _described(name: str, found: "GridConvergence") -> str:
    def shown(value: float | None, spec: str) -> str:
        if value is None:
            return "-"
        return f"{100 * value:.6g}%" if spec == "%" else format(value, spec)

    h3, h2, h1 = found.h[-3:]
    rows = {
        "refinement ratios r21, r32": f"{h2 / h1:.4g}, {h3 / h2:.4g}",
        "finest value": shown(found.values[-1], ".9g"),
        "apparent order": shown(found.order, ".6f"),
        "extrapolated value": shown(found.extrapolated, ".9g"),
        "approximate relative error": shown(found.approximate_error, "%"),
        "extrapolated relative error": shown(found.extrapolated_error, "%"),
        "fine-grid GCI": shown(found.gci_fine, "%"),
        "absolute uncertainty": shown(found.uncertainty, ".3g"),
    }
    if len(found.orders) > 1:
        rows["orders, coarse to fine"] = ", ".join(shown(order, ".3f") for order in found.orders)
    lines = [f"{options.printable(name)}: {found.behaviour}"]
    lines += [f"  {label:<29}{text}" for label, text in rows.items()]
    return "\n".join(lines + [f"  warning: {warning}" for warning in found.warnings])
