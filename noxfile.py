"""The project's sessions. `./run SESSION` runs them in one shared environment, plain `nox` in one each."""

import filecmp
import os
import shutil
import subprocess
import sys
import tomllib
from itertools import takewhile
from pathlib import Path

import nox

nox.needs_version = ">=2025.2"
nox.options.sessions = ["lint", "tests", "convergence"]
nox.options.reuse_venv = "yes"

STUDIES = (
    "paper",
    "species-small",
    "materials-small",
    "families-small",
    "paths",
    "viscous-small",
    "cube-small",
)
SOLVERS = {
    "fipy": ["fipy>=4"],
    "robin": ["fipy>=4"],
    "ngsolve": ["ngsolve>=6.2.2608"],
    "py-pde": ["py-pde>=0.59"],
    "openfoam": [],
    "cavity": [],
    "flame": [],
    "mixtures": [],
}
"""The examples that verify other people's solvers, and what each needs from PyPI."""
ON_EVERY_CORE = ("--numprocesses", "auto", "--dist", "worksteal")
PINS = "verification/_setup/pins.txt"
QUICK_TESTS = (
    "tests/mms",
    "tests/reports",
    "tests/verification/test_added_meshes.py",
    "tests/verification/test_case_folders.py",
    "tests/verification/test_cli_mms.py",
    "tests/verification/test_cli_rates.py",
    "tests/verification/test_dependencies.py",
    "tests/verification/test_other_writers.py",
    "tests/verification/test_output_files.py",
    "tests/verification/test_portability.py",
    "tests/verification/test_pytest_plugin.py",
    "tests/verification/test_run_function.py",
    "-k",
    "not ufl",
)
"""The arguments of pytest for tests that need no Firedrake, and that together use every dependency."""
QUICK_TEST_TOOLS = ("cantera", "hypothesis", "pytest", "scikit-fem")


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests, on every core unless there are arguments, which go to pytest."""
    _install_with_firedrake(session)
    session.run("pytest", *(session.posargs or ON_EVERY_CORE))


@nox.session(venv_backend="none")
def lowest(session: nox.Session) -> None:
    """Run the quick tests with the lowest versions that pyproject.toml allows. Arguments go to pytest."""
    # Under `./run` all sessions share one environment, which must keep the versions that Firedrake needs.
    folder = Path(".nox", "lowest").absolute()
    python = str(folder / ("Scripts" if sys.platform == "win32" else "bin") / "python")
    session.run(sys.executable, "-m", "venv", "--clear", str(folder))
    # One test writes a file through h5py, which the other sessions get with Firedrake.
    session.run(python, "-m", "pip", "install", "--quiet", *_lowest_versions(), "h5py", "--editable", ".")
    session.run(python, "-m", "pytest", *(session.posargs or QUICK_TESTS))


@nox.session
def lint(session: nox.Session) -> None:
    """Check style, formatting, types, and which package imports which."""
    _install(session)
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    for platform in ("linux", "darwin", "win32"):
        # With one cache, each platform would throw away the work of the last.
        session.run("mypy", "--platform", platform, "--cache-dir", f".mypy_cache/{platform}")
    session.run("lint-imports")


@nox.session
def convergence(session: nox.Session) -> None:
    """Run and gate convergence studies. Arguments: [STUDY ...] [options of `sosm run`]."""
    named = list(takewhile(lambda argument: not argument.startswith("-"), session.posargs))
    _install_with_firedrake(session)
    _end_with(session, _sosm(session, "run", *(named or STUDIES), "--suite", *session.posargs[len(named) :]))


@nox.session
def audit(session: nox.Session) -> None:
    """Seed mistakes into the solver, and see that the gate catches them. Arguments go to `sosm audit`."""
    _install_with_firedrake(session)
    _end_with(session, _sosm(session, "audit", *session.posargs))


@nox.session
def examples(session: nox.Session) -> None:
    """Install other people's solvers, and verify each with and without a mistake. Arguments: [NAME ...]."""
    names = session.posargs or list(SOLVERS)
    unknown = set(names) - SOLVERS.keys()
    if unknown:
        session.error(f"{', '.join(sorted(unknown))} is none of {', '.join(SOLVERS)}")
    _install(session)
    packages = [package for name in names for package in SOLVERS[name]]
    if packages:
        session.run("python", "-m", "pip", "install", "--quiet", "--constraint", PINS, *packages)
    if {"openfoam", "cavity"} & set(names) and not shutil.which("blockMesh"):
        _install_openfoam(session)
    files = sorted(str(path) for path in Path("examples").glob("test_*.py"))
    session.run("pytest", *files, "-k", " or ".join(names), *ON_EVERY_CORE)


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual as a site in build/docs. A broken link is an error. Arguments go to Sphinx."""
    _install(session)
    session.run(
        "python", "-m", "pip", "install", "--quiet", "--constraint", PINS, "-r", "docs/requirements.txt"
    )
    session.run(
        "python", "-m", "sphinx", "--fail-on-warning", "--fresh-env", "docs", "build/docs", *session.posargs
    )


@nox.session
def benchmark(session: nox.Session) -> None:
    """Measure time and memory. Arguments go to pytest."""
    _install_with_firedrake(session)
    session.run("pytest", "benchmarks", *session.posargs)


def _install(session: nox.Session) -> None:
    """Install the project, unless the environment was installed from these same files."""
    if session.venv_backend == "none":
        return
    environment = session.virtualenv.location
    sources = ("pyproject.toml", PINS)
    copies = [Path(environment, Path(source).name) for source in sources]
    if not (all(map(Path.exists, copies)) and all(map(filecmp.cmp, sources, copies))):
        session.install("--constraint", PINS, "--editable", ".[dev]")
        # With --no-install, nothing has been installed and this returns None.
        if session.run_install("python", "-c", "", log=False):
            for source in sources:
                shutil.copy(source, environment)


def _install_openfoam(session: nox.Session) -> None:
    if sys.platform != "linux":
        session.error("OpenFOAM is missing, and only on Debian and Ubuntu can this session install it")
    else:
        # The set-up of Firedrake may be installing packages too.
        apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=300"]
        if os.geteuid() != 0:
            if os.environ.get("SOSM_YES") not in ("1", "true", "yes"):
                session.error("OpenFOAM is missing. Run `sudo apt-get install openfoam`, or set SOSM_YES=1")
            apt.insert(0, "sudo")
        session.run(*apt, "update", external=True, success_codes=[0, 100])
        session.run(*apt, "install", "--no-install-recommends", "openfoam", external=True, silent=True)


def _lowest_versions() -> list[str]:
    """Each requirement of the project and of its quick tests, pinned to its lower bound."""
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = list(project["dependencies"])
    for requirement in project["optional-dependencies"]["dev"]:
        if requirement.partition(">=")[0] in QUICK_TEST_TOOLS:
            requirements.append(requirement)
    return [requirement.replace(">=", "==", 1) for requirement in requirements]


def _install_with_firedrake(session: nox.Session) -> None:
    _install(session)
    _end_with(session, _sosm(session, "setup", "--if-needed"))


def _sosm(session: nox.Session, *arguments: str) -> int:
    """Run the command line in the caller's folder and return its exit status, as `session.run` cannot."""
    session.log(" ".join(["sosm", *arguments]))
    path = os.pathsep.join([*(session.bin_paths or ()), *os.get_exec_path()])
    ended = subprocess.run(["sosm", *arguments], cwd=session.invoked_from, env={**os.environ, "PATH": path})
    return ended.returncode if ended.returncode in range(4) else 3


def _end_with(session: nox.Session, status: int) -> None:
    """Fail the session, unless the status is 0. A failed nox always ends with 1, so others bypass it."""
    if status == 1:
        session.error("sosm ended with status 1")
    if status:
        raise SystemExit(status)
