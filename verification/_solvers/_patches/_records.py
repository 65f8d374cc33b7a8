"""What is stored of the patches, and of the residuals on them."""

import base64
import zlib
from dataclasses import dataclass
from io import BytesIO
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from verification._arrays import Array

Interval = tuple[float, float]


def pack(array: Any) -> str:
    """An array as text: NumPy's format, compressed, in Base64."""
    content = BytesIO()
    np.save(content, array)
    return base64.b64encode(zlib.compress(content.getvalue(), 1)).decode()


def unpack(stored: Any) -> Any:
    if isinstance(stored, np.ndarray):
        return stored
    try:
        return np.load(BytesIO(zlib.decompress(base64.b64decode(stored))))
    except (zlib.error, EOFError) as error:
        raise ValueError("an array is damaged") from error


Packed = Annotated[Any, PlainValidator(unpack), PlainSerializer(pack)]


@dataclass(frozen=True)
class Cover:
    """The patches, which one mesh chooses for all, and what the others must share with it."""

    boxes: tuple[tuple[Interval, ...], ...]
    """Those of the patches in space."""
    windows: tuple[Interval, ...]
    """The spans of time. Each box with each window is a patch. A steady study has the one window (t, t)."""
    inside: str
    """Packed: for each box and test point, a weight that falls from 1 to 0 where the domain ends."""
    domain: tuple[Interval, ...]
    """The least box around the points."""
    margins: tuple[float, ...]
    """How far the sides of another mesh's box may lie from those."""
    volume: float | None
    """The sum of the weights, if there are any."""
    swirl_last: bool = False
    """Whether vectors come as (r, z, θ)."""

    @property
    def timed(self) -> bool:
        start, end = self.windows[0]
        return end > start

    @property
    def patches(self) -> Array:
        """The intervals of each patch, in space and then in time, with the axes (patch, coordinate, end)."""
        patches = [(*box, window) for box in self.boxes for window in self.windows]
        return np.reshape(patches, (-1, len(self.domain) + 1, 2))

    @property
    def volumes(self) -> Array:
        """That of each patch's box."""
        return np.ptp(self.patches[:, :-1], axis=2).prod(axis=1)


class Balances(BaseModel):
    """The equations at one mesh's fitted fields. A moment is an integral against a test polynomial.

    A row is one component of an equation. An entry is NaN if the mesh is too coarse for it.
    """

    model_config = ConfigDict(frozen=True)
    cover: Cover
    counts: Packed
    """By patch, the number of points, each of which counts by the patch's weight there."""
    lines: tuple[int, ...]
    """The number of distinct values of each coordinate."""
    residuals: Packed
    """The moments, by (patch, degree, row, test)."""
    fit_doubts: Packed
    """How far those may be from the moments of the fields themselves, by (patch, degree, row)."""
    sizes: Packed
    """The size of the pieces that cancel in the equation, by (patch, row)."""
    magnitudes: Packed
    """The size that they would have if each field changed by all of its value over the domain."""
    round_off: Packed
    """What the precision of the output may leave of the residual, by (patch, row)."""
    responses: Packed
    """The derivative of the moments by a factor on each part of each term, by (part, patch, row, test)."""
    powers: Packed
    """By part, the power with which that factor acts."""
    fields: dict[str, Packed]
    """The moments of each field, by (patch, degree, component, test)."""
    pixels: Packed
    """A coarse picture of the domain: rows of the coordinates, and then a share of the volume."""


class SiteFits(BaseModel):
    """One solve's errors on the sites, or its fields if there is no exact solution."""

    model_config = ConfigDict(frozen=True)
    box: tuple[Interval, ...]
    """That of the domain, from which the sites follow."""
    degrees: tuple[int, ...]
    times: tuple[float, ...]
    coefficients: dict[str, Packed]
    """Those of each field, by (site, degree, polynomial, time, components...)."""
    present: Packed
    """For each test point of each site, whether it lies in the mesh."""
    widths: Packed
    """For each axis, a row of places, and a row of the cells' widths there times their number."""
    on_a_grid: bool
    """Whether the points lie on lines along the axes."""
