"""Resuming, staleness, failures and baselines, through the real command line with a quick solver."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from reports import write_atomically
from verification._machine import installation
from verification._sweep._inputs import Inputs

ROOT = Path(__file__).parents[2]
SOLVER = """
import os, pathlib, time
from constants import FACTOR, ORDER

def solve(cells, **parameters):
    with open("calls.txt", "a") as calls:
        print(cells, os.getpid(), file=calls)
    trouble = pathlib.Path(f"trouble-{cells}")
    action = trouble.read_text() if trouble.exists() else ""
    if action == "hang":
        time.sleep(600)
    if action == "die":
        os.kill(os.getpid(), 9)
    if action == "raise":
        raise ValueError("no luck")
    return {"e": float("nan") if action == "nan" else FACTOR * cells**-ORDER}
"""
ONCE = '[mesh]\ncells = [4, 8, 16, 32]\n[gate]\nexpect = { e = 2 }\n[solver]\ncallable = "solver.py:solve"\n'
STUDY = ONCE + "reuse = true\n"
RUN = ("run", "study.toml", "--out", "out")


@pytest.fixture(autouse=True)
def _project(tmp_path):
    (tmp_path / "solver.py").write_text(SOLVER)
    (tmp_path / "constants.py").write_text("FACTOR, ORDER = 1.1, 2\n")
    (tmp_path / "study.toml").write_text(STUDY)


def calls(folder):
    """The meshes solved since the last look."""
    path = folder / "calls.txt"
    lines = path.read_text().splitlines() if path.exists() else []
    path.unlink(missing_ok=True)
    return sorted(int(line.split()[0]) for line in lines)


def start(folder, *options, command=RUN):
    # A shell's background job ignores SIGINT, and so would its children.
    return subprocess.Popen(
        [sys.executable, "-m", "verification", *command, *options],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the condition never came true")


def test_results_are_reused_until_the_solvers_source_changes(sosm_command, tmp_path):
    assert (sosm_command(*RUN).returncode, calls(tmp_path)) == (0, [4, 8, 16, 32])
    (tmp_path / "study.toml").write_text(STUDY.replace("32]", "32, 64]"))
    run = sosm_command(*RUN)
    assert (run.returncode, calls(tmp_path)) == (0, [64])
    assert "PASS: 1 series as expected; 4 of 5 results reused" in run.stdout
    assert (sosm_command(*RUN, "--fresh").returncode, calls(tmp_path)) == (0, [4, 8, 16, 32, 64])
    (tmp_path / "constants.py").write_text("FACTOR, ORDER = 1.1, 1\n")
    assert (sosm_command(*RUN).returncode, calls(tmp_path)) == (1, [4, 8, 16, 32, 64])


def test_a_module_loaded_from_elsewhere_is_watched_too(sosm_command, tmp_path, tmp_path_factory, monkeypatch):
    elsewhere = tmp_path_factory.mktemp("library")
    shutil.move(tmp_path / "constants.py", elsewhere)
    monkeypatch.setenv("PYTHONPATH", str(elsewhere), prepend=os.pathsep)
    assert sosm_command(*RUN).returncode == 0
    (elsewhere / "constants.py").write_text("FACTOR, ORDER = 1.1, 1\n")
    assert sosm_command(*RUN).returncode == 1


@pytest.mark.parametrize(
    "changed",
    [
        "sosm/_discretization/_forms.py",
        "mms/_derivation/_sosm/_equations.py",
        "verification/_solvers/_builtin/_norms.py",
    ],
)
def test_the_fingerprint_follows_our_own_source(tmp_path, monkeypatch, changed):
    before = installation()
    for package in ("sosm", "mms", "verification"):
        shutil.copytree(ROOT / package, tmp_path / package)
    monkeypatch.setattr("verification._machine._ROOT", tmp_path)
    assert installation() == before
    (tmp_path / changed).write_text((tmp_path / changed).read_text() + "\n")
    assert installation()["source"] != before["source"]
    assert before["firedrake"] != "absent"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_verdict_and_no_worker_and_resumes(sosm_command, tmp_path, stop):
    (tmp_path / "study.toml").write_text(ONCE)
    sosm_command(*RUN)
    calls(tmp_path)
    (tmp_path / "trouble-16").write_text("hang")
    run = start(tmp_path, "--jobs", "1")
    log = tmp_path / "calls.txt"
    wait_until(lambda: log.exists() and log.read_text().count("\n") == 3)
    worker = psutil.Process(int(log.read_text().split()[-1]))
    run.send_signal(stop)
    assert run.wait(60) != 0
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert not (tmp_path / "out/junit.xml").exists()
    assert sosm_command("report", "out").returncode == 3
    (tmp_path / "trouble-16").unlink()
    calls(tmp_path)
    assert (sosm_command(*RUN, "--resume").returncode, calls(tmp_path)) == (0, [8, 16])
    # That run was not interrupted, so there is nothing to resume.
    assert (sosm_command(*RUN, "--resume").returncode, calls(tmp_path)) == (0, [4, 8, 16, 32])


def test_each_failure_costs_one_solve_and_is_tried_again(sosm_command, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("32]", "32, 64]") + "time_limit = 10\n")
    for cells, action in ((64, "hang"), (32, "die"), (8, "raise")):
        (tmp_path / f"trouble-{cells}").write_text(action)
    run = sosm_command(*RUN)
    assert run.returncode == 3
    for cause in ("time limit of 10 s", "was killed", "ValueError: no luck"):
        assert cause in run.stderr
    assert json.loads((tmp_path / "out/rates.json").read_text())["series"][0]["verdict"] == "fail"
    for path in tmp_path.glob("trouble-*"):
        path.unlink()
    calls(tmp_path)
    assert (sosm_command(*RUN).returncode, calls(tmp_path)) == (0, [8, 32, 64])


def test_a_solver_that_writes_input_decks_runs_but_is_not_reused(sosm_command, tmp_path):
    deck = '    pathlib.Path("input.prm").write_text(str(cells))\n    trouble ='
    (tmp_path / "solver.py").write_text(SOLVER.replace("    trouble =", deck))
    assert (sosm_command(*RUN).returncode, calls(tmp_path)) == (0, [4, 8, 16, 32])
    (tmp_path / "input.prm").unlink()
    assert (sosm_command(*RUN).returncode, calls(tmp_path)) == (0, [4, 8, 16, 32])


def test_nan_survives_storage_and_never_passes(sosm_command, tmp_path):
    (tmp_path / "trouble-4").write_text("nan")
    assert sosm_command(*RUN).returncode == sosm_command("report", "out").returncode == 1


def test_a_damaged_result_is_solved_again(sosm_command, tmp_path):
    sosm_command(*RUN)
    calls(tmp_path)
    next((tmp_path / "out/results").iterdir()).write_text('{"format_version": 1, "ca')
    assert (sosm_command(*RUN).returncode, len(calls(tmp_path))) == (0, 1)


def test_two_runs_can_share_a_folder(sosm_command, tmp_path):
    (tmp_path / "study.toml").write_text(ONCE)
    assert [run.wait() for run in [start(tmp_path), start(tmp_path)]] == [0, 0]
    assert len(list((tmp_path / "out/results").iterdir())) == 4
    assert sosm_command("report", "out").returncode == 0


def test_a_file_that_another_run_is_still_writing_is_no_input(tmp_path, monkeypatch):
    seen = []

    def look(_descriptor):
        seen.append(set(Inputs.of(tmp_path, [], reuse=False, before=None).files))

    (tmp_path / ".data.tmp").write_text("the solver's own")
    monkeypatch.setattr(os, "fsync", look)
    write_atomically(tmp_path / "out/manifest.json", "{}")
    assert seen == [{".data.tmp", "constants.py", "solver.py", "study.toml"}]


def test_a_baseline_catches_larger_errors_at_the_right_rate(sosm_command, tmp_path):
    gated = (*RUN, "--baseline", "baseline.json")
    assert sosm_command(*gated, "--update-baseline").returncode == sosm_command(*gated).returncode == 0
    accepted = (tmp_path / "baseline.json").read_text()
    (tmp_path / "constants.py").write_text("FACTOR, ORDER = 1.3, 2\n")
    run = sosm_command(*gated)
    assert (run.returncode, "baseline" in run.stdout) == (1, True)
    (tmp_path / "constants.py").write_text("FACTOR, ORDER = 1.1, 1\n")
    assert sosm_command(*gated, "--update-baseline").returncode == 1
    assert (tmp_path / "baseline.json").read_text() == accepted
    (tmp_path / "baseline.json").write_text(accepted.replace("0.06875", "Infinity"))
    assert sosm_command(*gated).returncode == 2


def test_users_text_stays_text(sosm_command, tmp_path):
    hostile = "=$(touch pwned) <b>[/x] {cells}"
    script = "import sys; print('e =', int(sys.argv[1]) ** -2.0 * (sys.argv[2].count('cells')))"
    (tmp_path / "study.toml").write_text(
        f"name = '../<x>'\n[parameters]\ntag = ['{hostile}', 'cells']\n"
        + STUDY.replace(
            'callable = "solver.py:solve"',
            f'command = ["{{python}}", "-c", "{script}", "{{cells}}", "{{tag}}"]',
        )
    )
    assert sosm_command("run", "study.toml").returncode == 0
    with (tmp_path / "build/x/errors.csv").open() as file:
        assert next(csv.DictReader(file))["tag"] == "'" + hostile
    assert "<b>[/x]" not in (tmp_path / "build/x/report.html").read_text()
    assert not (tmp_path / "pwned").exists()


@pytest.mark.parametrize("example", ["callable", "command"])
def test_the_examples_pass(sosm_process, example):
    run = sosm_process("run", ROOT / "examples" / example / "study.toml")
    assert (run.returncode, "PASS" in run.stdout) == (0, True)
