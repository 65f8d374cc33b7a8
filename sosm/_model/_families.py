"""Element families: their spaces, the paper's structural conditions, and the orders that follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal

from sosm._exceptions import InputError

Treatment = Literal["dg0", "quadrature"]


@dataclass(frozen=True)
class Order:
    """The orders of convergence of one error quantity."""

    proved: float | None
    """From the paper's error bound, where its hypotheses hold."""
    observed: float | None
    """From approximation theory. Experiments bear it out, without a proof. None if it need not converge."""
    transient: float | None = None
    """A higher order that shows on coarse meshes, while the lower-order term is still small."""


@dataclass(frozen=True)
class StressElement:
    """An H(div) element for the viscous stress."""

    firedrake_name: str
    degree: int
    order: int
    """Of the L² error in the stress of a mixed method built on this element."""
    velocity_degree: int
    """The divergence maps stably onto discontinuous polynomials of this degree."""
    dimensions: tuple[int, ...] = (2,)
    symmetric: bool = True
    """If not, each row lies in the element, and a multiplier imposes symmetry."""
    macro: bool = False
    """Piecewise polynomial on each cell, with a divergence that is only piecewise constant."""


STRESS_ELEMENTS: Mapping[str, StressElement] = MappingProxyType(
    {
        "aw": StressElement("AWc", 3, order=3, velocity_degree=1),
        "jm": StressElement("JM", 1, order=2, velocity_degree=1, macro=True),
        "hz3": StressElement("HZ", 3, order=4, velocity_degree=2),
        "hz4": StressElement("HZ", 4, order=5, velocity_degree=3),
        "bdm1": StressElement("BDM", 1, order=1, velocity_degree=0, dimensions=(2, 3), symmetric=False),
        "bdm2": StressElement("BDM", 2, order=2, velocity_degree=1, dimensions=(2, 3), symmetric=False),
        "bdm3": StressElement("BDM", 3, order=3, velocity_degree=2, dimensions=(2, 3), symmetric=False),
    }
)

_MAX_DEGREE = 5
_PROVED = (
    "mu",
    "p",
    "tau",
    "sigma",
    "v",
    "v_species",
    "driving_force",
    "div_sigma",
    "mass_average",
    "theta_q",
)
"""The quantities that the paper's error bound covers."""


