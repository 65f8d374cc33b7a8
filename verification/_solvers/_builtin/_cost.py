"""How large a solve is."""

from functools import lru_cache
from math import comb, factorial, log2
from pathlib import Path

import sosm
from verification._arrays import Array
from verification._meshes._gmsh import read_gmsh
from verification._solvers._interface import Cost, Level
from verification._study._exact import mixture_solution
from verification._study._settings import BuiltInSetting

_MIN_CELLS_PER_RANK = 8
_PROCESS_BYTES = 300e6
"""Bytes of a process that has imported Firedrake."""
_CELLS_PER_BOX = {
    ("crossed", 2): 4.0,
    ("unstructured", 2): 2.7,
    ("unstructured", 3): 5.0,
}


def cell_count(setting: BuiltInSetting, size: int) -> float:
    """About how many cells a mesh has."""
    d = mixture_solution(setting).dimension
    mesh = setting.mesh
    if mesh.file is not None:
        return float(len(_cell_volumes(mesh.file)) * 2 ** (d * size))
    share = 0.75 if mesh.domain == "l-shape" else 1.0
    return float(share * _CELLS_PER_BOX.get((mesh.kind, d), factorial(d)) * size**d)


def volume(setting: BuiltInSetting) -> float:
    """The area or volume of the domain."""
    mesh = setting.mesh
    if mesh.file is not None:
        return float(_cell_volumes(mesh.file).sum())
    share = 0.75 if mesh.domain == "l-shape" else 1.0
    return share * mesh.side ** mixture_solution(setting).dimension


def _cell_volumes(file: str) -> Array:
    path = Path(file)
    return _read_cell_volumes(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=8)
def _read_cell_volumes(path: Path, modified: int) -> Array:
    """`modified` is only a key of the cache, so that a file that has changed is read again."""
    return read_gmsh(path).volumes


def cost(setting: BuiltInSetting, level: Level) -> Cost:
    """The memory of one level, and the MPI ranks that it can use."""
    exact = mixture_solution(setting)
    cells = cell_count(setting, level.size)
    if setting.problem.units == "si":
        ranks = 1
    else:
        ranks = max(1, min(level.ranks, int(cells) // _MIN_CELLS_PER_RANK))
    whole = setting.solver.method == "plain" or level.task == "stability"
    needed = memory(setting.family, exact.species, exact.dimension, cells, whole)
    return Cost(_PROCESS_BYTES * ranks + needed, ranks)


def memory(family: sosm.Family, n: int, d: int, cells: float, whole: bool) -> float:
    """The bytes of a solve for n species in d dimensions, within a factor of about 1.5.

    `whole` says that the whole matrix is factored, with nothing eliminated cell by cell.
    """

    def basis(degree: int, dimension: int = d) -> int:
        return comb(degree + dimension, dimension)

    # The unknowns of Θ and of Q on one cell.
    theta = (
        n * basis(family.potential) + basis(family.pressure) + d * (d + 1) / 2 * basis(family.stress_degree)
    )
    q = d * (n * basis(family.species_velocity) + basis(family.velocity))
    # The unknowns of Θ on one facet that no other facet has counted.
    cut = (n * family.potential ** (d - 1) + family.pressure ** (d - 1)) / (d - 1)
    # In 3D the stress is not factored: a linear velocity takes its place, beside more cell matrices.
    cut += d * (basis(family.stress_degree, d - 1) if whole or d == 2 else 0.5)
    # Nested dissection fills cells·log(cells) entries in 2D, and cells^(4/3) in 3D.
    fill = cut**2 * (1.1 * cells * log2(cells + 1) if d == 2 else 7 * cells ** (4 / 3))
    if whole:
        return 22 * cells * (theta + q) ** 2 + 32 * fill
    return (12 if d == 2 else 20) * cells * (theta + q) ** 2 + 8 * fill
