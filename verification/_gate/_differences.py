"""The errors of a solver without an exact solution, from the differences between its levels."""

from collections.abc import Sequence

import numpy as np

import reports
from verification._arrays import Array, Mask, nan_as_infinite
from verification._solvers._interface import Outcome
from verification._solvers._patches._records import Balances
from verification._sweep._record import Record, Refinement

_SMOOTH = 0.02
"""A patch counts where the fit's doubt is under this share of the terms, on every level."""
_ALIASING = 0.1
"""And where a level's moments depend on the fit's degree by less than this share of their next change."""


def balances_in(solves: Sequence[Outcome]) -> list[Balances]:
    """Those of each solve, or none unless there are three or more, and every solve has them."""
    found = [outcome.balances for outcome in solves if outcome.balances]
    return found if len(found) == len(solves) >= 3 else []


def local_sizes(meshes: Sequence[Balances]) -> Array:
    """The spacing of each mesh on each patch, over that of the finest. It has a row for each mesh."""
    counts = np.array([balances.counts for balances in meshes])
    with np.errstate(all="ignore"):
        return (counts[-1] / counts) ** (1 / len(meshes[0].lines))


def spacings(record: Record) -> Array:
    """The h of each mesh. The points on the patches measure it, whether they are nodes or centres."""
    relative = np.median(local_sizes(balances_in(list(record.meshes.values()))), axis=1)
    return relative * (record.finest.h or 1)


def estimated_errors(refinement: Refinement) -> dict[str, dict[int, tuple[float, float]]]:
    """By field and level, the size and the error. The finest level has them only if there are just three."""
    record = refinement.record
    gate = refinement.record.expected.equations
    levels = balances_in(list(refinement.solves.values()))
    if gate is None or record.failed or not levels:
        return {}
    sizes = record.end / np.array(record.steps) if refinement.in_time else spacings(record)
    errors = {}
    for name in levels[-1].fields:
        # The coarsest levels may support no fit at all.
        first = sum(not np.isfinite(balances.fields[name]).any() for balances in levels)
        if len(levels) - first >= 3 and (np.diff(sizes[first:]) < 0).all():
            moments = _smooth_moments(levels[first:], name, name in gate.remove_mean)
            estimates = reports.estimate_errors(sizes[first:], moments)
            fitted = list(refinement.solves)[first:]
            errors[name] = {
                level: (size, error)
                for level, size, error in zip(fitted, sizes[first:].tolist(), estimates, strict=False)
            }
    return errors


def with_estimates(record: Record) -> dict[tuple[int, int], Outcome]:
    """The record's solves. Without an exact solution, those with the most steps have estimates as errors."""
    grid = dict(record.grid)
    estimates = estimated_errors(Refinement(record, "space"))
    if not estimates:
        return grid
    for size, h in zip(record.sizes, spacings(record).tolist(), strict=True):
        errors = {name: own[size][1] if size in own else np.nan for name, own in estimates.items()}
        update = {"errors": errors, "h": h, "spacing": h}
        grid[size, record.steps[-1]] = record.meshes[size].model_copy(update=update)
    return grid


def observed_order(record: Record) -> float | None:
    """The least order in space of any field, to the nearest half."""
    rates = []
    for estimates in estimated_errors(Refinement(record, "space")).values():
        *_, (coarse, before), (fine, after) = estimates.values()
        if before > 0 and after > 0:
            rates.append(np.log(before / after) / np.log(coarse / fine))
    return float(np.clip(round(2 * min(rates)) / 2, 0.5, 6)) if rates else None


def _smooth_moments(levels: Sequence[Balances], name: str, remove_mean: bool) -> Array:
    """A field's moments on the smooth patches, with a row for each level. A row's length is an L² mean."""
    best = [_best_moments(balances.fields[name]) for balances in levels]
    moments = np.array([own for own, _ in best])
    aliasing = np.array([change for _, change in best])
    differences = np.linalg.norm(np.diff(moments, axis=0), axis=(2, 3))
    # Each demand narrows the patches down, unless none would meet it.
    demands = [*map(_is_smooth, reversed(levels)), *reversed(aliasing[:-1] < _ALIASING * differences)]
    usable = np.isfinite(differences).all(axis=0)
    for met in demands:
        if (usable & met).any():
            usable = usable & met
    chosen = moments[:, usable]
    volumes = levels[-1].cover.volumes[usable]
    shares = volumes / volumes.sum()
    if remove_mean:
        chosen[..., 0] -= (shares @ chosen[..., 0])[:, None]
    return (np.sqrt(shares)[:, None, None] * chosen).reshape(len(levels), -1)


def _best_moments(by_degree: Array) -> tuple[Array, Array]:
    """On each patch, the moments of the fit that is nearest to that of the degree before, and how near."""
    changes = np.diff(by_degree, axis=1, prepend=np.nan)
    steps = nan_as_infinite(np.linalg.norm(changes, axis=(2, 3)))
    return by_degree[np.arange(len(steps)), steps.argmin(axis=1)], steps.min(axis=1)


def _is_smooth(balances: Balances) -> Mask:
    least_doubts = np.fmin.reduce(balances.fit_doubts, axis=1)
    return np.all(least_doubts < _SMOOTH * typical_sizes(balances), axis=1)


def typical_sizes(balances: Balances) -> Array:
    """The size of the terms on each patch, or their median over the domain if that is more."""
    sizes = np.nan_to_num(balances.sizes, posinf=0)
    volumes = balances.cover.volumes
    return np.maximum(sizes, np.quantile(sizes, 0.5, axis=0, weights=volumes, method="inverted_cdf"))
