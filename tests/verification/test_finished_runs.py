"""`solver.outputs`, and commands whose files hold the unknowns."""

import json
import shutil
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from in_process import assessed

import verification

pytestmark = pytest.mark.usefixtures("solving_here")
CELLS = (8, 12, 16, 24)
HEAT = {
    "kind": "pde",
    "parameters": {"k": 0.5},
    "unknowns": {"T": "scalar"},
    "equations": {"heat": "diff(T, x) - k*laplacian(T) + T"},
}


def heat(x, y, k=0.5):
    return np.exp(-x) * np.cos(y) + np.exp(x + np.sqrt(2 / k - 1) * y) / 5


def write(name, cells, fields=lambda x, y: {"T": heat(x, y)}, width=1.0):
    """Quadrilaterals with these fields at their centres, and an error of order 2."""
    x, y = np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2, indexing="ij")
    points = np.column_stack([width * x.ravel(), y.ravel(), 0 * x.ravel()])
    first = np.arange(len(points)).reshape(x.shape)[:-1, :-1].ravel()
    corners = first[:, None] + [0, cells + 1, cells + 2, 1]
    centres = points[corners].mean(axis=1)[:, :2]
    error = 1 + np.sin(centres @ [2, 1]) / cells**2 / 10
    values = {key: (value.T * error).T for key, value in fields(*centres.T).items()}
    if name.endswith(".npz"):
        np.savez(name, points=centres, **values)
    else:
        meshio.Mesh(points, [("quad", corners)], cell_data={key: [own] for key, own in values.items()}).write(
            name
        )
    return str(Path(name).absolute())


def study(outputs, solution=HEAT, **tables):
    return {"solution": solution, "solver": {"outputs": outputs}, **tables}


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".npz"])
def test_each_format_gives_the_same_verdict(suffix):
    outputs = [write(f"{cells}{suffix}", cells) for cells in CELLS]
    found = assessed(study(outputs, gate={"expect": {"T": 2}}))
    assert found.verdict == "pass" and found.judgements[0].rate == pytest.approx(2, abs=0.02)


def test_a_failure_is_written_out_drawn_and_rebuilt_from_the_stored_results(sosm_command):
    outputs = [write(f"{cells}.vtu", cells, lambda x, y: {"T": heat(x, y, 0.51)}) for cells in CELLS]
    result = verification.run(study(outputs), "out", jobs=1)
    first = json.loads(Path("out/rates.json").read_text())
    assert first["causes"][0]["name"] == "k*laplacian(T)"
    assert first["causes"][0]["size"] == pytest.approx(1.02, abs=1e-3)
    assert "2% too large" in Path("out/junit.xml").read_text()
    assert Path("out/figures/your-solver-residual-heat.pdf").exists()
    assert list(result.errors.h * np.array(CELLS)) == pytest.approx([result.errors.h[0] * 8] * 4, rel=0.01)
    for output in outputs:
        Path(output).unlink()
    assert sosm_command("report", "out").returncode == 1
    assert json.loads(Path("out/rates.json").read_text())["causes"] == first["causes"]


def test_outputs_are_compared_with_exact_fields_too():
    outputs = [write(f"{cells}.vtu", cells) for cells in CELLS]
    solution = {"kind": "pde", "equations": {"heat": "laplacian(T)"}}
    for factor, verdict in ((1, "pass"), (1.001, "fail")):
        solution["fields"] = {"T": f"{factor}*exp(-x)*cos(y) + exp(x + sqrt(3)*y)/5"}
        found = assessed(study(outputs, solution, gate={"expect": {"T": 2}}))
        assert found.verdict == verdict and not found.report.terms


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]])
def test_a_swirl_may_be_the_second_component_of_a_file_or_the_last(order):
    def fields(r, z):
        return {"u": np.column_stack([r * np.exp(z), r * z**2, -2 * np.exp(z)])[:, order]}

    solution = {"kind": "pde", "coordinates": "axisymmetric", "unknowns": {"u": 3}}
    solution["equations"] = {"mass": "div(u)", "spin": "laplacian(u)[1] - 2*r"}
    assert assessed(study([write(f"{n}.vtu", n, fields) for n in CELLS], solution)).verdict == "pass"


def series(cells, times):
    sets = []
    for k, time in enumerate(times):
        write(f"{cells}-{k}.vtu", cells, lambda x, y, t=time: {"T": np.exp(-t) * np.cos(x + y + 0.3)})
        sets.append(f'<DataSet timestep="{time}" file="{cells}-{k}.vtu"/>')
    Path(f"{cells}.pvd").write_text(f"<VTKFile><Collection>{''.join(sets)}</Collection></VTKFile>")
    return str(Path(f"{cells}.pvd").absolute())


