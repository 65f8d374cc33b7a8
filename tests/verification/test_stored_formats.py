"""Results that an earlier release has stored still open, with all that they told."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("solving_here")


def test_results_of_format_3_still_open_with_their_diagnosis(sosm_command):
    shutil.copytree(Path(__file__).parent / "format-3", "old")
    run = sosm_command("report", "old")
    assert run.returncode == 1 and "`0.1*laplacian(u)` in `f` were 1.010 times" in run.stdout
    assert sorted(set(pd.read_csv("old/errors.csv").steps)) == [10, 40, 160, 640]
