"""`verification.run` and the command line around it."""

import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import verification
from verification._study._loading import load_study
from verification.cli import _app

pytestmark = pytest.mark.usefixtures("solving_here")

EXAMPLE = Path(__file__).parents[2] / "examples" / "command"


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
    assert [judgement.verdict for judgement in result.assessment.judgements] == ["pass", "fail"]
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


def test_the_documented_notebook_example_passes():
    page = (EXAMPLE.parents[1] / "docs/how-to/python.md").read_text()
    names = {}
    exec(page.split("```python\n")[1].split("```")[0], names)
    assert names["result"].errors.error.min() < 1e-4
