"""The `sosm` command line. Each command imports what it needs when it runs, so that the rest start fast."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from verification.cli._audit import audit
from verification.cli._families import families
from verification.cli._gci import gci
from verification.cli._mms import mms
from verification.cli._new import new
from verification.cli._rates import rates
from verification.cli._run import report, run
from verification.cli._setup import setup
from verification.cli._solve import solve

__all__ = ["main"]

_app = typer.Typer(
    help="Verify solvers by their orders of convergence. "
    "Exit status: 0 passed, 1 the gate did not pass, 2 bad input, 3 a solve or the environment failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (setup, run, report, new, mms, rates, gci, audit, solve, families):
    _app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sosm-verify {version('sosm-verify')}")
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    # The last collection, of all that SymPy and matplotlib have loaded, would only delay the exit.
    atexit.register(gc.freeze)
    # Imports and symbolic work make many small objects, and the usual threshold searches them too often.
    gc.set_threshold(1_000_000)
    # Windows writes to a file or a pipe in an encoding that lacks most letters, such as the ρ of a field.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    _app(prog_name="sosm")
