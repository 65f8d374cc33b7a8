"""A solver that is driven by a folder of input files, and leaves its fields in files of its own."""

import re
from pathlib import Path

import pytest

import mms
import verification
from verification._solvers._choice import solvers_of
from verification._solvers._interface import Level
from verification._solvers._templates import CaseFolder, solution_variables
from verification._study._loading import load_study
from verification._sweep._plan import plan

pytestmark = pytest.mark.usefixtures("solving_here")

SOLUTION = {
    "kind": "pde",
    "dimension": 1,
    "parameters": {"k": 0.5},
    "fields": {"T": "sin(3*x + t)", "v": ["x^3"]},
    "equations": {"heat": "-k*laplacian(T) + 2*T"},
}
# Finite differences, with the data pasted in as a solver's input file would have them.
SCRIPT = """
import sys
from numpy import *
print("T = 300 K at the start", "nCells: 9", sep=chr(10))
x, h = linspace(0, 1, {{ cells }} + 1), {{ h }}
k, f, T = FACTOR * {{ parameters.k }}, {{ sources.heat | python(t=0) }}, {{ fields.T | python(t=0) }}
A = k / h**2 * (2 * eye(len(x)) - eye(len(x), k=1) - eye(len(x), k=-1)) + 2 * eye(len(x))
A[[0, -1]], f[[0, -1]] = eye(len(x))[[0, -1]], T[[0, -1]]
for step, values in ((9, 0 * x), (10, linalg.solve(A, f))):
    savez(f"{sys.path[0]}/out/{step}.npz", points=x, weights=h, T=values)
"""


def study(files, solver=(), **tables):
    for name, text in files.items():
        (path := Path("case", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    solver = {"case": "case", "command": ["true", "{cells}"]} | dict(solver)
    base = {"solution": SOLUTION, "mesh": {"cells": [8, 16, 32, 64]}, "gate": {"expect": {"T": 2}}}
    return base | {"solver": solver} | tables


def failure(tables):
    (sweep,) = plan(solvers_of(load_study(tables)))
    return sweep.solver.solve(Level(8)).failure


@pytest.mark.parametrize("factor", [1, 1.01])
def test_a_case_is_verified_and_probed_through_its_templates(factor):
    files = {"run.py.jinja": SCRIPT.replace("FACTOR", str(factor)), "out/.keep": ""}
    solver = {"command": ["{python}", "{scratch}/run.py"], "fields": "{scratch}/out/*.npz"}
    result = verification.run(study(files, solver), jobs=1)
    found = [(cause.name, round(cause.factor, 3)) for cause in result.assessment.report.diagnosis[:1]]
    assert (result.passed, found) == ((True, []) if factor == 1 else (False, [("-k*laplacian(T)", 1.01)]))
    assert set(result.errors["quantity"]) == {"T", "T_max"}
    assert sorted(path.name for path in Path("case").rglob("*")) == [".keep", "out", "run.py.jinja"]


def test_a_template_gets_the_datum_of_a_boundary():
    wall = {"where": "x = 1", "condition": "dot(v, n) + 2"}
    files = {"run.jinja": '#!/bin/sh\necho "<{{ boundaries.tip | python(x="1") }}>"; exit 1\n'}
    tables = study(
        files, {"command": ["{scratch}/run", "{cells}"]}, solution=SOLUTION | {"boundaries": {"tip": wall}}
    )
    Path("case/run.jinja").chmod(0o555)
    assert eval(re.search("<(.*)>", failure(tables))[1]) == 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_gets_placeholders_and_each_syntax(encoding):
    text = """# é {{ cells }} {{ end }} {{ label }} {{ 2 * parameters.k }} {cells} ${x}\r
        {{ fields.v[0] }} {{ fields.v[0] | c(x="p.x()") }} {% for v in fields.v %}{{ v|fparser }}{% endfor %}
    """
    script = '#!/bin/sh\ncd "{{ scratch }}"; cat deck/in kept; ls deck; exit 1\n'
    files = {"deck/in.jinja": text.encode(encoding), "kept": "{{ kept }} ", "run.jinja": script}
    keys = {"time": {"end": 0.25}, "parameters": {"label": "<{{ h }}>"}}
    tables = study(files, {"command": ["{scratch}/run"]}, **keys)
    Path("case/run.jinja").chmod(0o555)
    first, second, third = failure(tables).splitlines()
    assert first.endswith("# é 8 0.25 <{{ h }}> 1.0 {cells} ${x}") and third.strip() == "{{ kept }} in"
    assert re.sub("[()]", "", second.strip()) == "x^3 powp.x, 3 x^3"


def filled(text, fields=SOLUTION["fields"], **keys):
    study({"in.jinja": text})
    solution = mms.pde_solution(dimension=1, fields=fields, equations={"heat": "T"}, **keys)
    return CaseFolder(Path("case")).filled(solution_variables(solution))["in.jinja"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{ 0.1 | fortran }} {{ 1e-7 | fortran }} {{ 2 | fortran }}", "0.1d0 1d-07 2.0d0"),
        ("1 - {{ -0.1 | fortran }} {{ -2 | c }} {{ -0.5 | python }}**2", "1 - (-0.1d0) (-2.0) (-0.5)**2"),
        ("{{ 0.1 | fparser }} {{ -0.1 | openfoam }} {{ -0.1 }}", "0.1 (-0.1) -0.1"),
        ("{{ fields.T | fortran(x=0.1) }} {{ fields.T | c(x=-1) }}", "(sin((0.1d0))) (sin((-1.0)))"),
    ],
)
def test_a_plain_number_is_written_in_the_syntax_of_its_filter(text, expected):
    assert filled(text, {"T": "sin(x)"}) == expected


