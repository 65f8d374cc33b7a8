import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from verification.cli import _app

FILES = Path(__file__).parents[1] / "reports" / "tables"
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


@pytest.mark.parametrize(
    ("name", "arguments", "verdicts"),
    [
        ("order_by_degree.tex", "--expect k+1", "pass pass"),
        ("order_by_degree.tex", "--expect k+2", "fail fail"),
        ("richardson_differences.out", "--expect 2", "inconclusive inconclusive"),
        ("zero_and_ratio_columns.dat", "--expect 2", "pass pass pass"),
        ("zero_and_ratio_columns.dat", "--expect 2 --skip a_max --skip a_L1", "pass"),
        ("throughput_column.md", "--expect 2", "pass"),
        ("throughput_column.md", "--expect 2 --column GFLOPS", "fail"),
        ("log_with_residual.log", "--expect 2 --dim 3", "pass"),
        ("degree_refinement.md", "--expect 20x", "pass"),
        ("degree_refinement.md", "--expect 30x", "fail"),
        ("degree_refinement.md", "--expect exponential", "pass"),
        ("round_off_floor.txt", "--expect 2", "inconclusive"),
        ("round_off_floor.txt", "--expect 2 --floor 6e-12", "pass"),
        ("round_off_floor.txt", "--expect 3 --floor 6e-12", "fail"),
        ("zero_then_blowup.txt", "--expect 1", "fail"),
        ("three_levels_short.txt", "--expect 1", "pass pass fail inconclusive"),
        ("settled_on_the_order.csv", "--expect 2", "pass"),
        ("sizes_in_heading.txt", "--expect q+1", "pass pass pass"),
        ("sizes_in_heading.txt", "--expect 3", "fail pass pass"),
        ("value_beside_error.txt", "--expect 2", "pass"),
        ("value_beside_error.txt", "--expect 2 --column Nu", "fail"),
        ("constant_with_unit.txt", "--expect 2", "pass"),
        ("repeated_keys.txt", "--expect L2=2 --expect H1=1 --size row", "pass pass"),
        ("plateau.txt", "--expect 4", "fail"),
        ("plateau.txt", "--expect 4 --floor 9.6e-10", "inconclusive"),
    ],
)
def test_verdicts_on_files(name, arguments, verdicts):
    result = sosm("rates", (FILES / name).read_bytes(), "--json", *arguments.split())
    assert [series["verdict"] for series in json.loads(result.stdout)["series"]] == verdicts.split()
    assert result.exit_code == (set(verdicts.split()) != {"pass"})


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("tecplot_zones.dat", "", [("C_L (zone=A)", 2, 0.5, 1.17e-4), ("C_L (zone=B)", 2, 0.5, 1.95e-4)]),
        ("two_size_columns.md", "--dim 2", [("Mean load", 2, 1, 0.0125 / 1.01)]),
        ("gci_with_results.md", "--dim 2", [("phi", 2, 2, 0.00622)]),
        ("extrapolated_row.csv", "", [("Nu", 2, 5, 0.0125 / 5.01)]),
        ("remark_in_cell.csv", "", [("Cd", 2, 1, 0.0125 / 1.01)]),
        ("implausible_order.csv", "--order 2", [("value", 6.63, 0.99967, 0.001)]),
        ("scattered_grids.dat", "--method least-squares", [("column 2", 1.005, 2, 0.0126)]),
    ],
)
def test_gci_on_files(name, arguments, expected):
    result = sosm("gci", (FILES / name).read_bytes(), "--json", *arguments.split())
    found = {
        s["name"]: [s["order"], s["extrapolated"], s["gci_fine"]] for s in json.loads(result.stdout)["series"]
    }
    assert result.exit_code == 0
    assert found == {name: pytest.approx(numbers, rel=2e-3) for name, *numbers in expected}


@pytest.mark.parametrize(("factor", "named"), [(1, True), (1e6, False)])
def test_only_a_low_plateau_is_put_down_to_a_floor(factor, named):
    rows = [line.split() for line in (FILES / "plateau.txt").read_text().splitlines()[1:]]
    table = "h,e\n" + "".join(f"{h},{factor * float(error)}\n" for h, error in rows)
    result = sosm("rates", table, "--expect", "4")
    assert (result.exit_code, "--floor" in result.stdout) == (1, named)


def test_a_declared_floor_asks_for_coarser_meshes_and_then_passes():
    table, arguments = (FILES / "plateau.txt").read_text(), ("--expect", "4", "--floor", "9.6e-10")
    assert "coarser meshes" in sosm("rates", table, *arguments).stdout
    assert sosm("rates", table + "0.125 1.3e-5\n", *arguments).exit_code == 0


def test_an_unreadable_column_can_be_skipped_as_the_refusal_says():
    table = "h,L2,H1\n0.4,1.6e-2,4 mm\n0.2,4e-3,2 mm\n0.1,1e-3,900 um"
    refusal = sosm("rates", table, "--expect", "2")
    assert (refusal.exit_code, "--skip" in refusal.stderr) == (2, True)
    assert sosm("rates", table, "--expect", "2", "--skip", "H1").exit_code == 0


