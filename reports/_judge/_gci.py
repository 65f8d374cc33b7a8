"""Richardson extrapolation and the grid convergence index.

The procedure is that of Celik, Ghia, Roache, Freitas, Coleman and Raad, J. Fluids Eng. 130 (2008) 078001.
As there, grid 1 is the finest, r21 = h2/h1 and ε21 = φ2 − φ1.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import get_args

from reports._judge._extrapolation import CAUTIOUS, LOWEST_ORDER, ROUND_OFF, GridConvergence, Method, relative

_SMALLEST_ADVISED_RATIO = 1.3
_SMALLEST_ORDER = 1e-6
_AGREEMENT = 0.1
"""Two orders agree if they differ by no more than this fraction."""
_MAX_SPACING_RATIO = 1e12
_MAX_GRIDS_FITTED = 200


def gci(
    h: Iterable[float],
    values: Iterable[float],
    *,
    safety_factor: float = 1.25,
    order: float | None = None,
    method: Method = "three-grids",
    target: float | None = None,
) -> GridConvergence:
    """Return the apparent order, the extrapolated value and the grid convergence index of one quantity.

    - `h`: the spacing of each of n grids, with shape (n,), in any order and any unit.
    - `values`: the quantity on each grid, with shape (n,), in any unit.
    - `safety_factor`: the factor from the estimated error to the uncertainty, at least 1.
    - `order`: the scheme's formal order, from 0.1 to 20. With it two grids suffice, and without it three.
    - `method`: "three-grids" extrapolates from the finest grids. "least-squares" fits 4 to 200 grids.
    - `target`: a wanted `gci_fine`, as a fraction. The result's `target_h` would meet it, in the unit of `h`.

    >>> round(gci([1, 2, 4], [0.97050, 0.96854, 0.96178]).order, 3)
    1.786
    """
    if not 1 <= safety_factor < math.inf:
        raise ValueError(f"the safety factor must be finite and at least 1, not {safety_factor}")
    if order is not None and not 0.1 <= order <= 20:
        raise ValueError(f"the formal order must be from 0.1 to 20, not {order}")
    if target is not None and not 0 < target < 1:
        raise ValueError(f"the target must be a fraction between 0 and 1, not {target}")
    if method not in get_args(Method):
        raise ValueError(f"the method must be {' or '.join(get_args(Method))}, not {method!r}")
    sizes, results = _grids(h, values, order, method)
    triples = [_differences(sizes[i : i + 3], results[i : i + 3]) for i in range(max(1, len(sizes) - 2))]
    found = replace(
        triples[-1],
        h=sizes,
        values=results,
        method=method,
        orders=tuple(triple.order for triple in triples if len(triple.h) > 2),
    )
    if method == "least-squares" and not math.isfinite(max(results) - min(results) + sum(results)):
        found = replace(
            found, behaviour="not finite", order=None, warnings=("a value is missing or not finite",)
        )
    elif method == "least-squares":
        from reports._judge._least_squares import least_squares

        found = least_squares(found, safety_factor, order or 2)
    else:
        found = _richardson(found, safety_factor, order)
        found = replace(found, warnings=found.warnings + _warnings(found, order))
    return _with_index(found, target)


def _grids(
    h: Iterable[float], values: Iterable[float], order: float | None, method: Method
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The spacings and values from coarse to fine."""
    sizes = tuple(map(float, h))
    results = tuple(map(float, values))
    if len(sizes) != len(results):
        raise ValueError(f"there are {len(sizes)} spacings but {len(results)} values")
    if method == "least-squares" and not 4 <= len(sizes) <= _MAX_GRIDS_FITTED:
        raise ValueError(
            f"least squares take four grids or more, up to {_MAX_GRIDS_FITTED}, not {len(sizes)}"
        )
    if len(sizes) < (3 if order is None else 2):
        raise ValueError(
            f"the grid convergence index needs three grids, or two and the formal order, not {len(sizes)}"
        )
    if not all(0 < size < math.inf for size in sizes):
        raise ValueError("every spacing must be positive and finite")
    if max(sizes) > _MAX_SPACING_RATIO * min(sizes):
        raise ValueError(f"the spacings differ by more than a factor of {_MAX_SPACING_RATIO:g}")
    sizes, results = zip(*sorted(zip(sizes, results, strict=True), reverse=True), strict=True)
    if any(math.isclose(a, b) for a, b in pairwise(sizes)):
        raise ValueError("two grids have the same spacing")
    return sizes, results