@pytest.mark.parametrize(("k", "verdict"), [(0.5, "pass"), (0.51, "fail")])
def test_a_series_gives_its_own_times(k, verdict):
    outputs = [series(cells, np.linspace(0, 0.6, 1 + 6 * (1 + cells // 16))) for cells in CELLS]
    solution = HEAT | {"parameters": {"k": k}, "equations": {"heat": "diff(T, t) - k*laplacian(T)"}}
    assert assessed(study(outputs, solution, time={"end": 0.5})).verdict == verdict


def test_a_command_leaves_the_unknowns_in_a_file():
    Path("case").mkdir()
    Path("case/run.py.jinja").write_text(
        "import numpy as np\nx = np.linspace(0, 1, {{ cells }})\n"
        "np.savez('{{ scratch }}/u.npz', points=x, u=np.exp({{ parameters.a }}*x)*(1 + x/len(x)**2))\n"
    )
    solution = {"kind": "pde", "dimension": 1, "parameters": {"a": 2}, "unknowns": {"u": "scalar"}}
    solver = {"case": "case", "command": [sys.executable, "{scratch}/run.py"], "fields": "{scratch}/u.npz"}
    tables = {"solution": solution | {"equations": {"growth": "diff(u, x) - a*u"}}, "solver": solver}
    assert assessed(tables | {"mesh": {"cells": [20, 40, 80]}}).verdict == "pass"


def nan_at_one_point(x, y):
    return {"T": np.where(np.arange(len(x)) == 5, np.nan, x)}


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (lambda: write("a.vtu", 24, lambda x, y: {"temp": x, "p": y}), "lacks 'T'; its arrays are temp, p"),
        (lambda: write("a.npz", 24, lambda x, y: {"temp": x}), "lacks 'T'; its arrays are points, temp"),
        (lambda: write("a.vtu", 24, width=1.2), "a.vtu: the outputs are on different domains"),
        (lambda: write("a.vtu", 24, nan_at_one_point), "'T' is NaN or infinite at 1 of its points"),
        (lambda: "./16.vtu", "one file, given twice"),
        (lambda: shutil.copy("16.vtu", "copy.vtu"), "'copy.vtu' is not finer than"),
        (lambda: write("a.vtu", 10), "List each mesh once, from coarse to fine"),
        (lambda: "absent.vtu", "there is no file 'absent.vtu'"),
        (lambda: shutil.copy(__file__, "text.vtu"), "cannot read text.vtu"),
    ],
)
def test_an_output_that_cannot_be_used_is_bad_input(last, message):
    outputs = [write(f"{cells}.vtu", cells) for cells in CELLS[:3]]
    with pytest.raises(verification.InputError, match=message):
        assessed(study([*outputs, last()]))


@pytest.mark.parametrize(
    ("last", "tables", "message"),
    [
        (np.linspace(0, 2, 6), {}, "at different times: this one spans t = 0 to 2"),
        (np.linspace(0, 0.8, 6), {"time": {"end": 1}}, "no fields at time.end = 1"),
        ([0.5, 1], {}, "needs the fields at 5 times or more, but there are 2"),
    ],
)
def test_outputs_at_other_times_are_bad_input(last, tables, message):
    outputs = [series(8, np.linspace(0, 1, 6)), series(12, np.linspace(0, 1, 6)), series(16, last)]
    with pytest.raises(verification.InputError, match=message):
        assessed(study(outputs, HEAT | {"equations": {"heat": "diff(T, t) + T"}}, **tables))


@pytest.mark.parametrize(
    ("count", "tables", "message"),
    [
        (2, {}, "solver.outputs: too few meshes; a verdict needs 3, but there are 2"),
        (3, {"gate": {"expect": {"U": 2}}}, "'U' is not among the unknowns: T"),
        (3, {"gate": {"limit": False}}, "nothing would be verified"),
        (3, {"mesh": {"max_cells": 64}}, "finished runs"),
        (3, {"solution": HEAT | {"fields": {"u": "x"}}}, "take the place of solution.fields"),
    ],
)
def test_a_study_that_cannot_be_judged_is_refused(count, tables, message):
    with pytest.raises(verification.InputError, match=message):
        assessed(study([write(f"{cells}.vtu", cells) for cells in CELLS[:count]]) | tables)
