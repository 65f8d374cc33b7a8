"""Orders in space and in time, judged apart."""

import json
import math
import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import verification
from verification._gate._judging import judge_results
from verification._gate._richardson import Resolutions
from verification._gate._separation import root_of_limit
from verification._solvers._choice import solvers_of
from verification._solvers._interface import Outcome
from verification._study._loading import load_study
from verification._sweep._plan import manifest_of, plan

CELLS, STEPS = [8, 16, 32, 64], [10, 20, 40, 80]


def study(solver, **tables):
    gate = {"expect": {"u": 2}, "expect_time": {"u": 1}}
    base = {"solver": {"callable": solver}, "mesh": {"cells": CELLS}, "time": {"steps": STEPS}, "gate": gate}
    return base | tables


def planned(**tables):
    (sweep,) = plan(solvers_of(load_study(study(print, **tables))))
    return sweep


def judged(error, sweep=None):
    """The assessment of a solver whose error is this function of h and dt."""
    sweep = sweep or planned()
    results = {}
    for job in sweep.jobs:
        h = 1 / job.level.size
        results[job.key] = Outcome(errors={"u": error(h, 1 / job.level.steps)}, h=h)
    return judge_results(manifest_of("test", [sweep]), results).assessment


def norm(space, time, cosine):
    return math.sqrt(max(0, space**2 + 2 * cosine * space * time + time**2))


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.floats(-1, 1, allow_subnormal=False),
    st.floats(-2, 2, allow_subnormal=False),
    st.sampled_from([1, 2, 3]),
    st.sampled_from([1, 2, 3]),
)
def test_a_limit_is_the_other_part_or_is_withheld(cosine, exponent, order, believed):
    sizes = np.array([8.0, 4, 2, 1])
    squares = np.array([norm(1, 10**exponent * size**order, cosine) ** 2 for size in sizes])
    found = root_of_limit(squares, Resolutions(sizes, believed))
    assert math.isnan(found) or found == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("cosine", [1, 0, -0.6])
def test_second_order_in_space_and_first_in_time_is_reported_as_that(cosine):
    def error(h, dt):
        return norm(h**2, 0.1 * dt, cosine)

    space, time = (assessment := judged(error)).judgements
    assert (assessment.verdict, round(space.rate, 2), round(time.rate, 2)) == ("pass", 2, 1)
    space, time = judged(error, planned(gate={"expect": {"u": 2}, "expect_time": {"u": 2}})).judgements
    assert (space.verdict, time.verdict, round(time.rate, 2)) == ("pass", "fail", 1)
    space, time = judged(error, planned(gate={"expect": {"u": 3}, "expect_time": {"u": 1}})).judgements
    assert (space.verdict, time.verdict, round(space.rate, 2)) == ("fail", "pass", 2)


@pytest.mark.parametrize(
    ("in_time", "verdicts", "reason", "advice"),
    [
        (30, ["inconclusive", "pass"], "the error in time hides", "Refine the time step: extend time.steps"),
        (1e-6, ["pass", "inconclusive"], "the error in space hides", "Refine the mesh: extend mesh.cells"),
    ],
)
def test_a_hidden_error_is_named_with_what_to_refine(in_time, verdicts, reason, advice):
    found = judged(lambda h, dt: norm(h**2 * math.exp(h), in_time * dt * math.exp(dt), 0.3)).judgements
    assert [judgement.verdict for judgement in found] == verdicts
    hidden = found[verdicts.index("inconclusive")]
    assert reason in hidden.reason and advice in hidden.advice and hidden.rate is None


def test_the_advice_leads_to_a_verdict():
    def error(h, dt):
        return norm(h**2 * math.exp(h), 5 * dt * math.exp(dt), 0.3)

    (target,) = re.findall(r"time.steps to (\d+)", judged(error).judgements[0].advice)
    steps = [10 * 2**k for k in range(20) if 10 * 2**k <= int(target)]
    assert judged(error, planned(time={"steps": steps})).verdict == "pass"


