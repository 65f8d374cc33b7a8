"""A solver that has changed never passes on what it computed before."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import sosm
import verification

SCRIPT = '#!/bin/sh\nawk "BEGIN {{ print \\"e:\\", $1 ^ -{order} }}"\n'
MODULE = "import sys\nprint('e:', int(sys.argv[1]) ** -{order})\n"


def write(path, template, order):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(template.format(order=order))
    path.chmod(0o755)


def behind_a_launcher(away, monkeypatch):
    monkeypatch.setenv("PATH", f"{away}{os.pathsep}{os.environ['PATH']}")
    return {"command": ["env", "mysolve", "{cells}"]}, lambda order: write(away / "mysolve", SCRIPT, order)


def as_a_module(away, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(away), prepend=os.pathsep)
    monkeypatch.syspath_prepend(away)
    write(away / "mine/__init__.py", "", 0)
    command = ["{python}", "-B", "-m", "mine", "{cells}"]
    return {"command": command}, lambda order: write(away / "mine/__main__.py", MODULE, order)


def reinstalled_under_the_same_version(away, monkeypatch):
    site = away / "site-packages"
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.syspath_prepend(site)

    def install(order):
        write(site / "mine.py", MODULE, order)
        write(site / "mine-1.0.dist-info/RECORD", "mine.py,sha256={order},50", order)

    return {"command": ["{python}", "-B", "-c", "import mine", "{cells}"]}, install


def through_a_placeholder(away, monkeypatch):
    return {"command": ["sh", "{away}/run", "{cells}"]}, lambda order: write(away / "run", SCRIPT, order)


def behind_a_link(away, monkeypatch):
    Path("library").symlink_to(away)
    (away / "back").symlink_to(Path.cwd())
    command = ["{python}", "-B", "-c", "import library.mine", "{cells}"]
    return {"command": command}, lambda order: write(away / "mine.py", MODULE, order)


def through_a_variable(away, monkeypatch):
    write(Path("run"), SCRIPT, "$ORDER")
    return {"command": ["./run", "{cells}"]}, lambda order: monkeypatch.setenv("ORDER", str(order))


WATCHED = [
    behind_a_launcher,
    as_a_module,
    reinstalled_under_the_same_version,
    through_a_placeholder,
    behind_a_link,
]


@pytest.mark.parametrize(("way", "reuse"), [(through_a_variable, None), *((way, True) for way in WATCHED)])
def test_a_changed_solver_is_solved_again(tmp_path, tmp_path_factory, monkeypatch, way, reuse):
    monkeypatch.chdir(tmp_path)
    away = tmp_path_factory.mktemp("away")
    solver, set_order = way(away, monkeypatch)
    study = {
        "solver": solver | {"reuse": reuse},
        "parameters": {"away": away},
        "mesh": {"cells": [4, 8, 16]},
        "gate": {"expect": {"e": 2}},
    }
    set_order(2)
    assert verification.run(study, jobs=1).passed
    assert ("reused" in repr(verification.run(study, jobs=1))) == bool(reuse)
    set_order(1)
    result = verification.run(study, jobs=1)
    assert (result.assessment.verdict, result.broken) == ("fail", False)


def test_two_functions_in_files_of_one_name_are_kept_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for order in (2, 1):
        write(tmp_path / f"{order}/solver.py", "def solve(cells): return dict(e=cells ** -{order})", order)
    solver = {"callable": ["2/solver.py:solve", "1/solver.py:solve"]}
    result = verification.run(
        {"solver": solver, "mesh": {"cells": [4, 8, 16]}, "gate": {"expect": {"e": 2}}}, jobs=1
    )
    assert [judgement.verdict for judgement in result.assessment.judgements] == ["pass", "fail"]


def test_a_changed_fiat_gets_kernels_of_its_own(tmp_path):
    """The same form with the same cache, before and after a mistake in FIAT's quadrature weights."""
    script = (
        "import sosm; fd = sosm.load_firedrake(); mesh = fd.UnitIntervalMesh(1)\n"
        "print(sosm.firedrake_digest(), fd.assemble(fd.SpatialCoordinate(mesh)[0] ** 2 * fd.dx))"
    )
    shutil.copytree(Path(find_spec("FIAT").origin).parent, tmp_path / "FIAT")

    def run():
        # As a worker is, the process is started clear of this one's MPI.
        clean = {
            name: value for name, value in os.environ.items() if not name.startswith(("OMPI", "PMI", "ORTE"))
        }
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, env=clean, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    before = run()
    with (tmp_path / "FIAT/quadrature.py").open("a") as file:
        file.write("\nQuadratureRule.get_weights = lambda self: 2 * numpy.array(self.wts)\n")
    after = run()
    assert before[0] == sosm.firedrake_digest() != after[0]
    assert float(before[1]) == pytest.approx(1 / 3)
    assert float(after[1]) != pytest.approx(1 / 3)


def test_another_processor_gets_kernels_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setenv("PYOP2_CACHE_DIR", str(tmp_path))
    here = sosm.kernel_environment()
    assert Path(here["PYOP2_CACHE_DIR"]).parent == tmp_path
    monkeypatch.setattr("platform.machine", lambda: "another")
    assert not set(sosm.kernel_environment().values()) & set(here.values())
