"""One output on one line, in each syntax."""

import math
import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import scipy.special
import sympy as sp
from numpy.testing import assert_allclose

import mms

SOLUTION = mms.pde_solution(
    parameters={"n": 3, "small": -1e-7},
    fields={
        "u": ["-x^2 + 1/3 + (x - 2)^n/7 - (y - 3)^-2", "asin(x/2)*acos(y/3)*atan(t) + 2^x*ln(2 + y)"],
        "p": "tan(pi*x/4)/sqrt(1 + y) + small*(1 + x)^(-1/3) + sinh(x)/cosh(y)*tanh(t) + 1/x",
        "one": 1,
        "kinks": ["1/max(1e-30, x - y) - min(1, x + y)^2*abs(x - y)", "2/sign(x - y) + sign(x - 0.3)"],
        "angle": "atan2(1 + y, -x)",
    },
    equations={"q": "diff(u, t) + dot(grad(u), u) - laplacian(u) + grad(p)"},
)
POINT = {"x": 0.3, "y": 0.8, "t": 0.6}


def lines(syntax, solution=SOLUTION):
    names = mms.expression_names(solution)
    return [str(line) for name in names for line in np.ravel(mms.expression(solution, name, syntax))]


def expected():
    groups = SOLUTION.evaluate([POINT["x"], POINT["y"]], time=POINT["t"])
    return np.concatenate([np.ravel(value) for group in groups.values() for value in group.values()])


@pytest.mark.parametrize("module", [math, np])
def test_python_needs_only_the_names_of_math_or_of_numpy(module):
    assert_allclose([eval(line, vars(module) | POINT) for line in lines("python")], expected(), rtol=1e-13)


def test_sympy_reads_python():
    found = [float(sp.sympify(line, locals=POINT)) for line in lines("python")]
    assert_allclose(found, expected(), rtol=1e-13)


@pytest.mark.parametrize("syntax", ["plain", "muparser", "fparser"])
def test_a_power_with_a_caret_does_not_depend_on_precedence(syntax):
    found = [eval(line.replace("^", "**"), vars(math) | POINT | {"sign": np.sign}) for line in lines(syntax)]
    assert_allclose(found, expected(), rtol=1e-13)
    text = " ".join(lines(syntax))
    assert text.count("^") == len(re.findall(r"\^([\d.]+|\(-[\d.]+\))\)", text)) > 0
    assert "**" not in text and "pi" not in text


@pytest.mark.parametrize("compiler", ["gcc -xc -std=c99", "g++ -xc++", "gfortran -xf95 -std=f2008"])
def test_compiled_lines_give_the_values(compiler, tmp_path):
    if "fortran" in compiler:
        values = ", ".join(f"{name} = {value}d0" for name, value in POINT.items())
        prints = "".join(f"print '(es26.17e3)', {line}\n" for line in lines("fortran"))
        source = f"implicit none\ndouble precision :: {values}\n{prints}end\n"
        compiler += " -ffree-form -ffree-line-length-none"
    else:
        values = ", ".join(f"{name} = {value}" for name, value in POINT.items())
        prints = "".join(f'printf("%.17g ", {line});\n' for line in lines("c"))
        source = f"#include <math.h>\n#include <stdio.h>\nint main(void) {{ double {values};\n{prints}}}\n"
    (tmp_path / "source").write_text(source)
    subprocess.run([*compiler.split(), "-Wall", "-Werror", "source", "-lm"], cwd=tmp_path, check=True)
    found = subprocess.check_output([tmp_path / "a.out"]).split()
    assert_allclose(list(map(float, found)), expected(), rtol=1e-13)


def test_a_line_can_stand_in_a_longer_formula():
    line = mms.expression(SOLUTION, "fields.p", "python")
    assert eval(f"-2*{line}", vars(math) | POINT) == pytest.approx(-2 * SOLUTION.value("p", [0.3, 0.8], 0.6))


def test_a_mixture_has_expressions_too():
    solution = mms.paper_solution(2)
    assert mms.expression_names(solution) == tuple(solution.shapes)
    rows = mms.expression(solution, "species_velocity", "python")
    found = [[eval(line, vars(math) | POINT) for line in row] for row in rows]
    assert_allclose(found, solution.value("species_velocity", [0.3, 0.8]), rtol=1e-13)


def test_only_the_output_that_is_asked_for_must_be_short():
    fields = {"a0": "x"} | {f"a{k + 1}": f"sin(a{k}) + a{k}*y" for k in range(30)}
    solution = mms.pde_solution(fields=fields, equations={"q": "a30"})
    assert len(mms.expression(solution, "fields.a12", "fparser")) > 20_000
    with pytest.raises(mms.InputError, match=r"fields\.a12: on one line.* for muparser\. Export to c"):
        mms.expression(solution, "fields.a12", "muparser")
    with pytest.raises(mms.InputError, match=r"sources\.q: on one line"):
        mms.expression(solution, "sources.q", "c")


