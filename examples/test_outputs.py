"""Unchanged programs are judged from the files that they write, and a mistake in their input is found.

`nox -s examples` installs OpenFOAM, and runs these tests.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import verification

EXAMPLES = Path(__file__).parent
COMMANDS = {"cavity": ["sh", "run.sh"], "flame": [sys.executable, "flame.py"]}


def judged(name, tmp_path, *edits):
    """The result of an example, after each edit of a file from one text to another."""
    folder = shutil.copytree(
        EXAMPLES / name, tmp_path / name, ignore=shutil.ignore_patterns("run-*", "*.npz")
    )
    for file, old, new in edits:
        text = (folder / file).read_text()
        assert text.count(old) == 1
        (folder / file).write_text(text.replace(old, new))
    subprocess.run(COMMANDS[name], cwd=folder, check=True)
    return verification.run(folder / "study.toml", tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "term"), [("cavity", "nu*laplacian(U)"), ("flame", "diff(k*diff(T, x), x)")]
)
def test_the_output_satisfies_its_equations(name, term, tmp_path):
    result = judged(name, tmp_path)
    assert result.passed, result
    assert {found.name: found.sensitivity for found in result.assessment.report.terms}[term] < 0.01


def test_a_wrong_viscosity_in_the_cavity_is_named_as_the_readme_shows(tmp_path, monkeypatch):
    readme = (EXAMPLES.parent / "README.md").read_text()
    commands, shown = re.search(r"```sh\npip install \.\n(.*?)```\s*```text\n(.*?)```", readme, re.S).groups()
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    run = subprocess.run(commands, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 1 and shown.splitlines()[1] in run.stdout, run.stdout + run.stderr


def test_upwinding_in_the_cavity_loses_an_order(tmp_path):
    result = judged("cavity", tmp_path, ("case/system/fvSchemes", "U) Gauss linear", "U) Gauss upwind"))
    assert not result.passed and not result.assessment.report.causes, result
    assert result.assessment.judgements[0].rate < 1.2


def test_a_flame_with_averaged_diffusion_misses_the_stefan_maxwell_relations(tmp_path):
    result = judged("flame", tmp_path, ("flame.py", '"multicomponent"', '"mixture-averaged"'))
    cause = result.assessment.report.causes[0]
    assert (result.assessment.verdict, cause.equation, cause.kind) == ("fail", "species", "unknown"), result
