"""Seed the mistakes that cost an order: a source or a datum that is taken at the wrong time or place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import mms
import reports
from verification._solvers._external import External
from verification._solvers._interface import Shift
from verification._study._exact import exact_solution

_HALF = 0.5
"""The size of every shift, in cells or in time steps."""


@dataclass(frozen=True)
class ShiftTrial:
    group: str
    equation: str
    kind: str
    """`time` or `space`."""
    description: str
    caught: bool
    named: bool
    """Whether a cause in that place gives the shift, with its size within 20%."""
    blamed: tuple[str, ...]
    """The places of all causes."""


def shifts_for(solver: External, report: "reports.Report") -> Iterator[tuple[Shift, str]]:
    """The shifts of the solver's data that would cost it an order, each with its description."""
    exact = exact_solution(solver.setting)
    gate = solver.setting.gate
    if not isinstance(exact, mms.PdeSolution):
        return
    expected = solver.expected()
    in_space = _above_first_order(expected.orders)
    in_time = _above_first_order(expected.time_orders)
    timed = bool(solver.setting.time and solver.setting.time.steps)
    walls = {wall.name: wall for wall in exact.boundaries}
    for term in report.terms:
        if term.name not in ("source", "datum") or term.within or term.sensitivity is None:
            continue
        subject = f"the {term.name} of `{term.equation}`"
        wall = walls.get(term.equation)
        if timed and (in_time if gate.expect_time else in_space):
            yield Shift(term.equation, exact.dimension, _HALF), f"{subject}, half a step late"
        if in_space and wall is None:
            yield Shift(term.equation, 0, _HALF), f"{subject}, half a cell along"
        if in_space and wall is not None and wall.axis is not None:
            yield Shift(term.equation, wall.axis, -_HALF * wall.outward), f"{subject}, half a cell outside"


def _above_first_order(orders: Mapping[str, "reports.Expectation"]) -> bool:
    return any((expectation.order or 0) > 1 for expectation in orders.values())


def shift_trial(
    group: str, shift: Shift, in_time: bool, description: str, caught: bool, report: "reports.Report"
) -> ShiftTrial:
    kind = "time" if in_time else "space"
    sizes = []
    for cause in report.causes:
        if cause.equation == shift.name:
            if cause.kind == kind:
                sizes.append(cause.size)
            sizes += [other.size for other in cause.alike if other.kind == kind]
    named = any(abs((size or 0) / _HALF - 1) <= 0.2 for size in sizes)
    blamed = tuple(cause.equation for cause in report.causes)
    return ShiftTrial(group, shift.name, kind, description, caught, named, blamed)
