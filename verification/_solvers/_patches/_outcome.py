"""The outcome of a solve that has no exact solution."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import mms
from verification._arrays import Array
from verification._solvers._extent import coordinate_names
from verification._solvers._interface import EquationGate, Level, MisfitError, Outcome, SolveFailedError
from verification._solvers._patches._balancing import balances_of
from verification._solvers._patches._cover import FEWEST_TIMES, check_against, choose_cover
from verification._solvers._patches._records import Balances, Cover
from verification._solvers._patches._site_fits import site_fits
from verification._solvers._wanted import Sampled, with_swirl_last

_MOST_TERMS = 200
"""The most terms that are named in a failure, or claimed in a pass."""

Snapshots = Sequence[Mapping[str, Sampled]]


def equation_gate(equations: mms.PdeEquations, **asked: Any) -> EquationGate:
    """What the gate must know of the equations, with what the study has `asked` of them."""
    walls = tuple(wall.name for wall in equations.boundaries)
    return EquationGate(
        shapes={name: shape for name, shape in equations.residual_shapes.items() if name not in walls},
        walls=walls,
        terms=equations.terms[:_MOST_TERMS],
        further_terms=max(0, len(equations.terms) - _MOST_TERMS),
        unused_parameters=equations.unused_parameters,
        coordinates=coordinate_names(equations),
        **asked,
    )


def fitted_outcome(
    equations: mms.PdeEquations, level: Level, by_time: Mapping[float, Mapping[str, Sampled]]
) -> Outcome:
    """The residuals on the patches of the level's cover. Without one, this mesh chooses it."""
    times = np.array(list(by_time))
    snapshots = list(by_time.values())
    _check(equations, times, snapshots)
    first = next(iter(snapshots[-1].values()))
    if level.cover is None:
        covers = _in_either_order(equations, choose_cover(first, times), first)
    else:
        check_against(level.cover, first, times)
        covers = [level.cover]
    parts = equation_gate(equations).parts if level.with_terms else []
    tried = (balances_of(equations, parts, cover, times, _ordered(cover, snapshots)) for cover in covers)
    balances = min(tried, key=_imbalance)
    outcome = Outcome(balances=balances, spacing=_spacing(first), cells=first.cells or len(first.points))
    if not equations.boundaries:
        return outcome
    ordered = dict(zip(by_time, _ordered(balances.cover, snapshots), strict=True))
    try:
        fits = site_fits(equations, _with_walls(equations, balances.cover), ordered, of_errors=False)
    except mms.InputError as error:
        raise MisfitError(f"solution.{error}") from error
    return outcome.model_copy(update={"site_fits": fits})


def _with_walls(equations: mms.PdeEquations, cover: Cover) -> Array:
    """The box around the points, out to each stated side that lies within a cell of it."""
    box = np.array(cover.domain)
    for wall in equations.boundaries:
        if wall.axis is not None:
            end = wall.axis, (wall.outward + 1) // 2
            if abs(box[end] - wall.position) > cover.margins[wall.axis]:
                raise MisfitError(
                    f"solution.boundaries.{wall.name}: the output ends at {box[end]:.4g} there, and not at "
                    f"{wall.position:g}. Check `where`, and give solution.domain"
                )
            box[end] = wall.position
    return box


def _check(equations: mms.PdeEquations, times: Array, snapshots: Snapshots) -> None:
    """Refuse fields that cannot be fitted."""
    if is_timed(equations) and len(times) < FEWEST_TIMES:
        raise MisfitError(
            f"the equations have a derivative in time, which needs the fields at {FEWEST_TIMES} times or "
            f"more, but there are {len(times)}. Give a series of files, or arrays with `times`"
        )
    for time, snapshot in zip(times, snapshots, strict=True):
        for name, field in snapshot.items():
            if not np.isfinite(field.points).all() or not np.ptp(field.points, axis=0).all():
                raise MisfitError(f"the points of {name!r} must be finite, and vary in every coordinate")
            faulty = ~np.isfinite(field.values).reshape(len(field.points), -1).all(axis=1)
            if faulty.any():
                place = ", ".join(f"{value:.4g}" for value in field.points[faulty.argmax()])
                when = f" and t = {time:g}" if len(times) > 1 else ""
                raise SolveFailedError(
                    f"{name!r} is NaN or infinite at {faulty.sum():,} of its points, first at ({place}){when}"
                )


def is_timed(equations: mms.PdeEquations) -> bool:
    return any(derivative.orders[-1] for derivative in equations.derivatives)


def _in_either_order(equations: mms.PdeEquations, cover: Cover, field: Sampled) -> list[Cover]:
    """A mesh file may hold (r, z, θ) or (r, θ, z). The order with the smaller residual is taken."""
    swirls = equations.coordinates == "axisymmetric" and (3,) in equations.shapes.values()
    return [replace(cover, swirl_last=True), cover] if swirls and field.cells else [cover]


def _ordered(cover: Cover, snapshots: Snapshots) -> Snapshots:
    """The snapshots with their components in the order (r, θ, z)."""
    if not cover.swirl_last:
        return snapshots
    swapped = []
    for snapshot in snapshots:
        swapped.append(
            {name: replace(own, values=with_swirl_last(own.values)) for name, own in snapshot.items()}
        )
    return swapped


def _imbalance(balances: Balances) -> float:
    """The mean share of the terms that the residuals amount to."""
    with np.errstate(all="ignore"):
        shares = np.linalg.norm(balances.residuals, axis=-1) / balances.sizes[:, None]
    known = shares[np.isfinite(shares)]
    return float(np.minimum(known, 1).mean()) if known.size else 0.0


def _spacing(field: Sampled) -> float:
    """The side of a cube with the mean volume of a cell, in the box around the points."""
    sides = np.ptp(field.points, axis=0)
    return float((sides.prod() / (field.cells or len(field.points))) ** (1 / len(sides)))
