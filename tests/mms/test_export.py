import os
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser
from numpy.testing import assert_allclose

import mms

MIXTURE = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
SOLUTIONS = {
    "paper": mms.paper_solution(),
    "margules": mms.general_solution(3, material="margules", dimension=3),
    "many": mms.general_solution(13),
    "constant": mms.custom_solution(MIXTURE, mms.IdealGas(), concentrations=[1, 2], velocity=[0, 0]),
    "functions": mms.custom_solution(
        MIXTURE,
        mms.IdealLiquid([0.5, 0.8]),
        mole_fractions=["1/3 + tanh(x - y)/7 + asin(x/2)*acos(y/3)/9"],
        pressure="(1 + x)^(1/3) - (2 + y)^-2 + 2^x*ln(2 + y)/sqrt(1 + x*y) + 1e-7*(3*x + 1)^2.5",
        velocity=["tan(pi*x/4)*atan(y) + 9999*(9999*x/10001)^64/7001", "sinh(x)/cosh(y) - 9999*x^64*y^64"],
    ),
}
EACH = pytest.mark.parametrize("solution", SOLUTIONS.values(), ids=SOLUTIONS)


def points(solution):
    return np.random.default_rng(5).random((4, solution.dimension))


def run(command, folder, text=""):
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=folder, input=text, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def compare(found, expected):
    assert list(found) == list(expected)
    for name, values in expected.items():
        assert found[name].shape == values.shape
        assert_allclose(found[name], values, rtol=0, atol=1e-12 * np.abs(values).max(), err_msg=name)


def compare_program(solution, folder, order):
    """The program reads a point, and prints each field's entries in this memory order."""
    for point in points(solution):
        expected = {name: values[0] for name, values in solution.evaluate([point]).items()}
        numbers = iter(run([folder / "main"], folder, " ".join(map(str, point)) + "\n").split())
        found = {
            name: np.reshape([float(next(numbers)) for _ in range(like.size)], like.shape, order=order)
            for name, like in expected.items()
        }
        compare(found, expected)


@EACH
def test_python(solution, tmp_path):
    (tmp_path / "exact.py").write_text(mms.export(solution, "python"), encoding="ascii")
    exact, where = runpy.run_path(tmp_path / "exact.py")["exact"], points(solution)
    compare(exact(*where.T), solution.evaluate(where))
    compare(exact(*where[0].tolist()), {name: v[0] for name, v in solution.evaluate(where).items()})


@EACH
def test_c(solution, tmp_path):
    (tmp_path / "exact.c").write_text(mms.export(solution, "c"), encoding="ascii")
    prints = "".join(f"show(&out.{name}, sizeof out.{name});" for name in solution.evaluate(points(solution)))
    (tmp_path / "main.c").write_text(f"""
        #include <stdio.h>
        #include "exact.c"
        static void show(const void *field, size_t size) {{
            for (size_t k = 0; k < size / sizeof(double); k++) printf("%.17g ", ((const double *)field)[k]);
        }}
        int main(void) {{
            double point[3];
            struct mms_fields out;
            for (int k = 0; k < {solution.dimension}; k++) {{ if (scanf("%lf", point + k) != 1) return 1; }}
            mms_exact(point, &out);
            {prints}
        }}
    """)
    run(
        ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "main.c", "-lm", "-o", "main"],
        tmp_path,
    )
    compare_program(solution, tmp_path, "C")


@pytest.mark.parametrize("name", [*SOLUTIONS, "long sums"])
def test_fortran(name, tmp_path):
    solution = SOLUTIONS.get(name) or mms.general_solution(9, material="margules")
    source = mms.export(solution, "fortran")
    (tmp_path / "exact.f90").write_text(source, encoding="ascii")
    prints = "\n".join(f"print '(es26.17e3)', out%{name}" for name in solution.evaluate(points(solution)))
    (tmp_path / "main.f90").write_text(f"""
        program main
        use mms_solution
        double precision :: point({solution.dimension})
        type(mms_fields) :: out
        read *, point
        call mms_exact(point, out)
        {prints}
        end program
    """)
    flags = ["-std=f2008", "-pedantic", "-Wall", "-Werror", "-Wno-unused-dummy-argument"]
    run(["gfortran", *flags, "exact.f90", "main.f90", "-o", "main"], tmp_path)
    compare_program(solution, tmp_path, "F")
    assert max(map(len, source.splitlines())) <= 132
    assert max(statement.count("&") for statement in re.split(r"(?<!&)\n", source)) < 40