def test_a_pass_without_the_finest_levels_says_so():
    sweep = planned(mesh={"cells": [1, 2, 4, 8, 16, 32, 64, 128, 256]})
    assessment = judged(lambda h, dt: norm(h**2, 0.2 * dt * math.exp(dt), 0.3), sweep)
    assert assessment.verdict == "pass" and 3 <= len(assessment.judgements[0].series.h) < 9
    assert "hides the finest levels of your solver, in space: u" in assessment.report.caveat


@pytest.mark.parametrize(
    "error",
    [
        pytest.param(lambda h, dt: h**2 + 0.1 * dt + 2e-3, id="a wrong term"),
        pytest.param(lambda h, dt: h**2, id="no error in time"),
        pytest.param(
            lambda h, dt: h**2 + 0.1 * dt + (h < 0.02 and dt < 0.02) * 0.01, id="the last solve is off"
        ),
        pytest.param(lambda h, dt: h**2 + 0.1 * dt + (dt / h > 6) * 1e9, id="unstable"),
        pytest.param(lambda h, dt: h**2 + 0.1 * dt if dt / h < 6 else math.nan, id="not a number"),
        pytest.param(lambda h, dt: h**2 + 1e-2 * dt / h, id="inconsistent, as dt/h"),
        pytest.param(lambda h, dt: 0.1 * dt + 0.1 * h**2 / dt, id="inconsistent, as h²/dt"),
    ],
)
def test_a_broken_solver_does_not_pass(error):
    assert judged(error).verdict in ("fail", "inconclusive")


def calibration(count, seed):
    """Verdicts on errors made of vectors that point anywhere, with a term of the next order in each part."""
    generator, verdicts = np.random.default_rng(seed), Counter()
    sweeps = {q: planned(gate={"expect": {"u": 2}, "expect_time": {"u": q}}) for q in (1, 2)}
    for _ in range(count):
        q = int(generator.choice([1, 2]))
        vectors = generator.normal(size=(5, generator.choice([1, 2, 6])))
        a, a_next, b, b_next, c = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        ratio = 10 ** generator.uniform(-1, 1)
        for kind, (less_p, less_q, wrong) in {
            "right": (0, 0, 0),
            "an order short in space": (1, 0, 0),
            "an order short in time": (0, 1, 0),
            "a wrong term": (0, 0, max(1, ratio)),
        }.items():

            def error(h, dt):
                space = (a + a_next * h) * (64 * h) ** (2 - less_p)  # noqa: B023
                time = (b + b_next * dt) * ratio * (80 * dt) ** (q - less_q)  # noqa: B023
                return 1e-4 * float(np.linalg.norm(space + time + wrong * c))  # noqa: B023

            verdicts[kind, judged(error, sweeps[q]).verdict] += 1
    return verdicts


def test_right_solvers_never_fail_and_wrong_orders_never_pass():
    verdicts = calibration(40, seed=1)
    assert verdicts["right", "fail"] == 0 and verdicts["right", "pass"] >= 20
    assert verdicts["an order short in space", "pass"] == verdicts["an order short in time", "pass"] == 0
    assert verdicts["a wrong term", "pass"] <= 1


def test_a_study_in_both_is_stored_reported_and_held_to_a_baseline(tmp_path, sosm_command):
    def solver(factor):
        return lambda cells, steps, dt: {"u": factor * (cells**-2 + 0.05 * dt), "elapsed": steps * dt}

    options = {"out": tmp_path, "jobs": 1, "baseline": tmp_path / "baseline.json"}
    time = {"steps": STEPS, "end": 2}
    result = verification.run(study(solver(1), time=time), update_baseline=True, **options)
    assert result.passed
    table = result.errors.pivot(index=["cells", "steps", "dt"], columns="quantity", values="error")
    assert len(table) == 16 and table["elapsed"].tolist() == pytest.approx([2] * 16)
    assert table["u"][8, 20, 0.1] == pytest.approx(1 / 64 + 0.005)
    assert sosm_command("report", tmp_path).returncode == 0
    series = json.loads((tmp_path / "rates.json").read_text())["series"]
    assert {s["refined"]: s["h"][0] for s in series if s["quantity"] == "u"} == {"space": 1 / 8, "time": 0.2}
    assert "dt &" in (tmp_path / "tables.tex").read_text().replace("$", "")
    worse = verification.run(study(solver(1.2), time=time), **options).assessment.judgements
    assert ["baseline" in judgement.reason for judgement in worse if judgement.verdict == "fail"] == [
        True,
        True,
    ]


