"""The whole gate, with empty kernel caches, with full ones, and with nothing changed."""

import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter

import psutil
import pytest

import sosm

ROOT = Path(__file__).parents[1]
CACHES = ("PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR", "FIREDRAKE_CACHE_DIR", "XDG_CACHE_HOME")
RUNS = {"empty kernel caches": ["--fresh"], "kernels cached": ["--fresh"], "nothing changed": []}


def gate(folder, options):
    """The seconds of `nox -s convergence`, and how busy the cores were."""
    nox = [sys.executable, "-m", "nox", "--noxfile", ROOT / "noxfile.py", "--no-venv", "-s", "convergence"]
    environment = os.environ | {name: str(folder / name) for name in CACHES}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment["SOSM_CACHE_DIR"] = str(sosm.cache_directory())
    start, before = perf_counter(), psutil.cpu_times()
    subprocess.run([*nox, "--", "--out", folder, *options], env=environment, cwd=folder, check=True)
    seconds, idle = perf_counter() - start, psutil.cpu_times().idle - before.idle
    return seconds, 1 - idle / seconds / psutil.cpu_count()


@pytest.mark.benchmark(group="the whole gate")
def test_the_gate(benchmark, record, tmp_path):
    for work, options in RUNS.items():
        seconds, busy = gate(tmp_path, options)
        record(f"The gate, {work}", f"{seconds:.1f} s, with the cores {busy:.0%} busy")
    benchmark.pedantic(gate, (tmp_path, []), rounds=3)
