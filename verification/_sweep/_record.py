"""All that the gate knows of one setting: its levels, their outcomes, and what is expected of them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from reports import Expectation, Residual
from verification._arrays import Array
from verification._solvers._interface import Expected, Level, Outcome, Task
from verification._study._labels import Labels

Refined = Literal["space", "time"]
Errors = dict[int, dict[str, float]]
"""By mesh or number of steps, and then by quantity."""

MISSING = Outcome(failure="no result is stored; run the study again")


@dataclass(frozen=True, eq=False)
class Record:
    """One setting. A manifest stores all of it but the outcomes, which have files of their own."""

    title: str
    labels: Labels
    expected: Expected
    levels: dict[str, Level]
    """Each piece of work, by the key of its result, in the order in which it was planned."""
    end: float = 0.0
    """The time at which the errors are measured."""
    added: tuple[int, ...] = ()
    """The meshes that were added to reach a verdict."""
    stopped: str = ""
    """Why a finer level that was wanted has not been added."""
    added_steps: tuple[int, ...] = ()
    """The numbers of time steps that were added to reach a verdict."""
    baselines: dict[Refined, Errors] = field(default_factory=dict)
    outcomes: Annotated[Mapping[Level, Outcome], Field(exclude=True)] = field(default_factory=dict)

    def with_results(self, results: Mapping[str, Outcome]) -> "Record":
        """The record with an outcome for each level. One that the results lack counts as a failure."""
        outcomes = {level: results.get(key, MISSING) for key, level in self.levels.items()}
        return replace(self, outcomes=outcomes)

    def with_meshes(self, sizes: Collection[int]) -> "Record":
        """The record with the outcomes of these meshes alone."""
        kept = {level: outcome for level, outcome in self.outcomes.items() if level.size in sizes}
        return replace(self, outcomes=kept, added=tuple(size for size in self.added if size in sizes))

    def without_last_added(self, refined: Refined) -> "Record":
        """The record as it would be without the last mesh, or the last number of steps, that was added."""
        if refined == "space":
            return self.with_meshes(self.sizes[:-1])
        *others, last = self.added_steps
        kept = {level: outcome for level, outcome in self.outcomes.items() if level.steps != last}
        return replace(self, outcomes=kept, added_steps=tuple(others))

    def of(self, task: Task) -> dict[Level, Outcome]:
        """The outcomes of one kind of work that ends when the solves do."""
        wanted = task, self._early_end
        return {
            level: outcome for level, outcome in self.outcomes.items() if (level.task, level.end) == wanted
        }

    def probe(self, size: int, steps: int, **changes: Any) -> Level:
        """A solve with changes to its data, which ends when the other solves do."""
        return Level(size, "probe", steps=steps, end=self._early_end, **changes)

    @property
    def _early_end(self) -> float:
        return self.end if self.end == self.expected.earlier_end else 0.0

    @cached_property
    def grid(self) -> dict[tuple[int, int], Outcome]:
        """Every solve by mesh and number of steps, coarse to fine. Either is 0 where the study has none."""
        return dict(sorted(((level.size, level.steps), found) for level, found in self.of("solve").items()))

    @property
    def residuals(self) -> list[Residual]:
        """Those of the exact solution in the built-in solver's own forms."""
        return [residual for outcome in self.of("residuals").values() for residual in outcome.residuals]

    @property
    def failed(self) -> bool:
        """Whether a solve failed or is missing."""
        return any(outcome.failure for outcome in self.grid.values())

    @property
    def sizes(self) -> list[int]:
        return sorted({size for size, _ in self.grid})

    @property
    def steps(self) -> list[int]:
        return sorted({steps for _, steps in self.grid})

    @property
    def timed(self) -> bool:
        """Whether each mesh is solved with the same list of time steps."""
        return any(self.steps)

    @property
    def meshes(self) -> dict[int, Outcome]:
        """The solve on each mesh with the most time steps."""
        return {size: outcome for (size, _), outcome in self.grid.items()}

    @property
    def finest(self) -> Outcome:
        return self.grid[max(self.grid)]

    @property
    def refinements(self) -> list["Refinement"]:
        """One in space and one in time, where there are enough levels to show a rate."""
        both = [Refinement(self, "space"), Refinement(self, "time")]
        return [refinement for refinement in both if len(refinement.rows) >= 3] if self.timed else both[:1]

    def orders_of(self, name: str) -> tuple[float | None, float | None]:
        """The orders that are expected of a field, in space and in time."""

        def order(orders: Mapping[str, Expectation]) -> float | None:
            return orders.get(name, orders.get(f"{name}_max", Expectation())).order

        return order(self.expected.orders), order(self.expected.time_orders)


@dataclass(frozen=True)
class Refinement:
    """The solves of a record, seen as a refinement of the mesh or of the time step."""

    record: Record
    refined: Refined

    @property
    def in_time(self) -> bool:
        return self.refined == "time"

    @property
    def title(self) -> str:
        return f"{self.record.title}, in {self.refined}" if self.record.timed else self.record.title

    @property
    def orders(self) -> dict[str, Expectation]:
        return self.record.expected.time_orders if self.in_time else self.record.expected.orders

    @cached_property
    def rows(self) -> dict[int, dict[int, Outcome]]:
        """The solves by the level that is refined, and then by the level of the other resolution."""
        rows: dict[int, dict[int, Outcome]] = {}
        for levels, outcome in self.record.grid.items():
            own, other = reversed(levels) if self.in_time else levels
            rows.setdefault(own, {})[other] = outcome
        return rows

    @property
    def solves(self) -> dict[int, Outcome]:
        """The solve on each level where the other resolution is finest."""
        return {level: row[max(row)] for level, row in self.rows.items()}

    def errors(self, quantity: str) -> Array:
        """The error of each solve, laid out as `rows` is. It is NaN where a solve has none."""
        table = []
        for row in self.rows.values():
            table.append([outcome.errors.get(quantity, math.nan) for outcome in row.values()])
        return np.array(table)
