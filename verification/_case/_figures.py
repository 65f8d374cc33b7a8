"""Draw a case: its fields with their streamlines, the tube's profile, and the iteration."""

import warnings
from collections.abc import Iterator, Sequence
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
from verification._case._measures import Result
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


def draw_figures(setup: Setup, results: Sequence[Result], folder: Path) -> None:
    """Write the figures that apply, from the finest mesh. A 3D case is shown on slices."""
    (folder / "figures").mkdir(exist_ok=True)
    finest, species = results[-1], setup.case.mixture.species
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figures = {"iteration": _iteration(results)}
        flow, length = finest.flow, length_unit(finest.flow.mesh.points)
        if flow.mesh.dimension == 2:
            view = View(*flow.on_refinement(), flow.streams, np.eye(2))
        else:
            view = sliced(flow, middle_plane(flow.mesh))
            figures["section"] = _concentrations(sliced(flow, setup.plane), species, length)
        figures["pressure"] = _pressure(view, length)
        figures["concentrations"] = _concentrations(view, species, length)
        if setup.closed_form:
            figures["profile"] = _profile(finest.flow, setup.closed_form, species)
        for name, figure in figures.items():
            for suffix in ("pdf", "png"):
                figure.savefig(folder / "figures" / f"{name}.{suffix}", dpi=150, bbox_inches="tight")


def _pressure(view: View, length: tuple[str, float]) -> Figure:
    figure = Figure(figsize=(6, 5 * view.aspect + 1))
    axes, stream = figure.subplots(), view.streams and view.streams.mass
    _panel(axes, view, length, "coolwarm", view.nodes.pressure, view.nodes.velocity, stream)
    axes.set_title(f"Pressure less its mean (Pa), and the mass-average flow{view.where}")
    return figure


def _concentrations(view: View, species: Sequence[str], length: tuple[str, float]) -> Figure:
    columns, nodes = 1 if view.aspect < 0.4 else 2, view.nodes
    rows, width = ceil(len(species) / columns), 6 if columns == 1 else 4.6
    figure = Figure(figsize=(columns * width, rows * ((width - 1) * view.aspect + 0.9)))
    for i, name in enumerate(species):
        axes, stream = figure.add_subplot(rows, columns, i + 1), view.streams and view.streams.species[i]
        _panel(axes, view, length, "YlGnBu", nodes.concentration[..., i], nodes.molar_flux[:, :, i], stream)
        axes.set_title(f"{name[:40]} (mol/m³){view.where}")
    return figure


def _panel(
    axes: Axes, view: View, length: tuple[str, float], colours: str, values: Array, flux: Array, stream: Any
) -> None:
    """Draw a field in colour, under the streamlines of a flux, or its arrows if it has no stream function."""
    mesh, (unit, metres) = view.mesh, length
    points = mesh.points / metres
    triangles = Triangles(points[:, 0], points[:, 1], mesh.cells)
    xlabel, ylabel = (f"{direction_name(axis)} ({unit})" for axis in view.axes)
    values = mesh.at_vertices(values)
    # The pressure is singular at a re-entrant corner, and its peak would take up the whole scale.
    clipped = 0.5 if colours == "coolwarm" else 0
    levels = np.asarray(MaxNLocator(24).tick_values(*np.percentile(values, [clipped, 100 - clipped])))
    # Black streamlines would vanish in the darkest shades.
    shades = ListedColormap(matplotlib.colormaps[colours](np.linspace(0.1, 0.9 if clipped else 0.65, 64)))
    filled = axes.tricontourf(triangles, values, levels, cmap=shades, extend="both" if clipped else "neither")
    ticks = [t for t in MaxNLocator(4).tick_values(levels[0], levels[-1]) if levels[0] <= t <= levels[-1]]
    axes.figure.colorbar(filled, cax=axes.inset_axes((1.03, 0, 0.035, 1)), ticks=ticks)
    if stream is None:
        centres = points[mesh.cells].mean(axis=1)
        boxes = centres / (spacing := np.sqrt(mesh.volumes.sum() / _ARROWS) / metres)
        nearest = np.argsort(np.linalg.norm(boxes % 1 - 0.5, axis=1))
        chosen = nearest[np.unique(boxes[nearest] // 1, axis=0, return_index=True)[1]]
        if (along := flux[chosen].mean(axis=1) @ view.axes.T).any():
            scale = np.linalg.norm(along, axis=1).max() / spacing / 1.3
            axes.quiver(
                *centres[chosen].T, *along.T, pivot="middle", scale=scale, scale_units="x", width=0.004
            )
    elif np.ptp(stream.function) > 10 * WEAKEST_ROLL:
        _streamlines(axes, triangles, stream)
    outline = list(mesh.surface().corners / metres)
    axes.add_collection(LineCollection(outline, colors="black", linewidths=1, clip_on=False))
    axes.set(aspect="equal", xlabel=xlabel, ylabel=ylabel)
    axes.locator_params(nbins=7)
    axes.spines[["top", "right"]].set_visible(False)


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
        for tail, head in _arrows([line for level in lines.allsegs for line in level]):
            style = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", tuple(head), tuple(tail), arrowprops=style | {"mutation_scale": 8})


def _arrows(lines: Sequence[Array]) -> Iterator[tuple[Array, Array]]:
    """A segment halfway along each contour. Matplotlib keeps higher ψ on the left, as the flow does."""
    for line in lines:
        if len(line) > 3:
            travelled = np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))
            k = np.searchsorted(travelled, travelled[-1] / 2)
            yield line[k], line[k + 1]


def _profile(flow: sosm.Flow, form: ClosedForm, species: Sequence[str]) -> Figure:
    figure = Figure(figsize=(5, 3.4))
    axes, end = figure.subplots(), flow.mesh.points[:, 0].max()
    z = np.linspace(0, form.tube.length, 200)
    cells = np.argsort(flow.points[:, 0, 0])[np.linspace(0, len(flow.points) - 1, 14).astype(int)]
    computed = flow.at(flow.points[cells, 0]).mole_fractions
    axes.axvspan(1e3 * end, 1e3 * z[-1], color="0.93")
    curves = axes.plot(1e3 * z, form.mole_fractions(z), linewidth=1)
    for curve, values, marker in zip(curves, computed.T, "os^Dv" * len(curves), strict=False):
        axes.plot(1e3 * flow.points[cells, 0, 0], values, marker, color=curve.get_color(), fillstyle="none")
    axes.legend(axes.lines[len(curves) :], species, frameon=False)
    axes.set(
        xlabel="height above the liquid (mm)", ylabel="mole fraction", xlim=(0, 1e3 * z[-1]), ylim=(0, 1)
    )
    axes.set_title("Computed (marks) and closed form (lines)")
    return figure


def _iteration(results: Sequence[Result]) -> Figure:
    figure = Figure(figsize=(4.5, 3.2))
    axes = figure.subplots()
    for measures in (result.measures for result in results):
        steps = range(1, measures.linear_solves + 1)
        axes.semilogy(steps, measures.history, ".-", linewidth=0.8, label=f"{measures.cells:,} cells")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    # The ticks of a logarithmic axis are formulas, which the style turns off.
    axes.yaxis.set_major_formatter("{x:.0e}")
    axes.set(xlabel="linear solve", ylabel="size of the update")
    axes.legend(frameon=False)
    return figure
