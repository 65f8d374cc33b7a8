"""Judge one series: screen its levels, find its trend, and hold that against each expectation."""

import math

from reports._judge._baseline import with_baseline
from reports._judge._degrees import judge_by_degree
from reports._judge._exponential import exponential_fall, judge_exponential_fall
from reports._judge._floor import judge_above_floor, likely_floor, with_floor_noted, with_plateau_advice
from reports._judge._judgement import Behaviour, Judgement
from reports._judge._levels import MeasuredLevel, coarse_to_fine, levels_of, rates, spaced
from reports._judge._rulings import Obstacle, from_obstacle, with_concession
from reports._judge._screen import BLOW_UP, screen
from reports._judge._wording import WORDING
from reports._records import Series

HIGHEST_PLAUSIBLE_RATE = 12
"""No scheme in use has a rate that is above this, and also above three times its stated order."""

SAY_SIZE_KIND = "Give --size-kind per-side if it does, and --size-kind count if it is a total."


def judge(series: Series) -> Judgement:
    """Return the rates of one series, and the verdict on its finest levels.

    - `series`: a size and an error for each level, in any order and any units, with the expected orders.

    >>> from reports import Expectation, Series
    >>> errors = Series("L2", (0.5, 0.25, 0.125), (0.4, 0.1, 0.025), Expectation(stated=3))
    >>> judge(errors).reason
    'the rate is steady at 2.00, 1.00 short of the expected order 3'
    """
    return with_baseline(_judge_rates(coarse_to_fine(series)))


def _judge_rates(series: Series) -> Judgement:
    levels = levels_of(series)
    if series.degrees is None and not series.doubt:
        falling = exponential_fall(levels, series)
        if falling:
            return judge_exponential_fall(series, falling)

    usable = screen(levels, series)
    if isinstance(usable, Obstacle):
        return from_obstacle(series, usable)

    if series.degrees is None:
        judgement, judged = judge_above_floor(series, usable)
    else:
        judgement, judged = judge_by_degree(series, usable)
    finest = judged[-1]

    obstacle = likely_floor(judgement, finest.error) or _implausible_pass(judgement, judged)
    if obstacle:
        return from_obstacle(series, obstacle)

    judgement = with_plateau_advice(judgement, finest.error)
    if len(judged) < len(levels):
        judgement = with_floor_noted(judgement, finest.h)
    return with_concession(judgement, "order")


def _implausible_pass(judgement: Judgement, levels: list[MeasuredLevel]) -> Obstacle | None:
    """Why rates that meet the order are not to be believed: h may be misread, or they are far too high."""
    series = judgement.series
    order = series.expectation.order
    if judgement.verdict != "pass" or order is None or series.degrees is not None:
        return None
    if series.doubt:
        return Obstacle(Behaviour.ERRATIC, "inconclusive", series.doubt, SAY_SIZE_KIND)

    finest = spaced(levels)[-3:]
    highest = max(rates(finest))
    blown_up = finest[0].error > BLOW_UP * (series.scale or math.inf)
    plausible = order + 2 if blown_up else max(HIGHEST_PLAUSIBLE_RATE, 3 * order)
    if highest <= plausible:
        return None
    reason = f"a rate of {highest:.3g} is no order of convergence: the coarser levels seem to have blown up"
    return Obstacle(Behaviour.ERRATIC, "inconclusive", reason, f"{WORDING[series.refined].refine}.")
