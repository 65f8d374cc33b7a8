"""Files of common writers that VTK would refuse, misread or crash on."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np

from verification._solvers._interface import MisfitError, SolveFailedError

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
    with NamedTemporaryFile(dir=path.parent, suffix=path.suffix) as copy:
        if module == "vtkIOXdmf2":
            content = content.replace(_HTTPS_INCLUDE, _HTTPS_INCLUDE.replace(b"https", b"http"))
            Path(copy.name).write_bytes(_NO_PRECISION.sub(b'<DataItem Precision="8"', content))
        else:
            _pad_points(path, copy.name)
        yield Path(copy.name)


def _pad_points(path: Path, copy: str) -> None:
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
