"""The verdict in a results folder is that of the last run, on the files as they were then."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import verification
from verification._sweep._running import Runner

SOLVER = """
import os

def solve(cells):
    with open("calls.txt", "a") as calls:
        calls.write(f"{cells}\\n")
    with open(NAME) as deck:
        return {"u": cells ** -float(os.environ.get("ORDER") or deck.read())}
"""
STUDY = """
name = "mine"
solver = { callable = "solver.py:solve", reuse = true }
mesh.cells = [4, 8, 16]
gate.expect.u = 2
"""
VERDICTS = ("rates.json", "junit.xml", "summary.md", "report.html")


@pytest.fixture
def write_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name="deck.inp"):
        Path("solver.py").write_text(SOLVER.replace("NAME", repr(name)))
        Path("study.toml").write_text(STUDY)
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("2")

    return write


def calls():
    return len(Path("calls.txt").read_text().split())


@pytest.mark.parametrize(("name", "out"), [("mesh.msh", "."), ("input/settings.json", None)])
def test_an_edited_input_is_solved_again_and_the_solvers_own_output_is_no_input(
    write_study, sosm_command, name, out
):
    write_study(name)
    folder = verification.run("study.toml", out, jobs=1).folder
    assert (verification.run("study.toml", out, jobs=1).passed, calls()) == (True, 3)
    Path(name).write_text("1")
    assert f"warning: {name} has changed" in sosm_command("report", folder).stderr
    assert (verification.run("study.toml", out, jobs=1).passed, calls()) == (False, 6)


def test_a_refused_run_leaves_no_verdict_and_loses_no_result(write_study, sosm_command):
    write_study()
    folder = verification.run("study.toml", jobs=1).folder
    Path("study.toml").write_text("[mesh\n")
    assert sosm_command("run", "study.toml").returncode == 2
    assert not any((folder / name).exists() for name in VERDICTS)
    again = sosm_command("report", folder)
    assert (again.returncode, "study.toml has changed" in again.stderr) == (0, True)
    assert sosm_command("run", "study.toml", "--out", folder, "--fresh", "--resume").returncode == 2
    assert not any((folder / name).exists() for name in VERDICTS)


def test_a_refused_table_leaves_no_verdict(tmp_path, sosm_command):
    (tmp_path / "errors.csv").write_text("h,error\n0.4,0.16\n0.2,0.04\n0.1,0.01\n")
    arguments = "rates", "errors.csv", "--expect", 2, "--out", "out"
    assert sosm_command(*arguments).returncode == 0
    (tmp_path / "errors.csv").write_text("")
    assert sosm_command(*arguments).returncode == 2
    assert not any((tmp_path / "out" / name).exists() for name in VERDICTS)


def test_a_run_that_shares_the_folder_cannot_turn_a_failure_into_a_pass(
    write_study, sosm_command, monkeypatch
):
    write_study()
    restore, passing = Runner.restore, {}

    def after_another_run(runner, jobs):
        for path, content in passing.items():
            path.write_bytes(content)
        return restore(runner, jobs)

    folder = verification.run("study.toml", jobs=1).folder
    passing |= {path: path.read_bytes() for path in (folder / "results").iterdir()}
    monkeypatch.setenv("ORDER", "1")
    monkeypatch.setattr(Runner, "restore", after_another_run)
    assert not verification.run("study.toml", jobs=1, fresh=True).passed
    assert set(passing) == set((folder / "results").iterdir())
    assert sosm_command("report", folder).returncode == 1
    # The other run may also store its results after this one has ended.
    for path, content in passing.items():
        path.write_bytes(content)
    assert sosm_command("report", folder).returncode == 3
    assert json.loads((folder / "rates.json").read_text())["verdict"] == "fail"


def command_study(folder, code):
    command = json.dumps(["{python}", "-c", code, "{cells}", "{scratch}"])
    (folder / "study.toml").write_text(
        f"solver.command = {command}\nmesh.cells = [4, 8, 16]\ngate.expect.u = 2"
    )


def test_a_failure_is_printed_once_on_each_stream_and_without_escape_sequences(tmp_path, sosm_command):
    command_study(tmp_path, r"import sys; sys.exit('\x1b[2J\x1b]0;title\x07a bad \x1b[31mmesh')")
    run = sosm_command("run", "study.toml")
    assert run.stdout.count("a bad mesh") == run.stderr.count("a bad mesh") == 1
    assert "\x1b" not in run.stdout + run.stderr + sosm_command("run", "study.toml", "-v").stderr


def test_an_interrupt_leaves_no_scratch_folder(tmp_path):
    scratch = tmp_path / "tmp"
    scratch.mkdir()
    command_study(tmp_path, "import sys, time; open(sys.argv[2] + '/begun', 'w'); time.sleep(600)")
    command = [sys.executable, "-m", "verification", "run", "study.toml"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        while run.poll() is None and not any(scratch.rglob("begun")):
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
    # Python ends by the signal itself if that came during an import. A shell shows 130 either way.
    assert run.returncode in (130, -signal.SIGINT) and not list(scratch.iterdir())


def test_too_many_meshes_are_refused(write_study):
    write_study()
    Path("study.toml").write_text(STUDY.replace("[4, 8, 16]", str(list(range(8, 5000)))))
    with pytest.raises(verification.InputError, match="4,992 meshes are listed, and the maximum is 100"):
        verification.run("study.toml")
