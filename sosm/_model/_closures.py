"""Closures: the data that fix the constant in each chemical potential, which flux conditions leave free."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sosm._exceptions import InputError
from sosm._model._mixture import Array, positive


@dataclass(frozen=True)
class SampledRegion:
    """The potentials at the quadrature points of the domain, or of one boundary."""

    potentials: Array
    pressure: Array
    integrate: Callable[[Array], Array]
    law: Callable[[Array, Array], Array]
    RT: float

    def mean(self, values: Array) -> Array:
        return self.integrate(values) / self.integrate(np.ones(len(values)))

    def concentrations(self) -> Array:
        return self.law(self.potentials, self.pressure)


@dataclass(frozen=True)
class MeanPotentials:
    """The mean of each chemical potential over the domain."""

    values: ArrayLike
    """μ_i, of shape (n,), in the unit of RT."""
    boundary: ClassVar[None] = None
    """None, as this closure applies to the whole domain."""

    def _miss(self, region: SampledRegion) -> Array:
        """How far each species is from the closure, as a shift in μ_i/RT. Every closure has this method."""
        return (region.mean(region.potentials) - np.asarray(self.values, dtype=float)) / region.RT


@dataclass(frozen=True)
class TotalMoles:
    """The amount of each species in the domain. A liquid's amounts must fill it: Σ V_i n_i = |Ω|."""

    values: ArrayLike
    """n_i, of shape (n,), in moles. In 2D they are per unit of depth."""
    boundary: ClassVar[None] = None
    """None, as this closure applies to the whole domain."""

    def _miss(self, region: SampledRegion) -> Array:
        amounts = positive("the closure's amounts", self.values)
        return np.log(region.integrate(region.concentrations()) / amounts)


@dataclass(frozen=True)
class BoundaryComposition:
    """The mean mole fractions on the boundary with this marker.

    A gas also needs its mean total concentration there, p/RT; a liquid's follows from its composition.
    """

    boundary: int | str
    values: ArrayLike
    """x_i, of shape (n,). They must sum to 1."""
    total_concentration: float | None = None

    def __post_init__(self) -> None:
        total = positive("the closure's mole fractions", self.values).sum()
        if abs(total - 1) > 1e-6:
            raise InputError(f"the closure's mole fractions must sum to 1, not {total:g}")

    def _miss(self, region: SampledRegion) -> Array:
        return _composition_miss(region, np.ones(np.size(self.values)), self.values, self.total_concentration)


@dataclass(frozen=True)
class FreeOutflow:
    """Each species leaves through the boundary with this marker as it arrives there, without diffusing.

    Of that boundary's `molar_flux`, only the mass flux and each species' total are imposed. That fixes the
    composition. A gas also needs its total concentration there, as a mean weighted by the mass flux.
    """

    boundary: int | str
    total_concentration: float | None = None


@dataclass(frozen=True)
class Leaving:
    """A `FreeOutflow` with the moles per mass that have to leave, on a region weighted by the mass flux."""

    molar_masses: Array
    values: Array
    total_concentration: float | None

    def _miss(self, region: SampledRegion) -> Array:
        return _composition_miss(region, self.molar_masses, self.values, self.total_concentration)


def _composition_miss(region: SampledRegion, weights: Array, target: ArrayLike, total: float | None) -> Array:
    """The miss in the mean of c_i / Σ_j weights_j c_j, and in the mean total concentration if it is given."""
    c = region.concentrations()
    composition = region.mean(c / (c @ weights)[:, None])
    scale = 1.0 if total is None else region.mean(c.sum(axis=1)) / total
    return np.log(scale * composition / np.asarray(target, dtype=float))


Closure = MeanPotentials | TotalMoles | BoundaryComposition | FreeOutflow
