"""Draw a plot at the size of a journal's column. The layout is computed, so each format takes one pass."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure
from matplotlib.markers import TICKRIGHT, TICKUP
from matplotlib.ticker import MaxNLocator

from reports._write._figures._plot import Panel, Plot, Words
from reports._write._figures._residual_map import draw_residual_map
from reports._write._figures._ticks import data_ticks, major_ticks, minor_ticks, value_labels
from reports._write._figures._triangles import Triangle, place_triangles
from reports._write._text import percent

DPI = 300
# Lengths in inches.
ONE_COLUMN = 3.4
TWO_COLUMNS = 7.0
LEFT_MARGIN = 0.64
RIGHT_MARGIN = 0.1
BOTTOM_MARGIN = 0.42
LINE_HEIGHT = 0.17

# Okabe and Ito's palette for colour-blind readers, with grey in place of its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
# Hollow markers of different sizes stay visible where curves coincide.
MARKERS = (
    ("o", 4.5),
    ("s", 6.5),
    ("^", 4.5),
    ("D", 3.8),
    ("x", 4.5),
    ("v", 5),
    ("p", 5.5),
    ("+", 6),
    ("*", 7),
)
DASHES = ("-", (0, (5, 2)), (0, (1, 1.3)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 2.5)))

STYLE: dict[str, Any] = {
    "font.size": 9,
    "mathtext.fontset": "stix",
    # Many journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "axes.linewidth": 0.6,
    "lines.linewidth": 0.9,
    "lines.markeredgewidth": 0.8,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "grid.color": "0.9",
    "grid.linewidth": 0.4,
    "axes.grid": True,
    "axes.axisbelow": True,
}


def render(plot: Plot, stamp: str) -> dict[str, bytes]:
    """The plot as a PDF and a PNG file, each with `stamp` in its metadata."""
    pdf, png = BytesIO(), BytesIO()
    # Every listed font is embedded, which is slow, so the fallback is listed only where it may be needed.
    plain = repr(plot).isascii()
    fonts = {"font.family": ["STIXGeneral"] if plain else ["STIXGeneral", "DejaVu Sans"]}
    with matplotlib.style.context(["default", STYLE, fonts]), warnings.catch_warnings():
        if not plain:
            # A name in a script that the fonts lack is drawn as boxes; the tables still spell it.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure_of(plot)
        FigureCanvasAgg(figure).print_png(png, metadata={"Comment": stamp}, pil_kwargs={"compress_level": 3})
        FigureCanvasPdf(figure).print_pdf(pdf, metadata={"Keywords": stamp, "CreationDate": None})
    return {"pdf": pdf.getvalue(), "png": png.getvalue()}


def _figure_of(plot: Plot) -> Figure:
    if plot.maps:
        return _draw_maps(plot)
    if plot.bars:
        return _draw_bars(plot)
    if plot.residual is None:
        return _draw_panels(plot)
    figure = _titled_figure(plot.title, TWO_COLUMNS, 3.1)
    draw_residual_map(figure, plot.residual)
    return figure


def _titled_figure(title: str, width: float, height: float, layout: Any = "constrained") -> Figure:
    figure = Figure(figsize=(width, height), dpi=DPI, layout=layout)
    figure.suptitle(textwrap.fill(title, int(14 * width)), fontsize=9, parse_math=False)
    return figure


def _draw_panels(plot: Plot) -> Figure:
    count = len(plot.panels)
    width, axes_height = (ONE_COLUMN, 2.5) if count == 1 else (TWO_COLUMNS, 2.0)
    title = textwrap.fill(plot.title, int(14 * width))
    labels = [_wrapped(curve.label, int(12 * width)) for curve in plot.panels[0].curves]
    columns = _legend_columns(labels, width)
    rows = math.ceil(len(labels) / columns) + sum(label.text.count("\n") for label in labels)
    below = BOTTOM_MARGIN + 0.06 + LINE_HEIGHT * rows
    height = below + axes_height + 0.08 + LINE_HEIGHT * len(title.splitlines())

    figure = Figure(figsize=(width, height), dpi=DPI)
    for index, panel in enumerate(plot.panels):
        start = index * width / count + _left_margin(panel)
        extent = width / count - _left_margin(panel) - RIGHT_MARGIN
        axes = figure.add_axes((start / width, below / height, extent / width, axes_height / height))
        _draw_panel(axes, panel, extent, axes_height)
    figure.text(
        LEFT_MARGIN / width, (below + axes_height + 0.05) / height, title, va="bottom", parse_math=False
    )
    legend = figure.legend(
        figure.axes[0].lines[: len(labels)],
        [""] * len(labels),
        loc="upper center",
        bbox_to_anchor=(0.5, (below - BOTTOM_MARGIN) / height),
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        borderpad=0,
        borderaxespad=0,
        labelspacing=0.25,
        columnspacing=1.5,
        handlelength=2.8,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=_source(label), parse_math=label.formula)
    return figure


def _left_margin(panel: Panel) -> float:
    """Values that differ only in their last digits need long tick labels."""
    return LEFT_MARGIN if panel.log_y or panel.count_y else LEFT_MARGIN + 0.3


def _draw_maps(plot: Plot) -> Figure:
    rows = math.ceil(len(plot.maps) / 3)
    columns = min(3, len(plot.maps))
    width = max(ONE_COLUMN, TWO_COLUMNS * columns / 3)
    figure = _titled_figure(plot.title, width, 2.05 * rows + 0.3, "compressed")
    for index, (label, error) in enumerate(plot.maps, 1):
        axes = figure.add_subplot(rows, columns, index, xlabel="$x$", ylabel="$y$")
        axes.set_title(_source(label), parse_math=label.formula, fontsize=9)
        is_line = error.box[2] == error.box[3]
        if is_line:
            (values,) = error.values
            axes.stairs(values, np.linspace(*error.box[:2], len(values) + 1), baseline=None, color=COLOURS[0])
            axes.set(ylabel="size of the error", ylim=(0, None))
            axes.yaxis.set_major_formatter("{x:.1e}")
            continue
        image = axes.imshow(
            error.values, "YlOrRd", origin="lower", extent=error.box, vmin=0, interpolation="none"
        )
        figure.colorbar(image, format="%.1e", ticks=MaxNLocator(4)).ax.tick_params(labelsize=7)
        axes.grid(False)
    return figure


def _draw_bars(plot: Plot) -> Figure:
    names = [textwrap.shorten(name.replace("`", ""), 60, placeholder=" ...") for name, _ in plot.bars]
    least = min((100 * share for _, share in plot.bars if share), default=1.0)
    figure = _titled_figure(plot.title, TWO_COLUMNS, 0.9 + 0.2 * len(names))
    axes = figure.add_subplot(xscale="log", xlabel="least mistake that would fail")
    for row, (_, share) in enumerate(plot.bars):
        if share:
            axes.barh(row, 100 * share, 0.6, color=COLOURS[0])
            axes.text(100 * share, row, f" {percent(share)}", va="center", fontsize=8)
        else:
            axes.barh(row, 300, 0.6, color="0.85")
            axes.text(least / 10, row, " not seen", va="center", fontsize=8)
    axes.set(xlim=(least / 10, 300), ylim=(len(names) - 0.5, -0.5))
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.xaxis.set_major_formatter("{x:g}%")
    axes.yaxis.grid(False)
    return figure


def _source(words: Words) -> str:
    return f"${words.text}$" if words.formula else words.text


def _wrapped(words: Words, width: int) -> Words:
    return words if words.formula else Words(textwrap.fill(words.text, width))


def _legend_columns(labels: Sequence[Words], width: float) -> int:
    widest = max(0.85 if label.formula else 0.065 * len(label.text) for label in labels)
    most = max(1, int(width / (widest + 0.6)))
    return math.ceil(len(labels) / math.ceil(len(labels) / most))


def _draw_curves(axes: Axes, panel: Panel) -> np.ndarray:
    """Draw the curves and their error bars, and return the points that the axes must hold."""
    for curve in panel.curves:
        marker, size = MARKERS[curve.style % len(MARKERS)]
        axes.plot(
            *np.array(curve.points).reshape(-1, 2).T,
            color=COLOURS[curve.style % len(COLOURS)],
            linestyle=DASHES[curve.style % len(DASHES)] if curve.joined else "",
            marker=marker if curve.marked else "",
            markersize=size,
            markerfacecolor="none",
        )
    points = [point for curve in panel.curves for point in curve.points]
    data = np.array([(x, y) for x, y in points if math.isfinite(x + y)])
    for curve in panel.curves:
        for (x, y), bar in zip(curve.points, curve.bars, strict=False):
            if math.isfinite(y + bar):
                colour = COLOURS[curve.style % len(COLOURS)]
                axes.errorbar(x, y, bar, fmt="none", ecolor=colour, capsize=2.5)
                data = np.concatenate([data, [(x, y - bar), (x, y + bar)]])
    return data


def _draw_panel(axes: Axes, panel: Panel, width: float, height: float) -> None:
    data = _draw_curves(axes, panel)
    triangles = place_triangles(panel.curves)
    for triangle in triangles:
        _draw_triangle(axes, triangle)
    margin = tuple(0.05 * np.ptp(data, axis=0))
    everything = np.concatenate([data, *(triangle.outline(margin) for triangle in triangles)])
    x_range = _padded(everything[:, 0], panel.log_x)
    y_range = _padded(everything[:, 1], panel.log_y)
    if panel.count_y:
        y_range = (0, 1.1 * y_range[1])
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    elif not panel.log_y:
        values = [y for y in MaxNLocator(6).tick_values(*y_range) if y_range[0] <= y <= y_range[1]]
        axes.set_yticks(values, value_labels(values))
    if not panel.log_x:
        axes.xaxis.set_major_locator(MaxNLocator(8 if panel.mark_x else 5, integer=panel.mark_x))
        axes.xaxis.set_major_formatter("{x:zg}")

    if panel.log_x:
        ticks = data_ticks(np.unique(data[:, 0]).tolist(), *x_range) if panel.mark_x else {}
        if not ticks:
            ticks = major_ticks(*x_range, most=int(2.6 * width))
            _draw_minor_ticks(axes, [(x, y_range[0]) for x in minor_ticks(*x_range)], TICKUP)
        axes.set_xticks(list(ticks), list(ticks.values()))
    if panel.log_y:
        ticks = major_ticks(*y_range, most=8)
        axes.set_yticks(list(ticks), list(ticks.values()))
        _draw_minor_ticks(axes, [(x_range[0], y) for y in minor_ticks(*y_range)], TICKRIGHT)
    axes.set(xlim=x_range, ylim=y_range)
    # Fixed places spare matplotlib from measuring every tick label.
    axes.set_xlabel(_source(panel.x_label), parse_math=panel.x_label.formula)
    axes.set_ylabel(_source(panel.y_label), parse_math=panel.y_label.formula)
    axes.xaxis.set_label_coords(0.5, -0.21 / height)
    axes.yaxis.set_label_coords((0.18 - _left_margin(panel)) / width, 0.5)
    axes.set_title("", y=1)


def _padded(values: np.ndarray, logarithmic: bool) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    pad = 0.06 * (high - low)
    if logarithmic:
        # The axis spans at least 0.4 of a decade.
        pad = max(pad, (0.4 - (high - low)) / 2)
    elif not pad:
        pad = 0.5
    return low - pad, high + pad


def _draw_minor_ticks(axes: Axes, points: list[tuple[float, float]], marker: int) -> None:
    x, y = np.array(points).reshape(-1, 2).T
    axes.plot(x, y, linestyle="", marker=marker, markersize=1.8, markeredgewidth=0.4, color="black")


def _draw_triangle(axes: Axes, triangle: Triangle) -> None:
    start, end, corner = np.array(triangle.corners)
    axes.fill(*np.array([start, end, corner]).T, facecolor="0.94", edgecolor="0.2", linewidth=0.6)

    def label_leg(text: str, tip: np.ndarray, offset: tuple[int, int], ha: str, va: str) -> None:
        middle = tuple((corner + tip) / 2)
        axes.annotate(text, middle, offset, textcoords="offset points", fontsize=8, ha=ha, va=va)

    if triangle.below:
        label_leg("1", start, (0, -2), "center", "top")
        label_leg(f"{triangle.slope:g}", end, (2, 0), "left", "center")
    else:
        label_leg("1", end, (0, 2), "center", "baseline")
        label_leg(f"{triangle.slope:g}", start, (-2, 0), "right", "center")
