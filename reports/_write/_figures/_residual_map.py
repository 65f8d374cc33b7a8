"""Draw where an equation's residual stays, beside the size of each of its terms."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from reports._balances import ResidualMap

# Colours.
_TERM = "#0072B2"
_RESIDUAL = "#D55E00"
_NOT_JUDGED = "0.6"

_MAX_BARS = 10


def draw_residual_map(figure: Figure, found: ResidualMap) -> None:
    halves = figure.add_gridspec(1, 2, width_ratios=(1, 1.1))
    left = figure.add_subfigure(halves[0])
    right = figure.add_subfigure(halves[1])
    axes = left.add_subplot()
    points = np.array(found.points)
    values = np.array(found.values)
    where = [] if found.time is None else [f"$t$ = {found.time:.3g}"]
    if len(found.coordinates) == 3:
        points, values, height = _slice(points, values)
        where.append(f"$z$ = {height:.3g}")
    # A right solver's residual is all doubt, so it gets only the pale end of the scale.
    top = max(np.nan_to_num(values).max(), 5 * found.doubt) or 1.0
    if len(found.coordinates) == 1:
        _draw_line(axes, points[:, 0], values, top)
    else:
        _draw_plane(axes, points, values, top)
        axes.set_ylabel(f"${found.coordinates[1]}$")
    axes.set_xlabel(f"${found.coordinates[0]}$")
    axes.set_title(", ".join(["the residual that stays", *where]), fontsize=9)
    x0, x1 = found.patch[0]
    y0, y1 = found.patch[1] if len(found.patch) > 1 else (0, 1.05 * top)
    marks = axes.plot([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0], "k--", label="clearest patch")
    if np.isnan(values).any():
        marks.append(Line2D([], [], linestyle="", marker="s", color=_NOT_JUDGED, label="not judged"))
    left.legend(handles=marks, loc="outside lower center", ncols=2, frameon=False, handletextpad=0.3)
    _draw_sizes(right.add_subplot(), found)


def _slice(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The layer of points that holds the largest residual."""
    height = points[np.nan_to_num(values).argmax(), 2]
    near = np.abs(points[:, 2] - height) < np.ptp(points[:, 2]) / len(points) ** (1 / 3) / 2
    return points[near, :2], values[near], height


def _draw_line(axes: Axes, x: np.ndarray, values: np.ndarray, top: float) -> None:
    axes.plot(x, values, color=_RESIDUAL)
    axes.fill_between(x, 0, 1.05 * top, where=np.isnan(values), color=_NOT_JUDGED, alpha=0.5, linewidth=0)
    axes.set(xlim=(x.min(), x.max()), ylim=(0, 1.05 * top))
    axes.yaxis.set_major_formatter("{x:.1e}")


def _draw_plane(axes: Axes, points: np.ndarray, values: np.ndarray, top: float) -> None:
    sides = np.ptp(points, axis=0)
    # The markers are about as wide as the gaps between the points, in a panel of two inches.
    style: dict[str, Any] = {
        "marker": "s",
        "s": 1.3 * 150**2 / len(points),
        "linewidths": 0,
        "rasterized": True,
    }
    x, y = points.T
    judged = np.isfinite(values)
    axes.scatter(x[~judged], y[~judged], color=_NOT_JUDGED, **style)
    dots = axes.scatter(x[judged], y[judged], c=values[judged], cmap="YlOrRd", vmin=0, vmax=top, **style)
    axes.figure.colorbar(dots, shrink=0.7, format="%.1e", ticks=MaxNLocator(4)).ax.tick_params(labelsize=7)
    axes.set_box_aspect(float(np.clip(sides[1] / sides[0], 0.4, 1.5)))
    axes.margins(0.5 / len(points) ** 0.5)
    axes.grid(False)


def _draw_sizes(axes: Axes, found: ResidualMap) -> None:
    largest = sorted(found.sizes, key=lambda term: -term[1])[:_MAX_BARS]
    bars = [(name, size, _TERM) for name, size in largest]
    bars += [("residual", found.residual, _RESIDUAL), ("doubt", found.doubt, _NOT_JUDGED)]
    names, sizes, colours = zip(*bars, strict=True)
    top = max(sizes) or 1.0
    least = max(min(filter(None, sizes), default=top), 1e-8 * top) / 5
    axes.barh(range(len(bars)), sizes, 0.6, color=colours)
    axes.set(xlim=(least, 2 * top), ylim=(len(bars) - 0.5, -0.5), xlabel="size on the clearest patch")
    axes.set_xscale("log")
    labels = [name if len(name) <= 28 else f"{name[:25]}..." for name in names]
    axes.set_yticks(range(len(bars)), labels, parse_math=False)
    axes.yaxis.grid(False)
