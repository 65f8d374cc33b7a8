import subprocess
import sys

import pytest


@pytest.fixture
def sosm_command(tmp_path):
    """Run the real command line in the test's folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "verification", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=1500, **options)

    return run
