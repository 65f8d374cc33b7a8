"""The fields, definitions and sources of any PDE, as named values."""

from collections.abc import Collection, Mapping, Sequence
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
from mms._symbolic._space import TIME, Space, Tensor
from mms._validation import ExpressionError, InputError

MAX_TERMS = 10_000
TERMS_PER_PAIR = 150
"""The further terms that are allowed for each pair of species."""

GROUPS = ("parameters", "fields", "gradients", "definitions", "sources")


def term_limit(tables: Mapping[str, Mapping[str, Any]]) -> int:
    return MAX_TERMS + TERMS_PER_PAIR * species_count(tables) ** 2


class System:
    """The symbolic value of every entry of a PDE's tables."""

    def __init__(
        self,
        space: Space,
        entries: Sequence[Entry],
        factors: Factors | None = None,
        rough: Collection[str] = (),
        limit: int | None = None,
        stretches: Stretches | None = None,
        shifting: int | None = None,
    ) -> None:
        """Each of `factors` multiplies the value of a node. One that is a symbol is a further variable.

        The `rough` fields get no gradient, and `limit` is on the number of terms. With `shifting`, the
        factors move their nodes along that variable instead.
        """
        self._space, self._entries, self.dimension = space, entries, len(space.coordinates)
        weights = [factor for factor in (factors or {}).values() if isinstance(factor, sp.Symbol)]
        variables = (*space.coordinates, TIME, *weights)
        self.program = Program(variables=variables, max_terms=limit)
        self.interpreter = Interpreter(self.program, space, factors, stretches, shifting)
        self.gradients: dict[Entry, Node] = {}
        groups: dict[str, dict[str, Tensor]] = {group: {} for group in (*GROUPS, "boundaries", *GEOMETRY)}
        varied = {node.detail for entry in entries for node in entry.nodes if node.operation == "partial"}
        for entry in entries:
            group = "sources" if entry.table == "equations" else entry.table
            required = len(self.interpreter.requirements)
            value = self.interpreter.run(entry.nodes)
            if entry.table in GEOMETRY:
                # These need to be smooth only on their surfaces.
                del self.interpreter.requirements[required:]
            with located(entry.key):
                self._check(entry, value, typed=not factors)
                letter = "S" if group == "sources" else "g"
                stem = (
                    rf"({letter}_{{{latex_name(entry.name)}}})" if entry.is_stated else latex_name(entry.name)
                )
                if entry.is_stated and not value.ndim:
                    stem = stem[1:-1]
                groups[group][entry.name], named = self._define(entry.name, stem, value, entry.name in varied)
            if not entry.is_stated:
                self.interpreter.bind(entry.name, entry.root, named)
        for entry in () if weights else entries:
            if entry.table == "fields" and entry.name not in rough:
                name = Node("name", (), entry.key, repr(entry.name), entry.name)
                self.gradients[entry] = Node("grad", (name,), entry.key, "its gradient")
                value = self.interpreter.run([name, self.gradients[entry]])
                groups["gradients"][entry.name] = space.shown(value)
        self.levels = {name.removeprefix(level_of("")): level for name, level in groups.pop("levels").items()}
        """For each boundary, the function that is 0 on it."""
        del groups["normals"]
        outputs = {f"{group}.{name}": value for group, own in groups.items() for name, value in own.items()}
        self.complex = {key for key, value in outputs.items() if is_complex(value)}
        self.outputs = {
            key: in_parts(value) if key in self.complex else value for key, value in outputs.items()
        }
        """As the user sees them, but that a `complex` one has a last axis for its two parts."""

    @property
    def parameters(self) -> dict[str, Any]:
        """A number for each name, or a read-only array for a vector or a matrix."""
        found = {}
        for entry in self._entries:
            if entry.table == "parameters":
                value = self._space.shown(self.interpreter.values[entry.root])
                array = value.astype(complex if is_complex(value) else float)
                array.flags.writeable = False
                found[entry.name] = array if array.ndim else array.item()
        return found

    def shape_of(self, key: str) -> tuple[int, ...]:
        """That of an output, without any axis for complex parts."""
        shape = self.outputs[key].shape
        return shape[:-1] if key in self.complex else shape

    def _check(self, entry: Entry, value: Tensor, typed: bool) -> None:
        if entry.table == "parameters" and any(each.free_symbols for each in value.flat):
            raise ExpressionError(
                "a parameter is one constant, or a list of them; make this a field or a definition"
            )
        if entry.table == "levels" and not self._is_of_place(value):
            name = entry.name.removeprefix(level_of(""))
            raise InputError(f"boundaries.{name}.where must compare two scalars of the coordinates alone")
        if self._space.normal == 1 and value.shape == (3,) and value[1] != 0:
            raise ExpressionError("this vector has a θ component; write the vector fields as (r, θ, z)")
        # The operators keep the symmetry, so only a list can lack it. A factor on one entry may break it.
        is_list = entry.root.operation == "stack" and not entry.root.detail
        if typed and is_list and self._space.system == "spherical" and not _is_radial(value):
            raise ExpressionError(f"it has no spherical symmetry. {LAYOUTS['spherical']}")

    def _is_of_place(self, value: Tensor) -> bool:
        if value.ndim or is_complex(value):
            return False
        return self.program.depends_only_on(value.item(), self._space.coordinates)

    def _named(self, name: str, value: sp.Expr, latex: str) -> sp.Expr:
        if not isinstance(value, Complex):
            return self.program.define(name, value, latex)
        real = self.program.define(f"{name}_re", value.args[0], rf"\operatorname{{Re}} {latex}")
        return Complex(
            real, self.program.define(f"{name}_im", value.args[1], rf"\operatorname{{Im}} {latex}")
        )

    def _define(self, name: str, latex: str, value: Tensor, varied: bool) -> tuple[Tensor, Tensor]:
        """Name each entry, and return what the user sees and what later expressions use.

        Constants stay numbers, so that x^n is a plain power, unless the name is `varied` in a derivative.
        """
        symbols, directions = value.copy(), self._space.directions
        shown = self._space.shown(symbols)
        labels = [
            self._space.shown(
                np.array(directions if size == len(directions) else range(size), str), value.ndim
            )
            for size in value.shape
        ]
        for at in np.ndindex(shown.shape):
            index = [axis[k] for axis, k in zip(labels, at, strict=True)]
            # The number in front keeps it apart from every other name, in any language and letter case.
            text = "_".join([f"v{len(self.program) + 1}", ascii_name(name)[:16], *index])
            below = " ".join(index).replace("theta", r"\theta").replace("phi", r"\phi")
            shown[at] = self._named(text, shown[at], f"{latex}_{{{below}}}" if at else latex)
        varies = np.zeros(value.shape, bool)
        for at, entry in np.ndenumerate(value):
            # Without swirl, symmetry holds an entry with one index along θ at zero.
            varies[at] = bool(entry.free_symbols) or (
                varied and not (self._space.normal == 1 and at.count(1) % 2)
            )
        return shown, np.where(varies, symbols, value)


def _is_radial(value: Tensor) -> bool:
    """Whether a vector or a tensor is the same in every plane through the radius."""
    if value.ndim == 1:
        return all(entry == 0 for entry in value[1:])
    return value.ndim == 2 and value.tolist() == sp.diag(value[0, 0], value[1, 1], value[1, 1]).tolist()
