"""A manufactured solution, and its values at points."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mms._derivation import FIELDS, Derivation
from mms._kernel import Kernel
from mms._listing import make_listing
from mms._materials import Material
from mms._mixture import Mixture
from mms._thermodynamics import Choice
from mms._validation import InputError, point_array


@dataclass(frozen=True, eq=False)
class Solution:
    """Exact fields and sources, as made by `paper_solution`, `general_solution` or `custom_solution`."""

    mixture: Mixture
    material: Material
    _choice: Choice = field(repr=False)
    _domain: NDArray[np.float64] | None = field(default=None, repr=False)
    """Points of the domain, unless it is the unit square or cube."""

    @property
    def species(self) -> int:
        return self.mixture.species

    @property
    def dimension(self) -> int:
        return len(self._choice.velocity)

    def evaluate(self, points: ArrayLike, names: Iterable[str] | None = None) -> dict[str, NDArray[Any]]:
        """The named fields (all, by default) at points of shape (m, d).

        Axes run over points, then species, then directions. Only what the names need is derived and
        computed. Complex points give complex values, for complex-step derivatives. A point at which a
        field is not finite is refused.
        """
        array = point_array(points, self.dimension)
        wanted = list(FIELDS if names is None else [names] if isinstance(names, str) else names)
        for name in wanted:
            if name not in FIELDS:
                raise InputError(f"names: unknown field {name!r}; the fields are {', '.join(FIELDS)}")
        values = self._kernel(frozenset(wanted))(array)
        return {name: values[name] for name in wanted}

    def _derive(self) -> Derivation:
        return Derivation(self.mixture, self.material, self._choice)

    @cached_property
    def _derivation(self) -> Derivation:
        return self._derive()

    @cached_property
    def _kernels(self) -> dict[frozenset[str], Kernel]:
        return {}

    def _kernel(self, names: frozenset[str]) -> Kernel:
        if names not in self._kernels:
            outputs = {name: getattr(self._derivation, name) for name in sorted(names)}
            self._kernels[names] = Kernel(make_listing(self._derivation.program, outputs), self.dimension)
        return self._kernels[names]

    def __getstate__(self) -> dict[str, Any]:
        # Compiled functions cannot be pickled; the copy makes its own.
        return {item.name: getattr(self, item.name) for item in fields(self)}
