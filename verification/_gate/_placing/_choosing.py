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
"""The doubts that a fit may leave on a site."""
_MOST_UNEXPLAINED = (0.2, 0.03)
"""For one mistake, and for two, which have more ways to fit by chance."""
_FEWEST_FOR_A_PAIR = 6
"""The numbers that a residual must have, before two candidates that fit it mean anything."""
_MOST_FOR_PAIRS = 60
"""The most candidates of which every pair is tried."""
_MOST_ALIKE_PAIRS = 12
"""If more pairs than this fit, the residual is too plain to tell two mistakes."""


@dataclass(frozen=True)
class _Combination:
    """One candidate or two, fitted to a residual."""

    members: tuple[int, ...]
    """Their places in the list of candidates."""
    amounts: tuple[float, ...]
    """The multiple of each one's residual."""
    misfit: float
    """The sum of the squares of all that is left, in doubts."""

    def mistakes(self, candidates: Sequence[Candidate]) -> list["reports.Alternative"]:
        return [candidates[k].sized(amount) for k, amount in zip(self.members, self.amounts, strict=True)]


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
    responses = bench.moments(np.array([candidate.residual for candidate in candidates]))
    responses = responses[:, lead.known] / scales
    strengths = norm(responses, axis=(1, 2))
    effective = np.flatnonzero(strengths > 1e-9 * strengths.max()).tolist()

    def best_fits(count: int, among: Sequence[int]) -> list[_Combination]:
        suspect = lead.suspect[lead.known]
        tried = (_fit(residual, responses, members, suspect) for members in combinations(among, count))
        return _alike([fit for fit in tried if fit is not None], candidates)

    best = best_fits(1, effective)
    # The sites of a wall test the same points, and differ only in how deep their fits reach.
    distinct_sites = 1 if bench.normals.any() else len(lead.moments)
    numbers = np.count_nonzero(lead.moments[0]) * distinct_sites
    if numbers >= _FEWEST_FOR_A_PAIR:
        pairs = best_fits(2, effective[:_MOST_FOR_PAIRS])
        # Two mistakes are named in place of one only if they fit far better.
        if 0 < len(pairs) <= _MOST_ALIKE_PAIRS and (not best or 10 * (pairs[0].misfit + 1) < best[0].misfit):
            best = pairs
    if must_be_round and numbers < 2:
        best = [fit for fit in best if _is_round(fit.mistakes(candidates)[0])]
    return _by_mistake(best, candidates)


def _fit(residual: Array, responses: Array, members: tuple[int, ...], suspect: Mask) -> _Combination | None:
    """The least-squares fit of some responses, or None if they are too alike or leave too much."""
    columns = responses[list(members)].reshape(len(members), -1).T
    lengths = norm(columns, axis=0)
    amounts, _, rank, _ = np.linalg.lstsq(columns / lengths, residual.ravel(), rcond=0.02)
    left = norm(residual - (columns / lengths @ amounts).reshape(residual.shape), axis=-1)
    unexplained = norm(left[suspect]) / norm(residual[suspect])
    if rank < len(members) or left.max() > _MOST_LEFT or unexplained > _MOST_UNEXPLAINED[len(members) - 1]:
        return None
    return _Combination(members, tuple((amounts / lengths).tolist()), float(np.sum(left**2)))


def _alike(fits: list[_Combination], candidates: Sequence[Candidate]) -> list[_Combination]:
    """The fits that are about as good as the best. Of those, people's likelier mistakes come first."""
    least = min((fit.misfit for fit in fits), default=0.0)
    alike = [fit for fit in fits if fit.misfit <= 2 * least + 1]

    def precedence(fit: _Combination) -> tuple[int, ...]:
        mistakes = fit.mistakes(candidates)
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
        # A candidate that is in the first fit too keeps the place that it has there.
        if fit.members[0] == first[-1] or fit.members[-1] == first[0]:
            pairs.reverse()
        for own, (k, amount) in zip(chosen, pairs, strict=True):
            own.setdefault((k, f"{amount:.1e}"), candidates[k].sized(amount))
    return [list(alternatives.values()) for alternatives in chosen]
