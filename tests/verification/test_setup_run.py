"""`./run` and the nox sessions, in a copy of the checkout whose Python and `sosm` only record their calls."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOSM = """
printf '%s\\n' "$*" >>"$CALLS"
case $1 in
  setup) echo "setting up" >&2; exit "${SETUP_STATUS:-0}" ;;
  run) case $2 in
    *slow*) exit 1 ;;
    *bad*) exit 2 ;;
    *killed*) kill -9 $$ ;;
  esac ;;
  rates) cat "$2"; exit 1 ;;
esac
"""
PYTHON = f"""
case "$*" in
  "-m pip"*) echo pip >>"$CALLS"; echo "pip speaks"; exit "${{PIP_STATUS:-0}}" ;;
  *purelib*) dirname "$0" ;;
  *) exec "{sys.executable}" "$@" ;;
esac
"""


class Checkout:
    def __init__(self, folder):
        self.root, self.cwd, self.record = folder / "a clone", folder / "elsewhere", folder / "calls"
        for name in ("run", "noxfile.py", "pyproject.toml", "verification/_setup/pins.txt"):
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, self.root / name)
        tools = self.root / ".venv" / "bin"
        tools.mkdir(parents=True)
        scripts = {"sosm": SOSM, "python": PYTHON, "pip": "", "nox": f'exec "{sys.executable}" -m nox "$@"'}
        for name, script in (scripts | dict.fromkeys(["ruff", "mypy", "lint-imports"], "")).items():
            (tools / name).write_text(f"#!/bin/sh\n{script}\n")
            (tools / name).chmod(0o755)
        self.cwd.mkdir()

    def run(self, *arguments, **settings):
        self.record.write_text("")
        environment = {**os.environ, "PYTHON": sys.executable, "CALLS": str(self.record), **settings}
        command = [self.root / "run", *arguments]
        return subprocess.run(command, cwd=self.cwd, env=environment, capture_output=True, text=True)

    @property
    def calls(self):
        return self.record.read_text().splitlines()


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_output_status_and_paths_are_the_commands_own(checkout):
    (checkout.cwd / "my $table.csv").write_text("h,error\n")
    ended = checkout.run("sosm", "rates", "my $table.csv")
    assert (ended.stdout, ended.returncode) == ("h,error\n", 1)


def test_the_environment_is_installed_again_only_after_a_change(checkout):
    checkout.run("sosm")
    assert "pip" in checkout.calls
    checkout.run("sosm")
    assert "pip" not in checkout.calls
    with (checkout.root / "pyproject.toml").open("a") as project:
        project.write("\n")
    failed = checkout.run("sosm", PIP_STATUS="1")
    assert failed.returncode == 3 and "install.log" in failed.stderr
    checkout.run("sosm")
    assert "pip" in checkout.calls


@pytest.mark.parametrize(
    ("command", "needed"),
    [
        *((f"sosm {name}", False) for name in ("--help", "run --help", "mms", "gci", "report")),
        ("lint", False),
        ("sosm run paper", True),
        ("python -V", True),
    ],
)
def test_firedrake_is_set_up_only_where_it_is_needed(checkout, command, needed):
    assert checkout.run(*command.split()).returncode == 0
    assert ("setup --if-needed" in checkout.calls) == needed


@pytest.mark.parametrize("command", ["convergence", "sosm run paper"])
def test_a_failed_setup_runs_nothing(checkout, command):
    assert checkout.run(*command.split(), SETUP_STATUS="3").returncode == 3
    assert checkout.calls[-1] == "setup --if-needed"


def test_convergence_runs_the_built_in_studies(checkout):
    ended = checkout.run("convergence", "--jobs", "2")
    assert ended.returncode == 0
    studies, options = checkout.calls[-1].split(" --suite ")
    assert (studies.split()[:2], len(studies.split()), options) == (["run", "paper"], 8, "--jobs 2")


@pytest.mark.parametrize(("study", "status"), [("slow.toml", 1), ("bad.toml", 2), ("killed.toml", 3)])
def test_convergence_ends_with_the_status_of_its_studies(checkout, study, status):
    assert checkout.run("convergence", study, "paper", "--out", "results").returncode == status
    assert checkout.calls[-1] == f"run {study} paper --suite --out results"


def test_the_tests_for_the_lowest_versions_exist():
    arguments = runpy.run_path(str(ROOT / "noxfile.py"))["QUICK_TESTS"]
    paths = arguments[: arguments.index("-k")]
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
