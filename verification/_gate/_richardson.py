"""Richardson's extrapolation to a resolution of zero."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verification._arrays import Array


@dataclass(frozen=True)
class Resolutions:
    sizes: Array
    """h or dt, coarse to fine."""
    order: float | None
    """The expected one."""

    def weights(self, powers: Sequence[float], spare: int = 0) -> Array:
        """The weight of each level in the formula that removes these powers of the size.

        The formula takes the finest levels, less the `spare` ones.
        """
        end = len(self.sizes) - spare
        used = slice(end - len(powers) - 1, end)
        weights = np.zeros(len(self.sizes))
        with np.errstate(all="ignore"):
            table = np.power.outer(self.sizes[used] / self.sizes[end - 1], (0, *powers)).T
        try:
            weights[used] = np.linalg.solve(table, np.eye(len(table))[0])
        except np.linalg.LinAlgError:
            weights[used] = np.nan
        return weights


def powers_from(first: float, step: float, count: int) -> tuple[float, ...]:
    return tuple(first + k * step for k in range(count))
