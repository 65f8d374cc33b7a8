"""The fields, definitions and sources of any PDE, as named values."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from mms._language._boundaries import level_of
from mms._language._interpreter import Factors, Interpreter, Stretches
from mms._language._operators import LAYOUTS
from mms._language._parser import Node, located
from mms._language._tables import GEOMETRY, Entry, species_count
from mms._symbolic._complex import Complex, in_parts, is_complex
from mms._symbolic._names import ascii_name, latex_name
from mms._symbolic._program import Program
from mms._symbolic._requirements import Condition, Requirement
from mms._symbolic._space import TIME, Space, Tensor
from mms._validation import ExpressionError, InputError

MAX_TERMS = 10_000
TERMS_PER_PAIR = 150
"""The further terms that are allowed for each pair of species."""

GROUPS = ("parameters", "fields", "gradients", "definitions", "sources")


def max_terms_of(tables: Mapping[str, Mapping[str, Any]]) -> int:
    return MAX_TERMS + TERMS_PER_PAIR * species_count(tables) ** 2


class System:
    """The symbolic value of every entry of a PDE's tables."""

    def __init__(
        self,
        space: Space,
        entries: Sequence[Entry],
        factors: Factors | None = None,
        rough: Collection[str] = (),
        max_terms: int | None = None,
        stretches: Stretches | None = None,
        shifting: int | None = None,
    ) -> None:
        """`factors`, `stretches` and `shifting` change some nodes, as `Interpreter` says.

        A factor that is a symbol is a further variable. Then no field gets a gradient; otherwise all do but
        the `rough` ones.
        """
        self.space = space
        self._entries = entries
        self._has_factors = bool(factors)
        weights = [factor for factor in (factors or {}).values() if isinstance(factor, sp.Symbol)]
        self.program = Program(variables=(*space.coordinates, TIME, *weights), max_terms=max_terms)
        self.interpreter = Interpreter(self.program, space, factors, stretches, shifting)
        self.gradients: dict[Entry, Node] = {}
        self._varied = set()
        """The names by which something is differentiated, as c is in diff(G, c)."""
        for entry in entries:
            self._varied |= {node.detail for node in entry.nodes if node.operation == "partial"}

        groups: dict[str, dict[str, Tensor]] = {group: {} for group in (*GROUPS, "boundaries", *GEOMETRY)}
        for entry in entries:
            groups[entry.group][entry.name] = self._add_entry(entry)
        for entry in entries:
            if entry.table == "fields" and entry.name not in rough and not weights:
                groups["gradients"][entry.name] = self._add_gradient(entry)

        self.levels = {name.removeprefix(level_of("")): level for name, level in groups["levels"].items()}
        """For each boundary, the function that is 0 on it."""
        self.outputs: dict[str, Tensor] = {}
        """By a key such as "sources.heat", each value as the user sees it."""
        self.complex: set[str] = set()
        """The keys of the complex outputs, which have a last axis for their two parts."""
        for group in (*GROUPS, "boundaries"):
            for name, value in groups[group].items():
                if is_complex(value):
                    self.complex.add(f"{group}.{name}")
                    value = in_parts(value)
                self.outputs[f"{group}.{name}"] = value

    def keys_in(self, *groups: str) -> dict[str, str]:
        """By its name, the key of each output in these groups."""
        return {key.partition(".")[2]: key for key in self.outputs if key.partition(".")[0] in groups}

    @cached_property
    def requirements(self) -> list[Requirement]:
        """What must hold on the domain for all values to be smooth and the fields finite, each once."""
        listed = list(self.interpreter.requirements)
        for key in self.keys_in("fields").values():
            listed.append(Requirement(sp.Add(*self.outputs[key].flat), Condition.FINITE, key))
        distinct: dict[tuple[sp.Expr, Condition], Requirement] = {}
        for requirement in listed:
            distinct.setdefault((requirement.value, requirement.condition), requirement)
        return list(distinct.values())

    @property
    def parameters(self) -> dict[str, Any]:
        """A number for each name, or a read-only array for a vector or a matrix."""
        found = {}
        for entry in self._entries:
            if entry.table == "parameters":
                value = self.space.shown(self.interpreter.values[entry.root])
                array = value.astype(complex if is_complex(value) else float)
                array.flags.writeable = False
                found[entry.name] = array if array.ndim else array.item()
        return found

    def shape_of(self, key: str) -> tuple[int, ...]:
        """The shape of an output, without any axis for complex parts."""
        shape = self.outputs[key].shape
        return shape[:-1] if key in self.complex else shape

    def _add_entry(self, entry: Entry) -> Tensor:
        """Evaluate an entry, let later ones use its name, and return its value as the user sees it."""
        required = len(self.interpreter.requirements)
        value = self.interpreter.run(entry.nodes)
        if entry.table in GEOMETRY:
            # These need to be smooth only on their surfaces.
            del self.interpreter.requirements[required:]
        with located(entry.key):
            self._check(entry, value)
            shown, named = self._define(entry, value)
        if not entry.is_stated:
            self.interpreter.bind(entry.name, entry.root, named)
        return shown

    def _add_gradient(self, field: Entry) -> Tensor:
        name = Node("name", (), field.key, repr(field.name), field.name)
        self.gradients[field] = Node("grad", (name,), field.key, "its gradient")
        return self.space.shown(self.interpreter.run([name, self.gradients[field]]))

    def _check(self, entry: Entry, value: Tensor) -> None:
        if entry.table == "parameters" and any(component.free_symbols for component in value.flat):
            raise ExpressionError(
                "a parameter is one constant, or a list of them; make this a field or a definition"
            )
        if entry.table == "levels" and not self._is_scalar_of_coordinates(value):
            name = entry.name.removeprefix(level_of(""))
            raise InputError(f"boundaries.{name}.where must compare two scalars of the coordinates alone")
        if entry.lists_conditions:
            return
        if self.space.normal == 1 and value.shape == (3,) and value[1] != 0:
            raise ExpressionError("this vector has a θ component; write the vector fields as (r, θ, z)")
        # The operators keep the symmetry, so only a list can lack it. A factor on one entry may break it.
        is_list = entry.root.operation == "stack"
        if is_list and not self._has_factors and self.space.system == "spherical" and not _is_radial(value):
            raise ExpressionError(f"it has no spherical symmetry. {LAYOUTS['spherical']}")

    def _is_scalar_of_coordinates(self, value: Tensor) -> bool:
        if value.ndim or is_complex(value):
            return False
        return self.program.depends_only_on(value.item(), self.space.coordinates)

    def _named(self, name: str, value: sp.Expr, latex: str) -> sp.Expr:
        if not isinstance(value, Complex):
            return self.program.define(name, value, latex)
        real = self.program.define(f"{name}_re", value.args[0], rf"\operatorname{{Re}} {latex}")
        imaginary = self.program.define(f"{name}_im", value.args[1], rf"\operatorname{{Im}} {latex}")
        return Complex(real, imaginary)

    def _define(self, entry: Entry, value: Tensor) -> tuple[Tensor, Tensor]:
        """Name each component, and return what the user sees and what later expressions use.

        Constants stay numbers, so that x^n is a plain power, unless something is differentiated by them.
        """
        symbols = value.copy()
        shown = symbols if entry.lists_conditions else self.space.shown(symbols)
        directions = self.space.directions
        labels = [directions if size == len(directions) else range(size) for size in value.shape]
        if shown.shape != value.shape:
            labels = [directions[self.space.components]]
        latex = _latex_of(entry, value)
        for at in np.ndindex(shown.shape):
            index = [str(axis[k]) for axis, k in zip(labels, at, strict=True)]
            # The number in front keeps it apart from every other name, in any language and letter case.
            text = "_".join([f"v{len(self.program) + 1}", ascii_name(entry.name)[:16], *index])
            below = " ".join(index).replace("theta", r"\theta").replace("phi", r"\phi")
            shown[at] = self._named(text, shown[at], f"{latex}_{{{below}}}" if at else latex)
        varies = np.zeros(value.shape, bool)
        for at, component in np.ndenumerate(value):
            # Without swirl, symmetry holds a component with one index along θ at zero.
            is_held_at_zero = self.space.normal == 1 and at.count(1) % 2 == 1
            varies[at] = bool(component.free_symbols) or (entry.name in self._varied and not is_held_at_zero)
        return shown, np.where(varies, symbols, value)


def _latex_of(entry: Entry, value: Tensor) -> str:
    """The entry's symbol, ready to take the indices of a component. A source is S, and a datum g."""
    if not entry.is_stated:
        return latex_name(entry.name)
    letter = "S" if entry.table == "equations" else "g"
    symbol = f"{letter}_{{{latex_name(entry.name)}}}"
    return f"({symbol})" if value.ndim else symbol


def _is_radial(value: Tensor) -> bool:
    """Whether a vector or a tensor is the same in every plane through the radius."""
    if value.ndim == 1:
        return all(entry == 0 for entry in value[1:])
    return value.ndim == 2 and value.tolist() == sp.diag(value[0, 0], value[1, 1], value[1, 1]).tolist()
