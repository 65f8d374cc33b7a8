"""Solve the Stokes-Onsager-Stefan-Maxwell equations with Firedrake.

Names load on first use, so that mixtures, materials and families work where Firedrake is absent.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sosm._closures import BoundaryComposition, MeanPotentials, TotalMoles
    from sosm._exceptions import InputError, NotConvergedError
    from sosm._families import FAMILIES, Family, Order
    from sosm._materials import IdealGas, IdealLiquid, Margules, Material
    from sosm._mixture import Mixture
    from sosm._picard import solve
    from sosm._problem import Discretization, Iteration, Problem
    from sosm._runtime import cache_directory, load_firedrake
    from sosm._solution import Solution
    from sosm._stability import inf_sup_constant

__all__ = [
    "FAMILIES",
    "BoundaryComposition",
    "Discretization",
    "Family",
    "IdealGas",
    "IdealLiquid",
    "InputError",
    "Iteration",
    "Margules",
    "Material",
    "MeanPotentials",
    "Mixture",
    "NotConvergedError",
    "Order",
    "Problem",
    "Solution",
    "TotalMoles",
    "cache_directory",
    "inf_sup_constant",
    "load_firedrake",
    "solve",
]

_MODULES = {
    "_closures": ("BoundaryComposition", "MeanPotentials", "TotalMoles"),
    "_exceptions": ("InputError", "NotConvergedError"),
    "_families": ("FAMILIES", "Family", "Order"),
    "_materials": ("IdealGas", "IdealLiquid", "Margules", "Material"),
    "_mixture": ("Mixture",),
    "_picard": ("solve",),
    "_problem": ("Discretization", "Iteration", "Problem"),
    "_runtime": ("cache_directory", "load_firedrake"),
    "_solution": ("Solution",),
    "_stability": ("inf_sup_constant",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"sosm.{module}"), name)
    raise AttributeError(f"module 'sosm' has no attribute {name!r}")