def _differences(h: tuple[float, ...], values: tuple[float, ...]) -> GridConvergence:
    """The behaviour and the apparent order on three grids, or on two."""
    ε = [coarse - fine for coarse, fine in pairwise(values)]
    if not math.isfinite(sum(ε)):
        warning = "a value on the finest grids is missing or not finite"
        return GridConvergence(h=h, values=values, behaviour="not finite", warnings=(warning,))
    found = GridConvergence(
        h=h, values=values, behaviour="two grids", approximate_error=relative(ε[-1], values[-1])
    )
    if min(map(abs, ε)) <= ROUND_OFF * max(map(abs, values)):
        warning = "two grids give the same value, so there is no order: print more digits, or add a grid"
        return replace(found, behaviour="unchanged", warnings=(warning,))
    if len(h) == 2:
        return found
    h3, h2, h1 = h
    ε32, ε21 = ε
    oscillating = (ε21 < 0) != (ε32 < 0)
    log_ratio = math.log(abs(ε32)) - math.log(abs(ε21))
    p = _apparent_order(math.log(h2 / h1), math.log(h3 / h2), log_ratio, oscillating)
    if p is None:
        warning = "the differences between grids do not shrink, so there is nothing to extrapolate to"
        return replace(found, behaviour="diverging", oscillating=oscillating, warnings=(warning,))
    return replace(
        found, behaviour="oscillating" if oscillating else "monotone", oscillating=oscillating, order=p
    )


def _richardson(found: GridConvergence, safety_factor: float, formal: float | None) -> GridConvergence:
    """Extrapolate from the two finest grids. The formal order never lowers the uncertainty."""
    if found.order is None and found.behaviour != "two grids":
        return found
    orders = [p for p in (found.order, formal) if p is not None]
    p = min(orders)
    warnings = found.warnings
    if formal is not None and (
        found.behaviour != "monotone" or abs(orders[0] - formal) > _AGREEMENT * formal
    ):
        safety_factor = max(safety_factor, CAUTIOUS)
        if found.order is None:
            seen = "two grids"
        else:
            seen = f"{found.behaviour} values of apparent order {found.order:.3g}"
        warnings += (
            f"{seen} do not confirm the formal order {formal:g}, "
            f"so the index uses order {p:.3g} and a safety factor of {safety_factor:g}",
        )

    def error(k: int) -> float:
        """ε/(r^p − 1) for grid k and the next coarser one, in a form that cannot overflow."""
        exponent = -p * math.log(found.h[k - 1] / found.h[k])
        return (found.values[k - 1] - found.values[k]) * math.exp(exponent) / -math.expm1(exponent)

    extrapolated = found.values[-1] - error(-1)
    used = found.values[-3:]
    uncertainties: list[float | None] = [None] * (len(found.h) - len(used))
    uncertainties += [safety_factor * abs(value - extrapolated) for value in used[:-1]]
    uncertainties.append(safety_factor * abs(error(-1)))

    # r21^p times the error on the finest grid is the error on the next.
    from_finer_pair = relative(used[-2] - extrapolated, used[-1])
    ratio = None
    if len(used) == 3 and from_finer_pair:
        from_coarser_pair = relative(error(-2), used[-2]) or math.inf
        ratio = relative(from_coarser_pair, from_finer_pair)
    return replace(
        found,
        extrapolated=extrapolated,
        terms=((error(-1), p),),
        safety_factor=safety_factor,
        uncertainties=tuple(uncertainties),
        asymptotic_ratio=ratio,
        warnings=warnings,
    )


