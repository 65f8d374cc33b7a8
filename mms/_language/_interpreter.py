"""The symbolic value of each operation that the parser lists."""

from collections.abc import Iterable, Mapping
from functools import cache, partial

import numpy as np
import sympy as sp

from mms._language._algebra import CONSTANTS, Algebra
from mms._language._kinks import Kinks
from mms._language._matrices import MatrixOperators
from mms._language._operators import DERIVATIVES
from mms._language._parser import MAX_ORDER, Node, located
from mms._symbolic._matrix import Matrix
from mms._symbolic._program import Program
from mms._symbolic._requirements import Requirement
from mms._symbolic._space import TIME, Space, Tensor, each
from mms._validation import ExpressionError

MAX_WORK = 2_000_000
Factors = Mapping[Node, sp.Expr | Tensor]
"""A number or a symbol for all entries of a node's value, or an array with one for each."""
Stretches = dict[Node, list[tuple[str, float | sp.Symbol]]]
"""For an operator such as div, a coordinate and a factor on the operator's derivatives along it."""


class Interpreter:
    def __init__(
        self,
        program: Program,
        space: Space,
        factors: Factors | None = None,
        stretches: Stretches | None = None,
        shifting: int | None = None,
    ) -> None:
        """`factors` multiply the values of some nodes.

        If they are `shifting` along a variable, a factor f adds f − 1 times the derivative along it instead.
        """
        self._shifting = shifting
        self._program, self._space, self._factors = program, space, factors or {}
        self._stretches = stretches or {}
        known = {q.name: q for q in (*space.coordinates, TIME)} | CONSTANTS
        known["I"] = sp.eye(len(space.directions)).tolist()
        self._named = {name: (np.array(value, dtype=object), 0) for name, value in known.items()}
        self._orders: dict[Node, int] = {}
        self._matrices, self._entries = cache(partial(Matrix, program)), 0
        self.values: dict[Node, Tensor] = {}
        self.kinks = Kinks(program)
        self.requirements: list[Requirement] = []
        """What must hold on the domain for the values to be smooth."""

    def run(self, nodes: Iterable[Node]) -> Tensor:
        """The value of the last node."""
        for node in nodes:
            with located(node.key):
                self.values[node], self._orders[node] = self._evaluate(node)
        return self.values[node]

    def bind(self, name: str, node: Node, value: Tensor) -> None:
        """Let later expressions use a name for the value of this node."""
        self._named[name] = value, self._orders[node]

    def _evaluate(self, node: Node) -> tuple[Tensor, int]:
        algebra = Algebra(self._program, node.key, self.requirements, self.kinks)
        operators = MatrixOperators(self._matrices, self._program, self._space, algebra, node.source)
        for coordinate, factor in self._stretches.get(node, ()):
            operators.stretch(coordinate, factor)
        if node.operation == "name":
            value, order = self._named[node.detail]
        else:
            order = max(map(self._orders.__getitem__, node.operands), default=0)
            order += node.operation in DERIVATIVES
            if order > MAX_ORDER:
                raise ExpressionError(
                    f"{node.source} passes the limit of {MAX_ORDER} on a derivative's order"
                )
            detail = {} if node.detail is None else {"detail": node.detail}
            value = getattr(operators, node.operation)(
                *(self.values[operand] for operand in node.operands), **detail
            )
            self._entries += value.size
            if self._entries > MAX_WORK:
                raise ExpressionError(f"the operations pass the limit of {MAX_WORK:,} entries in all")
        if node in self._factors and self._shifting is not None:
            slopes = operators.diff(value, detail=self._program.variables[self._shifting].name)
            moves = each(partial(algebra.product, source=node.source), self._factors[node] - 1, slopes)
            value = operators.sum(value, moves, detail=(1, 1))
        elif node in self._factors:
            value = each(partial(algebra.product, source=node.source), self._factors[node], value)
        return value, order
