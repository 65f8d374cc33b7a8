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
from reports._write._figures._plot import Curve, Panel, Plot, Words
from reports._write._files import write_atomically
from reports._write._layout import printable


def write_gci(
    results: Mapping[str, GridConvergence],
    directory: str | os.PathLike[str],
    *,
    size_label: str = "h",
    notes: Sequence[str] = (),
) -> None:
    """Write gci.json, and gci-NAME.pdf and .png for each named result."""
    listed = [{"name": name, **asdict(found)} for name, found in results.items()]
    write_atomically(
        Path(directory, "gci.json"), json.dumps(plain({"series": listed, "notes": notes}), indent=2) + "\n"
    )
    plots = [_plot(name, found, size_label) for name, found in results.items()]
    update_figures(with_file_names(plots), Path(directory))


def _plot(name: str, found: GridConvergence, size_label: str) -> Plot:
    points = tuple(
        (h, x if math.isfinite(x) else math.nan) for h, x in zip(found.h, found.values, strict=True)
    )
    bars = tuple(math.nan if u is None else u for u in found.uncertainties)
    curves = [Curve(label=Words("computed"), points=points, style=0, bars=bars, joined=False)]
    if (limit := found.extrapolated) is not None:
        widest = max(h for h, u in zip(found.h, found.uncertainties, strict=True) if u is not None)
        along = [widest * (k / 60) ** 2 for k in range(61)]
        fit = tuple((h, limit + sum(a * (h / found.h[-1]) ** p for a, p in found.terms)) for h in along)
        powers = " and ".join(f"{p:.3g}" for _, p in found.terms)
        curves += [
            Curve(label=Words(f"fit of order {powers}"), points=fit, style=3, marked=False),
            Curve(label=Words("extrapolated"), points=((0.0, limit),), style=1, joined=False),
        ]
    summary = [] if found.uncertainty is None else [f"{found.values[-1]:.7g} ± {found.uncertainty:.2g}"]
    if found.behaviour != "monotone" or found.warnings:
        summary.append("with warnings" if found.behaviour == "monotone" else found.behaviour)
    panel = Panel(
        x_label=size_words(size_label), y_label=Words("value"), curves=tuple(curves), log_x=False, log_y=False
    )
    title = f"{printable(name)}: {', '.join(summary)}"
    return Plot(name=f"gci {name}", title=title, caption=title, panels=(panel,))
