"""Functions beyond the elementary ones, each with its derivative, its values and its bounds.

They are not SymPy's own, which assume complex arguments and rewrite themselves: erfc(-x) as 2 − erfc(x).
"""

import math
from typing import Any, ClassVar

import numpy as np
import scipy
import sympy as sp


class SpecialBase(sp.Function):
    """SymPy's printers look for the method of a function's base class only if its name ends in Base."""

    word: ClassVar[str]
    """The name in a user's expression."""
    arity: ClassVar[int] = 1

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        """The value in NumPy. For a complex step, it is continued analytically from the real part."""
        raise NotImplementedError

    @classmethod
    def bounds(cls, *intervals: Any) -> tuple[Any, Any]:
        """This default holds for a function that rises in each argument, or falls in each."""
        ends = [cls.numeric(*end) for end in zip(*intervals, strict=True)]
        return np.minimum(*ends), np.maximum(*ends)


class Erf(SpecialBase):
    word = "erf"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 2 / math.sqrt(math.pi) * sp.exp(-(self.args[0] ** 2))

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        return getattr(scipy.special, cls.word)(*arguments)


class Erfc(Erf):
    word = "erfc"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -super().fdiff()


class Angle(SpecialBase):
    word = "atan2"
    arity = 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        y, x = self.args
        return (x if argindex == 1 else -y) / (x**2 + y**2)

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        y, x = arguments
        if not np.iscomplexobj(x + y):
            return np.arctan2(y, x)
        # The angle of the real parts (a, b), plus the small turn from there to (x, y).
        a, b = np.real(x), np.real(y)
        return np.arctan2(b, a) + np.arctan(1j * (a * np.imag(y) - b * np.imag(x)) / (a * x + b * y))

    @classmethod
    def bounds(cls, *intervals: Any) -> tuple[Any, Any]:
        ys, xs = intervals
        corners = np.broadcast_arrays(*(np.arctan2(y, x) for y in ys for x in xs))
        cut = (ys[0] <= 0) & (ys[1] >= 0) & (xs[0] <= 0)
        return np.where(cut, np.nan, np.min(corners, axis=0)), np.where(cut, np.nan, np.max(corners, axis=0))


class Bessel(SpecialBase):
    """A Bessel function of a whole order, which is its first argument."""

    arity = 2
    signs: ClassVar[tuple[int, int]] = (1, -1)
    """The signs of the orders n − 1 and n + 1 in twice the derivative."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        n, x = self.args
        below, above = self.signs
        if argindex == 1:
            return sp.S.Zero
        if n == 0:
            return above * self.func(1, x)
        return (below * self.func(n - 1, x) + above * self.func(n + 1, x)) / 2

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        n = np.real(arguments[0])
        x = arguments[1]
        letter = cls.word[-1]  # SciPy has jv and its derivative jvp, and so on
        value = getattr(scipy.special, f"{letter}v")
        slope = getattr(scipy.special, f"{letter}vp")
        if not np.iscomplexobj(x):
            return value(n, x)
        # SciPy's complex routines lose an imaginary part as small as that of a complex step.
        stepped = value(n, x.real) + 1j * x.imag * slope(n, x.real)
        return np.where(np.abs(x.imag) < 1e-18, stepped, value(n, x))


class BesselJ(Bessel):
    word = "besselj"

    @classmethod
    def bounds(cls, *intervals: Any) -> tuple[Any, Any]:
        (n, _), (low, high) = intervals
        middle = cls.numeric(n, (low + high) / 2)
        reach = (high - low) / 2 * cls._steepest(n, low)
        return middle - reach, middle + reach

    @staticmethod
    def _steepest(n: Any, low: Any) -> Any:
        """A bound on the derivative from `low` on."""
        return 1.0


class BesselY(BesselJ):
    word = "bessely"

    @staticmethod
    def _steepest(n: Any, low: Any) -> Any:
        # The modulus of the Hankel function falls with x, and rises with the order.
        return np.abs(scipy.special.hankel1(n + 1, low))


class BesselI(Bessel):
    word = "besseli"
    signs = (1, 1)

    @classmethod
    def bounds(cls, *intervals: Any) -> tuple[Any, Any]:
        order, x = intervals
        return super().bounds(order, x if order[0] % 2 else Magnitude.bounds(x))


class BesselK(Bessel):
    word = "besselk"
    signs = (-1, -1)


class Kink(SpecialBase):
    """A function that is smooth except where its `switch` is zero. Its derivative is 0/0 there."""

    @property
    def switch(self) -> sp.Expr:
        return self.args[0] - sp.Add(*self.args[1:])


class Magnitude(Kink):
    word = "abs"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.switch / self

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        return arguments[0] * Sign.numeric(*arguments)

    @classmethod
    def bounds(cls, *intervals: Any) -> tuple[Any, Any]:
        ((low, high),) = intervals
        return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)


class Sign(Kink):
    word = "sign"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        return np.sign(np.real(arguments[0]))


class Larger(Kink):
    word = "max"
    arity = 2
    side: ClassVar[int] = 1
    """The sign of the switch where the first argument is chosen."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        side = self.side if argindex == 1 else -self.side
        return (1 + side * self.switch / Magnitude(self.switch)) / 2

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        a, b = arguments
        # NumPy orders complex numbers by their real parts first.
        return np.maximum(a, b) if cls.side > 0 else np.minimum(a, b)


class Smaller(Larger):
    word = "min"
    side = -1


class Choice(SpecialBase):
    """The second argument where the first is negative, and else the third. The other one may be NaN there."""

    word = "if"
    arity = 3

    @classmethod
    def eval(cls, switch: sp.Expr, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        if switch.is_Number:
            return below if switch < 0 else above
        return below if below == above else None

    @classmethod
    def numeric(cls, *arguments: Any) -> Any:
        switch, below, above = arguments
        return np.where(np.real(switch) < 0, below, above)

    @classmethod
    def bounds(cls, *intervals: Any) -> tuple[Any, Any]:
        (least, greatest), below, above = intervals
        # Each value counts only in the boxes where it may be chosen.
        only_below = greatest < 0
        only_above = least >= 0
        low = np.where(only_below, below[0], np.where(only_above, above[0], np.minimum(below[0], above[0])))
        high = np.where(only_below, below[1], np.where(only_above, above[1], np.maximum(below[1], above[1])))
        return low, high


SPECIAL = {
    function.word: function
    for function in (Erf, Erfc, Angle, BesselJ, BesselY, BesselI, BesselK, Magnitude, Sign, Larger, Smaller)
}
