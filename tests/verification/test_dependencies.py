"""We declare what we import and nothing more, and a command loads only the libraries that it uses."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OURS = {"mms", "reports", "sosm", "verification"}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# These come with Firedrake, or with an extra.
OPTIONAL = {"firedrake", "ufl", "finat", "FIAT", "distributed", "cosmic_ray"}
# Typer may load pydantic, so that is not among these.
LARGE = {"firedrake", "gmsh", "lxml", "matplotlib", "meshio", "numpy", "openpyxl", "pandas"}
LARGE |= {"scipy", "sympy", "vtkmodules", "distributed"}
FILES = {
    "table.csv": "h,error\n0.4,0.16\n0.2,0.04\n0.1,0.01\n",
    "solver.py": "def solve(cells):\n    return {'e': cells**-2}\n",
    "study.toml": "solver.callable = 'solver.py:solve'\nmesh.cells = [4, 8, 16]\ngate.expect.e = 2\n",
}


def imported_by_our_source():
    names = set()
    for package in OURS:
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    names.update(alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    names.add(node.module)
    return {name.partition(".")[0] for name in names} - OURS - sys.stdlib_module_names


def test_the_declared_dependencies_are_those_that_are_imported():
    names = [re.match(r"[\w-]+", requirement)[0] for requirement in PROJECT["dependencies"]]
    declared = {name.replace("-", "_").replace("vtk", "vtkmodules") for name in names}
    # Gmsh is imported in a process of its own.
    assert declared == (imported_by_our_source() - OPTIONAL) | {"gmsh"}


def test_every_requirement_has_a_lower_bound_for_the_lowest_session_to_install():
    for requirements in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        assert [text for text in requirements if not re.fullmatch(r"[\w-]+>=[\d.]+(;.*)?", text)] == []


def large_libraries_of(command, folder):
    arguments = [sys.executable, "-X", "importtime", "-m", "verification", *command.split()]
    run = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stderr[-1000:]
    return LARGE.intersection(re.findall(r"^import time:.*\| +(\w+)", run.stderr, re.MULTILINE))


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    ("command", "allowed"),
    [
        ("--help", ""),
        ("--version", ""),
        ("setup --help", ""),
        ("families", ""),
        ("rates table.csv", "numpy scipy"),
        ("gci table.csv", "numpy scipy"),
        ("new soret", "numpy scipy sympy"),
        ("mms paper --to c", "numpy scipy sympy"),
    ],
)
def test_a_command_imports_only_what_it_uses(folder, command, allowed):
    assert large_libraries_of(command, folder) <= set(allowed.split())


def test_a_study_without_files_of_fields_imports_no_reader_of_them(folder):
    # matplotlib's library for fonts loads lxml where it is installed.
    for command in ("run study.toml --out out --jobs 1", "report out"):
        assert large_libraries_of(command, folder) <= {"lxml", "matplotlib", "numpy", "scipy", "sympy"}
