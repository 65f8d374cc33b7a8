"""The fast method beside the paper's algorithm. Speed is reported; only the errors are asserted."""

import os
import re
import shutil
import subprocess
import sys
from functools import partial
from time import perf_counter

import pandas as pd
import pytest

from verification._solvers._choice import solvers_of
from verification._study._loading import load_study
from verification._sweep._plan import plan
from verification._sweep._process import Worker
from verification._sweep._request import Request

GIB = 2**30
PAPER = '[discretization]\ncoefficients = "dg0"\nfamily = {family}\n'
GENERAL = '[solution]\nkind = "general"\nspecies = 10\n'
CUBE = '[solution]\nkind = "general"\ndimension = 3\n[discretization]\nfamily = "afw2"\n'
BOTH = PAPER.format(family=["aw-cg1", "aw-cg2"])


@pytest.fixture
def study(tmp_path):
    def write(text, cells, method):
        path = tmp_path / f"{method}.toml"
        path.write_text(f'{text}[mesh]\ncells = {cells}\n[solver]\nmethod = "{method}"\n')
        return path

    return write


@pytest.fixture
def solve(study):
    """One solve in a new process, after a tiny one has loaded the kernels."""

    def run(text, cells, method, ranks=1):
        solvers = solvers_of(load_study(study(text, [2, 3, cells], method)))
        tiny, _, job, *_ = plan(solvers, ranks=ranks)[0].jobs
        worker = Worker()
        try:
            outcomes = [worker.run(Request.of(level)) for level in (tiny, job)]
        finally:
            worker.close()
        assert [outcome.failure for outcome in outcomes] == [None, None]
        return outcomes[1]

    return run


def best_of_three(benchmark, function, *arguments):
    outcomes = []
    benchmark.pedantic(lambda: outcomes.append(function(*arguments)), rounds=3)
    return min(outcomes, key=lambda outcome: outcome.seconds)


def run_command(path, *options, environment=None):
    command = [sys.executable, "-m", "verification", "run", path, "--out", path.with_suffix(""), *options]
    start = perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return perf_counter() - start


@pytest.mark.parametrize(
    ("work", "text", "cells"),
    [
        ("paper, aw-cg1, N = 64", PAPER.format(family=["aw-cg1"]), 64),
        ("paper, aw-cg2, N = 64", PAPER.format(family=["aw-cg2"]), 64),
        ("general, n = 10, N = 32", GENERAL, 32),
    ],
    ids=["aw-cg1", "aw-cg2", "ten-species"],
)
@pytest.mark.benchmark(group="fast: a new process and one solve")
def test_one_solve(benchmark, record, solve, work, text, cells):
    plain, fast = solve(text, cells, "plain"), best_of_three(benchmark, solve, text, cells, "fast")
    ratio, share = plain.seconds / fast.seconds, fast.peak_memory / plain.peak_memory
    benchmark.extra_info |= {"speed_ratio": ratio, "memory_ratio": share}
    record(
        f"One solve: {work}",
        f"{fast.seconds:.1f} s against {plain.seconds:.1f} s: {ratio:.1f}×; "
        f"{fast.peak_memory / GIB:.2f} against {plain.peak_memory / GIB:.2f} GiB",
    )
    assert fast.errors == pytest.approx(plain.errors, rel=1e-3)


@pytest.mark.benchmark(group="fast: a new process and one solve")
def test_a_million_unknowns(benchmark, record, solve):
    text = PAPER.format(family=["aw-cg1"])
    large, small = benchmark.pedantic(solve, (text, 128, "fast")), solve(text, 64, "fast")
    ratio = large.seconds / small.seconds
    record(
        f"paper, aw-cg1, N = 128 ({large.dofs:,} unknowns)",
        f"{large.seconds:.1f} s, {ratio:.1f}× the time of N = 64; {large.peak_memory / GIB:.1f} GiB",
    )
    # At N = 128 the viscous length begins to show in mu, p and tau, but not in v.
    assert large.errors["v"] == pytest.approx(small.errors["v"] / 4, rel=0.02)


@pytest.mark.benchmark(group="fast: the whole command")
def test_the_whole_study(benchmark, record, study):
    paths = {
        method: study(PAPER.format(family=["aw-cg1"]), [4, 8, 16, 32, 64], method)
        for method in ("fast", "plain")
    }
    warm = paths["plain"].with_name("warm.toml")
    warm.write_text(paths["plain"].read_text().replace("[4, 8, 16, 32, 64]", "[4, 8, 16]"))
    run_command(warm)
    run_command(paths["fast"])
    plain = run_command(paths["plain"], "--jobs", "1")
    empty = partial(shutil.rmtree, paths["fast"].with_suffix(""))
    benchmark.pedantic(run_command, (paths["fast"], "--jobs", "2"), setup=empty, rounds=3)
    fast = benchmark.stats["min"]
    record(
        "Whole command: paper, aw-cg1, N = 4 to 64; `plain` on one core",
        f"{fast:.1f} s against {plain:.1f} s: {plain / fast:.1f}×",
    )
    errors = [pd.read_csv(path.with_suffix("") / "errors.csv").error for path in paths.values()]
    difference = (errors[0] / errors[1] - 1).abs().max()
    record("Every error of that study", f"differs by at most {difference:.4%}")
    record("The same command again", f"{run_command(paths['fast']):.1f} s")
    assert difference <= 1e-3


@pytest.mark.benchmark(group="fast: the whole command")
def test_the_first_run(benchmark, record, study, tmp_path):
    empty = {name: str(tmp_path / name) for name in ("PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR")}
    path = study(BOTH, [4, 8, 16, 32], "fast")
    cold = benchmark.pedantic(run_command, (path, "--jobs", "2"), {"environment": os.environ | empty})
    warm = run_command(path, "--jobs", "2", "--fresh", environment=os.environ | empty)
    record(
        "`sosm run paper` with empty kernel caches",
        f"{cold:.0f} s; {warm:.0f} s with full ones",
    )
    assert any((tmp_path / "PYOP2_CACHE_DIR").rglob("*.so"))


@pytest.mark.parametrize(("cells", "ranks"), [(6, 1), (8, 1), (12, 1), (12, 2), (16, 1)])
@pytest.mark.benchmark(group="fast: a new process and one solve in 3D")
def test_three_dimensions(benchmark, record, solve, tmp_path, monkeypatch, cells, ranks):
    log = tmp_path / "krylov.txt"
    monkeypatch.setenv("PETSC_OPTIONS", f"-sosm_ksp_converged_reason ascii:{log}::append")
    outcome = benchmark.pedantic(solve, (CUBE, cells, "fast", ranks))
    counts = [int(count) for count in re.findall(r"iterations (\d+)", log.read_text())]
    record(
        f"3D, afw2, N = {cells} ({outcome.dofs:,} unknowns), {ranks} rank{'s' * (ranks > 1)}",
        f"{outcome.seconds:.0f} s, {1e6 * outcome.seconds / outcome.dofs:.0f} µs an unknown; "
        f"{outcome.peak_memory / GIB:.1f} GiB; "
        f"{outcome.iterations} steps of {min(counts)} to {max(counts)} iterations",
    )
    assert outcome.checks["computed solution"][0]
    assert outcome.errors["mu"] * cells**2 == pytest.approx(0.0253, rel=0.02)
