"""Anderson mixing, for vectors that are spread over MPI ranks."""

from collections import deque
from typing import Any

import numpy as np

from sosm._model._mixture import Array


class Anderson:
    """Combines the last few steps of a fixed-point iteration so as to minimize a weighted update."""

    def __init__(self, depth: int, relaxation: float, weights: Array, comm: Any) -> None:
        """`weights` scales the leading entries of an update; the rest take no part in the fit."""
        self._relaxation = relaxation
        self._weights = weights
        self._comm = comm
        self._images: deque[Array] = deque(maxlen=depth + 1)
        self._updates: deque[Array] = deque(maxlen=depth + 1)

    def mix(self, iterate: Array, image: Array) -> Array:
        """The next iterate, given the current one and its image under the fixed-point map."""
        update = image - iterate
        self._images.append(iterate + self._relaxation * update)
        self._updates.append(self._weights * update[: len(self._weights)])
        mixed = self._images[-1].copy()
        if len(self._updates) > 1:
            differences = np.diff(self._updates, axis=0)
            gram = self._comm.allreduce(differences @ differences.T)
            rhs = self._comm.allreduce(differences @ self._updates[-1])
            # Updates shrink by many orders of magnitude, so the normal equations are equilibrated.
            scale = 1 / np.sqrt(np.maximum(np.diag(gram), np.finfo(float).tiny))
            factors = scale * np.linalg.lstsq(scale[:, None] * gram * scale, scale * rhs, rcond=1e-12)[0]
            for past_image, factor in zip(self._images, np.diff(factors, prepend=0, append=0), strict=True):
                mixed += factor * past_image
        return mixed
