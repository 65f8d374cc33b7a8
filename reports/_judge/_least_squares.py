"""The uncertainty procedure of Eça and Hoekstra, J. Comput. Phys. 262 (2014) 104, for four grids or more.

It is stated for schemes of order 2. For another formal order, each of its bounds and powers is scaled alike.

1. Fit φ = φ_ext + α·h^p, unweighted and with weights 1/h. Of the fits with 0.5 ≤ p ≤ 2, take the one with the
   least standard deviation σ.
2. If there is none, take the best fit of α·h or α·h², and unless p > 2 also of α₁·h + α₂·h².
3. The data range is Δ = (max φ − min φ)/(grids − 1). F is 1.25 if 0.5 ≤ p < 2.1 and σ < Δ, and otherwise 3.
4. With the fit's error ε and its misfit m on a grid, the uncertainty is F·ε + σ + m if σ < Δ, and otherwise
   3(σ/Δ)(ε + σ + m).

Steps 3 and 4 agree with ORNL's cfd-verify. Steps 1 and 2 agree with vv.rs of Iteration-CFD, though that code
skips step 1 where the finest three values are not monotone, and takes F = 3 for 2 < p < 2.1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from reports._judge._extrapolation import CAUTIOUS, LOWEST_ORDER, ROUND_OFF, GridConvergence

_Vector = NDArray[np.float64]
_ORDERS_SCANNED = np.arange(-8.05, 12, 0.1)


@dataclass(frozen=True)
class _PowerFit:
    powers: tuple[float, ...]
    extrapolated: float
    coefficients: _Vector
    fitted: _Vector
    deviation: float


def least_squares(found: GridConvergence, safety_factor: float, formal: float) -> GridConvergence:
    """`found` with its estimate, from the finite values on all of its grids."""
    x = np.array(found.h) / found.h[-1]
    values = np.array(found.values)
    span = float(np.ptp(values))
    if span <= ROUND_OFF * np.abs(values).max():
        return replace(found, behaviour="unchanged", warnings=("every grid gives the same value",))
    # In these units the data range parameter is 1/(n − 1), and nothing depends on the size of the values.
    y = (values - values[-1]) / span
    data_range = 1 / (len(x) - 1)

    weightings = [np.full(len(x), 1 / len(x)), 1 / x / np.sum(1 / x)]
    attempts = [_free_power(x, y, weights) for weights in weightings]
    free = [fit for fit in attempts if fit is not None]
    lowest = min(LOWEST_ORDER, formal / 2)
    credible = [fit for fit in free if lowest <= round(fit.powers[0], 6) <= formal]
    order = _best(credible or free).powers[0] if free else None
    if credible:
        fit = _best(credible)
    else:
        models: list[tuple[float, ...]] = [(formal / 2,), (formal,)]
        if order is None or order <= formal:
            models.append((formal / 2, formal))
        fit = _best([_fit(x, y, weights, powers) for powers in models for weights in weightings])

    warnings = []
    just_above_formal = order is not None and formal < order < 1.05 * formal
    if not (credible or just_above_formal):
        safety_factor = max(safety_factor, CAUTIOUS)
        warnings.append(
            f"the values show no order from {lowest:g} to {formal:g}, "
            f"so the fit has fixed powers and a safety factor of {safety_factor:g}"
        )
    error = np.abs(fit.fitted - fit.extrapolated)
    misfit = fit.deviation + np.abs(y - fit.fitted)
    if fit.deviation < data_range:
        uncertainties = safety_factor * error + misfit
    else:
        safety_factor = max(safety_factor, CAUTIOUS) * fit.deviation / data_range
        uncertainties = safety_factor * (error + misfit)
        warnings.append("the values scatter by more than they change from grid to grid")

    steps = np.diff(y)
    oscillating = bool(steps.min() < 0 and steps.max() > 0)
    last_step_is_largest = np.argmax(np.abs(steps)) == len(steps) - 1
    if order is None and (last_step_is_largest or not oscillating):
        found = replace(found, behaviour="diverging")
    else:
        found = replace(found, behaviour="oscillating" if oscillating else "monotone")
    return replace(
        found,
        oscillating=oscillating,
        order=order,
        extrapolated=float(values[-1] + span * fit.extrapolated),
        terms=tuple(zip((span * fit.coefficients).tolist(), fit.powers, strict=True)),
        safety_factor=safety_factor,
        scatter=span * fit.deviation,
        uncertainties=tuple((span * uncertainties).tolist()),
        warnings=tuple(warnings),
    )


def _best(fits: Sequence[_PowerFit]) -> _PowerFit:
    return min(fits, key=lambda fit: fit.deviation)


def _fit(
    x: _Vector, y: _Vector, weights: _Vector, powers: tuple[float, ...], *, free: bool = False
) -> _PowerFit:
    """y ≈ φ_ext + Σ α x^p, with weights that sum to 1. A free power costs one more degree of freedom."""
    basis = np.column_stack([np.ones_like(x), *(x**p for p in powers)])
    scales = basis.max(axis=0)
    root = np.sqrt(weights)
    solution = np.linalg.lstsq(basis / scales * root[:, None], y * root)[0] / scales
    fitted = basis @ solution
    unknowns = len(solution) + 1 if free else len(solution)
    variance = len(x) * weights @ (y - fitted) ** 2 / (len(x) - unknowns)
    return _PowerFit(powers, float(solution[0]), solution[1:], fitted, float(np.sqrt(variance)))


def _free_power(x: _Vector, y: _Vector, weights: _Vector) -> _PowerFit | None:
    """The best fit of one power, unless that power is negative or runs away."""

    def variance(p: float) -> float:
        return _fit(x, y, weights, (p,), free=True).deviation ** 2

    nearest = int(np.argmin([variance(p) for p in _ORDERS_SCANNED]))
    if not 0 < nearest < len(_ORDERS_SCANNED) - 1:
        return None
    bounds = _ORDERS_SCANNED[[nearest - 1, nearest + 1]]
    p = float(minimize_scalar(variance, bounds=bounds, options={"xatol": 1e-10}).x)
    return _fit(x, y, weights, (p,), free=True) if p > 1e-3 else None