def test_openfoam_gets_its_own_words_and_no_function_that_it_lacks():
    text = "{{ fields.T | openfoam }}"
    assert (
        filled(text, {"T": "abs(x + 1)"}).replace("1.0 + ", "").replace(" + 1.0", "")
        == "(mag((0 + pos().x())))"
    )
    assert filled(text, {"T": "sin(t)"}) == "(sin(time()))"
    for field, name in (("erf(x)", "erf"), ("besselj(0, x)", "jn")):
        with pytest.raises(verification.InputError, match=f"line 1: fields.T needs {name}, which OpenFOAM"):
            filled(text, {"T": field})
    with pytest.raises(verification.InputError, match="depends on r"):
        filled(text, {"T": "r^2"}, coordinates="spherical")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n{{ cell }}", "in.jinja, line 2: 'cell' is undefined. The names are .*cells"),
        ("{% if cells == 64 %}{{ dt }}{% endif %}", "'dt' is undefined"),
        ("{{ sources.heta | c }}", r"sources\.heta is none of .*sources\.heat"),
        ("{{ parameters.K }}", "no attribute 'K'"),
        ("{{ fields.T | cobol }}", "No filter named 'cobol'"),
        ("{{ fields.v | c }}", r"choose one, as in fields\.v\[0\]"),
        ("{{ fields.v[1] }}", "has no component 1"),
        ("{{ fields.T | c(X=1) }}", "but not X"),
        ("{{ (cells * 1e308) | c }}", "takes a finite number"),
        ("{{ fields }}", "fields"),
        ("\n\n{{ cells", "in.jinja, line 3"),
        ("{% include 'absent' %}", "absent"),
    ],
)
def test_a_mistake_in_a_template_is_refused_before_any_solve(text, message):
    with pytest.raises(verification.InputError, match=f"solver.case: .*{message}"):
        verification.run(study({"in.jinja": text}, {"command": ["touch", "solved", "{scratch}/{cells}"]}))
    assert not Path("solved").exists()


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ({"case": "absent"}, "absent is not a folder"),
        ({"command": ["true"]}, "no argument or template holds {cells}"),
        ({"fields": "out/*.vtu"}, "must lie in {scratch}"),
        ({"fields": "{scratch}/../a.vtu"}, "must lie in {scratch}"),
        ({"fields": "{scratch}/{end}.vtu"}, "it needs time.end"),
        ({"data": "faces"}, "solver.data"),
    ],
)
def test_bad_keys_are_named(solver, message):
    with pytest.raises(verification.InputError, match=message):
        verification.run(study({"in.jinja": ""}, solver))


def test_a_file_that_came_with_the_case_is_no_result():
    solver = {"command": ["sh", "-c", "echo {cells} > {scratch}/new.vtk"], "fields": "{scratch}/*.npz"}
    said = failure(study({"old.npz": "from an earlier run"}, solver))
    assert "wrote nothing to {scratch}/*.npz" in said and "new.vtk" in said


def test_a_change_to_any_file_of_the_case_is_seen():
    def digests(text):
        return solvers_of(load_study(study({"system/controlDict": text})))[0].dependencies().digests

    assert digests("a") == digests("a") != digests("b")


def test_a_source_that_needs_named_values_has_components_too():
    fields = {"a0": "x"} | {f"a{k + 1}": f"sin(a{k}) + a{k}*x" for k in range(30)} | {"T": ["a30"]}
    text = filled("{% for part in sources.heat %}{{ part | fparser(x=0.5) }}{% endfor %}", fields)
    assert text.startswith("mms1 := ") and "(0.5)" in text and "x" not in text
