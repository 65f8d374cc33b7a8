"""Collects the comparisons of the two methods, and prints them as one table."""

import pytest

ROWS = pytest.StashKey[list]()


@pytest.fixture
def record(request):
    """Add a row: the work, what was measured, the target, and whether it was met."""
    return lambda *row: request.config.stash.setdefault(ROWS, []).append(row)


def pytest_terminal_summary(terminalreporter, config):
    if rows := config.stash.get(ROWS, None):
        terminalreporter.section("fast against plain")
        terminalreporter.line("| Work | Measured | Target | Met |\n| --- | --- | --- | --- |")
        for work, measured, target, met in rows:
            terminalreporter.line(f"| {work} | {measured} | {target} | {'yes' if met else 'NO'} |")
