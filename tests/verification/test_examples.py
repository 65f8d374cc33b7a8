"""Each example passes its own gate, and does not with one of its terms wrong by 1%.

The Firedrake example is tried on three of its meshes, and with two mistakes. SOSM_ALL_MISTAKES=1 tries all
its meshes and mistakes, which takes some minutes.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from in_process import planned

from verification._gate._judging import judge_results
from verification._sweep._plan import manifest_of

EXAMPLES = Path(__file__).parents[2] / "examples"
README = EXAMPLES.with_name("README.md")
EVERYTHING = os.environ.get("SOSM_ALL_MISTAKES") == "1"

# Each factor goes in front of a piece of the source.
HEAT = ["k0 * (1 +", "w.old**2", 'solution.parameters["capacity"]', "solution.source", "outflow.assemble"]
BURGERS = ["advection + diffusion", "diffusion);", "at.sources.momentum", "dt * (at"]
MASS_FLUX = [
    "inner(tau, grad(u))",
    "inertia * rho",
    "dot(drag[i], u_i[i])",
    "p * div(u)",
    "rho * dot(f, u)",
    "mu[i] * div(K",
    "p * div(Psi",
    "Psi * J_all",
    "r[i]) *",
    "RT * fd.ln",
    "rho) * s",
]


def assessed(tables):
    """Solve in this process, and write no report."""
    sweeps = planned(tables)
    results = {job.key: sweep.solver.solve(job.level) for sweep in sweeps for job in sweep.jobs}
    assert [outcome.failure for outcome in results.values() if outcome.failure] == []
    return judge_results(manifest_of("example", sweeps), results).assessment


def copy(example, source, changes, name):
    """Into the working folder, under a name that no other module has."""
    text = (EXAMPLES / example / source).read_text()
    for old, new in changes.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    Path(name).write_text(text)
    return tomllib.loads((EXAMPLES / example / "study.toml").read_text())


def test_a_newcomer_gets_a_verdict_and_figures_without_firedrake(tmp_path, sosm_process):
    shutil.copytree(EXAMPLES / "heat", tmp_path / "heat")
    with (tmp_path / "heat" / "heat.py").open("a") as source:
        source.write("import sys\nassert 'firedrake' not in sys.modules\n")
    run = sosm_process("run", "heat/study.toml", "--jobs", 1)
    assert run.returncode == 0 and "warning" not in run.stderr
    assert "in space: rates T 1.9" in run.stdout and "in time: rates T 0.9" in run.stdout
    figures = {path.name for path in (tmp_path / "build" / "heat" / "figures").glob("*.png")}
    assert figures == {f"your-solver-{name}.png" for name in ("in-space-errors", "in-time-errors", "terms")}


def test_the_readme_shows_the_diagnosis_that_its_commands_give(tmp_path, monkeypatch):
    commands, shown = re.search(
        r"```sh\npip install scikit-fem\n(.*?)```\s*```text\n(.*?)```", README.read_text(), re.S
    ).groups()
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    run = subprocess.run(commands, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 1
    for line in shown.splitlines():
        assert line.removesuffix(" ...") in run.stdout
    assert "dt = 0.025" in run.stdout and run.stdout.count("[advice]") == 1


@pytest.mark.parametrize("term", HEAT)
def test_heat_with_a_mistake(solving_here, term):
    name = f"heat_{HEAT.index(term)}.py"
    tables = copy("heat", "heat.py", {term: f"1.01 * {term}"}, name)
    assert assessed(tables | {"solver": {"callable": f"{name}:solve"}}).verdict == "fail"


@pytest.mark.parametrize("term", [None, *BURGERS])
def test_burgers(solving_here, term):
    tables = copy("burgers", "burgers.c", {term: f"1.01 * {term}"} if term else {}, "burgers.c")
    assert assessed(tables).verdict == ("fail" if term else "pass")


@pytest.mark.parametrize(
    ("inertia", "term"),
    [
        (False, None),
        (True, None),
        *((term.startswith("inertia"), term) for term in MASS_FLUX[: None if EVERYTHING else 2]),
    ],
)
def test_mass_flux(solving_here, inertia, term):
    # Every term gets a Constant, so that all the mistakes share one compiled form.
    changes = {piece: f"Constant(1 + 0.01 * (wrong == {k})) * {piece}" for k, piece in enumerate(MASS_FLUX)}
    changes["def solve(cells,"] = "def solve(wrong, cells,"
    tables = copy("mass-flux", "mass_flux.py", changes, "mass_flux.py")
    tables["solution"]["inertia"] = inertia
    tables["parameters"]["wrong"] = MASS_FLUX.index(term) if term else -1
    if not EVERYTHING:
        tables["mesh"]["cells"] = [4, 8, 16]
    assert assessed(tables).verdict == ("fail" if term else "pass")
