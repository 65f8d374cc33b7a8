"""A solver that runs in a Python of its own, which has NumPy and none of our packages."""

import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest

import verification

pytestmark = pytest.mark.usefixtures("solving_here")
SOLVER = """
import importlib.util, os
import numpy as np

assert importlib.util.find_spec("sympy") is None

def solve(cells, solution, factor=1.0, trouble=""):
    print("a solver may print")
    if trouble == "crash":
        os._exit(7)
    if trouble == "name":
        solution.value("v", [0.5])
    assert solution.shapes == {"u": ()} and solution.terms[0].equation == "e"
    assert not hasattr(solution, "nothing")
    x, k = np.arange(cells) / cells, factor * solution.parameters["k"]
    symbol = 1j + k * (2 * cells * np.sin(np.pi * x)) ** 2
    u = np.fft.ifft(np.fft.fft(solution.source("e", x)) / symbol)
    return {"points": x, "weights": np.float32(1 / cells), "u": object() if trouble == "object" else u}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    venv.create(folder / "own env", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder / "own env"}))
    for source in Path(np.__file__).parents[1].glob("numpy*"):
        (packages / source.name).symlink_to(source)
    venv.create(folder / "bare", symlinks=True)
    (folder / "solver.py").write_text(SOLVER)
    return folder


def run(folder, tmp_path, parameters="", python="own env", solver='callable = "solver.py:solve"'):
    (folder / "study.toml").write_text(f"""
        [solution]
        kind = "pde"
        dimension = 1
        periodic = ["x"]
        parameters = {{ k = 0.1 }}
        fields = {{ u = "auto" }}
        equations = {{ e = "1j*u - k*laplacian(u)" }}
        [solver]
        python = "{python}"
        {solver}
        [parameters]
        {parameters}
        [mesh]
        cells = [16, 32, 64, 128]
        [gate]
        expect = {{ u = 2 }}
    """)
    return verification.run(folder / "study.toml", tmp_path)


def test_a_function_in_another_python_passes_with_a_claim(folder, tmp_path):
    result = run(folder, tmp_path)
    assert result.passed
    assert all(term.sensitivity for term in result.assessment.report.terms)


def test_its_wrong_twin_is_named(folder, tmp_path):
    result = run(folder, tmp_path, "factor = 1.01", python="own env/bin/python")
    assert {cause.name: round(cause.factor, 3) for cause in result.assessment.report.diagnosis}["k"] == 1.01


@pytest.mark.parametrize(
    ("trouble", "message"),
    [("crash", "status 7"), ("name", "'v' is not among the fields"), ("object", "not object")],
)
def test_a_failure_there_is_told_here(folder, tmp_path, trouble, message):
    result = run(folder, tmp_path, f'trouble = "{trouble}"')
    assert result.broken
    assert message in result.assessment.report.checks[0].reason


def test_a_python_without_numpy_is_told(folder, tmp_path):
    assert (
        "No module named 'numpy'" in run(folder, tmp_path, python="bare").assessment.report.checks[0].reason
    )


def test_a_python_that_does_not_exist_is_bad_input(folder, tmp_path):
    with pytest.raises(verification.InputError, match=r"solver\.python: cannot find 'nowhere'"):
        run(folder, tmp_path, python="nowhere")


def test_a_command_gets_it_as_a_placeholder(folder, tmp_path):
    script = "import sys; print('u =', ('own env' in sys.prefix) / {cells}**2)"
    assert run(folder, tmp_path, solver=f'command = ["{{python}}", "-c", "{script}"]').passed
