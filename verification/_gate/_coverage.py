"""The least mistake in a term that would have failed a study."""

from collections.abc import Mapping

import numpy as np

import reports
from verification._arrays import Array
from verification._gate._findings import Findings
from verification._gate._limits import SIGNIFICANT, Extrapolated
from verification._gate._listing import first_few

LEAST_MISTAKE = 3e-5
"""A smaller relative mistake in a term could be a tolerance, or single precision."""
LARGEST_MISTAKE = 2
"""That of a wrong sign. A term in which even this would pass is not seen."""
CLEAN = 25
"""How many times a limit must exceed what right code leaves of it, for a term to fit it closely."""
MARGIN = 1.5
"""The allowance for the error of a response on a coarse mesh."""


def sensitivity(slopes: Mapping[str, Array], limits: Mapping[str, Extrapolated]) -> float | None:
    """The least mistake of either sign that is claimed to fail, from its responses."""
    least = MARGIN * max(least_mistake(slopes, limits), LEAST_MISTAKE)
    return least if least <= LARGEST_MISTAKE else None


def least_mistake(slopes: Mapping[str, Array], limits: Mapping[str, Extrapolated]) -> float:
    """The mistake at which some field's limit would just fail."""
    mistakes = (
        least_failing(limits[name]) / float(np.linalg.norm(slopes[name]))
        for name in slopes
        if slopes[name].any()
    )
    return min(mistakes, default=np.inf)


def least_failing(limit: Extrapolated) -> float:
    """The size of a limit that is significant, and is large or else clean enough to be explained."""
    clean = CLEAN * limit.size if limit.explicable else np.inf
    return max(SIGNIFICANT * (limit.doubt + limit.size), min(clean, limit.tolerable))


def sensitivity_check(wanted: float, found: Findings, unprobed: str) -> "reports.Check":
    """Whether a mistake of the wanted size would have failed in every term."""
    short = [term.label for term in found.terms if term.sensitivity is None or term.sensitivity > wanted]
    short += [part.name for part in found.unexercised if part.name not in short]
    mistake = f"a mistake of {100 * wanted:g}%"
    reason = f"{mistake} in any term would have failed"
    if unprobed:
        reason = f"nothing shows that {mistake} in any term would fail, as {unprobed}"
    elif short:
        reason = f"{mistake} could pass in {first_few(short, 4)}. Add a finer mesh, or gate more fields"
    return reports.Check("sensitivity", not (unprobed or short), reason)
