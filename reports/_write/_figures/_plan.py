"""Decide which figures a report has."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from reports._balances import ResidualMap
from reports._judge._assessment import Assessment
from reports._judge._degrees import factor_per_degree
from reports._judge._judgement import Behaviour, Judgement
from reports._records import ErrorMap, Report
from reports._write._figures._plot import Curve, Panel, Plot, Point, Words
from reports._write._groups import Group, groups_of
from reports._write._quantities import DERIVATIVES, FIELDS, NOTATION, is_sosm, notation
from reports._write._tables import size_name
from reports._write._text import printable, short_name, unused_name
from reports._write._variations import Variation, comparisons, find_series, responses

_SYMBOLS = {
    "h": "h",
    "dt": r"\Delta t",
    "gamma": r"\gamma",
    "bulk_viscosity": r"\zeta",
    "shear_viscosity": r"\eta",
}
_FALLING = (Behaviour.EXPONENTIAL, Behaviour.FLOOR)
_MAX_MAPS = 6
_COSTS = {"dofs": ("unknowns", "unknowns"), "seconds": ("time", "time (s)")}
"""For each field of a `Series` that is a cost, its name in a caption and on an axis."""


def plan_figures(assessment: Assessment) -> list[Plot]:
    """Every figure of the report."""
    groups = groups_of(assessment)
    report = assessment.report
    plots: list[Plot] = []
    for group in groups:
        plots += _convergence(group, report.size_label)
    plots += [_maps(group, report.maps) for group in groups]
    plots += [_residual(found) for found in _first_residual_maps(report)]
    plots += [_coverage(group) for group in groups]
    for variation in comparisons(groups):
        plots += [_comparison(variation, cost) for cost in _COSTS]
    plots += [_response(variation) for variation in responses(groups)]
    return with_file_names(plots)


def with_file_names(plots: Iterable[Plot]) -> list[Plot]:
    """The plots that have something to show, each under a name that no other has."""
    named: dict[str, Plot] = {}
    for plot in plots:
        panels = tuple(panel for panel in plot.panels if _has_data(panel))
        if panels or plot.maps or plot.bars or plot.residual:
            slug = re.sub(r"[^a-z0-9]+", "-", plot.name.lower()).strip("-")
            name = unused_name(slug[-80:].lstrip("-"), "-", named)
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


def _caption(text: str, group: Group) -> str:
    return f"{text}: {group.name}" if group.name else text


def _convergence(group: Group, size_label: str) -> Iterator[Plot]:
    """The errors against h, and against the degree. `with_file_names` drops a plot that has no curves."""
    for suffix, caption, judgements in _parts(group):
        for by_degree in (False, True):
            axis = "degree" if by_degree else size_name(group.judgements, size_label)
            curves = []
            for index, judgement in enumerate(judgements):
                series = judgement.series
                can_be_drawn = any(0 < error < math.inf for error in series.errors)
                if can_be_drawn and (series.degrees is not None) == by_degree:
                    curves.append(_curve(judgement, _words(short_name(series), notation(group)), index))
            panel = Panel(
                x_label=size_words(axis),
                y_label=Words("error"),
                curves=tuple(curves),
                log_x=not by_degree,
                mark_x=True,
            )
            yield Plot(
                name=f"{group.name} {suffix}",
                title=printable(group.name),
                caption=_caption(f"{caption} against {axis}", group),
                panels=(panel,),
                group=group.name,
            )


def _parts(group: Group) -> list[tuple[str, str, list[Judgement]]]:
    """The series that share a figure, with the end of its file name and its caption."""
    if not is_sosm(group):
        return [("errors", "Errors", list(group.judgements))]

    def having(names: Iterable[str]) -> list[Judgement]:
        found = []
        for name in names:
            found += [judgement for judgement in group.judgements if judgement.series.quantity == name]
        return found

    others = [judgement for judgement in group.judgements if judgement.series.quantity not in NOTATION]
    return [
        ("fields", "Errors in the fields", having(FIELDS)),
        ("derivatives", "Errors in the derivatives and driving forces", having(DERIVATIVES)),
        ("errors", "Other errors", others),
    ]


def _curve(judgement: Judgement, label: Words, style: int) -> Curve:
    series = judgement.series
    if series.degrees is None:
        points = _log_log(series.h, series.errors)
        return Curve(label=label, points=points, style=style, slope=_reference_slope(judgement))
    if judgement.rate is not None and not label.formula and judgement.behaviour in _FALLING:
        label = Words(f"{label.text}: ÷{factor_per_degree(judgement.rate):.3g} per degree")
    return Curve(
        label=label, points=tuple(zip(series.degrees, map(_log, series.errors), strict=True)), style=style
    )


def _maps(group: Group, maps: Iterable[ErrorMap]) -> Plot:
    own = [error for error in maps if error.group == group.name][:_MAX_MAPS]
    title = printable(group.name)
    if group.grids:
        title += ": the whole error of the finest solve"
    return Plot(
        name=f"{group.name} map",
        title=title,
        caption=_caption("Where the whole error of the finest solve lies", group),
        panels=(),
        group=group.name,
        maps=tuple((_words(error.quantity, notation(group)), error) for error in own),
    )


def _first_residual_maps(report: Report) -> list[ResidualMap]:
    """The first few maps of each group."""
    by_group: dict[str, list[ResidualMap]] = {}
    for found in report.residual_maps:
        by_group.setdefault(found.group, []).append(found)
    return [found for maps in by_group.values() for found in maps[:_MAX_MAPS]]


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
        caption=_caption("The least mistake in each term that would fail", group),
        panels=(),
        group=group.name,
        bars=tuple((printable(term.label), term.sensitivity) for term in group.terms),
    )


def _reference_slope(judgement: Judgement) -> float | None:
    """The expected order nearest to the rate, or the rate's nearest half if nothing is expected."""
    rate = judgement.rate
    expectation = judgement.series.expectation
    if rate is None or expectation.exponential or judgement.behaviour is Behaviour.EXPONENTIAL:
        return None
    if expectation.order is not None:
        highest = max(expectation.order, expectation.transient or 0)
        between = range(int(expectation.order) + 1, int(min(highest, rate + 2)))
        return min((expectation.order, *between, highest), key=lambda order: abs(order - rate))
    nearest = round(2 * rate) / 2
    return nearest if judgement.behaviour is not Behaviour.STALLED and nearest > 0 else None


