"""Choose the fewest candidates that account for a residual."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.linalg import norm

import reports
from verification._arrays import Array, Mask
from verification._gate._placing._candidates import Candidate
from verification._gate._placing._leads import Lead
from verification._gate._placing._site_bench import SiteBench

_RESPONSE_ERROR = 0.02
"""The share of a residual that even the right candidate may leave, beside its doubt."""
_MOST_LEFT = 3
_MOST_UNEXPLAINED = (0.2, 0.03)
"""For one mistake, and for two, which have more ways to fit by chance."""
_FEWEST_FOR_A_PAIR = 6
"""The numbers that a residual must have, before two candidates that fit it mean anything."""
_MOST_FOR_PAIRS = 60
_MOST_ALIKE_PAIRS = 12
"""If more pairs than this fit, the residual is too plain to tell two mistakes."""


@dataclass(frozen=True)
class _Combination:
    members: tuple[int, ...]
    amounts: tuple[float, ...]
    misfit: float


def explaining(
    bench: SiteBench, lead: Lead, candidates: Sequence[Candidate], must_be_round: bool = False
) -> list[list["reports.Alternative"]]:
    """For each mistake that accounts for the lead, its best explanation and then those that fit alike.

    Any candidate fits a residual that is one number. With `must_be_round`, only a round size then counts.
    """
    if not candidates:
        return []
    scales = np.hypot(lead.doubts, _RESPONSE_ERROR * lead.lengths)[lead.known][:, None]
    residual = lead.moments[lead.known] / scales
    responses = (
        bench.moments(np.array([candidate.residual for candidate in candidates]))[:, lead.known] / scales
    )
    significant = lead.suspect[lead.known]
    strong = [
        k
        for k, response in enumerate(responses)
        if norm(response) > 1e-9 * norm(responses, axis=(1, 2)).max()
    ]
    groups: list[Sequence[tuple[int, ...]]] = [[(k,) for k in strong]]
    numbers = np.count_nonzero(lead.moments[0]) * (1 if bench.normals.any() else len(lead.moments))
    if numbers >= _FEWEST_FOR_A_PAIR:
        groups.append(list(combinations(strong[:_MOST_FOR_PAIRS], 2)))
    best: list[_Combination] = []
    for group in groups:
        tried = (_fit(residual, responses, members, significant) for members in group)
        fits = _alike([fit for fit in tried if fit is not None], candidates)
        # Two mistakes are named in place of one only if they fit far better.
        if fits and (not best or 10 * (fits[0].misfit + 1) < best[0].misfit):
            best = fits if len(group[0]) == 1 or len(fits) <= _MOST_ALIKE_PAIRS else best
    if must_be_round and numbers < 2:
        best = [fit for fit in best if _is_round(candidates[fit.members[0]].sized(fit.amounts[0]))]
    return _by_mistake(best, candidates)


def _fit(
    residual: Array, responses: Array, members: tuple[int, ...], significant: Mask
) -> _Combination | None:
    columns = responses[list(members)].reshape(len(members), -1).T
    lengths = norm(columns, axis=0)
    amounts, _, rank, _ = np.linalg.lstsq(columns / lengths, residual.ravel(), rcond=0.02)
    left = norm(residual - (columns / lengths @ amounts).reshape(residual.shape), axis=-1)
    unexplained = norm(left[significant]) / norm(residual[significant])
    if rank < len(members) or left.max() > _MOST_LEFT or unexplained > _MOST_UNEXPLAINED[len(members) - 1]:
        return None
    return _Combination(members, tuple((amounts / lengths).tolist()), float(np.sum(left**2)))


def _alike(fits: list[_Combination], candidates: Sequence[Candidate]) -> list[_Combination]:
    """The fits that are about as good as the best. Of those, people's likelier mistakes come first."""
    least = min((fit.misfit for fit in fits), default=0.0)
    alike = [fit for fit in fits if fit.misfit <= 2 * least + 1]

    def sized(fit: _Combination) -> list["reports.Alternative"]:
        return [candidates[k].sized(amount) for k, amount in zip(fit.members, fit.amounts, strict=True)]

    def precedence(fit: _Combination) -> tuple[int, ...]:
        mistakes = sized(fit)
        return (
            sum(not _is_round(mistake) for mistake in mistakes),
            sum(candidates[k].rarity for k in fit.members),
            sum(bool(mistake.within) for mistake in mistakes),
        )

    return sorted(alike, key=precedence)


def _is_round(mistake: "reports.Alternative") -> bool:
    """Whether a shift is half a step or a whole one, or a factor is off by a number of one digit."""
    if mistake.size is None:
        return False
    if mistake.kind in ("time", "space"):
        return min(abs(abs(mistake.size) / size - 1) for size in (0.5, 1)) < 0.05
    off = mistake.size - 1
    return mistake.kind == "factor" and abs(off - float(f"{off:.0e}")) < 0.0005 * abs(off)


def _by_mistake(
    fits: list[_Combination], candidates: Sequence[Candidate]
) -> list[list["reports.Alternative"]]:
    """The members of the first fit. Each has as alternatives the members of others that are likest to it."""
    if not fits:
        return []
    first = fits[0].members
    chosen: list[dict[tuple[int, str], reports.Alternative]] = [{} for _ in first]
    for fit in fits:
        pairs = list(zip(fit.members, fit.amounts, strict=True))
        if fit.members[0] == first[-1] or fit.members[-1] == first[0]:
            pairs.reverse()
        for own, (k, amount) in zip(chosen, pairs, strict=True):
            own.setdefault((k, f"{amount:.1e}"), candidates[k].sized(amount))
    return [list(own.values()) for own in chosen]
