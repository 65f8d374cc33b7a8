"""Read Gmsh's mesh files, and have Gmsh mesh a geometry."""

import codecs
import contextlib
import importlib.util
import io
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from verification._exceptions import InputError, MachineError
from verification._meshes._triangulation import Indices, Triangulation, diameters

MAX_BYTES = 200_000_000
_SIMPLICES = {1: "line", 2: "triangle", 3: "tetra"}
_RUN_GMSH = "import gmsh, sys; gmsh.initialize(sys.argv, readConfigFiles=False, run=True); gmsh.finalize()"


def generate(geometry: str, dimension: int) -> Triangulation:
    """Mesh the text of a .geo file. Gmsh runs as a process of its own, away from PETSc's MPI."""
    command = [sys.executable, "-c", _RUN_GMSH] if importlib.util.find_spec("gmsh") else ["gmsh"]
    if not shutil.which(command[0]):
        raise MachineError("Gmsh is not installed; run `sosm setup`")
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "domain.geo"), Path(folder, "domain.msh")
        source.write_text(geometry)
        arguments = [str(source), f"-{dimension}", "-format", "msh22", "-nt", "1", "-o", str(target)]
        run = subprocess.run([*command, *arguments], capture_output=True, text=True, stdin=subprocess.DEVNULL)
        if run.returncode or not target.exists():
            raise MachineError(f"Gmsh failed (does `sosm setup` pass?): {run.stderr.strip()[-500:]}")
        return read_gmsh(target)


def read_gmsh(path: Path) -> Triangulation:
    """Read format 2.2 or 4.1, as text or binary. A physical group without a name goes by its number."""
    mesh = _parse(path)
    dimension = max((block.dim for block in mesh.cells), default=0)
    if dimension < 2:
        raise InputError(f"{path} has no triangles or tetrahedra; does a physical group hold the domain?")
    if unsuitable := {b.type for b in mesh.cells if b.dim == dimension} - {_SIMPLICES[dimension]}:
        raise InputError(
            f"{path} has cells of type {', '.join(sorted(unsuitable))}; the elements need first-order "
            "triangles or tetrahedra, so mesh without Recombine and with -order 1"
        )
    # Format 2.2 repeats a cell for each physical group that holds it.
    cells = np.concatenate([block.data for block in mesh.cells if block.dim == dimension]).astype(np.int64)
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    if not np.all(np.isfinite(mesh.points)):
        raise InputError(f"{path} has coordinates that are not finite")
    if dimension == 2 and np.ptp(mesh.points[:, 2]) > 1e-10 * np.ptp(mesh.points[:, :2]):
        raise InputError(f"{path} has triangles that do not lie in a plane of constant z")
    points = mesh.points[:, :dimension]
    corners = points[cells]
    flat = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) <= 1e-12 * diameters(corners) ** dimension
    if flat.any():
        raise InputError(f"{path} has a cell of zero size at {corners[flat.argmax()].mean(axis=0).tolist()}")
    if (pieces := _pieces(cells, len(points))) > 1:
        raise InputError(f"{path} falls into {pieces} unconnected pieces; the domain must be connected")
    return Triangulation(points, cells, _boundaries(mesh, dimension - 1)).compacted()


def _parse(path: Path) -> Any:
    import meshio

    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", errors="replace").encode()
    raw = raw.removeprefix(codecs.BOM_UTF8).lstrip()
    header = raw[:100].split()
    if header[:1] != [b"$MeshFormat"] or header[1:2] not in ([b"2.2"], [b"4.1"]):
        raise InputError(f"{path} is not a Gmsh mesh in format 2.2 or 4.1")
    if header[2:3] == [b"0"]:
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.decode("latin-1")
        raw = "".join(f"{line.strip()}\n" for line in text.splitlines() if line.strip()).encode()
    if b"$EndElements" not in raw:
        raise InputError(f"{path} ends before its list of elements does")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        clean = Path(folder, "clean.msh")
        clean.write_bytes(raw)
        try:
            return meshio.gmsh.read(clean)
        # meshio reports a damaged file by whatever exception its parser meets.
        except Exception as error:
            raise InputError(
                f"{path} could not be read as a Gmsh mesh ({error!r}); "
                "if it was saved with Mesh.SaveAll, save it with physical groups alone"
            ) from error


def _boundaries(mesh: Any, dimension: int) -> dict[str, Indices]:
    names = {int(tag): name for name, (tag, dim) in mesh.field_data.items() if dim == dimension}
    found: dict[str, list[Indices]] = defaultdict(list)
    for k, (block, tags) in enumerate(zip(mesh.cells, mesh.cell_data.get("gmsh:physical", ()), strict=False)):
        if block.type == _SIMPLICES[dimension]:
            for tag in np.unique(tags[tags > 0]).tolist():
                found[names.get(tag, str(tag))].append(block.data[tags == tag])
            # In format 4.1 an entity may belong to several groups, of which the tags name only one.
            for name in set(names.values()) & mesh.cell_sets.keys():
                found[name].append(block.data[np.asarray(mesh.cell_sets[name][k], dtype=int)])
    return {name: np.unique(np.concatenate(parts), axis=0).astype(np.int64) for name, parts in found.items()}


def _pieces(cells: Indices, points: int) -> int:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = (cells[:, :1].repeat(cells.shape[1], axis=1).ravel(), cells.ravel())
    _, labels = connected_components(coo_array((np.ones(cells.size), edges), shape=(points, points)))
    return len(np.unique(labels[cells]))
