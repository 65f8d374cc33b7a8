"""`verification.run`, the pytest plugin, and a study that adds its own meshes."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import verification
from verification._solvers._interface import Cost
from verification._study._loading import load_study
from verification.cli import _app

EXAMPLE = Path(__file__).parents[2] / "examples" / "command"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(function, **mesh):
    return {
        "solver": {"callable": function},
        "mesh": {"cells": (4, 8, 16), **mesh},
        "gate": {"expect": {"e": 2}},
    }


def test_a_dict_with_a_function_gives_a_verdict_a_table_and_a_display():
    given = study(lambda cells, order: {"e": cells**-order}, cells=2 ** np.arange(2, 5))
    result = verification.run(given | {"name": "<b>mine", "parameters": {"order": [2.0, 1.0]}}, "out")
    assert (result.passed, bool(result), result.broken) == (False, False, False)
    assert [each.verdict for each in result.assessment.judgements] == ["pass", "fail"]
    pd.testing.assert_frame_equal(result.errors, pd.read_csv("out/errors.csv"))
    assert list(result.errors.error) == [4**-2, 8**-2, 16**-2, 1 / 4, 1 / 8, 1 / 16]
    page = result._repr_html_()
    assert ("<table>" in page, "data:image/png" in page, "<b>mine" in page) == (True, True, False)
    assert "pairwise" in repr(result)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ("nothing", {}, "neither a file nor a built-in"),
        (Path("paper"), {}, "cannot read"),
        ({"mesh": {"cels": [2, 4, 8]}}, {}, "did you mean cells"),
        ("paper", {"jobs": 0}, "jobs must be"),
        ("paper", {"fresh": True, "resume": True}, "give only one"),
    ],
)
def test_bad_input_raises_and_writes_nothing(given, options, message):
    with pytest.raises(verification.InputError, match=message):
        verification.run(given, **options)
    assert not list(Path().iterdir())


def test_pytest_collects_studies_and_shows_the_table_of_one_that_fails():
    shutil.copy(EXAMPLE / "heun.py", ".")
    text = (EXAMPLE / "study.toml").read_text()
    for name, own in {"right": text, "wrong": text.replace("final = 2", "final = 3"), "bad": "[mesh"}.items():
        Path(f"study_{name}.toml").write_text(own)
    Path("other.toml").write_text(text)
    run = subprocess.run([sys.executable, "-m", "pytest", "-q"], capture_output=True, text=True)
    assert "2 failed, 1 passed" in run.stdout
    assert ("pairwise rates" in run.stdout, "not valid TOML" in run.stdout) == (True, True)
    assert Path("build/study_wrong/report.html").exists()


@pytest.mark.parametrize("extra", [[], ["checks"]])
def test_a_folder_for_reports_that_exists_does_not_move_the_rootdir_of_pytest(tmp_path, extra):
    project, out = tmp_path / "project", tmp_path / "out"
    (project / "checks").mkdir(parents=True)
    out.mkdir()
    (project / "pytest.ini").write_text("[pytest]\npython_files = check_*.py\n")
    (project / "checks/check_root.py").write_text(
        "def test_root(pytestconfig):\n"
        "    assert pytestconfig.rootpath.name == 'project'\n"
        "    assert pytestconfig.getoption('study_out').name == 'out'\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-W", "error", "--study-out", "../out", *extra]
    run = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert (run.returncode, run.stdout.count("1 passed")) == (0, 1), run.stdout + run.stderr


def test_a_project_keeps_its_own_packages_of_our_names():
    for package in ("verification", "reports"):
        Path(package).mkdir()
        Path(package, "__init__.py").write_text("MINE = 1\n")
    Path("test_own.py").write_text("def test_own():\n    from verification import MINE\n")
    Path("solver.py").write_text(
        "def alone(cells):\n    return {'e': cells**-2}\ndef clashing(cells):\n    from reports import MINE\n"
    )
    for name in ("alone", "clashing"):
        tables = f"solver.callable = 'solver.py:{name}'\nmesh.cells = [4, 8, 16]\ngate.expect.e = 2\n"
        Path(f"study_{name}.toml").write_text(tables)
    command = [sys.executable, "-m", "pytest", "-q"]
    said = subprocess.run(command, capture_output=True, text=True).stdout
    assert "1 failed, 2 passed" in said
    assert "'reports' is a package of sosm-verify" in said
    hidden = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."})
    assert "2 failed, 1 passed" in hidden.stdout
    assert "its package 'reports' is hidden by" in hidden.stdout


def test_the_version_is_printed_and_a_shown_study_is_the_built_in_one():
    assert CliRunner().invoke(_app, ["--version"]).output == f"sosm-verify {version('sosm-verify')}\n"
    Path("mine.toml").write_text(CliRunner().invoke(_app, ["run", "paths", "--show"]).output)
    assert load_study("mine.toml").settings == load_study("paths").settings
    assert CliRunner().invoke(_app, ["run", "nothing", "--show"]).exit_code == 2


def late(limit=None):
    """Order 2, which coarse meshes do not show. From `limit` on, the solver is killed."""

    def solve(cells):
        if cells == limit:
            os.kill(os.getpid(), 9)
        return {"e": 1 / (cells**2 + 100)}

    return solve


def test_an_inconclusive_study_adds_meshes_until_it_is_decided():
    assert verification.run(study(late()), jobs=1).assessment.verdict == "inconclusive"
    result = verification.run(study(late(), max_cells=4096), jobs=1)
    assert result.passed
    assert 32 <= result.errors.cells.max() < 512


def test_a_pass_on_added_meshes_must_hold_on_one_more(capsys):
    confirmed = verification.run(study(late(), max_cells=4096), jobs=1).errors.cells.max()
    short = verification.run(study(late(), max_cells=int(confirmed) // 2), jobs=1)
    assert short.passed and "an unconfirmed pass" in capsys.readouterr().err
    assert "an unconfirmed pass" in short.assessment.report.notes[0]
    assert "unconfirmed" in repr(short).splitlines()[-1]
    rates = json.loads((short.folder / "rates.json").read_text())
    assert "unconfirmed" in rates["caveat"] and rates["series"][0]["flags"] == ["unconfirmed"]
    assert '<skipped message="an unconfirmed pass"' in (short.folder / "junit.xml").read_text()

    def stalls(cells):
        return {"e": 1 / (min(cells, confirmed // 2) ** 2 + 100)}

    assert not verification.run(study(stalls, max_cells=4096), jobs=1).passed


def test_results_of_format_2_still_open_and_tell_of_an_unconfirmed_pass():
    shutil.copytree(Path(__file__).parent / "format-2", "old")
    run = CliRunner().invoke(_app, ["report", "old"])
    assert (run.exit_code, "is unconfirmed on a finer mesh" in run.output) == (0, True)
    assert list(pd.read_csv("old/errors.csv").error) == pytest.approx(
        [1 / (n**2 + 100) for n in (8, 16, 32, 64, 128)]
    )


def test_a_study_that_fails_adds_no_mesh():
    result = verification.run(study(lambda cells: {"e": 1 / cells}, max_cells=4096), jobs=1)
    assert (result.assessment.verdict, result.errors.cells.max()) == ("fail", 16)


@pytest.mark.parametrize(
    ("function", "most", "cost", "cause"),
    [
        (late(), 20, 0, "mesh.max_cells = 20 allows no"),
        (late(limit=32), 64, 0, "N = 32 ran out of memory"),
        (late(), 64, 1e18, "N = 32 is too large for memory"),
    ],
)
def test_the_limit_or_memory_ends_it_with_the_reason(monkeypatch, function, most, cost, cause):
    monkeypatch.setattr(
        "verification._solvers._function.Function.cost", lambda _, level: Cost(cost * (level.size > 16))
    )
    result = verification.run(study(function, max_cells=most), jobs=1)
    assert (result.assessment.verdict, result.broken) == ("inconclusive", False)
    assert cause in repr(result)


def test_the_documented_notebook_example_passes():
    page = (EXAMPLE.parents[1] / "docs/how-to/python.md").read_text()
    names = {}
    exec(page.split("```python\n")[1].split("```")[0], names)
    assert names["result"].errors.error.min() < 1e-4
