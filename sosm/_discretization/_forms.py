"""The linearized SOSM equations of Aznaran, Farrell, Monroe and Van-Brunt, term by term.

    Λ(θ; test) + B(test; q)      = ℓ¹(test)    for each test tuple (w, s, q) in Θ
    B(θ; test) − A(q; test)      = ℓ²(test)    for each test tuple (u_i, u) in Q

The tuples θ = (μ_i, τ, p) and q = (v_i, v) are the unknowns. There are n species in d dimensions.
Each method returns an integrand. A subclass that overrides one, given as `Discretization.forms`, changes
every solution method.
"""

from itertools import combinations

import numpy as np
from ufl.classes import Product

from sosm._discretization._coefficients import Coefficients
from sosm._discretization._sources import Sources
from sosm._discretization._spaces import Fields, Spaces
from sosm._firedrake import Expr, fd
from sosm._model._closures import FreeOutflow
from sosm._model._mixture import Mixture
from sosm._model._problem import Problem

# The parts of the penalty's weight. None comes from theory, so each says what fails without it.
_JUMP_PENALTY = 0.01
"""Without it `viscous-small` fails, with rates in μ down to 1.64. At 0.003 it still fails, at 1.91."""
_MAX_DAMPING = 50
"""Without damping, the rate in τ is 0.91 at ζ/η = 1e-4. Without this cap, errors grow sixfold at 1e-6."""
_ODD_DEGREE_POWER = 3.5
"""Without it the rate of `hz4` in the study `families` sinks to 3.87."""


