"""The formulas of one field: seeded waves, with open coefficients where conditions must bend them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mms._derivation._auto._needs import Needs, Wall
from mms._derivation._auto._wishes import OpenPde, Wish
from mms._derivation._draws import Draws
from mms._validation import Array

SCALAR_RANGE = (0.5, 2.0)
"""A scalar is positive, so that its logarithm and its reciprocal exist."""
_VECTOR_RANGE = (-1.0, 1.4)
"""A vector in space changes its sign, so that a flow goes both ways."""
_TURN_IN_TIME = (1.2, 2.4)
"""In radians until the end, which is far from a whole period and from half of one."""
_BENT_TURN = 1.8
"""A wave that a polynomial bends turns this much further, or the polynomial would cancel most of it."""
_ROUND_OFF = 1e-14


@dataclass(frozen=True)
class Coefficient:
    """An open number in a draft."""

    seeded: float
    product: int = 0
    """The place of the product that holds it, where 0 is the one without a wave."""
    axis: int | None = None
    """The coordinate whose factor holds it, or None in the correction at a curved surface."""
    freedom: float = 1.0
    """How readily it changes, beside the others."""
    is_switch: bool = False
    """Whether it only turns its product on and off."""


class Draft:
    """The formulas of one field, and the coefficients in them that are still open."""

    def __init__(
        self,
        pde: OpenPde,
        wish: Wish,
        needs: Needs,
        degree: int,
        amplitude: float,
        values: Mapping[str, float] | None = None,
    ) -> None:
        """`degree` is that of the polynomials that bend the waves, and `amplitude` a factor on the waves.

        The formulas have the `values` of the open coefficients, or without those their names.
        """
        assert wish.shape is not None
        self._pde = pde
        self._wish = wish
        self._needs = needs
        self._degree = degree
        self._values = values
        self._draws = Draws(pde.seed, f"auto {wish.name}")
        self._names = [*(coordinate.name for coordinate in pde.space.coordinates), "t"]
        in_space = wish.shape in ((len(pde.space.coordinates),), (len(pde.space.directions),))
        is_a_flow = in_space and 0 in needs.varying
        low, high = wish.range or (_VECTOR_RANGE if is_a_flow else SCALAR_RANGE)
        self._mean = (low + high) / 2
        self._reach = amplitude * (high - low) / 2
        self.coefficients: dict[str, Coefficient] = {}
        """The open ones, by their names."""
        formulas = self._curl(wish.shape) if wish.divergence_free else self._components(wish.shape)
        self.formulas = np.vectorize(_tidy, otypes=[object])(formulas).tolist()

    def _components(self, shape: tuple[int, ...]) -> Any:
        formulas = np.empty(shape, dtype=object)
        for index in np.ndindex(shape):
            factors = [wall.depth for wall in self._needs.vanishes_on]
            # On the axis, a smooth vector has only a component along z.
            is_radial = index == (0,)
            is_swirl = index == (1,) and shape == (3,)
            if self._pde.reaches_axis and (is_radial or is_swirl):
                factors.append(self._scaled(0))
            formulas[index] = self._scalar(factors, self._mean, self._reach)
        return formulas

    def _curl(self, shape: tuple[int, ...]) -> list[str]:
        """A field without divergence. On a wall without slip, its potential vanishes with its slope."""
        pde = self._pde
        walls = [f"{wall.depth}^2" for wall in self._needs.vanishes_on]
        turn = pde.wavenumber
        if self._needs.walls or pde.periodic_axes:
            turn = max(turn, 4)
        size = self._reach * np.ptp(pde.box[:-1], axis=1).min() / turn
        count = 3 if len(pde.space.coordinates) == 3 else 1
        potentials = [self._scalar(walls, size if walls else 0, size) for _ in range(count)]
        if pde.space.curved:
            stream = f"({potentials[0]})/{pde.box[0, 1]:.6g}"
            formulas = [f"-r*diff({stream}, z)", f"2*{stream} + r*diff({stream}, r)"]
            if shape == (3,):
                formulas.insert(1, self._components(shape)[1])
        elif len(potentials) == 1:
            formulas = [f"diff({potentials[0]}, y)", f"-diff({potentials[0]}, x)"]
        else:
            a, b, c = potentials
            formulas = [
                f"diff({c}, y) - diff({b}, z)",
                f"diff({a}, z) - diff({c}, x)",
                f"diff({b}, x) - diff({a}, y)",
            ]
        if not self._needs.walls:
            # A uniform flow has no divergence, unless it is radial.
            first = len(formulas) - 1 if pde.space.curved else 0
            formulas[first:] = [f"{self._mean:.6g} + {formula}" for formula in formulas[first:]]
        return formulas

    def _scalar(self, factors: Sequence[str], mean: float, reach: float) -> str:
        """The factors times waves, which stay within `reach` of `mean` unless conditions bend them."""
        bent = sorted({wall.axis for wall in self._needs.bends_at if wall.axis is not None})
        waves = self._bent_waves(bent, mean, reach) if bent else self._waves(mean, reach)
        if self._needs.is_complex and not bent:
            waves = f"{waves} + 1j*({self._waves(mean / 2, reach)})"
        plain = "*".join([*factors, f"({waves})"]) if factors else waves
        curved = {wall.boundary.level: wall for wall in self._needs.bends_at if wall.axis is None}
        return " + ".join([plain, *(self._correction(plain, wall, reach) for wall in curved.values())])

    def _waves(self, mean: float, reach: float) -> str:
        """The second wave has every harmonic, so that no method is exact for it."""
        first = self._phase(self._needs.varying, 1.0)
        second = self._phase(self._needs.varying, 0.8)
        size = f"{0.7 * reach:.4g}"
        return f"{mean:.6g} + {size}*sin({first}) + {size}*cos({second})/(3 + sin({second}))"

    def _bent_waves(self, bent: Sequence[int], mean: float, reach: float) -> str:
        """Products with a factor for each bent coordinate, so that each condition concerns one factor."""
        others = [axis for axis in self._needs.varying if axis not in bent]
        size = max(abs(mean), reach)
        mean_factors = [f"{size:.6g}"]
        for axis in bent:
            constant = mean / size if axis == bent[0] else 1
            polynomial = self._polynomial(Coefficient(constant, 0, axis))
            if polynomial != "1":
                mean_factors.append(f"({polynomial})")
        products = ["*".join(mean_factors)]
        for place, share, weight in ((1, 1.0, 0.6), (2, 0.8, 0.4)):
            factors = [f"{weight * reach:.4g}", self._open_coefficient(Coefficient(1, place, is_switch=True))]
            for axis in bent:
                wave = self._wave([axis], _BENT_TURN * share)
                factors.append(f"({wave} + {self._polynomial(Coefficient(0, place, axis))})")
            if others:
                factors.append(self._wave(others, share))
            products.append("*".join(factor for factor in factors if factor != "1"))
        return " + ".join(products)

    def _correction(self, plain: str, wall: Wall, reach: float) -> str:
        """What sets the slope across a curved surface, and changes nothing on it or near the other walls."""
        depth = wall.depth
        others = [other.depth for other in self._needs.walls if other.depth != depth]
        blend = "".join(f"{other}^2*" for other in dict.fromkeys(others))
        curvature = f"{wall.width**-2:.4g}"
        parts = [f"*dot(grad({plain}), grad{depth})", f"*{curvature}*({plain})", f"*{curvature}*{reach:.4g}"]
        slope = self._combination(Coefficient(0), parts)
        # The last summand keeps this from zero where the depth has no slope.
        divisor = f"{blend}dot(grad{depth}, grad{depth}) + {curvature}/4*{depth}^2"
        correction = f"{blend}{depth}*({slope})/({divisor})"
        return f"if({wall.boundary.where}, {correction}, 0)" if wall.boundary.is_interface else correction

    def _polynomial(self, constant: Coefficient) -> str:
        """A polynomial with open coefficients, with a further piece behind each interface across its axis."""
        axis = constant.axis or 0
        monomials = [""]
        for power in range(1, self._degree + 1):
            # A smooth scalar is even in r.
            exponent = 2 * power if axis == 0 and self._pde.reaches_axis else power
            monomial = self._scaled(axis) if exponent == 1 else f"{self._scaled(axis)}^{exponent}"
            monomials.append(f"*{monomial}")
        pieces = [self._combination(constant, monomials)]
        interfaces = [wall.boundary for wall in self._needs.bends_at if wall.axis == axis]
        for where in dict.fromkeys(boundary.where for boundary in interfaces if boundary.is_interface):
            # If the common part changed as readily, it would flatten the field at the interface.
            piece = self._combination(replace(constant, seeded=0, freedom=10), monomials)
            if piece != "0":
                pieces.append(f"if({where}, {piece}, 0)")
        return " + ".join(pieces)

    def _combination(self, first: Coefficient, parts: Sequence[str]) -> str:
        """The sum of the parts, each after an open coefficient. All but the first start from 0."""
        terms = []
        for place, part in enumerate(parts):
            real = self._open_coefficient(replace(first, seeded=0) if place else first)
            imaginary = self._open_coefficient(replace(first, seeded=0)) if self._needs.is_complex else "0"
            if imaginary != "0":
                terms.append(f"({real} + {imaginary}*1j){part}")
            elif real != "0":
                terms.append(real + part)
        return " + ".join(terms) or "0"

    def _open_coefficient(self, coefficient: Coefficient) -> str:
        """Record one more coefficient. Return its value as text, if that is known, or else its name."""
        field = list(self._pde.tables["fields"]).index(self._wish.name)
        name = f"auto_{field}_{len(self.coefficients)}"
        self.coefficients[name] = coefficient
        if self._values is None:
            return name
        return f"{self._values[name]:.15g}" if abs(self._values[name]) > _ROUND_OFF else "0"

    def _scaled(self, axis: int) -> str:
        """A coordinate that rises from 0 to 1 across the domain."""
        low, high = self._pde.box[axis].tolist()
        text = f"({self._names[axis]} + {-low:.15g})" if low else self._names[axis]
        return text if high - low == 1 else f"({text}/{high - low:.15g})"

    def _wave(self, axes: Sequence[int], share: float) -> str:
        phase = self._phase(axes, share)
        return f"exp(1j*({phase}))" if self._needs.is_complex else f"sin({phase})"

    def _turns(self, axes: Sequence[int], is_second: bool) -> Array:
        """The share of the wavenumber along each axis.

        If both waves were steepest along one axis, their second derivatives would all look alike.
        """
        turns = np.array(self._draws.several((0.6, 1.2), len(axes)))
        count = sum(axis < len(self._pde.space.coordinates) for axis in axes)
        if count > 1:
            spread = np.roll(np.linspace(1.15, 0.6, count), int(is_second))
            turns[:count] = spread + (turns[:count] - 0.9) / 4
        return turns

    def _phase(self, axes: Sequence[int], share: float) -> str:
        """The argument of a wave. It turns by another angle along each coordinate."""
        pde = self._pde
        draws = self._draws
        parts = []
        middle = 0.0  # the sum of the parts in the middle of the domain
        turns = self._turns(axes, is_second=share < 1) * share * pde.wavenumber
        for axis, turn in zip(axes, turns.tolist(), strict=True):
            name = self._names[axis]
            low, high = pde.box[axis].tolist()
            # Two waves in one direction would not tell the coordinates apart.
            sign = -1 if share < 1 and axis == axes[0] else 1
            if axis in pde.periodic_axes:
                periods = max(1, round(turn / (2 * math.pi)))
                parts.append(f"{2 * sign * periods}*pi*{self._scaled(axis)}")
                continue
            if name == "t":
                turn = draws.one(_TURN_IN_TIME)
            if axis == 0 and pde.reaches_axis:
                # A smooth scalar is even in r.
                name = "r^2"
                high = high**2
                turn *= 0.7
            slope = float(f"{sign * turn / (high - low or 1):.3g}")
            parts.append(f"{slope:g}*{name}")
            middle += slope * (low + high) / 2
        return " + ".join([*parts, f"{draws.signed((0.3, 0.9)) - middle:.2f}"])


def _tidy(formula: str) -> str:
    return formula.replace("+ -", "- ").replace(" + 0)", ")").replace("(0 + ", "(").removeprefix("0 + ")
