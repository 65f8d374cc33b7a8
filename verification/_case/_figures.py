"""Draw a case: its fields with their streamlines, the tube's profile, and the iteration."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle
from math import ceil
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation as Triangles

import sosm
from verification._arrays import Array
from verification._case._loading import Setup
from verification._case._measures import SolvedLevel
from verification._case._tube import ClosedForm
from verification._case._verdict import WEAKEST_ROLL
from verification._case._views import View, direction_name, length_unit, middle_plane, sliced

FIGURES = tuple(
    f"figures/{name}.{suffix}"
    for name in ("pressure", "concentrations", "section", "profile", "iteration")
    for suffix in ("pdf", "png")
)
# Species' names are text, never formulas. Many journals refuse Type 3 fonts.
_STYLE = {"font.size": 9, "text.parse_math": False, "pdf.fonttype": 42, "figure.constrained_layout.use": True}
_STREAMLINES = 12
_ARROWS = 150
_ROLL_COLOUR = "#C43C00"
_PRESSURE_COLOURS = "coolwarm"
_CONCENTRATION_COLOURS = "YlGnBu"


def draw_figures(setup: Setup, solves: Sequence[SolvedLevel], folder: Path) -> None:
    """Write the figures that apply, from the finest mesh. A 3D case is shown on slices."""
    (folder / "figures").mkdir(exist_ok=True)
    flow = solves[-1].flow
    species = setup.case.mixture.species
    length = length_unit(flow.mesh.points)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figures = {"iteration": _iteration(solves)}
        if flow.mesh.dimension == 2:
            view = View(*flow.on_refinement(), flow.streams, np.eye(2))
        else:
            view = sliced(flow, middle_plane(flow.mesh))
            figures["section"] = _concentrations(sliced(flow, setup.plane), species, length)
        figures["pressure"] = _pressure(view, length)
        figures["concentrations"] = _concentrations(view, species, length)
        if setup.closed_form:
            figures["profile"] = _profile(flow, setup.closed_form, species)
        for name, figure in figures.items():
            for suffix in ("pdf", "png"):
                figure.savefig(folder / "figures" / f"{name}.{suffix}", dpi=150, bbox_inches="tight")


def _pressure(view: View, length: tuple[str, float]) -> Figure:
    figure = Figure(figsize=(6, 5 * view.aspect + 1))
    axes = figure.subplots()
    stream = view.streams.mass if view.streams else None
    _panel(axes, view, length, _PRESSURE_COLOURS, view.nodes.pressure, view.nodes.velocity, stream)
    axes.set_title(f"Pressure less its mean (Pa), and the mass-average flow{view.where}")
    return figure


def _concentrations(view: View, species: Sequence[str], length: tuple[str, float]) -> Figure:
    columns = 1 if view.aspect < 0.4 else 2
    rows = ceil(len(species) / columns)
    width = 6 if columns == 1 else 4.6
    figure = Figure(figsize=(columns * width, rows * ((width - 1) * view.aspect + 0.9)))
    for i, name in enumerate(species):
        axes = figure.add_subplot(rows, columns, i + 1)
        stream = view.streams.species[i] if view.streams else None
        concentration = view.nodes.concentration[..., i]
        flux = view.nodes.molar_flux[:, :, i]
        _panel(axes, view, length, _CONCENTRATION_COLOURS, concentration, flux, stream)
        axes.set_title(f"{name[:40]} (mol/m³){view.where}")
    return figure


def _panel(
    axes: Axes, view: View, length: tuple[str, float], colours: str, values: Array, flux: Array, stream: Any
) -> None:
    """Draw a field in colour, under the streamlines of a flux, or its arrows if it has no stream function."""
    mesh = view.mesh
    unit, metres = length
    points = mesh.points / metres
    triangles = Triangles(points[:, 0], points[:, 1], mesh.cells)
    xlabel, ylabel = (f"{direction_name(axis)} ({unit})" for axis in view.axes)
    _fill(axes, triangles, mesh.at_vertices(values), colours)
    if stream is None:
        _flux_arrows(axes, view, metres, flux)
    elif np.ptp(stream.function) > 10 * WEAKEST_ROLL:
        _streamlines(axes, triangles, stream)
    outline = list(mesh.surface().corners / metres)
    axes.add_collection(LineCollection(outline, colors="black", linewidths=1, clip_on=False))
    axes.set(aspect="equal", xlabel=xlabel, ylabel=ylabel)
    axes.locator_params(nbins=7)
    axes.spines[["top", "right"]].set_visible(False)


def _fill(axes: Axes, triangles: Triangles, values: Array, colours: str) -> None:
    """Filled contours and their colour bar, without the darkest shades, which would hide the streamlines."""
    is_pressure = colours == _PRESSURE_COLOURS
    # The pressure is singular at a re-entrant corner, and its peak would take up the whole scale.
    low, high = np.percentile(values, [0.5, 99.5] if is_pressure else [0, 100])
    levels = np.asarray(MaxNLocator(24).tick_values(low, high))
    darkest = 0.9 if is_pressure else 0.65
    shades = ListedColormap(matplotlib.colormaps[colours](np.linspace(0.1, darkest, 64)))
    filled = axes.tricontourf(
        triangles, values, levels, cmap=shades, extend="both" if is_pressure else "neither"
    )
    ticks = [t for t in MaxNLocator(4).tick_values(levels[0], levels[-1]) if levels[0] <= t <= levels[-1]]
    axes.figure.colorbar(filled, cax=axes.inset_axes((1.03, 0, 0.035, 1)), ticks=ticks)


def _flux_arrows(axes: Axes, view: View, metres: float, flux: Array) -> None:
    """One arrow in each box of a grid, at the cell that is nearest to the box's middle."""
    centres = (view.mesh.points / metres)[view.mesh.cells].mean(axis=1)
    spacing = np.sqrt(view.mesh.volumes.sum() / _ARROWS) / metres
    boxes = centres / spacing
    by_distance = np.argsort(np.linalg.norm(boxes % 1 - 0.5, axis=1))
    _, first_in_box = np.unique(boxes[by_distance] // 1, axis=0, return_index=True)
    chosen = by_distance[first_in_box]
    arrows = flux[chosen].mean(axis=1) @ view.axes.T
    if arrows.any():
        scale = np.linalg.norm(arrows, axis=1).max() / spacing / 1.3
        axes.quiver(*centres[chosen].T, *arrows.T, pivot="middle", scale=scale, scale_units="x", width=0.004)


def _streamlines(axes: Axes, triangles: Triangles, stream: Any) -> None:
    """Contours of ψ with equal flux between them, and closer ones in the rolls, which carry far less."""
    psi = stream.function
    edges = np.linspace(psi.min(), psi.max(), _STREAMLINES + 1)
    levels = [((edges[:-1] + edges[1:]) / 2, "black")]
    if stream.roll.strength >= WEAKEST_ROLL:
        peak = np.abs(stream.enclosed).argmax()
        levels.append((psi[peak] + stream.enclosed[peak] * np.array([0.1, 0.45, 0.9]), _ROLL_COLOUR))
    for values, colour in levels:
        lines = axes.tricontour(
            triangles, psi, np.sort(values), colors=colour, linewidths=0.7, linestyles="-"
        )
        style = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        for contours in lines.allsegs:
            for tail, head in _arrows(contours):
                axes.annotate("", tuple(head), tuple(tail), arrowprops=style | {"mutation_scale": 8})


def _arrows(lines: Sequence[Array]) -> Iterator[tuple[Array, Array]]:
    """A segment halfway along each contour. Matplotlib keeps higher ψ on the left, as the flow does."""
    for line in lines:
        if len(line) > 3:
            travelled = np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))
            k = np.searchsorted(travelled, travelled[-1] / 2)
            yield line[k], line[k + 1]


