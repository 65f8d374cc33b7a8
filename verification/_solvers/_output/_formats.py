"""Read a mesh file with VTK, as the unstructured grids that it holds at one of its times."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from verification._solvers._interface import MisfitError, SolveFailedError
from verification._solvers._output._mending import mend_grids, readable

_XML = (".vtu", ".vti", ".vtr", ".vts", ".vtp", ".pvtu", ".pvti", ".pvtr", ".pvts", ".pvtp", ".vtm")
_READERS = {
    **dict.fromkeys(_XML, ("vtkIOXML", "vtkXMLGenericDataObjectReader")),
    ".vtk": ("vtkIOLegacy", "vtkDataSetReader"),
    ".vtkhdf": ("vtkIOHDF", "vtkHDFReader"),
    **dict.fromkeys((".xdmf", ".xmf"), ("vtkIOXdmf2", "vtkXdmfReader")),
    **dict.fromkeys((".e", ".exo", ".ex2"), ("vtkIOExodus", "vtkExodusIIReader")),
}
_SERIES = (".pvd", ".series")
_HARMLESS = re.compile(r".*line \d+\n.*Can not set attribute \w+\. Incorrect number of components\.\s*")
"""VTK says this of a "vector" that has more than three components, and reads it all the same."""


def read_grids(path: Path, time: float | None = None) -> list[Any]:
    """A `vtkUnstructuredGrid` for each block, at one of the file's times, by default the last."""
    if path.suffix.lower() in _SERIES:
        listed = _listed_files(path)
        parts = listed[max(listed) if time is None else time]
        return [grid for part in parts for grid in read_grids(part)]
    with _reading(path) as new_reader:
        data, exodus_reader = _read(new_reader(), time)
    if data is None:
        raise SolveFailedError(f"cannot read {path.name}: it is damaged")
    grids = [_unstructured(block) for block in _blocks(data) if block.GetNumberOfCells()]
    mend_grids(grids, path, exodus_reader)
    return grids


def times_in(path: Path) -> list[float]:
    """The times at which a file has fields, if it tells them."""
    if path.suffix.lower() in _SERIES:
        return list(_listed_files(path))
    with _reading(path) as new_reader:
        return _times(new_reader())


def _read(reader: Any, time: float | None) -> tuple[Any, Any]:
    """The data, and the reader if it is that of Exodus, which knows more than it puts into the data."""
    times = _times(reader)
    if times:
        reader.UpdateTimeStep(max(times) if time is None else time)
    else:
        reader.Update()
    return reader.GetOutputDataObject(0), reader if reader.IsA("vtkExodusIIReader") else None


def _times(reader: Any) -> list[float]:
    return list(reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) or ())


@contextmanager
def _reading(path: Path) -> Iterator[Callable[[], Any]]:
    """Yield a function that makes a reader. Any complaint of VTK's fails the solve, as data may be lost.

    A reader of XDMF must not outlive the block. It holds a mended copy open, so Windows could not remove it.
    """
    suffix = path.suffix.lower()
    if suffix not in _READERS:
        known = ", ".join([*_READERS, *_SERIES, ".npz"])
        raise MisfitError(f"cannot tell the format of {path.name}; its name must end in one of {known}")
    if not path.is_file():
        raise SolveFailedError(f"cannot read {path.name}: there is no such file")
    complaints = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(complaints)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    module, name = _READERS[suffix]
    with readable(path, module) as mended:
        yield partial(_opened, mended, module, name)
    serious = _HARMLESS.sub("", complaints.GetOutput() or "")
    if serious:
        said = re.search(r"line \d+\n(?:\w+ \(\w+\): )?(.*)", serious)
        raise SolveFailedError(f"cannot read {path.name}: {said[1] if said else 'it is damaged'}")


def _opened(path: Path, module: str, name: str) -> Any:
    reader = getattr(import_module(f"vtkmodules.{module}"), name)()
    reader.SetFileName(str(path))
    if module == "vtkIOLegacy":
        for kind in ("Scalars", "Vectors", "Tensors", "Fields"):
            getattr(reader, f"SetReadAll{kind}")(True)
    reader.UpdateInformation()
    if module == "vtkIOExodus":
        # The reader would move the points by any field whose name begins with "dis".
        reader.ApplyDisplacementsOff()
        # To leave out the points of other blocks, it would copy the rest in single precision.
        reader.SetSqueezePoints(False)
        for kind in (reader.NODAL, reader.ELEM_BLOCK):
            reader.SetAllArrayStatus(kind, True)
    return reader


def _listed_files(path: Path) -> dict[float, list[Path]]:
    """The files of each time in one of ParaView's two kinds of list, which VTK itself does not read."""
    try:
        if path.suffix.lower() == ".pvd":
            sets = ElementTree.fromstring(path.read_bytes()).iter("DataSet")
            entries = [(float(entry.get("timestep") or 0), entry.attrib["file"]) for entry in sets]
        else:
            files = json.loads(path.read_bytes())["files"]
            entries = [(float(entry["time"]), entry["name"]) for entry in files]
        if not entries:
            raise ValueError("it is empty")
    except (OSError, ValueError, LookupError, TypeError, ElementTree.ParseError) as error:
        raise SolveFailedError(f"cannot read {path.name} as a list of files by time: {error}") from error
    listed: dict[float, list[Path]] = {}
    for time, name in dict.fromkeys(entries):
        listed.setdefault(time, []).append(path.parent / name)
    return listed


def _blocks(data: Any) -> Iterator[Any]:
    if data.IsA("vtkDataSet"):
        yield data
        return
    leaves = data.NewIterator()
    leaves.InitTraversal()
    while not leaves.IsDoneWithTraversal():
        yield leaves.GetCurrentDataObject()
        leaves.GoToNextItem()


def _unstructured(block: Any) -> Any:
    if block.IsA("vtkUnstructuredGrid"):
        return block
    converter = vtkAppendFilter(output_points_precision=vtkAppendFilter.DOUBLE_PRECISION)
    converter.SetInputData(block)
    converter.Update()
    return converter.GetOutput()
