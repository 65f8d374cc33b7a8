"""Decide which figures a report has."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from reports._balances import ResidualMap
from reports._judge._assessment import Assessment
from reports._judge._judgement import Behaviour, Judgement
from reports._records import ErrorMap, Report
from reports._write import _layout
from reports._write._figures._plot import Curve, Panel, Plot, Point, Words
from reports._write._layout import Group, printable, short_name
from reports._write._quantities import DERIVATIVES, FIELDS, NOTATION, is_sosm, notation
from reports._write._sweeps import Sweep, comparisons, find, responses

_SYMBOLS = {
    "h": "h",
    "dt": r"\Delta t",
    "gamma": r"\gamma",
    "bulk_viscosity": r"\zeta",
    "shear_viscosity": r"\eta",
}
_FALLING = (Behaviour.EXPONENTIAL, Behaviour.FLOOR)
_MOST_MAPS = 6
_COSTS = {"dofs": ("unknowns", "unknowns"), "seconds": ("time", "time (s)")}


def plan_figures(assessment: Assessment) -> list[Plot]:
    """Every figure of the report."""
    groups = _layout.groups(assessment)
    plots = [
        *(plot for group in groups for plot in _convergence(group, assessment.report.size_label)),
        *(_maps(group, assessment.report.maps) for group in groups),
        *map(_residual, _most_telling(assessment.report)),
        *map(_coverage, groups),
        *(_comparison(sweep, cost) for sweep in comparisons(groups) for cost in _COSTS),
        *(_response(sweep) for sweep in responses(groups)),
    ]
    return with_file_names(plots)


def with_file_names(plots: Iterable[Plot]) -> list[Plot]:
    """The plots that have something to show, each under a name that no other has."""
    named: dict[str, Plot] = {}
    for plot in plots:
        panels = tuple(panel for panel in plot.panels if _has_data(panel))
        stem = name = re.sub(r"[^a-z0-9]+", "-", plot.name.lower()).strip("-")[-80:].lstrip("-")
        copy = 1
        while name in named:
            copy += 1
            name = f"{stem}-{copy}"
        if panels or plot.maps or plot.bars or plot.residual:
            named[name] = replace(plot, name=name, panels=panels)
    return list(named.values())


def _has_data(panel: Panel) -> bool:
    return any(math.isfinite(x + y) for curve in panel.curves for x, y in curve.points)


def _log(value: float | None) -> float:
    return math.log10(value) if value is not None and 0 < value < math.inf else math.nan


def _log_log(x: Iterable[float], y: Iterable[float]) -> tuple[Point, ...]:
    return tuple(zip(map(_log, x), map(_log, y), strict=False))


def _words(text: str, formulas: dict[str, str]) -> Words:
    return Words(formulas[text], formula=True) if text in formulas else Words(printable(text))


def size_words(label: str) -> Words:
    return _words(label, _SYMBOLS)


def _convergence(group: Group, size_label: str) -> Iterator[Plot]:
    def having(names: Iterable[str]) -> list[Judgement]:
        return [each for name in names for each in group.judgements if each.series.quantity == name]

    size_label = _layout.size_name(group.judgements, size_label)
    parts = [("errors", "Errors", list(group.judgements))]
    if is_sosm(group):
        parts = [
            ("fields", "Errors in the fields", having(FIELDS)),
            ("derivatives", "Errors in the derivatives and driving forces", having(DERIVATIVES)),
            ("errors", "Other errors", [j for j in group.judgements if j.series.quantity not in NOTATION]),
        ]
    for (suffix, caption, judgements), by_degree in product(parts, (False, True)):
        axis = "degree" if by_degree else size_label
        curves = tuple(
            _curve(each, _words(short_name(each.series), notation(group)), index)
            for index, each in enumerate(judgements)
            if any(0 < error < math.inf for error in each.series.errors)
            and (each.series.degrees is not None) == by_degree
        )
        yield Plot(
            name=f"{group.name} {suffix}",
            title=printable(group.name),
            caption=f"{caption} against {axis}" + (f": {group.name}" if group.name else ""),
            panels=(
                Panel(
                    x_label=size_words(axis),
                    y_label=Words("error"),
                    curves=curves,
                    log_x=not by_degree,
                    mark_x=True,
                ),
            ),
            group=group.name,
        )


def _curve(judgement: Judgement, label: Words, style: int) -> Curve:
    series = judgement.series
    if series.degrees is None:
        points = _log_log(series.h, series.errors)
        return Curve(label=label, points=points, style=style, slope=_reference_slope(judgement))
    if judgement.rate is not None and not label.formula and judgement.behaviour in _FALLING:
        label = Words(f"{label.text}: ÷{math.exp(min(judgement.rate, 700)):.3g} per degree")
    return Curve(
        label=label, points=tuple(zip(series.degrees, map(_log, series.errors), strict=True)), style=style
    )


def _maps(group: Group, maps: Iterable[ErrorMap]) -> Plot:
    own = [each for each in maps if each.group == group.name][:_MOST_MAPS]
    return Plot(
        name=f"{group.name} map",
        title=printable(group.name) + ": the whole error of the finest solve" * bool(group.grids),
        caption="Where the whole error of the finest solve lies" + (f": {group.name}" if group.name else ""),
        panels=(),
        group=group.name,
        maps=tuple((_words(each.quantity, notation(group)), each) for each in own),
    )


def _most_telling(report: Report) -> list[ResidualMap]:
    """The first few maps of each group."""
    by_group: dict[str, list[ResidualMap]] = {}
    for found in report.residual_maps:
        by_group.setdefault(found.group, []).append(found)
    return [found for maps in by_group.values() for found in maps[:_MOST_MAPS]]


def _residual(found: ResidualMap) -> Plot:
    sizes = tuple((printable(name), size) for name, size in found.sizes)
    return Plot(
        name=f"{found.group} residual {found.equation}",
        title=printable(": ".join(filter(None, (found.group, found.equation)))),
        caption=f"Where a residual of {found.equation} stays under refinement, and the size of each term",
        panels=(),
        group=found.group,
        residual=replace(found, sizes=sizes),
    )


def _coverage(group: Group) -> Plot:
    return Plot(
        name=f"{group.name} terms",
        title=printable(group.name),
        caption="The least mistake in each term that would fail" + (f": {group.name}" if group.name else ""),
        panels=(),
        group=group.name,
        bars=tuple((printable(each.label), each.sensitivity) for each in group.terms),
    )


def _reference_slope(judgement: Judgement) -> float | None:
    """The expected order nearest to the rate, or the rate's nearest half if nothing is expected."""
    rate, expectation = judgement.rate, judgement.series.expectation
    if rate is None or expectation.exponential:
        return None
    if expectation.order is not None:
        highest = max(expectation.order, expectation.transient or 0)
        between = range(int(expectation.order) + 1, int(min(highest, rate + 2)))
        return min((expectation.order, *between, highest), key=lambda order: abs(order - rate))
    nearest = round(2 * rate) / 2
    return nearest if judgement.behaviour is not Behaviour.STALLED and nearest > 0 else None