class Forms:
    """The terms, with every parameter a `Constant` or a field, so that no value is compiled in."""

    def __init__(
        self, problem: Problem, gamma: float, spaces: Spaces, coefficients: Coefficients, sources: Sources
    ) -> None:
        mixture = problem.mixture
        diffusivities = np.asarray(mixture.diffusivities) + np.diag(np.full(spaces.species, np.inf))
        self.problem = problem
        self.spaces = spaces
        self.coefficients = coefficients
        self.sources = sources
        self.c = coefficients.concentration
        """The molar concentrations c_i at which the equations are linearized, as a field of shape (n,)."""
        self.molar_masses = fd.Constant(mixture.molar_masses)
        self.inverse_diffusivities = fd.Constant(1 / diffusivities)
        """1/𝒟_ij, of shape (n, n), with a zero diagonal."""
        self.RT = fd.Constant(mixture.RT)
        self.eta = fd.Constant(mixture.shear_viscosity)
        """The shear viscosity η."""
        self.zeta = fd.Constant(mixture.bulk_viscosity)
        """The bulk viscosity ζ."""
        self.gamma = fd.Constant(gamma)
        """The augmentation parameter γ."""
        self.pressure_scale = fd.Constant(problem.pressure_scale)
        """`Problem.pressure_scale`, the factor on ∇p in the driving forces."""
        weight = _penalty_weight(mixture, spaces.family.pressure)
        self.stabilization = fd.Constant(weight * sources.inflow_speed * coefficients.compressibility())
        """δ U κ in `jumps`: a weight, times the largest inflow speed, times the compressibility."""
        self.normal = fd.FacetNormal(spaces.mesh)
        self.identity = fd.Identity(spaces.dimension)
        self.ones = fd.Constant(np.ones(spaces.species))
        """A vector with a 1 for each species. A dot product with it sums over the species."""

    def mass_fractions(self) -> Expr:
        """ω_i = M_i c_i / ρ."""
        return _scale_rows(self.molar_masses, self.c) * self.coefficients.inverse_density

    def drag(self, v: Expr) -> Expr:
        """Σ_j M_ij v_j = Σ_j RT c_i c_j / (𝒟_ij c_T) (v_i − v_j)."""
        c = self.c
        K = self.inverse_diffusivities
        total_concentration = fd.dot(self.ones, c)
        # Row i is Σ_j (c_j / 𝒟_ij) (v_i − v_j).
        slip = _scale_rows(K * c, v) - K * _scale_rows(c, v)
        return self.RT / total_concentration * _scale_rows(c, slip)

    def compliance(self, tau: Expr) -> Expr:
        """𝒜τ = τ/2η + (1/(d²ζ) − 1/(2ηd)) tr τ I."""
        d = self.spaces.dimension
        trace_coefficient = 1 / (d**2 * self.zeta) - 1 / (2 * self.eta * d)
        return tau / (2 * self.eta) + trace_coefficient * fd.tr(tau) * self.identity

    def driving_force(self, grad_mu: Expr, grad_p: Expr) -> Expr:
        """d_i = −c_i ∇μ_i + ω_i ∇p."""
        return -_scale_rows(self.c, grad_mu) + fd.outer(self.mass_fractions(), grad_p)

    def stress_divergence(self, theta: Fields) -> Expr:
        """div σ = div τ − ∇p."""
        return theta.div_tau - theta.grad_p

    def mass_average_defect(self, q: Fields) -> Expr:
        """Σ_i ω_i (v_i − v)."""
        omega = self.mass_fractions()
        return fd.dot(omega, q.v_species) - fd.dot(self.ones, omega) * q.v

    def asymmetry(self, tau: Expr) -> Expr:
        """The independent entries of τ − τᵀ."""
        pairs = combinations(range(self.spaces.dimension), 2)
        return fd.as_vector([tau[row, column] - tau[column, row] for row, column in pairs])

    def A(self, q: Fields, test: Fields) -> Expr:
        """Σ_ij u_i · M_ij v_j + γ (Σ_i ω_i (v_i − v)) · (Σ_j ω_j (u_j − u)): drag, and both augmentations."""
        augmentation = fd.dot(self.mass_average_defect(q), self.mass_average_defect(test))
        return fd.inner(self.drag(q.v_species), test.v_species) + self.gamma * augmentation

    def B(self, theta: Fields, q: Fields, pressure_scale: Expr = 1) -> Expr:
        """Σ_i d_i · v_i + (div τ − ∇p) · v, and the multiplier's term if the stress is weakly symmetric."""
        return (
            fd.inner(self.driving_force(theta.grad_mu, pressure_scale * theta.grad_p), q.v_species)
            + fd.dot(self.stress_divergence(theta), q.v)
            + fd.dot(self.asymmetry(theta.tau), q.rotation)
        )

    def Lambda(self, theta: Fields, test: Fields) -> Expr:
        """𝒜τ : s."""
        return fd.inner(self.compliance(theta.tau), test.tau)

    def jumps(self, x: Fields, test: Fields) -> Expr:
        """δ U κ h² [∇p · n] [∇q · n] on inner facets, which damps oscillations in the density's transport.

        It adds to `operator`, and vanishes for a smooth pressure. U is 0 unless `inflow_density` is given.
        """
        h = fd.avg(fd.CellDiameter(self.spaces.mesh))
        return self.stabilization * h**2 * fd.jump(x.grad_p, self.normal) * fd.jump(test.grad_p, self.normal)

    def boundary_inverse_density(self) -> Expr:
        """1/ρ from the data where the mixture enters, if they give it, and from the solution elsewhere."""
        given = self.sources.inflow_density
        return fd.conditional(given > 0, 1 / given, self.coefficients.boundary_inverse_density)

    def boundary_velocity(self) -> Expr:
        """g_v / ρ, where g_v = Σ_i M_i c_i v_i."""
        return fd.dot(self.molar_masses, self.sources.molar_flux) * self.boundary_inverse_density()

    def outflow(self) -> Expr:
        """g_i = c_i v_i · n. It is given, except at a free outflow, where v_i · n = v · n."""
        given = fd.dot(self.sources.molar_flux, self.normal)
        if not isinstance(self.problem.closure, FreeOutflow):
            return given
        carried = self.coefficients.boundary_concentration * fd.dot(self.boundary_velocity(), self.normal)
        return given + self.sources.free * (carried - given)

    def l1_boundary(self, test: Fields) -> Expr:
        """(s − qI) n · g_v/ρ + Σ_i g_i (−w_i + M_i q/ρ). The terms in q cancel, as Σ_i M_i g_i = g_v · n."""
        traction = fd.dot(test.tau, self.normal)
        return fd.dot(traction, self.boundary_velocity()) - fd.dot(self.outflow(), test.mu)

    def l1_domain(self, test: Fields) -> Expr:
        """Σ_i r_i w_i."""
        return fd.dot(self.sources.reaction_rate, test.mu)

    def l2(self, test: Fields) -> Expr:
        """−ρ f · u."""
        return -fd.dot(self.sources.body_force, test.v) / self.coefficients.inverse_density

    def operator(self, x: Fields, test: Fields) -> Expr:
        """The left-hand side of both equations. It is symmetric if `pressure_scale` is 1."""
        return self.Lambda(x, test) + self.B(test, x) + self.B(x, test, self.pressure_scale) - self.A(x, test)

    def inner_product(self, x: Fields, y: Fields) -> Expr:
        """The inner product of the graph norm on Θ × Q."""

        def parts(z: Fields) -> tuple[Expr, ...]:
            forces = self.driving_force(z.grad_mu, self.pressure_scale * z.grad_p)
            return z.mu, z.tau, z.p, z.div_tau - z.grad_p, forces, z.v_species, z.v, z.rotation

        return sum(fd.inner(a, b) for a, b in zip(parts(x), parts(y), strict=True))


def _penalty_weight(mixture: Mixture, degree: int) -> float:
    """δ, for a pressure of this degree."""
    # A nearly trace-free stress magnifies oscillations of the boundary velocity, and needs more damping.
    # η/2ζ is the plane compliance's coefficient of the trace, 1/4ζ, over that of the rest, 1/2η.
    ratio = mixture.shear_viscosity / (2 * mixture.bulk_viscosity)
    damping_factor = np.clip(np.sqrt(ratio), 1, _MAX_DAMPING)
    weight = float(_JUMP_PENALTY * damping_factor)
    # At an odd degree the error's own slope jumps, the more the higher the degree, and is penalized too.
    if degree % 2 == 1:
        weight /= degree**_ODD_DEGREE_POWER
    return weight


def _scale_rows(factors: Expr, rows: Expr) -> Expr:
    """Entry or row i, times factor i. UFL's `*` would sum over i, and `elem_mult` would unroll it."""
    indices = fd.indices(len(rows.ufl_shape))
    return fd.as_tensor(Product(factors[indices[0]], rows[indices]), indices)
