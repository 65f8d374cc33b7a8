"""Manufactured solutions of the Stokes–Onsager–Stefan–Maxwell equations, for any mixture."""

from mms._general import general_solution
from mms._materials import IdealGas, IdealLiquid, Margules, Material
from mms._mixture import Mixture
from mms._paper import paper_solution
from mms._self_check import SelfCheckError, self_check
from mms._solution import Solution
from mms._validation import InputError

__all__ = [
    "IdealGas",
    "IdealLiquid",
    "InputError",
    "Margules",
    "Material",
    "Mixture",
    "SelfCheckError",
    "Solution",
    "general_solution",
    "paper_solution",
    "self_check",
]
