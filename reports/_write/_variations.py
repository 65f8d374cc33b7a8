"""Find the groups that differ in one label only, so that they can be compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from reports._records import Label, Series
from reports._write._groups import Group
from reports._write._quantities import is_sosm
from reports._write._tables import TextTable
from reports._write._text import BLANK, number, short_name

_PREFERRED = ("mu", "p", "tau", "v", "v_species", "mass_average")


@dataclass(frozen=True)
class Variation:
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
        names = []
        for group in self.groups:
            names += [short_name(judgement.series) for judgement in group.judgements]
        if all(is_sosm(group) for group in self.groups):
            names = [name for name in _PREFERRED if name in names] + names
        return list(dict.fromkeys(names))[: len(_PREFERRED)]

    @property
    def h(self) -> float | None:
        """The finest mesh that all the groups share."""
        shared = set.intersection(*(set(group.judgements[0].series.h) for group in self.groups))
        return min(shared, default=None)

    def errors(self, quantity: str) -> list[float]:
        """The error of each group on the finest shared mesh, or on its own finest if they share none."""
        return [self._finest(find_series(group, quantity), "errors") for group in self.groups]

    def steps(self) -> list[float]:
        """The nonlinear steps of each group, on the same mesh as its error."""
        return [self._finest(group.judgements[0].series, "iterations") for group in self.groups]

    def _finest(self, series: Series | None, column: str) -> float:
        values = getattr(series, column, None)
        if series is None or not values:
            return math.nan
        value = values[series.h.index(self.h) if self.h in series.h else -1]
        return math.nan if value is None else value


def find_series(group: Group, quantity: str) -> Series | None:
    for judgement in group.judgements:
        if short_name(judgement.series) == quantity:
            return judgement.series
    return None


def comparisons(groups: Sequence[Group]) -> list[Variation]:
    """The sets of groups that differ in their element family."""
    return _variations(groups, "family")


def responses(groups: Sequence[Group]) -> list[Variation]:
    """The sets of groups that differ in one real-valued label, each sorted by it."""
    labels = []
    for group in groups:
        labels += [label for label, value in group.labels.items() if isinstance(value, float)]
    found = []
    for label in dict.fromkeys(labels):
        numeric = [group for group in groups if isinstance(group.labels.get(label), int | float)]
        for variation in _variations(numeric, label):
            ordered = sorted(variation.groups, key=lambda group: group.labels[label])
            found.append(Variation(label, variation.setting, tuple(ordered)))
    return found


def _variations(groups: Sequence[Group], label: str) -> list[Variation]:
    groups = [group for group in groups if label in group.labels]
    others = _other_varied_labels(groups, label)
    alike: dict[tuple[Label | None, ...], list[Group]] = {}
    for group in groups:
        values = tuple(group.labels.get(other) for other in others)
        alike.setdefault(values, []).append(group)

    found = []
    for values, members in alike.items():
        if len({group.labels[label] for group in members}) > 1:
            pairs = zip(others, values, strict=True)
            setting = ", ".join(_setting(other, value) for other, value in pairs if value is not None)
            found.append(Variation(label, setting, tuple(members)))
    return found


def _other_varied_labels(groups: Sequence[Group], label: str) -> list[str]:
    """The other labels that set groups apart. One that comes with each family, as its degree does, is not."""
    families = [group.labels[label] if label == "family" else None for group in groups]
    varied = []
    for other in dict.fromkeys(chain.from_iterable(group.labels for group in groups)):
        values = [group.labels.get(other) for group in groups]
        combinations = set(zip(families, values, strict=True))
        if other != label and len(combinations) > len(set(families)):
            varied.append(other)
    return varied


def _setting(key: str, value: Label) -> str:
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"


def response_table(variation: Variation) -> TextTable:
    """A row per value of the label: the finest errors and the step count. The last row gives their range."""
    columns = {quantity: (variation.errors(quantity), ".2e") for quantity in variation.quantities}
    if any(math.isfinite(count) for count in variation.steps()):
        columns["steps"] = (variation.steps(), "g")
    rows = []
    for row, group in enumerate(variation.groups):
        cells = [number(values[row], spec) for values, spec in columns.values()]
        rows.append((f"{group.labels[variation.label]:g}", *cells))
    rows.append(("max/min", *(_ratio(values) for values, _ in columns.values())))
    return TextTable((variation.label, *columns), tuple(rows))


def _ratio(values: Sequence[float]) -> str:
    usable = [value for value in values if 0 < value < math.inf]
    return f"{max(usable) / min(usable):.3g}" if len(usable) > 1 else BLANK
