"""Put the fitted fields into the equations, and reduce what is left to a few moments on each patch."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import mms
from verification._arrays import Array, Mask, nan_as_infinite, to_next_or_from_last
from verification._solvers._patches._bench import Part, PatchBench
from verification._solvers._patches._cover import lines
from verification._solvers._patches._fitted import Fitted
from verification._solvers._patches._records import Balances, Cover
from verification._solvers._wanted import Sampled

_STEP = 1e-3
"""The relative step of a finite difference."""
_POINTWISE = 0.3
"""The share of a residual's change from point to point that is in doubt. At a kink the moments settle as
the degree rises, on a value that means nothing, while the values at points do not."""
_ROUGH = 0.05
"""The share of a residual's rough part that Gauss's rule may take for smooth, as at a jump in a source."""
_NEGLIGIBLE = 0.01
_PIXELS = {1: 1024, 2: 64, 3: 16}
"""By dimension, those along each side of the picture."""


@np.errstate(all="ignore")
def balances_of(
    equations: mms.PdeEquations,
    parts: Sequence[Part],
    cover: Cover,
    times: Array,
    snapshots: Sequence[Mapping[str, Sampled]],
) -> Balances:
    """Fit the snapshots on each patch, and put the fits into the equations and into each of the `parts`."""
    fitted = Fitted(cover, times, snapshots)
    bench = PatchBench(equations, cover)
    # A rung is the place of a degree among those of the fits.
    rungs = range(len(fitted.degrees))
    derivatives = np.array([fitted.derivatives(equations.derivatives, rung) for rung in rungs])
    residuals = np.array([bench.residuals(values) for values in derivatives])
    doubts = to_next_or_from_last(_doubt(bench, np.diff(residuals, axis=0)))
    doubts += _ROUGH * bench.roughness(residuals)
    if cover.timed:
        for rung in rungs:
            coarser = fitted.derivatives(equations.derivatives, rung, coarser_in_time=True)
            doubts[rung] += _doubt(bench, bench.residuals(coarser) - residuals[rung])
    best = derivatives[_steadiest(doubts), np.arange(derivatives.shape[1])]
    variations = _variations(bench, best, snapshots[-1])
    responses, powers = _responses(bench, best, variations, parts)
    first_field = next(iter(snapshots[-1].values()))
    return Balances(
        cover=cover,
        counts=np.repeat(fitted.counts, len(cover.windows)),
        lines=lines(first_field.points),
        residuals=bench.moments(residuals).swapaxes(0, 1),
        fit_doubts=doubts.swapaxes(0, 1),
        sizes=np.maximum(_effect(bench, best, _STEP * variations) / _STEP, bench.size(bench.residuals(best))),
        magnitudes=_effect(bench, best, _STEP * _magnitudes(bench, snapshots[-1])) / _STEP,
        round_off=_effect(bench, best, _roundings(bench, snapshots[-1])),
        responses=responses,
        powers=powers,
        fields={name: _field_moments(bench, fitted, name) for name in equations.shapes},
        pixels=_pixels(first_field),
    )


def _doubt(bench: PatchBench, change: Array) -> Array:
    """The doubt that a change in the residual casts on its moments."""
    return np.linalg.norm(bench.moments(change), axis=-1) + _POINTWISE * bench.size(change)


def _steadiest(doubts: Array) -> Any:
    """For each patch, the place of the degree whose doubts are least."""
    logarithms = np.log(doubts + np.finfo(float).tiny).sum(axis=-1)
    return nan_as_infinite(logarithms).argmin(axis=0)


def _variations(bench: PatchBench, derivatives: Array, fields: Mapping[str, Sampled]) -> Array:
    """The size of each derivative, and of each value's variation on its patch.

    None is less than a small share of what the field's range would give over the domain. So an equation
    whose terms all vanish, as that of mass does in a straight channel, still has a scale.
    """
    lengths = 2 * bench.half_sides.max(axis=0)
    least = _NEGLIGIBLE**3 * _magnitudes(bench, fields)
    for k, derivative in enumerate(bench.equations.derivatives):
        spread = np.ptp(_comparable(fields[derivative.name], derivative.index))
        least[k] += _NEGLIGIBLE * spread / np.prod(lengths**derivative.orders)
    are_values = [not any(derivative.orders) for derivative in bench.equations.derivatives]
    means = np.where(are_values, bench.mean(derivatives), 0)
    return np.abs(derivatives - means[:, None]) + least


def _magnitudes(bench: PatchBench, fields: Mapping[str, Sampled]) -> Array:
    """For each derivative, the field's largest value over the lengths of the domain."""
    lengths = 2 * bench.half_sides.max(axis=0)
    largest = {name: np.abs(field.values).max() for name, field in fields.items()}
    return np.array([largest[one.name] / np.prod(lengths**one.orders) for one in bench.equations.derivatives])


