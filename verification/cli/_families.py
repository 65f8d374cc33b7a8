"""`sosm families`."""

import json
from dataclasses import asdict
from typing import Annotated, Final

import typer


def families(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """List the built-in element families and their expected orders."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from sosm import FAMILIES

    treatments: Final = ("quadrature", "dg0")
    if as_json:
        records = [
            asdict(family)
            | {"dimensions": family.dimensions}
            | {"orders": {t: {q: asdict(order) for q, order in family.orders(t).items()} for t in treatments}}
            for family in FAMILIES.values()
        ]
        print(json.dumps({"families": records}, indent=1))
        return

    table = Table("", *FAMILIES, box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
    table.add_row("stress", *(family.stress for family in FAMILIES.values()))
    for field, kind in (
        ("potential", "CG"),
        ("pressure", "CG"),
        ("velocity", "DG"),
        ("species_velocity", "DG"),
    ):
        table.add_row(field, *(f"{kind}{getattr(family, field)}" for family in FAMILIES.values()))
    table.add_row(
        "dimensions", *(", ".join(map(str, f.dimensions)) for f in FAMILIES.values()), end_section=True
    )
    for quantity in FAMILIES["aw-cg1"].orders():
        cells = []
        for family in FAMILIES.values():
            exact, constant = family.orders("quadrature")[quantity], family.orders("dg0")[quantity]
            cells.append(f"{exact.observed} / {constant.observed or '-'}{'*' if constant.proved else ''}")
        table.add_row(quantity, *cells)
    Console().print(table)
    print(
        "Observed orders with quadrature / dg0 coefficients. * Order 1 is proved; the rest is only observed."
    )