def _profile(flow: sosm.Flow, form: ClosedForm, species: Sequence[str]) -> Figure:
    """The mole fractions along the tube, beside the closed form."""
    figure = Figure(figsize=(5, 3.4))
    axes = figure.subplots()
    end = flow.mesh.points[:, 0].max()
    z = np.linspace(0, form.tube.length, 200)
    cells = np.argsort(flow.points[:, 0, 0])[np.linspace(0, len(flow.points) - 1, 14).astype(int)]
    computed = flow.at(flow.points[cells, 0]).mole_fractions
    axes.axvspan(1e3 * end, 1e3 * z[-1], color="0.93")
    curves = axes.plot(1e3 * z, form.mole_fractions(z), linewidth=1)
    for curve, values, marker in zip(curves, computed.T, cycle("os^Dv")):
        axes.plot(1e3 * flow.points[cells, 0, 0], values, marker, color=curve.get_color(), fillstyle="none")
    axes.legend(axes.lines[len(curves) :], species, frameon=False)
    axes.set(
        xlabel="height above the liquid (mm)", ylabel="mole fraction", xlim=(0, 1e3 * z[-1]), ylim=(0, 1)
    )
    axes.set_title("Computed (marks) and closed form (lines)")
    return figure


def _iteration(solves: Sequence[SolvedLevel]) -> Figure:
    figure = Figure(figsize=(4.5, 3.2))
    axes = figure.subplots()
    for solved in solves:
        measures = solved.measures
        steps = range(1, measures.linear_solves + 1)
        axes.semilogy(steps, measures.history, ".-", linewidth=0.8, label=f"{measures.cells:,} cells")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    # The ticks of a logarithmic axis are formulas, which the style turns off.
    axes.yaxis.set_major_formatter("{x:.0e}")
    axes.set(xlabel="linear solve", ylabel="size of the update")
    axes.legend(frameon=False)
    return figure