def _with_index(found: GridConvergence, target: float | None) -> GridConvergence:
    """What follows from the estimate, whichever method made it."""
    if found.extrapolated is None:
        return found
    finest = found.values[-1]
    uncertainty = found.uncertainties[-1] or 0.0
    _, p = found.terms[0]
    index = relative(uncertainty, finest)
    warnings = found.warnings
    target_h = None
    if index is None:
        warnings += ("the finest value is zero, so only the absolute uncertainty is defined",)
    elif target is not None:
        # The estimated error shrinks with the spacing, and the scatter does not.
        shrinking = (found.safety_factor or 1) * abs(sum(α for α, _ in found.terms))
        room = target * abs(finest) - max(0.0, uncertainty - shrinking)
        if room > 0 and shrinking > 0:
            log_coarsest = math.log(found.h[0] / found.h[-1])
            target_h = found.h[-1] * math.exp(min(math.log(room / shrinking) / p, log_coarsest))
        else:
            warnings += ("the scatter between grids alone is above the target, so no finer grid can meet it",)
    return replace(
        found,
        order_used=p,
        extrapolated_error=relative(found.extrapolated - finest, found.extrapolated),
        gci_fine=index,
        uncertainty=uncertainty,
        target_h=target_h,
        warnings=warnings,
    )


def _apparent_order(log_r21: float, log_r32: float, log_ratio: float, oscillating: bool) -> float | None:
    """The positive root of p ln r21 = ln|ε32/ε21| + ln((r21^p − s)/(r32^p − s)), where s = sign(ε32/ε21).

    The paper takes the right side's absolute value, which would give growing differences a positive order.
    Its fixed-point iteration fails for r32 > r21² or so; the residual is monotone, so a bracket does not.
    """

    def log_power(x: float) -> float:
        """ln(e^x − s)"""
        return x + (math.log1p(math.exp(-x)) if oscillating else math.log(-math.expm1(-x)))

    def residual(p: float) -> float:
        return p * log_r21 - log_ratio - log_power(p * log_r21) + log_power(p * log_r32)

    if residual(_SMALLEST_ORDER) >= 0:
        return None
    if log_r21 == log_r32:
        return log_ratio / log_r21
    from scipy.optimize import brentq

    upper = 1.0
    while residual(upper) < 0:
        upper *= 2
    return float(brentq(residual, _SMALLEST_ORDER, upper))


def _warnings(found: GridConvergence, formal: float | None) -> tuple[str, ...]:
    ratio = min(coarse / fine for coarse, fine in pairwise(found.h[-3:]))
    warnings = []
    if ratio < _SMALLEST_ADVISED_RATIO:
        warnings.append(f"a refinement ratio of {ratio:.3g} is below the advised {_SMALLEST_ADVISED_RATIO}")
    if not all(map(math.isfinite, found.values[:-3])):
        warnings.append("a value on a coarser grid is missing or not finite")
    if found.behaviour == "oscillating":
        warnings.append("the values oscillate, so the order and the extrapolated value are only indicative")
    p = found.order
    if p is None:
        return tuple(warnings)
    on_coarser = found.orders[-2] if len(found.orders) > 1 else None
    repeated = on_coarser is not None and abs(on_coarser - p) <= _AGREEMENT * p
    if len(found.orders) > 1 and not repeated:
        warnings.append("the next coarser grids give another order, so the range may not be asymptotic")
    usual = p <= 2 * (1 + _AGREEMENT) or min(abs(p - 3), abs(p - 4)) <= _AGREEMENT
    if formal is None and not (usual or repeated):
        warnings.append(
            f"the apparent order {p:.2g} is implausibly high, unless it is the scheme's, and the index "
            "may be far too small: give the formal order with --order"
        )
    if p < LOWEST_ORDER:
        warnings.append(
            f"the apparent order {p:.2g} is so low that the grids are far from the asymptotic range"
        )
    return tuple(warnings)
