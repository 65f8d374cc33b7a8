"""The symbolic value of each operation that the parser lists."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import sympy as sp

from mms._language._algebra import CONSTANTS
from mms._language._boundaries import Boundary, level_of
from mms._language._complex_algebra import ComplexAlgebra
from mms._language._kinks import Kinks
from mms._language._matrices import MatrixOperators
from mms._language._operators import DERIVATIVES
from mms._language._parser import MAX_ORDER, Node, located, nodes_within
from mms._symbolic._complex import Complex
from mms._symbolic._matrix import Matrix
from mms._symbolic._program import Program
from mms._symbolic._requirements import Requirement
from mms._symbolic._space import TIME, Space, Tensor, entrywise
from mms._symbolic._special import Choice
from mms._symbolic._surfaces import either_side, function_of, normals_of, zeros_of
from mms._validation import ExpressionError

MAX_TOTAL_ENTRIES = 2_000_000
Factors = Mapping[Node, sp.Expr | Tensor]
"""A number or a symbol for all entries of a node's value, or an array with one for each."""
Stretches = dict[Node, list[tuple[str, float | sp.Symbol]]]
"""For an operator such as div, a coordinate and a factor on the operator's derivatives along it."""


_HARMLESS = sp.S.Half
"""A value that meets every condition of smoothness."""


@dataclass(frozen=True)
class Unknown:
    """What stands in a table for one component of a field that has no formula."""

    name: str
    index: tuple[int, ...]
    is_complex: bool = False
    """Whether it is a pair of real unknowns, whose indices go on with 0 and with 1."""
    interface: str = ""
    """Within a jump, the name of its boundary."""
    side: int = 0
    """Within a jump, 1 for the side that the normal points to, and −1 for the other."""


class Interpreter:
    """Evaluates nodes in order, and collects what must hold on the domain for their values to be smooth."""

    def __init__(
        self,
        program: Program,
        space: Space,
        factors: Factors | None = None,
        stretches: Stretches | None = None,
        shifting: int | None = None,
    ) -> None:
        """`factors` multiply the values of some nodes, and `stretches` the derivatives of some operators.

        If `shifting` is the place of a variable, a factor f instead adds f − 1 times the node's derivative
        along that variable.
        """
        self._program = program
        self._space = space
        self._factors = factors or {}
        self._stretches = stretches or {}
        self._shifting = shifting
        known = {q.name: q for q in (*space.coordinates, TIME)} | CONSTANTS
        known["I"] = sp.eye(len(space.directions)).tolist()
        self._named = {name: (np.array(value, dtype=object), 0) for name, value in known.items()}
        """The value of each name, and the order of the highest derivative in it."""
        self._roots: dict[str, Node] = {}
        self._orders: dict[Node, int] = {}
        self._matrices = cache(partial(Matrix, program))
        self._entry_count = 0
        self._required_by: dict[Node, range] = {}
        self._sides: dict[tuple[str, int], _OneSide] = {}
        self.values: dict[Node, Tensor] = {}
        self.switches: dict[Node, sp.Expr] = {}
        """For each `if`, the value that is negative where its condition holds."""
        self.kinks = Kinks(program)
        self.requirements: list[Requirement] = []
        """What must hold on the domain for the values to be smooth."""

    def run(self, nodes: Iterable[Node]) -> Tensor:
        """The value of the last node."""
        for node in nodes:
            first = len(self.requirements)
            with located(node.key):
                self.values[node], self._orders[node] = self._evaluate(node)
            self._required_by[node] = range(first, len(self.requirements))
        return self.values[node]

    def bind(self, name: str, node: Node, value: Tensor) -> None:
        """Let later expressions use a name for the value of this node."""
        self._named[name] = value, self._orders[node]
        self._roots[name] = node

    def on_side(self, interface: Boundary, side: int, node: Node) -> Tensor:
        """A node's value on one side of an interface, continued across it. The normal points to side 1."""
        if (interface.name, side) not in self._sides:
            self._sides[interface.name, side] = _OneSide(self, interface, side)
        return self._sides[interface.name, side].value_of(node)

    def _evaluate(self, node: Node) -> tuple[Tensor, int]:
        algebra = ComplexAlgebra(self._program, node.key, self.requirements, self.kinks)
        operators = MatrixOperators(self._matrices, self._program, self._space, algebra, node.source)
        for coordinate, factor in self._stretches.get(node, ()):
            operators.stretch(coordinate, factor)
        if node.operation == "name":
            value, order = self._named[node.detail]
        else:
            order = max((self._orders[operand] for operand in node.operands), default=0)
            if node.operation in DERIVATIVES:
                order += 1
            if order > MAX_ORDER:
                raise ExpressionError(
                    f"{node.source} passes the maximum of {MAX_ORDER} for a derivative's order"
                )
            value = self._operate(node, operators)
            self._entry_count += value.size
            if self._entry_count > MAX_TOTAL_ENTRIES:
                raise ExpressionError(
                    f"the operations pass the maximum of {MAX_TOTAL_ENTRIES:,} entries in all"
                )
        if node not in self._factors:
            return value, order
        multiply = partial(algebra.product, source=node.source)
        if self._shifting is None:
            return entrywise(multiply, self._factors[node], value), order
        slopes = operators.diff(value, detail=self._program.variables[self._shifting].name)
        shift = entrywise(multiply, self._factors[node] - 1, slopes)
        return operators.sum(value, shift, detail=(1, 1)), order

    def _operate(self, node: Node, operators: MatrixOperators) -> Tensor:
        operands = [self.values[operand] for operand in node.operands]
        if node.operation == "unknown":
            return np.array(self._unknown(node.detail), dtype=object)
        if node.operation == "jump":
            if node.detail is None:
                raise ExpressionError(f"{node.source} may stand only in the condition of a boundary")
            ahead, behind = (self.on_side(node.detail, side, node.operands[0]) for side in (1, -1))
            return operators.sum(ahead, behind, detail=(1, -1))
        if node.operation == "choice":
            self.switches[node] = operators.switch(*operands[:2]).item()
            self._confine_requirements(node)
        detail = {} if node.detail is None else {"detail": node.detail}
        value: Tensor = getattr(operators, node.operation)(*operands, **detail)
        return value

    def _unknown(self, unknown: Unknown) -> sp.Expr:
        if unknown.is_complex:
            parts = (replace(unknown, index=(*unknown.index, part), is_complex=False) for part in (0, 1))
            return Complex(*map(self._unknown, parts))
        return self._program.unknown(unknown, (0,) * (len(self._space.coordinates) + 1))

    def _confine_requirements(self, choice: Node) -> None:
        """Each value of an `if` needs to be smooth only where it is chosen."""
        switch = self.switches[choice]
        chosen, other = choice.operands[2:]
        for branch, sign in ((chosen, 1), (other, -1)):
            for node in nodes_within([branch]):
                for place in self._required_by[node]:
                    required = self.requirements[place]
                    confined = Choice(sign * switch, required.value, _HARMLESS)
                    self.requirements[place] = replace(required, value=confined)


