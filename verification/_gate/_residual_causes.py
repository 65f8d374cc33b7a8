"""Find the term whose factor accounts for a residual that stays."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from verification._gate._causes import factor_of
from verification._gate._remainders import Remainders
from verification._solvers._interface import EquationGate
from verification._solvers._patches._records import Balances

_RESPONSE_ERROR = 0.03
"""The share of a residual that even the right term may leave, as it is taken on the finest mesh."""
_MOST_LEFT = 3
"""The doubts that an explanation may leave on a patch."""
_OUTLIERS = 0.1
"""The share of the patches on which it may leave more, as an iteration's residual does."""
_MOST_UNEXPLAINED = 0.25


@dataclass(frozen=True)
class Explanation:
    """The factor on one part of a term with which the output would be nearest to right."""

    part: int
    step: float
    """The multiple of the part's response that cancels the residual best."""
    factor: float
    unexplained: float
    """The share of the significant residuals that is left."""
    misfit: float
    """The sum of the squares of all that is left, in doubts."""


def explanations(
    gate: EquationGate, balances: Balances, remainders: Remainders, rows: slice
) -> list[Explanation]:
    """Those that fit the residual in these rows, the best first.

    A term must fit on the judged patches, also of the other equations in which it stands.
    """
    fitting = []
    for part in range(len(gate.parts)):
        explanation = _explanation(balances, remainders, rows, part)
        if explanation is not None:
            fitting.append(explanation)
    best = min((found.misfit for found in fitting), default=0.0)
    alike = [found for found in fitting if found.misfit <= 2 * best + 4]
    whole = [found for found in alike if not gate.parts[found.part][1]]
    whole.sort(key=lambda found: _precedence(gate, found.part))
    return sorted(whole or alike, key=lambda found: int((found.misfit - best) / (0.1 * best + 1)))


def _precedence(gate: EquationGate, part: int) -> tuple[bool, bool]:
    """Among terms that fit alike, an equation's own summands come first, and those in definitions last."""
    term = gate.terms[gate.parts[part][0]]
    return bool(term.within), (term.kind == "parameter") != gate.parameters_first


def without(balances: Balances, remainders: Remainders, explanation: Explanation) -> Remainders:
    """What would stay if the solver's equations had this factor."""
    change = explanation.step * balances.responses[explanation.part]
    doubts = remainders.doubts + _RESPONSE_ERROR * norm(change, axis=-1)
    return replace(remainders, moments=remainders.moments + change, doubts=doubts)


def _explanation(balances: Balances, remainders: Remainders, rows: slice, part: int) -> Explanation | None:
    """The least-squares fit of one part's response to the residual, or None if it leaves too much."""
    responses = balances.responses[part]
    own = np.zeros_like(remainders.judged)
    own[:, rows] = True
    scales = np.hypot(remainders.doubts, _RESPONSE_ERROR * norm(remainders.moments, axis=-1))[..., None]
    residual = remainders.moments / scales
    response = responses / scales
    fitted, significant = remainders.judged & own, remainders.significant & own
    if not response[fitted].any():
        return None
    step = -np.sum(residual[fitted] * response[fitted]) / np.sum(response[fitted] ** 2)
    left = norm(residual + step * response, axis=-1)
    unexplained = norm(left[significant]) / norm(residual[significant])
    # Another equation may have a mistake of its own, which this one need not explain, but must not add to.
    allowed = np.where(own, 0, norm(residual, axis=-1)) + _MOST_LEFT
    if unexplained > _MOST_UNEXPLAINED or (left > allowed)[remainders.judged].mean() > _OUTLIERS:
        return None
    misfit = np.sum(left[remainders.judged] ** 2)
    factor = factor_of(step, balances.powers[part])
    return Explanation(part, float(step), factor, float(unexplained), float(misfit))
