"""Several studies in one command: they share the workers, and nothing else."""

import json
import signal

import psutil
import pytest
from test_sweep import SOLVER, STUDY, calls, start, wait_until


@pytest.fixture
def project(tmp_path):
    """Make a study in a folder of its own. Every such solver has the same file names."""

    def make(name, order=2, **troubles):
        (folder := tmp_path / name).mkdir()
        (folder / "solver.py").write_text(SOLVER)
        (folder / "constants.py").write_text(f"FACTOR, ORDER = 1.1, {order}\n")
        (folder / f"{name}.toml").write_text(STUDY)
        for action, cells in troubles.items():
            (folder / f"trouble-{cells}").write_text(action)
        return f"{name}/{name}.toml"

    return make


def summary(run):
    rows = run.stdout.partition("Convergence gate\n")[2].splitlines()[:-1]
    return [row.split(".toml")[1].split("figures in")[0].strip() for row in rows]


def test_each_study_keeps_its_own_solver_folder_and_status(sosm_command, project, tmp_path):
    studies = [project("right"), project("slow", order=1), "absent.toml", project("crashing", die=16)]
    run = sosm_command("run", *studies, "--out", "out", "--jobs", "1")
    assert (run.returncode, summary(run)) == (3, ["passed", "DID NOT PASS", "BAD INPUT", "BROKE"])
    assert "figures in out/right/figures" in run.stdout and "1 of 4 studies passed" in run.stdout
    assert "error: absent.toml: " in run.stderr
    for name, verdict in (("right", "pass"), ("slow", "fail"), ("crashing", "fail")):
        assert json.loads((tmp_path / "out" / name / "rates.json").read_text())["verdict"] == verdict
        assert calls(tmp_path / name) == [4, 8, 16, 32]
    statuses = [sosm_command("run", *studies[:count], "--out", "out").returncode for count in (2, 3)]
    assert (statuses, calls(tmp_path / "right")) == ([1, 2], [])


def test_one_study_may_be_a_suite(sosm_command, project, tmp_path):
    run = sosm_command("run", project("right"), "--suite", "--out", "out")
    assert (run.returncode, summary(run)) == (0, ["passed"])
    assert (tmp_path / "out/right/report.html").exists()


def test_studies_of_one_solver_share_its_process(sosm_command, project, tmp_path):
    first = project("right")
    (tmp_path / "right/finer.toml").write_text(STUDY.replace("[4, ", "[").replace("32]", "32, 64]"))
    assert sosm_command("run", first, "right/finer.toml", "--jobs", "1").returncode == 0
    solves = (tmp_path / "right/calls.txt").read_text().splitlines()
    assert (len(solves), len({line.split()[1] for line in solves})) == (8, 1)


def test_two_studies_cannot_share_a_folder(sosm_command, project, tmp_path):
    (tmp_path / "right.toml").write_text(STUDY)
    run = sosm_command("run", project("right"), "right.toml")
    assert (run.returncode, "share an output folder" in run.stderr) == (2, True)
    assert not (tmp_path / "build").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_suite_leaves_no_verdict_and_no_worker(project, tmp_path, stop):
    names = ("one", "other")
    run = start(tmp_path, "--jobs", "2", command=("run", *(project(name, hang=32) for name in names)))
    logs = [tmp_path / name / "calls.txt" for name in names]
    wait_until(lambda: all(log.exists() and "\n32 " in "\n" + log.read_text() for log in logs))
    workers = psutil.Process(run.pid).children(recursive=True)
    run.send_signal(stop)
    assert run.wait(60) in (130, -signal.SIGKILL) and len(workers) == 2
    wait_until(
        lambda: all(not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE for worker in workers)
    )
    assert not list(tmp_path.glob("build/*/junit.xml"))