def _comparison(sweep: Sweep, cost: str) -> Plot:
    name, axis = _COSTS[cost]
    formulas = notation(sweep.groups[0])
    families = _family_names(sweep.groups)

    def panel(quantity: str) -> Panel:
        curves = []
        for index, group in enumerate(sweep.groups):
            series = find(group, quantity)
            points = _log_log(getattr(series, cost) or (), series.errors) if series else ()
            curves.append(Curve(label=Words(printable(families[index])), points=points, style=index))
        return Panel(x_label=Words(axis), y_label=_words(quantity, formulas), curves=tuple(curves))

    return Plot(
        name=f"{sweep.setting} error against {name}",
        title=printable(sweep.setting),
        caption=f"Error against {name}, by family" + (f" ({sweep.setting})" if sweep.setting else ""),
        panels=tuple(panel(quantity) for quantity in sweep.quantities[:3]),
    )


def _family_names(groups: Sequence[Group]) -> list[str]:
    """Each group's family, or its whole name if the groups differ in more than that."""
    rest = [{key: value for key, value in group.labels.items() if key != "family"} for group in groups]
    alike = all(labels == rest[0] for labels in rest)
    return [str(group.labels["family"]) if alike else group.name for group in groups]


def _response(sweep: Sweep) -> Plot:
    values = [float(group.labels[sweep.label]) for group in sweep.groups]
    log_x = min(values) > 0
    x = [_log(value) for value in values] if log_x else values
    errors = tuple(
        Curve(
            label=_words(quantity, notation(sweep.groups[0])),
            points=tuple(zip(x, map(_log, sweep.errors(quantity)), strict=True)),
            style=index,
        )
        for index, quantity in enumerate(sweep.quantities)
    )
    steps = Curve(label=Words("steps"), points=tuple(zip(x, sweep.steps(), strict=True)), style=-1)
    left = Panel(x_label=_words(sweep.label, _SYMBOLS), y_label=Words("error"), curves=errors, log_x=log_x)
    return Plot(
        name=f"{sweep.setting} response to {sweep.label}",
        title=printable(sweep.setting),
        caption=sweep.caption,
        panels=(
            left,
            replace(left, y_label=Words("nonlinear steps"), curves=(steps,), log_y=False, count_y=True),
        ),
    )
