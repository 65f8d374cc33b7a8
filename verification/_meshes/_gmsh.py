"""Have Gmsh read a mesh file, or mesh a geometry. It hands over either in format 2.2, as text."""

import importlib.util
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reports import decode_text
from sosm import Triangulation
from verification._exceptions import InputError, MachineError
from verification._files import read_at_most

Indices = NDArray[np.int64]

MAX_BYTES = 200_000_000
_READING_SECONDS = 300
_SIMPLICES = {1: 1, 2: 2, 3: 4}
"""Gmsh's number for the first-order simplex of each dimension."""
_RUN_GMSH = "import gmsh, sys; gmsh.initialize(sys.argv, readConfigFiles=False, run=True); gmsh.finalize()"
# Format 2.2 holds either the physical groups, or the elements outside them too. So there are two files.
_CONVERT = """
Merge "given.msh";
Mesh.MshFileVersion = 2.2; Mesh.Binary = 0; Mesh.PreserveNumberingMsh2 = 1;
Mesh.SaveAll = 0; Save "groups.msh";
Mesh.SaveAll = 1; Save "all.msh";
"""


class _GmshError(Exception):
    """Gmsh ran, and could not do as it was told."""


def generate(geometry: str, dimension: int) -> Triangulation:
    """Mesh the text of a .geo file."""
    arguments = [f"-{dimension}", "-format", "msh22", "-o", "all.msh"]
    try:
        (text,) = _run(geometry, arguments, ["all.msh"])
    except _GmshError as error:
        raise MachineError(f"Gmsh failed: {error}") from None
    return _triangulation("Gmsh's mesh", text, text, 0)


def read_gmsh(path: Path) -> Triangulation:
    """Read format 2.2 or 4.1, as text or binary. A physical group without a name goes by its number."""
    try:
        return _triangulation(str(path), *_converted(_content(path)))
    except _GmshError as error:
        raise InputError(f"{path} could not be read as a Gmsh mesh: {error}") from None


def _run(script: str, arguments: list[str], outputs: list[str], given: bytes = b"") -> list[str]:
    """The files that Gmsh writes. It runs as a process of its own, away from PETSc's MPI."""
    command = [sys.executable, "-c", _RUN_GMSH] if importlib.util.find_spec("gmsh") else ["gmsh"]
    if not shutil.which(command[0]):
        raise MachineError("Gmsh is not installed; run `sosm setup`")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.geo").write_text(script, encoding="utf-8")
        Path(folder, "given.msh").write_bytes(given)
        try:
            run = subprocess.run(
                [*command, "script.geo", "-nt", "1", *arguments],
                cwd=folder,
                capture_output=True,
                errors="replace",
                stdin=subprocess.DEVNULL,
                timeout=_READING_SECONDS if given else None,
            )
        except subprocess.TimeoutExpired:
            raise _GmshError(f"Gmsh had not finished after {_READING_SECONDS} s") from None
        if "script.geo" not in run.stdout + run.stderr and run.returncode > 0:
            raise MachineError(f"Gmsh does not start; run `sosm setup`: {run.stderr.strip()[-500:]}")
        # Gmsh can exit with 0 after an error, and leave an empty mesh.
        errors = re.findall(r"Error *: *(.*)", run.stderr)
        if errors or run.returncode or not all(Path(folder, name).exists() for name in outputs):
            raise _GmshError(errors[0][:300] if errors else f"Gmsh ended with status {run.returncode}")
        return [Path(folder, name).read_text(encoding="utf-8", errors="replace") for name in outputs]


def _content(path: Path) -> bytes:
    """The file as Gmsh would have written it. Gmsh takes a file with any other header for a script."""
    raw = read_at_most(path, MAX_BYTES).lstrip()
    # The header is "$MeshFormat", the version, and 1 for a binary file or 0 for text.
    is_binary = raw[:100].split()[2:3] == [b"1"]
    if not is_binary:
        text, _ = decode_text(raw)
        lines = [line.strip() for line in text.splitlines()]
        raw = "".join(f"{line}\n" for line in lines if line).encode()
    if raw[:100].split()[:2] not in ([b"$MeshFormat", b"2.2"], [b"$MeshFormat", b"4.1"]):
        raise InputError(f"{path} is not a Gmsh mesh in format 2.2 or 4.1")
    if b"$EndElements" not in raw:
        raise InputError(f"{path} ends before its list of elements does")
    return raw


@lru_cache(maxsize=1)
def _converted(given: bytes) -> tuple[str, str, int]:
    """The whole mesh, the elements in groups, and which of an element's tags is its group there."""
    # In format 2.2 each element has a group, but Gmsh would give it those of all elements of its entity.
    # Other programs put everything into one entity, so the groups are read as the entities.
    if given[:100].split()[1] == b"2.2":
        (whole,) = _run("Mesh.SwitchElementTags = 1;" + _CONVERT, ["-parse_and_exit"], ["all.msh"], given)
        return whole, whole, 1
    whole, grouped = _run(_CONVERT, ["-parse_and_exit"], ["all.msh", "groups.msh"], given)
    return whole, grouped, 0


def _rows(text: str, section: str) -> list[str]:
    """The lines of a section, without the first, which counts them."""
    _, _, from_start = text.partition(f"${section}\n")
    body, _, _ = from_start.partition(f"$End{section}\n")
    return body.splitlines()[1:]


