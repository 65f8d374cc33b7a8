"""A PDE's solution in each language, with names that are awkward in it."""

import copy
import re
import runpy
import subprocess

import mpmath
import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser
from numpy.testing import assert_allclose

import mms

LONG = "a_name_that_is_as_long_as_any_may_be_040"
AWKWARD = mms.pde_solution(
    parameters={"lambda": 0.5, "double": 2, "M_PI": 3, "numpy": 4, "out": 5},
    fields={
        "T": "exp(-t)*sin(pi*x)*(1 + y)^(1/3)",
        "p": "x^2*y",
        "P": "-x^2",
        "ρ": "2 + lambda*x/(1 + y)^2",
        "rho": "double*T",
        "_u": ["M_PI*p", "numpy*out*P"],
        LONG: "cos(x*y*t)",
    },
    definitions={"call": "grad(_u)", "point": "ρ^rho", "P_2": 1},
    equations={
        "T": "diff(T, t) - div(ρ*grad(T))",
        "x-y momentum": f"div(call)*point + grad(laplacian({LONG}))",
    },
)
SWIRL = mms.pde_solution(
    coordinates="axisymmetric", fields={"u": ["r*z", "r^2", "sin(z)"]}, equations={"q": "laplacian(u)"}
)
WALLS = mms.pde_solution(
    fields={"T": "sin(x + t)*y^2", "u": ["x*y", "cos(y)"]},
    equations={"q": "laplacian(T) + div(u)"},
    boundaries={
        "left wall": {"where": "x = 0", "condition": "dot(grad(T), n) + 2*T"},
        "hole": {"where": "(x - 0.5)^2 + y^2 > 0.1", "condition": "dot(sym(grad(u)), n)"},
    },
)
LINE = mms.pde_solution(dimension=1, fields={"u": "sin(x - t)"}, equations={"q": "u*diff(u, x)"})
BALL = mms.pde_solution(
    dimension=1,
    coordinates="spherical",
    fields={"T": "exp(1 - r^2)*sin(2*r)/r + erf(r^2)*sin(1 + r^2)*t", "u": ["tanh(r*t)"]},
    equations={"heat": "div(T*u) - laplacian(T)", "balance": "grad(div(u))"},
)
SPECIAL = mms.pde_solution(
    fields={
        "u": ["erf(x - y) + erfc(x*t)^2", "atan2(1 + y, -x) + atan2(1, 2 + x)"],
        "J": "besselj(0, 3*x - 2)^2 + besselj(2, -y)*bessely(0, 1 + x*y)",
        "K": ["besseli(0, -x) + besseli(3, 9*y)", "besselk(0, 0.01 + x/9) + besselk(4, 1 + 7*y)"],
        "kinks": ["abs(x - y)^3", "2/sign(x - y) + sign(x - 0.3)", "max(x - y, 0) - min(1, x + y)^2"],
    },
    equations={"q": "laplacian(u + K) + max(J, -9)*grad(J) + grad(min(x, 2 + y)*abs(x - 2))"},
)
SPECIES = mms.pde_solution(
    dimension=1,
    parameters={"K": [[0, 2, 3], [2, 0, 5], [3, 5, 0]]},
    fields={"c": ["1 + x^2", "2 + t*x^2", "3 + cos(x)"]},
    definitions={"G": "dot(c, log(c))", "N": "solve(5*diag(c) + K, diff(diff(G, c), x))"},
    equations={"q": "diff(x^2*N, x)/x^2"},
)
# It has zeros where an elimination without pivoting would divide, and rows of very different sizes.
PIVOTS = mms.pde_solution(
    fields={"A": [[0, 2, "x", 1], ["3e9", "1e9*y", "1e9", "2e9*x"], [1, "t", 0, 4], ["x*y", 1, -3, 0]]},
    definitions={"W": "inv(A)", "d": "det(A)"},
    equations={"q": "diff(d, x)*1e-9"},
)
SOLUTIONS = {
    "species": SPECIES,
    "species at the centre": copy.copy(SPECIES),
    "pivots": PIVOTS,
    "special": SPECIAL,
    "awkward": AWKWARD,
    "swirl": SWIRL,
    "walls": WALLS,
    "line": LINE,
    "ball": BALL,
    "centre": copy.copy(BALL),
}
WAVE = mms.pde_solution(fields={"u": ["exp(1j*x)", "x*y"], "p": "t*y"}, equations={"q": "1j*grad(u) + p*I"})
EACH = pytest.mark.parametrize("solution", SOLUTIONS.values(), ids=SOLUTIONS)
ALSO_COMPLEX = pytest.mark.parametrize("solution", [*SOLUTIONS.values(), WAVE], ids=[*SOLUTIONS, "complex"])
TIME = 0.6


def point(solution):
    central = solution in (SOLUTIONS["centre"], SOLUTIONS["species at the centre"])
    return [0.0] if central else [0.3, 0.8][: solution.dimension]


def entries(groups, order="C"):
    """Each real number in turn, and so two for a complex one."""
    arrays = [np.ravel(value, order) for group in groups.values() for value in group.values()]
    return np.concatenate([array.view(float) for array in arrays])


def expected(solution, order="C"):
    return entries(solution.evaluate(point(solution), time=TIME), order)


def printed(command, folder):
    subprocess.run([*command, "-o", "main"], cwd=folder, check=True)
    return [float(word) for word in subprocess.check_output([folder / "main"]).split()]


def module(solution, language, folder):
    (folder / "exact.py").write_text(mms.export(solution, language), encoding="ascii")
    return runpy.run_path(folder / "exact.py")["exact"]