@dataclass(frozen=True, kw_only=True)
class Family:
    """A stress element, and the degrees of the other spaces.

    Potentials and pressure are continuous; the velocities are discontinuous.
    """

    name: str
    stress: str
    """`aw`, `jm`, `hz3` or `hz4`, or the weakly symmetric `bdm1`, `bdm2` or `bdm3`."""
    potential: int
    pressure: int
    velocity: int
    species_velocity: int

    def __post_init__(self) -> None:
        if self.stress not in STRESS_ELEMENTS:
            raise InputError(f"stress must be one of {', '.join(STRESS_ELEMENTS)}, not {self.stress!r}")
        for name, lowest in (("potential", 1), ("pressure", 1), ("velocity", 0), ("species_velocity", 0)):
            if getattr(self, name) not in range(lowest, _MAX_DEGREE + 1):
                raise InputError(f"{name} must be a degree from {lowest} to {_MAX_DEGREE}")

    @property
    def _element(self) -> StressElement:
        return STRESS_ELEMENTS[self.stress]

    @property
    def dimensions(self) -> tuple[int, ...]:
        """The space dimensions in which the family exists."""
        return self._element.dimensions

    @property
    def stress_degree(self) -> int:
        """The polynomial degree of the stress element."""
        return self._element.degree

    def violations(self) -> tuple[str, ...]:
        """The structural conditions for well-posedness that this family breaks."""
        divergence_degree = self._element.velocity_degree
        momentum_degree = max(divergence_degree, self.pressure - 1)
        force_degree = max(self.potential - 1, self.pressure)
        broken = []
        if self.potential < self.pressure:
            broken.append(
                f"P_h ⊂ X_h: the potential needs degree {self.pressure} or more, as the pressure has"
            )
        if self.species_velocity > self.velocity:
            broken.append(
                f"W_h ⊂ V_h: species_velocity needs degree {self.velocity} or less, as the velocity has"
            )
        if self.velocity > divergence_degree:
            broken.append(
                f"div Σ_h covers V_h: with stress {self.stress} "
                f"the velocity needs degree {divergence_degree} or less"
            )
        if self.velocity < momentum_degree:
            broken.append(f"div τ − ∇p lies in V_h: the velocity needs degree {momentum_degree} or more")
        if self.species_velocity < force_degree:
            broken.append(
                f"the driving forces lie in W_h: species_velocity needs degree {force_degree} or more"
            )
        return tuple(broken)

    def orders(self, coefficients: Treatment = "quadrature") -> dict[str, Order]:
        """The expected order of each error quantity; docs/method/scheme.md has the derivation."""
        element = self._element
        # The pressure's error enters the stress through σ + pI, and the potentials through ω_i ∇p.
        fields = min(self.pressure + 1, self.potential + 1, self.velocity + 1, element.order)
        forces = min(self.potential, self.species_velocity + 1, fields)
        divergence = 1 if element.macro else min(element.velocity_degree, self.velocity) + 1
        gradients = min(self.pressure, self.potential, fields)
        # The error in v has a part of size h |σ − σ_h| / η, an order higher but large at low viscosity.
        drift = fields + 1
        # Each quantity's order, and the highest order among the terms of its error.
        terms: dict[str, tuple[float, float]] = {
            "mu": (fields, drift),
            "p": (fields, fields),
            "tau": (fields, fields),
            "sigma": (fields, element.order),
            "v": (fields, drift),
            "v_species": (forces, drift),
            "driving_force": (forces, drift),
            "grad_mu": (gradients, gradients),
            "grad_p": (gradients, gradients),
            "div_tau": (min(gradients, divergence), gradients),
            "div_sigma": (min(forces, divergence), drift),
            "mass_average": (forces, drift),
            "theta_q": (min(forces, divergence), drift),
            "concentration": (fields, drift),
        }
        covered = coefficients == "dg0" and element.symmetric and not element.macro and not self.violations()
        orders = {}
        for quantity, (order, highest) in terms.items():
            if coefficients == "dg0":
                order = min(order, self._highest_dg0_order(quantity))
            orders[quantity] = Order(
                proved=1 if covered and quantity in _PROVED else None,
                observed=order or None,
                transient=highest if 0 < order < highest else None,
            )
        return orders

    def _highest_dg0_order(self, quantity: str) -> int:
        """Piecewise-constant concentrations are wrong by O(h), but with zero mean on each cell.

        A pressure richer than CG1 resolves that error, and only the proved order is left.
        """
        fields = 2 if self.pressure == 1 else 1
        if quantity in ("mu", "p", "tau", "sigma", "v", "concentration"):
            return fields
        if quantity in ("grad_mu", "grad_p", "div_tau"):
            return fields - 1
        return 1


FAMILIES: Mapping[str, Family] = MappingProxyType(
    {
        family.name: family
        for family in (
            Family(name="aw-cg1", stress="aw", potential=1, pressure=1, velocity=1, species_velocity=1),
            Family(name="aw-cg2", stress="aw", potential=2, pressure=1, velocity=1, species_velocity=1),
            Family(name="jm", stress="jm", potential=1, pressure=1, velocity=1, species_velocity=1),
            Family(name="hz3", stress="hz3", potential=3, pressure=2, velocity=2, species_velocity=2),
            Family(name="hz4", stress="hz4", potential=4, pressure=3, velocity=3, species_velocity=3),
            Family(name="afw2", stress="bdm2", potential=2, pressure=1, velocity=1, species_velocity=1),
        )
    }
)
