"""What a report says of a solver's own output, put back into its equations."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

MistakeKind = Literal["factor", "time", "space", "offset", "unknown"]


@dataclass(frozen=True)
class Balance:
    """Whether a solver's output satisfies one equation as the meshes are refined."""

    equation: str
    verdict: Literal["pass", "fail", "inconclusive"]
    ratio: float
    """The largest residual that stays under refinement, over its doubt."""
    judged: float
    """The share of the domain on which the equation was judged."""
    _: KW_ONLY
    reason: str = ""
    explanation: tuple[str, ...] = ()
    """Sentences on the cause of a failure."""
    advice: str = ""
    group: str = ""
    """The section of the report that shows it, together with any series that has the same `group`."""


@dataclass(frozen=True)
class Alternative:
    """Another explanation that fits a mistake as well. Its fields are those of `Mistake`."""

    kind: MistakeKind
    name: str | None
    size: float | None
    _: KW_ONLY
    within: str = ""
    direction: str = ""
    piece: str = ""


@dataclass(frozen=True)
class Mistake:
    """One cause of a failure."""

    equation: str
    """The name of an equation or a boundary, "initial", or a side that the study does not name."""
    kind: MistakeKind
    """A wrong factor, a term taken at the wrong time or place, an added constant, or a mistake that is
    placed but not named."""
    name: str | None = None
    """The term as it was typed, or "source", "datum", "interface", or "t" for the time itself."""
    size: float | None = None
    """For a factor, what the solver has over what it should have. For a shift, the steps or cells by which
    the term is taken later, further along its `direction`, or further out. For an offset, the constant."""
    _: KW_ONLY
    power: int = 0
    """0 for an error that stays, 1 for one that falls like h or dt, and so on."""
    within: str = ""
    """The definition or the bracket in which the term stands, unless it stands in the equation itself."""
    direction: str = ""
    """The coordinate of a wrong part or of a shift. A shift may also be along "n" or the "flow"."""
    piece: str = ""
    """Words for the piece of the term that is wrong, if not all of it is."""
    reason: str = ""
    """The mistake in a sentence, unless a limit or a balance tells of it."""
    place: tuple[float, ...] | None = None
    """The point at which the residual is largest."""
    alike: tuple[Alternative, ...] = ()
    """The other explanations that fit as well."""
    group: str = ""
    """The section of the report that it belongs to, with any series that has the same `group`."""


@dataclass(frozen=True)
class ResidualMap:
    """Where the residual of one equation stays, beside the size of each of its terms."""

    equation: str
    coordinates: str
    """A letter for each coordinate, as in "xy"."""
    points: tuple[tuple[float, ...], ...]
    """Points that cover the domain."""
    values: tuple[float, ...]
    """The residual at each point, or NaN where it is not judged."""
    patch: tuple[tuple[float, float], ...]
    """The least and the greatest value of each coordinate, on the patch that shows it most clearly."""
    sizes: tuple[tuple[str, float], ...]
    """The name of each term, and its size on that patch."""
    residual: float
    """The size of the residual that stays under refinement, on that patch."""
    doubt: float
    """The doubt of `residual`."""
    _: KW_ONLY
    time: float | None = None
    """The time at which `values` are taken, if the equation has a derivative in time."""
    group: str = ""
    """The section of the report that shows it, together with any series that has the same `group`."""
