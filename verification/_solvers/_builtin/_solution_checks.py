"""Check that a computed solution satisfies the solver's forms, and comes back from its units unchanged."""

import numpy as np

import sosm
from verification._arrays import Array, Samples
from verification._solvers._builtin._residuals import TOLERANCE
from verification._solvers._builtin._units import Units
from verification._solvers._builtin._weak import EQUATIONS, WeakForms, fd, relative

_COHERENCE = 30
"""A smooth error leaves up to this many times the residual of random noise of its size."""


def satisfies_forms(solution: "sosm.Solution", samples: Samples, tolerance: float) -> tuple[bool, str]:
    """Whether the residual is no larger than an error of the size of the tolerance would leave.

    The coefficients are those that the solution itself gives, so the nonlinear equations are what is held.
    """
    forms = solution.forms
    coefficients = forms.coefficients
    weak = WeakForms(forms)
    coefficients.set(coefficients.induced_by(solution.chemical_potential, solution.pressure))
    # The tolerance bounds the L² norm of each field, and of c_i ∇μ_i.
    volume = forms.spaces.mesh.comm.allreduce(samples["weights"].sum())
    error = tolerance / np.sqrt(volume)
    share = TOLERANCE / _COHERENCE + error / forms.problem.mixture.RT
    sizes = {name: share * size for name, size in weak.magnitudes(samples).items()}
    for name in sizes:
        if name == "chemical_potential_gradient":
            sizes[name] += error / samples["concentration"][..., None]
        elif name not in weak.sources:
            sizes[name] += error
    allowed = weak.response(sizes)
    residuals = weak(weak.sources | dict(samples))
    if float(forms.stabilization):
        jumps = forms.jumps(forms.spaces.fields({"p": solution.pressure}), forms.spaces.test("p"))
        residuals["p"] -= weak.assembled("p", [jumps * forms.spaces.dS])
    misses = {}
    for row, residual in residuals.items():
        place = "the stress's symmetry" if row == "rotation" else f"the {EQUATIONS[row]} equation"
        misses[place] = relative(weak.norm(residual), _COHERENCE * allowed[row]).max()
    misses["the material law"] = _nodal_miss(solution) / TOLERANCE
    worst = max(misses, key=lambda place: misses[place])
    reason = f"the largest residual, in {worst}, is {misses[worst]:.2g} times what the tolerance allows"
    return bool(misses[worst] <= 1), reason


def _nodal_miss(solution: "sosm.Solution") -> float:
    """How far `concentration` is from the law at the nodes of the potentials."""
    mu = solution.chemical_potential
    space = mu.function_space()
    scalars = fd.FunctionSpace(space.mesh(), space.ufl_element().sub_elements[0])
    p = fd.Function(scalars).interpolate(solution.pressure)
    law = solution.forms.coefficients.law(mu.dat.data_ro, p.dat.data_ro)
    miss = relative(np.abs(solution.concentration.dat.data_ro - law), law).max(initial=0)
    return float(max(space.comm.allgather(miss)))


def unscales_correctly(flow: sosm.Flow, units: Units) -> tuple[bool, str]:
    """Whether the flow, as samples and as a function of points, is the scaled solution in SI units."""
    expected = units.from_solver(flow.solution.samples())
    given = flow.samples()
    # A liquid's potentials may all move by one constant, which the errors hold to its value.
    expected["chemical_potential"] += np.mean(given["chemical_potential"] - expected["chemical_potential"])
    misses = {name: _miss(given[name], values) for name, values in expected.items()}

    some = slice(None, None, 1 + len(given["points"]) // 500)
    problem = flow.problem
    law = problem.material.concentrations(given["chemical_potential"], given["pressure"], problem.mixture.RT)
    expected = given | {"concentration": law, "density": law @ np.asarray(problem.mixture.molar_masses)}
    for name, values in vars(flow.at(given["points"][some])).items():
        misses[f"{name} at a point"] = _miss(values, expected[name][some])
    # The stress is projected, which keeps only its moments. So its integral is compared, not its values.
    projected = np.tensordot(flow.weights, flow.everywhere().stress, 2)
    sampled = np.tensordot(given["weights"], given["stress"], 1)
    scale = flow.weights.sum() * np.abs(given["stress"]).max()
    misses["stress at a point"] = float(relative(np.abs(projected - sampled).max(), scale))
    worst = max(misses, key=lambda name: misses[name])
    reason = f"the largest relative difference, in {worst}, is {misses[worst]:.1e}"
    return misses[worst] <= 100 * TOLERANCE, reason


def _miss(given: Array, expected: Array) -> float:
    return float(relative(np.abs(given - expected).max(), np.abs(expected).max()))
