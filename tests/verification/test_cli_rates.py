import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from verification.cli import _app

TABLE = "h,L2,H1\n" + "".join(f"1/{n},{0.3 / n**2},{0.7 / n}\n" for n in (4, 8, 16, 32, 64))
VALUES = "cells,drag\n16,-17\n64,-5\n256,-2\n"


def sosm(command, table, *arguments):
    return CliRunner().invoke(_app, [command, "-", *arguments], input=table, catch_exceptions=False)


@pytest.mark.parametrize(
    ("expect", "status", "verdicts"),
    [
        ([], 0, [None, None]),
        (["L2=2"], 0, ["pass", None]),
        (["l2=2", "1"], 0, ["pass", "pass"]),
        (["2"], 1, ["pass", "fail"]),
        (["H1=3/2"], 1, [None, "fail"]),
    ],
)
def test_verdicts_and_exit_status(expect, status, verdicts):
    result = sosm("rates", TABLE, "--json", *(f"--expect={text}" for text in expect))
    output = json.loads(result.stdout)
    assert result.exit_code == status
    assert [series["verdict"] for series in output["series"]] == verdicts
    assert output["series"][0]["pairwise"] == pytest.approx([2] * 4)
    assert result.stderr.splitlines() == [f"table: {note}" for note in output["notes"]]


@pytest.mark.parametrize("expect", [["Linf=2"], ["two"], ["nan"], ["-1"], ["L2="], ["=2"], ["2", "1"]])
def test_a_bad_expectation_is_bad_input(expect):
    result = sosm("rates", TABLE, *(f"--expect={text}" for text in expect))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--expect" in result.stderr


@pytest.mark.parametrize("row", ["1/128,,0.005", "1/128,NaN,0.005", "1/128"])
def test_a_lost_result_does_not_pass(row):
    assert sosm("rates", TABLE + row, "--expect", "L2=2").exit_code == 1


def test_files_are_written_only_on_request(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "2.00" in sosm("rates", TABLE).stdout
    assert not list(tmp_path.iterdir())
    printed = sosm("rates", TABLE, "--json", "--out", "report").stdout
    assert json.loads((tmp_path / "report/rates.json").read_text())["series"] == json.loads(printed)["series"]
    assert sosm("rates", TABLE, "--out", "report/rates.json").exit_code == 2


def test_gci():
    (series,) = json.loads(sosm("gci", VALUES, "--dim", "2", "--json").stdout)["series"]
    assert series["name"] == "drag"
    assert (series["order"], series["extrapolated"], series["gci_fine"]) == pytest.approx((2, -1, 0.625))
    assert "62.5%" in sosm("gci", VALUES, "--dim", "2").stdout


@pytest.mark.parametrize(
    ("table", "status", "message"),
    [
        (VALUES + "1024,40", 1, "diverging"),
        (VALUES + "1024,nan", 1, "not finite"),
        ("h,drag\n0.2,1.5\n0.1,1.2", 2, "three grids"),
    ],
)
def test_gci_without_an_index(table, status, message):
    result = sosm("gci", table, "--dim", "2", "--json")
    assert result.exit_code == status
    assert message in result.output
    assert "NaN" not in result.stdout


@pytest.mark.parametrize("command", ["rates", "gci"])
def test_no_heavy_library_is_imported(command, tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    code = "from verification.cli import main; main()"
    arguments = [sys.executable, "-X", "importtime", "-c", code, command, str(tmp_path / "t.csv")]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"firedrake", "sympy", "matplotlib", "pandas", "openpyxl"}
