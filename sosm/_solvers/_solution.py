"""A converged solution."""

from functools import cached_property

from sosm._discretization._forms import Forms
from sosm._discretization._points import Points
from sosm._discretization._spaces import Spaces, StateVector
from sosm._firedrake import Expr, fd
from sosm._model._mixture import Array


def sample_stress(spaces: Spaces, tau: Expr) -> Expr:
    """The rows of τ and then div τ, at the quadrature points, by one kernel for any number of species."""
    rows = [tau[row, :] for row in range(spaces.dimension)]
    return spaces.cells.interpolate(fd.as_tensor([*rows, fd.div(tau)]))


class Solution:
    """The fields as Firedrake functions, with the species as the first index. `solve` makes one."""

    def __init__(self, forms: Forms, state: StateVector, history: list[float]) -> None:
        self.forms = forms
        """The equations, at the coefficients of the last linear solve."""
        self._rotation = state.functions.get("rotation")
        self.chemical_potential = state.functions["mu"]
        self.pressure = state.functions["p"]
        self.stress = state.functions["tau"]
        """The viscous stress τ. The whole stress is τ − pI."""
        self.species_velocity = state.functions["v_species"]
        self.velocity = state.functions["v"]
        """The mass-average velocity v."""
        self.history = tuple(history)
        """The size of the update after each linear solve."""
        self.dofs: int = sum(space.dim() for space in forms.spaces.of.values())
        """The number of unknowns in all fields and on all MPI ranks, before any are eliminated."""

    @cached_property
    def concentration(self) -> Expr:
        """c_i by the material law, at the nodes of the potentials."""
        potentials = self.chemical_potential
        space = potentials.function_space()
        nodes = Points(space.mesh(), space.ufl_element().sub_elements[0])
        result = fd.Function(space, name="concentration")
        result.dat.data_wo[:] = self.forms.coefficients.law(
            potentials.dat.data_ro, nodes.sample(self.pressure)
        )
        return result

    def samples(self) -> dict[str, Array]:
        """The fields at this rank's quadrature `points`, point axis first, and the points' `weights`.

        `concentration` and `density` are the coefficients of the last linear solve, so they are
        interpolants if the coefficients are `dg0`. `nodal_concentration` is the attribute `concentration`.
        """
        cells = self.forms.spaces.cells
        coefficients = self.forms.coefficients
        stress = sample_stress(self.forms.spaces, self.stress).dat.data_ro
        expressions = {
            "chemical_potential": self.chemical_potential,
            "chemical_potential_gradient": fd.grad(self.chemical_potential),
            "pressure": self.pressure,
            "pressure_gradient": fd.grad(self.pressure),
            "species_velocity": self.species_velocity,
            "velocity": self.velocity,
            "concentration": coefficients.concentration,
            "nodal_concentration": self.concentration,
        }
        if self._rotation is not None:
            expressions["rotation"] = self._rotation
        return {
            "points": cells.coordinates,
            "weights": cells.weights,
            "stress": stress[:, :-1],
            "stress_divergence": stress[:, -1],
            "density": 1 / cells.sample(coefficients.inverse_density),
            **{name: cells.sample(expression) for name, expression in expressions.items()},
        }
