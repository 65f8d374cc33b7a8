"""Grid convergence results as files: JSON, and for each value a figure with error bars."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from reports._judge._assessment import plain
from reports._judge._extrapolation import GridConvergence
from reports._write._figures._folder import update_figures
from reports._write._figures._plan import size_words, with_file_names
from reports._write._figures._plot import Curve, Panel, Plot, Point, Words
from reports._write._files import write_atomically
from reports._write._text import printable


def write_gci(
    results: Mapping[str, GridConvergence],
    directory: str | os.PathLike[str],
    *,
    size_label: str = "h",
    notes: Sequence[str] = (),
) -> None:
    """Write gci.json, and gci-NAME.pdf and .png for each named result. It returns nothing.

    - `results`: what `gci` returned for each quantity, by the quantity's name.
    - `directory`: the folder to write into. It is made if it is missing.
    - `size_label`: what the figures call the spacing, with its unit if it has one, such as "h (m)".
    - `notes`: sentences to keep in gci.json.

    >>> from tempfile import TemporaryDirectory
    >>> from reports import gci
    >>> with TemporaryDirectory() as folder:
    ...     write_gci({"drag": gci([1, 2, 4], [0.97050, 0.96854, 0.96178])}, folder)
    ...     sorted(os.listdir(folder))
    ['gci-drag.pdf', 'gci-drag.png', 'gci.json']
    """
    listed = [{"name": name, **asdict(found)} for name, found in results.items()]
    contents = plain({"series": listed, "notes": notes})
    write_atomically(Path(directory, "gci.json"), json.dumps(contents, indent=2) + "\n")
    plots = [_plot(name, found, size_label) for name, found in results.items()]
    update_figures(with_file_names(plots), Path(directory))


def _fitted_points(found: GridConvergence, extrapolated: float) -> tuple[Point, ...]:
    """The fit from h = 0 to the coarsest grid that it used, with the points closest where it bends most."""
    coarsest = max(h for h, bar in zip(found.h, found.uncertainties, strict=True) if bar is not None)
    points = []
    for k in range(61):
        h = coarsest * (k / 60) ** 2
        error = sum(α * (h / found.h[-1]) ** p for α, p in found.terms)
        points.append((h, extrapolated + error))
    return tuple(points)


def _plot(name: str, found: GridConvergence, size_label: str) -> Plot:
    values = [value if math.isfinite(value) else math.nan for value in found.values]
    points = tuple(zip(found.h, values, strict=True))
    bars = tuple(math.nan if uncertainty is None else uncertainty for uncertainty in found.uncertainties)
    curves = [Curve(label=Words("computed"), points=points, style=0, bars=bars, joined=False)]
    if found.extrapolated is not None:
        fit = _fitted_points(found, found.extrapolated)
        powers = " and ".join(f"{p:.3g}" for _, p in found.terms)
        curves += [
            Curve(label=Words(f"fit of order {powers}"), points=fit, style=3, marked=False),
            Curve(label=Words("extrapolated"), points=((0.0, found.extrapolated),), style=1, joined=False),
        ]
    summary = [] if found.uncertainty is None else [f"{found.values[-1]:.7g} ± {found.uncertainty:.2g}"]
    if found.behaviour != "monotone":
        summary.append(found.behaviour)
    elif found.warnings:
        summary.append("with warnings")
    panel = Panel(
        x_label=size_words(size_label), y_label=Words("value"), curves=tuple(curves), log_x=False, log_y=False
    )
    title = f"{printable(name)}: {', '.join(summary)}"
    return Plot(name=f"gci {name}", title=title, caption=title, panels=(panel,))
