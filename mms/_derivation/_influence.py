"""How much of each source each summand makes."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from mms._derivation._system import System
from mms._derivation._terms import entries_in_use, is_sum_of_terms
from mms._language._parser import Node
from mms._language._tables import Entry
from mms._symbolic._kernel import COMPLEX_STEP, Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._requirements import Condition, Enclosure
from mms._symbolic._space import Space
from mms._validation import Array

_NO_PART = 1e-7
"""A smaller share of the largest part counts as none. It is the round-off of the worst accepted solve."""


class Influence:
    """The equations derived again with a variable factor in front of each summand."""

    def __init__(self, space: Space, entries: Sequence[Entry], system: System, events: Array) -> None:
        terms: list[Node] = []
        for entry in entries_in_use(entries):
            for node in entry.nodes:
                if is_sum_of_terms(node, system.interpreter.values):
                    terms += node.operands
        self.parts: dict[Node, dict[str, float]] = {}
        """For each summand, the largest derivative of each source by its factor."""
        self.constraints: set[Node] = set()
        """The summands that only make a matrix regular, as one that sets a frame does, at any size."""
        if not terms:
            return
        weights = {term: sp.Symbol(f"weight_{k}") for k, term in enumerate(terms)}
        self._weighted = System(space, entries, weights)
        # A row holds the coordinates, the time and the weights. A term's unit row changes its weight alone.
        self._points = np.hstack([events, np.ones((len(events), len(terms)))])
        units = dict(zip(terms, np.eye(self._points.shape[1])[events.shape[1] :], strict=True))
        equations = [entry.name for entry in entries if entry.table == "equations"]
        self._measure(equations, units)
        largest = {}
        for name in equations:
            largest[name] = max(parts[name] for parts in self.parts.values())
        for term, parts in self.parts.items():
            is_idle = all(parts[name] <= _NO_PART * largest[name] for name in equations)
            if is_idle and self._is_singular(self._points[:4] - units[term]):
                self.constraints.add(term)

    def _measure(self, equations: list[str], units: dict[Node, Array]) -> None:
        program = self._weighted.program
        sources = {name: self._weighted.outputs[f"sources.{name}"] for name in equations}
        points = np.vstack([self._points + 1j * COMPLEX_STEP * unit for unit in units.values()])
        values = Kernel(make_listing(program, sources), program.variables).unchecked(points)
        sizes = {name: np.abs(v.imag).reshape(len(units), -1).max(axis=1) for name, v in values.items()}
        for k, term in enumerate(units):
            self.parts[term] = {name: size[k] / COMPLEX_STEP for name, size in sizes.items()}

    def _is_singular(self, points: Array) -> bool:
        """Whether some matrix is singular at all of these points."""
        enclosure = Enclosure(self._weighted.program, points)
        for requirement in self._weighted.interpreter.requirements:
            is_of_matrix = requirement.condition is Condition.WELL_CONDITIONED
            if is_of_matrix and not enclosure.meets(requirement).any():
                return True
        return False
