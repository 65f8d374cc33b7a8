"""Seeded numbers and fields."""

import math
import random
from collections.abc import Sequence

import sympy as sp

from mms._symbolic._program import COORDINATES
from mms._symbolic._space import TIME

Range = tuple[float, float]

_WAVENUMBER = (1.0, 2.5)
"""In radians per unit length."""
_DIRECTION = (0.4, 1.0)
"""The components of a wave vector before it is scaled, so that none is near an axis."""
_PHASE = (0.2, 0.7)


class Draws:
    """Built on `random.random` alone, whose sequence Python keeps the same in every version."""

    def __init__(self, seed: int, stream: str) -> None:
        self._random = random.Random(f"{stream} {seed}").random

    def several(self, between: Range, count: int) -> list[float]:
        """One value from each of `count` equal parts of a range, shuffled, so that they differ clearly."""
        low, high = between
        positions = [(k + 0.25 + 0.5 * self._random()) / count for k in range(count)]
        positions.sort(key=lambda _: self._random())
        return [rounded(low + (high - low) * position) for position in positions]

    def one(self, between: Range) -> float:
        low, high = between
        return rounded(low + (high - low) * self._random())

    def signed(self, between: Range) -> float:
        return math.copysign(self.one(between), self._random() - 0.5)

    def waves(self, dimension: int, amplitude: float, frequency: Range | None = None) -> sp.Expr:
        """Two plane waves, together no larger than `amplitude`: a slope and a crest near the centre."""
        slope = self._phase(dimension)
        crest = self._phase(dimension)
        if frequency:
            slope += self.signed(frequency) * TIME
            crest += self.signed(frequency) * TIME
        return rounded(0.7 * amplitude) * sp.sin(slope) + rounded(0.3 * amplitude) * sp.cos(crest)

    def _phase(self, dimension: int) -> sp.Expr:
        direction = [self.signed(_DIRECTION) for _ in range(dimension)]
        scale = self.one(_WAVENUMBER) / math.sqrt(math.fsum(k * k for k in direction))
        vector = [rounded(scale * k) for k in direction]
        offset = rounded(self.signed(_PHASE) - math.fsum(vector) / 2)
        return sp.Add(*(k * q for k, q in zip(vector, COORDINATES, strict=False))) + offset


def rounded(value: float) -> float:
    """Six digits keep exported formulas readable."""
    return float(f"{value:.6g}")


def pair_table(n: int, pairs: Sequence[tuple[int, ...]], values: Sequence[float]) -> list[list[float]]:
    """An n by n matrix with the values at their pairs. Any other entry mirrors its transpose, or is zero."""
    table = [[0.0] * n for _ in range(n)]
    listed = set(pairs)
    for (i, j), value in zip(pairs, values, strict=True):
        table[i][j] = value
        if (j, i) not in listed:
            table[j][i] = value
    return table
