"""`sosm gci`"""

import json
import math
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from verification.cli import _table_options as options
from verification.cli._status import Status, stop

if TYPE_CHECKING:
    from reports import GridConvergence, Series


def gci(
    context: Context,
    source: options.Source,
    as_json: options.Json = False,
    safety_factor: Annotated[float, Option(metavar="F", help="The index's factor of safety.")] = 1.25,
    order: Annotated[float | None, Option(metavar="P", help="The scheme's formal order.")] = None,
    method: Annotated[
        str, Option("--method", metavar="METHOD", help="three-grids, or least-squares on four grids or more.")
    ] = "three-grids",
    target: Annotated[
        str | None, Option(metavar="U", help="Find the grid for this uncertainty, such as 0.5% or 0.005.")
    ] = None,
    expect: Annotated[
        list[str] | None,
        Option(metavar="[COLUMN=]ORDER", help="The order to gate on, for all columns or for one."),
    ] = None,
    max_gci: Annotated[
        str | None,
        Option(metavar="U", help="The largest fine-grid index that passes, such as 0.5% or 0.005."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write gci.json, figures with error bars and any verdict here."),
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
) -> None:
    """Extrapolate values computed on several grids, give their grid convergence index, and gate on it."""
    import reports
    from verification.cli._gci_gate import assess_values

    if out is not None and (out / "rates.json").is_file() and (out / "gci.json").is_file():
        reports.withdraw_report(out)
    largest = None if max_gci is None else _fraction("--max-gci", max_gci)
    orders = options.expected_orders(expect or [])
    settings: dict[str, Any] = {"safety_factor": safety_factor, "order": order, "method": method}
    settings["target"] = None if target is None else _fraction("--target", target)
    table = options.read(context, errors=False)
    results = {series.name: _index_of(series, settings) for series in table.series}
    expected = options.expecting(table, orders)
    assessment = assess_values(f"Grid convergence in {source}", expected, results, largest)
    if as_json:
        listed = [_as_json(name, found) for name, found in results.items()]
        gate = assessment.to_json() if assessment.gated else None
        document = {"series": listed, "safety_factor": safety_factor, "notes": table.notes}
        print(json.dumps(document | {"verdict": assessment.verdict, "gate": gate}, indent=2))
    else:
        print("\n\n".join(_described(name, found, dim) for name, found in results.items()))
        if assessment.gated:
            print()
            reports.print_report(assessment, brief=True)
    if out is not None:
        with options.writing_to(out):
            reports.write_gci(results, out, size_label=table.size_label, notes=table.notes)
            if assessment.gated:
                reports.write_report(assessment, out)
    if not assessment.passed:
        raise SystemExit(Status.GATE_FAILED)
    if any(found.uncertainty is None or found.behaviour == "diverging" for found in results.values()):
        raise SystemExit(Status.GATE_FAILED)


def _index_of(series: "Series", settings: dict[str, Any]) -> "GridConvergence":
    """The grid convergence of one column, or the end of the command."""
    import reports

    if series.degrees is not None:
        stop(Status.BAD_INPUT, "the table refines the degree, but the index is for refinement of the grid")
    try:
        return reports.gci(series.h, series.errors, **settings)
    except ValueError as error:
        stop(Status.BAD_INPUT, f"{series.name!r}: {error}")


def _as_json(name: str, found: "GridConvergence") -> dict[str, Any]:
    """JSON has no NaN or infinity, so such a value becomes null."""
    values = [value if math.isfinite(value) else None for value in found.values]
    return {"name": name, **asdict(found), "values": values}


def _fraction(option: str, text: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 < value < 1:
        stop(Status.BAD_INPUT, f"{option} {text!r}: give an uncertainty under 100%, as in {option} 0.5%")
    return value


def _described(name: str, found: "GridConvergence", dim: int | None) -> str:
    def shown(value: float | None, spec: str) -> str:
        if value is None:
            return "-"
        return f"{100 * value:.6g}%" if spec == "%" else format(value, spec)

    ratios = [f"{coarse / fine:.4g}" for coarse, fine in pairwise(found.h[-3:])][::-1]
    rows = {
        "refinement ratios r21, r32": ", ".join(ratios),
        "finest value": shown(found.values[-1], ".9g"),
        "apparent order": shown(found.order, ".6f"),
        "order of the fit": " and ".join(f"{p:.6g}" for _, p in found.terms) or "-",
        "safety factor": shown(found.safety_factor, ".3g"),
        "extrapolated value": shown(found.extrapolated, ".9g"),
        "approximate relative error": shown(found.approximate_error, "%"),
        "extrapolated relative error": shown(found.extrapolated_error, "%"),
        "fine-grid GCI": shown(found.gci_fine, "%"),
        "absolute uncertainty": shown(found.uncertainty, ".3g"),
    }
    if found.asymptotic_ratio is not None:
        rows["asymptotic ratio"] = shown(found.asymptotic_ratio, ".4g")
    if found.scatter is not None:
        rows["scatter about the fit"] = shown(found.scatter, ".3g")
    if found.target_h is not None:
        share = found.target_h / found.h[-1]
        cells = f", with {share**-dim:.3g} times its cells" if dim and share > 1e-50 else ""
        rows["grid for the target"] = f"h = {found.target_h:.4g}: {share:.3g} times the finest{cells}"
    if len(found.orders) > 1:
        rows["orders, coarse to fine"] = ", ".join(shown(order, ".3f") for order in found.orders)
    lines = [f"{options.printable(name)}: {found.behaviour}"]
    lines += [f"  {label:<29}{text}" for label, text in rows.items()]
    lines += [f"  warning: {warning}" for warning in found.warnings]
    return "\n".join(lines)
