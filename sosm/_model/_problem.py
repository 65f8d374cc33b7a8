"""What to solve, on which spaces, and how to iterate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from sosm._exceptions import InputError
from sosm._model._closures import Closure, FreeOutflow
from sosm._model._families import FAMILIES, Family, Treatment
from sosm._model._materials import Material
from sosm._model._mixture import Array, Mixture, positive

Field = Callable[[Array], ArrayLike] | ArrayLike
"""A constant, or a function of points of shape (m, d) whose result has the point axis first."""
Method = Literal["fast", "newton", "plain"]


def evaluate(name: str, field: Field, points: Array, shape: tuple[int, ...]) -> Array:
    """The values at each point, or a refusal by name."""
    wanted = (len(points), *shape)
    if not len(points):
        return np.empty(wanted)
    values = np.asarray(field(points) if callable(field) else field, dtype=float)
    if values.shape not in (wanted, shape, ()):
        raise InputError(f"{name} must have the shape {shape} at each point, but has {values.shape} in all")
    if not np.all(np.isfinite(values)):
        raise InputError(f"{name} is not finite everywhere")
    return np.broadcast_to(values, wanted)


def by_marker(data: Any) -> Mapping[Any, Field]:
    """Boundary data by marker. None stands for the whole boundary."""
    return data if isinstance(data, Mapping) else {None: data}


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A steady SOSM problem with flux boundary data."""

    mesh: Any
    """A Firedrake mesh of triangles or tetrahedra. `simulate` takes a `Triangulation`, marked by names."""
    mixture: Mixture
    material: Material
    molar_flux: Field | Mapping[int, Field] | Mapping[str, Field]
    """The vectors c_i v_i, of shape (n, d), on the whole boundary or by marker; other markers are walls.

    The scheme imposes their normal parts, and the whole of the mass flux Σ M_i c_i v_i.
    """
    closure: Closure
    """What fixes the constant that flux conditions leave free in each potential."""
    initial_concentrations: ArrayLike
    """The uniform mixture from which the iteration starts."""
    mean_pressure: float = 0.0
    """What fixes the constant in the pressure."""
    body_force: Field = 0.0
    """f, per unit mass, of shape (d,)."""
    reaction_rate: Field = 0.0
    """r_i, of shape (n,).

    Each species' outflow must equal its production within 1% of its turnover. The remainder is taken for
    quadrature error, and spread over the domain.
    """
    pressure_scale: float = 1.0
    """In a scaled problem, the unit of p and τ over the unit of c μ: Me = ηU/(L RT c)."""
    inflow_density: Field | Mapping[int, Field] | Mapping[str, Field] | None = None
    """ρ on the whole boundary or by marker. It is used where mass enters, and ignored elsewhere.

    Without it the problem is one condition short, which shows on a mesh that resolves the viscous length.
    """

    def __post_init__(self) -> None:
        positive("pressure_scale", self.pressure_scale)
        positive("initial_concentrations", self.initial_concentrations)
        given = {"initial_concentrations": self.initial_concentrations}
        if not isinstance(self.closure, FreeOutflow):
            given["closure"] = self.closure.values
        for name, values in given.items():
            if np.shape(values) != (self.mixture.species,):
                raise InputError(f"{name} must give one value for each of the {self.mixture.species} species")

    def _law(self, potentials: Array, pressure: Array) -> Array:
        """Concentrations from the unknowns; NaN or infinite where an iterate has left the law's range."""
        with np.errstate(all="ignore"):
            try:
                return self.material.concentrations(
                    potentials, self.pressure_scale * pressure, self.mixture.RT
                )
            except (FloatingPointError, np.linalg.LinAlgError):
                return np.full_like(potentials, np.nan)


@dataclass(frozen=True)
class Discretization:
    """The spaces, the treatment of the coefficients, and the augmentation parameter."""

    family: Family | str = "aw-cg2"
    """The finite elements: a `Family`, or a key of `FAMILIES`."""
    coefficients: Treatment = "quadrature"
    """`dg0` interpolates c_i into DG0 and 1/ρ into CG1, as the paper does; `quadrature` keeps them exact."""
    gamma: float = 0.1
    """The augmentation parameter γ."""
    forms: Any = None
    """A subclass of `Forms` to state the equations."""

    def __post_init__(self) -> None:
        if isinstance(self.family, str) and self.family not in FAMILIES:
            raise InputError(f"family must be one of {', '.join(FAMILIES)}, not {self.family!r}")
        if self.coefficients not in get_args(Treatment):
            raise InputError(f"coefficients must be 'dg0' or 'quadrature', not {self.coefficients!r}")
        positive("gamma", self.gamma)

    @property
    def _family(self) -> Family:
        return FAMILIES[self.family] if isinstance(self.family, str) else self.family


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """The nonlinear iteration."""

    method: Method = "fast"
    """`plain` is the paper's Picard iteration. `fast` is a quicker one, and turns to `newton` when slow."""
    tolerance: float = 1e-7
    """On the update, in the norm of Θ × Q."""
    max_steps: int = 100
    """Of all kinds together."""
    relaxation: float = 1.0
    """The weight of the new iterate."""
    anderson_depth: int | None = None
    """Past steps to mix; 0 is the paper's Picard iteration. By default 0 for `plain`, and otherwise 10."""

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"method must be 'fast', 'newton' or 'plain', not {self.method!r}")
        positive("tolerance", self.tolerance)
        positive("max_steps", self.max_steps)
        if not 0 < self.relaxation <= 1:
            raise InputError(f"relaxation must lie in (0, 1], not {self.relaxation}")
        if self._depth < 0:
            raise InputError(f"anderson_depth must not be negative, but is {self.anderson_depth}")

    @property
    def _depth(self) -> int:
        if self.anderson_depth is not None:
            return self.anderson_depth
        return 0 if self.method == "plain" else 10
