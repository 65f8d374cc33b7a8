"""Solutions from fields that the user types."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from mms._derivation._sosm._materials import Material
from mms._derivation._sosm._mixture import Mixture
from mms._derivation._sosm._solution import Solution
from mms._derivation._sosm._thermodynamics import FreeFields
from mms._language._algebra import CONSTANTS, FUNCTIONS, SPECIALS
from mms._language._interpreter import Interpreter
from mms._language._parser import parse
from mms._language._tokens import Vocabulary
from mms._symbolic._program import COORDINATES, Program
from mms._symbolic._requirements import (
    Condition,
    Enclosure,
    Requirement,
    check_box,
    check_points,
    describe,
    grid,
)
from mms._symbolic._space import Space
from mms._symbolic._special import Angle, Kink
from mms._validation import Array, InputError, entries, real_points

Expression = str | float

_SUM_TOLERANCE = 1e-13


def custom_solution(
    mixture: Mixture,
    material: Material,
    *,
    velocity: Sequence[Expression],
    concentrations: Sequence[Expression] | None = None,
    mole_fractions: Sequence[Expression] | None = None,
    pressure: Expression | None = None,
    points: ArrayLike | None = None,
    inertia: bool = False,
) -> Solution:
    """Return the solution that has a given velocity and composition. All else is derived from those.

    Each field is a number or a formula in x, y and, in 3D, z, in the units of the mixture's properties.

    - `mixture`: the transport properties of the n species.
    - `material`: the thermodynamic law, such as `IdealGas()`.
    - `velocity`: the d components of the mass-average velocity, in length per time. d is 2 or 3.
    - `concentrations`: for a gas, the n concentrations, in moles per volume.
    - `mole_fractions`: for a liquid, the n mole fractions, of which the last may be left out.
    - `pressure`: for a liquid, the pressure, in force per area.
    - `points`: points of shape (m, d) that cover the domain, unless it is the unit square or cube.
    - `inertia`: whether the body force balances div(ρ v ⊗ v) too.

    The fields must be smooth, and the composition positive, on the closed unit square or cube, or else at
    the `points`.

    >>> from mms import IdealGas
    >>> mixture = Mixture([1, 2], [[0, 0.7], [0.7, 0]], RT=2, shear_viscosity=0.1, bulk_viscosity=0.1)
    >>> gas = custom_solution(mixture, IdealGas(), velocity=["y", "x"], concentrations=["1 + x", "2"])
    >>> gas.value("pressure", [[0.5, 0.5]]).tolist()
    [7.0]
    """
    _check_material(mixture, material)
    given = {"concentrations": concentrations, "mole_fractions": mole_fractions, "pressure": pressure}
    needed = ["concentrations"] if material.gaseous else ["mole_fractions", "pressure"]
    for key, value in given.items():
        if value is not None and key not in needed:
            raise InputError(f"{key} does not apply to {material.name}, which takes {' and '.join(needed)}")
    for key in needed:
        if given[key] is None:
            raise InputError(f"{key} is missing; {material.name} takes {' and '.join(needed)}")
    components = entries("velocity", velocity)
    if len(components) not in (2, 3):
        raise InputError(f"velocity needs 2 or 3 components, but has {len(components)}")
    domain = None if points is None else real_points(points, len(components)).copy()

    reader = _FieldReader(len(components), domain)
    flow = reader.fields("velocity", components, Condition.FINITE)
    if material.gaseous:
        items = entries("concentrations", concentrations, mixture.species)
        composition = reader.fields("concentrations", items, Condition.POSITIVE)
        p = None
    else:
        composition = reader.mole_fractions(entries("mole_fractions", mole_fractions), mixture.species)
        p = reader.field("pressure", pressure, Condition.FINITE)
    free = FreeFields(steps=reader.program.steps, composition=composition, pressure=p, velocity=flow)
    return Solution(mixture, material, free, domain, inertia)


def _check_material(mixture: Mixture, material: Material) -> None:
    if not isinstance(mixture, Mixture):
        raise InputError(f"mixture must be a Mixture, not {type(mixture).__name__}")
    if not isinstance(material, Material):
        raise InputError(f"material must be an object such as IdealGas(), not {material!r}")
    for key, values in vars(material).items():
        if isinstance(values, tuple):
            entries(key, values, mixture.species)


class _FieldReader:
    """Parses fields into one program, and checks each on the domain."""

    def __init__(self, dimension: int, domain: Array | None) -> None:
        self.program = Program()
        self._dimension = dimension
        self._domain = domain
        self._space = Space(COORDINATES[:dimension])
        values = [*(q.name for q in self._space.coordinates), *CONSTANTS]
        absent = dict.fromkeys("zZ", "velocity has two components, so the coordinates are x and y")
        functions = dict(FUNCTIONS)
        if domain is not None:
            # A check at given points would miss a kink or a branch cut between them.
            for name, function in SPECIALS.items():
                if issubclass(function, (Kink, Angle)):
                    del functions[name]
        self._vocabulary = Vocabulary(values=values, functions=functions, any_case=values, absent=absent)

    def field(self, key: str, entry: object, condition: Condition) -> sp.Expr:
        interpreter = Interpreter(self.program, self._space)
        value = interpreter.run(parse(key, entry, self._vocabulary)).item()
        kinks = interpreter.kinks.requirements([value], COORDINATES[: self._dimension], key, "the derivation")
        for requirement in [*interpreter.requirements, *kinks, Requirement(value, condition, key)]:
            self._check(requirement)
        return value

    def fields(self, key: str, items: Sequence[object], condition: Condition) -> tuple[sp.Expr, ...]:
        return tuple(self.field(f"{key}[{i}]", item, condition) for i, item in enumerate(items))

    def mole_fractions(self, items: Sequence[object], species: int) -> tuple[sp.Expr, ...]:
        if len(items) not in (species - 1, species):
            raise InputError(
                f"mole_fractions needs {species} entries, one per species, or all but the last; "
                f"it has {len(items)}"
            )
        fractions = self.fields("mole_fractions", items, Condition.POSITIVE)
        rest = 1 - sp.Add(*fractions)
        if len(items) < species:
            self._check(
                Requirement(rest, Condition.POSITIVE, "the last of mole_fractions, 1 minus the others,")
            )
            return (*fractions, rest)
        # A prime number of cells, so that a wave does not vanish at every vertex.
        points = grid(self._dimension, 37) if self._domain is None else self._domain
        low, high = Enclosure(self.program, points).bounds(rest)
        worst = np.maximum(low, -high).argmax()
        if max(low[worst], -high[worst]) > _SUM_TOLERANCE:
            raise InputError(
                f"mole_fractions must sum to 1, but sum to {1 - low[worst]:.14g} "
                f"at {describe(points[worst], COORDINATES)}; leave out the last one to have it derived"
            )
        return fractions

    def _check(self, requirement: Requirement) -> None:
        if self._domain is None:
            check_box(self.program, requirement, np.array([[0.0, 1.0]] * self._dimension))
        else:
            check_points(self.program, requirement, self._domain)
