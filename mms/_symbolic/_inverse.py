"""The inverse of a matrix as one step of a program, with its values and its bounds.

It is computed from numbers, with pivoting. `_matrix.py` differentiates through it.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import sympy as sp

MAX_CONDITION = 1e8
"""A solve with this condition number keeps half the digits of double precision."""
_EPSILON = float(np.finfo(float).eps)


class Inversion(sp.Expr):
    """An array: the inverse of the matrix whose rows are the arguments, by rows, and then its determinant.

    Its bounds have one more element, the condition number.
    """

    is_commutative = True

    @property
    def size(self) -> int:
        return math.isqrt(len(self.args))


class Element(sp.Expr):
    """The arguments are the name of an `Inversion`, and a place in it."""

    is_commutative = True


def _inverse(*entries: Any) -> Any:
    """The entries of the inverse by rows, and then the determinant. A singular matrix gives NaN."""
    flat = np.stack(np.broadcast_arrays(*entries), axis=-1)
    size = round(len(entries) ** 0.5)
    matrix = flat.reshape(*flat.shape[:-1], size, size)
    # Scaled rows make the choice of pivots independent of their units.
    scale = np.abs(matrix).max(axis=-1, keepdims=True)
    scaled = np.linalg.det(matrix / scale)[..., None, None]
    regular = np.abs(scaled) > 0
    inverse = np.linalg.inv(np.where(regular, matrix / scale, np.eye(size))) / np.swapaxes(scale, -1, -2)
    rows = np.where(regular, inverse, np.nan).reshape(flat.shape)
    return np.concatenate([np.moveaxis(rows, -1, 0), [scaled[..., 0, 0] * scale.prod(axis=(-1, -2))]])


inverse_values = _inverse
"""Exported Python holds the source of `_inverse` as it is written, so an edit there changes the exports."""


def inverse_bounds(entries: Sequence[tuple[Any, Any]]) -> tuple[Any, Any]:
    """Bounds of an `Inversion` of any matrix A within a radius R of the middle M.

    With E = |M⁻¹| R, every such A is regular if the spectral radius of E is below 1, and then
    |A⁻¹ − M⁻¹| ≤ (I − E)⁻¹ E |M⁻¹|. The condition number is the spectral radius of |A⁻¹| |A|, which no
    scaling of rows or columns changes. It passes the maximum wherever the radius allows a singular matrix.
    """
    size = math.isqrt(len(entries))
    ends = np.array(np.broadcast_arrays(*chain.from_iterable(entries)))
    low, high = ends[::2], ends[1::2]

    def matrices(flat: Any) -> Any:
        return np.moveaxis(flat[: size**2], 0, -1).reshape(*flat.shape[1:], size, size)

    def flattened(square: Any) -> Any:
        return np.moveaxis(square.reshape(*square.shape[:-2], -1), -1, 0)

    middle = (high + low) / 2
    radius = (high - low) / 2
    centre = _inverse(*middle)
    magnitude = np.abs(matrices(centre))
    condition = _spectral_radius(magnitude @ matrices(np.abs(middle) + MAX_CONDITION * radius))
    E = magnitude @ matrices(radius + _EPSILON * np.abs(middle))
    radius_of_E = _spectral_radius(E)
    inverse_widths = matrices(_inverse(*flattened(np.eye(size) - E))) @ E @ magnitude
    determinant_width = np.abs(centre[-1]) * np.expm1(size * np.log1p(radius_of_E))
    widths = np.concatenate([flattened(inverse_widths), [determinant_width]])
    widths = np.where(radius_of_E < 1, np.abs(widths), np.nan)
    return np.concatenate([centre - widths, [condition]]), np.concatenate([centre + widths, [condition]])


def _spectral_radius(matrix: Any) -> Any:
    """Collatz's upper bound for a matrix with no negative entry, after some steps of the power method."""
    vector = np.ones((*matrix.shape[:-1], 1))
    for _ in range(matrix.shape[-1] + 4):
        image = matrix @ vector
        largest = image.max(axis=-2, keepdims=True)
        vector = np.maximum(image / np.where(largest > 0, largest, 1), 1e-200)
    bound = (matrix @ vector / vector).max(axis=(-1, -2))
    return np.where(np.isnan(bound), np.inf, bound)
