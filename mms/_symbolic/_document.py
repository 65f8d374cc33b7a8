"""All that the exporters know of a solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from mms._symbolic._program import Program
from mms._symbolic._space import Tensor


@dataclass(frozen=True, kw_only=True)
class Document:
    program: Program
    coordinates: tuple[sp.Symbol, ...]
    time: sp.Symbol | None = None
    outputs: Mapping[str, Tensor]
    """By name. A name such as `sources.heat` is a member of a group."""
    meanings: Mapping[str, str]
    title: Sequence[str]
    axes: str
    """What the indices of an output mean."""
    properties: Sequence[str]
    """What the solution was made from."""
    introduction: Sequence[str]
    """In LaTeX."""
    sections: Mapping[str, Sequence[str]]
    """The outputs that LaTeX shows, by heading."""
