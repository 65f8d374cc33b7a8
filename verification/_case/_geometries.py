"""A case's meshes, in metres: a built-in geometry or a Gmsh file, and its refinements."""

from dataclasses import replace
from math import ceil, cos, radians, sin
from pathlib import Path

import numpy as np

import sosm
from sosm import Triangulation
from verification._arrays import Array
from verification._case._schema import Case, Junction, Strip
from verification._exceptions import InputError, refusing
from verification._machine import free_memory
from verification._meshes._gmsh import generate, read_gmsh
from verification._solvers._builtin._checks import check_dimension
from verification._solvers._builtin._cost import memory

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "nm": 1e-9}
_CORNER_GRADING = 0.25
"""The cell size at a re-entrant corner, where the stress is singular, relative to that elsewhere."""


def coarsest_mesh(case: Case, family: sosm.Family, folder: Path) -> Triangulation:
    """The mesh before refinement, if the family exists on it and its finest refinement fits in memory."""
    settings = case.mesh
    if settings.junction is not None:
        shape = settings.junction
        area = 2 * shape.inlet_width * shape.inlet_length + shape.outlet_width * shape.outlet_length
        per_square = 2.3 if shape.depth is None else 5 * max(1, shape.depth / shape.cell_size)
        _check_memory(case, family, per_square * area / shape.cell_size**2, 2 if shape.depth is None else 3)
        mesh = _junction(shape)
    elif settings.strip is not None:
        along, across = _divisions(settings.strip)
        _check_memory(case, family, 2.0 * along * across, 2)
        mesh = _strip(settings.strip)
    else:
        with refusing(InputError, key="mesh.file: "):
            mesh = read_gmsh(folder / str(settings.file))
        mesh = replace(mesh, points=mesh.points * _METRES[str(settings.unit)])
    check_dimension(family, mesh.dimension)
    _check_memory(case, family, len(mesh.cells), mesh.dimension)
    return mesh


def _check_memory(case: Case, family: sosm.Family, coarse_cells: float, d: int) -> None:
    cells = coarse_cells * 2.0 ** (d * max(case.mesh.refinements))
    needed = memory(family, len(case.mixture.species), d, cells, case.solver.method == "plain")
    free = free_memory()
    if needed > free:
        raise InputError(
            f"mesh: too large for memory: about {cells:.3g} cells would need {needed / 2**30:.3g} GiB, "
            f"and {free / 2**30:.3g} GiB are free; use fewer refinements or larger cells"
        )


def _divisions(strip: Strip) -> list[int]:
    return [ceil(side / strip.cell_size * (1 - 1e-9)) for side in (strip.length, strip.width)]


def _strip(strip: Strip) -> Triangulation:
    """The rectangle (0, length) × (0, width)."""
    along, across = _divisions(strip)
    x, y = np.meshgrid(np.linspace(0, strip.length, along + 1), np.linspace(0, strip.width, across + 1))
    k = np.arange(x.size).reshape(x.shape)
    halves = [(k[:-1, :-1], k[:-1, 1:], k[1:, 1:]), (k[:-1, :-1], k[1:, 1:], k[1:, :-1])]
    sides = {"left": [k[:, 0]], "right": [k[:, -1]], "sides": [k[0], k[-1]]}
    boundaries = {}
    for name, lines in sides.items():
        boundaries[name] = np.concatenate([np.column_stack([line[:-1], line[1:]]) for line in lines])
    points = np.column_stack([x.ravel(), y.ravel()])
    cells = np.concatenate([np.stack(half, axis=-1).reshape(-1, 3) for half in halves])
    return Triangulation(points, cells, boundaries)


def _junction_outline(shape: Junction) -> Array:
    """The nine corners, from the upper end of the outlet, round the upper inlet and then the lower one.

    The inlets are mirrored in the x-axis, and join an outlet channel along (0, outlet_length).
    """
    c, s = cos(radians(shape.angle)), sin(radians(shape.angle))
    upstream = np.array([-c, s])
    across = shape.inlet_width * np.array([-s, -c])
    shoulder = np.array([0, shape.outlet_width / 2])
    # The inner walls meet on the axis, this far up each inlet.
    overlap = -(shoulder + across)[1] / s
    least = overlap + 0.1 * shape.inlet_width
    if shape.inlet_length < least:
        raise InputError(f"mesh.junction.inlet_length: the inlets overlap; it must be {least:.3g} m or more")
    mouth = shoulder + shape.inlet_length * upstream
    fork = shoulder + across + overlap * upstream
    if fork[0] > shape.outlet_length - 0.1 * shape.inlet_width:
        raise InputError("mesh.junction.outlet_length: the inner walls of the inlets reach the outlet")
    upper = np.array([[shape.outlet_length, shoulder[1]], shoulder, mouth, mouth + across])
    return np.vstack([upper, fork, upper[::-1] * [1, -1]])


def _junction(shape: Junction) -> Triangulation:
    """The junction, meshed by Gmsh."""
    # Gmsh's tolerances suit lengths near 1.
    outline = _junction_outline(shape) / shape.cell_size
    # A corner of the outline is a whole edge in 3D, and grading it would take most of the cells.
    graded = (2, 5, 8) if shape.depth is None else ()
    script = []
    for k, (x, y) in enumerate(outline.tolist(), 1):
        size = _CORNER_GRADING if k in graded else 1
        script.append(f"Point({k}) = {{{x!r}, {y!r}, 0, {size}}};")
    script += [f"Line({k}) = {{{k}, {k % 9 + 1}}};" for k in range(1, 10)]
    script.append("Curve Loop(1) = {1:9}; Plane Surface(1) = {1};")
    sides = {"upper-inlet": [3], "lower-inlet": [6], "outlet": [9], "walls": [1, 2, 4, 5, 7, 8]}
    if shape.depth is None:
        script.append('Physical Surface("chamber") = {1};')
        for name, lines in sides.items():
            script.append(f'Physical Curve("{name}") = {{{", ".join(map(str, lines))}}};')
    else:
        # Gmsh lists the top, the volume, and then the side over each line.
        script.append(f"made[] = Extrude {{0, 0, {shape.depth / shape.cell_size!r}}} {{Surface{{1}};}};")
        script.append('Physical Volume("chamber") = {made[1]};')
        for name, lines in sides.items():
            surfaces = [f"made[{k + 1}]" for k in lines]
            if name == "walls":
                surfaces += ["1", "made[0]"]
            script.append(f'Physical Surface("{name}") = {{{", ".join(surfaces)}}};')
    mesh = generate("\n".join(script) + "\n", 2 if shape.depth is None else 3)
    return replace(mesh, points=mesh.points * shape.cell_size)