def test_gci_writes_its_figures_and_finds_the_grid_for_a_target(tmp_path):
    result = sosm("gci", VALUES, "--dim", "2", "--target", "15.625%", "--out", str(tmp_path))
    assert "0.5 times the finest, with 4 times its cells" in result.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gci-drag.pdf", "gci-drag.png", "gci.json"]
    assert json.loads((tmp_path / "gci.json").read_text())["series"][0]["uncertainties"] == [20, 5, 1.25]


def test_degrees_are_reported_and_drawn(tmp_path):
    table = (FILES / "degree_refinement.md").read_bytes()
    assert "a factor of 20 per degree" in sosm("rates", table, "--out", str(tmp_path)).stdout
    assert json.loads((tmp_path / "rates.json").read_text())["series"][0]["factor"] == pytest.approx(20)
    assert "Errors against degree" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert sosm("rates", table, "--expect", "2").exit_code == sosm("gci", table).exit_code == 2


@pytest.mark.parametrize(
    "arguments",
    [
        *(["rates", "--floor", value] for value in ("-1", "nan")),
        ["rates", "--skip", "nonesuch"],
        *(["gci", option, "0"] for option in ("--order", "--target", "--method")),
    ],
)
def test_a_bad_option_is_bad_input(arguments):
    result = sosm(arguments[0], TABLE, *arguments[1:])
    assert (result.exit_code, result.stdout) == (2, "")
    assert arguments[1][2:] in result.stderr


@pytest.mark.parametrize(
    "table",
    [
        "it's $(size),error\n100,1.6e-2\n400,4e-3\n1600,1e-3",
        "ranks,N,error\n1,16,0.4\n1,64,0.1\n1,256,0.025\n2,16,0.8\n2,64,0.2\n2,256,0.05",
        "h,time\n0.5,1\n0.25,4\n\nname,L2\na,0.4\nb,0.1\nc,0.025\n\nfoo,bar\n1,2\n3,4",
        "error\tratio\n1.6e-2\t-\n4e-3\t4.00\n1e-3\t4.00",
        (FILES / "indexed_log.txt").read_text(),
        "error 2 = 1e-3\nerror 1 = 4e-3\nerror 0 = 1.6e-2",
        "error[0] = 6.4e-2\nerror[1] = 1.6e-2\nerror[3] = 1e-3",
        "solving\nL2: 1.6e-2\nsolving\nL2: 4e-3\nsolving\nL2: 1e-3",
    ],
)
def test_a_refusal_gives_one_command_that_works(table, tmp_path):
    path = tmp_path / "my table; v2.txt"
    path.write_text(table)
    refusal = CliRunner().invoke(_app, ["rates", str(path), "--expect", "2"])
    assert refusal.exit_code == 2
    program, *arguments = shlex.split(refusal.stderr.splitlines()[-1])
    result = CliRunner().invoke(_app, arguments)
    assert (program, result.exit_code) == ("sosm", 0)
    assert "PASS" in result.stdout


@pytest.mark.parametrize(("kind", "status"), [((), 1), (("--size-kind", "count"), 0)])
def test_cells_that_may_count_one_side_pass_only_if_they_are_said_to_be_a_total(kind, status):
    table = "cells,error\n8,0.4\n16,0.2\n32,0.1\n64,0.05\n"
    run = CliRunner().invoke(_app, ["rates", "-", "--dim", "2", "--expect", "2", *kind], input=table)
    assert (run.exit_code, "--size-kind per-side" in run.output) == (status, bool(status))


@pytest.mark.parametrize(
    ("arguments", "levels"),
    [("--rows 2-4", 3), ("--rows 1,3-", 4), ("--lines 1,4-", 3), ("--lines 1-5 --rows 2-", 3)],
)
def test_ranges_choose_rows_and_lines(arguments, levels):
    result = sosm("rates", TABLE, "--json", *arguments.split())
    assert len(json.loads(result.stdout)["series"][0]["h"]) == levels


@pytest.mark.parametrize("ranges", ["", "0", "4-2", "-3", "2:4", "a", "1,,2", "9-"])
@pytest.mark.parametrize("command", ["rates", "gci"])
def test_a_bad_range_is_bad_input(command, ranges):
    result = sosm(command, TABLE, f"--rows={ranges}")
    assert (result.exit_code, "--rows" in result.stderr) == (2, True)


def test_a_senseless_reading_is_bad_input_with_numbered_columns_and_no_command():
    table = "h,error\n0.4,-2\n0.2,-2.602\n0.1,-3.204\n0.05,-3.806"
    result = sosm("rates", table, "--expect", "2")
    assert result.exit_code == 2
    assert "2  error (taken for errors): -2  -2.602" in result.stderr
    assert "sosm rates" not in result.stderr
    assert sosm("rates", table, "--expect", "2", "--column", "2", "--log-base", "10").exit_code == 0


@pytest.mark.parametrize("command", ["rates", "gci"])
def test_a_suggested_command_keeps_the_patterns_and_ranges(command):
    log = "".join(f"on {n * n} we got {n**-2}\n" for n in (2, 4, 8, 16, 32))
    refusal = sosm(command, log, "--pattern", "on {cells} we got {u}", "--rows", "2-")
    arguments = shlex.split(refusal.stderr.splitlines()[-1])[3:]
    assert arguments == ["--dim", "2", "--rows", "2-", "--pattern", "on {cells} we got {u}"]
    assert sosm(command, log, *arguments).exit_code == 0
