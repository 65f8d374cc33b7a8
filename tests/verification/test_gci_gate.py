"""`sosm gci` as a gate."""

import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from typer.testing import CliRunner

import reports
from verification.cli import _app


def gci(folder, values, *options):
    rows = [f"{2.0**-k},{value}" for k, value in enumerate(values)]
    (folder / "drag.csv").write_text("\n".join(["h,drag", *rows]))
    return CliRunner().invoke(_app, ["gci", str(folder / "drag.csv"), *map(str, options)])


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0.5, 4), st.lists(st.floats(1.3, 2.5), min_size=2, max_size=5))
def test_the_errors_of_a_pure_power_are_recovered_on_any_grids(order, ratios):
    h = 1 / np.cumprod([1, *ratios])
    found = reports.estimate_errors(h, 7 + np.outer(h**order, [3, -4]))
    assert found == pytest.approx(5 * h[: max(3, len(h) - 1)] ** order, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "options", "verdict"),
    [
        ([1.64, 1.16, 1.04, 1.01], ["--expect", 2, "--max-gci", "2%"], "pass"),
        ([1.16, 1.04, 1.01], ["--expect", "drag=2"], "pass"),
        ([1.8, 1.4, 1.2, 1.1], ["--expect", 2], "fail"),
        ([1.64, 1.16, 1.04, 1.01], ["--max-gci", 0.01], "fail"),
        ([1.64, 0.84, 1.04, 0.99], ["--expect", 2], "inconclusive"),
        ([1.64, 0.84, 1.04, 0.99], ["--max-gci", "50%"], "inconclusive"),
        ([1.0, 1.1, 1.3, 1.7], ["--expect", 1, "--max-gci", "50%"], "fail"),
        ([1.04, 1.01], ["--order", 2, "--expect", 2], "inconclusive"),
    ],
)
def test_the_order_and_the_index_are_gated(tmp_path, values, options, verdict):
    result = gci(tmp_path, values, *options, "--json")
    assert (json.loads(result.stdout)["verdict"], result.exit_code) == (verdict, int(verdict != "pass"))


def test_a_refused_table_leaves_no_verdict_for_ci(tmp_path):
    assert gci(tmp_path, [1.16, 1.04, 1.01], "--expect", 2, "--out", tmp_path).exit_code == 0
    assert 'failures="0"' in (tmp_path / "junit.xml").read_text()
    assert gci(tmp_path, [1.16, 1.04, 1.01], "--expect", "lift=2", "--out", tmp_path).exit_code == 2
    assert not (tmp_path / "junit.xml").exists()


def test_oscillating_values_get_no_advice_on_their_sizes(tmp_path):
    result = gci(tmp_path, [1.64, 0.84, 1.04, 0.99], "--expect", 2)
    assert ("Add a finer grid." in result.stdout, "--size-kind" in result.stdout) == (True, False)
