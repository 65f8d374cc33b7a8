"""How much memory a solve needs, and how much there is."""

import contextlib
from functools import cache
from math import comb, factorial, log2
from pathlib import Path

import psutil

from verification._exceptions import InputError
from verification._meshes._gmsh import read_gmsh
from verification._study._exact import exact_solution
from verification._study._schema import Setting
from verification._sweep._jobs import Job

_PROCESS = 300e6
"""Bytes of a process that has imported Firedrake."""
_CELLS_PER_BOX = {
    ("crossed", 2): 4.0,
    ("unstructured", 2): 2.7,
    ("unstructured", 3): 5.0,
}


def cell_count(setting: Setting, size: int) -> float:
    """About how many cells a mesh has."""
    d, mesh = exact_solution(setting).dimension, setting.mesh
    if mesh.file is not None:
        return float(_file_cells(mesh.file) * 2 ** (d * size))
    share = 0.75 if mesh.domain == "l-shape" else 1.0
    return float(share * _CELLS_PER_BOX.get((mesh.kind, d), factorial(d)) * size**d)


@cache
def _file_cells(path: str) -> int:
    return len(read_gmsh(Path(path)).cells)


def memory_needed(job: Job) -> float:
    """Bytes at the peak, within a factor of about 1.5. Nothing is known of another solver's needs."""
    if job.setting.solver.external:
        return 0.0
    exact, family = exact_solution(job.setting), job.setting.family
    n, d, cells = exact.species, exact.dimension, cell_count(job.setting, job.size)
    stress = family._element

    def basis(degree: int, dimension: int = d) -> int:
        return comb(degree + dimension, dimension)

    # Unknowns of Θ and of Q on one cell, and those of Θ on one facet that no other facet has counted.
    theta = n * basis(family.potential) + basis(family.pressure) + d * (d + 1) / 2 * basis(stress.degree)
    q = d * (n * basis(family.species_velocity) + basis(family.velocity))
    cut = (n * family.potential ** (d - 1) + family.pressure ** (d - 1)) / (d - 1) + d * basis(
        stress.degree, d - 1
    )
    # Nested dissection fills cells·log(cells) entries in 2D, and cells^(4/3) in 3D.
    fill = cut**2 * (1.1 * cells * log2(cells + 1) if d == 2 else 7 * cells ** (4 / 3))
    if job.setting.solver.method == "plain" or job.task == "stability":
        return _PROCESS * job.ranks + 22 * cells * (theta + q) ** 2 + 32 * fill
    return _PROCESS * job.ranks + 12 * cells * (theta + q) ** 2 + 8 * fill


def free_memory() -> float:
    return min(float(psutil.virtual_memory().available), _container_limit())


def check_memory(job: Job) -> None:
    """Refuse a mesh that this machine cannot hold even with nothing else running."""
    total = min(float(psutil.virtual_memory().total), _container_limit())
    if (needed := memory_needed(job)) > total:
        key = "mesh.cells" if job.setting.mesh.file is None else "mesh.refinements"
        raise InputError(
            f"{'gate.stability' if job.task == 'stability' else key}: {job.size} is too large for memory: "
            f"{job.title} would need about {needed / 2**30:,.0f} GiB of this machine's {total / 2**30:.0f}"
        )


def _container_limit() -> float:
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            return float(Path("/sys/fs/cgroup", name).read_text())
    return float("inf")
