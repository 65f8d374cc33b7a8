"""Fit each term's response to the limit of the error, and put the result into words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import reports
from verification._gate._limits import Extrapolated
from verification._gate._listing import first_few
from verification._gate._probes import Response
from verification._solvers._interface import Seed

_RESPONSE_ERROR = 0.03
"""The share of a limit that even the right term's response, from a coarse mesh, may leave."""
_MOST_UNEXPLAINED = 0.2
_FAMILIAR = {
    0: "missing",
    -1: "of the wrong sign",
    2: "twice what it should be",
    0.5: "half what it should be",
}


@dataclass(frozen=True)
class TermFit:
    """The factor on one term of the data with which the solver would be nearest to right."""

    seed: Seed
    factor: float
    unexplained: float
    allowed: float
    """What the errors of the limit and of the response could leave unexplained."""
    closely: float
    """The same, for the error of the response alone."""


def fit(seed: Seed, response: Response, limits: Mapping[str, Extrapolated]) -> TermFit:
    """The least-squares fit, in which each field counts by how well its limit is known."""
    limit_parts = []
    slope_parts = []
    doubts = []
    for name, own in limits.items():
        weight = 1 / math.hypot(own.doubt, _RESPONSE_ERROR * own.size)
        limit_parts.append(weight * own.moments)
        slope_parts.append(weight * response.fields.get(name, 0 * own.moments))
        doubts.append(weight * own.doubt)
    limit = np.concatenate(limit_parts)
    slope = np.concatenate(slope_parts)
    step = -(limit @ slope) / (slope @ slope)
    size = float(np.linalg.norm(limit))
    closely = max(2 * _RESPONSE_ERROR, _RESPONSE_ERROR + response.change / 2)
    return TermFit(
        seed,
        factor=float(1 + step),
        unexplained=float(np.linalg.norm(limit + step * slope) / size),
        allowed=min(_MOST_UNEXPLAINED, closely + math.hypot(*doubts) / size / 2),
        closely=min(_MOST_UNEXPLAINED, closely),
    )


def explaining(fits: Sequence[TermFit], small: bool) -> list[TermFit]:
    """The fits that explain the limit, the best first. Those that do so equally well keep their order.

    A `small` limit could be left by a tolerance, and that of a nonlinear iteration resembles the response to
    the nonlinear term. So it takes a closer fit.
    """
    best = min((found.unexplained for found in fits), default=0.0)
    near = [found for found in fits if found.unexplained <= 2 * best + _RESPONSE_ERROR]
    kept = (found for found in near if found.unexplained <= (found.closely if small else found.allowed))
    return sorted(kept, key=lambda found: math.floor((found.unexplained - best) / 0.002))


def blame(causes: Sequence["reports.Cause"]) -> Iterator[str]:
    """The sentences that name the best cause, and those that respond alike."""
    best, *others = causes
    yield f"The solver behaves as if {best.label} were {in_words(best.factor)}"
    share = f"That explains {math.floor(100 * (1 - best.unexplained))}% of it"
    alike = [f"{other.label} {in_words(other.factor, brief=True)}" for other in others]
    yield f"{share}. These would look alike: {first_few(alike, 3, '; ')}" if alike else share


def factor_of(step: float, power: float) -> float:
    """If the residual holds A f^n, its response is n A, and a step of it stands for f^n = 1 + n step."""
    powered = 1 + power * step
    if abs(power) < 1e-3 or (powered <= 0 and abs(power - 1) > 1e-3):
        return float(1 + step)
    return float(np.sign(powered) * abs(powered) ** (1 / power))


def mistake_of(causes: Sequence["reports.Cause"]) -> "reports.Mistake":
    """The best cause, with the others as its alternatives."""
    best, *others = causes
    alike = tuple(
        reports.Alternative(
            "factor", other.name, other.factor, within=other.within, direction=other.direction
        )
        for other in others
    )
    place: dict[str, Any] = {"within": best.within, "direction": best.direction, "group": best.group}
    return reports.Mistake(best.equation, "factor", best.name, best.factor, alike=alike, **place)


def in_words(factor: float, brief: bool = False) -> str:
    for value, words in _FAMILIAR.items():
        if abs(factor - value) < 0.04 * abs(value - 1):
            return words
    if abs(factor - 1) >= 0.5:
        return f"{factor:.3g} times what it should be"
    off = f"{float(f'{100 * abs(factor - 1):.2g}'):g}% too {'large' if factor > 1 else 'small'}"
    digits = 1 - math.floor(math.log10(abs(factor - 1) * 1.005))
    return off if brief else f"{factor:.{digits}f} times what it should be, or {off}"
