"""The time that it takes to judge and explain a failure, beside that of the study's solves."""

import time

import pytest
from faulty_solvers import study
from in_process import decided

from verification._gate._judging import judge_results


@pytest.mark.benchmark(group="causes")
@pytest.mark.parametrize(
    ("kind", "mistake"), [("plane", "ghost"), ("stepping", "late"), ("disc", "alpha"), ("cube", "upwind")]
)
def test_explaining(benchmark, record, monkeypatch, tmp_path, kind, mistake):
    monkeypatch.chdir(tmp_path)
    start = time.perf_counter()
    results = decided(study(kind, 0, mistake))
    solving = time.perf_counter() - start
    judged = benchmark.pedantic(judge_results, results, {"final": True})
    assert judged.assessment.report.causes
    record(
        f"Explaining a failure: {kind}, {mistake}",
        f"{benchmark.stats['min']:.2f} s, after {solving:.1f} s for the solves and their fits",
    )