def _comparable(field: Sampled, index: tuple[int, ...]) -> Array:
    """The values of one species, or of all components of a vector in space."""
    in_space = field.values.shape[-1] == field.points.shape[1]
    return np.moveaxis(field.values, 0, -1)[index[:-1] if in_space else index]


def _with_random_signs(changes: Array, shape: tuple[int, ...]) -> Array:
    return changes * np.random.default_rng(0).choice((-1, 1), shape)


def _effect(bench: PatchBench, derivatives: Array, changes: Array) -> Array:
    """How far the residual moves if the derivatives change by this much, each way at random."""
    changed = derivatives + _with_random_signs(changes, derivatives.shape)
    return bench.size(bench.residuals(changed) - bench.residuals(derivatives))


def _roundings(bench: PatchBench, fields: Mapping[str, Sampled]) -> Array:
    """What the output's last digit makes of each derivative on each patch."""
    precisions = {name: _precision(field.values) for name, field in fields.items()}
    columns = []
    for derivative in bench.equations.derivatives:
        values = _comparable(fields[derivative.name], derivative.index)
        last_digit = precisions[derivative.name] * np.abs(values).max()
        columns.append(last_digit / np.prod(bench.half_sides**derivative.orders, axis=1))
    return np.column_stack(columns)[:, None]


def _precision(values: Array) -> float:
    """The relative rounding of values that were written as text or in single precision, or else 1e-11."""
    sample = values.ravel()[:: 1 + values.size // 200]
    sample = sample[sample != 0]
    single = (sample == sample.astype(np.float32)).all()
    for digits in range(4, 7 if single else 11):
        rounded = np.array([float(f"{value:.{digits}g}") for value in sample])
        if ((rounded.astype(np.float32) if single else rounded) == sample).all():
            return 10.0**-digits
    return 1e-7 if single else 1e-11


def _responses(
    bench: PatchBench, derivatives: Array, variations: Array, parts: Sequence[Part]
) -> tuple[Array, Array]:
    """For a factor on each part, the derivative of the moments, and the power with which the factor acts."""
    residuals = bench.residuals(derivatives)
    disturbed = derivatives + _with_random_signs(0.01 * variations, derivatives.shape)
    unbalanced = np.nan_to_num(bench.residuals(disturbed))
    responses = np.zeros((len(parts), *bench.moments(residuals).shape))
    powers = np.ones(len(parts))
    for k, part in enumerate(parts):
        less, more = (bench.residuals(derivatives, {part: 1 + step}) for step in (-_STEP, _STEP))
        slope = np.nan_to_num((more - less) / (2 * _STEP))
        bend = np.nan_to_num((more - 2 * residuals + less) / _STEP**2)
        # A factor on a whole equation changes no solution, though it would account for any residual.
        change = np.nan_to_num(bench.residuals(disturbed, {part: 1 + _STEP}) - unbalanced)
        slope[..., _are_parallel(change, unbalanced)] = 0
        responses[k] = bench.moments(slope)
        if slope.any():
            powers[k] = 1 + np.median(bend[slope != 0] / slope[slope != 0])
    return responses, powers


def _are_parallel(first: Array, second: Array) -> Mask:
    """For each row, whether the one is a multiple of the other."""
    product = np.sum(first * second, axis=(0, 1))
    squares = np.sum(first**2, axis=(0, 1)) * np.sum(second**2, axis=(0, 1))
    return product**2 >= (1 - 1e-10) * squares


def _field_moments(bench: PatchBench, fitted: Fitted, name: str) -> Array:
    """The moments of a field itself, with the axes (patch, degree, component, test)."""
    equations = bench.equations
    orders = (0,) * (equations.dimension + 1)
    components = [mms.Derivative(name, index, orders) for index in np.ndindex(equations.shapes[name])]
    by_degree = [bench.moments(fitted.derivatives(components, rung)) for rung in range(len(fitted.degrees))]
    return np.stack(by_degree, axis=1)


def _pixels(field: Sampled) -> Array:
    """The centre and the share of the volume of each pixel that holds a point."""
    points = field.points
    count = _PIXELS[field.points.shape[1]]
    weights = field.positive_weights
    places = ((points - points.min(axis=0)) / np.ptp(points, axis=0) * count).clip(0, count - 1).astype(int)
    pixels = np.ravel_multi_index(tuple(places.T), (count,) * points.shape[1])
    sums = np.column_stack([np.bincount(pixels, weights * column) for column in (*points.T, 1)])
    sums = sums[sums[:, -1] > 0]
    return np.column_stack([sums[:, :-1] / sums[:, -1:], sums[:, -1] / weights.sum()])
