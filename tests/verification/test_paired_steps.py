"""Studies in time that pair each mesh with one number of steps, or give only the end."""

import numpy as np
import pytest
from in_process import plain_study, sweep_of

import verification
from verification._solvers._interface import Level

pytestmark = pytest.mark.usefixtures("solving_here")
HEAT = {
    "kind": "pde",
    "dimension": 1,
    "fields": {"u": "sin(3*x + 2*t)"},
    "equations": {"f": "diff(u, t) - 0.1*laplacian(u)"},
}
PAIRED = {"steps": [10, 40, 160, 640], "end": 0.5, "paired": True}


@pytest.mark.parametrize(
    ("solver", "tables", "expected"),
    [
        (lambda cells, end: {"u": end}, {"time": {"end": 0.3}}, 0.3),
        (lambda cells, end: {"u": end}, {"time": {"end": 0.3}, "parameters": {"end": 7}}, 7),
        (lambda cells, dt, end: {"u": end / dt}, {"time": PAIRED}, 10),
        (lambda cells, end=5: {"u": end}, {}, 5),
        (lambda **given: {"u": len(given)}, {"time": {"end": 0.3}}, 1),
        ({"command": ["printf", "u = {end}\nn = {cells}"]}, {"time": {"end": 0.3}}, 0.3),
    ],
)
def test_a_solver_that_asks_for_the_last_time_gets_it(solver, tables, expected):
    assert sweep_of(solver, **tables).solver.solve(Level(8)).errors["u"] == expected


@pytest.mark.parametrize("factor", [1, 1.01])
def test_an_explicit_scheme_is_verified_on_paired_steps(factor):
    def explicit(cells, steps, dt, solution):
        x = np.linspace(0, 1, cells + 1)
        times = dt * np.arange(steps + 1)[:, None]
        everywhere = np.broadcast_to(x[:, None], (steps + 1, cells + 1, 1))
        exact, source = solution.value("u", everywhere, times), solution.source("f", everywhere, times)
        u = exact[0].copy()
        for k in range(steps):
            u[1:-1] += dt * (factor * 0.1 * cells**2 * np.diff(u, 2) + source[k, 1:-1])
            u[[0, -1]] = exact[k + 1, [0, -1]]
        return {"points": x, "weights": 1 / cells, "u": u}

    result = verification.run(plain_study(explicit, solution=HEAT, time=PAIRED), jobs=1)
    rows = result.errors.query("quantity == 'u'")
    assert rows[["cells", "steps", "dt"]].to_numpy().tolist() == [
        [8 << k, 10 * 4**k, 0.05 / 4**k] for k in range(4)
    ]
    found = [(cause.name, round(cause.factor, 3)) for cause in result.assessment.report.diagnosis[:1]]
    assert (result.passed, found) == ((True, []) if factor == 1 else (False, [("0.1*laplacian(u)", 1.01)]))


def test_paired_steps_are_part_of_a_results_name_and_go_on_to_an_added_mesh():
    sweep, other = (sweep_of(print, time=PAIRED | {"steps": [first, 40, 160, 640]}) for first in (10, 11))
    assert [a.key == b.key for a, b in zip(sweep.jobs, other.jobs, strict=True)] == [False, True, True, True]
    finer = sweep.solver.setting.changed("mesh", cells=[8, 16, 32, 64, 128])
    assert [job.steps for job in sweep.refined(finer).jobs] == [10, 40, 160, 640, 2560]


def test_the_limit_is_silent_where_paired_steps_follow_no_rule():
    uneven = PAIRED | {"steps": [10, 40, 160, 320]}
    assert "one power" in sweep_of(print, solution=HEAT, time=uneven).expected.limits.obstacle


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"time": PAIRED | {"steps": [10, 40]}}, "for each of the 4 meshes, but there are 2"),
        ({"time": {"paired": True}}, "but there are 0"),
        ({"time": PAIRED | {"steps": [640, 160, 40, 10]}}, "a finer mesh needs more steps"),
        ({"time": PAIRED, "gate": {"expect_time": {"u": 1}}}, "give the order in h in gate.expect"),
        ({"gate": {"expect": {"u": 2}, "transient": {"v": 3}}}, "gate.transient.v: needs a lower order"),
        ({"gate": {"expect": {"u": 2}, "transient": {"u": 2}}}, "gate.transient.u: needs a lower order"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(tables, message):
    with pytest.raises(verification.InputError, match=message):
        sweep_of(print, **tables)
