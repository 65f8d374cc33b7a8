"""The least mistake that a pass rules out in each term, confirmed on the finest mesh.

The coarse probes are large, so they get past a tolerance that a small mistake on a fine mesh does not. One
more solve therefore seeds the weakest claim of each equation on the finest level. If that mistake does not
show, a larger one is tried, and the equation's claims grow with it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from verification._arrays import Array
from verification._gate._coverage import LARGEST_MISTAKE, MARGIN, least_failing, least_mistake, sensitivity
from verification._gate._examiner import Examiner
from verification._solvers._interface import Level, Seed

_SEEN = 0.5
"""The share of its expected response that a mistake must show on the finest level."""
_GROWTH = 10
"""The factor by which a mistake that did not show grows for the next try."""
_MOST_TRIES = 8
_DAMPING = 0.1
"""Mistakes whose responses are alike to within this share are credited alike with what is seen."""


@dataclass(frozen=True)
class Claims:
    least: dict[Seed, float | None]
    """The least relative mistake that would have failed; None if none is known to."""
    wanted: list[Level]
    """The next probe on the finest level, if one is needed."""
    missed: bool
    """Whether a mistake that the coarse probes foretold did not show on the finest level."""
    faded: bool
    """Whether no mistake showed there at all, though every solve succeeded."""


def claims_of(examiner: Examiner) -> Claims:
    """The claims that the coarse probes foretell, as far as the probes on the finest level confirm them."""
    always = set(examiner.gate.always)
    slopes = {}
    for seed, response in examiner.responses.items():
        if seed.term in always:
            slopes[seed] = response.fields if response else {}
    foretold = {seed: _foretold(examiner, slopes, seed) for seed in slopes}
    claimed = {seed: least for seed, least in foretold.items() if least is not None}
    if not examiner.gate.thorough:
        return Claims(foretold, [], missed=False, faded=False)
    finest = max(examiner.record.grid)
    seeded = (probe for probe in examiner.record.of("probe") if probe.factors)
    tries = [probe for probe in seeded if (probe.size, probe.steps) == finest]
    trial = _Trial(examiner, slopes, claimed)
    for probe in tries:
        trial.learn(probe)
    least = {seed: trial.confirmed(seed) if seed in claimed else None for seed in foretold}
    factors = trial.next_factors() if len(tries) < _MOST_TRIES else ()
    wanted = [examiner.record.probe(*finest, factors=factors)] if factors else []
    faded = bool(tries) and not (wanted or trial.scales or trial.broke)
    return Claims(least, wanted, bool(trial.missed), faded)


def _foretold(examiner: Examiner, slopes: Mapping[Seed, Mapping[str, Array]], seed: Seed) -> float | None:
    """The claim that the coarse probes support.

    A wall's flux that is built from the exact gradient may share none of a term's mistake, all, or some. The
    claim then takes the least response between those ends, and does not count on a probe to explain it.
    """
    if not any(other.gradient and other.term == seed.term for other in slopes):
        return sensitivity(slopes[seed], examiner.limits)
    limits = {name: replace(limit, explicable=False) for name, limit in examiner.limits.items()}
    if not seed.gradient:
        return sensitivity(slopes[seed], limits)
    own, shared = slopes[seed], slopes[Seed(seed.term)]
    between = {name: _least_between(own[name], shared[name]) for name in own if name in shared}
    return sensitivity(between, limits)


def _least_between(first: Array, second: Array) -> Array:
    """The shortest vector on the line from the first to the second."""
    step = second - first
    share = np.clip(-(first @ step) / (step @ step or 1), 0, 1)
    least: Array = first + share * step
    return least


class _Trial:
    """What the probes on the finest level have shown so far."""

    def __init__(
        self, examiner: Examiner, slopes: Mapping[Seed, Mapping[str, Array]], claimed: Mapping[Seed, float]
    ) -> None:
        self._examiner = examiner
        self._slopes = slopes
        self._claimed = claimed
        self.scales: dict[str, float] = {}
        """For each equation in which a mistake showed, the factor on its claims."""
        self.missed: dict[Seed, float] = {}
        """The largest mistake that did not show."""
        self.broke: set[Seed] = set()
        """The seeds that are blamed for a probe that could not be solved."""

    def learn(self, probe: Level) -> None:
        """Note which of a probe's mistakes have shown, and which have not."""
        mistakes = {seed: factor - 1 for seed, factor in probe.factors if seed in self._claimed}
        if not mistakes:
            return
        changes = self._examiner.probes.changes(probe)
        if changes is None:
            self.broke.add(max(mistakes, key=mistakes.__getitem__))
            return
        for (seed, mistake), share in zip(mistakes.items(), self._shares(mistakes, changes), strict=True):
            if share < _SEEN:
                self.missed[seed] = mistake
                continue
            # The margin in a claim allows for a response that is somewhat smaller than foretold.
            least = mistake * max(1, 1 / (MARGIN * share))
            self.scales[self._equation(seed)] = max(1, round(least / self._claimed[seed], 2))

    def confirmed(self, seed: Seed) -> float | None:
        """The seed's claim, or None if no mistake in its equation has shown."""
        if self._given_up(seed) or self._equation(seed) not in self.scales:
            return None
        least = self._claimed[seed] * self.scales[self._equation(seed)]
        return least if least <= LARGEST_MISTAKE else None

    def next_factors(self) -> tuple[tuple[Seed, float], ...]:
        """A factor on the seed with the weakest response, in each equation that is not yet confirmed."""
        limits = self._examiner.limits
        factors = {}
        for seed in sorted(self._claimed, key=lambda seed: least_mistake(self._slopes[seed], limits)):
            if self._equation(seed) not in self.scales and not self._given_up(seed):
                mistake = _GROWTH * self.missed[seed] if seed in self.missed else self._claimed[seed]
                factors[self._equation(seed)] = seed, 1 + float(f"{mistake:.3g}")
        return tuple(factors[equation] for equation in sorted(factors))

    def _given_up(self, seed: Seed) -> bool:
        return seed in self.broke or _GROWTH * self.missed.get(seed, 0) > LARGEST_MISTAKE

    def _equation(self, seed: Seed) -> str:
        return str(self._examiner.place(seed)["equation"]).partition(",")[0]

    def _shares(self, mistakes: Mapping[Seed, float], changes: Mapping[str, Array]) -> list[float]:
        """How much of each mistake's expected response is in the changes, by least squares."""
        responding = set().union(*(self._slopes[seed] for seed in mistakes))
        fields = [name for name in changes if name in responding]
        limits = self._examiner.limits

        def weighted(moments: Mapping[str, Array]) -> Array:
            parts = [moments.get(name, 0 * changes[name]) / least_failing(limits[name]) for name in fields]
            return np.concatenate(parts)

        expected = np.column_stack([size * weighted(self._slopes[seed]) for seed, size in mistakes.items()])
        damping = _DAMPING * np.linalg.norm(expected, axis=0)
        matrix = np.vstack([expected, np.diag(damping)])
        # The further rows pull each share towards 1.
        shares, *_ = np.linalg.lstsq(matrix, np.concatenate([weighted(changes), damping]))
        return shares.tolist()
