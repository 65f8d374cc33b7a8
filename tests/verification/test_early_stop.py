"""A sweep stops early only if every solve would fail alike."""

from pathlib import Path

import pytest
from in_process import plain_study

import verification

pytestmark = pytest.mark.usefixtures("solving_here")


@pytest.mark.parametrize(
    ("ending", "jobs", "solves"),
    [
        ("echo v = 1", 1, 1),
        ("no-such-program", 1, 1),
        ("echo broken; exit 1", 2, 2),
        ("echo converged = F", 2, 12),
    ],
)
def test_a_sweep_stops_when_every_solve_would_fail_alike(ending, jobs, solves):
    command = ["sh", "-c", f"echo {{cells}} {{steps}} >> log; {ending}"]
    result = verification.run(plain_study({"command": command}, time={"steps": [1, 2, 4]}), jobs=jobs)
    log = sorted(Path("log").read_text().splitlines(), reverse=True)
    assert result.broken and not result.passed and len(log) == solves and "8 1" in log
    assert len(result.assessment.report.checks) == 1 + (solves < 12)
