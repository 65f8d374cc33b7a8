"""Errors where no exact value is known, from the differences between grids."""

import numpy as np
from numpy.typing import ArrayLike

from reports._judge._gci import gci


def estimate_errors(h: ArrayLike, values: ArrayLike) -> list[float]:
    """Return the error on each grid but the finest, or on all of them if there are only three.

    The errors are Euclidean norms, in the unit of `values`. With an error of C h^p, the distance to the next
    grid is the error times 1 − (h'/h)^p, where p is the apparent order on the finest three.

    - `h`: the spacings of n ≥ 3 grids, from coarse to fine, with shape (n,), in any unit.
    - `values`: a number or an array for each grid, with shape (n, ...), in any unit.

    >>> [round(error, 6) for error in estimate_errors([4, 2, 1], [17.0, 5.0, 2.0])]
    [16.0, 4.0, 1.0]
    """
    sizes = np.asarray(h, dtype=float)
    if sizes.ndim != 1 or len(sizes) < 3 or len(sizes) != len(np.atleast_1d(values)):
        raise ValueError("errors are estimated from three grids or more, with a spacing and a value for each")
    if not (np.diff(sizes) < 0).all():
        raise ValueError("the spacings must fall from each grid to the next")
    rows = np.asarray(values, dtype=float).reshape(len(sizes), -1)
    with np.errstate(all="ignore"):
        differences = np.linalg.norm(np.diff(rows, axis=0), axis=1)
        # These three numbers have the same differences as the finest three rows.
        order = gci(sizes[-3:], np.cumsum([0, *differences[-2:]])).order
        # Differences that do not fall have no order, and any will then serve to show that.
        shares = 1 - (sizes[1:] / sizes[:-1]) ** np.clip(order or 0, 0.25, 20)
        if len(sizes) > 3:
            return (differences / shares).tolist()
        extrapolated = rows[1] + (rows[2] - rows[1]) / shares[1]
        return np.linalg.norm(rows - extrapolated, axis=1).tolist()
