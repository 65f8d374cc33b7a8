"""Manufactured solutions of the Stokes–Onsager–Stefan–Maxwell equations, for any mixture, and of any PDE."""

from mms._checks._self_check import SelfCheckError, self_check
from mms._checks._weaknesses import weaknesses
from mms._derivation._interface import ExactSolution
from mms._derivation._pde import PdeSolution, pde_solution
from mms._derivation._sosm._custom import custom_solution
from mms._derivation._sosm._general import general_solution
from mms._derivation._sosm._materials import MATERIALS, IdealGas, IdealLiquid, Margules, Material
from mms._derivation._sosm._mixture import Mixture
from mms._derivation._sosm._paper import paper_solution
from mms._derivation._sosm._solution import Solution
from mms._derivation._sosm._viscous_length import viscous_length
from mms._export._export import LANGUAGES, export
from mms._validation import InputError

__all__ = [
    "LANGUAGES",
    "MATERIALS",
    "ExactSolution",
    "IdealGas",
    "IdealLiquid",
    "InputError",
    "Margules",
    "Material",
    "Mixture",
    "PdeSolution",
    "SelfCheckError",
    "Solution",
    "custom_solution",
    "export",
    "general_solution",
    "paper_solution",
    "pde_solution",
    "self_check",
    "viscous_length",
    "weaknesses",
]
