"""Set aside the series, and the levels, from which no order can be read."""

import math
from collections.abc import Sequence
from itertools import pairwise

from reports._judge._judgement import Behaviour
from reports._judge._levels import (
    MeasuredLevel,
    down_to,
    level_name,
    levels_of,
    rate_between,
    rates,
    slope,
    spaced,
)
from reports._judge._rulings import Obstacle
from reports._judge._trend import STALL
from reports._judge._wording import WORDING
from reports._records import Series

ROUND_OFF = 1e-12
"""Errors below this share of the quantity's scale that have stopped falling are taken for round-off."""
SOLVER_NOISE = 1e-6
"""Errors that grow from round-off to no more than this share are taken for a solver's tolerance."""
GROWN_ROUND_OFF = 1e-9
"""Errors that start below this share and then grow may be round-off, raised by a condition number."""
STEEPEST_ROUND_OFF = 4.5
"""Round-off grows no faster than this power of 1/h. That of a fourth derivative grows like 1/h⁴."""
COARSEST_SHARE = 1e-3
"""Where the scale is not known, the coarsest error is taken to be this share of it."""
BLOW_UP = 10
"""The growth of the error under refinement that counts as blowing up."""
NEAR_FLOOR = 10
"""Within this factor of a floor, a low rate may be the floor's doing."""


def screen(levels: Sequence[MeasuredLevel], series: Series) -> Obstacle | list[MeasuredLevel]:
    """The levels that show the discretization error, or why there are not three of them."""
    if not levels:
        return _too_few(levels, series)
    obstacle = _invalid(levels, series) or _noise(levels, series) or _blown_up(levels, series)
    if obstacle:
        return obstacle
    floor = floor_of(series)
    above = down_to(2 * floor, levels)
    at_floor = levels[len(above) :]
    if any(level.error == 0 for level in above):
        return _zero_on_a_coarser_level(above, series)
    if len(above) >= 2 and at_floor and _vanishes(above, at_floor[0], floor or ROUND_OFF * scale_of(series)):
        return Obstacle(
            Behaviour.ERRATIC,
            "inconclusive",
            f"the error drops from {above[-1].error:.2e} to {at_floor[0].error:.2e} in one refinement",
            "Check that solve. If the finest mesh is the reference solution, leave its row out.",
        )
    if len(above) >= 3 and len(spaced(above)) >= 3:
        return above
    if at_floor:
        reason = f"the error reaches its floor of {floor:.1e} before three levels show a rate"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, WORDING[series.refined].tighten)
    return _too_few(levels, series)


def _too_few(levels: Sequence[MeasuredLevel], series: Series) -> Obstacle:
    if len(levels) < 3:
        reason = f"it takes three levels to tell whether a rate is steady, and there are only {len(levels)}"
    else:
        reason = "fewer than three levels differ in size by 15% or more"
    return Obstacle(Behaviour.TOO_FEW_LEVELS, "inconclusive", reason, f"{WORDING[series.refined].refine}.")


def _zero_on_a_coarser_level(levels: Sequence[MeasuredLevel], series: Series) -> Obstacle:
    reason = "the error is zero on one mesh but not on a finer one"
    advice = "Check how the error is measured, or leave out the mesh that holds the solution exactly."
    stalled = rate_between(levels[-2], levels[-1]) < STALL
    if stalled and levels[-1].error > SOLVER_NOISE * scale_of(series):
        return Obstacle(Behaviour.STALLED, "fail", f"{reason}, where it has stopped falling", advice)
    return Obstacle(Behaviour.ERRATIC, "inconclusive", reason, advice)


def _vanishes(above: Sequence[MeasuredLevel], following: MeasuredLevel, floor: float) -> bool:
    """Whether the error meets its floor two decades or more ahead of its trend."""
    rate = rate_between(above[-2], above[-1])
    log_predicted = math.log(above[-1].error) - rate * math.log(above[-1].h / following.h)
    return log_predicted > math.log(100 * max(floor, following.error, math.ulp(0)))


def _invalid(levels: Sequence[MeasuredLevel], series: Series) -> Obstacle | None:
    def invalid(reason: str, advice: str) -> Obstacle:
        return Obstacle(Behaviour.INVALID, "fail", reason, advice)

    for h, error in levels:
        if not 0 < h < math.inf:
            return invalid(f"the mesh size {h:g} is not a positive number", "Correct the mesh sizes.")
        if math.isnan(error):
            return invalid(
                f"the error at {level_name(series, h)} is missing or NaN", "Find out why that solve failed."
            )
        if error < 0:
            return invalid(
                f"the error at {level_name(series, h)} is negative", "Give a norm, not a signed difference."
            )
    for coarse, fine in pairwise(levels):
        if math.isclose(coarse.h, fine.h):
            return invalid(f"{level_name(series, fine.h)} occurs twice", "Give each run its own series.")
    return None


