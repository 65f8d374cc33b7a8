"""pytest collects studies, and leaves a project's own set-up alone."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("solving_here")

EXAMPLE = Path(__file__).parents[2] / "examples" / "command"


def test_pytest_collects_studies_and_shows_the_table_of_one_that_fails():
    shutil.copy(EXAMPLE / "heun.py", ".")
    text = (EXAMPLE / "study.toml").read_text()
    for name, own in {"right": text, "wrong": text.replace("final = 2", "final = 3"), "bad": "[mesh"}.items():
        Path(f"study_{name}.toml").write_text(own)
    Path("other.toml").write_text(text)
    run = subprocess.run([sys.executable, "-m", "pytest", "-q"], capture_output=True, text=True)
    assert "2 failed, 1 passed" in run.stdout
    assert ("pairwise rates" in run.stdout, "not valid TOML" in run.stdout) == (True, True)
    assert Path("build/study_wrong/report.html").exists()


@pytest.mark.parametrize("extra", [[], ["checks"]])
def test_a_folder_for_reports_that_exists_does_not_move_the_rootdir_of_pytest(tmp_path, extra):
    project, out = tmp_path / "project", tmp_path / "out"
    (project / "checks").mkdir(parents=True)
    out.mkdir()
    (project / "pytest.ini").write_text("[pytest]\npython_files = check_*.py\n")
    (project / "checks/check_root.py").write_text(
        "def test_root(pytestconfig):\n"
        "    assert pytestconfig.rootpath.name == 'project'\n"
        "    assert pytestconfig.getoption('study_out').name == 'out'\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-W", "error", "--study-out", "../out", *extra]
    run = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert (run.returncode, run.stdout.count("1 passed")) == (0, 1), run.stdout + run.stderr
