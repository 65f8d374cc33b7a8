"""What Windows and macOS do differently, as far as this system can imitate it."""

import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from verification import _machine
from verification._solvers._output._formats import read_grids, times_in
from verification._solvers._watching import watch

ROOT = Path(__file__).parents[2]
# Python runs this first, in the command and in its workers. It takes away what Windows lacks.
LIKE_WINDOWS = """
import ctypes, os, signal, subprocess, sys, types
import psutil

class Sys(types.ModuleType):
    @property
    def platform(self):
        ours = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0] in ("sosm", "verification")
        return "win32" if ours else vars(self)["platform"]

sys.__class__ = Sys
subprocess.CREATE_NEW_PROCESS_GROUP = 0
for name in ("geteuid", "getpgrp", "killpg", "sched_getaffinity"):
    vars(os).pop(name, None)
kill = signal.SIGKILL
psutil.Process.kill = lambda process: process.send_signal(kill)
del signal.SIGKILL
sys.modules["resource"] = None
"""
SOLVERS = {
    "callable": "'solver.py:solve'",
    "command": "['{python}', 'solver.py', '{cells}']",
}
SOLVER = """
import sys
def solve(cells):
    return {"ρ": cells**-2}
if __name__ == "__main__":
    sys.stdout.buffer.write(f"ρ: {int(sys.argv[1])**-2}".encode())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Every other test runs there for real.")
@pytest.mark.parametrize("kind", SOLVERS)
def test_a_study_runs_without_the_calls_and_the_encoding_of_linux(tmp_path, sosm_process, kind):
    for folder in ("site", "größe"):
        (tmp_path / folder).mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(LIKE_WINDOWS)
    (tmp_path / "solver.py").write_text(SOLVER, encoding="utf-8")
    study = f"solver.{kind} = {SOLVERS[kind]}\nmesh.cells = [4, 8, 16]\ngate.expect.'ρ' = 2\n"
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    variables = {
        "PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), str(ROOT)]),
        "PYTHONIOENCODING": "cp1252",
        "TMPDIR": str(tmp_path / "größe"),
    }
    run = sosm_process("run", "study.toml", "--jobs", 1, "-v", env=os.environ | variables, encoding="cp1252")
    assert (run.returncode, "sitecustomize" in run.stderr) == (0, False), run.stderr
    assert list((tmp_path / "größe").iterdir()) == []


def test_a_name_that_the_output_cannot_encode_is_escaped(tmp_path, sosm_process):
    study = "[solution]\nkind = 'pde'\nfields.'ρ' = 'sin(x + y)'\nequations.q = 'laplacian(ρ)'\n"
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    run = sosm_process("mms", "study.toml", "--to", "plain", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (run.returncode, run.stdout.startswith("fields.\\u03c1 = ")) == (0, True), run.stderr


def test_the_peak_memory_is_in_bytes_on_macos_and_windows(monkeypatch):
    usage, memory = SimpleNamespace(ru_maxrss=5000), SimpleNamespace(peak_wset=7000)
    monkeypatch.setitem(sys.modules, "resource", SimpleNamespace(RUSAGE_SELF=0, getrusage=lambda _: usage))
    monkeypatch.setattr(_machine.psutil.Process, "memory_info", lambda _: memory)
    for platform, peak in (("darwin", 5000), ("win32", 7000), ("freebsd14", 5000 * 1024)):
        monkeypatch.setattr(_machine, "sys", SimpleNamespace(platform=platform))
        assert _machine.peak_memory() == peak


def test_a_program_on_another_drive_is_watched(tmp_path, monkeypatch):
    def on_another_drive(path, start):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    program = tmp_path / "solver.exe"
    monkeypatch.setattr(os.path, "relpath", on_another_drive)
    program.write_text("old")
    before = watch(tmp_path, [program], [])
    program.write_text("new")
    assert watch(tmp_path, [program], []) != before


@pytest.mark.parametrize("read", [read_grids, times_in])
def test_the_mended_copy_of_a_file_is_closed_before_it_is_removed(tmp_path, monkeypatch, read):
    def unlink_if_closed(path):
        if path not in [Path(file.path) for file in psutil.Process().open_files()]:
            os.remove(path)  # noqa: PTH107 (this stands in for Path.unlink)

    path = tmp_path / "line.xdmf"
    path.write_bytes((ROOT / "tests/verification/dolfinx/line.xdmf").read_bytes())
    monkeypatch.setattr(Path, "unlink", unlink_if_closed)
    read(path)
    assert list(tmp_path.iterdir()) == [path]


def test_our_commands_edit_files_as_the_sed_of_macos_can_too():
    for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "examples").rglob("*.sh")):
        assert not re.search(r"\bsed -i\s", path.read_text(encoding="utf-8")), path
