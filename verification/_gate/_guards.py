"""Checks across the levels of another solver's study, for what no single series shows."""

import math
from collections.abc import Iterator, Mapping

import reports
from verification._gate._series import mesh_sizes
from verification._solvers._interface import Outcome
from verification._sweep._store import Group

_BLOW_UP = 10
_NOISE = 1e-10
"""Errors below this share of the exact field may grow as they like."""


def weights_check(group: Group, meshes: Mapping[int, Outcome]) -> Iterator["reports.Check"]:
    """A failed check for weights whose sum depends on h, which would add to every rate."""
    if len(meshes) < 2:
        return
    *_, coarse, fine = meshes.values()
    *_, before, after = mesh_sizes(meshes)
    for name in sorted(coarse.measures.keys() & fine.measures.keys()):
        sums = coarse.measures[name], fine.measures[name]
        if abs(math.log(sums[0] / sums[1])) > abs(math.log(before / after)) / 2:
            reason = (
                f"they add up to {sums[0]:.3g} and then {sums[1]:.3g} on the two finest meshes, "
                "but must give the size of the domain on each"
            )
            yield reports.Check(f"weights of {name}", False, reason, group.title)


def growth_check(group: Group, grid: Mapping[tuple[int, int], Outcome]) -> Iterator["reports.Check"]:
    """A failed check for each error that is far above those of the coarsest mesh, by (cells, steps)."""
    coarsest = min(cells for cells, _ in grid)
    for quantity in group.expectations:
        errors = {at: outcome.errors[quantity] for at, outcome in grid.items() if quantity in outcome.errors}
        usual = [error for (cells, _), error in errors.items() if cells == coarsest and math.isfinite(error)]
        noise = _NOISE * max(outcome.scales.get(quantity, 0.0) for outcome in grid.values())
        for (cells, steps), error in errors.items():
            if cells and not 0 <= error <= max(_BLOW_UP * max(usual, default=0), noise):
                reason = (
                    f"the error is {error:.2e} at N = {cells} with {steps} steps. "
                    "Every time step must be stable on every mesh"
                )
                yield reports.Check(f"stability of {quantity}", False, reason, group.title)
                break
