"""Set aside the series, and the levels, from which no order can be read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from reports._judge._judgement import Behaviour, Verdict
from reports._judge._levels import Level, place, rates, slope, spaced
from reports._judge._trend import STALL
from reports._judge._wording import WORDING
from reports._records import Series

ROUND_OFF = 1e-12
"""Errors below this share of the quantity's scale that have stopped falling are taken for round-off."""
SOLVER_NOISE = 1e-6
"""Errors that grow from round-off to no more than this share are taken for a solver's tolerance."""
GROWN_ROUND_OFF = 1e-9
"""The share to which a condition number may have raised round-off, where an error starts to grow."""
STEEPEST_ROUND_OFF = 4.5
"""The power of 1/h like which round-off may grow. That of a fourth derivative grows like 1/h⁴."""
COARSEST_SHARE = 1e-3
"""Where the scale is not known, the coarsest error is taken to be this share of it."""
BLOW_UP = 10
"""The growth of the error under refinement that counts as blowing up."""


@dataclass(frozen=True)
class Obstacle:
    """Why a series shows no order, and the verdict if one is expected of it."""

    behaviour: Behaviour
    verdict: Verdict
    reason: str
    advice: str
    noise: bool = False
    """Whether even the pairwise rates mean nothing."""


def screen(levels: Sequence[Level], series: Series) -> Obstacle | list[Level]:
    """The levels that show the discretization error, or why there are not three of them."""
    if obstacle := _invalid(levels, series) or _noise(levels, series) or _blown_up(levels, series):
        return obstacle
    floor, size = floor_of(levels, series), scale_of(series)
    above = list(levels)
    while above and above[-1].error <= 2 * floor:
        above.pop()
    if any(level.error == 0 for level in above):
        stalled = rates(above[-2:])[0] < STALL and above[-1].error > SOLVER_NOISE * size
        return Obstacle(
            Behaviour.STALLED if stalled else Behaviour.ERRATIC,
            "fail" if stalled else "inconclusive",
            "the error is zero on one mesh but not on a finer one"
            + ", where it has stopped falling" * stalled,
            "Check how the error is measured, or leave out the mesh that holds the solution exactly.",
        )
    if 2 <= len(above) < len(levels) and _vanishes(above, levels[len(above)], floor or ROUND_OFF * size):
        return Obstacle(
            Behaviour.ERRATIC,
            "inconclusive",
            f"the error drops from {above[-1].error:.2e} to {levels[len(above)].error:.2e} in one refinement",
            "Check that solve. If the finest mesh is the reference solution, leave its row out.",
        )
    if len(above) >= 3 and len(spaced(above)) >= 3:
        return above
    if len(above) < len(levels):
        reason = f"the error reaches its floor of {floor:.1e} before three levels show a rate"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, WORDING[series.refined].tighten)
    return Obstacle(
        Behaviour.TOO_FEW_LEVELS,
        "inconclusive",
        f"it takes three levels to tell whether a rate is steady, and there are only {len(levels)}"
        if len(levels) < 3
        else "fewer than three levels differ in size by 15% or more",
        f"{WORDING[series.refined].refine}.",
    )


def _vanishes(above: Sequence[Level], following: Level, floor: float) -> bool:
    """Whether the error meets its floor two decades or more ahead of its trend."""
    predicted = math.log(above[-1].error) - rates(above[-2:])[0] * math.log(above[-1].h / following.h)
    return predicted > math.log(100 * max(floor, following.error, math.ulp(0)))


def _invalid(levels: Sequence[Level], series: Series) -> Obstacle | None:
    def invalid(reason: str, advice: str) -> Obstacle:
        return Obstacle(Behaviour.INVALID, "fail", reason, advice)

    for h, error in levels:
        if not 0 < h < math.inf:
            return invalid(f"the mesh size {h:g} is not a positive number", "Correct the mesh sizes.")
        if math.isnan(error):
            return invalid(
                f"the error at {place(series, h)} is missing or NaN", "Find out why that solve failed."
            )
        if error < 0:
            return invalid(
                f"the error at {place(series, h)} is negative", "Give a norm, not a signed difference."
            )
    for coarse, fine in pairwise(levels):
        if math.isclose(coarse.h, fine.h):
            return invalid(f"{place(series, fine.h)} occurs twice", "Give each run its own series.")
    return None


