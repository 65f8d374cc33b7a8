"""What the gate is to ask of a user's solver, as far as the study alone tells."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

import mms
from reports import Expectation
from verification._solvers._interface import LimitGate
from verification._solvers._moments import spaced
from verification._study._exact import description_of, exact_solution, stated_equations
from verification._study._settings import ExternalSetting

_ROUNDING = 0.05
"""The share by which paired steps may stray from one power of the cells, as whole numbers must."""
_MOST_TERMS = 100
"""The most terms that are probed in every run."""
_FEW_ENTRIES = 20
"""If vectors and matrices of constants have more entries, those are probed only when they are suspected."""


def expectation_of(order: float | str, transient: float | None) -> Expectation:
    """The one word that a study may give in place of an order is "exponential"."""
    if isinstance(order, str):
        return Expectation(exponential=True)
    return Expectation(stated=order, transient=transient)


def statement_of(setting: ExternalSetting) -> dict[str, Any]:
    """The fields of `Expected` with which the gate derives a PDE again, and names its sides."""
    if setting.solution is None or setting.solution.kind != "pde":
        return {}
    stated: Any = stated_equations(setting) if setting.has_unknowns else exact_solution(setting)
    side_names = {}
    for wall in stated.boundaries:
        if wall.axis is not None:
            side_names[2 * wall.axis + int(wall.outward > 0)] = wall.name
    return {"statement": description_of(setting), "side_names": side_names}


def why_no_limit(setting: ExternalSetting, is_ode: bool) -> str:
    """Why the study's levels give the error no limit, if that is so."""
    if len(setting.mesh.sizes) < 3 and not is_ode:
        return "mesh.cells lists fewer than three meshes"
    if setting.time and setting.time.paired:
        sizes = spaced({size: 1 / size for size in setting.mesh.sizes})[-4:]
        steps = [setting.paired_steps(size) for size in sizes]
        powers = np.diff(np.log(steps)) / np.diff(np.log(sizes))
        if np.ptp(powers) > _ROUNDING * powers.mean():
            return "time.steps do not grow as one power of mesh.cells"
    elif 0 < len(setting.steps) < 3:
        return "time.steps lists fewer than three numbers, and an error in time could stay in it"
    return ""


def with_terms_to_probe(gate: LimitGate, setting: ExternalSetting) -> LimitGate:
    """The gate with the solution's terms, and with those marked that are probed only on demand."""
    exact = exact_solution(setting)
    terms = exact.terms
    entries = [k for k, term in enumerate(terms) if term.index]
    if len(entries) <= _FEW_ENTRIES or gate.sensitivity is not None:
        entries = []
    always = LimitGate(terms=terms, on_demand=tuple(entries)).always
    if len(always) > _MOST_TERMS:
        terms = terms[: always[_MOST_TERMS]]
        gate = replace(gate, unprobed=f"only the first {_MOST_TERMS} of {len(always)} terms are probed")
    fluxes = {name for term in terms for name in term.fluxes}
    unused = exact.unused_parameters if isinstance(exact, mms.PdeSolution) else ()
    in_domain = re.findall(r"\w+", str(setting.solution and setting.solution.domain))
    return replace(
        gate,
        terms=terms,
        on_demand=tuple(k for k in entries if k < len(terms)),
        gradients=tuple(name for name in exact.gradient_shapes if name in fluxes),
        unused_parameters=tuple(name for name in unused if name not in in_domain),
    )