@pytest.mark.parametrize(
    ("name", "syntax", "message"),
    [
        ("q", "c", "'q' is not among .*gradients.u, .*sources.q"),
        ("sources.q", "ufl", "syntax must be one of c, python, fortran, muparser, fparser, plain"),
    ],
)
def test_a_refusal_lists_what_exists(name, syntax, message):
    with pytest.raises(mms.InputError, match=message):
        mms.expression(SOLUTION, name, syntax)


@pytest.mark.parametrize(("syntax", "known"), [("muparser", "erfc"), ("fparser", "erf")])
def test_a_function_that_a_parser_lacks_is_written_through_another_or_refused(syntax, known):
    solution = mms.pde_solution(fields={"u": "erf(x)/erfc(y)^2"}, equations={"q": "besselj(1, x)"})
    line = mms.expression(solution, "fields.u", syntax).replace("^", "**")
    assert eval(line, {known: getattr(math, known)} | POINT) == pytest.approx(solution.value("u", [0.3, 0.8]))
    with pytest.raises(mms.InputError, match=f"sources.q: {syntax} has no besselj"):
        mms.expression(solution, "sources.q", syntax)


def as_fparser_would(line, point):
    *definitions, formula = line.replace("^", "**").split("; ")
    names = vars(math) | point
    for definition in definitions:
        name, text = definition.split(" := ")
        names[name] = eval(text, names)
    return eval(formula, names)


@pytest.mark.parametrize(("model", "species"), [("maxwell-stefan", 3), ("sosm", 4)])
def test_fparser_gets_the_sources_of_a_model_with_named_values(model, species):
    tables = tomllib.loads(mms.model_study(model, species=species))["solution"]
    del tables["kind"]
    if "M" in tables["parameters"]:
        (tables["parameters"]["M"],) = tables["parameters"]["M"]
    solution = mms.pde_solution(**tables)
    exact = solution.source("species", [0.3, 0.8], 0.6)
    exported = re.findall(r"^sources\.species\[\d\] = (.*)", mms.export(solution, "fparser"), re.MULTILINE)
    for found in (exported, mms.expression(solution, "sources.species", "fparser")):
        assert_allclose([as_fparser_would(line, POINT) for line in found], exact, rtol=1e-11)
        assert all(" := " in line and len(line) < 100_000 for line in found)


def test_numpy_takes_the_special_functions_from_scipy():
    field = "erf(x)*erfc(y) + besselj(1, x)*bessely(0, 1 + y) + besseli(2, x)*besselk(1, 1 + y)"
    solution = mms.pde_solution(fields={"u": field}, equations={"q": "laplacian(u)"})
    names = {"x": np.array([0.3, 0.5]), "y": 0.8, "erf": scipy.special.erf, "erfc": scipy.special.erfc}
    for kind in "jyik":
        names[f"bessel{kind}"] = getattr(scipy.special, f"{kind}v")
    found = eval(mms.expression(solution, "sources.q", "python"), vars(np) | names)
    assert_allclose(found, solution.source("q", [[0.3, 0.8], [0.5, 0.8]]), rtol=1e-12)


@pytest.mark.parametrize(("x", "value"), [(0.25, 1.25), (0.5, 1.0), (0.75, 1.5)])
def test_a_value_by_region_is_read_by_math_numpy_and_sympy(x, value):
    tables = {"definitions": {"k": "if(x < 0.5, 1 + x, 2*x)"}, "equations": {"q": "k*u"}}
    solution = mms.pde_solution(dimension=1, fields={"u": "x"}, **tables)
    line = mms.expression(solution, "definitions.k", "python")
    assert eval(line, vars(math) | {"x": x}) == eval(line, vars(np) | {"x": x}) == value
    assert float(sp.sympify(line).subs("x", x)) == value


def test_sympy_can_simplify_a_line_that_has_a_limit_on_the_axis():
    tables = {"fields": {"c": "cos(2*r)*exp(-t) + r^2"}, "equations": {"q": "c^2 - 0.7*laplacian(c)"}}
    solution = mms.pde_solution(dimension=1, coordinates="spherical", **tables)
    line = mms.expression(solution, "sources.q", "python")
    exact = solution.source("q", [[0.0], [0.4]], 0.3)
    assert_allclose(eval(line, vars(np) | {"r": np.array([0, 0.4]), "t": 0.3}), exact, rtol=1e-13)
    # In a process of its own, a hang is a failure.
    script = "import sys, sympy; print(sympy.simplify(sys.argv[1]))"
    simpler = subprocess.check_output([sys.executable, "-c", script, line], text=True, timeout=120)
    assert_allclose([eval(simpler, vars(math) | {"r": r, "t": 0.3}) for r in (0.0, 0.4)], exact, rtol=1e-12)