def _noise(levels: Sequence[Level], series: Series) -> Obstacle | None:
    if not levels:
        return None
    errors, floor, words = [level.error for level in levels], series.floor, WORDING[series.refined]
    # Bare numbers are measured against 1, unless they show that they are in small units: round-off neither
    # keeps falling nor settles smoothly.
    falling = all(rate > 0.25 for rate in rates(levels[-3:]))
    size = series.scale or (0.0 if _settles(errors) else 1.0)
    if max(errors) <= floor or (max(errors) <= ROUND_OFF * size and not falling):
        return Obstacle(
            Behaviour.EXACT,
            "inconclusive",
            f"the errors are {f'noise (at most {max(errors):.1e})' if max(errors) else 'all zero'}, "
            "which demonstrates no order",
            f"{words.harder}, and check that the error is not measured between a field and itself.",
            noise=True,
        )
    begins_as_noise = errors[0] <= max(floor, ROUND_OFF * size) and not falling
    if _grows_like_round_off(levels, size):
        reason = (
            f"the errors are round-off ({errors[0]:.1e} to {errors[-1]:.1e}), which grows like "
            f"1/{words.size}^{-slope(levels):.1f} with the condition number, and demonstrates no order"
        )
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, f"{words.harder}.", noise=True)
    if begins_as_noise and errors[0] < errors[-1] and max(errors) <= SOLVER_NOISE * size:
        reason = f"the errors are round-off and solver noise ({min(errors):.1e} to {max(errors):.1e})"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, words.tighten, noise=True)
    return None


def _grows_like_round_off(levels: Sequence[Level], size: float) -> bool:
    """Whether errors start tiny, stay small, and grow no faster than a condition number does."""
    if len(levels) < 2 or not all(0 < error <= SOLVER_NOISE * size for _, error in levels):
        return False
    return levels[0].error <= GROWN_ROUND_OFF * size and -STEEPEST_ROUND_OFF < slope(levels) < -0.5


def _settles(errors: Sequence[float]) -> bool:
    """Whether the errors approach a limit from one side, by steps that each shrink by a third or more."""
    steps = [fine - coarse for coarse, fine in pairwise(errors)]
    return len(steps) > 1 and all(before and 0 < after / before < 2 / 3 for before, after in pairwise(steps))


def _blown_up(levels: Sequence[Level], series: Series) -> Obstacle | None:
    errors = [level.error for level in levels]
    if not errors:
        return None
    lowest = errors.index(min(errors))
    if lowest and _grows_like_round_off(levels[lowest:], series.scale or min(scale_of(series), 1)):
        levels, errors = levels[: lowest + 1], errors[: lowest + 1]
    harmless = max(series.floor, min(ROUND_OFF * scale_of(series), errors[0]))
    for (h, error), least in zip(levels, accumulate((e or math.inf for e in errors), min), strict=True):
        if math.isinf(error):
            reason = f"the error at {place(series, h)} is infinite"
        elif error > max(BLOW_UP * least, harmless):
            reason = f"the error grows from {least:.2e} to {error:.2e} at {place(series, h)}"
        else:
            continue
        advice = "Look for an instability, a singular system or a solve that did not converge."
        return Obstacle(Behaviour.BLOWN_UP, "fail", reason, advice)
    return None


def scale_of(series: Series) -> float:
    """The size of the quantity, or a guess from the coarsest error. It changes with units as errors do."""
    return series.scale or next((error for error in series.errors if error > 0), 0.0) / COARSEST_SHARE


def floor_of(levels: Sequence[Level], series: Series) -> float:
    """The declared floor, or that of round-off if it is higher."""
    return max(series.floor, _round_off_floor(levels, scale_of(series)))


def _round_off_floor(levels: Sequence[Level], scale: float) -> float:
    """The plateau of errors that fell by six decades or more to round-off, and zero if there is none."""
    if len(levels) < 3:
        return 0.0
    pairs = rates(levels)
    # Tiny errors that keep their rate are in small units, not at round-off.
    if all(rate > max(pairs) / 2 for rate in pairs[-2:]):
        return 0.0
    plateau = max(level.error for level in levels[-2:] if level.error <= 10 * levels[-1].error)
    return 2 * plateau if plateau <= min(ROUND_OFF * scale, 1e-6 * levels[0].error) else 0.0
