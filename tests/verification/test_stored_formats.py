"""Results that an earlier release has stored still open, with all that they told."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from verification.cli import _app

pytestmark = pytest.mark.usefixtures("solving_here")


def test_results_of_format_3_still_open_with_their_diagnosis(sosm_command):
    shutil.copytree(Path(__file__).parent / "format-3", "old")
    run = sosm_command("report", "old")
    assert run.returncode == 1 and "`0.1*laplacian(u)` in `f` were 1.010 times" in run.stdout
    assert sorted(set(pd.read_csv("old/errors.csv").steps)) == [10, 40, 160, 640]


def test_results_of_format_2_still_open_and_tell_of_an_unconfirmed_pass():
    shutil.copytree(Path(__file__).parent / "format-2", "old")
    run = CliRunner().invoke(_app, ["report", "old"])
    assert (run.exit_code, "is unconfirmed on a finer mesh" in run.output) == (0, True)
    assert list(pd.read_csv("old/errors.csv").error) == pytest.approx(
        [1 / (n**2 + 100) for n in (8, 16, 32, 64, 128)]
    )


def test_results_of_format_4_still_open_with_their_components(sosm_command):
    shutil.copytree(Path(__file__).parent / "format-4", "old")
    run = sosm_command("report", "old")
    assert run.returncode == 1 and "hides the trace c[1]" in run.stdout


def test_stored_results_of_format_5_give_their_cause(sosm_command):
    shutil.copytree(Path(__file__).parent / "format-5-causes", "old")
    ended = sosm_command("report", "old")
    assert ended.returncode == 1
    assert "the value is imposed half a cell outside the wall" in " ".join(ended.stdout.split())


def test_stored_results_of_format_5_are_judged_as_they_were(sosm_command):
    shutil.copytree(Path(__file__).parent / "format-5", "old")
    ended = sosm_command("report", "old")
    assert ended.returncode == 1 and "`exp(x)` in `rod` were 1.010 times" in ended.stdout


def test_results_of_format_5_keep_a_chosen_complex_field_and_its_exponential_fall(sosm_command):
    shutil.copytree(Path(__file__).parent / "format-5-exponential", "old")
    assert sosm_command("report", "old").returncode == 0
    rates = json.loads(Path("old/rates.json").read_text())
    assert (rates["series"][0]["behaviour"], rates["series"][0]["verdict"]) == ("exponential", "pass")
    assert any(note.startswith('Chosen for "auto": u = ') and "1j" in note for note in rates["notes"])
