"""Whole studies with the real solver, through the real command line."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sosm
import verification
from verification._solvers._builtin._norms import QUANTITIES

PAPER = '[discretization]\ncoefficients = "dg0"\n[mesh]\ncells = [4, 8, 16]\n'
LIQUID = (
    '[solution]\nkind = "general"\nmaterial = "margules"\n[mesh]\nkind = "perturbed"\ncells = [4, 8, 16]\n'
)
EVERY_METHOD = """
[solver]
anderson_depth = 5
[[variant]]
solver.method = ["fast", "plain"]
[[variant]]
solver.method = "newton"
mixture.shear_viscosity = 1.0
"""
L_SHAPE = """$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8
1 0 0 0\n2 0.3 0 0\n3 0.6 0 0\n4 0 0.3 0\n5 0.3 0.3 0\n6 0.6 0.3 0\n7 0 0.6 0\n8 0.3 0.6 0
$EndNodes\n$Elements\n6
1 2 2 1 1 1 2 5\n2 2 2 1 1 1 5 4\n3 2 2 1 1 2 3 5\n4 2 2 1 1 3 6 5\n5 2 2 1 1 4 5 7\n6 2 2 1 1 5 8 7
$EndElements
"""


@pytest.fixture
def run_study(sosm_command, tmp_path):
    def run(text, *options, out="out"):
        (tmp_path / "study.toml").write_text(text)
        return sosm_command("run", "study.toml", "--out", out, *options)

    return run


def errors(folder):
    return pd.read_csv(folder / "errors.csv").set_index(["cells", "quantity"])["error"].to_dict()


def test_a_study_passes_writes_everything_and_reruns_without_firedrake(
    run_study, sosm_command, sosm_process, tmp_path
):
    run = run_study(PAPER)
    assert run.returncode == 0, run.stdout + run.stderr
    out = tmp_path / "out"
    assert len((run.stdout + run.stderr).splitlines()) <= 8
    assert "pairwise" in sosm_command("report", "out", "--verbose").stdout
    table = pd.read_csv(out / "errors.csv")
    assert " ".join(table.columns) == "family species cells h dofs iterations seconds quantity error"
    assert list(table.quantity) == 3 * list(QUANTITIES)
    assert errors(out)[8, "mu"] == pytest.approx(1.634e-4, rel=1e-3)
    assert table.h.max() == pytest.approx(2**0.5 / 4)
    written = {
        name: (out / name).read_bytes() for name in ("rates.json", "summary.md", "tables.tex", "junit.xml")
    }
    assert {path.suffix for path in (out / "figures").iterdir()} >= {".pdf", ".png"}

    for name in written:
        (out / name).unlink()
    assert sosm_command("report", "out").returncode == 0
    assert written == {name: (out / name).read_bytes() for name in written}

    (tmp_path / "study.toml").write_text(PAPER + "[gate]\nexpect = { mu = 3 }")
    stricter = sosm_process(
        "run", "study.toml", "--out", "out", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert stricter.returncode == 1
    assert "4 results reused, 0 to solve" in stricter.stderr
    assert " typer" in stricter.stderr
    assert " firedrake" not in stricter.stderr
    (failed,) = [s for s in json.loads((out / "rates.json").read_text())["series"] if s["verdict"] != "pass"]
    assert failed["quantity"] == "mu"
    assert "1.00 short of the expected order 3" in " ".join(stricter.stdout.split())


def test_a_solve_that_does_not_converge_yields_no_errors(run_study, tmp_path):
    run = run_study(PAPER + "[solver]\nmax_steps = 2")
    assert run.returncode == 3
    assert "not converged after 2 steps" in run.stderr
    assert pd.read_csv(tmp_path / "out/errors.csv").error.isna().all()


def test_two_mpi_ranks_give_the_errors_of_one_by_every_method(run_study, tmp_path):
    sosm.load_firedrake()  # so that the workers are started by a process that is itself an MPI job
    study = LIQUID.replace("[4, 8, 16]", "[4, 6, 8]") + EVERY_METHOD
    tables = []
    for ranks in (1, 2):
        run = run_study(study, "--ranks", ranks, out=f"out{ranks}")
        assert run.returncode in (0, 1), run.stderr
        tables.append(pd.read_csv(tmp_path / f"out{ranks}/errors.csv"))
    assert list(tables[1].method.unique()) == ["fast", "plain", "newton"]
    assert list(tables[1].error) == pytest.approx(list(tables[0].error), rel=1e-5)
    cases = [json.loads(path.read_text())["case"] for path in (tmp_path / "out2/results").iterdir()]
    assert {case["ranks"] for case in cases if case["task"] == "solve"} == {2}
    checks = json.loads((tmp_path / "out2/rates.json").read_text())["checks"]
    assert [(check["name"], check["verdict"]) for check in checks] == 3 * [("computed solution", "pass")]


def test_a_dask_cluster_solves_a_users_mesh_and_gives_the_same_errors(run_study, tmp_path):
    from distributed import LocalCluster

    (tmp_path / "l.msh").write_text(L_SHAPE)
    study = '[solution]\nkind = "general"\n[mesh]\nfile = "l.msh"\nrefinements = [1, 2, 3, 4]\n'
    local = run_study(study, out="local")
    assert local.returncode == 0, local.stdout + local.stderr
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = run_study(study, "--scheduler", cluster.scheduler_address, out="remote")
        assert cluster.scheduler.n_tasks == 5
    assert remote.returncode == 0, remote.stderr
    assert errors(tmp_path / "remote") == pytest.approx(errors(tmp_path / "local"), rel=1e-6)


def test_results_and_baselines_of_format_1_still_open(sosm_command, tmp_path):
    shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "old")
    assert sosm_command("report", "old").returncode == 0
    assert errors(tmp_path / "old")[8, "mu"] == pytest.approx(1.634e-4, rel=1e-3)
    assert sosm_command("run", "old/study.toml").returncode == 0
    series = json.loads((tmp_path / "build/paper/rates.json").read_text())["series"]
    held = {entry["quantity"] for entry in series if entry["findings"][-1]["against"] == "baseline"}
    assert held == set(QUANTITIES) - {"concentration"}

    manifest = tmp_path / "old/manifest.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 99'))
    later = sosm_command("report", "old")
    assert (later.returncode, "later release" in later.stderr) == (2, True)


def test_a_failing_study_maps_its_error(tmp_path):
    study = {"solution": {"kind": "general"}, "mesh": {"cells": [2, 4, 8]}, "gate": {"expect": {"mu": 3}}}
    result = verification.run(study, tmp_path, jobs=1)
    assert "mu" in [error_map.quantity for error_map in result.assessment.report.maps]
    assert list((tmp_path / "figures").glob("*map.png"))
