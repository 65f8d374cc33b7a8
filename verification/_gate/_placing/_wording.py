"""A mistake in words."""

from collections.abc import Sequence
from typing import assert_never

import reports
from verification._gate._causes import in_words
from verification._gate._listing import first_few

_FRACTIONS = {0.5: "half a {}", 1.0: "one {}"}


def mistake_at(
    place: str,
    inside: bool,
    explanations: Sequence["reports.Alternative"],
    power: int,
    group: str,
    datum: str = "datum",
) -> "reports.Mistake":
    """The mistake with the first of these explanations, or with none. `datum` is the word for a datum."""
    opening = f"In `{place}`" if inside else f"At `{place}`"
    if place == "initial":
        opening = "At the start"
    if not explanations:
        reason = f"{opening} there is a mistake that {_lasts(power)}, and that is none of the usual ones"
        return reports.Mistake(place, "unknown", power=power, reason=reason, group=group)
    phrase, *others = dict.fromkeys(_phrase(explanation, datum) for explanation in explanations)
    reason = f"{opening} {phrase}"
    if others:
        reason += f". These would look alike: {first_few(others, 3, '; ')}"
    best, *alike = explanations
    return reports.Mistake(place, **vars(best), power=power, alike=tuple(alike), reason=reason, group=group)


def mistake_at_unstated_side(side: str, power: int, group: str) -> "reports.Mistake":
    """A mistake at a side whose condition the study does not state, so that it has no candidates."""
    advice = "State its condition in solution.boundaries to have the mistake named"
    reason = f"At `{side}` there is a mistake that {_lasts(power)}. {advice}"
    return reports.Mistake(side, "unknown", power=power, reason=reason, group=group)


def _lasts(power: int) -> str:
    return "falls only like h or dt" if power else "stays under refinement"


def _phrase(mistake: "reports.Alternative", datum: str) -> str:
    size = mistake.size or 0.0
    subject = _subject(mistake, datum)
    match mistake.kind:
        case "factor":
            subject = f"the {mistake.direction} part of {subject}" if mistake.direction else subject
            return f"{subject} is {in_words(size, brief=True)}"
        case "time":
            return f"{subject} is taken {_amount(size, 'step')} too {'late' if size > 0 else 'early'}"
        case "space":
            return _displacement(mistake, subject, size)
        case "offset":
            return f"{subject} is too {'large' if size > 0 else 'small'} by a constant, {abs(size):.2g}"
        case "unknown":
            return f"there is {mistake.piece}, in proportion to h"
    assert_never(mistake.kind)


def _subject(mistake: "reports.Alternative", datum: str) -> str:
    """The term, or the piece of it, that is wrong."""
    subject = {"source": "the source", "datum": f"the {datum}"}.get(str(mistake.name), f"`{mistake.name}`")
    if mistake.within:
        subject += f" in `{mistake.within}`"
    return f"the part of {subject} {mistake.piece}" if mistake.piece else subject


def _displacement(mistake: "reports.Alternative", subject: str, size: float) -> str:
    cells = _amount(size, "cell")
    if mistake.name == "interface":
        return (
            f"the materials act as if they met {cells} further {'out' if size > 0 else 'in'}, "
            "as they do with an arithmetic mean of a coefficient in place of the harmonic one"
        )
    if mistake.direction == "n":
        verb = "imposed" if mistake.name == "datum" else "taken"
        return f"{subject} is {verb} {cells} {'outside' if size > 0 else 'inside'} the wall"
    if mistake.direction == "flow":
        return f"{subject} is taken {cells} {'downwind' if size > 0 else 'upwind'}"
    axes = mistake.direction or "each coordinate"
    return f"{subject} is taken {cells} too far {'forward' if size > 0 else 'back'} along {axes}"


def _amount(size: float, unit: str) -> str:
    for fraction, words in _FRACTIONS.items():
        if abs(abs(size) / fraction - 1) < 0.05:
            return words.format(unit)
    return f"{abs(size):.2g} {unit}s"
