"""Everything that a figure shows. Equal plots give equal files."""

from dataclasses import dataclass

from reports._balances import ResidualMap
from reports._records import ErrorMap

Point = tuple[float, float]


@dataclass(frozen=True)
class Words:
    """A label. Only a formula of our own is typeset; anything else is drawn letter for letter."""

    text: str
    formula: bool = False


@dataclass(frozen=True, kw_only=True)
class Curve:
    label: Words
    points: tuple[Point, ...]
    """In the coordinates of the axes: the decimal logarithm where one is logarithmic. NaN leaves a gap."""
    style: int
    slope: float | None = None
    """The slope of a triangle to draw nearby."""
    bars: tuple[float, ...] = ()
    """Half the length of each point's error bar."""
    joined: bool = True
    marked: bool = True


@dataclass(frozen=True, kw_only=True)
class Panel:
    x_label: Words
    y_label: Words
    curves: tuple[Curve, ...]
    log_x: bool = True
    log_y: bool = True
    count_y: bool = False
    """Whether y is a count, whose axis starts at zero."""
    mark_x: bool = False
    """Whether to put the ticks of x at the data, if there is room."""


@dataclass(frozen=True, kw_only=True)
class Plot:
    name: str
    title: str
    caption: str
    panels: tuple[Panel, ...]
    """Side by side. They share the legend of the first."""
    group: str | None = None
    """None for a figure that compares groups."""
    maps: tuple[tuple[Words, ErrorMap], ...] = ()
    """In place of panels."""
    bars: tuple[tuple[str, float | None], ...] = ()
    """In place of panels: a name and a share for each bar. One without a share is marked as not seen."""
    residual: ResidualMap | None = None
    """In place of panels."""
