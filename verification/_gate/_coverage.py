"""The least mistake in a term that would have failed a study."""

from collections.abc import Mapping, Sequence

import numpy as np

import reports
from verification._arrays import Array
from verification._gate._limits import SIGNIFICANT, Extrapolated

LEAST_MISTAKE = 3e-5
"""A smaller relative mistake in a term could be a tolerance, or single precision."""
_LARGEST_MISTAKE = 2
"""That of a wrong sign. A term in which even this would pass is not seen."""
_CLEAN = 25
"""How many times a limit must exceed what right code leaves of it, for a term to fit it closely."""
_MARGIN = 1.5
"""The allowance for the error of a response on a coarse mesh."""


def sensitivity(slopes: Mapping[str, Array], limits: Mapping[str, Extrapolated]) -> float | None:
    """The least mistake of either sign that would make a field's limit fail, from its responses."""
    mistakes = (_least_failing(limits[name]) / float(np.linalg.norm(slope)) for name, slope in slopes.items())
    least = _MARGIN * max(min(mistakes, default=np.inf), LEAST_MISTAKE)
    return least if least <= _LARGEST_MISTAKE else None


def _least_failing(limit: Extrapolated) -> float:
    """The size of a limit that is significant, and is large or else clean enough to be explained."""
    return max(SIGNIFICANT * (limit.doubt + limit.size), min(_CLEAN * limit.size, limit.tolerable))


def sensitivity_check(wanted: float, terms: Sequence["reports.Coverage"], unprobed: str) -> "reports.Check":
    """Whether a mistake of the wanted size would have failed in every term."""
    short = [each.label for each in terms if each.sensitivity is None or each.sensitivity > wanted]
    mistake = f"a mistake of {100 * wanted:g}%"
    reason = f"{mistake} in any term would have failed"
    if unprobed:
        reason = f"nothing shows that {mistake} in any term would fail, as {unprobed}"
    elif short:
        listed = ", ".join(short[:4]) + f" and {len(short) - 4} more" * (len(short) > 4)
        reason = f"{mistake} could pass in {listed}. Add a finer mesh, or gate more fields"
    return reports.Check("sensitivity", not (unprobed or short), reason)
