"""Commands that solve nothing start without Firedrake."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["families"], ["mms", "paper", "--at", "0.3,0.4"], ["mms", "paper", "--to", "c"]],
)
def test_light_commands_do_not_import_firedrake(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "verification", *arguments]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, " firedrake" in run.stderr, " typer" in run.stderr) == (0, False, True)