def _noise(levels: Sequence[MeasuredLevel], series: Series) -> Obstacle | None:
    """Why all of the errors are round-off or solver noise, if they are."""
    errors = [level.error for level in levels]
    words = WORDING[series.refined]
    # Without a scale, errors are measured against 1, unless they show that they are in small units:
    # round-off neither keeps falling nor settles smoothly.
    falling = all(rate > 0.25 for rate in rates(levels[-3:]))
    scale = series.scale or (0.0 if _settles(errors) else 1.0)
    largest = max(errors)

    if largest <= series.floor or (largest <= ROUND_OFF * scale and not falling):
        found = f"noise (at most {largest:.1e})" if largest else "all zero"
        reason = f"the errors are {found}, which demonstrates no order"
        advice = f"{words.harder}, and check that the error is not measured between a field and itself."
        return Obstacle(Behaviour.EXACT, "inconclusive", reason, advice, noise=True)
    if _grows_like_round_off(levels, scale):
        reason = (
            f"the errors are round-off ({errors[0]:.1e} to {errors[-1]:.1e}), which grows like "
            f"1/{words.symbol}^{-slope(levels):.1f} with the condition number, and demonstrates no order"
        )
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, f"{words.harder}.", noise=True)
    begins_as_noise = errors[0] <= max(series.floor, ROUND_OFF * scale) and not falling
    if begins_as_noise and errors[0] < errors[-1] and largest <= SOLVER_NOISE * scale:
        reason = f"the errors are round-off and solver noise ({min(errors):.1e} to {largest:.1e})"
        return Obstacle(Behaviour.FLOOR, "inconclusive", reason, words.tighten, noise=True)
    return None


def _grows_like_round_off(levels: Sequence[MeasuredLevel], scale: float) -> bool:
    """Whether errors start tiny, stay small, and grow no faster than a condition number does."""
    if len(levels) < 2 or not all(0 < error <= SOLVER_NOISE * scale for _, error in levels):
        return False
    return levels[0].error <= GROWN_ROUND_OFF * scale and -STEEPEST_ROUND_OFF < slope(levels) < -0.5


def _settles(errors: Sequence[float]) -> bool:
    """Whether the errors approach a limit from one side, by steps that each shrink by a third or more."""
    steps = [fine - coarse for coarse, fine in pairwise(errors)]
    return len(steps) > 1 and all(before and 0 < after / before < 2 / 3 for before, after in pairwise(steps))


def _blown_up(levels: Sequence[MeasuredLevel], series: Series) -> Obstacle | None:
    """Where an error is infinite, or far above that of a coarser level."""
    errors = [level.error for level in levels]
    # Errors that fall to round-off may grow from there without any instability.
    lowest = errors.index(min(errors))
    if lowest > 0 and _grows_like_round_off(levels[lowest:], series.scale or min(scale_of(series), 1)):
        levels = levels[: lowest + 1]

    advice = "Look for an instability, a singular system or a solve that did not converge."
    harmless = max(series.floor, min(ROUND_OFF * scale_of(series), errors[0]))
    least = math.inf
    for h, error in levels:
        if math.isinf(error):
            reason = f"the error at {level_name(series, h)} is infinite"
            return Obstacle(Behaviour.BLOWN_UP, "fail", reason, advice)
        if error > max(BLOW_UP * least, harmless):
            reason = f"the error grows from {least:.2e} to {error:.2e} at {level_name(series, h)}"
            return Obstacle(Behaviour.BLOWN_UP, "fail", reason, advice)
        if error > 0:
            least = min(least, error)
    return None


def scale_of(series: Series) -> float:
    """The size of the quantity, or a guess from the coarsest error. It changes with units as errors do."""
    coarsest = next((error for error in series.errors if error > 0), 0.0)
    return series.scale or coarsest / COARSEST_SHARE


def floor_of(series: Series) -> float:
    """The declared floor, or that of round-off if it is higher."""
    return max(series.floor, _round_off_floor(levels_of(series), scale_of(series)))


def _round_off_floor(levels: Sequence[MeasuredLevel], scale: float) -> float:
    """The plateau of errors that fell by six decades or more to round-off, and zero if there is none."""
    if len(levels) < 3:
        return 0.0
    pairs = rates(levels)
    # Tiny errors that keep their rate are in small units, not at round-off.
    if all(rate > max(pairs) / 2 for rate in pairs[-2:]):
        return 0.0
    plateau = max(level.error for level in levels[-2:] if level.error <= 10 * levels[-1].error)
    return 2 * plateau if plateau <= min(ROUND_OFF * scale, 1e-6 * levels[0].error) else 0.0
