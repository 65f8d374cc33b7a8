"""What the gate holds `sosm` to."""

from dataclasses import asdict
from functools import lru_cache
from math import factorial
from typing import Any

import mms
from reports import Concession, Expectation
from verification._meshes._schema import MeshTable
from verification._solvers._builtin._cost import cell_count, volume
from verification._solvers._interface import Expected, Level
from verification._study._exact import domain_points, mixture_solution
from verification._study._settings import BuiltInSetting

_VISCOUS_MARGIN = 8
"""With the paper's inflow, rates begin to sink where the mesh spacing is about this many viscous lengths."""
_VISCOUS = 0.01
"""The viscous length, over the domain's size, from which the stress's loss shows on a mesh of N = 32."""
_GRADIENTS = ("grad_p", "div_tau", "grad_mu")
_PAPER_RATES = {"mu": 2, "p": 2, "tau": 2, "div_sigma": 2, "grad_mu": 1, "grad_p": 1, "div_tau": 1}
_PUBLISHED = {
    "aw-cg1": _PAPER_RATES | {"v_species": 1, "driving_force": 1},
    "aw-cg2": _PAPER_RATES | {"v_species": 2, "driving_force": 2},
}
"""The rates that the paper reports for its own experiment."""

_HALF_ORDER = Concession(
    "order", "the stress is held to half an order less, as its boundary condition uses the computed density"
)
_FLOOR = Concession("floor", "the finest errors are at the tolerance of the nonlinear iteration")
_TRANSIENTS = {
    "velocity": "the error in v has a part of higher order, which is large at low viscosity",
    "stress": "the stress element has a higher order than the pressure, whose error dominates on fine meshes",
    "dg0": "the error of piecewise-constant coefficients has a low order, but is small on coarse meshes",
    "density": "the potentials' error, which has a higher order, reaches the pressure through the density",
    "layer": "the stress's error at the boundary has half an order less, and dominates only on fine meshes",
    "stated": "gate.transient declares a higher order to be pre-asymptotic",
}


def expected(setting: BuiltInSetting) -> Expected:
    sizes = setting.mesh.sizes
    violations = setting.family.violations()
    # Residuals are as sharp on a coarse mesh as on a fine one, but a diagnosis needs interior cells.
    coarse = next((size for size in sizes if cell_count(setting, size) >= 24), sizes[-1])
    further = [Level(coarse, "residuals")]
    further += [Level(size, "stability") for size in sorted(setting.gate.stability or ())]
    warnings = [f"the family breaks a structural condition: {text}" for text in violations]
    warnings += _viscous_length_warnings(setting)
    orders, concessions = _orders(setting) if setting.gate.rates else ({}, {})
    return Expected(
        orders=orders,
        concessions=concessions,
        labels={"family": setting.discretization.family, "species": mixture_solution(setting).species},
        floor=_floor(setting),
        further=tuple(further),
        violations=violations,
        warnings=tuple(warnings),
        derived=() if "concentration" in map(str.lower, setting.gate.expect) else ("concentration",),
    )


def _orders(setting: BuiltInSetting) -> tuple[dict[str, Expectation], dict[str, tuple[Concession, ...]]]:
    """The orders of each quantity, and the reason for each concession. No mesh has a part in them."""
    scheme = setting.discretization
    orders = {name: asdict(order) for name, order in setting.family.orders(scheme.coefficients).items()}
    # For each quantity, the key in _TRANSIENTS of the reason for its transient order, if it has one.
    if scheme.coefficients == "dg0":
        why_transient = dict.fromkeys(orders, "dg0")
    else:
        why_transient = dict.fromkeys(orders, "velocity")
        why_transient |= {"sigma": "stress", "div_tau": "stress", "tau": "layer"}

    lowered = []
    is_viscous = scheme.gives_density and _viscous_length(setting) > _VISCOUS * _size(setting)
    if orders["p"]["observed"] and is_viscous:
        lowered = _lower_for_viscosity(orders)
        why_transient |= dict.fromkeys(("p", *_GRADIENTS), "density")

    if setting.solution.kind == "paper" and scheme.coefficients == "dg0":
        for name, rate in _PUBLISHED.get(scheme.family, {}).items():
            orders[name]["published"] = rate
    stated = {name.lower(): float(order) for name, order in setting.gate.expect.items()}
    for name, order in stated.items():
        known = orders[name]
        # A known transient says where the rate settles: it excuses no drift towards a higher order.
        transient = known["transient"] if order <= (known["observed"] or 0) else None
        orders[name] = {"stated": order, "transient": transient, "published": known.get("published")}
    for name, order in setting.gate.transient.items():
        orders[name.lower()]["transient"] = order
        why_transient[name.lower()] = "stated"

    expectations = {name: Expectation(**order) for name, order in orders.items()}
    concessions = {}
    for name, expectation in expectations.items():
        reasons = []
        if name in lowered and name not in stated:
            reasons.append(_HALF_ORDER)
        if expectation.transient:
            reasons.append(Concession("transient", _TRANSIENTS[why_transient[name]]))
        if _floor(setting):
            reasons.append(_FLOOR)
        concessions[name] = tuple(reasons)
    return expectations, concessions


def _lower_for_viscosity(orders: dict[str, dict[str, Any]]) -> list[str]:
    """Change the orders to those of a viscous flow, and return the quantities that lose half an order."""
    field_order = orders["p"]["observed"]
    lowered = [name for name in ("tau", "sigma", "theta_q") if orders[name]["observed"] == field_order]
    for name in lowered:
        orders[name]["observed"] = field_order - 0.5
        orders[name]["transient"] = orders[name]["transient"] or field_order
    orders["p"]["transient"] = field_order + 1
    gradients_lose_one = orders["grad_p"]["observed"] == field_order - 1
    for name in _GRADIENTS:
        orders[name]["transient"] = field_order if gradients_lose_one else None
    return lowered


def _floor(setting: BuiltInSetting) -> float:
    return setting.solver.tolerance if setting.problem.units == "as-given" else 0.0


def _viscous_length(setting: BuiltInSetting) -> float:
    """The largest viscous length on the setting's own domain."""
    mesh = MeshTable(**setting.mesh.model_dump(include={"file", "domain", "side"}))
    return _largest_viscous_length(mixture_solution(setting), mesh)


@lru_cache(maxsize=64)
def _largest_viscous_length(exact: mms.Solution, mesh: MeshTable) -> float:
    return mms.viscous_length(exact, domain_points(mesh, exact.dimension))


def _size(setting: BuiltInSetting) -> float:
    """The side of a square or cube that is as large as the domain."""
    return volume(setting) ** (1 / mixture_solution(setting).dimension)


def _viscous_length_warnings(setting: BuiltInSetting) -> list[str]:
    """A warning if the paper's inflow condition is used on a mesh that resolves the viscous length."""
    if setting.discretization.gives_density:
        return []
    exact = mixture_solution(setting)
    length = _viscous_length(setting)
    boxes = cell_count(setting, setting.mesh.sizes[-1]) / factorial(exact.dimension)
    spacing = _size(setting) * boxes ** (-1 / exact.dimension)
    if length > spacing / _VISCOUS_MARGIN:
        formula = "η|v|/p" if exact.material.gaseous else "η|v|κ"
        return [
            f"the viscous length {formula} = {length:.2g} is too large for the finest spacing {spacing:.2g}, "
            'so the errors in mu, p and tau may stall. Set discretization.inflow = "density".'
        ]
    return []