class _OneSide(Interpreter):
    """The same expressions again, where each `if` that switches at an interface keeps to one side of it."""

    def __init__(self, whole: Interpreter, interface: Boundary, side: int) -> None:
        super().__init__(whole._program, whole._space, whole._factors, whole._stretches, whole._shifting)
        self._whole = whole
        self._interface = interface
        self._side = side
        level, _ = whole._named[level_of(interface.name)]
        level_at = function_of(self._program, level, len(interface._box))
        points = zeros_of(level_at, interface._box)
        normals = normals_of(level_at, points, interface._box)
        behind, ahead = either_side(points, normals, interface._box)
        self._own_points = ahead if side > 0 else behind
        self._opposite_points = behind if side > 0 else ahead

    def value_of(self, root: Node) -> Tensor:
        for node in reversed(nodes_within([root])):
            if node.operation == "name" and node.detail not in self._named:
                named = self._whole._roots[node.detail]
                self.bind(node.detail, named, entrywise(self._with_name, self.value_of(named)))
            if node not in self.values:
                self.run([node])
        return self.values[root]

    def _with_name(self, value: sp.Expr) -> sp.Expr:
        if isinstance(value, Complex):
            return Complex(*map(self._with_name, value.args))
        return self._program.temporary(value) if value.free_symbols else value

    def _unknown(self, unknown: Unknown) -> sp.Expr:
        return super()._unknown(replace(unknown, interface=self._interface.name, side=self._side))

    def _operate(self, node: Node, operators: MatrixOperators) -> Tensor:
        if node.operation == "jump":
            raise ExpressionError(f"{node.source} stands within another jump")
        branch = self._branch_on_this_side(node) if node.operation == "choice" else None
        return super()._operate(node, operators) if branch is None else self.values[branch]

    def _branch_on_this_side(self, choice: Node) -> Node | None:
        """The value that an `if` takes on this side, or None unless it switches all along the interface."""
        switch = self._whole.switches[choice]
        if not self._program.depends_only_on(switch, self._space.coordinates):
            return None
        switch_at = function_of(self._program, switch, len(self._space.coordinates))
        holds_here = switch_at(self._own_points) < 0
        holds_opposite = switch_at(self._opposite_points) < 0
        if not len(holds_here) or (holds_here == holds_opposite).any():
            return None
        chosen, other = choice.operands[2:]
        if holds_here.all():
            return chosen
        return other if holds_opposite.all() else None
