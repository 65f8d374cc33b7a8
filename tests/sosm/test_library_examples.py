"""The examples of `sosm` as a library."""

import runpy
from pathlib import Path

import numpy as np
import pytest


def test_the_documented_example_runs(capsys):
    root = Path(__file__).parents[2]
    runpy.run_path(str(root / "examples/library.py"))
    assert "moles: 2.0000 2.0000" in capsys.readouterr().out


def test_the_documented_example_in_si_units_has_poiseuilles_pressure_drop():
    root = Path(__file__).parents[2]
    flow = runpy.run_path(str(root / "examples/si_units.py"))["flow"]
    drop = -np.diff(flow.at([[1e-3, 5e-4], [3e-3, 5e-4]]).pressure)
    assert drop == pytest.approx(12 * 6e-4 * 1e-6 * 2e-3 / 1e-3**2, rel=0.03)
