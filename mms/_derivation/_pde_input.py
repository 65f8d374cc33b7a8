"""Read the statement of a PDE, choose its "auto" fields, and refuse what gives no exact solution."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mms._derivation._auto._choosing import chosen_fields
from mms._derivation._auto._wishes import WAVENUMBER, OpenPde
from mms._derivation._pde import PdeSolution
from mms._derivation._seams import check_interfaces, check_periodic
from mms._derivation._smoothness import OUTSIDE_DOMAIN
from mms._derivation._surfaces import level_function, surface_points
from mms._language._boundaries import Boundary
from mms._language._domain import read_boundary_table, read_box, read_periodic, read_space
from mms._language._tables import read_tables
from mms._symbolic._requirements import Condition, describe
from mms._validation import InputError, positive, read_seed

_ALWAYS_REFUSED = (Condition.OFF_KINK, Condition.WELL_CONDITIONED)
"""A differentiated kink or a singular matrix gives a source that looks right and is not."""


def pde_solution(
    *,
    fields: Mapping[str, Any],
    equations: Mapping[str, Any],
    parameters: Mapping[str, Any] | None = None,
    definitions: Mapping[str, Any] | None = None,
    dimension: int = 2,
    coordinates: str = "cartesian",
    domain: Sequence[Sequence[float | str]] | None = None,
    end: float = 1.0,
    boundaries: Mapping[str, Any] | None = None,
    periodic: Sequence[str] = (),
    seed: int = 0,
    wavenumber: float = WAVENUMBER,
) -> PdeSolution:
    """Return the exact fields, with the source of each equation: its expression at those fields.

    A formula is a string or a number, a vector a list of them, and a tensor a list of rows. Any consistent
    units will do.

    - `fields`: the formula of each exact field, by name. One that is "auto", or a table with any of `shape`,
      `divergence_free` and `range`, is chosen for you, and `formulas` gives what was chosen.
    - `equations`: the left-hand side of each equation, by name.
    - `parameters`: constants, by name.
    - `definitions`: formulas that later ones may use, by name.
    - `dimension`: the number d of coordinates, from 1 to 3.
    - `coordinates`: "cartesian", "axisymmetric" or "spherical".
    - `domain`: the least and the greatest value of each coordinate, of shape (d, 2). The default is 0 and 1.
    - `end`: the last time. The first is 0.
    - `boundaries`: by name, a table with the keys `where`, `condition` and, if it takes no datum, `zero`.
    - `periodic`: the names of the coordinates in which the fields must be periodic.
    - `seed`: a whole number, from which the "auto" fields are drawn.
    - `wavenumber`: about how far their waves turn across the domain, in radians.

    The fields must be smooth on the domain. If none is given, a fault in the unit box is only one of the
    `weaknesses`. But a kink that is differentiated, as of abs, and a singular matrix are refused either way.

    >>> equations = {"heat": "diff(T, t) - laplacian(T)"}
    >>> heat = pde_solution(dimension=1, fields={"T": "t*x^2"}, equations=equations)
    >>> heat.source("heat", [1.0, 2.0], time=3).tolist()
    [-5.0, -2.0]
    """
    given = {"parameters": parameters, "fields": fields, "definitions": definitions, "equations": equations}
    tables = read_tables(given)
    space = read_space(dimension, coordinates, tables)
    box = read_box(space, domain, end, tables["parameters"])
    walls = read_boundary_table(boundaries, space, box, tables)
    axes = read_periodic(periodic, space, walls)
    pde = OpenPde(space, tables, box, walls, axes, read_seed(seed), positive("wavenumber", wavenumber))
    tables["fields"] |= chosen_fields(pde)
    # A chosen vector can have swirl, which changes the space.
    space = read_space(dimension, coordinates, tables)
    solution = PdeSolution(space, copy.deepcopy(tables), box, walls, axes)

    conditions = _ALWAYS_REFUSED if domain is None else tuple(Condition)
    rough = solution._smoothness.rough_fields(conditions)
    if rough:
        solution = replace(solution, _rough=rough)
    try:
        solution._smoothness.check(conditions)
    except InputError as error:
        advice = OUTSIDE_DOMAIN if domain is None else ""
        raise InputError(f"{error}{advice}") from None
    for boundary in walls:
        _check_boundary(solution, boundary)
    check_periodic(solution._system, axes, box)
    check_interfaces(solution._system, solution._entries, space, walls, box)
    return solution


def _check_boundary(solution: PdeSolution, boundary: Boundary) -> None:
    """Its surface must meet the domain. If it takes no datum, the fields must meet its condition."""
    points = surface_points(boundary, level_function(solution._system, boundary.name), solution.domain)
    if not boundary.zero:
        return
    key = f"boundaries.{boundary.name}"
    evaluator = solution._evaluator
    times = np.random.default_rng(0).uniform(0, evaluator.box[-1, 1], len(points))
    found = np.abs(solution.boundary(boundary.name, points, times)).reshape(len(points), -1).max(axis=1)
    # Within a jump, the formula of one side may have no value far into the other.
    elsewhere = np.nan_to_num(evaluator.kernel((key,)).unchecked(evaluator.events)[key], posinf=0, neginf=0)
    if not found.max() <= 1e-7 * np.abs(elsewhere).max() + 1e-12:
        worst = np.column_stack([points, times])[found.argmax()]
        raise InputError(
            f"{key}: zero = true, but the fields do not make {boundary.condition!r} zero. "
            f"It is {found.max():.3g} in size at {describe(worst, solution._system.program.variables)}. "
            "Choose fields that meet it, or pass the solver its datum"
        )
