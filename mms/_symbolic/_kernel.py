"""Evaluation of a listing with NumPy."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mms._symbolic._inverse import inverse_values
from mms._symbolic._listing import Listing
from mms._symbolic._printers import KernelPrinter
from mms._symbolic._requirements import describe
from mms._symbolic._special import SPECIAL, Choice
from mms._validation import InputError

# Points per pass: enough to hide the cost of a NumPy call, few enough for live values to stay in cache.
_CHUNK = 4096
_LIVE_NUMBERS = 2**23
"""A listing with many live values takes fewer points per pass, to stay within this."""
COMPLEX_STEP = 1e-40
"""Im f(x + ih) / h is f′(x) to round-off."""


class Kernel:
    """A compiled listing. Beyond its results, its memory does not grow with the number of points."""

    def __init__(self, listing: Listing, variables: Sequence[sp.Symbol]) -> None:
        self._variables = variables
        self._shapes = {name: array.shape for name, array in listing.outputs.items()}
        statements = _with_deletions(listing, variables)
        live_counts = accumulate(-1 if value is None else 1 for _, value in statements)
        most_live = max(live_counts, default=1)
        self._chunk = min(_CHUNK, max(64, _LIVE_NUMBERS // most_live))
        namespace = {"numpy": np, "_inverse": inverse_values, "_choice": Choice.numeric}
        namespace |= {word: function.numeric for word, function in SPECIAL.items()}
        self._function = sp.lambdify(
            variables,
            listing.results,
            modules=[namespace],
            printer=KernelPrinter(),
            cse=lambda results: (statements, results),
            use_imps=False,
            docstring_limit=0,
        )

    def __call__(self, points: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return self.finite(self.unchecked(points), points)

    def unchecked(self, points: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return self.by_columns(list(points.T))

    def by_columns(self, columns: Sequence[Any]) -> dict[str, NDArray[Any]]:
        """The unchecked values, from an array for each variable. All but the first may be one number."""
        count = len(columns[0])
        fields = {name: np.empty((count, *shape), columns[0].dtype) for name, shape in self._shapes.items()}
        for start in range(0, count, self._chunk):
            chunk = slice(start, start + self._chunk)
            with np.errstate(all="ignore"):
                values = iter(self._function(*(_part(column, chunk) for column in columns)))
            for field in fields.values():
                block = field[chunk]
                for column in block.reshape(len(block), -1).T:
                    column[:] = next(values)
        return fields

    def finite(self, fields: dict[str, NDArray[Any]], points: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """The same fields, or a refusal of the first point at which one is not finite."""
        for start in range(0, len(points), _CHUNK):
            for name, field in fields.items():
                good = np.isfinite(field[start : start + _CHUNK])
                if not good.all():
                    point = points[start + np.argwhere(~good)[0, 0]].real
                    raise InputError(
                        f"{name} is not finite at {describe(point, self._variables)}: "
                        "a field overflows there, or the point is outside the solution's domain"
                    )
        return fields


def _part(column: Any, chunk: slice) -> Any:
    return np.ascontiguousarray(column[chunk]) if np.ndim(column) else np.float64(column)


def _with_deletions(
    listing: Listing, variables: Sequence[sp.Symbol]
) -> list[tuple[sp.Symbol, sp.Expr | None]]:
    """Free each value after its last use; `lambdify` writes None as `del`."""
    live = set(variables).union(*(value.free_symbols for value in listing.results))
    backwards: list[tuple[sp.Symbol, sp.Expr | None]] = []
    for symbol, value in reversed(listing.assignments):
        last_uses = value.free_symbols - live
        live |= last_uses
        backwards += [(used, None) for used in last_uses]
        backwards.append((symbol, value))
    return backwards[::-1]
