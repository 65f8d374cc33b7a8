"""What a report says of the terms of a solver's equations."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class _OfTerm:
    name: str
    """The summand as it was typed, the parameter's name, or "source"."""
    equation: str
    """The name of the equation that has the term. Several are joined by commas."""
    _: KW_ONLY
    within: str = ""
    """The definition or the bracket in which the term stands, unless it stands in the equation itself."""
    group: str = ""
    """The section of the report that it belongs to, with any series that has the same `group`."""

    @property
    def label(self) -> str:
        """The term and its place, as a message names them."""
        return f"`{self.name}` in `{self.within or self.equation}`"


@dataclass(frozen=True)
class Coverage(_OfTerm):
    """How well a study verifies one term."""

    sensitivity: float | None
    """The least relative mistake in it that would have failed; None if the study shows none that would."""


@dataclass(frozen=True)
class Cause(_OfTerm):
    """A term that explains a limit if the solver has it wrong by a factor."""

    factor: float
    """What the solver has, over what it should have."""
    unexplained: float
    """The share of the limit that is left."""
    _: KW_ONLY
    direction: str = ""
    """The coordinate, if the factor is only on the term's part along it."""

    @property
    def label(self) -> str:
        return f"the {self.direction} part of {super().label}" if self.direction else super().label


@dataclass(frozen=True)
class Unexercised:
    """Something that a pass does not verify."""

    name: str
    reason: str
    _: KW_ONLY
    hint: bool = False
    """Whether it is a feature that the study lacks, such as a graded mesh, and no part of its equations."""
    group: str = ""
    """The section of the report that it belongs to, with any series that has the same `group`."""
