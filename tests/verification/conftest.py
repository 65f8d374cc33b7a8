import contextlib
import os
import subprocess
import sys
from unittest import mock

import pytest
from typer.testing import CliRunner

from verification.cli import _app


@pytest.fixture(autouse=True)
def _one_worker(monkeypatch):
    """A run in this process starts one worker, whatever the machine, unless the test asks for more."""
    monkeypatch.setattr("verification._sweep._pool.cores", lambda: 1)


@pytest.fixture
def sosm_process(tmp_path):
    """Run the command line in the test's folder, as a process of its own."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "verification", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=1500, **options)

    return run


@pytest.fixture
def sosm_command(tmp_path):
    """The same in this process, which spares the imports. The solves still run in a worker."""

    def run(*arguments):
        with contextlib.chdir(tmp_path):
            ended = CliRunner().invoke(
                _app, list(map(str, arguments)), prog_name="sosm", catch_exceptions=False
            )
        return subprocess.CompletedProcess(arguments, ended.exit_code, ended.stdout, ended.stderr)

    return run


@pytest.fixture
def solving_here(monkeypatch, tmp_path):
    """Undo what a solve does to its process, which is otherwise a worker."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    with mock.patch.dict(os.environ):
        yield