@ALSO_COMPLEX
def test_python(solution, tmp_path):
    found = module(solution, "python", tmp_path)(*point(solution), t=TIME)
    assert_allclose(entries(found), expected(solution), rtol=1e-13)
    assert list(found["fields"]) == list(solution.evaluate(point(solution))["fields"])


@EACH
def test_ufl(solution, tmp_path):
    import finat.ufl
    import ufl

    cell = (ufl.interval, ufl.triangle)[solution.dimension - 1]
    mesh = ufl.Mesh(finat.ufl.VectorElement("Lagrange", cell, 1))
    groups = module(solution, "ufl", tmp_path)(mesh, TIME)
    # UFL evaluates a shared part again at each use, unless the numbers are put in first.
    numbers = {ufl.SpatialCoordinate(mesh): ufl.as_vector(point(solution))}
    found = []
    for group in groups.values():
        for value in group.values():
            constant = ufl.replace(value, numbers)
            found += [constant(point(solution), component=at) for at in np.ndindex(value.ufl_shape)]
    assert_allclose(found, expected(solution), rtol=1e-13)


@ALSO_COMPLEX
def test_c(solution, tmp_path):
    (tmp_path / "exact.c").write_text(mms.export(solution, "c"), encoding="ascii")
    (tmp_path / "main.c").write_text(f"""
        #include <stdio.h>
        #include "exact.c"
        int main(void) {{
            union {{ struct mms_fields out; double all[{len(expected(solution))}]; }} u;
            mms_exact((double[]){{{str(point(solution))[1:-1]}}}, {TIME}, &u.out);
            for (size_t k = 0; k < sizeof u / sizeof(double); k++) printf("%.17g ", u.all[k]);
        }}
    """)
    found = printed(["gcc", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c", "-lm"], tmp_path)
    assert_allclose(found, expected(solution), rtol=1e-13)


@ALSO_COMPLEX
def test_fortran(solution, tmp_path):
    (tmp_path / "main.f90").write_text(f"""{mms.export(solution, "fortran")}
        program main
        use mms_solution
        type(mms_fields) :: out
        call mms_exact([{", ".join(f"{q}d0" for q in point(solution))}], {TIME}d0, out)
        print '(es26.17e3)', out
        end program
    """)
    flags = ["-std=f2008", "-pedantic", "-Wall", "-Werror", "-Wno-unused-dummy-argument"]
    assert_allclose(printed(["gfortran", *flags, "main.f90"], tmp_path), expected(solution, "F"), rtol=1e-13)


@pytest.mark.parametrize("compiler", [["gcc", "-xc", "-std=c2x"], ["g++", "-xc++", "-std=c++20"]])
def test_names_that_c_or_cpp_reserves_still_compile(compiler):
    names = ("catch", "concept", "requires", "co_yield", "complex", "SIZE_MAX", "noreturn")
    solution = mms.pde_solution(fields=dict.fromkeys(names, "x*y"), equations={"I": "concept*requires"})
    headers = "".join(f"#include <{name}.h>\n" for name in ("complex", "stdint", "stdnoreturn"))
    source = headers + mms.export(solution, "c")
    subprocess.run([*compiler, "-fsyntax-only", "-"], input=source, text=True, check=True)


def test_the_header_says_which_names_have_changed():
    assert re.search(r"fields%P_2 +your P\n", mms.export(AWKWARD, "fortran"))
    assert re.search(r"parameters.double_ +your double\n", mms.export(AWKWARD, "c"))
    assert re.search(r"fields.rho\n", mms.export(AWKWARD, "c"))


@EACH
def test_plain_lines(solution):
    if solution is PIVOTS:
        with pytest.raises(mms.InputError, match="on one line"):
            mms.export(solution, "plain")
        return
    lines = [line.split(" = ")[1] for line in mms.export(solution, "plain").splitlines()]
    names = dict(
        zip("xy" if solution.coordinates == "cartesian" else "rz", point(solution), strict=False)
    ) | {"t": TIME}
    found = [float(eval(line.replace("^", "**"), vars(mpmath) | names)) for line in lines]
    assert_allclose(found, expected(solution), rtol=1e-13)
    assert not any("**" in line or re.search(r"(?<![\w.^])\d+/\d", line) for line in lines)


def test_lines_that_would_swell_are_refused():
    fields = {"a0": "x"} | {f"a{k + 1}": f"sin(a{k}) + a{k}*y" for k in range(60)}
    with pytest.raises(mms.InputError, match="on one line"):
        mms.export(mms.pde_solution(fields=fields, equations={"q": "a60"}), "plain")


def test_latex_has_the_special_functions():
    source = mms.export(SPECIAL, "latex")
    for text in (
        r"J_{0}\left(3 x - 2\right)^{2}",
        r"\operatorname{erf}\left(x - y\right)",
        r"\left|{x - y}\right|",
    ):
        assert text in source
        MathTextParser("path").parse(f"${text}$")


def test_latex_names_the_entries_of_an_inverse():
    source = mms.export(SPECIES, "latex")
    rows = [row.removesuffix(r" \\").replace("&", "") for row in source.splitlines() if "&=" in row]
    assert "^{-1})_{3,3}" in source and "Inversion" not in source and "Element" not in source
    for row in [row for row in rows if "M_{" in row or r"\partial_{{c" in row][::9]:
        MathTextParser("path").parse(f"${row}$")


def test_latex():
    source = mms.export(AWKWARD, "latex")
    rows = [row.removesuffix(r" \\").replace("&", "") for row in source.splitlines() if "&=" in row]
    assert source.isascii() and r"{\lambda} = 0.5" in rows
    for row in (rows[2], rows[-1], *(row for row in rows if row.startswith(r"{\mathrm{n\_u}"))):
        MathTextParser("path").parse(f"${row}$")