ASSEMBLE = """
import runpy
import firedrake as fd
import numpy as np

mesh = fd.UnitSquareMesh(2, 2)
dx = fd.dx(domain=mesh, degree=14)
fields = runpy.run_path("exact.py")["exact"](mesh)
assert [list(f.ufl_shape) for f in fields.values()] == {shapes}
entries = [f[i] if i else f for f in fields.values() for i in np.ndindex(f.ufl_shape)]
test = fd.TestFunction(fd.VectorFunctionSpace(mesh, "DG", 0, dim=len(entries)))
integrals = fd.assemble(fd.inner(fd.as_vector(entries), test) * dx)
np.save("integrals.npy", integrals.dat.data_ro.sum(axis=0))
"""


def test_ufl_assembles_in_firedrake(tmp_path):
    solution = mms.general_solution(2, material="margules")
    nodes, weights = np.polynomial.legendre.leggauss(16)
    fields = solution.evaluate([[(1 + x) / 2, (1 + y) / 2] for x in nodes for y in nodes]).values()
    expected = np.outer(weights, weights).ravel() / 4 @ np.hstack([f.reshape(len(f), -1) for f in fields])
    (tmp_path / "exact.py").write_text(mms.export(solution, "ufl"))
    run([sys.executable, "-c", ASSEMBLE.format(shapes=[list(f.shape[1:]) for f in fields])], tmp_path)
    assert_allclose(np.load(tmp_path / "integrals.npy"), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["constant", "functions"])
def test_ufl_has_every_function_and_takes_constants(name, tmp_path):
    import ufl
    from finat.ufl import VectorElement

    solution = SOLUTIONS[name]
    (tmp_path / "exact.py").write_text(mms.export(solution, "ufl"))
    mesh = ufl.Mesh(VectorElement("Lagrange", ufl.triangle, 1))
    fields = runpy.run_path(tmp_path / "exact.py")["exact"](mesh)
    expected = solution.evaluate([[0.3, 0.8]])
    assert {k: f.ufl_shape for k, f in fields.items()} == {k: v.shape[1:] for k, v in expected.items()}
    assert fields["pressure"]((0.3, 0.8)) == pytest.approx(expected["pressure"][0], rel=1e-12)
    assert fields["body_force"][0]((0.3, 0.8)) == pytest.approx(expected["body_force"][0, 0], rel=1e-12)


@pytest.mark.parametrize("name", ["paper", "constant", "functions"])
def test_latex_is_well_formed(name):
    source = mms.export(SOLUTIONS[name], "latex")
    assert source.isascii()
    open_environments = []
    for command, environment in re.findall(r"\\(begin|end)\{(.*?)\}", source):
        if command == "begin":
            open_environments.append(environment)
        else:
            assert open_environments.pop() == environment
    assert not open_environments
    blocks = re.findall(r"\\begin\{align\*\}(.*?)\\end", source, re.DOTALL)
    rows = [" ".join(row.split()) for block in blocks for row in block.split("\\\\")]
    assert all(row.count("&") == 1 and row.count("{") == row.count("}") for row in rows)
    for label in (r"\mu_{2}", "v_{2,y}", r"\tau_{xy}", "f_x", "r_{2}"):
        assert sum(row.startswith(f"{{{label}}} &=") for row in rows) == 1
    # Matplotlib's TeX parser refuses unknown commands, double scripts and unpaired delimiters. It is slow.
    for row in rows[::6]:
        MathTextParser("path").parse(f"${row.replace('&', '')}$")


def test_the_text_does_not_depend_on_what_was_evaluated():
    used = mms.general_solution(2)
    used.evaluate([[0, 0]], ["reaction_rate"])
    for language in mms.LANGUAGES:
        assert mms.export(used, language) == mms.export(mms.general_solution(2), language.upper())


def test_an_unknown_language_is_refused():
    with pytest.raises(mms.InputError, match="python, ufl, c, fortran, latex"):
        mms.export(SOLUTIONS["paper"], "cobol")
