"""Whether a rate that has not settled is that of a large term of order q giving way to one of order p."""

import math
from collections.abc import Sequence
from itertools import product

from reports._judge._levels import MeasuredLevel
from reports._judge._trend import JITTER, LEAP, Trend

# The factors by which one model fits better than another. docs/method/error-rates.md has their effect.
CLEARLY = 3
DECISIVELY = 10
_ROUND_OFF = 1e-9
_MAX_POWERS = 6
"""The most higher powers, and the most lower ones, that are tried."""


def is_transient(trend: Trend, order: float, transient: float) -> bool:
    """Whether the rate lies between the powers p and q, and moves no faster than they allow."""
    # The rate of sqrt(a h^2q + b h^2p) changes by at most (q − p)² ln(2) / 2 per halving.
    # Half as much again allows for terms that are not orthogonal.
    fastest = 0.52 * (transient - order) ** 2 + JITTER
    return order < transient and order <= trend.last <= transient + LEAP and abs(trend.change) <= fastest


def rules_out_lower_term(trend: Trend, order: float, transient: float) -> bool:
    """Whether a·h^q + b·h^p fits the finest levels clearly better than any model with a power below p.

    q is the transient order or a whole step below it, and the lower power is 0 or a whole step below p.
    """
    higher = [transient - step for step in range(min(math.ceil(transient - order), _MAX_POWERS))]
    lower = [0, *(order - step for step in range(1, min(math.ceil(order), _MAX_POWERS)))]

    def misfit(count: int, *choices: Sequence[float]) -> float:
        """That of the best model on the finest `count` levels, with one power from each of `choices`."""
        return min(_misfit(trend.levels[-count:], powers) for powers in product(*choices))

    with_order = misfit(3, higher, [order])
    with_lower = misfit(3, higher, lower)
    if len(trend.levels) == 3:
        return DECISIVELY * with_order < with_lower
    # A fourth level can show a lower power that stands beside the other two.
    with_both = misfit(4, higher, [order], lower)
    needs_lower = DECISIVELY * with_both + _ROUND_OFF < misfit(4, higher, [order])
    return CLEARLY * with_order < with_lower and not needs_lower


def _misfit(levels: Sequence[MeasuredLevel], powers: Sequence[float]) -> float:
    """The relative residual of the best sum of these powers of h, added as they are or in squares."""
    import numpy as np
    from scipy.optimize import nnls

    log_h, log_error = (np.log(levels) - np.log(levels[-1])).T
    # Each column is one power of h over the error, so that a perfect fit sums to 1 on every level.
    shares = np.exp(np.clip(np.outer(log_h, powers) - log_error[:, None], -100, 100))
    columns = shares / shares.max(axis=0)
    ones = np.ones(len(levels))
    _, as_they_are = nnls(columns, ones)
    _, in_squares = nnls(columns**2, ones)
    return float(min(as_they_are, in_squares / 2))
