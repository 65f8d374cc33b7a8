"""`sosm setup`."""

import signal
from typing import Annotated

import typer

from verification.cli._status import Status, stop


def setup(
    yes: Annotated[
        bool,
        typer.Option(
            "--yes", "-y", envvar="SOSM_YES", help="Use sudo and replace unsuitable packages without asking."
        ),
    ] = False,
    if_needed: Annotated[
        bool,
        typer.Option("--if-needed", help="Where nothing is missing, end at once, without a trial solve."),
    ] = False,
) -> None:
    """Install Firedrake into the current environment."""
    from verification._setup import SetupError, install, is_ready

    # A cancelled job is treated like Ctrl-C, which stops the compilers too.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if not (if_needed and is_ready()):
            install(yes=yes)
    except SetupError as error:
        stop(Status.BROKEN, error)
    except KeyboardInterrupt:
        typer.echo("Interrupted. The same command goes on from this step.", err=True)
        raise typer.Exit(128 + signal.SIGINT) from None
    finally:
        signal.signal(signal.SIGTERM, previous)
