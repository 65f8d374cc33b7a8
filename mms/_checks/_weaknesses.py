"""What a solution of a PDE cannot verify."""

from collections.abc import Iterator, Sequence

import numpy as np

from mms._derivation._interface import ExactSolution
from mms._derivation._pde import PdeSolution
from mms._derivation._smoothness import OUTSIDE_DOMAIN
from mms._language._algebra import SPECIALS
from mms._language._parser import Node
from mms._language._tables import Entry, roots_in
from mms._symbolic._special import Sign
from mms._validation import InputError

NEGLIGIBLE = 1e-3
"""A share of the largest term. A mistake of 10% in a smaller one is below most studies' finest error."""


def weaknesses(solution: ExactSolution) -> list[str]:
    """Return a sentence for each term that vanishes or is negligible, and for each field that is not smooth.

    - `solution`: any solution. Only equations that a user has typed are examined, so the list for a mixture
      is empty.

    The terms inside brackets and definitions count too. Each is measured by how much of the source it makes.

    >>> from mms import pde_solution
    >>> weaknesses(pde_solution(fields={"T": "x + y"}, equations={"heat": "laplacian(T) + T"}))
    ["equations.heat: the term 'laplacian(T)' vanishes, so this solution does not verify it"]
    """
    if not isinstance(solution, PdeSolution):
        return []
    found = list(_WeakTerms(solution).sentences())
    try:
        solution._smoothness.check()
    except InputError as error:
        found.append(f"{error}{OUTSIDE_DOMAIN}")
    found += (
        f"fields.{name} has a kink in the domain, so it has no gradient, and its error can have a lower order"
        for name in solution._rough
    )
    poles = solution._evaluator.poles("fields", "gradients", "sources") if solution._space.curved else []
    if poles:
        found.append(
            f"fields: no finite value at r = 0 was found for {', '.join(poles)}, which can lower the order. "
            "A smooth scalar is even in r, and a radial component is odd. "
            "If r = 0 is outside your domain, give domain"
        )
    return found


class _WeakTerms:
    def __init__(self, solution: PdeSolution) -> None:
        entries = solution._entries
        self._system = solution._system
        self._equations = [entry for entry in entries if entry.table == "equations"]
        self._definitions = roots_in("definitions", entries)
        self._parts = solution._influence.parts
        self._constraints = solution._influence.constraints
        self._source_sizes = solution._evaluator.source_sizes

    def sentences(self) -> Iterator[str]:
        for equation in self._equations:
            yield from self._sentences_on(equation)

    def _sentences_on(self, equation: Entry) -> Iterator[str]:
        """Go from the outermost terms inwards. What stands inside a weak term gets no sentence of its own."""
        root = equation.root
        size, noise = self._source_sizes[equation.name]
        parts = {term: by_equation[equation.name] for term, by_equation in self._parts.items()}
        pending = self._terms_in([root])
        if not pending and root.operation == "sum":
            # Each summand is a constant, as the Laplacian of a quadratic is, and so its own part.
            pending = list(root.operands)
            for term in pending:
                parts[term] = np.abs(self._system.interpreter.values[term].astype(complex)).max()
        largest = max([parts[term] for term in pending], default=0.0)
        if largest <= noise and size <= noise and root.operation != "sum":
            if not self._is_constraint(root):
                yield self._sentence(equation, root, "vanishes")
            return
        seen = set(self._constraints)
        while pending:
            term = pending.pop(0)
            if term in seen:
                continue
            seen.add(term)
            part = parts[term]
            if part <= max(noise, 1e-14 * largest):
                yield self._sentence(equation, term, "vanishes")
            elif part < NEGLIGIBLE * largest:
                yield self._sentence(equation, term, f"is only {part / largest:.0e} of the largest")
            else:
                pending += self._terms_in(self._inputs_of(term))

    def _terms_in(self, nodes: Sequence[Node]) -> list[Node]:
        """The outermost terms of some nodes, from left to right."""
        found = []
        seen = set()
        pending = list(reversed(nodes))
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            if node in self._parts:
                found.append(node)
            else:
                pending += reversed(self._inputs_of(node))
        return found

    def _inputs_of(self, node: Node) -> Sequence[Node]:
        """The nodes in which a small change would change this one."""
        if node.operation == "name" and node.detail in self._definitions:
            return [self._definitions[node.detail]]
        if node.operation == "choice":
            return node.operands[2:]
        if node.operation == "call" and SPECIALS.get(node.detail) is Sign:
            return []
        return node.operands

    def _is_constraint(self, node: Node) -> bool:
        """div u = 0 has no coefficient to verify, and is verified wherever u is not constant."""
        if node.operation == "minus":
            node = node.operands[0]
        if node.operation != "div" or node.operands[0].operation != "name":
            return False
        gradient = self._system.outputs.get(f"gradients.{node.operands[0].detail}")
        return gradient is not None and any(entry != 0 for entry in gradient.flat)

    @staticmethod
    def _sentence(equation: Entry, term: Node, state: str) -> str:
        home = "" if term.key.partition("[")[0] == equation.key else f" of {term.key}"
        return f"{equation.key}: the term {term.source}{home} {state}, so this solution does not verify it"
