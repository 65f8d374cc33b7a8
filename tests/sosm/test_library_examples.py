"""The examples of `sosm` as a library, in examples/ and in its docstrings."""

import doctest
import inspect
import runpy
from pathlib import Path

import numpy as np
import pytest

import sosm

FUNCTIONS = [name for name in sosm.__all__ if inspect.isfunction(getattr(sosm, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_public_function_has_an_example_that_runs(name):
    (example,) = doctest.DocTestFinder().find(getattr(sosm, name), name, globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0


def test_the_documented_example_runs(capsys):
    root = Path(__file__).parents[2]
    runpy.run_path(str(root / "examples/library.py"))
    assert "moles: 2.0000 2.0000" in capsys.readouterr().out


def test_the_documented_example_in_si_units_has_poiseuilles_pressure_drop():
    root = Path(__file__).parents[2]
    flow = runpy.run_path(str(root / "examples/si_units.py"))["flow"]
    drop = -np.diff(flow.at([[1e-3, 5e-4], [3e-3, 5e-4]]).pressure)
    assert drop == pytest.approx(12 * 6e-4 * 1e-6 * 2e-3 / 1e-3**2, rel=0.03)
