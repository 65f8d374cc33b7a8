"""`sosm solve`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from verification.cli._guard import guarded
from verification.cli._status import Status


def solve(
    case: Annotated[
        str,
        typer.Argument(metavar="CASE", help="benzene-cyclohexane, mixer-3d, stefan-tube, or a TOML file."),
    ],
    out: Annotated[Path | None, typer.Option(help="The results folder.", show_default="build/NAME")] = None,
    show: Annotated[bool, typer.Option("--show", help="Print a built-in case, to copy and edit.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the case and print its groups, without solving.")
    ] = False,
) -> None:
    """Simulate a physical case in SI units, check the solution, and write its fields and figures."""
    # NumPy reads this as it loads, before Firedrake does. Threads only slow these small dense blocks.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    with guarded():
        from verification._case._loading import BUILT_IN, describe, load_case
        from verification._files import folder_name
        from verification._toml import built_in_text

        if show:
            print(built_in_text(case, BUILT_IN), end="")
            return
        if not dry_run:
            _withdraw(out or Path("build", folder_name(Path(case).stem)))
        setup = load_case(case)
        print(describe(setup.scales), flush=True)
        if dry_run:
            print(f"Cells: {', '.join(str(len(problem.mesh.cells)) for problem in setup.problems.values())}")
            return

        import reports
        from verification._case._running import run_case

        folder = out or Path("build", folder_name(setup.name))
        assessment = run_case(setup, folder)
        reports.print_report(assessment)
        for title, name in (("Summary", "summary.json"), ("Fields", "fields.vtu"), ("Figures", "figures")):
            print(f"{title}: {folder / name}")
        raise SystemExit(Status.of(assessment.verdict))


def _withdraw(folder: Path) -> None:
    """Remove an earlier verdict, so that a case that is refused leaves no pass behind."""
    if (folder / "summary.json").is_file() and (folder / "rates.json").is_file():
        import reports

        reports.withdraw_report(folder)
        (folder / "summary.json").unlink()
