"""The time that probes add to a study: the whole run with them and without."""

import itertools
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from small_solvers import study

import verification
from verification._sweep._store import Store

ROOT = Path(__file__).parents[1]


def heat():
    tables = tomllib.loads((ROOT / "examples" / "heat" / "study.toml").read_text())
    return tables | {"solver": {"callable": f"{ROOT}/examples/heat/heat.py:solve"}}


STUDIES = {
    "heat": heat(),
    "taylor-hood": study("taylor_hood", 0),
    "taylor-hood to 64": study("taylor_hood", 0) | {"mesh": {"cells": [8, 16, 32, 64]}},
    "taylor-hood with a mistake": study("taylor_hood", 0, wrong="drag", by=1.001),
}


@pytest.mark.parametrize(("name", "probes"), list(itertools.product(STUDIES, [False, True])))
def test_study(benchmark, record, tmp_path, name, probes):
    tables = STUDIES[name] | {"gate": STUDIES[name]["gate"] | {"probes": probes}}
    folders = (tmp_path / str(k) for k in itertools.count())
    benchmark.group = name
    result = benchmark.pedantic(lambda: verification.run(tables, next(folders)), rounds=3, warmup_rounds=1)
    assert result.passed == ("mistake" not in name)
    store = Store(result.folder)
    manifest = store.manifest()
    (setting,) = manifest.with_results(store.outcomes(manifest))
    seconds = {level: outcome.seconds for level, outcome in setting.of("probe").items()}
    finest = [level for level in seconds if level.size == setting.sizes[-1]]
    assert len(finest) <= 1
    if probes:
        coarse = sum(seconds[level] for level in seconds if level not in finest) / setting.finest.seconds
        record(
            f"{name}: {len(seconds)} probes",
            f"{len(finest)} on the finest mesh, and the others take {coarse:.0%} of one solve there",
        )


@pytest.mark.benchmark(group="heat")
def test_the_whole_command(benchmark, record, tmp_path):
    command = [sys.executable, "-m", "verification", "run", ROOT / "examples/heat/study.toml", "--out"]
    folders = (tmp_path / str(k) for k in itertools.count())
    benchmark.pedantic(
        lambda: subprocess.run([*command, next(folders)], check=True), rounds=3, warmup_rounds=1
    )
    store = Store(tmp_path / "3")
    solves = sum(outcome.seconds for outcome in store.outcomes(store.manifest()).values())
    record(
        "Whole command: examples/heat",
        f"{benchmark.stats['min']:.1f} s, and its solves add up to {solves:.1f} s",
    )
