"""What the gate holds `sosm` to."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import lru_cache

import mms
from verification._solvers._builtin._cost import cell_count
from verification._solvers._interface import Expected, Level
from verification._study._exact import mixture_solution
from verification._study._settings import BuiltInSetting

_VISCOUS_MARGIN = 8
"""With the paper's inflow, rates begin to sink where the mesh spacing is about this many viscous lengths."""
_OUTFLOW_LAYER = 0.05
"""Of √(hL): the viscous length at which the stress's error at an outflow begins to show."""
_PAPER_RATES = {"mu": 2, "p": 2, "tau": 2, "div_sigma": 2, "grad_mu": 1, "grad_p": 1, "div_tau": 1}
_PUBLISHED = {
    "aw-cg1": _PAPER_RATES | {"v_species": 1, "driving_force": 1},
    "aw-cg2": _PAPER_RATES | {"v_species": 2, "driving_force": 2},
}
"""The rates that the paper reports for its own experiment."""
_viscous_length = lru_cache(maxsize=64)(mms.viscous_length)


def expected(setting: BuiltInSetting) -> Expected:
    sizes, violations = setting.mesh.sizes, setting.family.violations()
    # Residuals are as sharp on a coarse mesh as on a fine one, but a diagnosis needs interior cells.
    coarse = next((size for size in sizes if cell_count(setting, size) >= 24), sizes[-1])
    stability = (Level(size, "stability") for size in sorted(setting.gate.stability or ()))
    return Expected(
        orders=_orders(setting) if setting.gate.rates else {},
        labels={"family": setting.discretization.family, "species": mixture_solution(setting).species},
        floor=setting.solver.tolerance if setting.problem.units == "as-given" else 0.0,
        probes=(Level(coarse, "residuals"), *stability),
        violations=violations,
        warnings=(
            *(f"the family breaks a structural condition: {text}" for text in violations),
            *_warnings(setting),
        ),
        derived=() if "concentration" in map(str.lower, setting.gate.expect) else ("concentration",),
    )


def _orders(setting: BuiltInSetting) -> dict[str, dict[str, float | None]]:
    scheme = setting.discretization
    orders = {name: asdict(order) for name, order in setting.family.orders(scheme.coefficients).items()}
    length, spacing = _lengths(setting)
    if scheme.gives_density and length > _OUTFLOW_LAYER * (spacing * setting.mesh.side) ** 0.5:
        # Where the density is transported, the stress loses up to half an order: see docs/inflow.md.
        fields = orders["p"]["observed"] or 0.0
        for name in ("tau", "sigma", "theta_q"):
            if (known := orders[name])["observed"] == fields > 0:
                known |= {"observed": fields - 0.5, "transient": known["transient"] or fields}
        # Through the density, the pressure and the gradients share the potentials' term of higher order.
        orders["p"]["transient"] = fields + 1 if fields else None
        orders["grad_p"]["transient"] = orders["div_tau"]["transient"] = orders["grad_mu"]["transient"] = (
            fields if orders["grad_p"]["observed"] == fields - 1 > 0 else None
        )
    if setting.solution.kind == "paper" and scheme.coefficients == "dg0":
        for name, rate in _PUBLISHED.get(scheme.family, {}).items():
            orders[name]["published"] = rate
    for name, stated in setting.gate.expect.items():
        known = orders[name.lower()]
        # A known transient says where the rate settles: it excuses no drift towards a higher order.
        transient = known["transient"] if stated <= (known["observed"] or 0) else None
        orders[name.lower()] = {"stated": stated, "transient": transient, "published": known.get("published")}
    return orders


def _lengths(setting: BuiltInSetting) -> tuple[float, float]:
    """The viscous length, and the spacing of the finest mesh."""
    exact, finest = mixture_solution(setting), cell_count(setting, setting.mesh.sizes[-1])
    spacing = setting.mesh.side * (finest / (2 if exact.dimension == 2 else 6)) ** (-1 / exact.dimension)
    return _viscous_length(exact), spacing


def _warnings(setting: BuiltInSetting) -> Iterator[str]:
    length, spacing = _lengths(setting)
    if not setting.discretization.gives_density and length > spacing / _VISCOUS_MARGIN:
        formula = "η|v|/p" if mixture_solution(setting).material.gaseous else "η|v|κ"
        yield (
            f"the viscous length {formula} = {length:.2g} is too large for the finest spacing {spacing:.2g}, "
            'so the errors in mu, p and tau may stall. Set discretization.inflow = "density".'
        )
