"""Where the errors lie on a line or a plane, in pixels that are few enough to store."""

import base64
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import BaseModel

from verification._arrays import Array, Samples

_MAX_PIXELS = 64


class Maps(BaseModel):
    box: tuple[float, float, float, float]
    rows: int
    pixels: dict[str, str]
    """By quantity, the root mean square error in each pixel: little-endian 32-bit floats, in Base64."""

    def values(self, quantity: str) -> tuple[tuple[float, ...], ...]:
        flat = np.frombuffer(base64.b64decode(self.pixels[quantity]), "<f4")
        return tuple(map(tuple, flat.reshape(self.rows, -1).tolist()))


def error_maps(
    points: Array, weights: Array, squares: Samples, h: float, gather: Callable[[Any], list[Any]]
) -> Maps:
    """Average squared errors over pixels about as wide as a cell. `gather` lists a value from each rank."""
    points = np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
    corners = np.concatenate(gather([points.min(axis=0), points.max(axis=0)]))
    low, high = corners.min(axis=0), corners.max(axis=0)
    counts = np.clip(np.rint(2**0.5 * (high - low) / h), 1, _MAX_PIXELS).astype(int)
    sides = np.where(high > low, high - low, 1)
    column, row = np.minimum((points - low) / sides * counts, counts - 1).astype(int).T

    def total(values: Array) -> Array:
        return np.sum(gather(np.bincount(row * counts[0] + column, values, counts.prod())), axis=0)

    area = total(weights)
    with np.errstate(all="ignore"):
        means = {
            name: np.sqrt(total(weights * values) / area).astype("<f4") for name, values in squares.items()
        }
    pixels = {name: base64.b64encode(mean.tobytes()).decode() for name, mean in means.items()}
    return Maps(box=(low[0], high[0], low[1], high[1]), rows=counts[1], pixels=pixels)
