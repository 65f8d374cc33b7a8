"""What a solution of a PDE cannot verify."""

from collections.abc import Iterator

from mms._derivation._interface import ExactSolution
from mms._derivation._pde import OUTSIDE_DOMAIN, PdeSolution
from mms._language._algebra import SPECIALS
from mms._language._parser import Node
from mms._language._tables import Entry
from mms._symbolic._special import Sign
from mms._validation import InputError

NEGLIGIBLE = 1e-3
"""Of the largest term. A mistake of 10% in a smaller one is below the finest error of most studies."""


def weaknesses(solution: ExactSolution) -> list[str]:
    """A sentence for each term that vanishes or is negligible, and for a field that is not smooth.

    The terms inside brackets and definitions count too. Each is measured by how much of the source it makes.
    Only equations that a user has typed are examined, so the list for a mixture is empty.
    """
    if not isinstance(solution, PdeSolution):
        return []
    found = list(_Terms(solution).weak())
    try:
        solution._check_smooth()
    except InputError as error:
        found.append(f"{error}{OUTSIDE_DOMAIN}")
    found += (
        f"fields.{name} has a kink in the domain, so it has no gradient, and its error can have a lower order"
        for name in solution._rough
    )
    if solution._space.curved and (poles := solution._poles("fields", "gradients", "sources")):
        found.append(
            f"fields: no finite value at r = 0 was found for {', '.join(poles)}, which can lower the order. "
            "A smooth scalar is even in r, and a radial component is odd. "
            "If r = 0 is outside your domain, give domain"
        )
    return found


class _Terms:
    def __init__(self, solution: PdeSolution) -> None:
        entries, self._system = solution._entries, solution._system
        self._equations = [entry for entry in entries if entry.table == "equations"]
        self._definitions = {entry.name: entry.root for entry in entries if entry.table == "definitions"}
        self._solution, self._parts = solution, solution._influence.parts

    def weak(self) -> Iterator[str]:
        for equation in self._equations:
            (size, noise), root = self._solution._source_sizes[equation.name], equation.root
            outermost = self._terms_in(root)
            largest = max([self._parts[term][equation.name] for term in outermost], default=0.0)
            if largest <= noise and size <= noise and root.operation != "sum":
                yield from [] if self._is_constraint(root) else [self._sentence(equation, root, "vanishes")]
                continue
            pending, seen = (
                outermost or list(root.operands) * (root.operation == "sum"),
                set(self._solution._influence.constraints),
            )
            while pending:
                if (term := pending.pop(0)) in seen:
                    continue
                seen.add(term)
                part = self._parts[term][equation.name] if term in self._parts else 0.0
                if part <= max(noise, 1e-14 * largest):
                    yield self._sentence(equation, term, "vanishes")
                elif part < NEGLIGIBLE * largest:
                    yield self._sentence(equation, term, f"is only {part / largest:.0e} of the largest")
                else:
                    pending += self._terms_in(term, inside=True)

    def _terms_in(self, node: Node, inside: bool = False) -> list[Node]:
        """The outermost terms of a node, through the definitions that it uses."""
        found, seen, pending = [], set(), [node]
        while pending:
            if (each := pending.pop()) in seen:
                continue
            seen.add(each)
            if each in self._parts and not (inside and each is node):
                found.append(each)
            elif each.operation == "name" and each.detail in self._definitions:
                pending.append(self._definitions[each.detail])
            elif each.operation == "choice":
                pending += reversed(each.operands[2:])
            # Small changes of what stands in a sign change nothing, so its terms cannot be measured.
            elif not (each.operation == "call" and SPECIALS.get(each.detail) is Sign):
                pending += reversed(each.operands)
        return found

    def _is_constraint(self, node: Node) -> bool:
        """div u = 0 has no coefficient to verify, and is verified wherever u is not constant."""
        (node,) = node.operands if node.operation == "minus" else (node,)
        if node.operation != "div" or node.operands[0].operation != "name":
            return False
        gradient = self._system.outputs.get(f"gradients.{node.operands[0].detail}")
        return gradient is not None and any(entry != 0 for entry in gradient.flat)

    @staticmethod
    def _sentence(equation: Entry, term: Node, state: str) -> str:
        home = "" if term.key.partition("[")[0] == equation.key else f" of {term.key}"
        return f"{equation.key}: the term {term.source}{home} {state}, so this solution does not verify it"
