from ._checks._self_check import SelfCheckError as SelfCheckError, self_check as self_check
from ._checks._weaknesses import weaknesses as weaknesses
from ._derivation._equations import (
    Derivative as Derivative,
    PdeEquations as PdeEquations,
    pde_equations as pde_equations,
)
from ._derivation._interface import ExactSolution as ExactSolution, Term as Term
from ._derivation._pde import PdeSolution as PdeSolution
from ._derivation._pde_input import pde_solution as pde_solution
from ._derivation._sosm._custom import custom_solution as custom_solution
from ._derivation._sosm._general import general_solution as general_solution
from ._derivation._sosm._materials import (
    MATERIALS as MATERIALS,
    IdealGas as IdealGas,
    IdealLiquid as IdealLiquid,
    Margules as Margules,
    Material as Material,
)
from ._derivation._sosm._mixture import Mixture as Mixture
from ._derivation._sosm._paper import paper_solution as paper_solution
from ._derivation._sosm._solution import Solution as Solution
from ._derivation._sosm._statement import sosm_equations as sosm_equations
from ._derivation._sosm._viscous_length import viscous_length as viscous_length
from ._export._export import (
    LANGUAGES as LANGUAGES,
    SYNTAXES as SYNTAXES,
    export as export,
    expression as expression,
    expression_names as expression_names,
)
from ._language._boundaries import Boundary as Boundary
from ._models._studies import MODELS as MODELS, model_study as model_study
from ._validation import InputError as InputError
