"""All that the exporters know of a solution."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from mms._symbolic._axis import Axis
from mms._symbolic._listing import Listing, make_listing
from mms._symbolic._program import Program
from mms._symbolic._space import Tensor


@dataclass(frozen=True, kw_only=True)
class Document:
    program: Program
    coordinates: tuple[sp.Symbol, ...]
    time: sp.Symbol | None = None
    outputs: Mapping[str, Tensor]
    """By name. A name such as `sources.heat` is a member of a group."""
    complex: Collection[str] = ()
    """The outputs whose last axis holds a real and an imaginary part."""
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
    axis: Axis | None = None
    """What gives the values at r = 0, if the domain's first coordinate starts at zero."""

    def listing(self, names: Iterable[str]) -> Listing:
        outputs = {name: self.outputs[name] for name in names}
        return self.axis.listing(outputs) if self.axis else make_listing(self.program, outputs)
