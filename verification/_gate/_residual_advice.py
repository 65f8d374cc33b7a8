"""What would help where the residuals neither pass nor fail."""

import numpy as np

from verification._gate._differences import balances_in, observed_order, spacings
from verification._gate._limits import SIGNIFICANT
from verification._gate._remainders import ITERATION, LEAST_REFINEMENT, Remainders
from verification._sweep._record import Record

TIGHTEN = "Tighten the tolerances of the solver's iterations"


def for_too_little_judged(record: Record, remainders: Remainders, rows: slice) -> str:
    """What would let more of the domain be judged in these rows."""
    finest = balances_in(list(record.meshes.values()))[-1]
    unjudged = ~remainders.judged[:, rows]
    doubts = remainders.doubts[:, rows][unjudged]
    of_fit = remainders.fit_doubts[:, rows][unjudged]
    more = "a finer mesh, and save more times" if finest.cover.timed else "a finer mesh"
    advice = _on_refinement(record)
    if advice:
        return advice
    if np.isfinite(doubts).any() and not remainders.sizes[:, rows].any():
        return "Every term is zero in this output. Check that the files hold the solution."
    if np.mean(finest.round_off[:, rows][unjudged] > 0.3 * doubts) > 0.5:
        return "The output has too few digits. Write it in double precision."
    if np.mean(2 * of_fit >= doubts) > 0.5:
        return f"The meshes are too coarse for these fields. Add {more}, or choose a smoother problem."
    return (
        f"The meshes are too coarse for the residual to settle. Add {more}. {TIGHTEN} if that does not help."
    )


def for_an_unexplained_residual(record: Record, remainders: Remainders, rows: slice) -> str:
    """What to rule out first, unless the residual in these rows must come from the equations."""
    significant = remainders.significant[:, rows]
    share = remainders.largest_share(rows)
    ratio = remainders.ratios[:, rows][significant].max()
    established = remainders.established[:, rows][significant]
    advice = _on_refinement(record)
    if advice:
        return advice
    if share < ITERATION or (share < 10 * ITERATION and established.mean() < 0.5):
        return f"{TIGHTEN}. If it still stays, look for a small term that the study does not state."
    if ratio <= 2 * SIGNIFICANT or (observed_order(record) or 1) < 1:
        return f"Add a finer mesh, to tell whether it does. {TIGHTEN} if that does not help."
    return ""


def may_be_an_iteration(record: Record, remainders: Remainders, rows: slice) -> bool:
    """Whether a residual is weak and the fields do not converge, as when an iteration stops far too early."""
    ratio = remainders.ratios[:, rows][remainders.significant[:, rows]].max()
    return bool(ratio <= 2 * SIGNIFICANT and (observed_order(record) or 1) < 1)


def _on_refinement(record: Record) -> str:
    """What is wrong with the step from the second finest mesh to the finest, if anything is."""
    *_, coarse, fine = balances_in(list(record.meshes.values()))
    *_, coarse_h, fine_h = spacings(record)
    if not coarse_h > LEAST_REFINEMENT * fine_h:
        return "The two finest meshes are nearly alike. Refine each mesh by a factor of 1.3 or more."
    assert record.expected.equations is not None
    for name, before, after in zip(
        record.expected.equations.coordinates, coarse.lines, fine.lines, strict=True
    ):
        if before == after:
            return f"The meshes are not refined along {name}. Refine them in every direction."
    return ""
