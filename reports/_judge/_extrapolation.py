"""What several grids say about a computed value whose exact value is unknown."""

import math
from dataclasses import dataclass
from typing import Literal

Method = Literal["three-grids", "least-squares"]

CAUTIOUS = 3.0
"""The factor of safety where the grids do not confirm the order."""
LOWEST_ORDER = 0.5
"""Under this apparent order, the grids are far from the asymptotic range."""
ROUND_OFF = 1e-14
"""Values that differ by no more than this share of their size count as the same."""


@dataclass(frozen=True, kw_only=True)
class GridConvergence:
    """An estimate of the discretization error in the finest value. What the grids leave undefined is None."""

    h: tuple[float, ...]
    """All grids, from coarse to fine."""
    values: tuple[float, ...]
    """The value φ on each grid of `h`. φ1 is the finest, and φ2 the next."""
    behaviour: Literal["monotone", "oscillating", "diverging", "unchanged", "not finite", "two grids"]
    """How the values change from grid to grid."""
    oscillating: bool = False
    """Whether the differences change sign, as they may in a diverging sequence too."""
    order: float | None = None
    """The apparent order p."""
    extrapolated: float | None = None
    """φ_ext, the estimate of the value at h = 0."""
    approximate_error: float | None = None
    """|(φ1 − φ2)/φ1|"""
    extrapolated_error: float | None = None
    """|(φ_ext − φ1)/φ_ext|"""
    gci_fine: float | None = None
    """The finest value's relative uncertainty, as a fraction."""
    uncertainty: float | None = None
    """The same in the value's own units, which is defined where φ1 = 0 too."""
    orders: tuple[float | None, ...] = ()
    """The apparent order of every three neighbouring grids, from coarse to fine."""
    warnings: tuple[str, ...] = ()
    method: Method = "three-grids"
    """Either "three-grids", which extrapolates from the finest grids, or "least-squares", which fits all."""
    terms: tuple[tuple[float, float], ...] = ()
    """Each (α, p) in the fit φ = φ_ext + Σ α (h/h1)^p, the lowest power first."""
    order_used: float | None = None
    """The lowest power of the fit. It is not the apparent order where that is implausible."""
    safety_factor: float | None = None
    """The factor that was used. It can exceed the one given to `gci`, if the grids leave doubt."""
    scatter: float | None = None
    """The standard deviation of a least-squares fit."""
    uncertainties: tuple[float | None, ...] = ()
    """The uncertainty of the value on each grid, in its own units."""
    asymptotic_ratio: float | None = None
    """GCI32/(r21^p GCI21), which is near 1 in the asymptotic range."""
    target_h: float | None = None
    """The spacing at which `gci_fine` would meet the target."""


def relative(difference: float, reference: float) -> float | None:
    """|difference/reference|, or None if that is not finite."""
    ratio = abs(difference / reference) if reference else math.inf
    return ratio if math.isfinite(ratio) else None
