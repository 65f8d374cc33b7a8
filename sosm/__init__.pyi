from ._discretization._forms import Forms as Forms
from ._discretization._spaces import Fields as Fields, Spaces as Spaces
from ._exceptions import (
    DepletionError as DepletionError,
    InputError as InputError,
    NotConvergedError as NotConvergedError,
)
from ._model._closures import (
    BoundaryComposition as BoundaryComposition,
    FreeOutflow as FreeOutflow,
    MeanPotentials as MeanPotentials,
    TotalMoles as TotalMoles,
)
from ._model._families import FAMILIES as FAMILIES, Family as Family, Order as Order
from ._model._materials import (
    IdealGas as IdealGas,
    IdealLiquid as IdealLiquid,
    Margules as Margules,
    Material as Material,
)
from ._model._mixture import Mixture as Mixture
from ._model._problem import Discretization as Discretization, Iteration as Iteration, Problem as Problem
from ._runtime import (
    cache_directory as cache_directory,
    firedrake_digest as firedrake_digest,
    kernel_environment as kernel_environment,
    load_firedrake as load_firedrake,
)
from ._si._flow import Flow as Flow, simulate as simulate
from ._si._openings import Opening as Opening, boundary_fluxes as boundary_fluxes
from ._si._scaling import Scales as Scales
from ._si._sections import Plane as Plane
from ._si._triangulation import Triangulation as Triangulation
from ._solvers._iteration import linearize as linearize, solve as solve
from ._solvers._solution import Solution as Solution
from ._solvers._stability import inf_sup_constant as inf_sup_constant