def _elements(text: str, tag: int) -> dict[int, Indices]:
    """By type, a row for each element in the order of their numbers: one of its tags, and then its nodes."""
    found = defaultdict(list)
    listed = [list(map(int, row.split())) for row in _rows(text, "Elements")]
    for _, kind, tag_count, *tags_and_nodes in sorted(listed):
        found[kind].append([tags_and_nodes[tag], *tags_and_nodes[tag_count:]])
    return {kind: np.array(rows, np.int64) for kind, rows in found.items()}


def _dimension(name: str, kinds: list[int]) -> int:
    """The highest dimension among these types of element. Those that have it must be simplices."""
    from meshio.gmsh import gmsh_to_meshio_type

    shapes = {kind: gmsh_to_meshio_type.get(kind, str(kind)) for kind in kinds}
    lower = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2}
    dimensions = {kind: lower.get(shape.rstrip("0123456789"), 3) for kind, shape in shapes.items()}
    dimension = max(dimensions.values(), default=0)
    if dimension < 2:
        raise InputError(f"{name} has no triangles or tetrahedra; does a physical group hold the domain?")
    of_cells = [kind for kind in kinds if dimensions[kind] == dimension]
    unsuitable = [shapes[kind] for kind in of_cells if kind != _SIMPLICES[dimension]]
    if unsuitable:
        raise InputError(
            f"{name} has cells of type {', '.join(sorted(unsuitable))}; the elements need first-order "
            "triangles or tetrahedra, so mesh without Recombine and with -order 1"
        )
    return dimension


def _triangulation(name: str, whole: str, grouped: str, tag: int) -> Triangulation:
    """The mesh that messages call `name`, from what `_converted` returns."""
    elements = _elements(whole, tag)
    dimension = _dimension(name, list(elements))
    listed = np.loadtxt(_rows(whole, "Nodes"), ndmin=2)
    listed = listed[listed[:, 0].argsort()]
    node_numbers = listed[:, 0].astype(np.int64)
    nodes = listed[:, 1:]
    if not np.all(np.isfinite(nodes)):
        raise InputError(f"{name} has coordinates that are not finite")
    if dimension == 2 and np.ptp(nodes[:, 2]) > 1e-10 * np.ptp(nodes[:, :2]):
        raise InputError(f"{name} has triangles that do not lie in a plane of constant z")
    points = nodes[:, :dimension]

    cells = node_numbers.searchsorted(elements[_SIMPLICES[dimension]][:, 1:])
    # Format 2.2 repeats a cell for each physical group that holds it.
    _, first_copies = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
    cells = cells[np.sort(first_copies)]
    _check_cells(name, points, cells)

    in_groups = elements if grouped is whole else _elements(grouped, tag)
    facets = in_groups.get(_SIMPLICES[dimension - 1], np.empty((0, 1), np.int64))
    by_name = _facets_by_name(facets, _group_names(whole, dimension - 1))
    boundaries = {key: node_numbers.searchsorted(own) for key, own in by_name.items()}
    return Triangulation(points, cells, boundaries).compacted()


def _check_cells(name: str, points: NDArray[np.float64], cells: Indices) -> None:
    corners = points[cells]
    determinants = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    flat = determinants <= 1e-12 * Triangulation(points, cells).diameters ** points.shape[1]
    if flat.any():
        raise InputError(f"{name} has a cell of zero size at {corners[flat.argmax()].mean(axis=0).tolist()}")
    pieces = _pieces(cells)
    if pieces > 1:
        raise InputError(f"{name} falls into {pieces} unconnected pieces; the domain must be connected")


def _group_names(text: str, dimension: int) -> dict[int, str]:
    """The name of each physical group of this dimension that has one, by its number."""
    names = {}
    for row in _rows(text, "PhysicalNames"):
        group_dimension, group, name = row.split(maxsplit=2)
        if int(group_dimension) == dimension:
            names[int(group)] = name.strip('"')
    return names


def _facets_by_name(facets: Indices, names: dict[int, str]) -> dict[str, Indices]:
    """The node numbers of each boundary's facets, from rows that hold a group and then the nodes."""
    # A negative tag marks a reversed entity.
    groups = np.abs(facets[:, 0])
    found: dict[str, list[Indices]] = defaultdict(list)
    for group in np.unique(groups[groups > 0]).tolist():
        found[names.get(group, str(group))].extend(np.sort(facets[groups == group, 1:]))
    return {name: np.unique(own, axis=0) for name, own in found.items()}


def _pieces(cells: Indices) -> int:
    """The number of parts that share no facet."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count, width = cells.shape
    facets = np.sort(np.concatenate([np.delete(cells, corner, axis=1) for corner in range(width)]))
    # A graph whose vertices are the cells and then the facets, and whose edges join a cell to its facets.
    _, facet_indices = np.unique(facets, axis=0, return_inverse=True)
    numbers = count + facet_indices.ravel()
    links = (np.tile(np.arange(count), width), numbers)
    size = numbers.max() + 1
    pieces, _ = connected_components(coo_array((np.ones(cells.size), links), shape=(size, size)))
    return int(pieces)