def _comparison(variation: Variation, cost: str) -> Plot:
    name, axis = _COSTS[cost]
    formulas = notation(variation.groups[0])
    families = _family_names(variation.groups)

    def panel(quantity: str) -> Panel:
        curves = []
        for index, group in enumerate(variation.groups):
            series = find_series(group, quantity)
            points = _log_log(getattr(series, cost) or (), series.errors) if series else ()
            curves.append(Curve(label=Words(printable(families[index])), points=points, style=index))
        return Panel(x_label=Words(axis), y_label=_words(quantity, formulas), curves=tuple(curves))

    return Plot(
        name=f"{variation.setting} error against {name}",
        title=printable(variation.setting),
        caption=f"Error against {name}, by family" + (f" ({variation.setting})" if variation.setting else ""),
        panels=tuple(panel(quantity) for quantity in variation.quantities[:3]),
    )


def _family_names(groups: Sequence[Group]) -> list[str]:
    """Each group's family, or its whole name if the groups differ in more than that."""
    rest = [{**group.labels, "family": None} for group in groups]
    alike = all(labels == rest[0] for labels in rest)
    return [str(group.labels["family"]) if alike else group.name for group in groups]


def _response(variation: Variation) -> Plot:
    values = [float(group.labels[variation.label]) for group in variation.groups]
    log_x = min(values) > 0
    x = [_log(value) for value in values] if log_x else values
    errors = []
    for index, quantity in enumerate(variation.quantities):
        label = _words(quantity, notation(variation.groups[0]))
        points = tuple(zip(x, map(_log, variation.errors(quantity)), strict=True))
        errors.append(Curve(label=label, points=points, style=index))
    steps = Curve(label=Words("steps"), points=tuple(zip(x, variation.steps(), strict=True)), style=-1)
    left = Panel(
        x_label=_words(variation.label, _SYMBOLS), y_label=Words("error"), curves=tuple(errors), log_x=log_x
    )
    return Plot(
        name=f"{variation.setting} response to {variation.label}",
        title=printable(variation.setting),
        caption=variation.caption,
        panels=(
            left,
            replace(left, y_label=Words("nonlinear steps"), curves=(steps,), log_y=False, count_y=True),
        ),
    )
