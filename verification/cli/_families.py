"""`sosm families`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer


def families(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """List the built-in element families and their expected orders."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from sosm import FAMILIES

    if as_json:
        records = []
        for family in FAMILIES.values():
            orders = {"quadrature": family.orders("quadrature"), "dg0": family.orders("dg0")}
            records.append(asdict(family) | {"dimensions": family.dimensions, "orders": orders})
        print(json.dumps({"families": records}, indent=1, default=asdict))
        return

    table = Table("", *FAMILIES, box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
    table.add_row("stress", *(family.stress for family in FAMILIES.values()))
    spaces = {"potential": "CG", "pressure": "CG", "velocity": "DG", "species_velocity": "DG"}
    for field, kind in spaces.items():
        table.add_row(field, *(f"{kind}{getattr(family, field)}" for family in FAMILIES.values()))
    dimensions = [", ".join(map(str, family.dimensions)) for family in FAMILIES.values()]
    table.add_row("dimensions", *dimensions, end_section=True)
    for quantity in FAMILIES["aw-cg1"].orders():
        cells = []
        for family in FAMILIES.values():
            exact = family.orders("quadrature")[quantity]
            constant = family.orders("dg0")[quantity]
            mark = "*" if constant.proved else ""
            cells.append(f"{exact.observed} / {constant.observed or '-'}{mark}")
        table.add_row(quantity, *cells)
    Console().print(table)
    print(
        "Observed orders with quadrature / dg0 coefficients. * Order 1 is proved; the rest is only observed."
    )