def test_a_command_in_time_alone_needs_no_mesh(tmp_path):
    euler = (
        "import sys; n, dt = int(sys.argv[1]), float(sys.argv[2]); print('y:', 0.36787944117 - (1 - dt)**n)"
    )
    tables = {
        "solver": {"command": ["{python}", "-S", "-c", euler, "{steps}", "{dt}"]},
        "time": {"steps": STEPS},
        "gate": {"expect_time": {"y": 2}},
    }
    (judgement,) = verification.run(tables, tmp_path, jobs=1).assessment.judgements
    assert judgement.verdict == "fail" and judgement.rate == pytest.approx(1, abs=0.03)


def test_max_cells_adds_meshes_until_the_error_in_time_shows(tmp_path):
    def solver(cells, steps, dt):
        return {"u": math.hypot(math.exp(3 / cells) / cells**2, 0.01 * dt)}

    result = verification.run(study(solver, mesh={"cells": [4, 8, 16], "max_cells": 1024}), tmp_path, jobs=1)
    assert result.passed and 16 < result.errors["cells"].max() < 1024


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"time": {"steps": [10, 20]}}, "time.steps: too few"),
        ({"time": None}, "time.steps: too few"),
        ({"time": {"steps": [10, 20, 20]}}, "twice"),
        ({"time": {"steps": list(range(1, 200))}}, "maximum is 400"),
        ({"time": {"steps": STEPS, "end": 0}}, "time.end"),
        ({"mesh": None}, "mesh.cells: too few"),
        ({"parameters": {"dt": 1}}, "parameters.dt"),
        ({"solver": None}, "time.steps: needs a solver of your own"),
        ({"solver": {"command": ["{python}", "{cells}"]}}, "every time step would be the same"),
    ],
)
def test_bad_input_names_its_key(tables, message):
    with pytest.raises(verification.InputError, match=message):
        plan(solvers_of(load_study(study(print) | tables)))


def test_errors_of_like_size_do_not_each_hide_the_other_and_get_one_next_step():
    assessment = judged(
        lambda h, dt: norm(h**2 * (1 + 0.5 * math.sin(1 / h)), 0.02 * dt * (2 + math.sin(1 / dt)), 0)
    )
    reasons = " ".join(judgement.reason for judgement in assessment.judgements)
    assert assessment.verdict != "pass"
    assert not ("in time hides" in reasons and "in space hides" in reasons)
    assert sum(bool(judgement.advice) for judgement in assessment.judgements) == 1
    (grid,) = assessment.report.grids
    assert (grid.h, grid.dt, np.shape(grid.errors)) == (
        tuple(1 / n for n in CELLS),
        tuple(1 / n for n in STEPS),
        (4, 4),
    )


def test_a_failure_on_a_line_is_drawn_along_x(tmp_path):
    def solver(cells, solution):
        x = (np.arange(cells) + 0.5) / cells
        return {"points": x, "weights": 1 / cells, "u": solution.value("u", x) + x / cells}

    solution = {"kind": "pde", "dimension": 1, "fields": {"u": "sin(x)"}, "equations": {"q": "u"}}
    result = verification.run(
        study(solver, solution=solution, time=None, gate={"expect": {"u": 2}}), tmp_path, jobs=1
    )
    ((values,),) = (error_map.values for error_map in result.assessment.report.maps)
    assert values == tuple(sorted(values)) and values[-1] == pytest.approx(1 / 64, rel=0.05)
    assert (tmp_path / "figures" / "your-solver-map.png").exists()
    assert "In `q` there is a mistake that falls only like h or dt" in repr(result)
