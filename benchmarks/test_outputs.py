"""The time and memory that it takes to judge four finished runs in 3D, beside the time to read them."""

import json
import subprocess
import sys
import time

import meshio
import numpy as np
import psutil
import pytest

STUDY = """
[solution]
kind = "pde"
dimension = 3
parameters = {{ nu = 0.1 }}
unknowns = {{ U = "vector", p = "scalar" }}
equations = {{ momentum = "dot(grad(U), U) + grad(p) - nu*laplacian(U) - nu*U", mass = "div(U)" }}
[solver]
outputs = {outputs}
[gate]
expect = {{ U = 2 }}
"""
READ = """
import pathlib, sys
from verification._solvers._output._files import read_files
from verification._solvers._wanted import Wanted
for name in sys.argv[1:]:
    read_files([pathlib.Path(name)], Wanted({"U": (3,), "p": ()}, 3, "cartesian"), "cells")
"""


def write(path, cells):
    """Hexahedra that hold the Arnold–Beltrami–Childress flow, with an error of order 2."""
    points = np.mgrid[(slice(0, 3, 1j * (cells + 1)),) * 3].reshape(3, -1).T
    numbers = np.arange(len(points)).reshape((cells + 1,) * 3)
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [numbers[i:, j:, k:][:cells, :cells, :cells].ravel() for k in (0, 1) for i, j in square]
    x, y, z = (points[corners[0]] + 1.5 / cells).T
    flow = np.column_stack([np.sin(z) + np.cos(y), np.sin(x) + np.cos(z), np.sin(y) + np.cos(x)])
    error = (np.cos(x + 2 * y) * np.exp(z / 3) / cells**2)[:, None]
    fields = {"U": [flow + error], "p": [-(flow**2).sum(axis=1) / 2 + error[:, 0]]}
    mesh = meshio.Mesh(points, [("hexahedron", np.column_stack(corners))], cell_data=fields)
    mesh.write(path, compression=None)


def measured(*arguments):
    """The seconds that Python takes with these arguments, and the most that it and its workers hold."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(True))))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


@pytest.mark.benchmark(group="outputs")
@pytest.mark.parametrize("sizes", [(16, 23, 33, 46), (35, 50, 70, 100)], ids=["a tenth", "a million"])
def test_judging(benchmark, record, tmp_path, sizes):
    paths = [tmp_path / f"{cells}.vtu" for cells in sizes]
    for path, cells in zip(paths, sizes, strict=True):
        write(path, cells)
    (tmp_path / "study.toml").write_text(STUDY.format(outputs=json.dumps([path.name for path in paths])))
    reading, _ = measured("-c", READ, *paths)
    command = ["-m", "verification", "run", tmp_path / "study.toml", "--out", tmp_path / "out"]
    seconds, peak = benchmark.pedantic(measured, command)
    record(
        f"Four outputs in 3D, the finest of {sizes[-1] ** 3:,} cells",
        f"{seconds:.1f} s and {peak / 1e9:.2f} GB for the whole command; {reading:.1f} s to read them",
    )
