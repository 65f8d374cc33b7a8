"""Files of common writers that VTK would refuse, misread or crash on."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkIntArray

from verification._files import temporary_file
from verification._solvers._interface import MisfitError, SolveFailedError

JOINER = "\n"
"""Stands between the names of scalars that VTK has joined into one array."""
_DOLFINX = "written by DOLFINx"
"""The name of an empty array that marks a grid."""
_JOINED = re.compile(r'^ *(.*) \[\d+\] \( \d+ = \{ (\d+ ".*") \} \)$', re.MULTILINE)
"""An array as VTK's Exodus reader describes it: u_ [1] ( 2 = { 1 "u_x", 2 "u_y" } )."""
_HTTPS_INCLUDE = b"https://www.w3.org/2001/XInclude"
"""DOLFINx's spelling of this XML namespace, on which VTK crashes."""
_NO_PRECISION = re.compile(rb"""<DataItem(?![^>]*(?:Precision|Type\s*=\s*["'](?!Float)|["']Binary))""")
"""Real numbers in XDMF whose precision is not stated, which VTK would round to single."""
_SHORT_POINTS = re.compile(rb"""<Points>\s*<DataArray[^>]*NumberOfComponents\s*=\s*["'][12]["']""")
"""The format asks for three coordinates, but a study whose solver writes fewer must keep working."""
_CELL_COUNT = re.compile(rb"""NumberOfCells\s*=\s*["']\s*(\d+)""")


@contextmanager
def readable(path: Path, module: str) -> Iterator[Path]:
    """The file, or a mended copy beside it, for the reader in this module of VTK."""
    suspect = module in ("vtkIOExodus", "vtkIOXdmf2") or path.suffix == ".vtu"
    content = path.read_bytes() if suspect else b""
    if module == "vtkIOExodus" and b"vals_nod_var1" in content and b"file_size" not in content:
        raise MisfitError(
            f"{path.name} lacks the attribute file_size, as meshio's Exodus files do, and VTK would read "
            "garbage for its values; write another format"
        )
    if module != "vtkIOXdmf2" and not (module == "vtkIOXML" and _SHORT_POINTS.search(content)):
        yield path
        return
    with temporary_file(path.parent, path.suffix) as copy:
        if module == "vtkIOXdmf2":
            content = content.replace(_HTTPS_INCLUDE, _HTTPS_INCLUDE.replace(b"https", b"http"))
            copy.write_bytes(_NO_PRECISION.sub(b'<DataItem Precision="8"', content))
        else:
            _pad_points(path, copy)
        yield copy


def _pad_points(path: Path, copy: Path) -> None:
    import meshio

    try:
        mesh = meshio.vtu.read(path)
    # meshio raises whatever its parsing runs into.
    except Exception as error:
        raise SolveFailedError(f"cannot read {path.name}: {error!r}") from error
    if sum(map(len, mesh.cells)) != sum(map(int, _CELL_COUNT.findall(path.read_bytes()))):
        raise MisfitError(f"cannot read every cell of {path.name}; give its points three coordinates")
    mesh.points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
    mesh.write(copy)


def mend_grids(grids: list[Any], path: Path, exodus_reader: Any | None) -> None:
    """Give the grids what the file tells and the reader has left out."""
    if exodus_reader is not None:
        of_points, _, of_cells = str(exodus_reader).partition("Blocks:\n")
        _restore_names([grid.GetPointData() for grid in grids], of_points)
        _restore_names([grid.GetCellData() for grid in grids], of_cells)
        for points in (grid.GetPoints() for grid in grids):
            # In 1D the reader leaves y as it finds it in memory.
            vtk_to_numpy(points.GetData())[:, exodus_reader.GetDimensionality() :] = 0
            points.Modified()
    if path.suffix.lower() in (".xdmf", ".xmf") and _HTTPS_INCLUDE in path.read_bytes():
        for grid in grids:
            grid.GetFieldData().AddArray(vtkIntArray(name=_DOLFINX))


def _restore_names(tables: list[Any], description: str) -> None:
    """Exodus has only scalars. VTK joins some by their endings, and only its description tells which."""
    names = {name: re.findall(r'"(.*?)"', listed) for name, listed in _JOINED.findall(description)}
    # Blocks share arrays, and one array's old name may be another's new one.
    arrays = [(table.GetArray(name), names[name]) for table in tables for name in names]
    for array, own_names in arrays:
        if array is not None:
            array.SetName(JOINER.join(own_names))


def is_from_dolfinx(grid: Any) -> bool:
    """Whether a grid has the marks of one of DOLFINx's writers, which lay out tensors in their own way."""
    numbered = grid.GetPointData().HasArray("vtkOriginalPointIds")
    of_lagrange_cells = "Lagrange" in grid.GetCell(0).GetClassName()
    return bool(grid.GetFieldData().HasArray(_DOLFINX) or (numbered and of_lagrange_cells))
