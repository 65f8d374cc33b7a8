"""Find the groups that differ in one label only, so that they can be compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reports._records import Label, Series
from reports._write._layout import BLANK, Grid, Group, number, short_name
from reports._write._quantities import is_sosm

_PREFERRED = ("mu", "p", "tau", "v", "v_species", "mass_average")


@dataclass(frozen=True)
class Sweep:
    """Groups that differ in `label`, and in nothing else that the study varies."""

    label: str
    setting: str
    """The values of the other labels that the study varies."""
    groups: tuple[Group, ...]

    @property
    def title(self) -> str:
        return f"Response to {self.label}" + (f" ({self.setting})" if self.setting else "")

    @property
    def caption(self) -> str:
        mesh = "each one's finest mesh" if self.h is None else f"h = {self.h:.4g}"
        return f"{self.title}: errors at {mesh}"

    @property
    def quantities(self) -> list[str]:
        """The quantities to compare, at most six: the main fields of SOSM, or else the first ones."""
        names = list(dict.fromkeys(short_name(j.series) for group in self.groups for j in group.judgements))
        if all(is_sosm(group) for group in self.groups):
            names.sort(key=lambda name: (*_PREFERRED, name).index(name))
        return names[: len(_PREFERRED)]

    @property
    def h(self) -> float | None:
        """The finest mesh that all the groups share."""
        shared = set.intersection(*(set(group.judgements[0].series.h) for group in self.groups))
        return min(shared, default=None)

    def errors(self, quantity: str) -> list[float]:
        """The error of each group on the finest shared mesh, or on its own finest if they share none."""
        return [self._finest(find(group, quantity), "errors") for group in self.groups]

    def steps(self) -> list[float]:
        return [self._finest(group.judgements[0].series, "iterations") for group in self.groups]

    def _finest(self, series: Series | None, column: str) -> float:
        values = getattr(series, column, None)
        if series is None or not values:
            return math.nan
        value = values[series.h.index(self.h) if self.h in series.h else -1]
        return math.nan if value is None else value


def find(group: Group, quantity: str) -> Series | None:
    return next((each.series for each in group.judgements if short_name(each.series) == quantity), None)


def comparisons(groups: Sequence[Group]) -> list[Sweep]:
    """The sets of groups that differ in their element family."""
    return _sweeps(groups, "family")


def responses(groups: Sequence[Group]) -> list[Sweep]:
    """The sets of groups that differ in one real-valued label, each sorted by it."""
    labels = dict.fromkeys(k for group in groups for k, v in group.labels.items() if isinstance(v, float))
    return [
        Sweep(label, sweep.setting, tuple(sorted(sweep.groups, key=lambda group: group.labels[label])))
        for label in labels
        for sweep in _sweeps([g for g in groups if isinstance(g.labels.get(label), int | float)], label)
    ]


def _sweeps(groups: Sequence[Group], label: str) -> list[Sweep]:
    groups = [group for group in groups if label in group.labels]
    keys = dict.fromkeys(key for group in groups for key in group.labels if key != label)
    # A label that is constant, or that comes with each family as its degree does, sets no groups apart.
    anchor = [group.labels[label] if label == "family" else None for group in groups]
    free = [
        key
        for key in keys
        if len(set(zip(anchor, (group.labels.get(key) for group in groups), strict=True))) > len(set(anchor))
    ]
    sets: dict[tuple[Label | None, ...], list[Group]] = {}
    for group in groups:
        sets.setdefault(tuple(group.labels.get(key) for key in free), []).append(group)
    return [
        Sweep(
            label,
            ", ".join(
                _setting(key, value) for key, value in zip(free, values, strict=True) if value is not None
            ),
            tuple(members),
        )
        for values, members in sets.items()
        if len({group.labels[label] for group in members}) > 1
    ]


def _setting(key: str, value: Label) -> str:
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"


def response_grid(sweep: Sweep) -> Grid:
    """A row per value of the label: the finest errors and the step count. The last row gives their range."""
    columns = {quantity: (sweep.errors(quantity), ".2e") for quantity in sweep.quantities}
    if any(math.isfinite(count) for count in sweep.steps()):
        columns["steps"] = (sweep.steps(), "g")
    rows = [
        (f"{group.labels[sweep.label]:g}", *(number(values[k], spec) for values, spec in columns.values()))
        for k, group in enumerate(sweep.groups)
    ]
    rows.append(("max/min", *(_ratio(values) for values, _ in columns.values())))
    return Grid((sweep.label, *columns), tuple(rows))


def _ratio(values: Sequence[float]) -> str:
    usable = [value for value in values if 0 < value < math.inf]
    return f"{max(usable) / min(usable):.3g}" if len(usable) > 1 else BLANK
